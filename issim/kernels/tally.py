"""From errors and log weights to the sums that a tally keeps."""

from typing import NamedTuple

import numpy as np

from issim.kernels._buffers import Floats, Ints, as_floats, as_ints, call, expect, fill, lib


class Count(NamedTuple):
    hits: int
    total: int
    squares: int
    largest: int  # 2**31 or more if an entry is negative


def count(errors: Ints) -> Count:
    counted = fill(np.empty(4, np.uint64), lib.issim_count, errors.size, as_ints(errors))
    return Count(*counted.tolist())


def row_sums(errors: Ints) -> Ints:
    counts = as_ints(errors)
    n, size = counts.shape
    return fill(np.empty(n, np.int32), lib.issim_row_sums, n, size, counts)


def _paired(errors: Ints, log_weights: Floats) -> tuple[Ints, Floats]:
    expect(errors.shape == log_weights.shape, "each error count needs one log weight")
    return as_ints(errors), as_floats(log_weights)


def peak_log_weight(errors: Ints, log_weights: Floats) -> float:
    """The largest log weight with an error, or −inf; +inf if any at all is NaN or +inf."""
    return float(call(lib.issim_peak_log_weight, errors.size, *_paired(errors, log_weights)))


def weigh(errors: Ints, log_weights: Floats, reference: float) -> Floats:
    """errors × exp(log_weights − reference), for a reference near the peak."""
    pairs = _paired(errors, log_weights)
    return fill(np.empty(errors.shape), lib.issim_weigh, errors.size, *pairs, reference)


def moments(values: Floats) -> tuple[float, float]:
    """The sum, and the sum of squares."""
    total, squares = fill(np.empty(2), lib.issim_moments, values.size, as_floats(values)).tolist()
    return total, squares


def keep_above(values: Floats, floor: float) -> Floats:
    out = np.empty(values.size)
    return out[: call(lib.issim_keep_above, values.size, as_floats(values), floor, out)]
