"""One stage of a point, handed out in spans of whole batches and added up in their order.

The clock decides how long a span is. It cannot change a digit, because a batch depends only on
its index and tallies add in any grouping.
"""

import heapq
import math
import time
from collections.abc import Callable

from issim.kernels.clock import OVERTIME_SECONDS
from issim.own.calls import Calls
from issim.own.pacing import Pace
from issim.running.batches import Sampler
from issim.running.oversight import Oversight
from issim.running.packing import Parcel
from issim.running.streams import Stream
from issim.running.tasks import Tallied
from issim.stats.tally import Tally

Span = tuple[int, int]

_FIRST_SAVE_SECONDS = 0.1  # a shorter stage is quicker to repeat than to save
_LEAST_SAVE_SECONDS, _MOST_SAVE_SECONDS = 0.25, 60  # between two saves
_MOST_LOST = 1 / 8  # of the time so far, if the run is killed
_ENOUGH_FOR_HASTE = 100  # effective trials of a user's function


class Stage:
    """It ends at `deadline` if it has enough to go on with, or else at `end`."""

    def __init__(
        self,
        sampler: Sampler,
        stream: Stream,
        trials: int | None,
        deadline: float,
        known: Tally,
        save: Callable[[Tally], None],
        oversight: Oversight | None = None,
        work: str = "",
        end: float = math.inf,
    ) -> None:
        self.sampler, self.parcel, self.tally = sampler, Parcel(sampler), known
        self.salvaged = Tally()  # the first trials of a batch that was cut short
        self._measured = 0.0  # trials a second
        self.deadline, self.end = deadline, oversight.end if oversight else end
        self._stream, self._trials, self._next = stream, trials, known.trials
        self._last_whole = trials - trials % sampler.batch if trials else math.inf
        self._reached: tuple[str, float] | None = None
        self._early: dict[int, Tally] = {}
        self._unfinished: list[Span] = []
        self._oversight, self._work, self._rows = oversight, work, known.trials * sampler.cost
        self._save, self._saved_trials = save, known.trials
        self._started = self._saved_at = time.monotonic()

    @property
    def left(self) -> float:
        """The trials that nobody is at work on."""
        return (self._trials or math.inf) - self._next + sum(b - a for a, b in self._unfinished)

    @property
    def complete(self) -> bool:
        return self.tally.trials == self._trials

    @property
    def time_left(self) -> float:
        return self._limit - time.monotonic()

    @property
    def overtime_left(self) -> float:
        """Until any work on it is abandoned."""
        return self.end + OVERTIME_SECONDS - time.monotonic()

    @property
    def is_open(self) -> bool:
        return bool(self.left) and self.time_left > 0

    @property
    def trials_per_second(self) -> float:
        """Of one worker. A slow function's spans are no guide, since a replayed one seems fast."""
        if self._oversight and self.is_slow:
            return 1 / (self.sampler.cost * self._oversight.pace.row_seconds)
        return self._measured

    @property
    def seconds_left(self) -> float:
        """For one worker."""
        return self.left / max(self.trials_per_second, 1e-9)

    @property
    def is_slow(self) -> bool:
        return self._oversight is not None and self._oversight.pace.is_slow

    @property
    def batch_seconds(self) -> float:
        """In a slow function; or else 0."""
        trials = min(self.sampler.batch, self._trials or math.inf)
        return trials / self.trials_per_second if self.is_slow else 0

    def progress(self, label: str) -> tuple[str, float, int | None]:
        if self._oversight:
            return label, self._rows, self._trials and self._trials * self.sampler.cost
        if not self._reached:
            return label, self.tally.trials, self._trials
        level, part = self._reached
        done = self.tally.trials + sum(early.trials for early in self._early.values())
        return f"{label} ({level})", done + part * self.sampler.batch, self._trials

    @property
    def _limit(self) -> float:
        enough = self.tally.ess > _ENOUGH_FOR_HASTE if self._oversight else self.tally.trials
        if enough:
            return self.deadline
        return self.end + OVERTIME_SECONDS * (not self._is_paced)

    @property
    def _is_paced(self) -> bool:
        return self.sampler.paced or self._oversight is not None

    def next_span(self, seconds: float) -> Span:
        """A last, partial batch is a span of its own, since a longer run cannot reuse it."""
        if self._unfinished:
            return heapq.heappop(self._unfinished)
        batches = max(1, int(seconds * self.trials_per_second / self.sampler.batch))
        start, whole = self._next, self._next < self._last_whole
        end = self._last_whole if whole else self._trials or math.inf
        self._next = int(min(start + batches * self.sampler.batch, end))
        return start, self._next

    def place(self, span: Span) -> tuple[Stream, Span, float, float]:
        return self._stream, span, self.tally.log_floor, self.overtime_left

    def calls(self, span: Span, away: bool = False) -> Calls | None:
        """Islands are long, so they see the clock as a user's function does."""
        if own := self._oversight:
            return own.calls(self._work, span[0], self._limit, away)
        return Calls(Pace(0), self.time_left) if self.sampler.paced else None

    def put_back(self, span: Span) -> None:
        heapq.heappush(self._unfinished, span)

    def take(self, span: Span, calls: Calls | None) -> None:
        self._reached = calls.reached if calls else None
        if calls and self._oversight:
            self._rows += calls.rows
            self._oversight.take(self._work, span[0], calls)

    def add(self, span: Span, tallied: Tallied) -> None:
        self.take(span, tallied.calls)
        self._reached = self._reached and (self._reached[0], 0)
        if tallied.tally is None:
            self.put_back(span)
            return
        self._measured = tallied.tally.trials / tallied.seconds
        self._early[span[0]] = tallied.tally
        while self.tally.trials in self._early:
            self.tally += self._early.pop(self.tally.trials)
            # Often at first, and then more seldom, so that a long run's file stays small.
            now = time.monotonic()
            pause = max((now - self._started) * _MOST_LOST, _LEAST_SAVE_SECONDS)
            due = self._saved_at + min(pause, _MOST_SAVE_SECONDS)
            if now > due or self.tally.trials == self._last_whole:
                self.save()

    def save(self) -> None:
        whole = self._saved_trials < self.tally.trials <= self._last_whole
        if whole and time.monotonic() > self._started + _FIRST_SAVE_SECONDS:
            self._save(self.tally)
            self._saved_trials, self._saved_at = self.tally.trials, time.monotonic()
            if self._oversight:
                self._oversight.tapes.drop(self._work, self._saved_trials)
