"""The numpy scripts that a user would otherwise write."""

import numpy as np

from support.peers import timed

BLOCK = 2**16


def bpsk(sigma):
    rng = np.random.default_rng(1)

    def block():
        bits = rng.integers(0, 2, BLOCK)
        return np.count_nonzero((1 - 2 * bits + sigma * rng.standard_normal(BLOCK) < 0) != bits)

    return timed(100 * BLOCK, lambda: sum(block() for _ in range(100)))


def rayleigh(sigma):
    rng = np.random.default_rng(1)

    def normals():
        return rng.standard_normal((BLOCK, 4)) + 1j * rng.standard_normal((BLOCK, 4))

    def block():
        bits, fading = rng.integers(0, 2, BLOCK), normals() / np.sqrt(2)
        received = fading * (1 - 2 * bits)[:, None] + sigma * normals()
        return np.count_nonzero(((fading.conj() * received).sum(axis=1).real < 0) != bits)

    return timed(5 * BLOCK, lambda: sum(block() for _ in range(5)))
