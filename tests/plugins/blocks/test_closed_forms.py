"""The closed forms, against textbook formulas and brute-force integrals that share no code."""

import itertools
import math

import numpy as np
import pytest
from scipy import integrate, special, stats

import issim
from support.checks import bpsk, q
from support.twins import gray_errors


def exact(modulation, ebn0, metric="ber"):
    return issim.system("awgn", modulation=modulation, ebn0=ebn0).exact(metric)


def near(value):
    return pytest.approx(value, rel=1e-7, abs=0)


LEVELS = [-30, -5, 0, 6, 12, 18, 25]


@pytest.mark.parametrize("ebn0", LEVELS)
def test_binary_and_quaternary(ebn0):
    snr = 10 ** (ebn0 / 10)
    assert exact("bpsk", ebn0) == exact("bpsk", ebn0, "ser") == near(bpsk(ebn0))
    assert exact("qpsk", ebn0) == near(bpsk(ebn0))
    assert exact("qpsk", ebn0, "ser") == near(bpsk(ebn0) * (2 - bpsk(ebn0)))
    assert exact("dbpsk", ebn0) == near(math.exp(-snr) / 2)
    a, b = (math.sqrt(2 * snr * (1 + sign / math.sqrt(2))) for sign in (-1, 1))
    k = np.arange(200)
    marcum_series = ((a / b) ** k * special.ive(k, a * b)).sum() - special.ive(0, a * b) / 2
    assert exact("dqpsk", ebn0) == near(math.exp(-((b - a) ** 2) / 2) * marcum_series)


@pytest.mark.parametrize("ebn0", LEVELS)
@pytest.mark.parametrize(
    ("modulation", "axes", "bits"),
    [("pam4", 1, 2), ("16qam", 2, 2), ("64qam", 2, 3), ("256qam", 2, 4)],
)
def test_grids_by_their_transition_probabilities(modulation, axes, bits, ebn0):
    m = 2**bits
    half = math.sqrt(6 * bits * 10 ** (ebn0 / 10) / (m * m - 1))
    sent, got = np.indices((m, m))
    steps = abs(got - sent)
    chance = q((2 * steps - 1) * half) - np.where(got % (m - 1), q((2 * steps + 1) * half), 0)
    assert exact(modulation, ebn0) == near((chance * gray_errors(sent, got)).sum() / m / bits)
    axis = chance[steps > 0].sum() / m
    assert exact(modulation, ebn0, "ser") == near(axis if axes == 1 else axis * (2 - axis))


@pytest.mark.parametrize("ebn0", LEVELS)
@pytest.mark.parametrize("bits", [3, 4])
def test_psk_by_the_density_of_the_phase(bits, ebn0):
    m, snr = 2**bits, bits * 10 ** (ebn0 / 10)

    def density(phase):
        along = math.sqrt(snr) * math.cos(phase)
        peak = math.exp(-snr * math.sin(phase) ** 2) * special.erfc(-along)
        return math.exp(-snr) / (2 * math.pi) + along * peak / (2 * math.sqrt(math.pi))

    scale = exact(f"{m}psk", ebn0) * 1e-10
    edges = (2 * np.arange(1, m + 1) - 1) * math.pi / m
    sectors = [integrate.quad(density, a, b, epsabs=scale)[0] for a, b in itertools.pairwise(edges)]
    sent = np.arange(m)
    wrong = [gray_errors(sent, (sent + step) % m).mean() for step in range(1, m)]
    assert exact(f"{m}psk", ebn0) == near(np.dot(sectors, wrong) / bits)
    assert exact(f"{m}psk", ebn0, "ser") == near(sum(sectors))


def test_reference_values():
    assert exact("16qam", 10) == pytest.approx(1.754e-3, rel=3e-4)
    assert exact("16qam", 18) == pytest.approx(4.522e-13, rel=3e-4, abs=0)
    link = issim.system("isi", taps=[1, 0.3, 0.1], sigma=0.08)
    assert link.exact("ber") == pytest.approx(7.977e-15, rel=1e-4, abs=0)


def test_sources_have_the_densities_they_sample(rng):
    noise, symbols = (
        issim.source("gaussian", size=3, sigma=2),
        issim.source("symbols", size=2, order=3),
    )
    x = noise.sample(rng, 10**5)
    assert stats.kstest(x.ravel(), "norm", (0, 2)).pvalue > 1e-4
    np.testing.assert_allclose(noise.log_density(x), stats.norm.logpdf(x, 0, 2).sum(axis=1))
    assert symbols.log_density([[0, 2], [0, 3]]).tolist() == [near(-math.log(9)), -math.inf]
    assert (2 * symbols.sample(rng, 100) - 1).min() == -1  # signed, so levels do not wrap round
