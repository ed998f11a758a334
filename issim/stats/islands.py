"""What islands say of a rate, and of the part of it that a proposal does not reach.

With x an error's contribution under the proposal and c a cap, the draws estimate the mean of
min(x, c), and the islands the rest: each error's mass times (1 − c / x), where that is above 0.
"""

import math
from dataclasses import dataclass, replace
from decimal import Decimal

import numpy as np

from issim.kernels import Floats
from issim.stats.tally import Tally, tally_batch, tally_parts

_WHOLE, _WITHIN, _BEYOND, _KINDS = 0, 1, 2, 3
# Effective errors of a kind that the islands may have missed wholly; more if some are out of reach.
_UNSEEN, _UNSEEN_BESIDE, _SOME = 0.5, 1, 0.005
_FAIR_FRACTION = 0.25  # below which the mass beyond the cap has too few families to count
_MOST_FRACTION = 0.9  # beyond which the draws are too few a part to correct the islands by


def tally_islands(log_masses: Floats, lineages: np.ndarray, within: Floats, n: int) -> Tally:
    """Of n islands' estimates. `within` is (errors, caps): the part of each mass that is reached.

    The tally's parts hold each kind of mass under each cap, summed by island and by family.
    """
    peak = log_masses.max() if log_masses.size else 0.0
    kinds = np.stack([np.ones_like(within), within, 1 - within], axis=2)
    masses = np.exp(log_masses - peak)[:, None] * kinds.reshape(-1, within.shape[1] * _KINDS)
    families = np.unique(lineages, axis=0, return_inverse=True)[1].ravel()
    sums = np.zeros((2, max(n, families.max(initial=0) + 1), masses.shape[1]))
    np.add.at(sums[0], lineages[:, 0], masses)
    np.add.at(sums[1], families, masses)
    labels = np.broadcast_to(np.arange(2 * masses.shape[1]).reshape(-1, 2).T[:, None], sums.shape)
    logs = np.log(np.where(sums > 0, sums, 1)) + peak
    parts = tally_parts(labels.ravel(), sums.reshape(-1, 1) > 0, logs.reshape(-1, 1))
    whole = tally_batch(sums[0, :n, :1] > 0, 1, np.ascontiguousarray(logs[0, :n, :1]))
    return replace(whole, parts=parts, averaged=True)


@dataclass(frozen=True)
class Split:
    """The islands' mass, split at one of their caps. Errors are relative to the whole of it."""

    tally: Tally
    cap: int | None = 0  # None: all of it is beyond
    # Whether the mass within the cap is met evenly. If it comes in rare lumps it is no control
    # variate, and says nothing of how well the rest is known.
    even: bool = True

    @property
    def out_of_reach(self) -> float:
        """The fraction of the mass that lies beyond the cap."""
        return min(float(self._part(_BEYOND, 0).total / self._total), 1) if self.tally.total else 0

    @property
    def effective(self) -> float:
        """Islands, or rather the families in them, which are as good as independent."""
        kind = _WHOLE if self.even or self.out_of_reach < _FAIR_FRACTION else _BEYOND
        return self._part(kind, 1).ess if self.tally.total else 0

    @property
    def unseen(self) -> float:
        errors = _UNSEEN_BESIDE if self.out_of_reach > _SOME else _UNSEEN
        return errors / max(self.effective, errors)

    @property
    def out_of_reach_error(self) -> float:
        return math.hypot(
            self.error(beyond=1 - self.out_of_reach, within=-self.out_of_reach), self.unseen
        )

    @property
    def slope(self) -> float:
        """Of the mass beyond the cap on that within it, which the draws know far better."""
        if not self.tally.total or self.out_of_reach > _MOST_FRACTION or not self.even:
            return 0.0
        within, _, both = self._moments(1)
        return min(both / within, self.out_of_reach / (1 - self.out_of_reach))

    def error(self, beyond: float, within: float) -> float:
        """Of that mix of the two masses: by the islands' spread, or their families' if larger."""
        if not self.tally.total:
            return math.inf
        n, mean = self.tally.trials, beyond * self.out_of_reach + within * (1 - self.out_of_reach)
        squares = [
            within**2 * a + beyond**2 * b + 2 * within * beyond * both
            for a, b, both in map(self._moments, (0, 1))
        ]
        return math.sqrt(max((squares[0] - mean**2 / n) * n / max(n - 1, 1), squares[1], 0))

    def _moments(self, by_family: int) -> tuple[float, float, float]:
        """The sums of the squares within and beyond the cap, and of their products."""
        whole, within, beyond = (
            float(self._part(kind, by_family).squares / self._total / self._total)
            for kind in (_WHOLE, _WITHIN, _BEYOND)
        )
        return within, beyond, max(whole - within - beyond, 0) / 2

    @property
    def _total(self) -> Decimal:
        return self._part(_WHOLE, 0).total

    def _part(self, kind: int, by_family: int) -> Tally:
        if self.cap is None:
            return Tally() if kind == _WITHIN else self.tally.parts[2 * _WHOLE + by_family]
        return self.tally.parts[2 * (self.cap * _KINDS + kind) + by_family]


@dataclass(frozen=True)
class Sum:
    """Capped draws plus islands. With a slope that was fixed beforehand, it is unbiased."""

    draws: Tally
    split: Split
    slope: float = 0.0

    @property
    def log_unit(self) -> float:
        """So that nothing underflows."""
        larger = max(self.draws.log_value, self.split.tally.log_value)
        return larger if larger > -math.inf else 0.0

    @property
    def drawn(self) -> float:
        return math.exp(self.draws.log_value - self.log_unit)

    @property
    def walked(self) -> float:
        return math.exp(self.split.tally.log_value - self.log_unit)

    @property
    def gap(self) -> float:
        """By how much the draws exceed the islands, on the mass that both estimate."""
        return self.drawn - self.walked * (1 - self.split.out_of_reach)

    @property
    def gap_error(self) -> float:
        return math.hypot(self._drawn_error, self._walked_error(0, 1))

    @property
    def added(self) -> float:
        return max(self.walked * self.split.out_of_reach + self.slope * self.gap, 0)

    @property
    def out_of_reach(self) -> float:
        """The fraction of the sum that the islands add."""
        return self.added / (self.drawn + self.added) if self.added else 0.0

    @property
    def log_value(self) -> float:
        total = self.drawn + self.added
        return math.log(total) + self.log_unit if total else -math.inf

    @property
    def relative_error(self) -> float:
        errors = (1 + self.slope) * self._drawn_error, self._walked_error(1, -self.slope)
        unseen, total = self.split.unseen * bool(self.split.tally.total), self.drawn + self.added
        return math.hypot(math.hypot(*errors) / total, unseen) if total else math.inf

    @property
    def _drawn_error(self) -> float:
        return self.drawn * self.draws.relative_error if self.drawn else 0.0

    def _walked_error(self, beyond: float, within: float) -> float:
        return self.walked * self.split.error(beyond, within) if self.walked else 0.0
