"""A slow function, mostly on a clock that only the function moves."""

import os
import re
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import ClassVar

import numpy as np
import pytest

import issim
from issim.engine.campaign import Campaign
from issim.engine.options import Options
from issim.engine.point import DEFAULT_ESTIMATOR
from issim.engine.sweeps import plan_points
from issim.running import runner
from issim.running.local_pool import LocalPool
from support.checks import assert_gives, q

SOURCES = {"z": issim.source("gaussian", size=3)}
TAPS = np.array([0.6, 0.64, 0.48])  # of length 1
ONCE = {"seed": 1, "workers": 1}
FOREVER = 1e9


class Clock:
    """Its state is not in any link, whose pickle names the work in a results file."""

    now, row_seconds, call_seconds, interrupt_at = 0.0, 0.0, 0.0, np.inf
    calls: ClassVar[list] = []  # the rows and the thread of each

    @classmethod
    def rows(cls):
        return sum(rows for rows, _ in cls.calls)


def spend(rows):
    Clock.calls.append((rows, threading.get_ident()))
    Clock.now += Clock.row_seconds * rows + Clock.call_seconds
    if Clock.now > Clock.interrupt_at:
        Clock.interrupt_at = np.inf
        raise KeyboardInterrupt


@pytest.fixture
def slow(monkeypatch):
    """Makes a link with a rate of Q(level)."""
    for name in ("monotonic", "perf_counter"):
        monkeypatch.setattr(time, name, lambda: Clock.now)
    monkeypatch.setattr(np, "spend", spend, raising=False)  # a name that pickles do not follow

    def made(row_seconds, level=4, role="margin"):
        def decide(z):
            np.spend(len(z))
            return level - z @ TAPS if role == "margin" else z @ TAPS > level

        Clock.now, Clock.calls, Clock.interrupt_at = 0.0, [], np.inf
        Clock.row_seconds, Clock.call_seconds = row_seconds, 1e-6
        return issim.custom(SOURCES, **{role: decide})

    return made


def digits(result):
    return replace(result, seconds=0)


def advised(result):
    return float(re.search(r"Raise --max-time to about (\d+)\.", result.warnings[-1])[1])


def test_calls_are_short_progress_moves_and_no_digit_changes(slow):
    fast = issim.estimate(slow(0), **ONCE)
    assert max(Clock.calls)[0] > 1000
    link, ticks, options = slow(1e-2), [], Options.given(max_time=FOREVER, **ONCE)
    points = plan_points(link, {}, "auto", DEFAULT_ESTIMATOR, options)
    with Campaign(options, lambda *tick: ticks.append((Clock.now, *tick[:2]))) as campaign:
        (result,) = campaign.run(points)
    assert max(Clock.calls)[0] <= 25
    assert digits(result) == digits(fast)
    assert_gives(result, q(4))
    moves = [tick[0] for tick, last in zip(ticks[1:], ticks, strict=False) if tick[1:] != last[1:]]
    assert np.diff([*moves, Clock.now]).max() < 1
    assert {"tuning", "auditing", "estimating"} <= {tick[1] for tick in ticks}


@pytest.mark.parametrize("from_the_start", [True, False])
def test_a_function_that_is_slow_for_any_number_of_trials_is_not_cut_to_bits(slow, from_the_start):
    link = slow(1e-6, level=2)
    _ = from_the_start or link.sources
    Clock.call_seconds = 0.5
    issim.estimate(link, scheme="none", trials=3 * 10**6, max_time=FOREVER, **ONCE)
    assert len(Clock.calls) < 100


def test_runs_that_time_cut_short_are_honest_and_add_up_to_one_whole_run(slow, tmp_path):
    whole = issim.estimate(slow(1e-3), max_time=FOREVER, **ONCE)
    needed, given, results = Clock.rows(), 0, []
    while len(results) < 9 and (not results or results[-1].stopped == "time"):
        limit = whole.seconds * (0.2 if results else 0.001)
        results.append(issim.estimate(slow(1e-3), max_time=limit, out=tmp_path / "r", **ONCE))
        given += Clock.rows()
        assert results[-1].seconds < limit + 0.3
    first, *partial, last = results
    assert digits(last) == digits(whole)
    assert given < 1.02 * needed
    assert os.listdir(tmp_path) == ["r"]
    assert digits(issim.load(tmp_path / "r", superseded=True)[0]) == digits(first)

    assert (first.value, first.bound, first.verdict) == (1, "upper", "unreliable")
    assert whole.seconds < advised(first) < 1e7 * 1e-3  # the dearest links take 10 million trials
    assert any(0.5 < each.value / q(4) < 2 for each in partial)
    for each in partial:
        assert each.verdict == "unreliable" or (each.details["effective_islands"] >= 25)
        assert each.verdict != "ok"
        assert each.interval[0] <= q(4) <= each.interval[1]


