"""From rails and a model of their tails to a figure, which is `extrapolated` at best."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from issim.kernels import Floats
from issim.stats.concerns import Concern
from issim.stats.intervals import counted_interval, log_normal_interval
from issim.stats.verdict import SMALLEST_RATE, Finding
from issim.tails.model import TailModel
from issim.tails.rails import Rail

WIDEST_INTERVAL = 1000  # the ratio of its ends
_MOST_IN_A_TAIL = 0.1  # of the samples: with more beyond it, the threshold is likely a mistake

_ZOOMS, _GRID = 3, 41  # the search for the best threshold: each zoom is 20 times finer
_MOST_TIES = 3  # with more, the model is flat there, and the middle is as good as any

_NO_FIGURE = Concern("unreliable", "the model gives no figure this far out.")
_UNSEEN = Concern(
    "caution",
    "no sample lies beyond the threshold, so this is only an upper bound, for independent "
    "samples. Record more, or use tail-extrapolation.",
)


class Extrapolation:
    def __init__(
        self, rails: Sequence[Rail], model: TailModel, thresholds: Sequence[float]
    ) -> None:
        """With no thresholds, it finds the best for each eye."""
        self.rails = rails
        self.tails = [model.fit(rail.samples) for rail in rails]
        self.thresholds = [*thresholds] or [*map(self._best_threshold, range(rails[-1].eye + 1))]
        self.threshold = self.thresholds if self.thresholds[1:] else self.thresholds[0]
        faced = [(rail, self.thresholds[rail.eye]) for rail in rails]
        levels = [_level(*each) for each in faced]
        self._readings = [tail.reading(at) for tail, at in zip(self.tails, levels, strict=True)]
        self._seen = [int((rail.samples >= rail.sign * at).sum()) for rail, at in faced]
        once = (rail for rail in rails if rail.sign == 1 or rail is rails[-1])
        self.hits, self.size = sum(self._seen), sum(rail.samples.size for rail in once)
        self._parts = [r.weight * each.rate for r, each in zip(rails, self._readings, strict=True)]
        self._value = min(sum(self._parts), 1.0)

    @property
    def decades(self) -> float | None:
        """How far the figure lies below one error in all the samples."""
        finest = sum(rail.weight for rail in self.rails) / self.size
        return max(math.log10(finest) - math.log10(self._value), 0) if self._value else None

    @property
    def finding(self) -> Finding:
        concerns = [*dict.fromkeys(c for each in self._readings for c in each.concerns)]
        if self.hits > _MOST_IN_A_TAIL * self.size:
            inside = (
                f"{self.hits / self.size:.0%} of the samples lie beyond the threshold, so that is "
                "no tail. Check the threshold; for an eye with two rails, add --two-level."
            )
            concerns.append(Concern("caution", inside))
        if not (self._value or self.hits or concerns):
            # The errors could all be on the rail whose samples weigh most.
            most = max(r.weight * counted_interval(0, r.samples.size)[1] for r in self.rails)
            return Finding(min(most, 1.0), None, (0.0, min(most, 1.0)), "upper", concerns=[_UNSEEN])
        error = self._log_error()
        if error is None:  # the model gave nothing, so only the count is known
            unknown = counted_interval(self.hits, self.size)
            concerns = concerns or [_NO_FIGURE]
            return Finding(self._value, None, (0.0, unknown[1]), concerns=concerns)
        ends = log_normal_interval(self._value, error)
        if self._value <= SMALLEST_RATE or ends[1] > WIDEST_INTERVAL * ends[0]:
            far = (
                "the threshold is so far beyond the data that sampling error alone spans over "
                "three decades. Record more samples."
            )
            concerns.append(Concern("unreliable", far))
        reach = f"{self.decades:.1f} decades beyond" if self.decades else "within the range of"
        rests = (
            f"the figure rests on a model of the tail, and lies {reach} the data. The interval "
            "covers sampling error only: an error floor further out would not show."
        )
        if risk := max(each.details.get("model_risk", 0) for each in self._readings):
            rests += f" Other models differ by {risk:.1f} decades."
        concerns.insert(0, Concern("extrapolated", rests))
        return Finding(self._value, self._value * error, ends, concerns=concerns)

    @property
    def details(self) -> dict[str, Any]:
        rails = zip(self.rails, self._readings, self._seen, self._parts, strict=True)
        each = [
            {"side": rail.side, "samples": rail.samples.size, "beyond": seen, "value": part}
            | dict(reading.details)
            for rail, reading, seen, part in rails
        ]
        return {"threshold": self.threshold, "decades": self.decades, "tails": each}

    def _log_error(self) -> float | None:
        readings = [*zip(self._parts, self._readings, strict=True)]
        if not self._value or any(part and each.log_error is None for part, each in readings):
            return None
        return math.hypot(*(part / self._value * (each.log_error or 0) for part, each in readings))

    def _rates(self, thresholds: Floats, eye: int) -> Floats:
        pairs = (each for each in zip(self.rails, self.tails, strict=True) if each[0].eye == eye)
        rates = [r.weight * np.maximum(tail.rates(r.sign * thresholds), 0) for r, tail in pairs]
        return np.asarray(np.sum(rates, axis=0))

    def _best_threshold(self, eye: int) -> float:
        low, high = (
            rail.sign * float(rail.samples.mean()) for rail in self.rails if rail.eye == eye
        )
        for _ in range(_ZOOMS):
            thresholds = np.linspace(low, high, _GRID)
            rates = self._rates(thresholds, eye)
            ties = np.flatnonzero(rates == rates.min())
            if ties.size > _MOST_TIES:
                return float(thresholds[ties].mean())
            low, high = thresholds[np.clip(ties[0] + np.array([-1, 1]), 0, _GRID - 1)]
        return float(thresholds[ties[0]])


def _level(rail: Rail, threshold: float) -> float:
    """A sample on the threshold is an error, so among a converter's codes it moves half a step."""
    level = rail.sign * threshold
    if (rail.samples == level).any() and (below := rail.samples < level).any():
        return (level + float(rail.samples.max(where=below, initial=-np.inf))) / 2
    return level
