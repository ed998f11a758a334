"""Calls a user's function in short chunks, so that work can stop between any two of them."""

import contextlib
import math
import time
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from dataclasses import dataclass, field
from hashlib import blake2b
from typing import Any

import numpy as np
from numpy.typing import NDArray

from issim.errors import OutOfTime
from issim.journal.tapes import Tape
from issim.model.protocols import Draw, rows_of, trials_in
from issim.own.pacing import Function, Pace, Timed, chunk, timed
from issim.stats.tally import Tally

Scatter = Callable[["Calls", Function, Draw], list[Timed]]
"""A draw's first few chunks, from as many workers; or none, if that would not pay."""

_TICK_SECONDS = 0.05  # shorter feeds idle workers sooner, and costs a fast function more
_REPLAYS = 8  # a time slice lasts at least so many times what it took to get back to its place
_MOST_TAPED_BYTES = 2**26  # in one try at a piece of work


@dataclass
class Calls:
    """Those of one piece of work, which depends only on its stream and the function's values.

    So with the `tape` of an earlier try it is soon back where that stopped, in any process.
    """

    pace: Pace
    seconds: float = math.inf  # from the start of the work, since a worker's clock may differ
    tape: Tape | None = None
    time_slice: float = math.inf  # seconds of new work, before a worker hands the tape back
    tick: Callable[[], None] | None = None
    scatter: Scatter | None = None

    new: Tape = field(default_factory=dict)
    rows: int = 0  # that the function was given
    replayed: int = 0  # that the tape stood in for
    salvaged: Tally = field(default_factory=Tally)  # from a batch that was cut short
    reached: tuple[str, float] | None = None  # an island's level, and the part of its way

    def __post_init__(self) -> None:
        self._started, self._next_tick = time.monotonic(), 0.0
        self._deadline = self._slice_ends = math.inf
        self._room, self._ended = _MOST_TAPED_BYTES, False
        self._unfinished: tuple[Draw, NDArray[Any]] | None = None

    @contextlib.contextmanager
    def active(self) -> Iterator[None]:
        """Once time is up, the rest of the block is skipped."""
        self._started = now = time.monotonic()
        self._deadline, self._next_tick = now + self.seconds, now + _TICK_SECONDS
        token = current.set(self)
        try:
            with contextlib.suppress(OutOfTime):
                yield
        finally:
            current.reset(token)

    def check(self) -> None:
        now = time.monotonic()
        if now > self._deadline or self._ended:
            raise OutOfTime
        if self.tick and now > self._next_tick:
            self.tick()
            self._next_tick = time.monotonic() + _TICK_SECONDS

    def values(self, function: Function, draw: Draw) -> NDArray[Any]:
        """Those on the tape, and then new ones."""
        n, key = trials_in(draw), b"" if self.tape is None else _digest(draw)
        known = self.tape.get(key) if self.tape else None
        if known is not None:
            self._unfinished, self.replayed = (draw, known), self.replayed + len(known)
        if known is None or not self._ended:
            self.check()
        while known is None or len(known) < n:
            if known is None:
                known, *more = self._next(function, draw)
            else:
                self.check()
                more = self._next(function, chunk(draw, len(known), n))
            # The function may use its array again, and the caller may change this one.
            known = np.concatenate([known, *more]) if more or key or len(known) < n else known
            self._unfinished = draw, known
            if key and self._room > 0:
                self.new[key] = known
                self._room -= known.nbytes * (len(known) == n)
        self._unfinished = None
        return known.copy() if key else known

    def salvage(self) -> int:
        """Ends the work. So many first trials of the draw that was cut short can still be had."""
        self._ended = True
        if not self._unfinished:
            return 0
        draw, known = self._unfinished
        self.tape = {_digest(rows_of(draw, np.arange(len(known)))): known}
        return len(known)

    def _next(self, function: Function, draw: Draw) -> list[NDArray[Any]]:
        now, pace = time.monotonic(), self.pace
        if not self.rows:
            self._slice_ends = now + max(self.time_slice, _REPLAYS * (now - self._started))
        elif now > self._slice_ends and self.tape is not None and self._room > 0:
            raise OutOfTime
        with unpaced():  # the function may itself use another link
            chunks = self.scatter(self, function, draw) if self.scatter and pace.is_slow else []
            whole = trials_in(draw) <= pace.rows
            chunks = chunks or [timed(function, draw if whole else chunk(draw, 0, pace.rows))]
        for values, seconds in chunks:
            pace.note(len(values), seconds)
            self.rows += len(values)
        return [values for values, _ in chunks]


current: ContextVar[Calls | None] = ContextVar("calls", default=None)


@contextlib.contextmanager
def unpaced() -> Iterator[None]:
    """For another link's calls, since the pace and the tape are one function's."""
    token = current.set(None)
    try:
        yield
    finally:
        current.reset(token)


def _digest(draw: Draw) -> bytes:
    digest = blake2b(digest_size=16)
    for values in draw.values():
        digest.update(values.tobytes())
    return digest.digest()
