"""Finds levels that lead from common events down to the errors, and a few errors at their foot."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from issim.kernels import Floats
from issim.model.capabilities import Margins
from issim.model.protocols import System
from issim.sampling.chains import Mover, Population, resampled
from issim.sampling.evaluator import Evaluator
from issim.sampling.inputs import Inputs, InputSpace
from issim.sampling.ladders import (
    SURVIVING,
    ByMargin,
    ByScale,
    Ladder,
    halves,
    ladder_start,
    scalings,
)
from issim.sampling.nested import NestedFound, Rung
from issim.sampling.splitting import Found, Walk
from issim.sampling.symmetries import images, shown_by

_MOST_DIMENSIONS = 2**18  # normals in a trial: with more, even the fewest chains are too large
_MOST_LEVELS = 550  # enough for a rate of 1e-300
_MOST_SCALINGS = 17  # all noise, and eight sources up and down

_STEPS = 8  # of each chain at each level
_FEWEST_CHAINS, _MOST_CHAINS, _CHAINS_VALUES = 24, 120, 2**17  # as many as hold so many normals
_SMALL_SEARCH, _FEWEST_IN_SMALL = 5, 20  # a search by one scaling has a fifth of the chains
_SEEDS_PER_CHAIN, _SEEDS_PER_LEVEL, _ERRORS_PER_CHAIN = 4, 8, 5  # what a search hands back
_FOR_NESTING = 60  # states that are tried at the level before
# A margin's islands are the cheapest unless it misleads, and a small search's levels are the least
# even. So their rough rates count for so many times more, and less.
_MARGIN_FAVOUR, _MISLEADING_FAVOUR, _SMALL_FAVOUR = 30, 0.01, 0.1
_RETREATS, _RETREATING = 0.05 * 2.0 ** np.arange(7), 150  # logs of a scale; and errors that do
_LEVELS_LOST, _MOST_OF_OWN = 2, 0.7  # a hidden error drops so far past that quantile of a margin's
_MOST_HIDDEN = 0.1  # of the rate: with more, the margin counts as misleading


def search(
    evaluator: Evaluator,
    rng: np.random.Generator,
    out_of_time: Callable[[], bool],
    by_margin: bool = False,
    only: Floats | None = None,
) -> NestedFound | None:
    """None if no error is within reach, or time runs out.

    With `only`, a small population scales the inputs in just that way.
    """
    space = evaluator.space
    chains = min(max(_CHAINS_VALUES // max(space.size, 1), _FEWEST_CHAINS), _MOST_CHAINS)
    chains = chains if only is None else max(chains // _SMALL_SEARCH, _FEWEST_IN_SMALL)
    choices = scalings(space) + halves(space) if only is None else [only]
    ladder: Ladder
    if by_margin and isinstance(space.system, Margins):
        ladder, level, inputs = ByMargin(evaluator), math.inf, space.sample(rng, chains * _STEPS)
        scores, first_rate, log_rate, seeds = ladder.score(inputs, level), SURVIVING, 0.0, []
    elif start := ladder_start(evaluator, rng, choices, _SEEDS_PER_CHAIN * chains, only is None):
        ladder, level, inputs, tried = start
        scores, first_rate = np.zeros(len(inputs)), len(inputs) / tried
        log_rate, seeds = math.log(first_rate), [ladder.real(inputs, level)]
    else:
        return None
    walk = Walk(Population.of(inputs, scores), np.full(1, log_rate))
    mover, rungs, log_nested = Mover.first(space), list[Rung](), 0.0
    while not (rungs and level == 0):
        if rungs or level == math.inf:
            lower = ladder.next_level(walk.population, level)
            if lower is None or len(rungs) == _MOST_LEVELS or out_of_time():
                return None
            level, walk.population = lower, ladder.lowered(walk.population, lower)
        if not walk.keep(ladder.limit(level)):
            return None
        starts = resampled(rng, walk.population, chains)
        mover, score = mover.fitted(starts.inputs), partial(ladder.score, level=level)
        walk.population = mover.run(rng, starts, _STEPS, score, ladder.limit(level), adapt=True)
        if rungs:
            log_nested += _log_nested(rng, ladder, walk.population, rungs[-1].level)
        rungs.append(Rung(level, mover))
        if seeds:
            seeds.append(ladder.real(walk.population.inputs[-_SEEDS_PER_LEVEL:], level))
    last = walk.errors(rng, evaluator, _ERRORS_PER_CHAIN * chains)
    if not len(last.errors):
        return None
    return NestedFound(
        space,
        last.errors,
        last.error_fractions,
        last.log_rate - log_nested,
        Inputs.joined(seeds or [last.errors[:0]]),
        evaluator,
        _log_nested=log_nested,
        _ladder=ladder,
        _rungs=rungs,
        _first_rate=first_rate,
    )


def searches(
    evaluator: Evaluator, rng: np.random.Generator, out_of_time: Callable[[], bool]
) -> list[NestedFound]:
    """Of every kind: a margin can mislead, and a ladder finds only what its scaling brings out."""
    space = evaluator.space
    by_margin = (
        search(evaluator, rng, out_of_time, True) if isinstance(space.system, Margins) else None
    )
    tries = [search(evaluator, rng, out_of_time), by_margin]
    if not any(tries) and not out_of_time():  # a population can die out
        tries.append(search(evaluator, rng, out_of_time))
    others = (powers for powers in scalings(space)[1:_MOST_SCALINGS] if not out_of_time())
    found = [
        *filter(None, [*tries, *(search(evaluator, rng, out_of_time, only=p) for p in others)])
    ]
    if not found:
        return []
    found = spread(evaluator, rng, found)
    if by_margin and len(found) > 1:
        guide = max(found, key=_by_margin)
        hidden = max(_hidden(rng, guide, each) for each in found if each is not guide)
        found = [replace(f, misleading=f is guide and hidden > _MOST_HIDDEN) for f in found]
    return found


def spread(
    evaluator: Evaluator, rng: np.random.Generator, found: list[NestedFound]
) -> list[NestedFound]:
    """With their errors spread by the symmetries that they show: a search keeps to few modes."""
    if not (shown := shown_by(rng, evaluator, by_promise(found)[0].errors)):
        return found
    every = [images(rng, evaluator, each.errors, list(shown)) for each in found]
    return [
        replace(each, errors=x, error_fractions=evaluator.error_fractions(x), symmetries=shown)
        for each, x in zip(found, every, strict=True)
    ]


def _by_margin(found: Found) -> bool:
    return isinstance(found, NestedFound) and isinstance(found._ladder, ByMargin)


def _hidden(rng: np.random.Generator, guide: NestedFound, other: NestedFound) -> float:
    """The part of the rate that the margin does not lead to, going by another search's errors.

    With a little less noise, an error drops back a few of the margin's levels. One that drops far
    more than the margin's own errors do lies behind a jump or a steep rise.
    """
    levels = np.array([rung.level for rung in guide._rungs])

    def lost(found: Found, retreat: float) -> Floats:
        errors = found.errors[rng.integers(len(found.errors), size=_RETREATING)]
        margins = guide._ladder.score(other._ladder.real(errors, -retreat), 0)
        return np.asarray((margins[:, None] > levels).sum(axis=1))

    for retreat in _RETREATS:
        if np.median(own := lost(guide, retreat)) >= _LEVELS_LOST:
            far = np.quantile(own, _MOST_OF_OWN) + _LEVELS_LOST
            fraction = np.mean(lost(other, retreat) > far) - np.mean(own > far)
            return float(fraction * math.exp(min(other.log_rate - guide.log_rate, 1)))
    return 0.0


def by_promise(found: Sequence[Found]) -> list[Found]:
    """The search whose levels are the likeliest to lead islands to all the errors comes first."""
    most = max((len(each.errors) for each in found), default=0)

    def promise(each: Found) -> float:
        small = _SMALL_FAVOUR if 2 * len(each.errors) < most else 1
        margin = _MISLEADING_FAVOUR if each.misleading else _MARGIN_FAVOUR
        return each.log_rate + math.log(margin if _by_margin(each) else small)

    return sorted(found, key=promise, reverse=True)


def search_objection(system: System) -> str | None:
    """Why `Pilot.search` cannot be run on this system, if it cannot."""
    if InputSpace(system).dimension > _MOST_DIMENSIONS:
        return f"it has over {_MOST_DIMENSIONS:,} noise samples in a trial, too many to search"
    return None


def _log_nested(
    rng: np.random.Generator, ladder: Ladder, population: Population, last: float
) -> float:
    """The fraction that lies in the last level's region too: the rest was never counted.

    It reads high, since the chains start there, so it serves only a search's rough rate.
    """
    if not isinstance(ladder, ByScale):
        return 0.0
    few = resampled(rng, population, _FOR_NESTING).inputs
    return math.log(max(float((ladder.score(few, last) <= 0).mean()), 1 / _FOR_NESTING))
