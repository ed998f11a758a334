"""Lets the deadline and Ctrl-C stop any work. Every call of a kernel looks at the clock."""

import contextlib
import math
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextvars import ContextVar

import numpy as np
from numpy.typing import NDArray

from issim.errors import OutOfTime

OVERTIME_SECONDS = 1.0
"""Past --max-time. Work that ends within it is kept, and the rest is abandoned."""

_POLL_SECONDS = 0.05

_end: ContextVar[float] = ContextVar("end", default=math.inf)


def checkpoint() -> None:
    """Abandons the work if --max-time has run out. A long loop that calls no kernel calls this."""
    if time.monotonic() > _end.get():
        raise OutOfTime


@contextlib.contextmanager
def allowing(seconds: float) -> Iterator[None]:
    token = _end.set(time.monotonic() + seconds)
    try:
        yield
    finally:
        _end.reset(token)


def stoppably(work: Callable[[], object], stop: NDArray[np.int32]) -> None:
    """Runs a long kernel that watches `stop`. Only Python sees Ctrl-C, so this thread waits."""
    with ThreadPoolExecutor(1) as thread:
        try:
            running = thread.submit(work)
            while not wait([running], _POLL_SECONDS).done:
                checkpoint()
        finally:
            stop[0] = 1
    running.result()
