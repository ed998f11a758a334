"""Scatters one call of a slow function over the workers: in tuning, and where batches are few."""

import time
from concurrent.futures import Future, wait
from functools import partial
from typing import Any

from issim.model.protocols import Draw, trials_in
from issim.own.calls import Calls
from issim.own.pacing import Function, Timed, chunk, timed, whole_lanes
from issim.running import tasks
from issim.running.packing import Parcel
from issim.running.pools import POLL_SECONDS
from issim.running.workers import Workers

_LOCAL_SECONDS, _REMOTE_SECONDS = 0.005, 0.04  # a shorter chunk is not worth its two messages


class Scatter:
    def __init__(self, workers: Workers) -> None:
        self._workers, self._parcel = workers, Parcel(None)

    def __call__(self, calls: Calls, function: Function, draw: Draw) -> list[Timed]:
        workers, n = self._workers, trials_in(draw)
        if self._parcel.thing != function:
            self._parcel = Parcel(function)
        seconds = n * calls.pace.row_seconds
        ready = workers.ready(self._parcel, seconds, partial(self._submit, None, True))
        workers.busy_seconds += min(seconds, calls.pace.rows * calls.pace.row_seconds)
        worth = seconds // (_REMOTE_SECONDS if workers.remote else _LOCAL_SECONDS)
        takers = int(min(ready + (not workers.remote), worth))
        if takers < 2:
            return []
        rows = min(whole_lanes(n / takers), calls.pace.rows)
        chunks = [chunk(draw, start, rows) for start in range(0, n - 1, rows)[:takers]]
        own = [] if workers.remote else chunks[:1]
        futures = [self._submit(each, self._parcel.is_small) for each in chunks[len(own) :]]
        try:
            sent = time.monotonic()
            done = [timed(function, each) for each in own]
            while len(done) < len(chunks):
                place = len(done) - len(own)
                late = workers.is_late(sent, rows * calls.pace.row_seconds)
                if not (wait([futures[place]], POLL_SECONDS).done or late):
                    calls.check()
                elif workers.remote and not futures[place].done():
                    workers.give_up(futures[place])
                    futures[place], sent = self._submit(chunks[len(done)], True), time.monotonic()
                elif reply := workers.result(
                    futures[place], partial(timed, function, chunks[len(done)])
                ):
                    done.append(reply)
                else:
                    futures[place] = self._submit(chunks[len(done)], True)
            return done
        finally:
            workers.abandon(futures)

    def _submit(self, draw: Draw | None, with_function: bool) -> Future[Any]:
        packed = self._parcel.packed if with_function else None
        return self._workers.submit(tasks.evaluate, self._parcel.name, packed, draw)
