"""Lays out a ladder of laws: its top, its rungs, how far to weaken the decoder, and the moves."""

import itertools
import math
from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from copy import copy
from dataclasses import replace
from functools import partial
from typing import Self

import numpy as np

from issim.model.capabilities import Weakenable
from issim.model.protocols import System
from issim.sampling.chains import Mover, Population, Redrawer
from issim.sampling.evaluator import Evaluator
from issim.sampling.ladders import VALUES_AT_ONCE
from issim.sampling.laws import Laws, is_soft
from issim.sampling.splitting import Found, Walk
from issim.sampling.tempering import (
    Decoders,
    Errors,
    Narrowing,
    Rung,
    TemperedDescent,
    TemperedFound,
)

# These were measured on published LDPC and polar codes of 128 to 2,048 bits.
_TOP_RATE, _TOP_SLACK = 0.02, 2  # a lower rate costs more plain trials than the rungs that it saves
_PROBES, _MOST_PROBES, _FARTHEST = 384, 24, 30  # trials at each place; places; and their reach in θ
_SAME_ERRORS = 0.15  # in θ, about 2 dB: a decoder errs much alike at levels that near
_WEAKENING, _COMPARED = 7, 24  # times as many errors at the top, going by so many of the true ones
# Of the one island that lays the ladder out.
_TUNING_CHAINS, _TUNING_STEPS, _TUNING_LOOKS = 64, 8, 6
# At each rung a chain redraws its normals so often, on a ladder of so many rungs. Half as often
# leaves heavy tails, and twice as often gains nothing.
_REDRAWS, _USUAL_RUNGS, _FEWEST_STEPS, _MOST_STEPS, _MOVER_STEPS = 3, 12, 6, 60, 20
_FIRST_FRACTION = 0.3  # of the normals that a move redraws, before tuning
_LEAST_KEPT, _LOOKS, _MOST_LOOKS = 0.04, 2, 40  # by a narrowing; and the hits of each chain
_HIGHER_UP = 0.4  # of those looks, at a point that the islands reach with less variance


def search_levels(
    evaluator: Callable[[System], Evaluator],
    systems: Sequence[System],
    rng: np.random.Generator,
    out_of_time: Callable[[], bool],
) -> list[Found] | None:
    """For one link at falling noise. It leaves out the first points, if errors are common there.

    None if louder noise brings no errors, or the population dies out.
    """
    own = {Errors(point): evaluator(system) for point, system in enumerate(systems)}
    laws = Laws.of([each.space for each in own.values()])
    assert laws
    plan = _Plan(Decoders(laws, own), evaluator, rng, out_of_time)
    if not (top := plan.top(laws.places[-1], laws.places[-1])):
        return None
    if top[0] == laws.places[-1]:
        return []
    if plan.weaken(top[0]):
        top = plan.top(top[0], laws.places[-1] - laws.spacing) or top
    tuning = _Tuning(plan.decoders, plan.rungs(top[0]), top[1], _TUNING_CHAINS)
    tuning.out_of_time = out_of_time
    walked, descent = tuning.stops(rng, 1), tuning.of(0)
    if not all(len(each.errors) for each in walked):
        return None
    passed = [own[Errors(point)] for point in range(len(systems))][-len(walked) :]
    return [
        TemperedFound(
            at.space, x.errors, x.error_fractions, x.log_rate, x.errors[:0], at, _descent=descent
        )
        for at, x in zip(passed, walked, strict=True)
    ]


class _Plan:
    def __init__(
        self,
        decoders: Decoders,
        evaluator: Callable[[System], Evaluator],
        rng: np.random.Generator,
        out_of_time: Callable[[], bool],
    ) -> None:
        self.decoders, self._laws, self._weakness = decoders, decoders.laws, 0
        self._evaluator, self._rng, self._out_of_time = evaluator, rng, out_of_time
        places, self._space = self._laws.places, decoders.evaluators[Errors(0)].space
        # For each point, the one whose errors stand in for its own on the way there.
        self._guides = [guide := len(places) - 1]
        for point in reversed(range(len(places) - 1)):
            guide = guide if places[guide] - places[point] < _SAME_ERRORS else point
            self._guides.insert(0, guide)

    def top(self, start: float, lowest: float) -> tuple[float, float] | None:
        """A place, no further down than `lowest`, where errors are just common enough; its rate."""
        place, quiet, loud, stride = min(start, lowest), None, None, 4 * self._laws.spacing
        for _ in range(_MOST_PROBES):
            if (seen := self._hits(place, [self._weakness])[0] / _PROBES) < _TOP_RATE / _TOP_SLACK:
                quiet = place
            elif (loud := (place, seen))[1] < _TOP_RATE * _TOP_SLACK or place == lowest:
                break
            if self._out_of_time() or start - place > _FARTHEST:
                break
            if loud and quiet is not None:
                if quiet - loud[0] < self._laws.spacing:
                    break
                place = (quiet + loud[0]) / 2
            else:
                place, stride = min(place + stride, lowest) if loud else place - stride, 2 * stride
        return loud

    def weaken(self, place: float) -> bool:
        """As far as leaves a fair part of the errors there true ones."""
        chains = [[*_weaker(each.space.system)] for each in self.decoders.evaluators.values()]
        if not (steps := min(map(len, chains))):
            return False
        for point, weakness in itertools.product(range(len(chains)), range(steps)):
            self.decoders.evaluators[Errors(point, weakness + 1)] = each = self._evaluator(
                chains[point][weakness]
            )
            each.metric = "fer"  # a frame that it gives up on may yet go wrong
        hits = self._hits(place, range(steps + 1))
        while hits[0] < _COMPARED and not self._out_of_time():
            hits += self._hits(place, range(steps + 1))
        self._weakness = int(np.flatnonzero(hits <= _WEAKENING * hits[0])[-1])
        for errors in [each for each in self.decoders.evaluators if each.weakness > self._weakness]:
            del self.decoders.evaluators[errors]
        return bool(self._weakness)

    def rungs(self, top: float) -> list[Rung]:
        places, first = self._laws.places, bisect_left(self._laws.places, top + 1e-12)
        redrawer = Redrawer(Mover.first(self._space), _FIRST_FRACTION * is_soft(self._space.system))
        rungs = [Rung(top, Errors(self._guide(top), self._weakness), redrawer)]
        for point, (start, end) in enumerate(itertools.pairwise([top, *places[first:]]), first):
            errors = Errors(self._guides[point], self._weakness)
            between = np.linspace(start, end, math.ceil((end - start) / self._laws.spacing) + 1)
            rungs += [Rung(place, errors, redrawer) for place in between[1:-1].tolist()]
            rungs.append(Rung(end, errors, redrawer, stop=point))
        return rungs

    def _guide(self, place: float) -> int:
        return self._guides[bisect_left(self._laws.places, place)]

    def _hits(self, place: float, weaknesses: Sequence[int]) -> np.ndarray:
        """Of the same probes, from the weakest decoder on, each given what the last one lost."""
        hits, pieces = np.zeros(len(weaknesses)), _PROBES * self._space.size / VALUES_AT_ONCE
        for part in np.array_split(range(_PROBES), math.ceil(pieces)):
            inputs = self._space.sample(self._rng, part.size)
            for number, weakness in reversed([*enumerate(weaknesses)]):
                errors = Errors(self._guide(place), weakness)
                inputs = inputs[self.decoders.errs(errors, place, inputs)]
                hits[number] += len(inputs)
        return hits


