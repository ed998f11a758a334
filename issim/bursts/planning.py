"""Sizes the libraries, and pools some into an anchor.

A rate is a high power of a library's masses, so the mean of the rates of small libraries would be
too high. Each reported library instead moves the anchor a little towards itself. That change is
linear in its masses, and so has an unbiased mean and an ordinary error bar.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, reduce

import numpy as np

from issim.bursts.library import MOST_ERRORS, Effort, Grower, Library
from issim.bursts.rates import Renewal, Sums
from issim.kernels import Floats
from issim.sampling.pilot import Pilot

STEP = 1 / 64
"""The part of the way to a library that the anchor moves."""

ENDLESS = 0.01
"""The fraction of the errors, in bursts that did not end, which spoils an estimate."""

_EXPLORING, _FIRST_DEPTH = 2, 16  # first libraries; and their generations past a lost codeword
_FIRST_ONSETS, _FIRST_CLONES = 6144, 256  # in those: more give a surer first anchor, and later
_IN_ROUND, _MOST_ROUNDS = 10, 6  # libraries; and rounds of them
_ANCHOR_ERRORS = 0.05, 0.12  # a rougher anchor would leave a bias of over a fifth of the precision
# Factors: on the anchor's error that will do, and on the clones from one round to the next.
_SLACK, _MOST_GROWTH, _MOST_SHRINKING = 1.5, 6, 0.4
# In a generation: the fewest meet rare kinds of burst, and the most bound the memory.
_FEWEST_CLONES, _FEWEST_ONSETS, _MOST_CLONES, _MOST_BYTES = 48, 2048, 2**18, 2**26
_MATERIAL, _BEYOND = 3e-4, 3  # a generation's part in the rate; and those cloned after the last
_UNLIKE = 0.05  # the relative variance of what follows from one clone or another
_ONSET_COST = 2  # over that of a later clone


@dataclass(frozen=True)
class Plan:
    grower: Grower
    renewal: Renewal
    effort: Effort
    anchor: Sums
    place: int  # of the rate among the figures
    lengths: Floats = field(repr=False)  # the mass of the bursts of 1, 2, … steps
    endless: float = 0  # their fraction of the errors
    deviation: float = math.inf  # of the rate by one library, relative
    pooled: int = 1  # libraries that the anchor is worth
    cost: int = 1  # steps of a library
    explored: float = 0  # the rate by the first libraries, which clone far more widely

    @cached_property
    def figures(self) -> Floats:
        return self.renewal.figures(self.anchor)

    @cached_property
    def powers(self) -> Floats:
        """Of the masses, that each figure goes with: about the bursts that it takes."""
        moved = self._over_anchor(self.anchor.mixed(self.anchor, 1, STEP))
        return np.asarray(np.log(moved) / math.log1p(STEP))

    def ratios(self, library: Library) -> Floats:
        """Of the figures, once the anchor has moved towards that library."""
        return self._over_anchor(self.anchor.mixed(self.renewal.sums(library), 1 - STEP, STEP))

    def enough_for(self, deviation: float) -> "Plan":
        """With smaller libraries, if they are larger than it takes for that deviation."""
        factor = float(np.clip((self.deviation / deviation) ** 2, _MOST_SHRINKING, 1))
        clones = np.maximum(self.effort.clones * factor, _fewest(self.effort.clones.size))
        return replace(self, effort=self.effort._replace(clones=clones))

    def slope(self, more: Sums) -> float:
        """Of the log of the rate, as those are added."""
        return (
            float(self._over_anchor(self.anchor.mixed(more, 1, STEP**2))[self.place] - 1) / STEP**2
        )

    def reached(self, mean_ratios: Floats) -> tuple[Floats, Floats]:
        """The figures at the end of such a move, and their logs' slopes against the ratios."""
        powers = np.maximum(self.powers, 1)
        bases = np.maximum(1 + (mean_ratios - 1) / STEP / powers, 1e-3)
        return np.minimum(self.figures * bases**powers, 1), 1 / STEP / bases

    def _over_anchor(self, sums: Sums) -> Floats:
        known = self.figures > 1e-305
        return np.where(known, self.renewal.figures(sums) / np.where(known, self.figures, 1), 1)


def explored(grower: Grower, renewal: Renewal, pilot: Pilot) -> tuple[Plan, list[Library]]:
    """A rough anchor, from even effort as far as a burst that alone loses a codeword."""
    fec = renewal.framing
    depth = _FIRST_DEPTH + ((fec.t + 1) * fec.symbol_steps * fec.interleave if fec else 0)
    clones = _FIRST_CLONES + _FIRST_ONSETS / np.arange(1, depth + 2)
    effort, libraries = Effort(clones, np.full(clones.size, 0.5), np.zeros(1)), list[Library]()
    for _ in range(_EXPLORING):
        libraries += _grown(grower, effort, pilot, 1)
        plan = _pooled(grower, renewal, effort, pilot.metric, libraries)
        if plan.endless > ENDLESS or plan.figures[plan.place] < 1e-305:
            break
        tilted = _tilted(grower, [each.going_on for each in libraries[-1].generations])
        worths = renewal.log_worths(plan.figures)
        effort = Effort(clones[: tilted.size], tilted[: clones.size], worths)
        effort = effort.cut(_allotted(plan, libraries, 1).clones.size + _FIRST_DEPTH)
    return plan, libraries


