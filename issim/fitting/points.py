"""The points of one curve, and the likelihood of a model's rates at them."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from issim.kernels import Floats

_MOST_LOG_RATIO = 200  # of a count to its expectation, so that a wild trial step stays finite


class Point(NamedTuple):
    level: float  # dB
    rate: float
    error: float = 0.0  # the standard error of the log of the rate; 0 if it is not known
    decisions: float = 0.0  # if it was counted: the independent ones that it is worth
    correlated: bool = False


@dataclass(frozen=True)
class Points:
    """`Point`'s fields as arrays, by rising level."""

    levels: Floats
    rates: Floats
    errors: Floats
    decisions: Floats
    correlated: NDArray[np.bool_]

    @classmethod
    def of(cls, points: Sequence[Point]) -> Self:
        rows = np.array(sorted(points), np.float64).reshape(-1, len(Point._fields))
        levels, rates, errors, decisions, correlated = rows.T
        return cls(levels, rates, errors, decisions, correlated > 0)

    def __len__(self) -> int:
        return len(self.levels)

    @property
    def basis(self) -> str:
        """What says how sure they are."""
        if self.decisions.any():
            return "counts" if self.decisions.all() else "counts and error bars"
        return "error bars" if self.errors.any() else "one common error"

    @property
    def have_errors(self) -> bool:
        return bool(self.errors.any())

    @property
    def erring_levels(self) -> int:
        return len(np.unique(self.levels[self.rates > 0]))

    def starting_at(self, level: float) -> Self:
        kept = self.levels >= level
        return replace(self, **{f.name: getattr(self, f.name)[kept] for f in fields(self)})

    def loosened(self, tolerance: float) -> Self:
        """With that much more relative error in each."""
        decisions = self.decisions / (1 + tolerance**2 * self.decisions * self.rates)
        return replace(self, errors=np.hypot(self.errors, tolerance), decisions=decisions)

    def residuals(self, log_rates: Floats) -> Floats:
        """Their squares sum to the deviance: Poisson's for a count, else log-normal."""
        with np.errstate(divide="ignore", invalid="ignore"):
            gaps = np.log(self.rates) - log_rates
            excess = np.minimum(-gaps, _MOST_LOG_RATIO)
            ratio = np.expm1(excess) - excess
            unseen = np.exp(np.minimum(log_rates, _MOST_LOG_RATIO))
            halves = self.decisions * np.where(self.rates > 0, self.rates * ratio, unseen)
            counted = np.sign(gaps) * np.sqrt(2 * np.maximum(halves, 0))
            measured = gaps / (self.errors if self.have_errors else 1)
        return np.where(self.decisions > 0, counted, measured)

    def weights(self, log_rates: Floats) -> Floats:
        """One over each one's error in the log, if these are the true rates."""
        expected = self.decisions * np.exp(np.minimum(log_rates, 0))
        measured = 1 / np.where(self.errors > 0, self.errors, 1)
        return np.where(self.decisions > 0, np.sqrt(expected), measured)
