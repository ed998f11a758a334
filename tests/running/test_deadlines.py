"""--max-time and Ctrl-C inside long calls. The bounds are loose: the work would take minutes."""

import math
import os
import signal
import threading
import time
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

import issim
from issim.errors import OutOfTime
from issim.kernels import clock
from issim.running import workers
from support.checks import thorough


def quasi_cyclic(folder, size):
    shifts = np.random.default_rng(1).integers(size, size=(3, 6))
    np.savetxt(path := folder / "h.qc", shifts, "%d", header=f"6 3 {size}", comments="")
    return str(path)


def endless_decoder(folder):
    decoder = {"decoder": "sum-product", "iterations": 10_000}
    return issim.system("ldpc", matrix=quasi_cyclic(folder, 2000), ebn0=0, **decoder)


def long_code(folder):
    return issim.system("ldpc", matrix=quasi_cyclic(folder, 4000), ebn0=4)


def long_receiver(_):
    return issim.system("rls-diversity", symbol=256, branches=16, snr=30)


def long_repetition(_):
    code = issim.code("repetition", n=65535)
    return issim.system("link", code=code, modulation="256qam", channel="rayleigh", ebn0=30)


@pytest.mark.parametrize(
    "build", [endless_decoder, *map(thorough, [long_code, long_receiver, long_repetition])]
)
def test_time_runs_out_inside_a_long_call(tmp_path, build):
    result = issim.estimate(build(tmp_path), max_time=0.2, seed=1, workers=1)
    assert (result.stopped, result.verdict) == ("time", "unreliable")
    assert result.seconds < 5
    assert "Raise --max-time" in result.warnings[-1]


def test_ctrl_c_stops_a_decoder(tmp_path):
    link, threads = endless_decoder(tmp_path), threading.active_count()
    noise = issim.sample_sources(link.sources, np.random.default_rng(1), 160)
    ctrl_c = threading.Timer(0.3, os.kill, [os.getpid(), signal.SIGINT])
    started = time.monotonic()
    ctrl_c.start()
    with pytest.raises(KeyboardInterrupt):
        link.errors(noise)
    ctrl_c.join()
    assert time.monotonic() - started < 5
    assert threading.active_count() <= threads


def test_a_plugin_s_loop_is_abandoned_at_its_checkpoint():
    class Endless(issim.Plugin):
        def objection(self, system):
            return None

        def design(self, system, pilot, start):
            while True:
                issim.checkpoint()

    result = issim.estimate(issim.system("awgn", ebn0=6), scheme=Endless(), max_time=0.01, seed=1)
    assert (result.value, result.bound, result.verdict) == (1, "upper", "unreliable")


def test_the_clock_holds_only_within_its_block(rng):
    with clock.allowing(-1):
        with pytest.raises(OutOfTime):
            issim.kernels.normals(rng, (1,))
        with clock.allowing(math.inf):
            issim.checkpoint()
    issim.checkpoint()


class Losing(ThreadPoolExecutor):
    """Some of its spans never come back."""

    def __init__(self, lost):
        super().__init__(2)
        self.lost, self.spans = lost, 0

    def submit(self, function, *arguments):
        self.spans += (is_span := function.__name__ == "tally_span")
        lost = is_span and self.spans in self.lost
        return Future() if lost else super().submit(function, *arguments)


def test_a_task_that_hangs_on_a_cluster_is_sent_again(monkeypatch):
    monkeypatch.setattr(workers, "_LEAST_LATE_SECONDS", 0.2)
    link, options = issim.system("awgn", ebn0=6), {"scheme": "none", "trials": 10**6, "seed": 1}
    with Losing({2}) as pool:
        spread = issim.estimate(link, executor=pool, **options)
    assert replace(spread, seconds=0) == replace(issim.estimate(link, **options), seconds=0)


def test_a_cluster_that_never_answers_keeps_to_the_time():
    with Losing(range(10**6)) as pool:
        result = issim.estimate(issim.system("awgn", ebn0=6), executor=pool, max_time=0.1, seed=1)
    assert (result.stopped, result.verdict, result.seconds < 5) == ("time", "unreliable", True)
