import numpy as np
import pytest
from scipy import stats

import issim
from support.checks import q

X = np.random.default_rng(1).normal(size=100_000)


def tail(samples, threshold, **params):
    return issim.tail(samples, threshold, estimator=issim.estimator("histogram", **params))


def test_it_is_the_integral_of_the_histogram():
    result = tail(X, 2.3, bins=50)
    assert result.value == pytest.approx(stats.rv_histogram(np.histogram(X, 50)).sf(2.3))
    assert result.verdict == "extrapolated"


def test_wide_bins_are_flagged_and_their_bias_is_in_the_interval():
    result = tail(X, 3, bins=5)
    assert (result.verdict, result.value > 1.5 * q(3)) == ("unreliable", True)
    assert result.interval[0] < q(3)


@pytest.mark.parametrize("threshold", [2, 3.3])
def test_coverage(threshold):
    runs = (tail(np.random.default_rng(seed).normal(size=10**4), threshold) for seed in range(60))
    assert sum(low <= q(threshold) <= high for low, high in (r.interval for r in runs)) >= 54


def test_beyond_the_samples_there_is_only_a_bound(cli, tmp_path):
    result = tail(X, 6)
    assert (result.bound, result.verdict, result.std_error) == ("upper", "caution", None)
    assert result.interval == (0, pytest.approx(1 - 0.025 ** (1 / X.size)))
    np.save(file := tmp_path / "eye.npy", X + np.resize([-9, 9], X.size))
    assert "< 3.689e-05" in cli("tail --two-level --estimator histogram", file).out


@pytest.mark.parametrize(("ebn0", "bound"), [(8, None), (20, "upper")])
def test_on_a_system_with_several_margins_a_trial(ebn0, bound):
    link = issim.system("awgn", modulation="16qam", ebn0=ebn0)
    result = issim.estimate(link, estimator="histogram", metric="ser", trials=20_000, seed=1)
    assert result.bound == bound
    assert result.interval[0] <= result.exact <= result.interval[1]
    assert result.interval[1] >= 3.6 / 20_000
