"""How often the band holds the truth, and how often a fit is doubted, over 100 seeds."""

from collections import Counter
from functools import partial

import pytest

import issim
from support.checks import thorough
from support.waterfalls import bpsk, counted, faded_dqpsk, laplace, qam16

RUN = {"scheme": "none", "workers": 1}


def tallied(points_of, law, level, **options):
    results = [issim.extrapolate(points_of(seed=seed), level, **options) for seed in range(100)]
    covered = sum(low <= law(level) <= high for low, high in (r.interval for r in results))
    faults = Counter(result.details["fault"] for result in results)
    print(f"\n{law.__name__} at {level} dB: covered {covered}, faults {dict(faults)}")
    return covered, faults


def bare(law, levels, **sizes):
    columns = counted(law, levels, **sizes)
    return {"ebn0": levels, "ber": columns["errors"] / columns["bits"]}


@pytest.mark.parametrize(
    ("law", "make", "levels", "sizes", "level", "model"),
    [
        (bpsk, counted, range(9), {"bits": 10**6}, 12, "q"),
        thorough(bpsk, counted, range(11), {"bits": 10**4}, 12, "q"),
        thorough(bpsk, bare, range(9), {"errors": 100}, 12, "q"),
        thorough(qam16, counted, range(0, 13, 2), {"errors": 100}, 16, "q"),
        thorough(laplace, counted, range(0, 13, 2), {"bits": 10**6}, 18, "exponential"),
    ],
)
def test_a_clean_curve_is_covered_and_seldom_doubted(law, make, levels, sizes, level, model):
    covered, faults = tallied(partial(make, law, levels, **sizes), law, level, model=model)
    assert covered >= 90
    assert faults[None] >= 97


@pytest.mark.thorough
def test_issims_own_counts_are_covered():
    points = partial(issim.sweep, "awgn", {"ebn0": "0:2:8"}, trials=200_000, **RUN)
    covered, faults = tallied(points, bpsk, 12)
    assert covered >= 90
    assert faults[None] >= 97


@pytest.mark.thorough
@pytest.mark.parametrize("bits", [10**6, 10**8])
def test_the_models_slight_error_on_16qam_is_no_floor(bits):
    assert tallied(partial(counted, qam16, range(13), bits=bits), qam16, 16)[1][None] >= 97


@pytest.mark.thorough
def test_bursts_widen_the_band():
    covered, faults = tallied(partial(counted, bpsk, range(9), errors=1000, burst=10), bpsk, 12)
    assert covered >= 90
    assert faults["bursts"] >= 70


@pytest.mark.thorough
@pytest.mark.parametrize(("top", "floors"), [(40, 97), (25, 0)])
def test_fading_is_always_doubted_and_its_floor_named_once_it_shows(top, floors):
    points = partial(counted, faded_dqpsk, range(0, top + 1, 5), errors=400)
    faults = tallied(points, faded_dqpsk, 50)[1]
    assert faults["floor"] + faults["slower"] == 100
    assert floors <= faults["floor"] <= floors + 3