def sized(plan: Plan, libraries: list[Library], pilot: Pilot) -> Plan:
    """Rounds of equal libraries, larger each time, until one round makes a good enough anchor."""
    aim = math.sqrt(_IN_ROUND) * float(np.clip(pilot.precision, *_ANCHOR_ERRORS))
    factor, pooled, rough = 1.0, 0.0, float(plan.figures[plan.place])
    for _ in range(_MOST_ROUNDS):
        effort = _allotted(plan, libraries, aim, factor)
        if len(fresh := _grown(plan.grower, effort, pilot, _IN_ROUND)) < _IN_ROUND:
            break
        libraries, own = fresh, _pooled(plan.grower, plan.renewal, effort, pilot.metric, fresh)
        before = pooled * plan.cost / own.cost
        pooled = before + _IN_ROUND
        plan = replace(
            own, anchor=plan.anchor.mixed(own.anchor, before / pooled, _IN_ROUND / pooled)
        )
        ratios = [plan.ratios(library)[plan.place] for library in fresh]
        plan = replace(plan, deviation=float(np.std(ratios, ddof=1)) / STEP, pooled=round(pooled))
        enough = plan.deviation / math.sqrt(pooled) < _SLACK * aim / math.sqrt(_IN_ROUND)
        if enough or plan.endless > ENDLESS:
            break
        factor *= min((plan.deviation / aim) ** 2, _MOST_GROWTH)
    return replace(plan, explored=rough)


def _grown(grower: Grower, effort: Effort, pilot: Pilot, n: int) -> list[Library]:
    """At least one, and then as many as time allows."""
    libraries: list[Library] = []
    while len(libraries) < n and not (libraries and pilot.out_of_time()):
        libraries.append(grower.grown(pilot.rng, effort, pilot.out_of_time))
        pilot.evaluations += libraries[-1].steps
    return libraries


def _pooled(
    grower: Grower, renewal: Renewal, effort: Effort, metric: str, libraries: Sequence[Library]
) -> Plan:
    n, total = len(libraries), reduce(_added, map(renewal.sums, libraries))
    anchor, cost = total.mixed(total, 1 / n, 0), sum(each.steps for each in libraries) // n
    endless = sum(each.endless for each in libraries) * MOST_ERRORS / max(total.totals[3], 1e-305)
    lengths = _mean([each.lengths for each in libraries])
    return Plan(grower, renewal, effort, anchor, renewal.place(metric), lengths, endless, cost=cost)


def _allotted(plan: Plan, libraries: Sequence[Library], aim: float, factor: float = 1) -> Effort:
    """Neyman's allocation, for a library whose rate has that relative deviation; times a factor."""
    worths = plan.renewal.log_worths(plan.figures)
    depth = max(len(each.generations) for each in libraries)
    ending = np.zeros((2, depth + 1))  # the fraction of the bursts with so many errors
    for each in libraries:
        for row, fractions in zip(
            ending, plan.renewal.influences(each, plan.anchor.totals, worths), strict=True
        ):
            row += np.bincount(each.counts[0].astype(int), fractions, depth + 1)
    if plan.grower.is_long and plan.renewal.framing:
        _correct(ending[1], plan, libraries)
    ending *= [[1], [max(plan.powers[plan.place], 1)]] / np.maximum(
        ending.sum(1, keepdims=True), 1e-300
    )
    after = np.hypot(*ending[:, ::-1].cumsum(axis=1)[:, -2::-1])
    going_on, variances = (
        _mean([[x[i] for x in each.generations] for each in libraries], present=True)
        for i in (0, 1)
    )
    tilted, going_on = _tilted(plan.grower, going_on), np.minimum(going_on, 0.9)
    ended = np.hypot(*ending[:, :-1]) ** 2 * (going_on / (1 - going_on) + _UNLIKE) / (1 - tilted)
    deviations = np.sqrt(after**2 * (variances + _UNLIKE) + ended)
    last = np.flatnonzero(after > _MATERIAL * after[0]).max(initial=0) + _BEYOND
    roots = np.sqrt(np.append(_ONSET_COST, np.ones(depth - 1)))
    clones = (deviations / roots * (deviations * roots).sum() / aim**2)[: last + 1]
    most = min(_MOST_CLONES, _MOST_BYTES // plan.grower.state_bytes)
    fewest = _fewest(clones.size)
    clones = factor * np.maximum(clones, fewest)
    return Effort(
        np.maximum(clones * min(most / clones.max(), 1), fewest), tilted[: clones.size], worths
    )


def _fewest(generations: int) -> Floats:
    return _FEWEST_CLONES + _FEWEST_ONSETS / np.arange(1, generations + 1) ** 2


def _correct(fractions: Floats, plan: Plan, libraries: Sequence[Library]) -> None:
    """By the rate's true slopes, in octaves of a burst's errors. Long guards upset rough worths."""
    for first in 2 ** np.arange((fractions.size - 1).bit_length()):
        own = [(x, x.counts[0] // first == 1) for x in libraries]
        parts = (plan.renewal.sums(x._replace(masses=x.masses * kept)) for x, kept in own)
        slope = plan.slope(reduce(_added, parts)) / len(libraries)
        fractions[first : 2 * first] *= abs(slope) / max(fractions[first : 2 * first].sum(), 1e-300)


def _added(one: Sums, other: Sums) -> Sums:
    return one.mixed(other, 1, 1)


def _tilted(grower: Grower, going_on: Sequence[float] | Floats) -> Floats:
    """The fraction of the clones, by how many err again unaided."""
    fractions = [0.85, 0.75, 0.7, 0.7] if grower.is_long else [0.75, 0.3, 0.2, 0]
    return np.interp(going_on, [0.02, 0.2, 0.35, 0.36], fractions)


def _mean(rows: Sequence[Sequence[float] | Floats], present: bool = False) -> Floats:
    """Of rows of unequal lengths: with zeros beyond their ends, or else of those that reach."""
    places = np.concatenate([np.arange(len(row)) for row in rows])
    sums = np.bincount(places, np.concatenate(rows))
    return np.asarray(sums / (np.bincount(places) if present else len(rows)))
