"""Two ways from a common event down to the errors, each a sequence of shrinking regions."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Protocol

import numpy as np

from issim.kernels import Floats
from issim.search.chains import Population
from issim.search.inputs import Inputs, InputSpace
from issim.search.judge import Judge

SURVIVING = 0.1
"""The share of a population that is meant to pass each level."""

_SCALES = np.concatenate([1.3 ** np.arange(12), 30 * 4.0 ** np.arange(20)])
_SCANNED = 200
_FEWEST_AT_START = 30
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


def ladder_start(
    judge: Judge, rng: np.random.Generator, turn: int, wanted: int
) -> tuple[ByScale, float, Inputs, int] | None:
    """A ladder, its first level, independent errors there, and the trials that it took to see them.

    Where errors come from fading, scaling all inputs together changes nothing, so each source is
    also tried on its own. Each `turn` starts with another way, for searches that differ.
    """
    space = judge.space
    probe, best = space.sample(rng, _SCANNED), (0.0, 0.0, np.zeros(space.dimension))
    ways = list(_ways_to_scale(space))
    usual = 1 + len(space.blocks) * (len(space.blocks) > 1)
    ways.insert(0, ways.pop(turn % usual))
    for powers in ways:
        for level in np.log(_SCALES).tolist():
            share = 1 - float(ByScale(judge, powers).score(probe, level).mean())
            best = max(best, (share, level, powers), key=lambda found: found[0])
            if share >= SURVIVING:
                break
        if best[0] >= SURVIVING / 2:
            break
    share, level, powers = best
    # A narrow region shows at no scale in so few trials, but is widest at a moderate one.
    ladder = ByScale(judge, powers if share else ways[0])
    level = level if share else math.log(3)
    found: list[Inputs] = []
    trials, n = 0, max(min(10 * wanted, 2**20 // max(space.dimension, 1)), 100)
    while (count := sum(map(len, found))) < wanted and trials < (
        _MOST_AT_START if count < 3 * _FEWEST_AT_START else 30 * wanted
    ):
        inputs = space.sample(rng, n)
        found.append(inputs[ladder.score(inputs, level) <= 0])
        trials += n
    return (ladder, level, Inputs.joined(found), trials) if sum(map(len, found)) else None


def _ways_to_scale(space: InputSpace) -> Iterator[Floats]:
    def powers(names: list[str], sign: int) -> Floats:
        chosen = np.zeros(space.dimension)
        for name in names:
            chosen[space.blocks[name].columns] = sign
        return chosen

    noises = [name for name, block in space.blocks.items() if not block.fading]
    yield powers(noises, 1) if noises else powers([*space.blocks], -1)
    for usual, name in itertools.product((1, -1), space.blocks):
        if len(space.blocks) > 1 or usual < 0:
            yield powers([name], -usual if space.blocks[name].fading else usual)
