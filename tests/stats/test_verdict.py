import numpy as np
import pytest
from scipy.special import ndtri
from scipy.stats import binom

import issim
from issim.stats.tally import tally_batch
from issim.stats.verdict import Circumstances, assess
from support.checks import assert_gives, bpsk, q
from support.toys import Tampered, Toy


def verdict_of(contributions, stopped="precision", planned=None):
    logs = np.log(contributions * 1e-9)[:, None]
    tally = tally_batch(np.ones(logs.shape, np.int32), 1, logs)
    return assess(tally, Circumstances(stopped, planned, str, vouched=True)).verdict


def pareto(k, n=10**5):
    return ((np.arange(n) + 0.5) / n) ** -k


@pytest.mark.parametrize(("k", "verdict"), [(0.4, "ok"), (0.6, "caution"), (0.8, "unreliable")])
def test_the_tail_index_sets_the_verdict(k, verdict):
    assert verdict_of(pareto(k)) == verdict


def test_the_other_rules():
    assert verdict_of(np.ones(49)) == "unreliable"
    assert verdict_of(np.ones(51)) == "ok"
    assert verdict_of(np.ones(51), stopped="time") == "caution"
    assert verdict_of(np.ones(51), stopped="interrupted") == "caution"
    spread = np.tile([1.0, 3.0], 5000)  # a relative error of 0.5%
    assert verdict_of(spread, planned=0.005 / 1.4) == "ok"
    assert verdict_of(spread, planned=0.005 / 1.6) == "unreliable"


@pytest.mark.parametrize(
    ("burst", "length"),
    [(500, {"precision": 0.1}), (500, {"trials": 4000}), (50, {"trials": 12000})],
)
def test_counts_with_a_burst_in_one_error_of_a_hundred(burst, length):
    error, rare = -ndtri([0.05, 0.0005])
    link = issim.custom(
        {"z": issim.source("gaussian")},
        errors=lambda z: (z[:, 0] > error) + (burst - 1) * (z[:, 0] > rare),
        bits=1000,
    )
    truth = (0.05 + (burst - 1) * 0.0005) / 1000
    runs = [issim.estimate(link, scheme="none", seed=seed, **length) for seed in range(100)]
    missed = [run.verdict for run in runs if not run.interval[0] <= truth <= run.interval[1]]
    ok = sum(run.verdict == "ok" for run in runs)
    assert missed.count("ok") <= binom.ppf(0.99, ok, 0.05)
    assert ok > 50 or "trials" in length


def test_no_error_seen_is_an_upper_bound():
    result = issim.estimate(issim.system("awgn", ebn0=15), scheme="none", trials=10**6, seed=1)
    assert (result.bound, result.verdict, result.hits, result.std_error) == (
        "upper",
        "caution",
        0,
        None,
    )
    assert result.interval == (0, result.value)
    assert result.value == pytest.approx(3.689e-6, rel=1e-4)


def test_a_few_counted_errors_earn_caution():
    result = issim.estimate(issim.system("awgn", ebn0=10), scheme="none", trials=3 * 10**6, seed=1)
    assert 0 < result.hits < 50
    assert result.verdict == "caution"


def test_a_biased_run_with_no_hit_claims_nothing():
    weak = issim.scheme("variance-scaling", factor=1.1)
    result = issim.estimate(issim.system("awgn", ebn0=15), scheme=weak, trials=1000, seed=1)
    assert (result.verdict, result.interval, result.bound) == ("unreliable", (0, 1), None)


@pytest.mark.parametrize("ebn0", [30, 60, 200])
@pytest.mark.parametrize("modulation", ["bpsk", "dbpsk"])
@pytest.mark.thorough
def test_a_rate_below_a_double_is_a_bound(ebn0, modulation):
    result = issim.estimate(issim.system("awgn", ebn0=ebn0, modulation=modulation), seed=1)
    assert (result.value, result.bound, result.verdict) == (1e-300, "upper", "caution")
    assert result.exact is None


@pytest.mark.parametrize("scale", [2, 3, 10, 100])
def test_overbiasing_is_flagged_however_far_it_goes(scale):
    scheme = issim.scheme("lu-yao", scale=scale)
    result = issim.estimate(issim.system("awgn", ebn0=12), scheme=scheme, seed=1)
    assert result.verdict == "unreliable"
    assert "scheme.scale" in result.warnings[0]


@pytest.mark.parametrize(
    ("system", "truth"),
    [(issim.system("awgn", ebn0=11), bpsk(11)), (Toy(lambda z: abs(z) > 5), 2 * q(5))],
)
def test_the_audit_sees_the_half_that_the_weights_cannot(system, truth):
    result = issim.estimate(system, scheme=issim.scheme("mean-shift", shift=5), seed=1)
    assert abs(result.value - truth / 2) < 4 * result.std_error
    assert result.pareto_k < 0.5
    assert (result.verdict, result.details["audit"]["passed"]) == ("unreliable", False)


def test_the_audit_sees_wrong_weights():
    scheme = Tampered(issim.scheme("sadowsky"), lambda logs: logs + 0.1)
    result = issim.estimate(issim.system("awgn", ebn0=12), scheme=scheme, precision=0.01, seed=1)
    assert result.verdict == "unreliable"


def test_the_audit_passes_a_sound_choice_and_spares_autos_own():
    link = issim.system("awgn", ebn0=12)
    chosen = issim.estimate(link, scheme="sadowsky", seed=1)
    assert_gives(chosen, bpsk(12))
    assert chosen.details["audit"]["passed"]
    assert issim.estimate(link, seed=1).details == {}
