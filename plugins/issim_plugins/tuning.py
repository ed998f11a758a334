"""What several schemes need to tune themselves."""

from collections.abc import Callable

import numpy as np
import scipy

from issim.kernels import Floats

_FEWEST_EFFECTIVE = 50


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


def tempered(logs: Floats) -> tuple[Floats, bool]:
    """Weights flattened until enough of them count, or a fit would follow a single trial."""
    for power in np.linspace(1, 0, 41):
        weights = scipy.special.softmax(power * logs)
        if effective(weights) >= min(len(logs) / 2, _FEWEST_EFFECTIVE):
            break
    return weights, power < 1


def effective(weights: Floats) -> float:
    return float(1 / (weights**2).sum())
