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
    """Zero-mean normals. The tail is right to 10σ, and ends at 10.79σ."""
    out = np.empty(shape)
    lib.issim_normals(_seed(rng), out.size, sigma, address(out))
    return out


def box_muller(halves: NDArray[np.uint32], spare: int) -> Floats:
    """The map behind `normals`, on blocks of a row of radius words and one of angle words."""
    expect(halves.shape[1:] == (2, 256), "halves must be (blocks, 2, 256)")
    out = np.empty(halves.shape)
    lib.issim_box_muller(len(halves), address(np.ascontiguousarray(halves)), spare, address(out))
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
