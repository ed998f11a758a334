"""The ratio of two systems' rates, from common draws.

Each system's own proposal draws its errors, and the other system is given the same inputs. The
rarer one's errors count for both. The other's count only where the rarer one is right. So the noise
of the weights cancels wherever both err, and only the errors that differ cost trials.
"""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, cast

import numpy as np

from issim.engine.campaign import Campaign
from issim.engine.point import Point
from issim.engine.weighing import Stratum, Weighing, one_decision
from issim.errors import InputError
from issim.kernels import Floats
from issim.model.capabilities import GaussianNoise
from issim.model.protocols import Draw, System, trials_in
from issim.model.result import Record
from issim.own.calls import unpaced
from issim.own.function import view_for
from issim.sampling.inputs import InputSpace
from issim.sampling.pilot import Pilot
from issim.stats.concerns import Concern, Verdict, warnings_of, worst
from issim.stats.intervals import Z_95
from issim.stats.verdict import FEWEST_EFFECTIVE, MOST_RELATIVE_ERROR

_SIZING_HITS, _FEWEST_HITS = 2000, 2000  # of a proposal's draws
_SAFETY = 1.3  # reported trials over those that sizing found to be enough
_UNSEEN = 2  # errors of a usual weight that the two may differ on, though none did
_OVER = 1.5  # times the precision, for a caution
_MOST_LOG = 700  # a larger one would overflow


@dataclass(frozen=True, kw_only=True, repr=False)
class Comparison(Record):
    """See docs/failures.md."""

    seed: int
    metric: str
    ratio: float
    std_error: float
    interval: tuple[float, float]
    rates: tuple[float, float]
    evaluations: int
    tuning_evaluations: int
    verdict: Verdict
    warnings: list[str]
    seconds: float

    def __str__(self) -> str:
        figure = f"{self.metric.upper()} of a over b = {self.ratio:.4g} ± {self.std_error:.2g}"
        return "\n".join([f"{figure} ({self.verdict})", *self.warnings])

    def __repr__(self) -> str:
        return f"<Comparison: {str(self).splitlines()[0]}>"


@dataclass
class _Moments:
    """Of each trial's weighted errors: its own, the other's, and those that it alone has."""

    stratum: Stratum
    trials: int = 0
    hits: int = 0
    log_unit: float = -math.inf
    sums: Floats = field(default_factory=lambda: np.zeros(3))
    products: Floats = field(default_factory=lambda: np.zeros((3, 3)))
    cut_short: bool = False

    def add(self, log_weights: Floats, columns: Floats, trials: Any, size: int) -> None:
        self.trials, self.hits = self.trials + size, self.hits + len(trials)
        if (top := float(log_weights.max(initial=-math.inf))) > self.log_unit:
            shrink, self.log_unit = math.exp(self.log_unit - top), top
            self.sums, self.products = self.sums * shrink, self.products * shrink**2
        each = np.zeros((size, 3))
        np.add.at(each, trials, np.exp(log_weights - self.log_unit)[:, None] * columns)
        self.sums, self.products = self.sums + each.sum(axis=0), self.products + each.T @ each

    def log_mean(self, column: int) -> float:
        own = self.sums[column]
        return self.log_unit + math.log(own / self.trials) if own else -math.inf

    def variance(self, slopes: Floats) -> float:
        """Of one trial's columns times those."""
        n, mean = self.trials, slopes @ self.sums / self.trials
        seen = max(float(slopes @ self.products @ slopes / n - mean**2), 0) * n / max(n - 1, 1)
        usual = self.products[0, 0] / self.sums[0] if self.sums[0] else 0
        return float(seen + _UNSEEN * (usual * np.abs(slopes).max()) ** 2 / n)


