"""Islands on a ladder of laws: the errors stay the same set, and the noise falls to its true level.

A population of errors is weighted from each law to the next, as in the sequential Monte Carlo of
Del Moral, Doucet and Jasra. So one island passes every point of a curve. On the way it may keep to
the errors of a weaker decoder, which are cheaper to test and easier to move among. At each point a
branch then narrows them to the true ones.
"""

import math
from collections.abc import Callable
from copy import copy
from dataclasses import dataclass, field, replace
from functools import partial
from typing import ClassVar, NamedTuple, Self

import numpy as np

from issim.kernels import Floats
from issim.sampling.chains import Population, Redrawer, resampled
from issim.sampling.evaluator import Evaluator
from issim.sampling.inputs import Inputs
from issim.sampling.ladders import VALUES_AT_ONCE
from issim.sampling.laws import Laws
from issim.sampling.splitting import (
    MOST_EFFORT,
    Descent,
    Found,
    Islands,
    Walk,
    Watch,
    fitting_chains,
)

_CHAINS = 128  # of an island: more make its estimate less skewed, and leave fewer islands
_APART = 4  # steps between two looks of a branch, so that most chains have moved
_LONGEST_EXCURSION = 400  # steps

Errs = Callable[[Inputs], np.ndarray]


class Errors(NamedTuple):
    """Those of one point's decoder, weakened so many times."""

    point: int
    weakness: int = 0


class Narrowing(NamedTuple):
    """Chains move among the errors so far, and so many looks at them find those that go on."""

    errors: Errors
    redrawer: Redrawer
    looks: int = 0


@dataclass
class Rung:
    place: float
    errors: Errors  # that the population keeps to
    redrawer: Redrawer
    steps: int = 0
    stop: int | None = None  # the point that lies here
    branch: list[Narrowing] = field(default_factory=list)  # to that point's own errors


@dataclass(frozen=True)
class Decoders:
    laws: Laws
    evaluators: dict[Errors, Evaluator]

    def errs(self, errors: Errors, place: float, inputs: Inputs) -> np.ndarray:
        there = self.laws.carried(inputs, place, self.laws.places[errors.point])
        return self.evaluators[errors].error_fractions(there) > 0

    @property
    def evaluations(self) -> int:
        return sum(each.evaluations for each in self.evaluators.values())