def _weaker(system: System) -> Iterator[System]:
    while isinstance(system, Weakenable) and (weaker := system.weaker()) is not None:
        yield (system := weaker)


class _Tuning(TemperedDescent):
    """One small island that fills in each rung as it goes, and so is rough."""

    out_of_time: Callable[[], bool]

    def _afresh(self) -> Self:
        return copy(self)

    def _moved(self, rng: np.random.Generator, starts: Population, number: int) -> Population:
        rungs, spacing = self._rungs, self._decoders.laws.spacing
        rung, before = rungs[number], rungs[max(number - 1, 0)]
        rung.redrawer, moved = self._tuned(rng, starts, before.redrawer, rung.errors, rung.place)
        fraction = rung.redrawer.fraction
        steps = (
            np.clip(_REDRAWS / fraction, _FEWEST_STEPS, _MOST_STEPS) if fraction else _MOVER_STEPS
        )
        length = max((rungs[-1].place - rungs[0].place) / spacing / _USUAL_RUNGS, 0.5)
        rung.steps = math.ceil(steps * (rung.place - before.place) / spacing * math.sqrt(length))
        return moved

    def _tuned(
        self,
        rng: np.random.Generator,
        starts: Population,
        redrawer: Redrawer,
        errors: Errors,
        place: float,
    ) -> tuple[Redrawer, Population]:
        own = replace(redrawer, mover=redrawer.mover.fitted(starts.inputs))
        steps = 0 if self.out_of_time() else _TUNING_STEPS if own.fraction else _MOVER_STEPS
        return own, own.run(rng, starts, steps, partial(self._errs, errors, place), adapt=True)

    def _branched(self, rng: np.random.Generator, walk: Walk, rung: Rung) -> Walk:
        """Each narrowing goes to the strongest decoder that keeps enough."""
        assert rung.stop is not None
        errors, redrawer = rung.errors, rung.redrawer
        while errors != Errors(rung.stop) and walk.population.counts.size:
            to = Narrowing(Errors(rung.stop), redrawer)
            if errors.weakness:
                to = self._narrowing(rng, walk.population, rung, errors, redrawer)
            rung.branch.append(to)
            self._narrow(rng, walk, rung.place, errors, to)
            if (errors := to.errors).weakness and walk.population.counts.size:
                self._level(rng, walk)
                redrawer, walk.population = self._tuned(
                    rng, walk.population, redrawer, errors, rung.place
                )
        return walk

    def _narrowing(
        self,
        rng: np.random.Generator,
        latest: Population,
        rung: Rung,
        errors: Errors,
        redrawer: Redrawer,
    ) -> Narrowing:
        assert rung.stop is not None
        kept, errs = np.zeros(errors.weakness), partial(self._errs, errors, rung.place)
        for _ in range(_TUNING_LOOKS):
            inputs = (latest := redrawer.run(rng, latest, _TUNING_STEPS // 2, errs)).inputs
            for weakness in reversed(range(errors.weakness)):
                inputs = inputs[self._errs(Errors(rung.stop, weakness), rung.place, inputs)]
                kept[weakness] += len(inputs) / len(latest.inputs) / _TUNING_LOOKS
        weakness = min([*np.flatnonzero(kept >= _LEAST_KEPT).tolist(), errors.weakness - 1])
        looks = min(_LOOKS / max(kept[weakness], 1e-9), _MOST_LOOKS)
        looks *= 1 if rung is self._rungs[-1] else _HIGHER_UP
        return Narrowing(Errors(rung.stop, weakness), redrawer, math.ceil(looks))
