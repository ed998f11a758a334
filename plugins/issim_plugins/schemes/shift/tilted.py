"""The shift rule for systems with too many patterns to list.

The distance β to a boundary is taken to be a sum of one effect for each symbol. The error rate of a
pattern, Q(β), is then close to exp(−θβ) around the patterns that matter, and that law is one in
which the symbols are still independent.
"""

import math

import numpy as np
import scipy

import issim
from issim import kernels
from issim.kernels import Floats, Ints
from issim_plugins.schemes.shift.boundaries import ShiftLength, nearest_points
from issim_plugins.schemes.shift.effects import Fits, Fitter, Tables, summed
from issim_plugins.schemes.shift.listed import Cases, case_law
from issim_plugins.schemes.shift.proposal import Shifts
from issim_plugins.schemes.shift.space import NoiseSpace

_LOG_THETAS, _BISECTIONS = (-40, 32), 24  # of the search for the saddlepoint
_TEMPERED = 0.7  # of θ, where the effects hold only near a pattern: less is safer, and slower
# Such fits are tried on so many patterns, in rounds. Those that weigh most get fits of their own.
_TRIED, _ROUNDS, _MOST_ADDED, _HEAVY_NATS = 2048, 3, 48, 2.5


class TiltedShifts:
    def __init__(self, space: NoiseSpace, cases: Cases, length: ShiftLength, biased: bool) -> None:
        self._space, self._length = space, length
        rng = np.random.default_rng(0)  # so that the proposal follows from its parameters
        fitter = Fitter(space, cases, rng)
        self.complete = fitter.exact
        if biased and fitter.strong:
            self._law = _refined(space, cases, fitter, rng)
        else:
            self._law = _PatternLaw(cases, fitter.first, fitter.modes, float(biased))

    def draw(self, rng: np.random.Generator, n: int) -> tuple[issim.Draw, Shifts, Ints]:
        pattern, boundaries = self._law.draw(rng, n)
        shifts, modes = self.shifts(pattern, n), self._law.modes
        return pattern, shifts, shifts.row * modes + boundaries % modes

    def shifts(self, pattern: issim.Draw, n: int) -> Shifts:
        means = nearest_points(self._space, pattern, n).means(self._length)
        return Shifts(means, self._law.log_ratios(pattern, n), np.arange(n, dtype=np.int32))


class _PatternLaw:
    """A mixture over the fits. Each boundary has equally many slots for them, some empty."""

    def __init__(self, cases: Cases, fits: Fits, modes: int, strength: float) -> None:
        self._cases, self.modes = cases, modes
        order = np.argsort(fits.boundaries, kind="stable")
        ranks = np.arange(order.size) - fits.boundaries[order].searchsorted(fits.boundaries[order])
        self._slots = int(ranks.max()) + 1
        filling = np.full(cases.count * modes * self._slots, -1)
        filling[fits.boundaries[order] * self._slots + ranks] = order
        theta = _saddlepoint(fits.base, fits.tables)
        masses = np.append(_log_masses(theta, fits.base, fits.tables), -np.inf)[filling]
        by_case = masses.reshape(cases.count, -1)
        self._log_probabilities, self._cumulative = case_law(by_case, strength > 0)
        laws = {name: x[filling] for name, x in _log_laws(theta * strength, fits.tables).items()}
        self._symbol_cumulative = {name: np.exp(law).cumsum(axis=1) for name, law in laws.items()}
        self._symbol_log_ratios = {name: law + math.log(law.shape[1]) for name, law in laws.items()}

    def draw(self, rng: np.random.Generator, n: int) -> tuple[issim.Draw, Ints]:
        """Patterns, and the boundary that each was drawn for."""
        chosen = kernels.choose(kernels.uniforms(rng, n), self._cumulative)
        pattern = self._cases.pattern(chosen // (self._slots * self.modes))
        for name, table in self._symbol_cumulative.items():
            uniforms = kernels.uniforms(rng, (n, table.shape[2]))
            pattern[name] = kernels.choose_each(uniforms, table, chosen)
        return pattern, chosen // self._slots

    def log_ratios(self, pattern: issim.Draw, n: int) -> Floats:
        """(trials, modes): of f*(pattern, mode) / f(pattern)."""
        case = self._cases.number(pattern, n)
        logs = summed(self._log_probabilities, self._symbol_log_ratios, case, pattern)
        return np.asarray(np.logaddexp.reduce(logs.reshape(n, self.modes, self._slots), axis=2))


def _refined(
    space: NoiseSpace, cases: Cases, fitter: Fitter, rng: np.random.Generator
) -> _PatternLaw:
    fits = fitter.searched(rng)
    for _ in range(_ROUNDS):
        law = _PatternLaw(cases, fits, fitter.modes, _TEMPERED)
        pattern, boundaries = law.draw(rng, _TRIED)
        mode = boundaries % fitter.modes
        distances = nearest_points(space, pattern, _TRIED, mode).distances[:, 0]
        logs = (
            scipy.special.log_ndtr(-distances)
            - law.log_ratios(pattern, _TRIED)[np.arange(_TRIED), mode]
        )
        heavy = np.argsort(-logs)[:_MOST_ADDED]
        heavy = heavy[logs[heavy] > issim.log_sum_exp(logs) - math.log(_TRIED) + _HEAVY_NATS]
        if not heavy.size:
            return law
        fits = fits.joined(fitter.near(issim.rows_of(pattern, heavy), boundaries[heavy]))
    return _PatternLaw(cases, fits, fitter.modes, _TEMPERED)


def _log_laws(theta: Floats, effects: Tables) -> Tables:
    return {
        name: scipy.special.log_softmax(-theta[:, None, None] * effect, axis=1)
        for name, effect in effects.items()
    }


def _moments(theta: Floats, base: Floats, effects: Tables) -> tuple[Floats, Floats]:
    """The mean and variance of β under the tilted law."""
    mean, variance = base.copy(), np.zeros_like(base)
    for name, log_law in _log_laws(theta, effects).items():
        law = np.exp(log_law)
        each = (law * effects[name]).sum(axis=1, keepdims=True)
        mean += each.sum(axis=(1, 2))
        variance += (law * (effects[name] - each) ** 2).sum(axis=(1, 2))
    return mean, variance


def _saddlepoint(base: Floats, effects: Tables) -> Floats:
    """The θ that equals the tilted mean of β: there exp(−θβ) falls as fast as Q(β) does."""
    low, high = (np.full_like(base, end) for end in _LOG_THETAS)
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        short = np.exp(middle) < _moments(np.exp(middle), base, effects)[0]
        low, high = np.where(short, middle, low), np.where(short, high, middle)
    return np.exp(low)


def _log_masses(theta: Floats, base: Floats, effects: Tables) -> Floats:
    """The saddlepoint approximation to each boundary's error rate."""
    exponent = theta * (theta / 2 - base)
    for effect in effects.values():
        tilted = scipy.special.logsumexp(-theta[:, None, None] * effect, axis=1)
        exponent += (tilted - math.log(effect.shape[1])).sum(axis=1)
    spread = np.sqrt(1 + _moments(theta, base, effects)[1])
    return np.asarray(exponent + np.log(scipy.special.erfcx(theta * spread / math.sqrt(2)) / 2))
