"""Listeners that let the real generators draw, and put them back afterwards."""

import contextlib
import random
import sys
from collections.abc import Callable, Iterator, Sequence
from hashlib import blake2b
from types import FrameType
from typing import Any

import numpy as np

from issim.errors.locating import is_users
from issim.own.draws.catching import Catching
from issim.own.draws.holders import Holder
from issim.own.draws.laws import Law
from issim.own.draws.listening import Listener, Save, Thunk, intercepted, users_line

Line = tuple[str, int]

_GO_BETWEENS = ("random", "secrets")
_DRAWING = ("random", "getrandbits", "urandom", "getrandom")


class Observer(Listener):
    """Notes each draw's line, and a digest of its values."""

    def __init__(self) -> None:
        super().__init__()
        self.drawn: list[tuple[Line, bytes]] = []

    def draw(self, law: Callable[[], Law], real: Thunk, save: Save) -> Any:
        self.keep(save)
        values = real()
        self.drawn.append((users_line(), blake2b(as_array(values).tobytes()).digest()))
        return values


def as_array(values: Any) -> Any:
    """Of a tensor too."""
    return values.detach().cpu().numpy() if hasattr(values, "detach") else np.asarray(values)


def fresh_draw(function: Thunk, held: Sequence[Holder]) -> Line | None:
    """Where it draws other values in each call. From a fixed seed it may draw constants."""
    by = Observer()
    with Catching(by, held), beyond_reach() as (lines, seeded):
        intercepted(function)
        first, by.drawn = by.drawn, []
        intercepted(function)
    fresh = [one[0] for one, other in zip(first, by.drawn, strict=False) if one != other]
    return next(iter(fresh + lines * (not seeded)), None)


@contextlib.contextmanager
def beyond_reach() -> Iterator[tuple[list[Line], list[Line]]]:
    """The user's lines that draw from Python's generators or the system's, and that seed one."""
    drawn, seeded = list[Line](), list[Line]()

    def note(frame: FrameType, event: str, called: Any) -> None:
        if event != "c_call" or (name := called.__name__) not in (*_DRAWING, "seed"):
            return
        if not isinstance(called.__self__, random.Random) and "random" not in name[1:]:
            return
        # numpy takes a seed so, from compiled code that has no frame.
        if frame.f_code is random.SystemRandom.getrandbits.__code__ and not _between(frame.f_back):
            return
        while frame.f_back and _between(frame):
            frame = frame.f_back
        if name == "seed" or is_users(frame.f_code.co_filename):
            (seeded if name == "seed" else drawn).append((frame.f_code.co_filename, frame.f_lineno))

    if idle := sys.getprofile() is None:  # another profiler could not be put back
        sys.setprofile(note)
    try:
        yield drawn, seeded
    finally:
        if idle:
            sys.setprofile(None)


def _between(frame: FrameType | None) -> bool:
    return bool(frame and frame.f_globals.get("__name__") in _GO_BETWEENS)
