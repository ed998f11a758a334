"""Random arrays from the multi-lane generator, seeded anew from a numpy Generator each call."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from issim.kernels._buffers import Floats, Ints, address, expect, lib

Shape = int | tuple[int, ...]

_SEED_WORDS = 64


def _seed(rng: np.random.Generator) -> Any:
    return address(rng.bit_generator.random_raw(_SEED_WORDS))


def normals(rng: np.random.Generator, shape: Shape, sigma: float = 1.0) -> Floats:
    """Zero-mean normals. The tail is exact to 8.5σ and ends at 9.49σ."""
    out = np.empty(shape)
    lib.issim_normals(_seed(rng), out.size, sigma, address(out))
    return out


def box_muller(words: NDArray[np.uint64]) -> Floats:
    """The map behind `normals`: a row of radius words and one of angle words to two rows."""
    expect(words.ndim == 2 and len(words) == 2, "words must have two rows")
    out = np.empty(words.shape)
    lib.issim_box_muller(words.shape[1], address(np.ascontiguousarray(words)), address(out))
    return out


def uniforms(rng: np.random.Generator, shape: Shape) -> Floats:
    """Uniform numbers in [0, 1)."""
    out = np.empty(shape)
    lib.issim_uniforms(_seed(rng), out.size, address(out))
    return out


def integers(rng: np.random.Generator, shape: Shape, order: int) -> Ints:
    """Uniform integers from 0 to order − 1."""
    expect(order >= 1, "order must be at least 1")
    if order > 256 or order & (order - 1):
        return rng.integers(order, size=shape, dtype=np.int32)
    out = np.empty(shape, np.int32)
    lib.issim_integers(_seed(rng), out.size, order.bit_length() - 1, address(out))
    return out
