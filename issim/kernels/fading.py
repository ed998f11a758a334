"""Fading processes, and the receivers that work on them."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from issim.kernels._buffers import Floats, Ints, address, as_floats, expect, fill, lib

Gains = NDArray[np.complex128]


def _as_gains(values: ArrayLike) -> Gains:
    return np.ascontiguousarray(values, np.complex128)


def markov(gains: Gains, rho: float) -> None:
    """Turns independent gains, in place, into Markov chains along the last axis."""
    expect(gains.dtype == np.complex128 and gains.ndim >= 1, "gains must be a complex array")
    expect(gains.flags.c_contiguous and gains.flags.writeable, "gains must be contiguous")
    expect(-1 <= rho <= 1, "rho must be from -1 to 1")
    if gains.size:
        size = gains.shape[-1]
        lib.issim_markov(gains.size // size, size, rho, address(gains))


def powers(gains: ArrayLike) -> Floats:
    """|gains|²."""
    values = _as_gains(gains)
    return fill(np.empty(values.shape), lib.issim_powers, values.size, values)


def combine(powers: ArrayLike, noise: ArrayLike) -> Floats:
    """The noise after maximal-ratio combining, beside a symbol of unit gain: (trials, size, axes).

    `powers` is (trials, branches, size), or else the complex gains, which saves a pass. `noise` has
    one more axis of 1 or 2 values, measured in the phase of its branch's gain.
    """
    parts = 2 if np.iscomplexobj(powers) else 1
    strengths, samples = (_as_gains if parts == 2 else as_floats)(powers), as_floats(noise)
    n, branches, size = strengths.shape
    axes = samples.shape[-1]
    expect(samples.shape[:-1] == strengths.shape and axes in (1, 2), "noise needs 1 or 2 axes")
    out = np.empty((n, size, axes))
    return fill(out, lib.issim_combine, n, branches, size, parts, axes, strengths, samples)


def block_turns(received: ArrayLike) -> Ints:
    """Multiple-symbol differential detection of DQPSK: the quarter turns between neighbours."""
    samples = _as_gains(received)
    n, window = samples.shape
    expect(2 <= window <= 8, "the window must be from 2 to 8")
    return fill(np.empty((n, window - 1), np.int32), lib.issim_block_turns, n, window, samples)


def rls_errors(received: ArrayLike, bits: int, known: int, forgetting: float, delta: float) -> Ints:
    """Bit errors of an RLS diversity receiver on the last of a run of symbols that are all 1.

    `received` is (trials, branches, size). Decisions are fed back after the first `known` symbols.
    """
    samples = _as_gains(received)
    n, branches, size = samples.shape
    expect(1 <= branches <= 64 and size >= 1, "there must be 1 to 64 branches, and a symbol")
    expect(bits in (1, 2) and known >= 0, "bits must be 1 or 2, and known at least 0")
    receiver = known, bits == 2, forgetting, delta
    return fill(np.empty(n, np.int32), lib.issim_rls_errors, n, branches, size, *receiver, samples)
