"""Which of the user's files a piece of code reads."""

import contextlib
import os
import sys
from collections.abc import Iterator
from contextvars import ContextVar
from functools import cache
from typing import Any

from issim.own.faults import is_users

_opened: ContextVar[set[str] | None] = ContextVar("opened", default=None)


@contextlib.contextmanager
def files_read() -> Iterator[set[str]]:
    """Collects the users' files that are opened meanwhile, by whatever plugin or script."""
    _listen()
    names: set[str] = set()
    token = _opened.set(names)
    try:
        yield names
    finally:
        _opened.reset(token)
        kept = {name for name in names if os.path.isfile(name) and is_users(os.path.abspath(name))}
        names.clear()
        names |= {os.path.normpath(name) for name in kept}


@cache
def _listen() -> None:
    def hook(event: str, arguments: tuple[Any, ...]) -> None:
        if event != "open" or (names := _opened.get()) is None or isinstance(arguments[0], int):
            return
        name = os.fsdecode(arguments[0])
        if not arguments[2] & (os.O_WRONLY | os.O_RDWR) and not _is_incidental(name):
            names.add(name)

    sys.addaudithook(hook)


def _is_incidental(name: str) -> bool:
    """Modules are found through their own list, since Python may read them from its cache."""
    importing = sys._getframe(2).f_code.co_filename.startswith("<frozen importlib")
    metadata = ".egg-info" in name or ".dist-info" in name
    return importing or metadata or name.startswith(("/proc/", "/sys/", "/dev/"))
