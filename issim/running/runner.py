"""Runs a stage in spans of whole batches, here and on the workers.

The clock decides who runs a span and how long spans are. It cannot change a digit, because a
batch depends only on its index and tallies add in any grouping.
"""

import math
import pickle
import time
import warnings
from collections.abc import Callable
from concurrent.futures import Future
from functools import lru_cache
from typing import Any, Self

from issim.result import Stopped
from issim.running.batches import Sampler
from issim.running.packing import pack
from issim.running.streams import Stream
from issim.running.workers import LocalWorkers, WorkerFailed
from issim.tally import Tally

Progress = Callable[[str, int, int | None], None]
"""Called with the stage's name, its trials so far, and its length if that is known."""

SPAN_SECONDS = 0.05
WORTH_STARTING_SECONDS = 0.5
"""Workers take about this long to start, so shorter work does without them."""


class Runner:
    """This process is one of the workers; the others start when there is enough to do."""

    def __init__(self, processes: int, progress: Progress | None = None) -> None:
        self.progress: Progress = progress or (lambda *_: None)
        self._helpers = processes - 1
        self._workers: LocalWorkers | None = None
        self._warming: list[Future[Any]] = []
        self._busy_seconds = 0.0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._workers:
            self._workers.close()

    def run(
        self, sampler: Sampler, stream: Stream, trials: int | None, deadline: float, label: str
    ) -> tuple[Tally, Stopped | None]:
        """Tallies `trials`, or all that time allows, and says what cut it short, if anything."""
        stage = _Stage(sampler, stream, trials, self._helpers + 1)
        try:
            while stage.left:
                self._busy_seconds += stage.run_here(stage.next_span(deadline))
                self._collect(stage, wait=False)
                self.progress(label, stage.tally.trials, trials)
                if time.monotonic() >= deadline:
                    break
                self._delegate(stage, deadline)
            self._collect(stage, wait=True)
        except KeyboardInterrupt:
            return stage.tally, "interrupted"
        return stage.tally, "time" if stage.left else None

    def _delegate(self, stage: "_Stage", deadline: float) -> None:
        seconds_left = stage.seconds_left(deadline)
        if not self._helpers or seconds_left < SPAN_SECONDS / 5:
            return
        if not self._workers and self._busy_seconds + seconds_left < WORTH_STARTING_SECONDS:
            return
        try:
            packed = stage.packed()
        except Exception as failure:
            self._go_alone(f"the job cannot be pickled: {failure}")
            return
        if not self._workers:
            self._workers = LocalWorkers(self._helpers)
            self._warming = [self._workers.submit(_warm, packed) for _ in range(self._helpers)]
        ready = sum(future.done() for future in self._warming)
        while stage.left and len(stage.pending) < 2 * ready:
            span = stage.next_span(deadline)
            arguments = packed, stage.stream, *span, stage.tally.log_floor
            stage.pending[self._workers.submit(_tally_span, *arguments)] = span

    def _collect(self, stage: "_Stage", wait: bool) -> None:
        for future in [future for future in stage.pending if wait or future.done()]:
            span = stage.pending.pop(future)
            if wait and future.cancel():  # not yet started, and this process is free
                stage.run_here(span)
                continue
            try:
                stage.tally += future.result()
            except WorkerFailed as failure:
                # A plugin's exception comes again here, with its own traceback.
                stage.run_here(span)
                self._go_alone(f"a worker failed: {failure}")

    def _go_alone(self, reason: str) -> None:
        if self._helpers:
            self._helpers = 0
            warnings.warn(f"{reason}. Going on with one core.", RuntimeWarning, stacklevel=2)


class _Stage:
    def __init__(self, sampler: Sampler, stream: Stream, trials: int | None, cores: int) -> None:
        self.stream = stream
        self.tally = Tally()
        self.pending: dict[Future[Tally], tuple[int, int]] = {}
        self._sampler, self._cores = sampler, cores
        self._next, self._end = 0, trials or math.inf
        self._trials_per_second = 0.0
        self._packed = b""

    @property
    def left(self) -> float:
        return self._end - self._next

    def seconds_left(self, deadline: float) -> float:
        return min(self.left / self._trials_per_second, deadline - time.monotonic())

    def next_span(self, deadline: float) -> tuple[int, int]:
        batches = 1
        if self._trials_per_second:
            # Spans shrink towards the end, so that the workers finish together.
            seconds = min(SPAN_SECONDS, self.seconds_left(deadline) / (2 * self._cores - 1))
            batches = max(1, int(seconds * self._trials_per_second / self._sampler.batch))
        start = self._next
        self._next = int(min(start + batches * self._sampler.batch, self._end))
        return start, self._next

    def run_here(self, span: tuple[int, int]) -> float:
        started = time.perf_counter()
        self.tally += self._sampler.tally(self.stream, *span, self.tally.log_floor)
        seconds = max(time.perf_counter() - started, 1e-6)
        self._trials_per_second = (span[1] - span[0]) / seconds
        return seconds

    def packed(self) -> bytes:
        if not self._packed:
            self._packed = pack(self._sampler)
        return self._packed


@lru_cache(maxsize=1)
def _unpack(packed: bytes) -> Sampler:
    sampler: Sampler = pickle.loads(packed)
    return sampler


def _warm(packed: bytes) -> None:
    _unpack(packed)


def _tally_span(packed: bytes, stream: Stream, start: int, stop: int, log_floor: float) -> Tally:
    return _unpack(packed).tally(stream, start, stop, log_floor)
