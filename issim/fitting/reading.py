"""A fitted curve's rate at a level, and its level at a rate. Both are `extrapolated` at best."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import scipy

from issim.errors import InputError
from issim.fitting.fit import Fit
from issim.fitting.judging import judged
from issim.fitting.models import MODELS
from issim.fitting.points import Points
from issim.kernels import Floats
from issim.stats.concerns import Concern
from issim.stats.verdict import SMALLEST_RATE, Finding
from issim.tails.extrapolation import WIDEST_INTERVAL

HIGHEST_RATE = 0.5  # above it, a curve is no tail

_SEARCH = np.r_[0, np.geomspace(0.01, 300, 60)]  # dB from a start, at which to seek a crossing
_STEP = 1e-4  # dB, for a slope
_DECADE = math.log(10)
# The model q has a greater factor c only on a decoder's waterfall, or on long frames. Within a
# decade of the points, a waterfall's change of slope stays inside the band.
_WATERFALL_FACTOR, _WATERFALL_DECADES = 100, 1

_TOO_FAR = Concern(
    "unreliable",
    "this is so far from the points that sampling error alone spans over three decades. Add "
    "points nearer to it, or count more errors.",
)
_WATERFALL = Concern(
    "caution",
    "the points fall as behind a decoder, whose slope changes further down, so either model may be "
    "off by decades. Simulate that level with issim estimate, or measure nearer to it.",
)


class Fitted:
    def __init__(
        self, model: str, points: Points, may_burst: bool, remarks: Sequence[Concern]
    ) -> None:
        """`remarks` are those on how the points were gathered."""
        self.fit, self._fault, doubts = judged(MODELS[model], points, may_burst)
        self.points, self._concerns = points, [*doubts, *remarks]
        others = (each for name, each in MODELS.items() if name != model)
        self._rivals = [Fit(x, self.fit.points) for x in others if x.size < points.erring_levels]
        plain = next(fit for fit in (self.fit, *self._rivals) if fit.model is MODELS["q"])
        self._waterfall = plain.named["c"] > _WATERFALL_FACTOR
        self._fits = self._fault in (None, "bursts")

    def rate_at(self, level: float) -> Finding:
        at = np.array([level])
        log_rate, error = float(self.fit.log_rates(at)[0]), float(self.fit.log_errors(at)[0])
        if log_rate > math.log(HIGHEST_RATE) and level < self.points.levels[0]:
            raise InputError(
                f"to={level:g}: the model's rate there is above {HIGHEST_RATE}, where it is no "
                f"tail. Choose a level from {self.points.levels[0]:g} dB up."
            )
        if log_rate < math.log(SMALLEST_RATE) and self._fits:
            most = self._crossing(self.fit.log_rates, SMALLEST_RATE, self.points.levels[0])
            raise InputError(
                f"to={level:g}: the model's rate there is below {SMALLEST_RATE:g}, the least issim "
                f"reports. Choose a level in dB, below {math.floor(10 * most) / 10:g}."
            )
        logs = np.r_[log_rate, self.fit.band(at)[:, 0]]
        value, low, high = np.maximum(np.exp(np.minimum(logs, 0)), SMALLEST_RATE).tolist()
        if value == SMALLEST_RATE:  # of a model that is known to be wrong
            return Finding(value, None, (0.0, 1.0), concerns=self._concerns_at(level))
        return Finding(value, value * error, (low, high), concerns=self._concerns_at(level))

    def level_at(self, target: float) -> Finding:
        """Its interval is where the band holds the target."""
        level = self._crossing(self.fit.log_rates, target, self.points.levels[-1])
        if math.isinf(level):
            side = "rise" if level < 0 else "fall"
            raise InputError(
                f"target={target:g}: the fitted curve does not {side} to it at any level. The "
                f"points run from {self.points.rates.max():.2g} to "
                f"{self.points.rates[self.points.rates > 0].min():.2g}: choose a rate nearer them."
            )
        low = self._crossing(lambda levels: self.fit.band(levels)[0], target, level)
        high = self._crossing(lambda levels: self.fit.band(levels)[1], target, level)
        slope = np.diff(self.fit.log_rates(level + np.array([_STEP, -_STEP])))[0] / (2 * _STEP)
        error = float(self.fit.log_errors(np.array([level]))[0] / max(slope, 1e-100))
        return Finding(level, error, (low, high), concerns=self._concerns_at(level))

    def details_at(self, level: float) -> dict[str, Any]:
        return {
            **self.fit.named,
            "points": len(self.points),
            "levels": self.points.levels[[0, -1]].tolist(),
            "basis": self.points.basis,
            "scatter": self.fit.scatter,
            "fault": self._fault,
            "decades": self._decades(level),
            "model_risk": self._risk(level),
        }

    def _crossing(self, curve: Callable[[Floats], Floats], rate: float, start: float) -> float:
        """The level nearest to the start at which a falling curve has that rate, or ±inf."""

        def miss(level: float) -> float:
            return float(curve(np.array([level]))[0]) - math.log(rate)

        side = math.copysign(1, miss(start))
        levels = start + side * _SEARCH
        passed = np.flatnonzero(side * (curve(levels[1:]) - math.log(rate)) <= 0)
        if not passed.size:
            return side * math.inf
        return float(scipy.optimize.brentq(miss, *levels[passed[0] : passed[0] + 2]))

    def _log_rate(self, fit: Fit, level: float) -> float:
        return float(np.clip(fit.log_rates(np.array([level]))[0], math.log(SMALLEST_RATE), 0))

    def _decades(self, level: float) -> float:
        """How far its rate lies outside those of the points that erred."""
        seen, log_rate = self.points.rates > 0, self._log_rate(self.fit, level)
        nearest = np.clip(level, *self.points.levels[seen][[0, -1]])
        return abs(log_rate - self._log_rate(self.fit, float(nearest))) / _DECADE

    def _risk(self, level: float) -> float | None:
        own = self._log_rate(self.fit, level)
        gaps = (abs(self._log_rate(rival, level) - own) / _DECADE for rival in self._rivals)
        return max(gaps, default=None)

    def _concerns_at(self, level: float) -> list[Concern]:
        rests = (
            "the figure rests on a model of the curve, and the interval covers sampling error "
            "only: if the curve flattens beyond the points, that would not show."
        )
        low, high = self.fit.band(np.array([level]))[:, 0]
        concerns = [Concern("extrapolated", rests), *self._concerns]
        if self._fits and high - low > math.log(WIDEST_INTERVAL):
            concerns.append(_TOO_FAR)
        elif self._fits and self._waterfall and self._decades(level) > _WATERFALL_DECADES:
            concerns.append(_WATERFALL)
        return concerns