@pytest.mark.parametrize(
    ("level", "options", "part"),
    [(4, {}, 0.97), (2.5, {"scheme": "none"}, 0.05), (2.5, {"scheme": "none"}, 0.6)],
)
def test_the_time_that_is_advised_is_enough(slow, level, options, part):
    def run(max_time):
        return issim.estimate(slow(1e-3, level), max_time=max_time, **options, **ONCE)

    whole = run(FOREVER)
    cut = run(part * whole.seconds)
    assert (cut.stopped, cut.verdict) == ("time", "caution")
    assert cut.interval[0] < q(level) < cut.interval[1]
    assert advised(cut) < 3 * whole.seconds
    assert digits(run(advised(cut))) == digits(whole)


@pytest.mark.parametrize("estimator", ["subset", "tail-extrapolation"])
def test_other_estimators_give_a_record_too(slow, estimator):
    result = issim.estimate(slow(1e-2), estimator=estimator, max_time=3, **ONCE)
    assert (result.verdict, result.bound, result.seconds < 3.3) == ("unreliable", "upper", True)
    assert advised(result) > 3


@pytest.mark.thorough
def test_time_can_run_out_before_the_first_reported_island(slow):
    link, ticks = slow(1e-3), []
    options = Options.given(max_time=FOREVER, precision=0.3, **ONCE)
    with Campaign(options, lambda stage, *_: ticks.append((stage, Clock.now))) as campaign:
        list(campaign.run(plan_points(link, {}, "auto", "subset", options)))
    begun = next(now for stage, now in ticks if stage == "splitting")
    cut = issim.estimate(slow(1e-3), estimator="subset", precision=0.3, max_time=begun, **ONCE)
    assert (cut.stopped, cut.verdict, cut.evaluations) == ("time", "caution", 0)
    assert cut.interval[0] < q(4) < cut.interval[1]


@pytest.mark.parametrize("role", ["margin", "errors"])
def test_part_of_a_batch_counts(slow, role):
    options = {"scheme": "none", "trials": 10**6, **ONCE}
    timed = issim.estimate(slow(1e-3, 1, role), max_time=5, **options)
    link = slow(1e-3, 1, role)
    Clock.interrupt_at = 5
    with pytest.raises(issim.Interrupted) as caught:
        issim.estimate(link, **options)
    for result in (timed, *caught.value.results):
        assert 4500 < result.trials < 5500
        assert result.verdict == "caution"
        assert result.interval[0] < q(1) < result.interval[1]
    assert caught.value.results


def test_the_values_of_a_recheck_are_not_taken_for_a_batch(slow):
    link = slow(1e-3, 1, "errors")
    Clock.interrupt_at = 10.9  # after the batch, while its errors are tried again
    with pytest.raises(issim.Interrupted) as caught:
        issim.estimate(link, scheme="none", trials=10_000, **ONCE)
    assert all(result.value < 2 * q(1) for result in caught.value.results)


def test_ctrl_c_in_tuning_loses_nothing_and_another_link_gains_nothing(slow, tmp_path):
    def new_rows(level):
        link = slow(1e-3, level)
        Clock.interrupt_at = 5
        with pytest.raises(issim.Interrupted):
            issim.estimate(link, out=tmp_path / "r", **ONCE)
        return issim.estimate(slow(1e-3, level), out=tmp_path / "r", max_time=1, **ONCE)

    for level in (4, 5):
        assert 5000 < new_rows(level).tuning_evaluations < 6200


def test_a_damaged_file_of_calls_only_costs_time(slow, tmp_path):
    (tmp_path / "r.calls").write_text("something else, of some length" * 9)
    with pytest.warns(RuntimeWarning, match="cannot be kept"):
        issim.estimate(slow(1e-3), out=tmp_path / "r", max_time=1, **ONCE)
    assert (tmp_path / "r.calls").read_text().startswith("something")


def test_a_pool_shares_tuning_islands_and_draws(slow, monkeypatch):
    alone = issim.estimate(slow(1e-2), max_time=FOREVER, **ONCE)
    needed, link = Clock.rows(), slow(1e-2)
    monkeypatch.setattr(runner, "_SLICE_SECONDS", 30)  # each island then takes a few
    with ThreadPoolExecutor(3) as pool:
        shared = issim.estimate(link, max_time=FOREVER, executor=pool, seed=1)
    assert digits(shared) == digits(alone)
    assert Clock.rows() == needed
    assert sum(rows for rows, by in Clock.calls if by == threading.get_ident()) < 0.03 * needed


def test_a_local_worker_shares_a_single_batch(monkeypatch, tmp_path):
    def margin(z):
        time.sleep(2e-4 * len(z))
        with open(tmp_path / str(os.getpid()), "ab") as file:
            file.write(bytes(len(z)))
        return 2 - z @ TAPS

    def waiting(self, *task):
        future = submit(self, *task)
        _ = task[-1] is None and future.exception()  # until the worker has started
        return future

    submit = LocalPool.submit
    monkeypatch.setattr(LocalPool, "submit", waiting)
    link = issim.custom(SOURCES, margin=margin)
    result = issim.estimate(link, scheme="none", trials=6000, workers=2, seed=1)
    assert [file.stat().st_size > 2000 for file in tmp_path.iterdir()] == [True, True]
    plain = issim.custom(SOURCES, margin=lambda z: 2 - z @ TAPS)
    assert digits(result) == digits(issim.estimate(plain, scheme="none", trials=6000, **ONCE))
