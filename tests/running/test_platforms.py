"""What other systems lack, taken away here."""

import errno
import fcntl
import subprocess
import sys

import loky
import portalocker
import pytest

import issim
from issim.engine.options import Options

WITHOUT_POSIX = """
import os, signal, sys
import loky.backend.resource_tracker, portalocker, psutil  # these choose for themselves
del os.pwrite, os.setsid, os.sched_getaffinity, signal.pthread_sigmask
sys.modules.update(fcntl=None, resource=None, pwd=None, termios=None)
import issim
for _ in range(2):
    print(issim.estimate(issim.system("awgn", ebn0=12), out="run.jsonl").to_json())
"""


@pytest.mark.thorough
def test_issim_itself_needs_no_posix_module(tmp_path):
    line = [sys.executable, "-c", WITHOUT_POSIX]
    run = subprocess.run(line, cwd=tmp_path, capture_output=True, check=True)
    first, again = run.stdout.splitlines()
    assert first == again


def test_a_file_system_with_no_locks(tmp_path, monkeypatch):
    def flock(*_):
        raise OSError(errno.ENOSYS, "Function not implemented")

    monkeypatch.setattr(fcntl, "flock", flock)
    monkeypatch.setattr(portalocker.portalocker, "LOCKER", flock)
    with pytest.warns(RuntimeWarning, match="no locks"):
        result = issim.estimate(issim.system("awgn", ebn0=12), out=tmp_path / "run.jsonl")
    assert issim.load(tmp_path / "run.jsonl")[0].value == result.value


@pytest.mark.parametrize(("workers", "started"), [(None, [2]), (8, [7])])
def test_a_containers_quota_limits_the_usual_workers(workers, started, monkeypatch):
    def pool(size):
        sizes.append(size)
        raise issim.PluginError("none")

    sizes = []
    monkeypatch.setattr(Options, "processes", 8)
    monkeypatch.setattr(loky, "cpu_count", lambda: 3)
    monkeypatch.setattr("issim.running.workers._local_pool", pool)
    link = issim.system("awgn", ebn0=12)
    with pytest.warns(RuntimeWarning, match="one core"):
        issim.estimate(link, scheme="none", trials=10**12, max_time=1, workers=workers)
    assert sizes == started
