"""One stage of a point, handed out in spans of whole batches and added up in their order.

The clock decides how long a span is. It cannot change a digit, because a batch depends only on
its index and tallies add in any grouping.
"""

import math
import time
from collections.abc import Callable
from functools import cached_property
from hashlib import blake2b

from issim.running.batches import Sampler
from issim.running.packing import pack
from issim.running.streams import Stream
from issim.tally import Tally

Span = tuple[int, int]

_FIRST_SAVE_SECONDS = 0.1
_MOST_SAVE_SECONDS = 60


class Stage:
    def __init__(
        self,
        sampler: Sampler,
        stream: Stream,
        trials: int | None,
        known: Tally,
        save: Callable[[Tally], None],
    ) -> None:
        self.sampler, self.stream, self.tally = sampler, stream, known
        self.trials_per_second = 0.0  # of one worker
        self._next, self._end = known.trials, trials or math.inf
        self._last_whole = trials - trials % sampler.batch if trials else math.inf
        self._early: dict[int, Tally] = {}
        self._save, self._saved_trials = save, known.trials
        self._started = self._saved_at = time.monotonic()

    @property
    def left(self) -> float:
        """The trials that are not yet handed out."""
        return self._end - self._next

    @property
    def complete(self) -> bool:
        return self.tally.trials == self._end

    @cached_property
    def packed(self) -> bytes:
        return pack(self.sampler)

    @cached_property
    def name(self) -> bytes:
        return blake2b(self.packed, digest_size=16).digest()

    def seconds_left(self, deadline: float) -> float:
        """For one worker."""
        return min(self.left / max(self.trials_per_second, 1e-9), deadline - time.monotonic())

    def next_span(self, seconds: float) -> Span:
        """A last, partial batch is a span of its own, since a longer run cannot reuse it."""
        batches = max(1, int(seconds * self.trials_per_second / self.sampler.batch))
        start, end = self._next, self._last_whole if self._next < self._last_whole else self._end
        self._next = int(min(start + batches * self.sampler.batch, end))
        return start, self._next

    def add(self, span: Span, tally: Tally, seconds: float) -> None:
        self.trials_per_second = tally.trials / seconds
        self._early[span[0]] = tally
        while self.tally.trials in self._early:
            self.tally += self._early.pop(self.tally.trials)
            # Often at first, and then more seldom, so that a long run's file stays small.
            now = time.monotonic()
            pause = min(max((now - self._started) / 8, 0.25), _MOST_SAVE_SECONDS)
            if now > self._saved_at + pause or self.tally.trials == self._last_whole:
                self.save()

    def save(self) -> None:
        whole = self._saved_trials < self.tally.trials <= self._last_whole
        if whole and time.monotonic() > self._started + _FIRST_SAVE_SECONDS:
            self._save(self.tally)
            self._saved_trials, self._saved_at = self.tally.trials, time.monotonic()
