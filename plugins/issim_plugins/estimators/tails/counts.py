"""How many samples lie beyond each of a ladder of levels, block by block."""

import math

import numpy as np
import scipy

import issim
from issim.kernels import Floats

BLOCKS = 40
"""Errors come from leaving out each stretch in turn, so correlated neighbours are allowed for."""

# Where the tail begins. Further in, its counts are less noisy, and it is less of a tail.
TOP_FRACTION = 0.01
_FEWEST_IN_TAIL, _FRACTION_IF_FEW = 200, 0.1  # a short record gives the lesser of these
_WIDEST_FRACTION = 0.2  # it widens no further in search of distinct values
_LOWEST_LEVEL = 0.1  # deviations above the mean, since the fits take a level's logarithm
_FEWEST_LEVELS = 4  # two to fit, and two to test the fit
_LEVELS_PER_E = 3  # for each factor of e in rank: more show more shape, with emptier cells

# The test of fit. A stricter one sees more glitches, and raises more false alarms.
_IMPLAUSIBLE = 1e-4  # a p-value
_MATERIAL = 0.2  # a misfit in the log of a count that is worth a warning
_FEWEST_COMPARED = 5  # the log of a smaller count is mostly noise
_STRAYS_BEYOND, _STRAYS_IN_CELL = 2, 10  # samples forgiven where a model allows none


class TailCounts:
    def __init__(self, samples: Floats, fraction: float = TOP_FRACTION) -> None:
        self.mean, self.deviation = float(samples.mean()), deviation_of(samples)
        self.blocks = np.array_split(samples, BLOCKS)
        self.sizes = np.array([block.size for block in self.blocks], np.float64)
        self.size = samples.size
        self.centres = self.standard(np.array([block.mean() for block in self.blocks]))
        top = max(fraction * self.size, min(_FEWEST_IN_TAIL, _FRACTION_IF_FEW * self.size))
        widest = _WIDEST_FRACTION * self.size
        while (levels := _levels(self.blocks, int(top))).size < _FEWEST_LEVELS and top < widest:
            top *= 2
        levels = levels[levels > self.mean + _LOWEST_LEVEL * self.deviation]
        if levels.size < _FEWEST_LEVELS:
            raise issim.InputError(
                "The samples take too few distinct values on the threshold's side to show a tail. "
                "Record them with finer resolution, and without clipping."
            )
        self.levels = self.standard(levels)
        self.beyond = np.array([_above(block[block > levels[0]], levels) for block in self.blocks])

    def standard(self, levels: Floats) -> Floats:
        return (levels - self.mean) / self.deviation

    def counted(self, levels: Floats) -> Floats:
        """(blocks, levels): the samples beyond each, counted afresh."""
        raw = levels * self.deviation + self.mean
        return np.array([_above(block[block > raw.min()], raw) for block in self.blocks])

    def misfit(self, rates: Floats, fitted: int = 2) -> bool:
        """Whether a model's rates at the levels are off by more than chance, and materially."""
        seen, expected = self.beyond.sum(axis=0), rates * self.size
        if (rates <= 0).any() or (cells(rates) <= 0).any():
            crowded = (cells(seen) > _STRAYS_IN_CELL) & (cells(rates) <= 0)
            return bool(seen[rates <= 0].sum() > _STRAYS_BEYOND or crowded.any())
        clumping = self.beyond[:, 0].var(ddof=1) / self.beyond[:, 0].mean()
        deviance = (residuals(seen, expected) ** 2).sum() / max(clumping, 1)
        off = np.abs(np.log(seen / expected))[np.maximum(seen, expected) >= _FEWEST_COMPARED]
        p_value = scipy.special.chdtrc(max(seen.size - fitted, 1), deviance)
        return bool(p_value < _IMPLAUSIBLE and off.max() > _MATERIAL)


def deviation_of(samples: Floats) -> float:
    """Block by block, since a long record leaves no room for a copy."""
    mean = samples.mean()
    squares = sum(((block - mean) ** 2).sum() for block in np.array_split(samples, BLOCKS))
    return math.sqrt(squares / samples.size)


def _levels(blocks: list[Floats], top: int) -> Floats:
    """At falling ranks, and halfway between distinct values, as a converter's steps need."""
    values = _largest(blocks, top + 1)
    ranks = np.geomspace(top, 1, 2 + int(_LEVELS_PER_E * math.log(top)))
    steps = np.unique(np.searchsorted(values, values[top - np.round(ranks).astype(int)], "right"))
    steps = steps[steps < values.size]
    return np.asarray((values[steps - 1] + values[steps]) / 2)


def _largest(blocks: list[Floats], count: int) -> Floats:
    """In rising order. Each block in turn competes with those so far."""
    room = max(block.size for block in blocks)
    values = np.full(room + count, -np.inf)
    for block in blocks:
        rivals = block[block > values[room]]
        values[room - rivals.size : room] = rivals
        values[room - rivals.size :].partition(rivals.size)
    values[room:].sort()
    return values[room:]


def _above(values: Floats, levels: Floats) -> Floats:
    return (values.size - np.searchsorted(np.sort(values), levels, "right")).astype(np.float64)


def cells(beyond: Floats) -> Floats:
    """What lies between each level and the next."""
    return -np.diff(beyond, append=0)


def residuals(seen: Floats, expected: Floats) -> Floats:
    """Of the counts between the levels. The least sum of their squares is the likeliest model."""
    seen, expected = cells(seen), np.maximum(cells(expected), 1e-200)
    excess = seen - expected
    # In this form a cell of millions keeps its digits, which a numerical slope needs.
    deviance = scipy.special.xlog1py(seen, np.clip(excess / expected, 1e-15 - 1, 1e200)) - excess
    return np.asarray(np.sign(excess) * np.sqrt(2 * np.maximum(deviance, 0)))


def without_each(totals: Floats) -> Floats:
    """From each block's sums, those of all the other blocks."""
    return np.asarray(totals.sum(axis=0) - totals)


def jackknife(values: Floats) -> float:
    """The standard error of a figure, from its values without each block."""
    student = scipy.special.stdtrit(BLOCKS - 1, 0.975) / scipy.special.ndtri(0.975)
    return float(np.std(values) * math.sqrt(BLOCKS - 1) * student)
