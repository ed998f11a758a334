"""Mixtures of shifted Gaussians. `means` is (rows, parts, size); a trial uses one row's parts."""

import numpy as np
from numpy.typing import ArrayLike

from issim.kernels._buffers import Floats, address, as_floats, as_indices, expect, lib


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
    lib.issim_shift(len(z), size, address(table), address(which), address(z))


def mixture_log_weights(
    z: ArrayLike, means: ArrayLike, log_shares: ArrayLike, row: ArrayLike, variance: float = 1.0
) -> Floats:
    """log N(z; 0, I) − log Σ share × N(z; mean, variance × I), over the parts of each row."""
    points, table, shares = as_floats(z), _table(means), as_floats(log_shares)
    rows, parts, size = table.shape
    which = as_indices(row, rows)
    expect(points.shape == (which.size, size), "z must be (trials, size)")
    expect(shares.shape == (rows, parts), "log_shares must be (rows, parts)")
    expect(variance > 0, "variance must be positive")
    out = np.empty(len(points))
    mixture = parts, address(table), address(shares), address(which), variance
    lib.issim_mixture_log_weights(len(out), size, *mixture, address(points), address(out))
    return out
