"""The aimer for systems with too many patterns to list.

The distance β to a boundary is taken to be a sum of one effect for each symbol, as it is in a
linear channel. The error rate of a pattern, Q(β), is then close to exp(−θβ) around the patterns
that matter, and that law is one in which the symbols are still independent.
"""

import math

import numpy as np
import scipy

import issim
from issim import kernels
from issim.kernels import Floats, Ints
from issim_plugins.shifting.boundaries import Reach, nearest_points
from issim_plugins.shifting.cases import Cases, cumulative, log_shares
from issim_plugins.shifting.proposal import Aim
from issim_plugins.shifting.space import NoiseSpace

Tables = dict[str, Floats]
"""For each source that is not listed, a value for each (case × ways + way, symbol, position)."""

_PROBE_VALUES = 2**21


class TiltedAimer:
    def __init__(self, space: NoiseSpace, cases: Cases, reach: Reach, biased: bool) -> None:
        self._space, self._cases, self._reach = space, cases, reach
        base, effects = _effects(space, cases)
        self.complete = _additive(space, cases, base, effects)
        self._ways = base.size // cases.count
        theta = _saddlepoint(base, effects)
        masses = _log_masses(theta, base, effects).reshape(cases.count, self._ways)
        self._log_shares = log_shares(masses, biased)
        self._cumulative = cumulative(self._log_shares)
        laws = _log_laws(theta * biased, effects)
        self._symbol_cumulative = {name: np.exp(law).cumsum(axis=1) for name, law in laws.items()}
        self._symbol_log_ratios = {name: law + math.log(law.shape[1]) for name, law in laws.items()}

    def draw(self, rng: np.random.Generator, n: int) -> tuple[issim.Draw, Aim, Ints]:
        chosen = kernels.choose(kernels.uniforms(rng, n), self._cumulative)
        case, way = np.divmod(chosen, self._ways)
        pattern = self._cases.pattern(case)
        for name, table in self._symbol_cumulative.items():
            uniforms = kernels.uniforms(rng, (n, table.shape[2]))
            pattern[name] = kernels.choose_each(uniforms, table, chosen)
        aim = self.aim(pattern, n)
        return pattern, aim, aim.row * self._ways + way

    def aim(self, pattern: issim.Draw, n: int) -> Aim:
        case = self._cases.number(pattern, n)
        shares = self._log_shares[case]
        for name, table in self._symbol_log_ratios.items():
            for way in range(self._ways):
                shares[:, way] += kernels.lookup_sums(pattern[name], table, case * self._ways + way)
        means = nearest_points(self._space, pattern, n).means(self._reach)
        return Aim(means, shares, np.arange(n, dtype=np.int32))


def _effects(space: NoiseSpace, cases: Cases) -> tuple[Floats, Tables]:
    """β with every unlisted symbol at 0, and what changing one symbol adds to it."""

    def distances(case: Ints, changed: dict[str, Ints]) -> Floats:
        zeros = {name: np.zeros((case.size, s.size), np.int32) for name, s in cases.rest.items()}
        pattern = cases.pattern(case) | zeros | changed
        return nearest_points(space, pattern, case.size).distances

    base = distances(np.arange(cases.count, dtype=np.int32), {})
    effects = {}
    for name, source in cases.rest.items():
        shape = cases.count, source.order, source.size
        probes = np.indices(shape, np.int32).reshape(3, -1)
        pieces = math.ceil(probes.shape[1] * (source.size + space.dimension) / _PROBE_VALUES)
        found = []
        for case, symbol, position in np.array_split(probes, pieces, axis=1):
            changed = np.zeros((case.size, source.size), np.int32)
            changed[np.arange(case.size), position] = symbol
            found.append(distances(case, {name: changed}) - base[case])
        by_way = np.moveaxis(np.concatenate(found).reshape(*shape, -1), 3, 1)
        effects[name] = by_way.reshape(base.size, source.order, source.size)
    return base.ravel(), effects


def _additive(space: NoiseSpace, cases: Cases, base: Floats, effects: Tables) -> bool:
    """Whether the effects add up to the true distances, on patterns that are always the same."""
    n, ways = 64, base.size // cases.count
    pattern = issim.sample_sources(space.others, np.random.default_rng(0), n)
    found = nearest_points(space, pattern, n).distances
    rows = cases.number(pattern, n)[:, None] * ways + np.arange(ways)
    predicted = base[rows]
    for name, effect in effects.items():
        for way in range(ways):
            predicted[:, way] += kernels.lookup_sums(pattern[name], effect, rows[:, way])
    return bool(np.abs(found - predicted).max() <= 1e-6 * np.abs(base).max())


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
    """The θ that equals the tilted mean of β: there the noise and the pattern share the blame."""
    low, high = np.full_like(base, -40), np.full_like(base, 32)  # log θ
    for _ in range(24):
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
