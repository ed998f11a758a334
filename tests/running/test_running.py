import os
import signal
import threading
import time
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

import issim
from issim.engine.campaign import Campaign
from issim.engine.options import Options
from issim.engine.sweeps import plan_points
from issim.running import runner
from issim.running.local_pool import LocalPool
from issim.running.streams import Stream
from support.checks import assert_gives, q
from support.toys import Tampered, Toy

LINK = issim.system("awgn", ebn0=8, modulation="16qam")


def digits(result):
    return replace(result, seconds=0)


@pytest.fixture
def delegated(monkeypatch):
    """Starts workers at once, waits for them, and lists the spans that they finish."""
    monkeypatch.setattr(runner, "WORTH_STARTING_SECONDS", 0)
    submit, spans = LocalPool.submit, []

    def watched(self, function, *arguments):
        future = submit(self, function, *arguments)
        if arguments[-3] == (0, 0):
            future.exception()
        else:
            future.add_done_callback(lambda f: f.cancelled() or f.exception() or spans.append(f))
        return future

    monkeypatch.setattr(LocalPool, "submit", watched)
    return spans


@pytest.mark.parametrize("scheme", ["none", "lu-yao"])
@pytest.mark.parametrize("length", [{"trials": 30_000_001}, {"precision": 0.0007}])
def test_workers_do_not_change_a_digit(delegated, scheme, length):
    one, two, three = (
        issim.estimate(LINK, scheme=scheme, seed=5, workers=n, **length) for n in (1, 2, 3)
    )
    assert delegated
    assert digits(one) == digits(two) == digits(three)


def test_workers_do_not_change_a_breakdown(delegated):
    link, scheme = issim.system("tcm", esn0=10), issim.scheme("error-event", max_distance=6)
    one, two = (
        issim.estimate(link, scheme=scheme, trials=50_000, seed=1, workers=n) for n in (1, 2)
    )
    assert delegated
    assert digits(one) == digits(two)


def test_a_lambda_runs_on_workers(delegated):
    result = issim.estimate(Toy(lambda z: z > 2), scheme="none", trials=10**8, seed=1, workers=2)
    assert delegated
    assert_gives(result, q(2))


def test_a_worker_that_dies_costs_time_and_no_digit(delegated):
    parent = os.getpid()
    system = Toy(lambda z: z > 2 if os.getpid() == parent else os._exit(1))
    options = {"scheme": "none", "trials": 10**8, "seed": 1}
    with pytest.warns(RuntimeWarning, match="worker failed"):
        result = issim.estimate(system, workers=2, **options)
    assert digits(result) == digits(issim.estimate(system, workers=1, **options))


@pytest.mark.thorough
def test_what_cannot_be_pickled_runs_on_one_core(delegated):
    lock = threading.Lock()
    with pytest.warns(RuntimeWarning, match="cannot be pickled"):
        result = issim.estimate(
            Toy(lambda z: z > 2 + lock.locked()), trials=10**7, seed=1, workers=2
        )
    assert_gives(result, q(2))


def test_a_point_does_not_depend_on_its_sweep():
    swept = issim.sweep("awgn", {"ebn0": [4, 8], "modulation": "16qam"}, seed=3)
    assert digits(swept[1]) == digits(issim.estimate(LINK, seed=3))
    assert swept[1].value != issim.estimate(LINK, seed=4).value


def test_a_fresh_seed_is_recorded_and_repeats_the_run():
    first = issim.estimate(LINK)
    assert digits(issim.estimate(LINK, seed=first.seed)) == digits(first)
    assert issim.estimate(LINK).seed != first.seed


def test_streams_differ_by_every_part_of_their_name():
    root = Stream.root(1, "a")
    streams = [root, Stream.root(2, "a"), Stream.root(1, "b"), root.child("x"), root.child("y")]
    assert len({s.generator(batch).random() for s in streams for batch in range(3)}) == 15
    assert root.generator(0).spawn(2)[1].random() == root.generator(0).spawn(2)[1].random()


