"""Walks a population down a route, level by level, until all of it errs.

At each level the survivors seed short chains, all of whose states go on (waste-free splitting).
The product of the shares that survive estimates the chance of an error.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np

from issim.capabilities import Margins
from issim.kernels import Floats
from issim.protocols import Draw, System
from issim.search.chains import Mover, Population, resampled
from issim.search.inputs import Inputs, InputSpace
from issim.search.judge import Judge
from issim.search.routes import SURVIVING, ByMargin, ByScale, Route, ladder_start, ways_to_scale

_MOST_DIMENSIONS = 2**15
_STEPS = 10
_MOST_LEVELS = 400  # enough for a rate of 1e-300
_SCOUTS = 600
_FOR_NESTING = 100
_MOST_WAYS = 17


class Rung(NamedTuple):
    level: float
    spreads: Floats
    stride: float


@dataclass(frozen=True)
class Found:
    """What one search found. Its rate is rough: a factor of 2 or 3, or far too low if misled."""

    space: InputSpace
    errors: Inputs  # about as the true law produces them, with repeats
    log_rate: float
    scouts: Inputs  # errors at larger noise: less typical, but of every kind and independent
    _judge: Judge = field(repr=False)
    _route: Route = field(repr=False)
    _rungs: list[Rung] = field(repr=False)
    _first_trials: int = field(repr=False)

    @property
    def draw(self) -> Draw:
        return self.space.draw(self.errors)

    @property
    def evaluations(self) -> int:
        """Of this search, and of its repeats so far."""
        return self._judge.evaluations

    def repeat(self, rng: np.random.Generator, n: int, size: float = 1) -> Floats:
        """The logs of n unbiased estimates of the rate. `size` scales the population."""
        levels = [rung.level for rung in self._rungs]
        seeds = max(int(size * _seeds(self.space)), 32)
        trials = self._first_trials * seeds // _seeds(self.space)
        islands = np.repeat(np.arange(n), trials)
        inputs = self.space.sample(rng, islands.size)
        scores = self._route.depth(inputs, levels)
        population, logs = Population(inputs, scores, np.ones(islands.size), islands), np.zeros(n)
        for number, (level, spreads, stride) in enumerate(self._rungs):
            inside = population.scores <= level
            logs += _log_means(population, inside, n)
            if not inside.any():
                return logs
            chosen = resampled(rng, population[np.flatnonzero(inside)], seeds)
            score = partial(self._route.depth, levels=levels[number:])
            mover = Mover(self.space, spreads, stride, adapts=False)
            population = mover.run(rng, chosen, _STEPS, score, level)
        return logs + _log_means(population, self._judge.shares(population.inputs), n)


def search(
    judge: Judge,
    rng: np.random.Generator,
    out_of_time: Callable[[], bool],
    by_margin: bool = False,
    only: Floats | None = None,
) -> Found | None:
    """None if no error is within reach, or time runs out.

    With `only`, a small population scales the inputs in just that way.
    """
    space = judge.space
    seeds = _seeds(space) if only is None else max(_seeds(space) // 6, 25)
    trials, ways = int(seeds / SURVIVING), ways_to_scale(space) if only is None else [only]
    route: Route
    if by_margin and isinstance(space.system, Margins):
        route, level, inputs = ByMargin(judge), math.inf, space.sample(rng, trials)
        scores, log_rate, scouts = route.score(inputs, level), 0.0, []
    elif start := ladder_start(judge, rng, ways, _SCOUTS * seeds // 200, only is None):
        route, level, inputs, tried = start
        scores, log_rate = np.zeros(len(inputs)), math.log(len(inputs) / tried)
        scouts, trials = [route.real(inputs, level)], min(tried * seeds // len(inputs), 20 * trials)
    else:
        return None
    population = Population(inputs, scores, np.ones(len(inputs)), np.zeros(len(inputs), int))
    mover, rungs = Mover(space, np.ones(space.dimension), 0.6), list[Rung]()
    while not (rungs and level == 0):
        if rungs or level == math.inf:
            lower = route.next_level(population, level)
            if lower is None or len(rungs) == _MOST_LEVELS or out_of_time():
                return None
            level, population = lower, route.lowered(population, lower)
        inside = population.scores <= route.limit(level)
        if not inside.any():
            return None
        log_rate += float(_log_means(population, inside, 1)[0])
        chosen = resampled(rng, population[np.flatnonzero(inside)], seeds)
        # The spread about 0, not about the mean: a few seeds would understate that.
        mover.spreads = np.minimum(np.sqrt(np.mean(chosen.inputs.z**2, axis=0)) * 1.3, 1)
        score = partial(route.score, level=level)
        population = mover.run(rng, chosen, _STEPS, score, route.limit(level))
        if rungs:
            log_rate -= _log_nested(rng, route, population, rungs[-1].level)
        rungs.append(Rung(level, mover.spreads, mover.stride))
        if scouts:
            scouts.append(route.real(population.inputs[-8:], level))
    errors = resampled(rng, population, 4 * seeds).inputs
    shares = judge.shares(errors)
    if not shares.any():
        return None
    log_rate += math.log(shares.mean())
    errors = errors[shares > 0]
    return Found(
        space, errors, log_rate, Inputs.joined(scouts or [errors[:0]]), judge, route, rungs, trials
    )


def searches(
    judge: Judge, rng: np.random.Generator, out_of_time: Callable[[], bool]
) -> list[Found]:
    """Of every kind: a margin can mislead, and a ladder finds only what its scaling brings out."""
    found = [search(judge, rng, out_of_time, by_margin) for by_margin in (False, True)]
    others = ways_to_scale(judge.space)[1:_MOST_WAYS]
    found += [search(judge, rng, out_of_time, only=way) for way in others]
    return [each for each in found if each]


def search_objection(system: System) -> str | None:
    """Why `Pilot.search` cannot be run on this system, if it cannot."""
    if InputSpace(system).dimension > _MOST_DIMENSIONS:
        return f"it has over {_MOST_DIMENSIONS:,} noise samples in a trial, too many to search"
    return None


def _seeds(space: InputSpace) -> int:
    return min(max(2**17 // max(space.dimension, 1), 40), 200)


def _log_nested(
    rng: np.random.Generator, route: Route, population: Population, last: float
) -> float:
    """The share that lies in the last level's region too: the rest was never counted.

    It reads high, since the chains start there, so it serves only a search's rough rate.
    """
    if not isinstance(route, ByScale):
        return 0.0
    few = resampled(rng, population, _FOR_NESTING).inputs
    return math.log(max(float((route.score(few, last) <= 0).mean()), 1 / _FOR_NESTING))


def _log_means(population: Population, values: np.ndarray, n: int) -> Floats:
    """For each island; −inf for one that has died out."""
    sums = np.bincount(population.islands, population.counts * values, n)
    with np.errstate(divide="ignore"):
        return np.asarray(
            np.log(sums / np.maximum(np.bincount(population.islands, population.counts, n), 1))
        )
