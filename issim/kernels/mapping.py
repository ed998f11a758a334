"""Any constellation. `points` is (2^q, axes), indexed by label, with the first bit the highest."""

import numpy as np
from numpy.typing import ArrayLike

from issim.kernels._buffers import Floats, as_bits, as_floats, expect, fill, lib

_MOST_BITS = 12  # as in csrc/mapping.c
_DISTANCES_AT_ONCE = 2**24  # so that a call sees the clock within a fraction of a second


def modulate(bits: ArrayLike, points: ArrayLike) -> Floats:
    """From bits (frames, uses × q) to their points (frames, uses, axes)."""
    values, (table, q, axes) = as_bits(bits), _constellation(points)
    expect(values.ndim == 2 and values.shape[1] % q == 0, "bits must be (frames, uses × q)")
    out = np.empty((len(values), values.shape[1] // q, axes))
    return fill(out, lib.issim_modulate, values.size // q, q, axes, values, table)


def demodulate(
    received: ArrayLike, variance: ArrayLike, points: ArrayLike, exact: bool = False
) -> Floats:
    """log P(0) / P(1) of each bit, (frames, uses × q), from `received` (frames, uses, axes).

    `variance` is the noise's on each axis: one, or (frames, uses). Unless `exact`, only the nearest
    point on each side of a bit counts (max-log).
    """
    values, variances = as_floats(received), as_floats(variance)
    table, q, axes = _constellation(points)
    expect(values.ndim == 3 and values.shape[2] == axes, "received must be (frames, uses, axes)")
    frames, uses, _ = values.shape
    each = variances.ndim > 0
    expect(not each or variances.shape == (frames, uses), "variance must be one, or (frames, uses)")
    expect(bool(variances.min(initial=1) > 0), "variance must be positive")
    out, values = np.empty((frames * uses, q)), values.reshape(-1, axes)
    for first in range(0, len(out), at_once := _DISTANCES_AT_ONCE >> q):
        part = slice(first, first + at_once)
        inputs = values[part], each, variances.ravel()[part] if each else variances, table
        fill(out[part], lib.issim_demodulate, len(out[part]), q, axes, bool(exact), *inputs)
    return out.reshape(frames, uses * q)


def antipodal_llrs(bits: ArrayLike, noise: ArrayLike, amplitude: float, variance: float) -> Floats:
    """The ratios of bits sent as ±amplitude, with 0 above, after noise of their shape is added."""
    values, offsets = as_bits(bits), as_floats(noise)
    expect(values.shape == offsets.shape and variance > 0, "each bit needs noise, of some variance")
    out, gain = np.empty(values.shape), 2 * amplitude / variance
    return fill(out, lib.issim_antipodal_llrs, values.size, values, offsets, amplitude, gain)


def _constellation(points: ArrayLike) -> tuple[Floats, int, int]:
    table = as_floats(points)
    expect(table.ndim == 2 and table.shape[1] in (1, 2), "points need 1 or 2 axes")
    q = len(table).bit_length() - 1
    expect(1 <= q <= _MOST_BITS and len(table) == 1 << q, "there must be 2, 4, … or 4096 points")
    return table, q, table.shape[1]


def quantise(llrs: ArrayLike, step: float, bits: int) -> Floats:
    """sign(LLR) · (min(⌊|LLR| / step⌋, 2^(bits − 1) − 1) + ½)."""
    ratios = as_floats(llrs)
    most = 2 ** (bits - 1) - 1
    return fill(np.empty(ratios.shape), lib.issim_quantise, ratios.size, ratios, step, most)
