"""Runs a sweep's short points side by side, each whole on one worker of a cluster.

The clock changes a point's digits only if its record says that time ran out. So a point that ends
within a short limit has the digits that it would have had alone.
"""

import time
from collections import deque
from collections.abc import Callable, Iterable
from concurrent.futures import Future, wait
from contextlib import suppress
from dataclasses import replace
from functools import partial
from types import SimpleNamespace
from typing import Any

from issim.engine.options import Options
from issim.engine.point import Point
from issim.errors import PluginError
from issim.model.result import Result
from issim.running.pools import POLL_SECONDS
from issim.running.runner import Runner

_LONGEST_SECONDS = 30  # of a point: a longer one is worth spreading, and saving as it goes
_GRACE_SECONDS = 10  # past the points' own limits, for a reply to arrive
_AHEAD = 2  # points for each worker, so that none idles while a reply travels


class Abreast:
    """After the first point that fails or takes longer, it starts no more."""

    def __init__(
        self,
        runner: Runner,
        points: Iterable[Point],
        options: Options,
        alone: Callable[[Point, Options], Result],
    ) -> None:
        self._runner, self._waiting, self._alone = runner, deque(points), alone
        here = {"out": None, "scheduler": None, "executor": None, "workers": 1}
        limit = min(options.max_time, _LONGEST_SECONDS)
        self._options = options.model_copy(update=here | {"max_time": limit})
        self._started: dict[int, Future[Any]] = {}

    def result(self, point: Point) -> Result | None:
        """None if it is to be run in the usual way."""
        self._start()
        if not (future := self._started.pop(id(point), None)):
            return None
        self._wait([future])
        result: Result | None = self._runner.outcome(future)
        if result is None or result.stopped == "time":
            self._waiting.clear()
            self._wait(list(self._started.values()))  # or they would take from its time
            return None
        read = {"read": point.readings} if point.readings else {}
        return replace(result, details=result.details | read)

    def close(self) -> None:
        for future in self._started.values():
            future.cancel()

    def _wait(self, futures: list[Future[Any]]) -> None:
        deadline = time.monotonic() + _AHEAD * self._options.max_time + _GRACE_SECONDS
        while wait(futures, POLL_SECONDS).not_done and time.monotonic() < deadline:
            self._start()
            self._runner.progress("estimating", 0, None)

    def _start(self) -> None:
        busy = sum(not each.done() for each in self._started.values())
        for _ in range(min(_AHEAD * self._runner.workers - busy, len(self._waiting))):
            point = self._waiting.popleft()
            name, params = point.identity  # a script's own class need not travel
            bare = replace(point, origin=SimpleNamespace(name=name, params=params), viewed=None)
            with suppress(PluginError):
                self._started[id(point)] = self._runner.send(
                    partial(self._alone, bare, self._options)
                )
