"""Discrete inputs: drawing them from tables of probabilities, and scoring them."""

import numpy as np
from numpy.typing import ArrayLike

from issim.kernels._buffers import (
    Bits,
    Floats,
    Ints,
    as_bits,
    as_floats,
    as_indices,
    expect,
    fill,
    lib,
)


def choose(uniforms: ArrayLike, cumulative: ArrayLike) -> Ints:
    """For each uniform, the first index whose cumulative probability exceeds it, else the last."""
    picks, limits = as_floats(uniforms), as_floats(cumulative)
    expect(limits.ndim == 1 and 0 < limits.size < 2**31, "cumulative must be a non-empty row")
    out = np.empty(picks.shape, np.int32)
    return fill(out, lib.issim_choose, picks.size, picks, limits.size, limits)


def choose_each(uniforms: ArrayLike, cumulative: ArrayLike, row: ArrayLike) -> Ints:
    """Symbols (trials, size), symbol j of trial i from the law cumulative[row[i], :, j]."""
    picks, limits = as_floats(uniforms), as_floats(cumulative)
    rows, order, size = limits.shape
    which = as_indices(row, rows)
    expect(picks.shape == (which.size, size), "uniforms must be (trials, size)")
    out = np.empty(picks.shape, np.int32)
    return fill(out, lib.issim_choose_each, len(picks), size, order, picks, limits, which)


def lookup_sums(symbols: ArrayLike, table: ArrayLike, row: ArrayLike) -> Floats:
    """For each trial i, the sum over j of table[row[i], symbols[i, j], j]."""
    entries = as_floats(table)
    rows, order, size = entries.shape
    values, which = as_indices(symbols, order), as_indices(row, rows)
    expect(values.shape == (which.size, size), "symbols must be (trials, size)")
    out = np.empty(len(values))
    return fill(out, lib.issim_lookup_sums, len(out), size, order, values, entries, which)


def take_bits(table: ArrayLike, rows: ArrayLike) -> Bits:
    """table[rows], without numpy's pass that widens the indices."""
    entries = as_bits(table)
    count, size = entries.shape
    which = as_indices(rows, count)
    out = np.empty((*which.shape, size), np.uint8)
    return fill(out, lib.issim_take_bits, which.size, size, entries, which)
