"""Runs stages and tuning, here and on the workers."""

import pickle
import time
import warnings
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, wait
from functools import cached_property
from typing import Any, Self, TypeVar

from issim.errors import InputError, PluginError
from issim.result import Stopped
from issim.running import tasks
from issim.running.crews import Crew, versions
from issim.running.packing import pack
from issim.running.stage import Span, Stage
from issim.running.workers import LocalWorkers, WorkerFailed

T = TypeVar("T")

Progress = Callable[[str, int, int | None], None]
"""Called with the stage's name, its trials so far, and its length if that is known."""

WORTH_STARTING_SECONDS = 0.5
"""Local workers take about this long to start, so shorter work does without them."""

_LOCAL_SPAN_SECONDS = 0.05
_REMOTE_SPAN_SECONDS = 0.4
_SECONDS_PER_REMOTE_WORKER = 0.02  # of a span, so that a scheduler sees 50 tasks a second at most
_SMALL_BYTES = 2**15  # a larger sampler is sent only to a worker that asks for it
_GRACE_SECONDS = 60


class Runner:
    """With a crew, that does all the work. Without, this process does, and others join it."""

    def __init__(
        self, processes: int, crew: Crew | None = None, progress: Progress | None = None
    ) -> None:
        self.progress: Progress = progress or (lambda *_: None)
        self._crew, self._remote = crew, crew is not None
        self._helpers = processes - 1
        self._warming: list[Future[Any]] = []
        self._pending: dict[Future[Any], Span] = {}
        self._busy_seconds = 0.0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._abandon()
        if self._crew:
            self._crew.close()

    def call(self, function: Callable[[], T], deadline: float) -> T:
        if not (self._remote and self._crew):
            return function()
        future = self._crew.submit(tasks.call, self._versions, _packed(lambda: pack(function)))
        try:
            while not wait([future], 0.2).done:
                _check_patience(deadline)
        finally:
            future.cancel()
        outcome: T = pickle.loads(_result(future))
        return outcome

    def run(self, stage: Stage, deadline: float, label: str, trials: int | None) -> Stopped | None:
        """Fills the stage's tally, as far as time allows, and says what cut it short."""
        try:
            while stage.left and (not stage.tally.trials or time.monotonic() < deadline):
                if self._remote:
                    self._hand_out(stage, deadline, max(self._size, 1))
                    self._wait(deadline)
                else:
                    self._run_here(stage, self._span(stage, deadline, self._helpers + 1))
                    self._collect(stage)  # first, so that every idle helper is seen
                    self._call_helpers(stage, deadline)
                self._collect(stage)
                self.progress(label, stage.tally.trials, trials)
            while self._pending:
                for future in [] if self._remote else list(self._pending):
                    if future.cancel():  # not yet started, and this process is free
                        self._run_here(stage, self._pending.pop(future))
                self._wait(deadline)
                self._collect(stage)
        except KeyboardInterrupt:
            return "interrupted"
        finally:
            self._abandon()
            stage.save()
        return None if stage.complete else "time"

    @cached_property
    def _versions(self) -> tuple[str, str]:
        return versions()

    @property
    def _size(self) -> int:
        return self._crew.size if self._crew else 0

    def _span(self, stage: Stage, deadline: float, workers: int) -> Span:
        longest = max(_REMOTE_SPAN_SECONDS, workers * _SECONDS_PER_REMOTE_WORKER)
        longest = longest if self._remote else _LOCAL_SPAN_SECONDS
        # Spans shrink towards the end, so that the workers finish together.
        share = stage.seconds_left(float("inf")) / (2 * workers - 1)
        return stage.next_span(
            min(max(min(longest, share), longest / 20), deadline - time.monotonic())
        )

    def _run_here(self, stage: Stage, span: Span) -> None:
        tally, seconds = tasks.timed_tally(stage.sampler, stage.stream, span, stage.tally.log_floor)
        stage.add(span, tally, seconds)
        self._busy_seconds += seconds

    def _call_helpers(self, stage: Stage, deadline: float) -> None:
        seconds_left = stage.seconds_left(deadline)
        if not self._helpers or seconds_left < _LOCAL_SPAN_SECONDS / 5:
            return
        if not self._crew and self._busy_seconds + seconds_left < WORTH_STARTING_SECONDS:
            return
        try:
            _packed(lambda: stage.packed)
        except PluginError as failure:
            self._go_alone(str(failure))
            return
        if not self._crew:
            self._crew = LocalWorkers(self._helpers)
            self._warming = [self._submit(stage, (0, 0), True) for _ in range(self._helpers)]
        self._hand_out(stage, deadline, sum(future.done() for future in self._warming))

    def _hand_out(self, stage: Stage, deadline: float, ready: int) -> None:
        """Each worker has a second span waiting, so that it never idles while a reply travels."""
        small = len(_packed(lambda: stage.packed)) <= _SMALL_BYTES or not stage.trials_per_second
        while stage.left and len(self._pending) < (2 if stage.trials_per_second else 1) * ready:
            span = self._span(stage, deadline, ready + (not self._remote))
            self._pending[self._submit(stage, span, small)] = span

    def _submit(self, stage: Stage, span: Span, with_sampler: bool) -> Future[Any]:
        assert self._crew
        sampler = stage.name, stage.packed if with_sampler else None
        where = stage.stream, span, stage.tally.log_floor
        return self._crew.submit(tasks.tally_span, self._versions, *sampler, *where)

    def _wait(self, deadline: float) -> None:
        if not wait(self._pending, 0.2, FIRST_COMPLETED).done and self._remote:
            _check_patience(deadline)

    def _collect(self, stage: Stage) -> None:
        for future in [future for future in self._pending if future.done()]:
            span = self._pending.pop(future)
            try:
                reply = _result(future)
            except WorkerFailed as failure:
                self._run_here(stage, span)  # a plugin's exception comes again, with its traceback
                self._go_alone(f"a worker failed: {failure}")
                continue
            if reply is None:
                self._pending[self._submit(stage, span, True)] = span
            else:
                stage.add(span, *reply)

    def _abandon(self) -> None:
        while self._pending:
            self._pending.popitem()[0].cancel()

    def _go_alone(self, reason: str) -> None:
        if self._helpers:
            self._helpers = 0
            warnings.warn(f"{reason}. Going on with one core.", RuntimeWarning, stacklevel=2)


def _packed(packing: Callable[[], bytes]) -> bytes:
    try:
        return packing()
    except Exception as failure:
        raise PluginError(f"the job cannot be pickled for the workers: {failure}") from failure


def _result(future: Future[Any]) -> Any:
    try:
        return future.result()
    except (InputError, PluginError, WorkerFailed):
        raise
    except (Exception, CancelledError) as failure:
        raise PluginError(
            f"a task was lost or failed on its worker ({failure!r}). Check that the cluster runs, "
            "and that its workers have the same packages."
        ) from failure


def _check_patience(deadline: float) -> None:
    if time.monotonic() > deadline + _GRACE_SECONDS:
        raise PluginError(
            "the workers did not answer within --max-time. Check that they still run."
        )
