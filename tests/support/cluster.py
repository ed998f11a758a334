"""A real Dask scheduler and workers, on loopback, that see none of the test's files."""

import contextlib
import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from distributed import Client

LOCAL = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


class Cluster:
    def __init__(self, folder):
        self.folder, self.workers = Path(folder), []
        self.scheduler = self._start("scheduler", "--port", "0", "--scheduler-file", "s.json")

    def _start(self, role, *words):
        line = [sys.executable, "-m", f"distributed.cli.dask_{role}", *words, *LOCAL]
        return subprocess.Popen(line, cwd=self.folder, stderr=subprocess.DEVNULL)

    @property
    def address(self):
        for _ in range(600):
            with contextlib.suppress(OSError, ValueError):
                return json.loads((self.folder / "s.json").read_text())["address"]
            time.sleep(0.1)
        raise TimeoutError("the scheduler did not start")

    def add_workers(self, count, *words):
        for _ in range(count):
            worker = self._start("worker", self.address, "--nthreads", "1", "--no-nanny", *words)
            self.workers.append(worker)
        with Client(self.address) as client:
            client.wait_for_workers(sum(worker.poll() is None for worker in self.workers), 60)


@contextlib.contextmanager
def cluster():
    with tempfile.TemporaryDirectory() as folder:
        running = Cluster(folder)
        try:
            running.add_workers(2)
            yield running
        finally:
            for process in (*running.workers, running.scheduler):
                process.kill()
                process.wait()
