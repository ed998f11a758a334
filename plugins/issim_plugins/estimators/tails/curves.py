"""Tails of two parameters: a straight line on some scale, or the likeliest of a family."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

import issim
from issim.kernels import Floats
from issim_plugins.estimators.tails.counts import TailCounts, jackknife, residuals, without_each

_LINE_SPAN = 100  # a line runs over two decades: further out, the counts are too noisy
_FEWEST_ON_LINE = 10  # samples beyond a level, for the same reason
_SHORTEST_LINE = 3  # levels, however noisy
_MOST_LOG_SHAPE = 4  # keeps the search for ν where the gamma functions are finite
_LEAST_START_SHAPE, _MOST_START_RATE = 0.02, 0.45  # keep the first guess inside the family
_TOLERANCE = 1e-12  # tight, since the jackknife takes small differences of fits


@dataclass(frozen=True)
class Family:
    log_rates: Callable[[Floats, Floats], Floats]  # (parameters, levels)
    line: Callable[[Floats, Floats], Floats]  # (levels, rates) -> parameters
    named: Callable[[Floats, TailCounts], dict[str, float]]  # the parameters, in the samples' unit


def _powers(parameters: Floats, levels: Floats) -> Floats:
    """(level / σ√2)^ν, with the parameters log ν and −ν log σ√2."""
    logs = np.log(np.maximum(levels, 1e-100))
    return np.asarray(np.exp(np.minimum(_shape(parameters) * logs + parameters[1], 100)))


def _shape(parameters: Floats) -> float:
    return math.exp(min(max(parameters[0], -_MOST_LOG_SHAPE), _MOST_LOG_SHAPE))


def _exact_log_rates(parameters: Floats, levels: Floats) -> Floats:
    """The tail of the chapter's (16.1)."""
    return issim.generalised_log_tail(_powers(parameters, levels), _shape(parameters))


def _double_log_line(levels: Floats, rates: Floats) -> Floats:
    shape, offset = np.polyfit(np.log(levels), np.log(-np.log(rates)), 1)
    return np.array([math.log(max(shape, _LEAST_START_SHAPE)), offset])


def _exact_start(levels: Floats, rates: Floats) -> Floats:
    shape = _shape(_double_log_line(levels, rates))
    depth = scipy.special.gammainccinv(1 / shape, 2 * min(rates[0], _MOST_START_RATE))
    return np.array([math.log(shape), math.log(depth) - shape * math.log(levels[0])])


def _exponential_names(parameters: Floats, counts: TailCounts) -> dict[str, float]:
    shape = _shape(parameters)
    sigma = math.exp(min(-parameters[1] / shape, 300)) / math.sqrt(2) * counts.deviation
    return {"nu": shape, "sigma": sigma}


EXACT = Family(_exact_log_rates, _exact_start, _exponential_names)
DOUBLE_LOG = Family(lambda p, levels: -_powers(p, levels), _double_log_line, _exponential_names)
GAUSSIAN = Family(
    lambda parameters, levels: scipy.special.log_ndtr(-np.polyval(parameters, levels)),
    lambda levels, rates: np.polyfit(levels, -scipy.special.ndtri(rates), 1),
    lambda parameters, counts: {"sigma": counts.deviation / parameters[0]},
)


class Curve:
    """A family's member that is fitted to the counts, by likelihood or else as a line."""

    def __init__(self, family: Family, counts: TailCounts, likeliest: bool) -> None:
        self._family, self._counts, self._likeliest = family, counts, likeliest
        seen = counts.beyond.sum(axis=0)
        enough = seen >= max(seen[0] / _LINE_SPAN, _FEWEST_ON_LINE)
        self._on_line = enough | (np.arange(seen.size) < _SHORTEST_LINE)
        self._parameters = self._fit(seen, counts.size, 0.0, None)

    @property
    def named(self) -> dict[str, float]:
        return self._family.named(self._parameters, self._counts)

    @property
    def misfit(self) -> bool:
        return self._counts.misfit(np.exp(self.log_rates(self._counts.levels)))

    def log_rates(self, levels: Floats) -> Floats:
        return self._family.log_rates(self._parameters, levels)

    def log_rate(self, level: float) -> float:
        return float(self.log_rates(np.array([level]))[0])

    def log_error(self, level: float) -> float:
        logs = [self._family.log_rates(p, np.array([level - at])) for p, at in self._partial_fits]
        return jackknife(np.array(logs))

    @cached_property
    def _partial_fits(self) -> list[tuple[Floats, float]]:
        """Without each block in turn: the parameters, and the mean that they are measured from."""
        sizes = without_each(self._counts.sizes)
        centres = without_each(self._counts.centres * self._counts.sizes) / sizes
        rest = zip(without_each(self._counts.beyond), sizes, centres, strict=True)
        return [(self._fit(seen, size, at, self._parameters), at) for seen, size, at in rest]

    def _fit(self, seen: Floats, size: float, centre: float, start: Floats | None) -> Floats:
        levels = np.maximum(self._counts.levels - centre, 1e-6)
        if start is None or not self._likeliest:
            rates = np.maximum(seen, 0.5) / size
            start = self._family.line(levels[self._on_line], rates[self._on_line])
        if not self._likeliest:
            return start

        def misses(parameters: Floats) -> Floats:
            # The first entry stands for every sample below the first level: they are censored.
            expected = size * np.exp(self._family.log_rates(parameters, levels))
            return residuals(np.append(size, seen), np.append(size, expected))

        return np.array(scipy.optimize.least_squares(misses, start, method="lm", xtol=_TOLERANCE).x)
