"""Error rates against Eb/N0 in dB, from closed forms that share no code with issim."""

import numpy as np
from scipy import special, stats

from support.checks import q


def linear(levels):
    return 10 ** (np.asarray(levels, float) / 10)


def bpsk(levels):
    return q(np.sqrt(2 * linear(levels)))


def qam16(levels):
    d = np.sqrt(0.8 * linear(levels))
    return (3 * q(d) + 2 * q(3 * d) - q(5 * d)) / 4


def laplace(levels):
    return np.exp(-2 * np.sqrt(linear(levels))) / 2


def faded_dqpsk(levels, doppler=0.01):
    snr = 2 * linear(levels)
    mu = special.j0(2 * np.pi * doppler) * snr / (1 + snr)
    return (1 - mu / np.sqrt(2 - mu**2)) / 2


def bch_frames(levels):
    """Of the (1023, 858) code, which corrects 17."""
    return stats.binom.sf(17, 1023, q(np.sqrt(2 * 858 / 1023 * linear(levels))))


def counted(law, levels, seed=1, bits=None, errors=None, burst=1):
    """So many bits a point, or else enough for about so many errors."""
    levels = np.asarray(levels, float)
    rates = law(levels)
    bits = np.full(len(levels), bits) if bits else np.ceil(errors / rates).astype(int)
    wrong = burst * np.random.default_rng(seed).binomial(bits // burst, rates)
    return {"ebn0": levels, "errors": wrong, "bits": bits}
