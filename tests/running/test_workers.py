"""The local pool as a user meets it: from a script with no `__main__` guard."""

import contextlib
import os
import signal
import subprocess
import sys
import time

import pytest

from issim.running.local_pool import LocalPool

SCRIPT = """
import multiprocessing, os, sys, time
import issim, threadpoolctl
from issim.running import local_pool, runner

runner.WORTH_STARTING_SECONDS = 0
parent = os.getpid()

def run(on_worker, **options):
    def margin(z):
        if os.getpid() != parent:
            on_worker()
        return 3 - z
    link = issim.custom({"z": issim.source("gaussian")}, margin=margin)
    options = {"trials": 10**13, "max_time": 50, "workers": 3} | options
    try:
        return issim.estimate(link, scheme="none", seed=1, **options)
    except issim.Interrupted:
        print("interrupted")

def hang():
    os.write(1, b"working\\n")
    time.sleep(100)
"""
WORKING = "run(hang, workers=2)"
LOCKED = """
import ctypes
def hang_with_the_lock():
    os.write(1, b"locked\\n")
    ctypes.PyDLL(None).sleep(100)
run(hang_with_the_lock, workers=2)
"""
STARTING = """
start = local_pool.LocalPool.__init__
def announced(*arguments):
    start(*arguments)
    time.sleep(0.1)  # Python is up, and imports
    print("starting", file=sys.stderr)
local_pool.LocalPool.__init__ = announced
run(int)
"""


@pytest.fixture
def start(tmp_path):
    """The pipes close only once every process that the script started has ended."""
    with contextlib.ExitStack() as stack:

        def started(code):
            (tmp_path / "script.py").write_text(SCRIPT + code)
            process = subprocess.Popen(
                [sys.executable, "-P", "script.py"],
                stdout=subprocess.PIPE,
                stderr=subprocess.PIPE,
                text=True,
                cwd=tmp_path,
                start_new_session=True,
            )
            stack.enter_context(process)
            stack.callback(end_group, process.pid)
            return process

        yield started


def end_group(group):
    with contextlib.suppress(ProcessLookupError):
        os.killpg(group, signal.SIGKILL)


@pytest.mark.parametrize(
    ("code", "word"), [(WORKING, "working"), (LOCKED, "locked"), (STARTING, "starting")]
)
@pytest.mark.parametrize("how", ["ctrl-c", "kill"])
def test_workers_end_with_their_parent_and_in_silence(start, code, word, how):
    process = start(code)
    assert process.stderr.readline() == f"{word}\n"
    if how == "kill":
        process.kill()
    else:
        os.killpg(process.pid, signal.SIGINT)  # as a terminal does
    assert process.communicate(timeout=20) == ("" if how == "kill" else "interrupted\n", "")


def test_what_a_worker_finds_around_it(start, tmp_path, monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "2")
    (tmp_path / "signal.py").write_text("raise SystemExit('the signal.py of the user')")
    process = start("""
os.register_at_fork(before=lambda: print("forked"))
def report():
    print("threads", {each["num_threads"] for each in threadpoolctl.threadpool_info()})
    time.sleep(100)
before = dict(os.environ)
run(report, workers=2)
assert os.environ == before
""")
    assert process.stderr.readline() == "threads {1}\n"
    process.send_signal(signal.SIGINT)
    assert process.communicate(timeout=20) == ("interrupted\n", "")


@pytest.mark.thorough
def test_a_hung_worker_s_task_is_done_by_the_caller(start):
    process = start("""
issim.running.workers._LEAST_LATE_SECONDS = 0.5
options = {"trials": 10**9, "max_time": float("inf")}
print(run(hang, workers=2, **options).value == run(int, workers=1, **options).value)
""")
    out, err = process.communicate(timeout=90)
    assert (out, "a worker does not answer" in err) == ("True\n", True)


def test_a_daemon_process_goes_on_alone(start):
    process = start("""
multiprocessing.current_process().daemon = True
print(run(int, trials=10**7).value == run(int, trials=10**7, workers=1).value)
""")
    out, err = process.communicate(timeout=50)
    assert (out, "the workers cannot start" in err) == ("True\n", True)


def test_closing_waits_for_no_task():
    pool = LocalPool(1)
    worker = pool.submit(os.getpid).result(timeout=50)
    for _ in range(9):
        pool.submit(time.sleep, 20)
    started = time.monotonic()
    pool.close()
    assert time.monotonic() - started < 5
    with pytest.raises(ProcessLookupError):
        os.kill(worker, 0)


def test_a_short_run_does_not_import_loky():
    code = (
        "import sys, issim, issim.cli; issim.estimate(issim.system('awgn', ebn0=3), trials=9);"
        "print('loky' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], timeout=50) == b"False\n"
