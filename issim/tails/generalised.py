"""The generalised exponential law, whose density is proportional to exp(−|x / σ√2|^ν)."""

import math

import numpy as np
import scipy

from issim.kernels import Floats


def generalised_log_tail(powers: Floats, shape: float) -> Floats:
    """The log of its tail beyond levels T, from their `powers` (T / σ√2)^ν and the `shape` ν:

        P = Γ(1/ν, (T / σ√2)^ν) / (2 Γ(1/ν)).

    Where that would underflow, its leading term.
    """
    a = 1 / shape
    rates = scipy.special.gammaincc(a, powers) / 2
    leading = (a - 1) * np.log(np.maximum(powers, 1)) - powers - math.lgamma(a) - math.log(2)
    return np.where(rates > 1e-300, np.log(np.maximum(rates, 1e-300)), leading)