class _Ratio:
    """`sides` has each system's strata. `rarer` is the one whose errors count for both."""

    def __init__(self, sides: Sequence[Sequence[_Moments]], rarer: int) -> None:
        few, more = sides[rarer], sides[1 - rarer]
        low = _log_sum([x.log_mean(0) for x in few])
        high = _log_sum([*(x.log_mean(1) for x in few), *(x.log_mean(2) for x in more)])
        self.log_rates = (high, low) if rarer else (low, high)
        self.known = min(low, high) > -math.inf
        self.variances: list[list[float]] = [[], []]  # relative, of one trial of each stratum
        for side, strata in enumerate(sides):
            for each in strata if self.known else ():
                over = [math.exp(min(each.log_unit - x, _MOST_LOG / 2)) for x in (low, high)]
                slopes = [over[0], -over[1], 0] if side == rarer else [0, 0, -over[1]]
                self.variances[side].append(each.variance(np.array(slopes)))


def _log_sum(logs: Sequence[float]) -> float:
    return float(np.logaddexp.reduce(logs, initial=-math.inf))


def compared(campaign: Campaign, points: Sequence[Point]) -> Comparison:
    options, started = campaign.options, time.monotonic()
    if len({InputSpace(point.system).size for point in points}) > 1:
        # One frame may split into units where the other does not.
        points = [replace(p, system=view_for(p.whole, options.metric, split=False)) for p in points]
    systems = [one_decision(point.system) for point in points]
    links = [_Link(*systems), _Link(*systems[::-1])]
    sides = [Weighing(campaign.stages(p), p, options.max_time, options.target) for p in points]

    def run(stage: str, lengths: Sequence[Sequence[int]], hits: int) -> list[list[_Moments]]:
        return [
            [
                side.work(partial(_tallied, stratum, link, n, hits), f"{stage} {name}{number + 1}")
                for number, (stratum, n) in enumerate(zip(side.strata, own, strict=True))
            ]
            for name, side, link, own in zip("ab", sides, links, lengths, strict=True)
        ]

    sized = run(
        "sizing", [[x.fewest * x.islands for x in side.strata] for side in sides], _SIZING_HITS
    )
    totals = [_log_sum([each.log_mean(0) for each in side]) for side in sized]
    rarer, tuning = int(totals[1] < totals[0]), sum(side.evaluations for side in sides)
    final = sized
    if (first := _Ratio(sized, rarer)).known and not any(x.cut_short for s in sized for x in s):
        final = run("comparing", _lengths(sized, first, options.target), 0)
    ratio = _Ratio(final, rarer)
    strata = [each for side in final for each in side]
    concerns = [each for side in sides for each in side.doubts()]
    value, error = math.nan, math.inf
    if ratio.known:
        value = math.exp(min(ratio.log_rates[0] - ratio.log_rates[1], _MOST_LOG))
        variances = zip([*ratio.variances[0], *ratio.variances[1]], strata, strict=True)
        error = math.sqrt(sum(variance / each.trials for variance, each in variances))
    concerns += _concerns(strata, error, options.target)
    factor = math.exp(min(Z_95 * error, _MOST_LOG))
    return Comparison(
        seed=options.seed,
        metric=options.metric,
        ratio=value,
        std_error=value * error,
        interval=(value / factor, value * factor) if ratio.known else (0.0, math.inf),
        rates=(math.exp(ratio.log_rates[0]), math.exp(ratio.log_rates[1])),
        evaluations=sum(side.evaluations for side in sides) - tuning,
        tuning_evaluations=tuning,
        verdict=worst(each.verdict for each in concerns),
        warnings=warnings_of(dict.fromkeys(concerns)),
        seconds=time.monotonic() - started,
    )


