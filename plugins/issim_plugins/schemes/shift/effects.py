"""The distance β to each boundary, as a base plus one effect for each symbol that is not listed.

That is exact in a linear channel. In another it holds only near a pattern, so each boundary gets
several *fits*, around the worst patterns that a search finds.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

import issim
from issim import kernels
from issim.kernels import Floats, Ints
from issim_plugins.schemes.shift.boundaries import moved_distances, nearest_points
from issim_plugins.schemes.shift.listed import Cases
from issim_plugins.schemes.shift.space import NoiseSpace

Tables = dict[str, Floats]
"""For each source that is not listed, a value for each (fit, symbol, position)."""

_PROBE_VALUES = 2**18  # in one batch of changed patterns, which should fit the cache
_CHECKED_PATTERNS, _ROUNDING = 64, 1e-6  # on which the effects must add up, and how nearly
_MISFIT_NATS = 0.5  # by which one fit may misjudge a boundary's worst pattern
_NEGLIGIBLE_NATS = 12  # a pattern so much safer than the worst needs no fit of its own
_STARTS, _SWEEPS = 3, 2  # searches for each boundary; and their turns over the strong symbols
_STRONG_NATS, _MOST_STRONG = 2, 6  # the effect that makes a symbol worth searching; and how many
_FAINT_NATS = 0.3  # a symbol with less effect is left to chance in those fits


class Fits(NamedTuple):
    boundaries: Ints  # of each fit: case × modes + mode
    base: Floats
    tables: Tables

    def joined(self, other: "Fits") -> "Fits":
        tables = {name: np.vstack([x, other.tables[name]]) for name, x in self.tables.items()}
        return Fits(np.r_[self.boundaries, other.boundaries], np.r_[self.base, other.base], tables)


class Fitter:
    """`first` has one fit for each boundary. They are `exact`, or good enough unless `strong`."""

    def __init__(self, space: NoiseSpace, cases: Cases, rng: np.random.Generator) -> None:
        self._space, self._cases = space, cases
        pattern = issim.sample_sources(space.others, rng, _CHECKED_PATTERNS)
        found = nearest_points(space, pattern, _CHECKED_PATTERNS).distances
        self.modes = int(found.shape[1])
        each = np.arange(cases.count * self.modes, dtype=np.int32)
        zeros = {name: np.zeros((each.size, s.size), np.int32) for name, s in cases.rest.items()}
        self._felt = {name: np.arange(source.size) for name, source in cases.rest.items()}
        self.first = self._at(cases.pattern(each // self.modes) | zeros, each)
        _, base, tables = self.first
        numbers = cases.number(pattern, _CHECKED_PATTERNS)
        off = np.abs(found - summed(base.reshape(cases.count, -1), tables, numbers, pattern)).max()
        self.exact = bool(off <= _ROUNDING * np.abs(base).max())
        self.strong = [] if self.exact else self._strong_places()

    def searched(self, rng: np.random.Generator) -> Fits:
        """From random patterns, with at least one for each boundary."""
        boundaries = self.first.boundaries.repeat(_STARTS)
        pattern = issim.sample_sources(self._space.others, rng, boundaries.size)
        pattern |= self._cases.pattern(boundaries // self.modes)
        least = self._descend(pattern, boundaries, _SWEEPS)
        kept = max(least.min(), 1) * (least - least.min()) < _NEGLIGIBLE_NATS
        kept[_STARTS * self.first.boundaries + least.reshape(-1, _STARTS).argmin(axis=1)] = True
        return self._distinct(issim.rows_of(pattern, np.flatnonzero(kept)), boundaries[kept])

    def near(self, pattern: issim.Draw, boundaries: Ints) -> Fits:
        """Around the worst pattern close to each of these, which are changed into those."""
        self._descend(pattern, boundaries, 1)
        return self._distinct(pattern, boundaries)

    def _strong_places(self) -> list[tuple[str, int]]:
        """Those whose effects do not add up. It also narrows the places that are felt at all."""
        boundaries, base, tables = self.first
        case, mode = np.divmod(boundaries, self.modes)
        worst = {name: table.argmin(axis=1).astype(np.int32) for name, table in tables.items()}
        pattern = self._cases.pattern(case) | worst
        true = nearest_points(self._space, pattern, case.size, mode).distances[:, 0]
        foreseen = base + sum(table.min(axis=1).sum(axis=1) for table in tables.values())
        slope = max(float(true.min()), 1)  # of −log Q(β)
        matters = slope * (np.minimum(true, foreseen) - true.min()) < _NEGLIGIBLE_NATS
        if slope * np.abs(true - foreseen)[matters].max() <= _MISFIT_NATS:
            return []
        spans = {name: slope * np.ptp(x[matters], axis=1).mean(0) for name, x in tables.items()}
        self._felt = {name: np.flatnonzero(each > _FAINT_NATS) for name, each in spans.items()}
        ranked = sorted((-x, name, i) for name, each in spans.items() for i, x in enumerate(each))
        return [(name, i) for x, name, i in ranked[:_MOST_STRONG] if -x > _STRONG_NATS]

    def _descend(self, pattern: issim.Draw, boundaries: Ints, sweeps: int) -> Floats:
        """Makes each strong symbol the worst in turn, and returns the distances."""
        for _ in range(sweeps):
            distances = moved_distances(self._space, pattern, boundaries % self.modes)
            for name, place in self.strong:
                found = _probed(self._space, distances, pattern, name, np.array([place]))[:, :, 0]
                pattern[name][:, place] = found.argmin(axis=1)
        return np.asarray(found.min(axis=1))

    def _distinct(self, pattern: issim.Draw, boundaries: Ints) -> Fits:
        keys = np.column_stack([boundaries, *(pattern[name][:, i] for name, i in self.strong)])
        kept = np.unique(keys, axis=0, return_index=True)[1]
        return self._at(issim.rows_of(pattern, kept), boundaries[kept])

    def _at(self, pattern: issim.Draw, boundaries: Ints) -> Fits:
        """β of each pattern, and what changing one symbol adds to it."""
        distances = moved_distances(self._space, pattern, boundaries % self.modes)
        base, tables = distances(pattern, np.arange(boundaries.size, dtype=np.int32)), {}
        for name, places in self._felt.items():
            found = _probed(self._space, distances, pattern, name, places)
            tables[name] = np.zeros((*found.shape[:2], pattern[name].shape[1]))
            tables[name][..., places] = found - base[:, None, None]
        return Fits(boundaries, base, tables)


def _probed(
    space: NoiseSpace,
    distances: Callable[[issim.Draw, Ints], Floats],
    pattern: issim.Draw,
    name: str,
    places: np.ndarray,
) -> Floats:
    """(patterns, symbols, places): β with that symbol in that place."""
    source, found = space.others[name], [np.empty(0)]
    assert isinstance(source, issim.UniformSymbols)
    shape = len(pattern[name]), source.order, places.size
    probes = np.indices(shape, np.int32).reshape(3, -1)
    at_once = math.ceil(_PROBE_VALUES / (source.size + space.dimension))
    for first in range(0, probes.shape[1], at_once):
        row, symbol, place = probes[:, first : first + at_once]
        issim.checkpoint()
        changed = issim.rows_of(pattern, row)
        changed[name][np.arange(row.size), places[place]] = symbol
        found.append(distances(changed, row))
    return np.concatenate(found).reshape(shape)


def summed(by_case: Floats, tables: Tables, case: Ints, pattern: issim.Draw) -> Floats:
    """(trials, rows of a case): the value of each trial's case, plus those of its other symbols."""
    sums, rows = by_case[case], by_case.shape[1]
    for name, table in tables.items():
        for row in range(rows):
            sums[:, row] += kernels.lookup_sums(pattern[name], table, case * rows + row)
    return sums
