"""The stages of one point: their streams, their deadlines, and their place in the results file.

Each stage must end by some part of --max-time, so that the later ones get their turn. But with a
user's function, work that goes on in haste from too little is wasted, and a resumed run cannot use
it. So there a stage takes what it needs, and raises OutOfTime if that is more than there is. Any
other work raises it a second after --max-time.
"""

import math
import time
from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import partial
from typing import TypeVar, cast

from issim.engine import claims, fallback
from issim.engine.forecast import Forecast
from issim.engine.keys import Keys, digest
from issim.engine.options import Options
from issim.engine.point import Point
from issim.engine.selection import plain_scheme
from issim.errors import OutOfTime
from issim.journal.file import Journal
from issim.journal.tapes import Tapes
from issim.kernels import clock
from issim.model.parameters import identify
from issim.model.protocols import BiasingScheme, Proposal, State, System
from issim.own.function import pace_of
from issim.running import stopping
from issim.running.batches import Draws, Sampler
from issim.running.oversight import Oversight
from issim.running.runner import Runner
from issim.running.stage import Stage
from issim.running.streams import Stream
from issim.running.tuning import Piloted, PilotTask
from issim.sampling.pilot import DEFAULT_PRECISION, Pilot, warm_start
from issim.sampling.splitting import Found
from issim.stats.concerns import Stopped
from issim.stats.tally import Tally
from issim.stats.verdict import FEWEST_EFFECTIVE

T = TypeVar("T")

_TUNING = 1 / 3  # the part of --max-time by which tuning and sizing must end