def _lengths(sized: list[list[_Moments]], ratio: _Ratio, precision: float) -> list[list[int]]:
    """Neyman's allocation, fixed before the reported trials begin."""
    pairs = [list(zip(*each, strict=True)) for each in zip(sized, ratio.variances, strict=True)]
    effort = sum(math.sqrt(v * x.stratum.cost) for side in pairs for x, v in side) / precision**2

    def length(each: _Moments, variance: float) -> int:
        own = each.stratum
        floor = 0 if own.islands else each.trials * _FEWEST_HITS / max(each.hits, 1)
        wanted = _SAFETY * effort * math.sqrt(variance / own.cost)
        return math.ceil(max(wanted, floor, own.fewest))

    return [[length(*each) for each in side] for side in pairs]


def _tallied(stratum: Stratum, link: "_Link", trials: int, hits: int, pilot: Pilot) -> _Moments:
    """So many trials, and of draws so many errors."""
    moments, hits = _Moments(stratum), 0 if stratum.islands else hits
    while (moments.trials < trials or moments.hits < hits) and not moments.cut_short:
        n = min(stratum.batch, trials - moments.trials if not hits else max(moments.trials, hits))
        errors = stratum.errors(pilot, n)
        own, other = errors.fractions, link.fractions(pilot, errors.draw)
        moments.add(errors.log_weights, np.c_[own, other, own * (other == 0)], errors.trials, n)
        moments.cut_short = pilot.out_of_time()
    return moments


def _concerns(strata: Sequence[_Moments], error: float, precision: float) -> list[Concern]:
    late = any(each.cut_short for each in strata)
    concerns = [
        Concern("caution", "time ran out before the run was complete. Raise max_time.")
    ] * late
    drawn = [x for x in strata if not x.stratum.islands and x.hits]
    few = any(x.sums[0] ** 2 < FEWEST_EFFECTIVE * x.products[0, 0] for x in drawn)
    if (
        error > MOST_RELATIVE_ERROR
        or few
        or (late and any(x.trials < x.stratum.fewest for x in strata))
    ):
        cause = "too few errors of one system were seen to give a ratio"
        return [Concern("unreliable", f"{cause}. Estimate each alone, to see why."), *concerns]
    if error > _OVER * precision and not late:
        cause = f"the standard error is {error:.2%} where {precision:.2%} was asked for"
        concerns.append(Concern("caution", f"{cause}, since large weights are rare. Ask for less."))
    return concerns


class _Link:
    """Gives one system's inputs to another.

    Sources go by name, or else by place if all are alike. Gaussian noise may differ in strength. A
    source with no partner is drawn afresh, which is as right and less precise.
    """

    def __init__(self, one: System, other: System) -> None:
        self._other, own, theirs = other, one.sources, other.sources
        by_place = own.keys() != theirs.keys() and [*own.values()] == [*theirs.values()]
        self._partners: dict[str, tuple[str, float]] = {}
        for name, partner in zip(theirs, own if by_place else theirs, strict=True):
            pair = own.get(partner), theirs[name]
            if _are_alike(*pair):
                self._partners[name] = partner, 1
            elif all(isinstance(each, GaussianNoise) for each in pair):
                a, b = cast(tuple[GaussianNoise, GaussianNoise], pair)
                self._partners |= {name: (partner, b.sigma / a.sigma)} if a.size == b.size else {}
        if not self._partners:
            raise InputError(
                f"compare needs common draws, but the sources {', '.join(own)} and "
                f"{', '.join(theirs)} have none alike in name, law and size. Give both systems the "
                "same sources, or estimate each alone."
            )

    def fractions(self, pilot: Pilot, draw: Draw) -> Floats:
        if not (n := trials_in(draw)):
            return np.empty(0)
        given = {}
        for name, source in self._other.sources.items():
            partner, factor = self._partners.get(name, (None, 1))
            values = source.sample(pilot.rng, n) if partner is None else draw[partner]
            given[name] = values if factor == 1 else values * factor
        with unpaced():
            return np.asarray(pilot.error_fractions(self._other, given).mean(axis=1))


def _are_alike(one: object, other: object) -> bool:
    try:
        return one is other or bool(one == other)
    except ValueError:  # they hold arrays
        return False
