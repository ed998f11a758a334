"""From errors and log weights to the sums that a tally keeps."""

from typing import NamedTuple

import numpy as np

from issim.kernels._buffers import Floats, Ints, address, as_floats, as_ints, expect, lib


class Count(NamedTuple):
    hits: int
    total: int
    squares: int
    largest: int  # 2**31 or more if an entry is negative


def count(errors: Ints) -> Count:
    errors, out = as_ints(errors), np.empty(4, np.uint64)
    lib.issim_count(errors.size, address(errors), address(out))
    return Count(*out.tolist())


def _paired(errors: Ints, log_weights: Floats) -> tuple[Ints, Floats]:
    expect(errors.shape == log_weights.shape, "each error count needs one log weight")
    return as_ints(errors), as_floats(log_weights)


def peak_log_weight(errors: Ints, log_weights: Floats) -> float:
    """The largest log weight with an error, or −inf; +inf if any at all is NaN or +inf."""
    errors, log_weights = _paired(errors, log_weights)
    return float(lib.issim_peak_log_weight(errors.size, address(errors), address(log_weights)))


def weigh(errors: Ints, log_weights: Floats, reference: float) -> Floats:
    """errors × exp(log_weights − reference), for a reference near the peak."""
    errors, log_weights = _paired(errors, log_weights)
    out = np.empty(errors.shape)
    lib.issim_weigh(errors.size, address(errors), address(log_weights), reference, address(out))
    return out


def moments(values: Floats) -> tuple[float, float]:
    """The sum, and the sum of squares."""
    values, out = as_floats(values), np.empty(2)
    lib.issim_moments(values.size, address(values), address(out))
    total, squares = out.tolist()
    return total, squares


def keep_above(values: Floats, floor: float) -> Floats:
    values = as_floats(values)
    out = np.empty(values.size)
    return out[: lib.issim_keep_above(values.size, address(values), floor, address(out))]
