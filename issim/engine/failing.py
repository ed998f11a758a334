"""Typical failing inputs."""

import math
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import scipy

from issim.engine.campaign import Campaign
from issim.engine.point import Point
from issim.engine.survey import FEWEST_EFFECTIVE_ISLANDS
from issim.engine.weighing import Errors, Stratum, Weighing
from issim.errors import InputError, PluginError, abridge
from issim.kernels import Floats
from issim.model.protocols import Draw, System, joined, rows_of, sample_sources
from issim.own.calls import unpaced
from issim.own.function import Own
from issim.sampling.inputs import InputSpace
from issim.sampling.pilot import DEFAULT_PRECISION, Pilot
from issim.stats.concerns import Concern, Verdict, warnings_of, worst

DEFAULT_COUNT = 100

# Failures, and their values in all and in a batch: these bound the memory.
_MOST_COUNT, _MOST_VALUES, _VALUES_AT_ONCE = 100_000, 2**26, 2**21
_POOL = 10  # effective errors for each that is kept: more even the weights out, and take longer
_MOST_ISLANDS = 4  # for each effective one that is wanted


@dataclass(frozen=True, kw_only=True, eq=False)
class Failures:
    """See docs/failures.md."""

    draw: Draw
    weights: Floats
    system: System = field(repr=False)
    verdict: Verdict
    warnings: list[str]
    seed: int

    def __len__(self) -> int:
        return len(self.weights)

    def __repr__(self) -> str:
        shapes = ", ".join(f"{name} {values.shape}" for name, values in self.draw.items())
        return f"<Failures: {shapes} ({self.verdict})>"


class _Kept(NamedTuple):
    """Duffield, Lund and Thorup's priority sample: the largest weights, each over a uniform."""

    draw: Draw
    log_weights: Floats
    log_priorities: Floats

    def scaled(self, log: float) -> "_Kept":
        return _Kept(self.draw, self.log_weights + log, self.log_priorities + log)

    @staticmethod
    def first(parts: "list[_Kept]", count: int) -> "_Kept":
        logs, priorities = (np.concatenate([part[i] for part in parts]) for i in (1, 2))
        top = np.argsort(-priorities, kind="stable")[:count]
        return _Kept(
            rows_of(joined([part.draw for part in parts]), top), logs[top], priorities[top]
        )


def check_count(count: Any, point: Point) -> None:
    most = min(_MOST_VALUES // max(InputSpace(point.whole).size, 1), _MOST_COUNT)
    if not isinstance(count, int | np.integer) or isinstance(count, bool) or not 1 <= count <= most:
        raise InputError(f"count={abridge(count)}: it must be a whole number from 1 to {most:,}.")


def failures_of(campaign: Campaign, point: Point, count: int) -> Failures:
    options = campaign.options
    weighing = Weighing(campaign.stages(point), point, options.max_time, DEFAULT_PRECISION)
    link = point.whole if isinstance(point.whole, Own) else weighing.system
    parts, complete, log_total = list[_Kept](), True, -math.inf
    for number, stratum in enumerate(weighing.strata[::-1]):  # the draws say what islands add
        work = partial(_gathered, stratum, weighing.system, link, count, log_total)
        kept, log_total, enough = weighing.work(work, f"gathering {number + 1}")
        parts, complete = [*parts, kept], complete and enough
    kept = _Kept.first(parts, count + 1)
    if not len(kept.log_weights):
        raise PluginError(f"no failing input was found in time. {weighing.time_remedy}")
    threshold = kept.log_priorities[count:].max(initial=-math.inf)
    weights = scipy.special.softmax(np.maximum(kept.log_weights[:count], threshold))
    order = np.random.default_rng(0).permutation(len(weights))  # so that any few are typical too
    draw = rows_of(kept.draw, order)
    few = "these rest on few errors, so they may not be typical. Raise max_time."
    concerns = [*weighing.doubts(), *[Concern("caution", few)] * (not complete)]
    return Failures(
        draw=link.as_given(draw) if isinstance(link, Own) else draw,
        weights=weights[order],
        system=link,
        verdict=worst(each.verdict for each in concerns),
        warnings=warnings_of(concerns),
        seed=options.seed,
    )


def _gathered(
    stratum: Stratum, view: System, link: System, count: int, log_drawn: float, pilot: Pilot
) -> tuple[_Kept, float, bool]:
    """Its sample, the log of its total, and whether that rests on enough."""
    batch = min(stratum.batch, max(_VALUES_AT_ONCE // max(InputSpace(link).size, 1), 1))
    parts, trials, log_sum, log_squares = list[_Kept](), 0, -math.inf, -math.inf
    while True:
        errors = stratum.errors(pilot, batch)
        draw, logs, owners = _replayed(errors, view, link, pilot)
        new = _Kept(draw, logs, logs + pilot.rng.standard_exponential(len(logs)))
        parts, trials = [_Kept.first([*parts, new], count + 1)], trials + batch
        np.logaddexp.at(sums := np.full(batch, -np.inf), owners, logs)
        log_sum = float(np.logaddexp.reduce(sums, initial=log_sum))
        log_squares = float(np.logaddexp.reduce(2 * sums, initial=log_squares))
        effective = math.exp(2 * log_sum - log_squares) if log_sum > -math.inf else 0
        log_total = log_sum - math.log(trials)
        if stratum.islands:  # each holds many errors, which are worth about one
            fraction = float(scipy.special.expit(log_total - log_drawn)) if effective else 0
            wanted = max(count * fraction, FEWEST_EFFECTIVE_ISLANDS)
            enough = effective >= wanted or (fraction * count < 1 and trials >= wanted)
            hopeless = trials > _MOST_ISLANDS * wanted
        else:
            enough, hopeless = effective >= _POOL * max(count, DEFAULT_COUNT), False
        if (enough and trials >= stratum.fewest) or hopeless or pilot.out_of_time():
            return parts[0].scaled(-math.log(trials)), log_total, enough


def _replayed(errors: Errors, view: System, link: System, pilot: Pilot) -> tuple[Draw, Floats, Any]:
    """Each as a failing trial of the link. A unit stands for its share of its frame's errors."""
    if not len(errors.trials):
        empty = rows_of(sample_sources(link.sources, pilot.rng, 1), errors.trials)
        return empty, errors.log_weights, errors.trials
    draw = view.within(link, errors.draw, pilot.rng) if isinstance(view, Own) else errors.draw
    with unpaced():
        fractions = pilot.error_fractions(link, draw).mean(axis=1)
    failing = np.flatnonzero(fractions)
    logs = errors.log_weights[failing] + np.log(errors.fractions[failing] / fractions[failing])
    return rows_of(draw, failing), logs, errors.trials[failing]
