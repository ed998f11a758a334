"""Walks a population down a ladder, level by level, until all of it errs.

At each level the survivors start Markov chains. The product of the fractions that survive estimates
the chance of an error. A search chooses its levels as it goes, and so is rough. Islands follow a
search's levels, and so are unbiased.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from operator import attrgetter
from typing import ClassVar, NamedTuple, Self

import numpy as np

from issim.kernels import Floats
from issim.model.protocols import Draw
from issim.sampling.chains import Population, resampled
from issim.sampling.evaluator import Evaluator
from issim.sampling.inputs import Inputs, InputSpace
from issim.sampling.ladders import VALUES_AT_ONCE
from issim.sampling.symmetries import Rearrangement

_FEWEST_CHAINS, _CHAINS_VALUES = 12, 2**22  # more chains than the fewest hold no more normals
_REPEAT_CHAINS = 60  # of `Found.repeat`, at a size of 1

MOST_EFFORT = 4
"""Chains so many times as long halve the cost of a precise figure, and make outliers far rarer."""


Watch = Callable[[int, float], None]
"""Told each level's number and the log of the rate there, at every step. It may raise to stop."""


class Walk:
    """Some islands on their way down, and the log of the part of each that has survived."""

    def __init__(self, population: Population, logs: Floats) -> None:
        self.population, self.logs = population, logs

    def keep(self, limit: float) -> bool:
        """Drops the states that score above the limit. False if none is left."""
        return self.become(self.population[np.flatnonzero(self.population.scores <= limit)])

    def become(self, population: Population, log_unit: float = 0) -> bool:
        """Each island's estimate changes as its counts do. The new ones are in that unit."""
        before, after = (
            np.bincount(each.islands, each.counts, self.logs.size)
            for each in (self.population, population)
        )
        with np.errstate(divide="ignore"):
            self.logs = self.logs + np.log(after / np.where(before, before, 1)) + log_unit
        self.population = population
        return bool(population.counts.size)

    def errors(self, rng: np.random.Generator, evaluator: Evaluator, each: int) -> "Islands":
        """So many from the last level of every island."""
        found = (
            resampled(rng, self.population, each)
            if self.population.counts.size
            else self.population
        )
        fractions = evaluator.error_fractions(found.inputs)
        found, fractions = found[np.flatnonzero(fractions)], fractions[fractions > 0]
        masses = self.logs[found.islands] + np.log(fractions / each)
        return Islands(
            found.inputs, fractions, masses, found.lineages, self.logs.size, evaluator.evaluations
        )


class Islands(NamedTuple):
    """The errors of some independent islands. Each island's masses sum to its estimate."""

    errors: Inputs
    error_fractions: Floats
    log_masses: Floats
    lineages: np.ndarray  # (errors, 2): the island, and the plain trial that an error descends from
    size: int  # with the islands that died out
    evaluations: int

    @property
    def log_rate(self) -> float:
        return float(np.logaddexp.reduce(self.log_masses)) - math.log(self.size)

    @property
    def masses(self) -> Floats:
        """They sum to 1."""
        return np.asarray(np.exp(self.log_masses - np.logaddexp.reduce(self.log_masses)))

    @property
    def families(self) -> np.ndarray:
        """Of each error, numbered from 0. Errors of different families are nearly independent."""
        return np.unique(self.lineages, axis=0, return_inverse=True)[1].ravel()

    @property
    def effective(self) -> float:
        """How many independent errors these are worth."""
        return (
            float(1 / (np.bincount(self.families, self.masses) ** 2).sum())
            if len(self.errors)
            else 0
        )

    def __add__(self, other: "Islands") -> "Islands":  # type: ignore[override]
        return Islands(
            Inputs.joined([self.errors, other.errors]),
            np.append(self.error_fractions, other.error_fractions),
            np.append(self.log_masses, other.log_masses),
            np.vstack([self.lineages, other.lineages + np.array([self.size, 0])]),
            self.size + other.size,
            self.evaluations + other.evaluations,
        )


