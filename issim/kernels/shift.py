"""Mixtures of shifted Gaussians. `means` is (rows, parts, size); a trial uses one row's parts."""

import numpy as np
from numpy.typing import ArrayLike

from issim.kernels._buffers import Floats, as_floats, as_indices, call, expect, fill, lib
from issim.kernels._layouts import as_starts, zeroed_lanes


def _table(means: ArrayLike) -> Floats:
    table = as_floats(means)
    expect(table.ndim == 3 and table.shape[1] >= 1, "means must be (rows, parts, size)")
    expect(table.size < 2**31, "means must hold fewer than 2**31 numbers")
    return table


def add_means(z: Floats, means: ArrayLike, chosen: ArrayLike) -> None:
    """Adds to z[i], in place, the mean number chosen[i] = row × parts + part."""
    table = _table(means)
    rows, parts, size = table.shape
    which = as_indices(chosen, rows * parts)
    expect(z.shape == (which.size, size), "z must be (trials, size)")
    expect(z.flags.c_contiguous and z.flags.writeable, "z must be contiguous and writable")
    call(lib.issim_shift, len(z), size, rows * parts, table, which, z)


def mixture_log_weights(
    z: ArrayLike, means: ArrayLike, log_shares: ArrayLike, row: ArrayLike, variance: float = 1.0
) -> Floats:
    """log N(z; 0, I) − log Σ weight × N(z; mean, variance × I), over the parts of each row."""
    points, table, log_weights = as_floats(z), _table(means), as_floats(log_shares)
    rows, parts, size = table.shape
    which = as_indices(row, rows)
    expect(points.shape == (which.size, size), "z must be (trials, size)")
    expect(log_weights.shape == (rows, parts), "log_shares must be (rows, parts)")
    expect(variance > 0, "variance must be positive")
    n, mixture = len(points), (rows, parts, table, log_weights, which, variance)
    return fill(np.empty(n), lib.issim_mixture_log_weights, n, size, *mixture, points)


def sparse_log_weights(
    z: ArrayLike, starts: ArrayLike, columns: ArrayLike, means: ArrayLike, offsets: ArrayLike
) -> Floats:
    """−log Σ exp(offset + mean · z), over many parts that each move a few coordinates.

    Part p has the entries from starts[p] to starts[p + 1] of `columns` and `means`. Its offset is
    the log of its mixture weight less half its mean's squared length.
    """
    points, values, constants = as_floats(z), as_floats(means), as_floats(offsets)
    n, size = points.shape
    places, firsts = as_indices(columns, size), as_starts(starts, values.size)
    expect(places.size == values.size and firsts.size - 1 == constants.size > 0, "the parts differ")
    mixture = constants.size, firsts, places, values, constants
    scratch = zeroed_lanes(size, np.float64)
    return fill(np.empty(n), lib.issim_sparse_log_weights, n, size, *mixture, points, scratch)


def log_tail(x: ArrayLike) -> Floats:
    """log Q(x), without scipy.special, whose import takes longer than a simple estimate."""
    values = as_floats(x)
    return fill(np.empty(values.shape), lib.issim_log_tail, values.size, values)
