"""Runs stages and tuning, here and on the workers."""

import pickle
import time
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Future, wait
from functools import partial
from typing import Any, Self, TypeVar

from issim.errors import OutOfTime
from issim.running import tasks
from issim.running.oversight import Oversight
from issim.running.packing import Parcel
from issim.running.pools import POLL_SECONDS, WorkerPool
from issim.running.scatter import Scatter
from issim.running.stage import Span, Stage
from issim.running.workers import Workers
from issim.stats.concerns import Stopped
from issim.stats.tally import Tally

T = TypeVar("T")

Progress = Callable[[str, float, int | None], None]
"""Called with the stage's name, its trials so far, and its length if that is known.

Of a user's function, it counts the trials that this is given, of which an island has many.
Otherwise an island counts bit by bit, and the name ends in its level, in brackets.
"""

WORTH_STARTING_SECONDS = 0.5
"""Local workers take about this long to start, so shorter work does without them."""

# Longer spans cost fewer messages. Shorter ones see the deadline sooner, and end together.
_LOCAL_SPAN_SECONDS = 0.05
_REMOTE_SPAN_SECONDS = 0.4
_SHORTEST_SPAN_FRACTION = 0.05  # of the longest; below it the messages cost more than the idling
_SECONDS_PER_REMOTE_WORKER = 0.02  # of a span, so that a scheduler sees 50 tasks a second at most
_LONG_BATCH_SECONDS, _BATCHES_EACH = 0.5, 4  # with fewer long ones, each is scattered
_SLICE_SECONDS = 1.2  # of a worker: longer spends less on replays, and delays progress and Ctrl-C