@pytest.mark.parametrize("trials", [1, 1165, 65536, 65537])
def test_trials_are_exact_and_skip_sizing(trials):
    result = issim.estimate(LINK, scheme="none", trials=trials, seed=1)
    assert (result.trials, result.stopped, result.tuning_evaluations) == (trials, "trials", 0)


@pytest.mark.parametrize("scheme", ["none", "auto"])
@pytest.mark.parametrize("precision", [0.3, 0.05, 0.002])
def test_the_precision_is_reached(scheme, precision):
    result = issim.estimate(LINK, scheme=scheme, precision=precision, seed=1)
    assert result.std_error <= precision * result.value
    assert (result.stopped, result.verdict) == ("precision", "ok")
    assert result.tuning_evaluations > 0


def test_the_reported_trials_are_fresh():
    sized = issim.estimate(LINK, seed=1)
    assert issim.estimate(LINK, trials=sized.trials, seed=1).value == sized.value


@pytest.mark.parametrize("max_time", [1e-9, 0.2])
def test_the_clock_stops_a_run_but_something_is_reported(max_time):
    result = issim.estimate(issim.system("awgn", ebn0=15), scheme="none", max_time=max_time)
    assert (result.stopped, result.verdict) == ("time", "caution")
    assert result.trials > 0


@pytest.mark.parametrize("stage", ["first draws", "auditing", "sizing"])
def test_ctrl_c_stops_a_stage_that_only_tunes(stage):
    pressed = []

    def progress(label, done, total):
        if label.startswith(stage) and not pressed:
            pressed.append(label)
            raise KeyboardInterrupt

    options = Options(seed=1, workers=1)
    points = plan_points("awgn", {"ebn0": 12}, "adaptive-mixture", "importance-sampling", options)
    with Campaign(options, progress) as campaign, pytest.raises(KeyboardInterrupt):
        next(campaign.run(points))


def test_ctrl_c_hands_over_what_is_known():
    calls = []

    def decide(z):
        calls.append(time.sleep(0.01))
        if len(calls) == 20:
            signal.raise_signal(signal.SIGINT)
        return z > 2

    with pytest.raises(issim.Interrupted) as caught:
        issim.estimate(Toy(decide), scheme="none", trials=10**12, workers=1, seed=1)
    (partial,) = caught.value.results
    assert (partial.stopped, partial.verdict) == ("interrupted", "caution")
    assert_gives(partial, q(2))


def test_memory_does_not_grow_with_the_trials():
    def peak(trials):
        tracemalloc.start()
        issim.estimate(LINK, trials=trials, workers=1, seed=1)
        try:
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    peak(10)
    assert peak(3 * 10**7) < 1.1 * peak(3 * 10**6)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda logs: logs * np.nan, "NaN or infinite"),
        (lambda logs: logs + np.inf, "NaN or infinite"),
        (lambda logs: logs[:-1], "shape"),
        (lambda logs: np.stack([logs, logs], axis=1), "shape"),
    ],
)
def test_a_bad_weight_names_its_scheme(change, words):
    with pytest.raises(issim.PluginError, match=f"scheme tampered.*{words}"):
        issim.estimate(LINK, scheme=Tampered(issim.scheme("lu-yao"), change))


@pytest.mark.parametrize(
    "decide",
    [
        lambda z: z * np.nan,
        lambda z: np.full(z.shape, -1, np.int32),
        lambda z: np.full(z.shape, 2),
        lambda z: (z > 0)[:-1],
        lambda z: True,
    ],
)
def test_bad_errors_name_their_system(decide):
    with pytest.raises(issim.PluginError, match="system toy"):
        issim.estimate(Toy(decide), scheme="none")


def test_a_nan_margin_names_its_system():
    class Broken(type(LINK)):
        name = "broken"

        def margins(self, draw):
            return super().margins(draw) * np.nan

    with pytest.raises(issim.PluginError, match=r"system broken.*margin"):
        issim.estimate(Broken(ebn0=3))