class TemperedDescent(Descent):
    ladder, estimator = "level", "ladder"

    def __init__(self, decoders: Decoders, rungs: list[Rung], top_rate: float, chains: int) -> None:
        self._decoders, self._rungs, self._top_rate = decoders, rungs, top_rate
        last = decoders.evaluators[rungs[-1].errors]
        self.space, self.units, self.levels = last.space, last.units, len(rungs)
        self.chains = fitting_chains(self.space, chains or _CHAINS)
        self._first = round(self.chains / top_rate)

    def of(self, chains: int) -> "TemperedDescent":
        return TemperedDescent(self._decoders, self._rungs, self._top_rate, chains)

    @property
    def cost(self) -> int:
        looks = sum(each.looks for rung in self._rungs for each in rung.branch)
        steps = sum(rung.steps for rung in self._rungs) + looks * (_APART + 1)
        return self._first + self.chains * steps

    def stops(self, rng: np.random.Generator, n: int, watch: Watch | None = None) -> list[Islands]:
        found = super().stops(rng, n, watch)
        return [each._replace(evaluations=found[-1].evaluations) for each in found]

    def _afresh(self) -> Self:
        run, used = copy(self), self._decoders.evaluators.items()
        fresh = {errors: Evaluator(each.space, each.metric) for errors, each in used}
        run._decoders = replace(self._decoders, evaluators=fresh)
        return run

    def _errs(self, errors: Errors, place: float, inputs: Inputs) -> np.ndarray:
        self._watch()
        return self._decoders.errs(errors, place, inputs)

    def _first_scores(self, inputs: Inputs) -> tuple[Floats, float]:
        top = self._rungs[0]
        return 1.0 - self._errs(top.errors, top.place, inputs), 0.0

    def _enter(self, rng: np.random.Generator, walk: Walk, number: int) -> bool:
        before, rung = self._rungs[max(number - 1, 0)], self._rungs[number]
        self._narrow(
            rng, walk, before.place, before.errors, Narrowing(rung.errors, before.redrawer)
        )
        if not (population := walk.population).counts.size:
            return False
        inputs, logs = self._decoders.laws.weighed(population.inputs, before.place, rung.place)
        counts = population.counts * np.exp(logs - logs.max())
        return walk.become(replace(population, inputs=inputs, counts=counts), logs.max())

    def _moved(self, rng: np.random.Generator, starts: Population, number: int) -> Population:
        rung = self._rungs[number]
        errs = partial(self._errs, rung.errors, rung.place)
        return rung.redrawer.run(rng, starts, rung.steps, errs)

    def _errors(self, rng: np.random.Generator, walk: Walk, number: int) -> list[Islands]:
        if (rung := self._rungs[number]).stop is None:
            return []
        evaluator = self._decoders.evaluators[Errors(rung.stop)]
        found = self._branched(rng, copy(walk), rung).errors(rng, evaluator, self.chains)
        return [found._replace(evaluations=self._decoders.evaluations)]

    def _branched(self, rng: np.random.Generator, walk: Walk, rung: Rung) -> Walk:
        errors = rung.errors
        for narrowing in rung.branch:
            self._narrow(rng, walk, rung.place, errors, narrowing)
            errors = narrowing.errors
        return walk

    def _narrow(
        self, rng: np.random.Generator, walk: Walk, place: float, old: Errors, to: Narrowing
    ) -> None:
        """From one set of errors to another, which need not lie within it, under the same law.

        Those of both start chains among the new ones, and every state counts until its chain is
        back among the old. By Kac's formula, that adds just the mass which the old ones lack.
        """
        if to.errors == old or not walk.population.counts.size:
            return
        before, after = (partial(self._errs, errors, place) for errors in (old, to.errors))
        if not self._look(rng, walk, before, after, to):
            return
        self._level(rng, walk)
        parts = [away := walk.population]
        while away.counts.size and len(parts) < _LONGEST_EXCURSION:
            away = to.redrawer.run(rng, away, 1, after)
            parts.append(away := away[np.flatnonzero(~before(away.inputs))])
        walk.become(Population.joined(parts))

    def _look(
        self, rng: np.random.Generator, walk: Walk, before: Errs, after: Errs, to: Narrowing
    ) -> bool:
        """Keeps what is among the new errors. Several looks share a call, to fill its lanes."""
        self._level(rng, walk)
        latest, found = walk.population, list[Population]()
        seen = [latest]
        for left in reversed(range(to.looks + 1)):
            if not left or len(seen) * latest.inputs.z.size >= VALUES_AT_ONCE:
                every, seen = Population.joined(seen), []
                found.append(every[np.flatnonzero(after(every.inputs))])
            if left:
                seen.append(latest := to.redrawer.run(rng, latest, _APART, before))
        return walk.become(Population.joined(found), -math.log(to.looks + 1))

    def _level(self, rng: np.random.Generator, walk: Walk) -> None:
        """To so many states of equal weight."""
        even = resampled(rng, walk.population, self.chains)
        walk.population = replace(even, counts=np.ones_like(even.counts))


@dataclass(frozen=True, kw_only=True)
class TemperedFound(Found):
    _descent: TemperedDescent = field(repr=False)

    least_effort: ClassVar[float] = MOST_EFFORT  # its chains are as long as pays
    least_cap: ClassVar[float] = 30
    draw_cost: ClassVar[float] = 6  # it is weighed, and decoded to the end
    meets_isolated: ClassVar[bool] = False

    def descent(self, effort: float = 1, exact: bool = False, chains: int = 0) -> Descent:
        return self._descent.of(chains)