class Runner:
    """A pool that is given does all the work, but for leading the calls of a user's function.

    Else this process does, and a local pool joins it.
    """

    def __init__(
        self,
        processes: int,
        pool: WorkerPool | None = None,
        progress: Progress | None = None,
        rationed: bool = False,
    ) -> None:
        self.progress: Progress = progress or (lambda *_: None)
        self._workers = Workers(processes, pool, WORTH_STARTING_SECONDS, rationed)
        self._pending: dict[Future[Any], tuple[Span, float]] = {}  # and when it was sent

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._abandon()
        self._workers.close()

    @property
    def workers(self) -> int:
        """Of a pool that was given, or else 0."""
        return self._workers.size * self._workers.remote

    def send(self, function: Callable[[], Any]) -> Future[Any]:
        return self._workers.submit(tasks.call, Parcel(function).packed)

    def outcome(self, future: Future[Any]) -> Any:
        """Of what was sent. None if it failed, or is not done."""
        done = future.done() and not future.cancelled() and not future.exception()
        return pickle.loads(future.result()) if done and future.result() else None

    def call(self, function: Callable[[], T], seconds: float) -> T:
        """Raises OutOfTime."""
        if not self._workers.remote:
            return function()
        future, end = self.send(function), time.monotonic() + seconds
        try:
            while not wait([future], POLL_SECONDS).done:
                if time.monotonic() > end:
                    raise OutOfTime
        finally:
            future.cancel()
        if not (packed := self._workers.result(future, function)):
            raise OutOfTime
        outcome: T = pickle.loads(packed)
        return outcome

    def lead(self, function: Callable[[], T], oversight: Oversight, work: str, label: str) -> T:
        """Calls it here, with the workers' help in a user's function. Raises OutOfTime."""
        calls, before = oversight.calls(work, 0, oversight.end), oversight.rows

        def tick() -> None:
            oversight.take(work, 0, calls)
            self.progress(label, oversight.rows - before + calls.replayed, None)

        calls.tick, calls.scatter = tick, Scatter(self._workers)
        try:
            with calls.active():
                return function()
        finally:
            oversight.take(work, 0, calls)
            oversight.reused += calls.replayed
        raise OutOfTime

    def run(self, stage: Stage, label: str) -> Stopped | None:
        """Fills the stage's tally, as far as time allows, and says what cut it short."""
        workers, scattered = self._workers, self._is_scattered(stage)
        spare = 0 if workers.remote else stage.sampler.batch  # so that this process is not idle

        def tick(spare: int = 0) -> None:
            self._collect(stage)  # first, so that every idle worker is seen
            if not scattered:
                self._hand_out(stage, spare)
            self.progress(*stage.progress(label))

        try:
            while stage.is_open or (self._pending and stage.overtime_left > 0):
                if stage.is_open and (scattered or not workers.remote):
                    span = self._span(stage, workers.size)
                    stage.add(span, self._run_here(stage, span, tick, scattered))
                else:
                    wait(self._pending, POLL_SECONDS, FIRST_COMPLETED)
                tick(spare)
        except KeyboardInterrupt:
            return "interrupted"
        finally:
            self._abandon()
            stage.save()
        return None if stage.complete else "time"

    def _is_scattered(self, stage: Stage) -> bool:
        """An island's calls are too small for that."""
        if (seconds := stage.batch_seconds) < _LONG_BATCH_SECONDS or stage.sampler.averaged:
            return False
        each = min(stage.left / stage.sampler.batch / self._workers.size, stage.time_left / seconds)
        return each < _BATCHES_EACH

    def _span(self, stage: Stage, busy: int) -> Span:
        longest = max(_REMOTE_SPAN_SECONDS, busy * _SECONDS_PER_REMOTE_WORKER)
        longest = longest if self._workers.remote else _LOCAL_SPAN_SECONDS
        # Spans shrink towards the end, so that the workers finish together.
        even = stage.seconds_left / (2 * busy - 1)
        seconds = max(min(longest, even), longest * _SHORTEST_SPAN_FRACTION)
        return stage.next_span(min(seconds, stage.time_left))

    def _run_here(
        self,
        stage: Stage,
        span: Span,
        tick: Callable[[], None] | None = None,
        scattered: bool = False,
    ) -> tasks.Tallied:
        def ticking() -> None:
            stage.take(span, calls)
            if tick and (stage.is_slow or time.monotonic() > started + WORTH_STARTING_SECONDS):
                tick()

        started = time.monotonic()
        if calls := stage.calls(span):
            calls.tick, calls.scatter = ticking, Scatter(self._workers) if scattered else None
        try:
            return tasks.timed_tally(stage.sampler, calls, *stage.place(span))
        finally:
            self._workers.busy_seconds += time.monotonic() - started
            stage.take(span, calls)
            stage.salvaged += calls.salvaged if calls else Tally()

    def _hand_out(self, stage: Stage, spare: int) -> None:
        """Each worker has a second span waiting, so that it never idles while a reply travels."""
        if not stage.is_open:
            return
        workers, seconds = self._workers, min(stage.seconds_left, stage.time_left)
        ready = workers.ready(stage.parcel, seconds, partial(self._submit, stage, (0, 0), True))
        short = stage.trials_per_second and stage.batch_seconds < _LONG_BATCH_SECONDS
        while stage.left > spare and len(self._pending) < (2 if short else 1) * ready:
            span = self._span(stage, ready + (not workers.remote))
            sent = stage.parcel.is_small or not stage.trials_per_second
            self._pending[self._submit(stage, span, sent)] = span, time.monotonic()

    def _submit(self, stage: Stage, span: Span, with_sampler: bool) -> Future[Any]:
        if calls := stage.calls(span, away=True):
            calls.time_slice = _SLICE_SECONDS
        sampler = stage.parcel.name, stage.parcel.packed if with_sampler else None
        return self._workers.submit(tasks.tally_span, *sampler, calls, *stage.place(span))

    def _collect(self, stage: Stage) -> None:
        for future, (span, sent) in list(self._pending.items()):
            expected = (span[1] - span[0]) / max(stage.trials_per_second, 1e-9)
            if not (future.done() or self._workers.is_late(sent, expected)):
                continue
            del self._pending[future]
            if self._workers.remote and not future.done():
                self._workers.give_up(future)
                stage.put_back(span)
            elif reply := self._workers.result(future, partial(self._run_here, stage, span)):
                stage.add(span, reply)
            else:
                self._pending[self._submit(stage, span, True)] = span, time.monotonic()

    def _abandon(self) -> None:
        self._workers.abandon(self._pending)
        self._pending.clear()
