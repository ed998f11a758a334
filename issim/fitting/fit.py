"""A model's likeliest parameters, and the 95% band about its curve."""

import math
from functools import cached_property

import numpy as np
import scipy

from issim.fitting.models import Model
from issim.fitting.points import Points
from issim.kernels import Floats
from issim.stats.intervals import Z_95

LOG_PER_DB = math.log(10) / 10

_EXPONENTS = np.linspace(-12, 7, 20)  # logs, tried for a start: from a floor to a decoder's cliff
_STEP = 1e-5  # of a parameter, for a central difference
_LEAST_WEIGHT = 1e-9  # of a direction that the points leave free: its band is then vast, not NaN
_MOST_EVALUATIONS = 400  # more only creep further along a flat valley
_FINEST_SCATTER = 1e-6  # exact points would otherwise get a band finer than the search


class Fit:
    """`scattered` says that the points' own errors are too small, so that their scatter rules."""

    def __init__(
        self, model: Model, points: Points, start: Floats | None = None, scattered: bool = False
    ) -> None:
        """`start` may hold the parameters of a model that this one extends."""
        self.model, self.points = model, points
        self._scattered = scattered or not points.have_errors
        self._middle = float(points.levels[points.rates > 0].mean()) * LOG_PER_DB
        first = self._start() if start is None else np.r_[start, model.more[len(start) - 2 :]]
        found = scipy.optimize.least_squares(
            self._residuals, first, method="lm", x_scale=1.0, max_nfev=_MOST_EVALUATIONS
        )
        self.parameters: Floats = np.asarray(found.x)
        self.deviance = float(2 * found.cost)
        self.freedom = len(points) - model.size

    @property
    def named(self) -> dict[str, float]:
        return self.model.named(self.parameters, self._middle)

    @property
    def scatter(self) -> float:
        """In the points' own errors; or if they have none, in the log of the rate."""
        return math.sqrt(self.deviance / max(self.freedom, 1))

    @property
    def chance(self) -> float:
        """Of so large a deviance, if the model and the points' errors are right."""
        return float(scipy.special.chdtrc(self.freedom, self.deviance)) if self.freedom > 0 else 1.0

    @property
    def reach(self) -> float:
        """Of the band, in standard errors."""
        return float(scipy.special.stdtrit(self.freedom, 0.975)) if self._scattered else Z_95

    def log_rates(self, levels: Floats) -> Floats:
        return self._log_rates(self.parameters, levels)

    def log_errors(self, levels: Floats) -> Floats:
        return self._errors(self._slopes(levels))

    def band(self, levels: Floats) -> Floats:
        """(2, levels): the logs of its ends."""
        half = self.reach * self.log_errors(levels)
        return np.asarray(self.log_rates(levels) + np.array([-half, half]))

    def fall(self) -> tuple[float, float]:
        """In the log of the rate from the first point to the last, and its standard error."""
        ends = self.points.levels[[-1, 0]]
        error = self._errors(np.diff(self._slopes(ends), axis=0))
        return float(np.diff(self.log_rates(ends))[0]), float(error[0])

    def _log_rates(self, parameters: Floats, levels: Floats) -> Floats:
        return self.model.log_rates(parameters, levels * LOG_PER_DB - self._middle)

    def _residuals(self, parameters: Floats) -> Floats:
        return self.points.residuals(self._log_rates(parameters, self.points.levels))

    def _start(self) -> Floats:
        """The best of a range of exponents, each with the factor that centres it on the points."""
        seen, starts = self.points.rates > 0, []
        for exponent in _EXPONENTS:
            start = np.array([0, exponent, *self.model.more])
            logs = self._log_rates(start, self.points.levels[seen])
            start[0] = np.mean(np.log(self.points.rates[seen]) - logs)
            starts.append(start)
        return min(starts, key=lambda start: float(np.sum(self._residuals(start) ** 2)))

    def _slopes(self, levels: Floats) -> Floats:
        """(levels, parameters), of the log of the rate."""
        steps, at = _STEP * np.eye(self.model.size), self.parameters
        rises = [self._log_rates(at + x, levels) - self._log_rates(at - x, levels) for x in steps]
        return np.asarray(np.array(rises).T / (2 * _STEP))

    @cached_property
    def _influence(self) -> Floats:
        """(parameters, points): how far one standard error of a point moves a parameter."""
        weights = self.points.weights(self.log_rates(self.points.levels))
        weighted = weights[:, None] * self._slopes(self.points.levels)
        left, sizes, right = np.linalg.svd(weighted, full_matrices=False)
        return np.asarray(right.T / np.maximum(sizes, _LEAST_WEIGHT) @ left.T)

    def _errors(self, slopes: Floats) -> Floats:
        """Points whose correlation is not known are taken to err together in the worst way."""
        moves, together = np.abs(slopes @ self._influence), self.points.correlated
        errors = np.hypot(
            np.linalg.norm(moves[:, ~together], axis=1), moves[:, together].sum(axis=1)
        )
        least = 1 if self.points.have_errors else _FINEST_SCATTER
        return np.asarray(errors * max(self.scatter, least))
