"""One point: what an estimator is handed, and the stages it can ask for."""

import math
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TypeVar, cast

from issim import audit, recording
from issim.capabilities import Anchored, Bounded, Memoryless
from issim.journal.file import Journal
from issim.journal.keys import Keys, digest
from issim.options import DEFAULT_PRECISION, Options
from issim.parameters import identify
from issim.point import Point
from issim.protocols import BiasingScheme, Proposal, State, System
from issim.result import Concern, Interrupted, Result, Stopped
from issim.running import stopping
from issim.running.batches import Sampler
from issim.running.pilot import Pilot
from issim.running.runner import Runner
from issim.running.stage import Stage
from issim.running.streams import Stream
from issim.running.tuning import Piloted, PilotTask
from issim.search.splitting import Found, search_objection
from issim.selection import auditing_scheme, remedy
from issim.tails import margins
from issim.tails.extrapolation import Extrapolation
from issim.tails.model import TailModel
from issim.tally import Tally
from issim.verdict import Circumstances, judge

T = TypeVar("T")

_WORSE_THAN_CHANCE = 0.9
_INVERTED = Concern(
    "caution",
    "nearly every bit is wrong. Check the sign: a margin is above 0 for a right decision, and an "
    "indicator is true for an error.",
)


class Job:
    """An estimator calls `design` and then `measure`, or else `extrapolate`."""

    def __init__(
        self, point: Point, options: Options, runner: Runner, journal: Journal, keys: Keys
    ) -> None:
        self.system = point.system
        self.metric: str = options.metric
        self._point, self._options, self._runner = point, options, runner
        self._journal, self._keys = journal, keys
        self._started = time.monotonic()
        self._stream = Stream.root(options.seed, point.identity, identify(point.scheme))
        self._scheme = point.scheme
        self._tuning_evaluations = 0
        self._tuned_in_haste = False

    def design(self, scheme: BiasingScheme | None = None) -> Proposal:
        """Tunes the job's scheme for its system, or else an estimator's own."""
        self._scheme = scheme or self._point.scheme
        return self._design(self._scheme, "tuning")

    def measure(self, proposal: Proposal) -> Result:
        """Sizes a run, makes it afresh, and judges it."""
        sampler = self._sampler(self._scheme, proposal)
        bound = proposal.bound if isinstance(proposal, Bounded) else None
        asked = self._options.audit and not bound
        checked = asked or (sampler.weighted and not bound)
        rival = auditing_scheme(self.system, self._scheme, asked) if checked else None
        second = self._audit(rival) if rival else None
        searches = self._search() if asked else []
        plan = self._plan(sampler)
        stream, deadline = self._stream.child("report"), self._deadline(1)
        tally, cut_short = self._run(sampler, stream, plan.trials, deadline, "estimating")
        if not tally.trials:
            raise KeyboardInterrupt

        stopped: Stopped = cut_short or ("time" if self._tuned_in_haste else plan.stopped)
        details = recording.details(self._point, proposal, tally, self.metric)
        doubts, vouched = (
            audit.own_doubts(proposal, tally),
            audit.witnesses_of(proposal) is not None,
        )
        if second and (tally.total or tally.weighted):
            vouched = second.agrees_with(tally)
            details["audit"] = second.details(vouched)
            doubts += [] if vouched else [second.concern(tally)]
        elif rival and not asked:
            doubts, vouched = [*doubts, audit.UNAUDITED], False
        if asked:
            concerns, details["search"] = audit.against_searches(searches, proposal, tally)
            doubts += concerns
        if self.metric == "ber" and tally.value > _WORSE_THAN_CHANCE:
            doubts.append(_INVERTED)
        if bound:
            doubts.append(Concern("caution", bound[1]))
        advice = partial(remedy, self._point.scheme, self.system)
        run = Circumstances(stopped, None if cut_short else plan.error, advice, vouched)
        finding = judge(tally, run)
        finding = replace(
            finding,
            bound=finding.bound or (bound and bound[0]),
            concerns=[*finding.concerns, *doubts],
        )
        result = Result(
            **recording.settings(self._point, proposal),
            **recording.figures(finding, tally),
            seed=self._options.seed,
            metric=self.metric,
            tuning_evaluations=self._tuning_evaluations,
            details=details,
            stopped=stopped,
            exact=recording.exact(self._point, self.metric),
            seconds=time.monotonic() - self._started,
        )
        if stopped == "interrupted":
            raise Interrupted([result])
        return result

    def extrapolate(self, model: TailModel) -> Result:
        """Samples the system's margins under the true law, and reads the model's tail at 0."""
        system = self.system.one_unit() if isinstance(self.system, Memoryless) else self.system
        wanted = self._options.trials or margins.USUAL_TRIALS
        sample = partial(margins.margin_rail, system, trials=wanted)
        rail, trials = self._piloted(sample, "sampling", 0.9).outcome
        name, params = self._point.identity
        return Result(
            system=name,
            params=params,
            **recording.extrapolated(Extrapolation([rail], model, 0.0), model, trials),
            seed=self._options.seed,
            metric=self.metric,
            tuning_evaluations=self._tuning_evaluations,
            stopped="trials" if trials == wanted else "time",
            exact=recording.exact(self._point, self.metric),
            seconds=time.monotonic() - self._started,
        )

    def _design(self, scheme: BiasingScheme, stage: str) -> Proposal:
        work = partial(_design, scheme, self.system, self._start(scheme, self.system))
        designed = self._piloted(work, stage, 1 / 3)
        self._tuned_in_haste |= designed.cut_short
        return designed.outcome

    def _start(self, scheme: BiasingScheme, system: System) -> State | None:
        """The state tuned on the system's anchor. Points that share an anchor share that work."""
        anchor = scheme.anchor(system) if isinstance(scheme, Anchored) else None
        if anchor is None:
            return None
        identity = self._options.seed, identify(anchor), identify(scheme)
        key, earlier = digest(self._keys.setting, identity), self._start(scheme, anchor)
        if known := self._journal.tuning(key):
            self._tuning_evaluations += known["evaluations"]
        else:
            work = partial(_tuned_state, scheme, anchor, earlier)
            state, spent, haste = self._piloted(work, "tuning", 1 / 3, Stream.root(*identity))
            known = self._journal.note_tuning(
                key, not haste, state=state, evaluations=spent, haste=haste
            )
        self._tuned_in_haste |= known["haste"]
        return cast(State, known["state"])

    def _piloted(
        self, work: Callable[[Pilot], T], stage: str, share: float, anchor: Stream | None = None
    ) -> Piloted[T]:
        """An anchor serves every precision, so it is tuned for the usual one."""
        self._runner.progress(stage, 0, None)
        stream, seconds = (
            anchor or self._stream.child(stage),
            self._deadline(share) - time.monotonic(),
        )
        precision = DEFAULT_PRECISION if anchor else self._options.target
        task = PilotTask(work, stream, self.metric, precision, seconds)
        piloted = self._runner.call(task, self._deadline(1))
        self._tuning_evaluations += piloted.evaluations
        return piloted

    def _run(
        self, sampler: Sampler, stream: Stream, trials: int | None, deadline: float, label: str
    ) -> tuple[Tally, Stopped | None]:
        """Tallies `trials`, or all that time allows, going on from what the results file has."""
        key = ""
        if self._journal.path:
            key = digest(self._keys.point, self._keys.setting, stream.key.hex(), sampler.identity)
        known = self._journal.progress(key, trials or math.inf)
        stage = Stage(sampler, stream, trials, known, partial(self._journal.note_progress, key))
        cut_short = self._runner.run(stage, deadline, label, trials)
        return stage.tally, cut_short

    def _sampler(self, scheme: BiasingScheme, proposal: Proposal) -> Sampler:
        return Sampler(proposal, self.metric, identify(scheme)[0], self._point.identity[0])

    def _deadline(self, share: float) -> float:
        return self._started + share * self._options.max_time

    def _size(
        self, sampler: Sampler, stage: str, precision: float, most_trials: float, deadline: float
    ) -> tuple[Tally, bool]:
        stream = self._stream.child(stage)
        tally, timed_out = stopping.size(
            lambda turn, n: self._run(sampler, stream.child(turn), n, deadline, stage),
            precision,
            first=stopping.first_trials(sampler),
            most_trials=most_trials,
        )
        self._tuning_evaluations += tally.evaluations
        return tally, timed_out

    def _plan(self, sampler: Sampler) -> stopping.Plan:
        if self._options.trials:
            return stopping.Plan(self._options.trials, None, "trials")
        target = self._options.target
        precision, most_trials = stopping.sizing_goal(target, sampler)
        tally, timed_out = self._size(
            sampler, "sizing", precision, most_trials, self._deadline(1 / 3)
        )
        return stopping.UNTIL_TIME if timed_out else stopping.plan(tally, target, sampler.fewest)

    def _search(self) -> list[Found]:
        if search_objection(self.system):
            return []
        return self._piloted(
            partial(Pilot.searches, system=self.system), "searching", 1 / 2
        ).outcome

    def _audit(self, rival: BiasingScheme) -> audit.Audit | None:
        proposal = self._design(rival, "tuning the audit")
        sampler = self._sampler(rival, proposal)
        precision = audit.audit_precision(self._options.target)
        tally, _ = self._size(sampler, "audit", precision, audit.MOST_TRIALS, self._deadline(1 / 3))
        second = audit.Audit(identify(rival)[0], tally)
        return second if second.conclusive and not audit.own_doubts(proposal, tally) else None


def _design(scheme: BiasingScheme, system: System, start: State | None, pilot: Pilot) -> Proposal:
    return scheme.design(system, pilot, start)


def _tuned_state(scheme: BiasingScheme, system: System, start: State | None, pilot: Pilot) -> State:
    pilot.anchoring = True
    return dict(scheme.design(system, pilot, start).state)
