"""Tunes one number of a proposal."""

from collections.abc import Callable

import numpy as np
import scipy

from issim.kernels import Floats


def least_variance(log_weights: Callable[[float], Floats], low: float, high: float) -> float:
    """The setting with the least mean weight on typical errors, and so the least variance.

    `log_weights(setting)` is of errors drawn from the true law. The mean must have one minimum.
    """
    for _ in range(8):
        settings = np.linspace(low, high, 7)
        best = int(np.argmin([scipy.special.logsumexp(log_weights(x)) for x in settings]))
        low, high = settings[max(best - 1, 0)], settings[min(best + 1, 6)]
    return float(settings[best])


def rounded(setting: float) -> float:
    """Tuning is not sharper than this, and people read the value."""
    return float(f"{setting:.4g}")
