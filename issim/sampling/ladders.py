"""Two ladders from a common event down to the errors, each a sequence of shrinking regions."""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Protocol

import numpy as np

from issim.kernels import Floats
from issim.sampling.chains import Population
from issim.sampling.evaluator import Evaluator
from issim.sampling.inputs import Inputs, InputSpace

SURVIVING = 0.25
"""The fraction of a population that is meant to pass each level."""

_SCALES = np.concatenate([1.3 ** np.arange(12), 30 * 8.0 ** np.arange(14)])  # fine, then coarse
_SCANNED, _COMMON = 200, 0.1  # trials at each of those scales, and the rate that ends the scan
_FALLBACK_SCALE = 3  # a narrow region that no scale showed is widest at a moderate one
_FEWEST_AT_START = 50  # errors, short of which the first level draws up to _MOST_AT_START trials
_MOST_AT_START = 120_000
_TRIALS_PER_ERROR = 30  # and beyond which it draws at most so many for each one wanted
VALUES_AT_ONCE, _FEWEST_AT_ONCE = 2**20, 100  # inputs and trials in a batch, which bound the memory

_FIRST_STEP = 0.3  # in the log of the scale
_PROBED_STATES, _MOST_PROBES = 150, 30  # that a step is tried on, and how often
_MOST_CHANGE = 3  # of a step, from one try to the next


class Ladder(Protocol):
    """A level of 0 is the errors themselves."""

    evaluator: Evaluator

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

    def __init__(self, evaluator: Evaluator) -> None:
        self.evaluator = evaluator

    def score(self, inputs: Inputs, level: float) -> Floats:
        return self.evaluator.margins(inputs)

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

    def __init__(self, evaluator: Evaluator, powers: Floats) -> None:
        self.evaluator, self._powers, self._step = evaluator, powers, _FIRST_STEP

    def score(self, inputs: Inputs, level: float) -> Floats:
        return np.where(self.evaluator.error_fractions(self.real(inputs, level)) > 0, 0.0, 1.0)

    def limit(self, level: float) -> float:
        return 0.0

    def lowered(self, population: Population, level: float) -> Population:
        return replace(population, scores=self.score(population.inputs, level))

    def next_level(self, population: Population, level: float) -> float | None:
        states = len(population.counts)
        few = population[np.arange(0, states, max(states // _PROBED_STATES, 1))]
        for _ in range(_MOST_PROBES):
            lower = max(level - self._step, 0.0)
            passed = 1 - np.average(self.score(few.inputs, lower), weights=few.counts)
            change = math.log(SURVIVING) / math.log(min(max(passed, 0.003), 0.99))
            self._step = (level - lower) * (
                min(change, _MOST_CHANGE) if passed else 1 / _MOST_CHANGE
            )
            if passed >= SURVIVING / 2:
                return lower
        return None

    def real(self, inputs: Inputs, level: float) -> Inputs:
        return inputs.with_z(inputs.z * np.exp(level * self._powers))


def ladder_start(
    evaluator: Evaluator,
    rng: np.random.Generator,
    choices: Sequence[Floats],
    wanted: int,
    persist: bool,
) -> tuple[ByScale, float, Inputs, int] | None:
    """A ladder, its first level, independent errors there, and the trials it took to see them.

    It takes the first scaling that makes errors common, or else the best. With `persist`, it
    goes on looking even if the scan saw none.
    """
    space = evaluator.space
    passed, level, powers = scan(
        erring_of(evaluator, space.sample(rng, _SCANNED)), choices, _COMMON
    )
    if passed < _COMMON / 5 and not persist:
        return None
    ladder, found = ByScale(evaluator, powers), list[Inputs]()
    trials, n = 0, max(min(10 * wanted, VALUES_AT_ONCE // max(space.size, 1)), _FEWEST_AT_ONCE)
    while (count := sum(map(len, found))) < wanted and trials < (
        _MOST_AT_START if count < _FEWEST_AT_START else _TRIALS_PER_ERROR * wanted
    ):
        inputs = space.sample(rng, n)
        found.append(inputs[ladder.score(inputs, level) <= 0])
        trials += n
    return (ladder, level, Inputs.joined(found), trials) if sum(map(len, found)) else None


def erring_of(evaluator: Evaluator, probe: Inputs) -> Callable[[Floats, float], float]:
    return lambda powers, level: 1 - float(ByScale(evaluator, powers).score(probe, level).mean())


def scan(
    erring: Callable[[Floats, float], float], choices: Sequence[Floats], common: float
) -> tuple[float, float, Floats]:
    """The fraction that errs, at the first level and scaling to make it `common`, or the best."""
    best = 0.0, math.log(_FALLBACK_SCALE), choices[0]
    for powers in choices:
        for level in np.log(_SCALES).tolist():
            passed = erring(powers, level)
            best = max(best, (passed, level, powers), key=lambda found: found[0])
            if passed >= common:
                break
        if best[0] >= common / 2:
            break
    return best


def scalings(space: InputSpace) -> list[Floats]:
    """Each coordinate's power of the scale: all noise up, then each source alone, up and down.

    Where errors come from a small gain, scaling all inputs together changes nothing.
    """
    noises = [name for name, block in space.blocks.items() if not block.errs_when_small]
    choices = [(noises, 1)] * (len(noises) != 1) * bool(noises)
    for usual, (name, block) in itertools.product((1, -1), space.blocks.items()):
        choices.append(([name], -usual if block.errs_when_small else usual))
    choices.sort(key=lambda choice: choice != (noises, 1))
    table = np.zeros((max(len(choices), 1), space.dimension))
    for powers, (names, sign) in zip(table, choices, strict=False):
        for name in names:
            powers[space.blocks[name].columns] = sign
    return list(table)


def halves(space: InputSpace) -> list[Floats]:
    """Each half of a source up, for a lone source that holds both gains and noise."""
    table, columns = [], np.arange(space.dimension)
    for block in space.blocks.values() if len(space.blocks) == 1 < space.dimension else ():
        own = columns[block.columns]
        for half in (*np.array_split(own, 2), own[::2], own[1::2]):
            table.append(np.isin(columns, half).astype(np.float64))
    return table
