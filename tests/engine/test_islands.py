"""Islands catch what a proposal misses, or add it. They confirm nothing that they did not see."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

import issim
from issim.stats.islands import Split, tally_islands
from support.checks import assert_gives, q, thorough
from support.problems import black_box, normals

RATE = 1e-8
DROPPED = [(0, 0.1), *(thorough(n, round(0.1 + 0.8 * n / 9, 2)) for n in range(1, 10))]


def two_ways(share, number):
    """The second way holds that share. It is flat, steep or hidden behind an indicator, in turn."""
    first, second = stats.norm.isf([(1 - share) * RATE, share * RATE])
    slope = 4 if number % 3 == 1 else 1

    def margin(z):
        return np.minimum(first - z[:, 0], slope * (second + z[:, 1:].sum(axis=1) / 2))

    decide = {"errors": lambda z: margin(z) <= 0} if number % 3 == 2 else {"margin": margin}
    return issim.custom({"z": normals(5)}, **decide), [first, 0, 0, 0, 0]


class Aimed(issim.Plugin):
    """A third party's shift, which knows of no search."""

    name = "aimed"
    mean: tuple[float, ...] = issim.param((), help="the shift")

    def objection(self, system):
        return None

    def design(self, system, pilot, start):
        return Shift(system, np.array(self.mean), self.params)


class Shift:
    def __init__(self, system, mean, state):
        self.system, self.mean, self.state = system, mean, state

    def sample(self, rng, n):
        z = self.mean + rng.standard_normal((n, self.mean.size))
        return {"z": z}, self.mean @ self.mean / 2 - z @ self.mean

    def log_density(self, draw):
        return stats.norm.logpdf(draw["z"] - self.mean).sum(axis=1)


@pytest.mark.parametrize(("number", "share"), DROPPED)
def test_a_dropped_way_to_err_is_repaired(number, share):
    link, mean = two_ways(share, number)
    scheme = issim.scheme("adaptive-mixture", parts=[{"mean": mean}])
    result = issim.estimate(link, scheme=scheme, seed=number, workers=1)
    assert_gives(result, RATE)
    details = result.details
    assert details["out_of_reach"] == pytest.approx(share, abs=0.12)
    assert details["from_proposal"] + details["from_islands"] == pytest.approx(result.value, 1e-9)
    assert details["from_proposal"] == pytest.approx((1 - share) * RATE, rel=0.3, abs=0)


@pytest.mark.thorough
@pytest.mark.parametrize(("number", "share"), DROPPED)
def test_a_dropped_way_to_err_is_caught(number, share):
    link, mean = two_ways(share, number)
    result = issim.estimate(link, scheme=Aimed(mean=mean), audit=True, seed=number, workers=1)
    assert result.value == pytest.approx((1 - share) * RATE, rel=0.15, abs=0)
    assert (result.verdict, result.details["search"]["passed"]) == ("unreliable", False)
    assert "independent islands found errors" in " ".join(result.warnings)


@pytest.mark.thorough
@pytest.mark.parametrize("size", [6, 12])
def test_a_search_that_fails_confirms_nothing(size):
    """Errors lie in a far ball. In 6 dimensions islands lose it, and in 12 no search finds it."""
    centre = np.full(size, 2.5)
    link = issim.custom(
        {"z": normals(size)}, errors=lambda z: ((z - centre) ** 2).sum(axis=1) < size / 3
    )
    result = issim.estimate(link, scheme=Aimed(mean=centre), audit=True, seed=1, workers=1)
    assert_gives(result, stats.ncx2.cdf(size / 3, size, centre @ centre))
    assert result.verdict == "caution"
    assert "not audited" in result.warnings[-1]


@pytest.mark.thorough
def test_errors_that_need_several_rare_values_are_found():
    sources = {"u": issim.source("symbols", size=3, order=300), "z": normals(1)}
    link = issim.custom(sources, margin=lambda u, z: 6 - z[:, 0] * (1 + (u == 0).sum(axis=1) ** 2))
    truth = stats.binom.pmf(range(4), 3, 1 / 300) @ q(6 / (1 + np.arange(4) ** 2))
    assert_gives(issim.estimate(link, seed=1, workers=1), truth)


@pytest.mark.thorough
@pytest.mark.parametrize("name", ["decoy", "half-space, 2"])
def test_a_margin_is_followed_unless_it_hides_errors(name):
    link, truth = black_box(name, 1e-7)
    result = issim.estimate(link, estimator="subset", precision=0.1, seed=1, workers=1)
    assert_gives(result, truth)
    ladder = "scale" if name == "decoy" else "margin"
    assert (result.verdict, result.details["ladder"]) == ("ok", ladder)
    assert result.details["from_islands"] == pytest.approx(result.value, 1e-9)


@pytest.mark.thorough
def test_islands_give_the_same_digits_on_two_workers():
    link, mean = two_ways(0.5, 0)
    scheme = issim.scheme("adaptive-mixture", parts=[{"mean": mean}])
    one, two = (issim.estimate(link, scheme=scheme, seed=1, workers=n) for n in (1, 2))
    assert (one.value, one.std_error, one.details) == (two.value, two.std_error, two.details)


@pytest.mark.thorough
def test_several_units_in_a_trial_do_not_multiply_the_islands():
    link = issim.custom({"z": normals(1)}, errors=lambda z: np.tile(z > 3.7, 16), units=16)
    result = issim.estimate(link, estimator="subset", precision=0.1, seed=1, workers=1)
    assert_gives(result, q(3.7))
    assert 0.05 < result.std_error / result.value < 0.125


@given(st.integers(0, 2**32), st.integers(2, 9), st.floats(-600, 0))
def test_a_split_is_the_sum_over_its_errors(seed, n, log_unit):
    rng = np.random.default_rng(seed)
    masses, within = rng.exponential(size=40), rng.random((40, 2))
    lineages = np.column_stack([rng.integers(n, size=40), rng.integers(3, size=40)])
    split = Split(tally_islands(np.log(masses) + log_unit, lineages, within, n), 1)
    families = np.bincount(lineages @ [3, 1], masses)
    assert split.tally.log_value == pytest.approx(math.log(masses.sum() / n) + log_unit)
    assert split.out_of_reach == pytest.approx(masses @ (1 - within[:, 1]) / masses.sum())
    assert split.effective == pytest.approx(families.sum() ** 2 / (families**2).sum())


class Exponential:
    """Its map is the textbook one, which stops at `least`; or one that never does."""

    dimension = 1

    def __init__(self, least):
        self.least = least

    def sample(self, rng, n):
        return rng.exponential(size=(n, 1))

    def log_density(self, x):
        return -x[:, 0]

    def from_normals(self, z):
        return -np.maximum(special.log_ndtr(-z), math.log(self.least))

    def to_normals(self, x):
        return -special.ndtri_exp(-x)


@pytest.mark.parametrize(("least", "verdict"), [(1e-7, "unreliable"), (1e-300, "ok")])
def test_errors_beyond_the_end_of_a_map_are_flagged(least, verdict):
    sources = {"x": Exponential(least), "y": Exponential(least)}
    link = issim.custom(sources, margin=lambda x, y: 25 - (x + y)[:, 0])
    result = issim.estimate(link, seed=1, workers=1)
    assert result.verdict == verdict
    if verdict == "ok":
        assert_gives(result, 26 * math.exp(-25))
    else:
        assert "from_normals of x has stopped" in " ".join(result.warnings)
