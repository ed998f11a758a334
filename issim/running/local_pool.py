"""The local worker pool: loky's processes, which are fresh interpreters and never forks.

They do not import the user's script again, so it needs no `__main__` guard.
"""

import contextlib
import ctypes
import multiprocessing.resource_tracker
import os
import signal
import sys
import threading
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Future, ThreadPoolExecutor
from multiprocessing.connection import Connection
from typing import Any

import loky.backend.resource_tracker

_PR_SET_PDEATHSIG = 1
_SAFE_PATH = {"PYTHONSAFEPATH": "1"}  # a user's signal.py must not stand in for Python's
_WORKER_ENVIRONMENT = {
    **dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1"),
    "VECLIB_MAXIMUM_THREADS": "1",  # Apple's
    "LOKY_MAX_MEMORY_LEAK_SIZE": "1e18",  # loky would take a large sampler for a leak
    **_SAFE_PATH,
}
# After a kill, loky's tracker removes the pool's semaphores, which deserves no warning.
_TRACKER_ENVIRONMENT = {"PYTHONWARNINGS": "ignore:::loky.backend.resource_tracker", **_SAFE_PATH}


class LocalPool:
    """Its futures must not be cancelled: loky fails to close over a cancelled one."""

    def __init__(self, size: int) -> None:
        self.size = size
        # Ctrl-C cannot cut a start in two there. It lives on, since Linux ends workers with it.
        self._parent = ThreadPoolExecutor(1)
        try:
            self._parent.submit(self._start).result()
        except BaseException:
            self._parent.shutdown()
            raise

    def submit(self, function: Callable[..., Any], /, *arguments: Any) -> Future[Any]:
        future = Future[Any]()
        try:
            future = self._executor.submit(function, *arguments)
        except BrokenExecutor as failure:
            future.set_exception(failure)
        return future

    def close(self) -> None:
        self._executor.shutdown(kill_workers=True)
        self._lifeline.close()
        self._parent.shutdown()

    def _start(self) -> None:
        _start_trackers()
        # The workers inherit this thread's mask, so they are deaf to Ctrl-C even as they start.
        if hasattr(signal, "pthread_sigmask"):
            signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
        theirs, self._lifeline = multiprocessing.Pipe(duplex=False)
        self._executor = loky.ProcessPoolExecutor(
            self.size, initializer=_prepare_worker, initargs=[theirs], env=_WORKER_ENVIRONMENT
        )
        self._executor.submit(int)  # the first task starts every process


def _start_trackers() -> None:
    """These two processes take no environment but this one's."""
    before = {name: os.environ[name] for name in _TRACKER_ENVIRONMENT if name in os.environ}
    os.environ.update(_TRACKER_ENVIRONMENT)
    try:
        if os.name == "posix":
            multiprocessing.resource_tracker.ensure_running()
        loky.backend.resource_tracker.ensure_running()
    finally:
        for name in _TRACKER_ENVIRONMENT:
            del os.environ[name]
        os.environ.update(before)


def _prepare_worker(lifeline: Connection) -> None:
    def end_with_parent() -> None:
        with contextlib.suppress(OSError):  # as Windows says so
            lifeline.poll(None)  # it closes however the parent ends
        os._exit(0)

    threading.Thread(target=end_with_parent, daemon=True).start()
    if sys.platform == "linux":  # that thread cannot run while a hung call holds Python's lock
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if hasattr(os, "setsid"):
        os.setsid()  # on a busy machine, Linux shares the cores among sessions
    os.dup2(2, 1)  # what a plugin prints must not mix with the results
    sys.stdout = sys.stderr
