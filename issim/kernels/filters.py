"""Linear filters. Unlike BLAS, their digits never depend on a number of threads."""

import numpy as np
from numpy.typing import ArrayLike

from issim.kernels._buffers import Floats, address, as_floats, as_ints, expect, lib


def dot_rows(rows: ArrayLike, taps: ArrayLike) -> Floats:
    """rows @ taps over the last axis, for real or integer rows."""
    rows, weights = np.asarray(rows), as_floats(taps)
    expect(rows.ndim >= 1 and rows.shape[-1:] == weights.shape, "each row needs one value per tap")
    out = np.empty(rows.shape[:-1])
    if rows.dtype.kind in "biu":
        kernel, samples = lib.issim_dot_symbols, address(as_ints(rows))
    else:
        kernel, samples = lib.issim_dot_rows, address(as_floats(rows))
    kernel(out.size, weights.size, samples, address(weights), address(out))
    return out