class Stages:
    def __init__(
        self, point: Point, options: Options, runner: Runner, journal: Journal, keys: Keys
    ) -> None:
        self.tuning_evaluations, self.forecast = 0, Forecast(options.target)
        self._point, self._options, self._runner = point, options, runner
        self._journal, self._keys = journal, keys
        self._started, self._tuned_in_haste = time.monotonic(), False
        self._stream = Stream.root(options.seed, point.identity, identify(point.scheme))
        self._own: Oversight | None = None
        if pace := pace_of(point.system):
            self._own = Oversight(pace, Tapes(options.out, keys.point), self._deadline(1))

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._started

    @property
    def seconds_needed(self) -> float | None:
        """In all, if time ran out and that can be told."""
        return None if self._tuned_in_haste else self.forecast.in_all(self.seconds)

    def restart(self, seconds: float) -> None:
        """With so much time from now on."""
        self._started = time.monotonic()
        self._options = self._options.model_copy(update={"max_time": seconds})
        if self._own:
            self._own.end = self._deadline(1)

    def watching(self) -> AbstractContextManager[None]:
        """For work outside any stage. It raises OutOfTime."""
        return clock.allowing(self._overtime_left)

    def close(self, finished: bool) -> None:
        if self._own:
            (self._own.tapes.delete if finished else self._own.tapes.save)()

    def design(
        self, scheme: BiasingScheme, stage: str, typical: Found | None = None
    ) -> tuple[BiasingScheme, Proposal]:
        """The scheme that is left after any fallback, and its proposal."""
        system, may_fall_back = self._point.system, getattr(scheme, "may_fall_back", False)
        if not (may_fall_back and self.tune(partial(fallback.plainly_common, system), "probing")):
            start = warm_start(scheme, system, partial(self._anchor_state, scheme))
            work = partial(fallback.design if may_fall_back else _design, scheme, system, start)
            if (proposal := self.tune(partial(_knowing, system, typical, work), stage)) is not None:
                return scheme, proposal
        return self.design(plain_scheme(), stage)

    def tune(self, work: Callable[[Pilot], T], stage: str, until: float = _TUNING) -> T:
        tuned = self.piloted(work, stage, until)
        self._tuned_in_haste |= tuned.cut_short
        return tuned.outcome

    def _anchor_state(self, scheme: BiasingScheme, anchor: System, start: State | None) -> State:
        """Points that share an anchor share its tuning."""
        identity = self._options.seed, identify(anchor), identify(scheme)
        key = digest(self._keys.setting, identity)
        if known := self._journal.tuning(key):
            self.tuning_evaluations += known["evaluations"]
        else:
            work = partial(Pilot.anchor_state, scheme=scheme, anchor=anchor, start=start)
            state, spent, haste = self.piloted(work, "tuning", _TUNING, Stream.root(*identity))
            known = self._journal.note_tuning(
                key, not haste, state=state, evaluations=spent, haste=haste
            )
        self._tuned_in_haste |= known["haste"]
        return cast(State, known["state"])

    def piloted(
        self,
        work: Callable[[Pilot], T],
        stage: str,
        until: float,
        anchor: Stream | None = None,
        haste_serves: bool = False,
    ) -> Piloted[T]:
        """An anchor serves every precision, so it is tuned for the usual one.

        A user's function is hurried only if `haste_serves`.
        """
        self._runner.progress(stage, 0, None)
        precision = DEFAULT_PRECISION if anchor else self._options.target
        stream, end = anchor or self._stream.child(stage), self._deadline(until)
        seconds = math.inf if self._own and not haste_serves else end - time.monotonic()
        task = PilotTask(
            work, stream, self._options.metric, precision, seconds, self._overtime_left
        )
        if own := self._own:
            before = own.rows + own.reused
            try:
                piloted = self._runner.lead(task, own, self._work(stream), stage)
            except OutOfTime:
                self.tuning_evaluations += own.rows + own.reused - before
                self.forecast.guess(own)
                raise
        else:
            piloted = self._runner.call(task, task.most_seconds)
        self.tuning_evaluations += piloted.evaluations
        return piloted

    def draws(self, scheme: BiasingScheme, proposal: Proposal) -> Draws:
        names = identify(scheme)[0], self._point.identity[0]
        with self.watching():
            return Draws(proposal, self._options.metric, *names, not self._point.only_counts)

    def checked_draws(self, scheme: BiasingScheme, proposal: Proposal, audited: bool) -> Draws:
        """Raises ClaimError. If `audited`, islands will rest on the proposal's density too."""
        with self.watching():
            claims.check_proposal(scheme, proposal, audited)
        return self.draws(scheme, proposal)

    def size(
        self,
        sampler: Sampler,
        stage: str,
        precision: float,
        most_trials: float,
        until: float = _TUNING,
    ) -> tuple[Tally, bool]:
        """A run to that precision, and whether time ran out first."""
        return stopping.size(
            partial(self.turn, sampler, stage, until),
            precision,
            first=stopping.first_trials(sampler),
            most_trials=most_trials,
        )

    def turn(
        self, sampler: Sampler, stage: str, until: float, number: int, trials: int
    ) -> tuple[Tally, bool]:
        """One of the runs of a stage that grows until it knows enough, and whether time ran out.

        It counts as tuning, so after Ctrl-C there is nothing to report.
        """
        stream = self._stream.child(stage).child(number)
        tally, cut_short = self._run(sampler, stream, trials, until, stage)
        if cut_short == "interrupted":
            raise KeyboardInterrupt
        self.tuning_evaluations += tally.evaluations
        if (own := self._own) and cut_short and time.monotonic() > own.end:
            if sampler.weighted:
                self.forecast.guess(own)
            else:  # a count sizes itself
                self.forecast.owe(sampler, None, self.forecast.so_far[stage], own.row_seconds)
            raise OutOfTime
        return tally, bool(cut_short)

    def plan(self, sampler: Sampler, precision: float, until: float = _TUNING) -> stopping.Plan:
        if self._options.trials:
            return stopping.Plan(self._options.trials, None, "trials")
        goal = stopping.sizing_goal(precision, sampler)
        tally, timed_out = self.size(sampler, "sizing", *goal, until)
        return stopping.UNTIL_TIME if timed_out else stopping.plan(tally, precision, sampler.fewest)

    def report(
        self,
        sampler: Sampler,
        plan: stopping.Plan | None = None,
        stage: str = "report",
        until: float = 1,
    ) -> tuple[Tally, Stopped, float | None]:
        """A reported stage, why it ended, and the relative error that it was planned to reach."""
        plan, stream = plan or self.plan(sampler, self._options.target), self._stream.child(stage)
        label = "estimating" if stage == "report" else stage
        tally, cut_short = self._run(sampler, stream, plan.trials, until, label)
        if cut_short == "interrupted" and not tally.trials:
            raise KeyboardInterrupt
        few = tally.ess < FEWEST_EFFECTIVE if sampler.weighted else not tally.trials
        if self._own and cut_short == "time" and few and not sampler.averaged:
            self.tuning_evaluations += tally.evaluations
            if until < 1:  # islands were to follow
                self.forecast.guess(self._own)
            raise OutOfTime
        if cut_short:
            return tally, cut_short, None
        return tally, "time" if self._tuned_in_haste else plan.stopped, plan.error

    def _run(
        self, sampler: Sampler, stream: Stream, trials: int | None, until: float, label: str
    ) -> tuple[Tally, Stopped | None]:
        """Tallies `trials`, or all that time allows, going on from what the results file has."""
        key, started = self._work(stream, sampler), time.monotonic()
        deadline = self._deadline(until)
        known = self._journal.progress(key, trials or math.inf)
        if own := self._own:  # it may start late, after stages that took what they needed
            deadline = max(deadline, min((started + own.end) / 2, own.end))
            own.reused += known.trials * sampler.cost
        save = partial(self._journal.note_progress, key)
        stage = Stage(sampler, stream, trials, deadline, known, save, own, key, self._deadline(1))
        cut_short = self._runner.run(stage, label)
        tally = stage.tally + stage.salvaged
        self.forecast.note(label, sampler, tally)
        if cut_short == "time":
            fresh = max(tally.trials - known.trials, 1) * sampler.cost
            each = own.row_seconds if own else (time.monotonic() - started) / fresh / until
            self.forecast.owe(sampler, trials, tally, each)
        if cut_short == "time" and not (tally.trials or own or sampler.paced):
            raise OutOfTime
        return tally, cut_short

    def _work(self, stream: Stream, sampler: Sampler | None = None) -> str:
        """Its name in the results file, and on a tape."""
        if not self._journal.path:
            return stream.key.hex()
        keys = self._keys
        return digest(keys.point, keys.setting, stream.key.hex(), sampler and sampler.identity)

    @property
    def _overtime_left(self) -> float:
        return self._deadline(1) + clock.OVERTIME_SECONDS - time.monotonic()

    def _deadline(self, part: float) -> float:
        return self._started + part * self._options.max_time


def _knowing(system: System, typical: Found | None, work: Callable[[Pilot], T], pilot: Pilot) -> T:
    pilot._typical = (system, typical) if typical else None
    return work(pilot)


def _design(scheme: BiasingScheme, system: System, start: State | None, pilot: Pilot) -> Proposal:
    return scheme.design(system, pilot, start)
