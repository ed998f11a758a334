"""The patterns that are few enough to list, and the shift rule for a system that has no others."""

import math
from collections.abc import Mapping

import numpy as np

import issim
from issim import kernels
from issim_plugins.schemes.shift import boundaries
from issim_plugins.schemes.shift.boundaries import Boundaries, ShiftLength
from issim_plugins.schemes.shift.proposal import Shifts
from issim_plugins.schemes.shift.space import NoiseSpace

_DEFENSIVE = 0.02  # the mixture weight of the patterns' true law


class Cases:
    """Every combination of the smallest symbol sources, numbered. The other sources are `rest`."""

    def __init__(self, sources: Mapping[str, issim.UniformSymbols], most: int) -> None:
        self.count = 1
        self.rest: dict[str, issim.UniformSymbols] = {}
        self._places: dict[str, kernels.Ints] = {}
        for name in sorted(sources, key=lambda name: _log_count(sources[name])):
            source = sources[name]
            if math.log(self.count) + _log_count(source) > math.log(most) + 1e-9:
                self.rest[name] = source
                continue
            self._places[name] = self.count * source.order ** np.arange(source.size, dtype=np.int32)
            self.count *= source.order**source.size
        numbers = np.arange(self.count, dtype=np.int32)[:, None]
        self.table = {
            name: numbers // places % sources[name].order for name, places in self._places.items()
        }

    def pattern(self, number: kernels.Ints) -> dict[str, kernels.Ints]:
        if [places.size for places in self._places.values()] == [1]:
            return dict.fromkeys(self._places, number[:, None])  # one symbol is its own number
        return issim.rows_of(self.table, number)

    def number(self, pattern: issim.Draw, n: int) -> kernels.Ints:
        number = np.zeros(n, np.int32)
        for name, places in self._places.items():
            number += pattern[name] @ places
        return number


def _log_count(source: issim.UniformSymbols) -> float:
    return source.size * math.log(source.order)


def case_law(log_masses: kernels.Floats, biased: bool) -> tuple[kernels.Floats, kernels.Floats]:
    """log f*(case, component) / f(case), and the table for `kernels.choose` to draw them from.

    The best law is in proportion to each one's error rate (Chen, section 4.3). A little of the true
    law is mixed in, so that a case whose rate is misjudged still gets a bounded weight.
    """
    logs = _normalised(log_masses)
    if biased:
        overall = _normalised(log_masses.ravel()).reshape(logs.shape) + math.log(len(log_masses))
        logs = np.logaddexp(overall + math.log1p(-_DEFENSIVE), logs + math.log(_DEFENSIVE))
    cumulative = np.cumsum(np.exp(logs) / len(logs))
    # Padding is never drawn, even where rounding leaves the total short of 1.
    cumulative[np.flatnonzero(logs != -np.inf)[-1] :] = np.inf
    return logs, cumulative


def _normalised(logs: kernels.Floats) -> kernels.Floats:
    below = logs - logs.max(axis=-1, keepdims=True)
    return np.asarray(below - issim.log_sum_exp(below)[..., None])


class ListedShifts:
    """Every boundary is found beforehand."""

    complete = True

    def __init__(self, space: NoiseSpace, cases: Cases, length: ShiftLength, biased: bool) -> None:
        self._cases, found = cases, _boundaries(space, cases)
        self._means = found.means(lambda distances: length(np.nan_to_num(distances, posinf=0)))
        log_masses = kernels.log_tail(found.distances)
        self._log_probabilities, self._cumulative = case_law(log_masses, biased)

    def draw(self, rng: np.random.Generator, n: int) -> tuple[issim.Draw, Shifts, kernels.Ints]:
        chosen = kernels.choose(kernels.uniforms(rng, n), self._cumulative)
        components = self._log_probabilities.shape[1]
        case = chosen // components if components > 1 else chosen
        return self._cases.pattern(case), Shifts(self._means, self._log_probabilities, case), chosen

    def shifts(self, pattern: issim.Draw, n: int) -> Shifts:
        return Shifts(self._means, self._log_probabilities, self._cases.number(pattern, n))


def _boundaries(space: NoiseSpace, cases: Cases) -> Boundaries:
    """A case with fewer points than another is padded with infinitely distant ones."""
    if space.linear:
        return boundaries.nearest_points(space, cases.table, cases.count)
    patterns = (issim.rows_of(cases.table, [case]) for case in range(cases.count))
    each = [boundaries.covering_points(space, pattern) for pattern in patterns]
    shape = cases.count, max(found.distances.size for found in each)
    padded = Boundaries(np.full(shape, np.inf), np.zeros((*shape, space.dimension)))
    for case, (distances, directions) in enumerate(each):
        padded.distances[case, : distances.size] = distances[0]
        padded.directions[case, : distances.size] = directions[0]
    return padded
