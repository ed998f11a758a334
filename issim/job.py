"""One point: what an estimator is handed, and the stages it can ask for."""

import time
from dataclasses import replace
from functools import partial

from issim import audit, recording
from issim.capabilities import Bounded, Memoryless
from issim.options import Options
from issim.parameters import identify
from issim.point import Point
from issim.protocols import BiasingScheme, Proposal
from issim.result import Interrupted, Result, Stopped
from issim.running import stopping
from issim.running.batches import Sampler
from issim.running.pilot import Pilot
from issim.running.runner import Runner
from issim.running.streams import Stream
from issim.selection import best_scheme, remedy
from issim.tails import margins
from issim.tails.extrapolation import Extrapolation
from issim.tails.model import TailModel
from issim.tally import Tally
from issim.verdict import Circumstances, Concern, judge


class Job:
    """An estimator calls `design` and then `measure`, or else `extrapolate`."""

    def __init__(self, point: Point, options: Options, runner: Runner) -> None:
        self.system = point.system
        self.metric: str = options.metric
        self._point, self._options, self._runner = point, options, runner
        self._started = time.monotonic()
        self._stream = Stream.root(options.seed, identify(point.system), identify(point.scheme))
        self._tuning_evaluations = 0
        self._tuned_in_haste = False

    def design(self) -> Proposal:
        """Tunes the job's scheme for its system."""
        return self._design(self._point.scheme, "tuning")

    def measure(self, proposal: Proposal) -> Result:
        """Sizes a run, makes it afresh, and judges it."""
        sampler = self._sampler(self._point.scheme, proposal)
        bound = proposal.bound if isinstance(proposal, Bounded) else None
        rival = self._rival() if sampler.weighted and not bound else None
        second = self._audit(rival) if rival else None
        plan = self._plan(sampler)
        stream, deadline = self._stream.child("report"), self._deadline(1)
        tally, cut_short = self._runner.run(sampler, stream, plan.trials, deadline, "estimating")
        if not tally.trials:
            raise KeyboardInterrupt

        passed = second.agrees_with(tally) if second else False
        stopped: Stopped = cut_short or ("time" if self._tuned_in_haste else plan.stopped)
        planned_error = None if cut_short else plan.error
        vouched = passed if rival else audit.witnesses_of(proposal) is not None
        advice = partial(remedy, self._point.scheme, self.system)
        finding = judge(tally, Circumstances(stopped, planned_error, advice, vouched))
        doubts = [audit.out_of_reach(proposal, tally)]
        if rival and not passed:
            doubts.append(second.concern(tally) if second else audit.UNAUDITED)
        if bound:
            finding = replace(finding, bound=finding.bound or bound[0])
            doubts.append(Concern("caution", bound[1]))
        finding = replace(finding, concerns=[*finding.concerns, *filter(None, doubts)])

        details = recording.details(self._point, proposal, tally, self.metric)
        if second:
            details["audit"] = second.details(passed)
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
        self._runner.progress("sampling", 0, None)
        pilot = Pilot(self._stream.child("margins").generator(0), self.metric, self._deadline(0.9))
        rail, trials = margins.margin_rail(system, pilot, wanted)
        name, params = identify(self.system)
        return Result(
            system=name,
            params=params,
            **recording.extrapolated(Extrapolation([rail], model, 0.0), model, trials),
            seed=self._options.seed,
            metric=self.metric,
            tuning_evaluations=pilot.evaluations,
            stopped="trials" if trials == wanted else "time",
            exact=recording.exact(self._point, self.metric),
            seconds=time.monotonic() - self._started,
        )

    def _design(self, scheme: BiasingScheme, stage: str) -> Proposal:
        self._runner.progress(stage, 0, None)
        pilot = Pilot(self._stream.child(stage).generator(0), self.metric, self._deadline(1 / 3))
        proposal = pilot.design(scheme, self.system)
        self._tuning_evaluations += pilot.evaluations
        self._tuned_in_haste |= pilot.cut_short
        return proposal

    def _sampler(self, scheme: BiasingScheme, proposal: Proposal) -> Sampler:
        return Sampler(proposal, self.metric, identify(scheme)[0], identify(self.system)[0])

    def _deadline(self, share: float) -> float:
        return self._started + share * self._options.max_time

    def _size(
        self, sampler: Sampler, stage: str, precision: float, most_trials: float, deadline: float
    ) -> tuple[Tally, bool]:
        stream = self._stream.child(stage)
        tally, timed_out = stopping.size(
            lambda turn, n: self._runner.run(sampler, stream.child(turn), n, deadline, stage),
            precision,
            first=min(1024, 16 * sampler.batch),
            most_trials=most_trials,
        )
        self._tuning_evaluations += tally.evaluations
        return tally, timed_out

    def _plan(self, sampler: Sampler) -> stopping.Plan:
        if self._options.trials:
            return stopping.Plan(self._options.trials, None, "trials")
        target = self._options.target
        precision, most_trials = stopping.sizing_goal(target, sampler.weighted, sampler.batch)
        tally, timed_out = self._size(
            sampler, "sizing", precision, most_trials, self._deadline(1 / 3)
        )
        return stopping.UNTIL_TIME if timed_out else stopping.plan(tally, target)

    def _rival(self) -> BiasingScheme | None:
        """The scheme that `auto` picks, unless that is the one running."""
        best = best_scheme(self.system)
        return None if identify(best) == identify(self._point.scheme) else best

    def _audit(self, rival: BiasingScheme) -> audit.Audit | None:
        proposal = self._design(rival, "tuning the audit")
        sampler = self._sampler(rival, proposal)
        precision = audit.audit_precision(self._options.target)
        tally, _ = self._size(sampler, "audit", precision, audit.MOST_TRIALS, self._deadline(1 / 6))
        second = audit.Audit(identify(rival)[0], tally)
        return second if second.conclusive and not audit.out_of_reach(proposal, tally) else None
