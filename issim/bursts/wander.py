"""Baseline wander: through a long tail, a run of unbalanced data brings many errors at once.

Cloning by the errors so far would seldom find such a run. So the imbalance B is measured, as the
part of the coming disturbances that the past data settle, in its own deviations. Some errors are
started with B at κ, and some clones are given out in proportion to cosh(κ B).
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from issim.kernels import Floats
from issim.model.streams import Sliced

_NEAREST, _MOST_LAGS, _HELD = 4, 384, 0.98  # steps ahead; steps back; and of B's variance
_FELT, _LEAST, _MOST = 0.4, 2, 5  # the fraction of a codeword's errors that one run brings; κ


@dataclass(frozen=True)
class Wander:
    receiver: Sliced
    weights: Floats  # (streams, lags): of each level, by its age
    kappas: tuple[float, ...]

    def log_factors(self, states: NDArray[Any]) -> Floats:
        """(kappas, states): about log cosh(κ B)."""
        symbols = self.receiver.symbols(states)[..., : -self.weights.shape[1] - 1 : -1]
        centre = (self.receiver.orders[0] - 1) * self.weights.sum()
        imbalance = 2 * np.einsum("nsl,sl->n", symbols, self.weights) - centre
        return np.outer(self.kappas, np.abs(imbalance))


def wander_of(receiver: Sliced, strengths: Floats, errors: float) -> Wander | None:
    """None unless it matters to so many errors. `strengths` are the taps times their θ."""
    lags = strengths.shape[1]
    ahead = sum(np.correlate(row, row, "full")[lags - 1 :] for row in strengths)
    ahead = np.maximum(ahead, 0) * (np.arange(lags) >= _NEAREST)
    if not ahead.any():
        return None
    weights = np.array(
        [np.correlate(row, ahead / ahead.sum(), "full")[lags - 1 :] for row in strengths]
    )
    held = (weights**2).sum(axis=0).cumsum()
    weights = weights[:, : min(int(np.argmax(held >= _HELD * held[-1])) + 1, _MOST_LAGS, lags - 1)]
    deviation = float(np.sqrt((weights**2).sum() * (receiver.orders[0] ** 2 - 1) / 3))
    if (kappa := min(_FELT * errors * deviation, _MOST)) < _LEAST:
        return None
    return Wander(receiver, weights / deviation, (kappa / 2, kappa))