@dataclass(frozen=True)
class Found(ABC):
    """What one search found. Its rate is rough: a factor of 2 or 3, or far too low if misled."""

    space: InputSpace
    errors: Inputs  # about as the true law produces them, with repeats
    error_fractions: Floats  # of each of those
    log_rate: float
    seeds: Inputs  # errors at larger noise: less typical, but of every kind and independent
    _evaluator: Evaluator = field(repr=False)
    # The rearrangements that the errors were seen to survive, and the fraction that does.
    symmetries: Mapping[Rearrangement, float] = field(default_factory=dict, repr=False)
    misleading: bool = False  # other searches found errors that its margin does not lead to

    least_effort: ClassVar[float] = 1
    # A cap on a proposal's weights, in times the rate. A lower one would leave the islands what any
    # fair proposal does better.
    least_cap: ClassVar[float] = 400
    draw_cost: ClassVar[float] = 1  # of a proposal's draw, in steps of a chain
    meets_isolated: ClassVar[bool] = True  # small regions of errors, as often as they deserve

    scouts = property(attrgetter("seeds"))

    @abstractmethod
    def descent(self, effort: float = 1, exact: bool = False, chains: int = 0) -> "Descent": ...

    @property
    def draw(self) -> Draw:
        return self.space.draw(self.errors)

    @property
    def evaluations(self) -> int:
        """Of this search, and of its repeats so far."""
        return self._evaluator.evaluations

    @property
    def island_cost(self) -> int:
        """About so many evaluations."""
        return self.descent().cost

    def repeat(self, rng: np.random.Generator, n: int, size: float = 1) -> Floats:
        """The logs of n unbiased estimates of the rate. `size` scales the population."""
        chains = max(round(_REPEAT_CHAINS * size), 1)
        walked = self.descent(exact=True, chains=chains).islands(rng, n)
        self._evaluator.evaluations += walked.evaluations
        logs = np.full(n, -np.inf)
        np.logaddexp.at(logs, walked.lineages[:, 0], walked.log_masses)
        return logs


class Descent(ABC):
    """A search's levels, for fresh populations to follow. A subclass says what a level is."""

    ladder: str  # its kind, for the record
    estimator = "subset"  # that its islands amount to, with no proposal
    space: InputSpace
    levels: int
    chains: int
    units = 1  # that a trial counts for
    log_kept = 0.0  # about that part of the rate counts

    _first: int  # plain trials
    _watch: Callable[[], None]

    @property
    @abstractmethod
    def cost(self) -> int:
        """About so many trials for each island."""

    def islands(self, rng: np.random.Generator, n: int) -> Islands:
        return self.stops(rng, n)[-1]

    def stops(self, rng: np.random.Generator, n: int, watch: Watch | None = None) -> list[Islands]:
        """The same islands' errors, at each point that their ladder passes."""
        run, found = self._afresh(), list[Islands]()
        run._watch = partial(watch or _unwatched, 0, 0.0)
        walk = run._start(rng, n)
        for number in range(self.levels):
            if walk.population.counts.size and run._enter(rng, walk, number):
                log_rate = float(np.logaddexp.reduce(walk.logs)) - math.log(n)
                run._watch = partial(watch or _unwatched, number, log_rate)
                starts = resampled(rng, walk.population, self.chains)
                walk.population = run._moved(rng, starts, number)
            found += run._errors(rng, walk, number)
        return found

    @abstractmethod
    def _afresh(self) -> Self:
        """A copy that counts its own evaluations."""

    @abstractmethod
    def _first_scores(self, inputs: Inputs) -> tuple[Floats, float]:
        """And the highest within the first level."""

    @abstractmethod
    def _enter(self, rng: np.random.Generator, walk: Walk, number: int) -> bool:
        """Takes the population to that level. False if none is left."""

    @abstractmethod
    def _moved(self, rng: np.random.Generator, starts: Population, number: int) -> Population: ...

    @abstractmethod
    def _errors(self, rng: np.random.Generator, walk: Walk, number: int) -> list[Islands]:
        """Of the points at that level."""

    def _start(self, rng: np.random.Generator, n: int) -> Walk:
        """Those of each island's plain trials that reach the first level."""
        found, scores, islands = [], [], []
        pieces = min(
            math.ceil(n * self._first * self.space.size / VALUES_AT_ONCE) or 1, n * self._first
        )
        for owners in np.array_split(np.repeat(np.arange(n), self._first), pieces):
            each, limit = self._first_scores(inputs := self.space.sample(rng, owners.size))
            found.append(inputs[inside := each <= limit])
            scores.append(each[inside])
            islands.append(owners[inside])
        population = Population.of(
            Inputs.joined(found), np.concatenate(scores), np.concatenate(islands)
        )
        with np.errstate(divide="ignore"):
            return Walk(
                population, np.log(np.bincount(population.islands, minlength=n) / self._first)
            )


def _unwatched(number: int, log_rate: float) -> None:
    pass


def fitting_chains(space: InputSpace, wanted: int) -> int:
    return max(min(wanted, _CHAINS_VALUES // (space.size or 1)), _FEWEST_CHAINS)
