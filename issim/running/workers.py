"""Local worker processes.

multiprocessing would either fork, which is unsafe beside threads, or import the user's script
again, which needs a `__main__` guard. These are fresh interpreters that read calls from a pipe,
and end when it closes, even if their parent was killed.
"""

import contextlib
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

_ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")

# Standard output becomes the reply pipe, so what a plugin prints goes to standard error.
_SERVE = """
import os, pickle, sys
replies = os.fdopen(os.dup(1), "wb")
os.dup2(2, 1)
try:
    sys.path[:] = pickle.load(sys.stdin.buffer)
    while True:
        call = pickle.load(sys.stdin.buffer)
        try:
            function, arguments = pickle.loads(call)
            reply = True, function(*arguments)
        except Exception as failure:
            reply = False, repr(failure)
        pickle.dump(reply, replies)
        replies.flush()
except (EOFError, OSError, pickle.UnpicklingError):
    os._exit(0)
"""


class WorkerFailed(Exception):
    """A call raised in a worker, or the worker died."""


class LocalWorkers:
    """A thread for each process. Calls must be of importable functions."""

    def __init__(self, count: int) -> None:
        self.size = count
        self._threads = ThreadPoolExecutor(count, thread_name_prefix="issim")
        self._own = threading.local()
        self._processes: list[subprocess.Popen[bytes]] = []
        self._lock = threading.Lock()
        self._closed = False

    def submit(self, function: Callable[..., Any], /, *arguments: Any) -> Future[Any]:
        return self._threads.submit(self._call, pickle.dumps((function, arguments)))

    def close(self) -> None:
        with self._lock:
            self._closed = True
            for process in self._processes:
                process.kill()
        self._threads.shutdown(cancel_futures=True)
        for process in self._processes:
            with contextlib.suppress(OSError), process:  # closes its pipes and reaps it
                pass

    def _call(self, call: bytes) -> Any:
        try:
            process = getattr(self._own, "process", None) or self._start()
            assert process.stdin
            assert process.stdout
            pickle.dump(call, process.stdin)
            process.stdin.flush()
            succeeded, reply = pickle.load(process.stdout)
        except (EOFError, OSError, pickle.UnpicklingError):
            self._own.process = None
            raise WorkerFailed("its process ended") from None
        if not succeeded:
            raise WorkerFailed(reply)
        return reply

    def _start(self) -> subprocess.Popen[bytes]:
        with self._lock:
            if self._closed:
                raise EOFError
            process = subprocess.Popen(
                [sys.executable, "-P", "-c", _SERVE],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env={**os.environ, **_ONE_THREAD},
                start_new_session=True,  # Ctrl-C is for the parent to handle
            )
            self._processes.append(process)
        assert process.stdin
        pickle.dump(sys.path, process.stdin)
        self._own.process = process
        return process
