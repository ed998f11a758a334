"""Two ways from a common event down to the errors, each a sequence of shrinking regions."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Protocol

import numpy as np

from issim.kernels import Floats
from issim.search.chains import Population
from issim.search.inputs import Inputs, InputSpace
from issim.search.judge import Judge

SURVIVING = 0.1
"""The share of a population that is meant to pass each level."""

_SCALES = np.concatenate([1.3 ** np.arange(12), 30 * 8.0 ** np.arange(14)])
_SCANNED = 200
_FEWEST_AT_START = 50
_MOST_AT_START = 120_000


class Route(Protocol):
    """A level of 0 is the errors themselves."""

    def score(self, inputs: Inputs, level: float) -> Floats: ...

    def limit(self, level: float) -> float:
        """The highest score within the region."""

    def lowered(self, population: Population, level: float) -> Population:
        """With its scores at that level."""

    def next_level(self, population: Population, level: float) -> float | None: ...

    def real(self, inputs: Inputs, level: float) -> Inputs:
        """As the system gets them at that level."""

    def depth(self, inputs: Inputs, levels: Sequence[float]) -> Floats:
        """A score that is at most a level just where the inputs are in its region or a later one.

        `levels` descend. Such regions hold one another, as an unbiased estimate needs.
        """


class ByMargin:
    """Subset simulation. A margin can mislead: it may fall fastest where errors are far."""

    def __init__(self, judge: Judge) -> None:
        self._judge = judge

    def score(self, inputs: Inputs, level: float) -> Floats:
        return self._judge.margins(inputs)

    def limit(self, level: float) -> float:
        return level

    def lowered(self, population: Population, level: float) -> Population:
        return population

    def next_level(self, population: Population, level: float) -> float | None:
        scores = population.scores
        lower = float(
            np.quantile(scores, SURVIVING, weights=population.counts, method="inverted_cdf")
        )
        if lower >= level:  # a plateau, so step just off it
            lower = float(scores[scores < level].max(initial=-math.inf))
        return max(lower, 0.0) if lower > -math.inf else None

    def real(self, inputs: Inputs, level: float) -> Inputs:
        return inputs

    def depth(self, inputs: Inputs, levels: Sequence[float]) -> Floats:
        return self._judge.margins(inputs)


class ByScale:
    """The shrink ladder: some inputs are e^level times too large or small, so errors are common."""

    def __init__(self, judge: Judge, powers: Floats) -> None:
        self._judge, self._powers, self._step = judge, powers, 0.3

    def score(self, inputs: Inputs, level: float) -> Floats:
        return np.where(self._judge.shares(self.real(inputs, level)) > 0, 0.0, 1.0)

    def limit(self, level: float) -> float:
        return 0.0

    def lowered(self, population: Population, level: float) -> Population:
        return replace(population, scores=self.score(population.inputs, level))

    def next_level(self, population: Population, level: float) -> float | None:
        few = population[
            np.arange(0, len(population.counts), max(len(population.counts) // 150, 1))
        ]
        for _ in range(30):
            lower = max(level - self._step, 0.0)
            share = 1 - np.average(self.score(few.inputs, lower), weights=few.counts)
            change = math.log(1.3 * SURVIVING) / math.log(min(max(share, 0.003), 0.99))
            self._step = (level - lower) * min(change, 3) if share else (level - lower) / 3
            if share >= SURVIVING / 2:
                return lower
        return None

    def real(self, inputs: Inputs, level: float) -> Inputs:
        return inputs.with_z(inputs.z * np.exp(level * self._powers))

    def depth(self, inputs: Inputs, levels: Sequence[float]) -> Floats:
        """The last level that errs. A decoder may fail on noise and yet correct more of it."""
        scores = np.full(len(inputs), np.inf)
        for level in reversed(levels):
            if (rows := np.flatnonzero(scores == np.inf)).size:
                scores[rows[self.score(inputs[rows], level) <= 0]] = level
        return scores


def ladder_start(
    judge: Judge, rng: np.random.Generator, ways: Sequence[Floats], wanted: int, persist: bool
) -> tuple[ByScale, float, Inputs, int] | None:
    """A ladder, its first level, independent errors there, and the trials it took to see them.

    It takes the first of the ways that makes errors common, or else the best. With `persist`, it
    goes on looking even if the scan saw none.
    """
    space = judge.space
    probe, best = space.sample(rng, _SCANNED), (0.0, math.log(3), ways[0])
    for powers in ways:
        for level in np.log(_SCALES).tolist():
            share = 1 - float(ByScale(judge, powers).score(probe, level).mean())
            best = max(best, (share, level, powers), key=lambda found: found[0])
            if share >= SURVIVING:
                break
        if best[0] >= SURVIVING / 2:
            break
    share, level, powers = best  # a narrow region that no scale showed is widest at a moderate one
    if share < SURVIVING / 5 and not persist:
        return None
    ladder, found = ByScale(judge, powers), list[Inputs]()
    trials, n = 0, max(min(10 * wanted, 2**20 // max(space.dimension, 1)), 100)
    while (count := sum(map(len, found))) < wanted and trials < (
        _MOST_AT_START if count < _FEWEST_AT_START else 30 * wanted
    ):
        inputs = space.sample(rng, n)
        found.append(inputs[ladder.score(inputs, level) <= 0])
        trials += n
    return (ladder, level, Inputs.joined(found), trials) if sum(map(len, found)) else None


def ways_to_scale(space: InputSpace) -> list[Floats]:
    """Each coordinate's power of the scale: all noise up, then each source alone, up and down.

    Where errors come from fading, scaling all inputs together changes nothing.
    """
    noises = [name for name, block in space.blocks.items() if not block.fading]
    choices = [(noises, 1)] * (len(noises) != 1) * bool(noises)
    for usual, (name, block) in itertools.product((1, -1), space.blocks.items()):
        choices.append(([name], -usual if block.fading else usual))
    choices.sort(key=lambda choice: choice != (noises, 1))
    ways = np.zeros((max(len(choices), 1), space.dimension))
    for powers, (names, sign) in zip(ways, choices, strict=False):
        for name in names:
            powers[space.blocks[name].columns] = sign
    return list(ways)
