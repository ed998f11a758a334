import math

import numpy as np
import pytest
from scipy import optimize

import issim
from issim_plugins.blocks.modulations.constellations import CONSTELLATIONS
from support.checks import assert_gives, bpsk, q, relative_variance, thorough
from support.toys import Toy
from support.twins import gray_errors


def awgn_at(rate, **params):
    def gap(ebn0):
        return math.log((issim.system("awgn", ebn0=ebn0, **params).exact("ber") or 1e-320) / rate)

    return issim.system("awgn", ebn0=optimize.brentq(gap, -20, 60), **params)


def test_the_first_curve():
    for result in issim.sweep("awgn", {"ebn0": "0:2:16"}, seed=1):
        assert_gives(result, bpsk(result.params["ebn0"]))
        assert result.verdict == "ok"


@pytest.mark.parametrize("modulation", CONSTELLATIONS)
@pytest.mark.parametrize("metric", ["ber", "ser"])
@pytest.mark.parametrize("rate", [0.2, 1e-3, 1e-15, 1e-30, thorough(1e-290)])
def test_every_modulation_at_every_depth(modulation, metric, rate):
    link = awgn_at(rate, modulation=modulation)
    result = issim.estimate(link, metric=metric, precision=0.01, seed=1)
    assert_gives(result, link.exact(metric))


@pytest.mark.parametrize("modulation", CONSTELLATIONS)
@pytest.mark.parametrize("scheme", ["none", "sadowsky", "variance-scaling"])
def test_other_schemes_with_oversampling(modulation, scheme):
    link = awgn_at(1e-2 if scheme == "none" else 1e-4, modulation=modulation, oversampling=2)
    assert_gives(issim.estimate(link, scheme=scheme, precision=0.02, seed=1), link.exact("ber"))


@pytest.mark.parametrize("oversampling", [1, 64])
@pytest.mark.parametrize("scheme", ["auto", "sadowsky", "mean-shift"])
def test_a_shift_does_not_feel_the_dimension(oversampling, scheme):
    link = issim.system("awgn", ebn0=15, oversampling=oversampling)
    result = issim.estimate(link, scheme=scheme, precision=0.01, seed=1)
    assert_gives(result, 9.124e-16)
    assert relative_variance(result) <= 12


def scaled_relative_variance(factor, n, ebn0):
    """Chen's exact second moment, of which (4.13) is the limit."""
    distance = math.sqrt(2 * 10 ** (ebn0 / 10))
    second = (factor**2 / (2 * factor - 1)) ** (n / 2) * q(distance * math.sqrt(2 - 1 / factor))
    return second / q(distance) ** 2 - 1


@pytest.mark.parametrize(("n", "along"), [(1, "all"), (2, "all"), (4, "all"), (64, "decision")])
def test_variance_scaling_tunes_to_chens_optimum_and_decays_with_dimension(n, along):
    link = issim.system("awgn", ebn0=15, oversampling=n)
    scheme = issim.scheme("variance-scaling", along=along)
    result = issim.estimate(link, scheme=scheme, precision=0.02, seed=1)
    scaled = n if along == "all" else 1
    best = min(scaled_relative_variance(c, scaled, 15) for c in np.geomspace(1, 100, 500))
    assert_gives(result, 9.124e-16)
    assert relative_variance(result) == pytest.approx(best, rel=0.1)


def test_variance_scaling_breaks_down_in_high_dimension_and_says_so():
    link = issim.system("awgn", ebn0=15, oversampling=64)
    assert (
        issim.estimate(link, scheme="variance-scaling", trials=10**6, seed=1).verdict
        == "unreliable"
    )


def test_auto_copes_with_a_system_that_has_no_margin():
    assert_gives(issim.estimate(Toy(lambda z: abs(z).max(axis=1) > 7, size=2), seed=1), 4 * q(7))


GRID = 1e-4


def by_convolution(taps, sigma, order, noise):
    """The BER from the interference's whole law. The taps lie on a grid, so it is exact."""
    cursor = max(taps, key=abs)
    others = list(taps)
    others.remove(cursor)
    law = np.ones(1)
    for tap in others:
        step = 2 * abs(round(tap / GRID))
        law = sum(np.pad(law, (k * step, (order - 1 - k) * step)) for k in range(order)) / order
    interference = (np.arange(law.size) - (law.size - 1) / 2) * GRID / abs(cursor)
    deviation = sigma * (math.hypot(*taps) if noise == "before" else 1) / abs(cursor)
    total = 0
    for sent, got in np.ndindex(order, order):
        near = 2 * abs(got - sent) - 1 - interference
        chance = q(near / deviation) - (q((near + 2) / deviation) if got % (order - 1) else 0)
        total += gray_errors(sent, got) * (law @ chance)
    return total / order / math.log2(order)


def channel(shape, length):
    k = np.arange(length - 1)
    tails = {
        "decaying": 0.15 * 0.85**k * np.cos(k),
        "flat": np.full(k.size, 0.8 / k.size),
        "closed": 0.0078 * np.cos(k * k),
    }
    return np.insert(tails[shape], 3, -1.0)


@pytest.mark.parametrize(("modulation", "order"), [("bpsk", 2), ("pam4", 4)])
@pytest.mark.parametrize("noise", ["after", "before"])
@pytest.mark.parametrize(("shape", "length"), [("decaying", 40), ("flat", 40), ("closed", 256)])
def test_long_channels_at_1e_12(shape, length, noise, modulation, order):
    taps = channel(shape, length)
    taps = np.round(np.where(np.arange(length) == 3, -1, taps / (order - 1)), 4).tolist()
    sigma = optimize.brentq(
        lambda s: math.log(by_convolution(taps, s, order, noise) / 1e-12 + 1e-99),
        1e-3,
        0.3,
        xtol=1e-4,
    )
    link = issim.system("isi", taps=taps, sigma=sigma, modulation=modulation, noise=noise)
    for result in issim.sweep(link, {}, scheme="lu-yao,sadowsky", precision=0.02, seed=1):
        assert_gives(result, by_convolution(taps, sigma, order, noise))
        assert relative_variance(result) < 20


@pytest.mark.parametrize(
    ("taps", "sigma", "modulation", "noise"),
    [
        ([1, 0.3, 0.1], 0.08, "bpsk", "after"),
        ([0.1, -0.5, 0.05], 0.05, "bpsk", "before"),
        ([1, 0.6, 0.6], 1e-6, "bpsk", "after"),
        ([1, 1], 0.1, "bpsk", "after"),
        ([2], 0.3, "pam4", "after"),
        ([1, 0.9, 0.8], 0.5, "pam4", "before"),
        ([1] + [0.012] * 255, 1e-5, "bpsk", "after"),
    ],
)
def test_short_closed_and_noiseless_channels(taps, sigma, modulation, noise):
    link = issim.system("isi", taps=taps, sigma=sigma, modulation=modulation, noise=noise)
    truth = by_convolution(taps, sigma, 2**link.bits, noise)
    assert_gives(issim.estimate(link, precision=0.02, seed=1), truth)
    assert link.exact("ber") == (pytest.approx(truth, 1e-9, 0) if len(taps) < 9 else None)


@pytest.mark.parametrize("modulation", ["bpsk", "pam4"])
@pytest.mark.parametrize("metric", ["ber", "ser"])
def test_one_tap_is_the_awgn_channel(modulation, metric):
    plain = issim.system("awgn", ebn0=9, modulation=modulation).exact(metric)
    link = issim.system("isi", taps=[-3], ebn0=9, modulation=modulation)
    assert link.exact(metric) == pytest.approx(plain, 1e-9, 0)
