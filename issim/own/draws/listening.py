"""Who is asked when a user's code draws, and where in that code it does so."""

import itertools
import sys
from abc import ABC, abstractmethod
from collections.abc import Callable
from contextvars import ContextVar
from types import CodeType, FrameType
from typing import Any, NoReturn

from issim.errors.locating import is_users
from issim.own.draws.laws import Law

Thunk = Callable[[], Any]
Save = Callable[[], tuple[object, Thunk]]
"""Gives a generator, and what puts its present state back."""

_MOST_POSITIONS = 4096
_positions: dict[tuple[int, int], tuple[CodeType, str]] = {}


class Refused(BaseException):
    """It passes the `except Exception` of the code that draws."""


class Listener(ABC):
    """`real` does what the code asked for, with the generator that `save` notes."""

    def __init__(self) -> None:
        self._kept: dict[int, tuple[object, Thunk]] = {}

    @abstractmethod
    def draw(self, law: Callable[[], Law], real: Thunk, save: Save) -> Any: ...

    def seed(self, real: Thunk, save: Save) -> None:
        self.keep(save)
        real()

    def keep(self, save: Save) -> None:
        """`restore` puts a generator back as it was when first met."""
        saved = save()
        self._kept.setdefault(id(saved[0]), saved)

    def restore(self) -> None:
        while self._kept:
            self._kept.popitem()[1][1]()

    def refuse(self, what: str) -> NoReturn:
        file, line = users_line()
        raise Refused(f"the draw at {file}, line {line}, {what}")


listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


def intercepted(function: Callable[..., Any], /, *arguments: Any, **named: Any) -> Any:
    """A draw's site is the stack between this and it."""
    return function(*arguments, **named)


_INTERCEPTED = intercepted.__code__


def site() -> tuple[str, ...]:
    """The same for each draw from one place, in any call and any process."""
    frame: FrameType | None = sys._getframe(4)  # the nearer ones are always issim's
    found = []
    while frame and (code := frame.f_code) is not _INTERCEPTED:
        if not (known := _positions.get(key := (id(code), frame.f_lasti))):
            if len(_positions) > _MOST_POSITIONS:
                _positions.clear()
            # Not the instruction's number: Python specialises a call into another instruction.
            position = next(itertools.islice(code.co_positions(), frame.f_lasti // 2, None))
            known = _positions[key] = code, "" if _is_ours(frame) else f"{code.co_name} {position}"
        if known[1]:
            found.append(known[1])
        frame = frame.f_back
    return tuple(found)


def _is_ours(frame: FrameType) -> bool:
    return str(frame.f_globals.get("__name__")).startswith("issim.")


def users_lines() -> list[tuple[str, int]]:
    """Those that led here, innermost first; or a library's, if the code is all installed."""
    frame: FrameType | None = sys._getframe(1)
    lines = []
    while frame and frame.f_code is not _INTERCEPTED:
        if not _is_ours(frame):
            lines.append((frame.f_code.co_filename, frame.f_lineno))
        frame = frame.f_back
    return [each for each in lines if is_users(each[0])] or lines[-1:] or [("your function", 0)]


def users_line() -> tuple[str, int]:
    return users_lines()[0]
