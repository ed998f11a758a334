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


@pytest.mark.parametrize("lag", [1, 16, 128, 256])
@pytest.mark.parametrize("power", [1, 2])
def test_lanes_and_pairs_are_independent(rng, lag, power):
    z = kernels.normals(rng, 4 * 10**6) ** power
    assert abs(np.corrcoef(z[:-lag], z[lag:])[0, 1]) < 4.5 / np.sqrt(z.size)


@pytest.mark.parametrize("threshold", [6, 8, 8.5])
def test_the_far_tail_has_the_right_mass(rng, threshold):
    """Only the smallest radius words can pass the threshold, so only those are drawn."""
    n, words = 10**6, int(2.0**64 * np.exp(-(threshold**2) / 2)) + 2
    radii, angles = (rng.integers(top, size=n, dtype=np.uint64) for top in (words, 2**64))
    beyond = np.count_nonzero(np.abs(box_muller(np.stack([radii, angles]))) > threshold)
    expected = 4 * stats.norm.sf(threshold) * n * 2.0**64 / words
    assert abs(beyond - expected) < 4 * np.sqrt(expected)


def test_the_extreme_words_give_finite_values():
    z = box_muller(np.array([[0, 2**64 - 1], [2**51, 2**51]], np.uint64))
    assert z[0] == pytest.approx([np.sqrt(130 * np.log(2)), 0], abs=1e-9)


@pytest.mark.parametrize("order", [2, 3, 16, 256, 1000])
def test_integers_are_uniform(rng, order):
    counts = np.bincount(kernels.integers(rng, 10**6, order))
    assert len(counts) == order
    assert stats.chisquare(counts).pvalue > 1e-4
