"""Lu and Yao's shift: the one of least variance for a flat boundary."""

import math
from functools import cache

import numpy as np
import scipy

from issim.kernels import Floats


def best_shift(distances: Floats) -> Floats:
    """The m that minimises the second moment exp(m²) Q(distance + m)."""
    known, excess = _excess_table()
    return np.maximum(distances, 0) + np.interp(distances, known, excess, left=0, right=0)


@cache
def _excess_table() -> tuple[Floats, Floats]:
    """At the minimum 2m is the hazard φ/Q at x = distance + m, which gives both from x."""
    at_zero = 0.6120031809624808  # the x of distance 0, where the excess has a corner
    x = np.concatenate([np.linspace(-8, at_zero, 200), np.geomspace(at_zero, 2000, 400)[1:]])
    shift = 1 / (math.sqrt(2 * math.pi) * scipy.special.erfcx(x / math.sqrt(2)))
    return x - shift, shift - np.maximum(x - shift, 0)
