import numpy as np
import pytest
from scipy import stats

from issim import kernels
from issim.kernels.random import box_muller


@pytest.mark.parametrize("engine", [np.random.PCG64, np.random.MT19937, np.random.SFC64])
def test_the_law_is_normal_out_to_five_sigma(engine):
    z = kernels.normals(np.random.Generator(engine(1)), 2 * 10**7)
    edges = np.concatenate([[-np.inf], np.arange(-4.75, 4.8, 0.25), [np.inf]])
    expected = np.diff(stats.norm.cdf(edges)) * z.size
    assert stats.chisquare(np.histogram(z, edges)[0], expected).pvalue > 1e-4


@pytest.mark.parametrize("lag", [1, 2, 32, 256, 257, 512])
@pytest.mark.parametrize("power", [1, 2])
def test_lanes_and_pairs_are_independent(rng, lag, power):
    z = kernels.normals(rng, 4 * 10**6) ** power
    assert abs(np.corrcoef(z[:-lag], z[lag:])[0, 1]) < 4.5 / np.sqrt(z.size)


def from_radii(rng, low, high):
    """Pairs from only these of the 2**31 radius words, and the share of all pairs that they are."""
    halves = rng.integers(2**32, size=(2**14, 2, 256), dtype=np.uint32)
    halves[:, 0] = halves[:, 0] & 2**31 | rng.integers(low, high, size=(2**14, 256))
    return box_muller(halves, int(rng.integers(2**63))), (high - low) / 2**31


@pytest.mark.parametrize("threshold", [4, 5, 6, 7, 7.5, 8])
def test_the_far_tail_has_the_right_mass(rng, threshold):
    words = int(2**31 * np.exp(-(threshold**2) / 2)) + 1  # no other can pass the threshold
    beyond = expected = 0
    for _ in range(8 if threshold == 8 else 1):
        z, share = from_radii(rng, 0, words)
        beyond += np.count_nonzero(np.abs(z) > threshold)
        expected += 2 * stats.norm.sf(threshold) * z.size / share
    assert expected > 100
    assert abs(beyond - expected) < 4 * np.sqrt(expected)


@pytest.mark.parametrize("depth", [1e-3, 1e-6, 1e-9, 1e-12])
def test_deep_fades_have_the_right_mass(rng, depth):
    z, share = from_radii(rng, 2**31 - int(2**32 * depth) - 1, 2**31)
    expected = -np.expm1(-depth) * z.size / 2 / share
    assert abs(np.count_nonzero((z**2).sum(axis=1) < 2 * depth) - expected) < 4 * np.sqrt(expected)


def test_the_values_lie_on_no_single_precision_grid(rng):
    z = kernels.normals(rng, 10**6)
    off_grid = (z - z.astype(np.float32)) / np.spacing(np.abs(z).astype(np.float32))
    assert stats.kstest(off_grid, "uniform", (-0.5, 1)).statistic < 2e-3


@pytest.mark.parametrize("order", [2, 3, 16, 256, 1000])
def test_integers_are_uniform(rng, order):
    counts = np.bincount(kernels.integers(rng, 10**6, order))
    assert len(counts) == order
    assert stats.chisquare(counts).pvalue > 1e-4
