"""The two-stage stopping rule.

To stop as soon as the running error looks small selects the runs that have not yet met a large
weight, and those are too low. So a sizing stage is thrown away, and only decides the fixed length
of the stage that is reported.
"""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass

from issim.running.batches import Sampler
from issim.stats.concerns import Stopped
from issim.stats.diagnostics import tail_index
from issim.stats.tally import Tally
from issim.stats.verdict import FEWEST_EFFECTIVE, HEAVY_TAIL, too_small

FEWEST_HITS = 100  # that sizing takes: fewer end it sooner, on a rougher variance

_REPORTED_HITS = 3000  # fewer leave the tail index too noisy for a verdict
_BURST_HITS = 800  # three standard errors of sizing above the fewest that the verdict takes
_SAFETY = 2  # reported trials over those that sizing found to be enough
_FINEST_SIZING, _FINEST_PLAIN_SIZING = 0.02, 0.1  # a variance needs to be known no better
_FIRST_TRIALS, _FIRST_BATCHES = 1024, 16  # whichever is fewer
_FIRST_AVERAGES, _MOST_AVERAGES = 32, 128  # in sizing, of trials that are each an average
_OVERSHOOT, _LEAST_GROWTH, _MOST_GROWTH = 1.1, 1.25, 4  # so that sizing takes few turns
_MOST_HITS = 2**18  # in sizing, which then ends whatever its error
_MOST_WEIGHTED_BATCHES = 2**13  # a few seconds' work, since a batch is of a fixed size in bytes
_MOST_PLAIN_TRIALS = 2**40  # in effect no limit, so a count sizes until time is up


@dataclass(frozen=True)
class Plan:
    trials: int | None  # None: until time is up
    error: float | None  # the relative error that the run should reach
    stopped: Stopped  # why it ends, if it runs its length


UNTIL_TIME = Plan(None, None, "time")


def first_trials(sampler: Sampler) -> int:
    draws = min(_FIRST_TRIALS, _FIRST_BATCHES * sampler.batch)
    return _FIRST_AVERAGES if sampler.averaged else draws


def sizing_goal(precision: float, sampler: Sampler) -> tuple[float, int]:
    """The relative error at which the variance is known well enough, and the cap on trials."""
    if sampler.averaged:
        return 1, _MOST_AVERAGES
    if sampler.weighted:
        return max(precision, _FINEST_SIZING), _MOST_WEIGHTED_BATCHES * sampler.batch
    return max(precision, _FINEST_PLAIN_SIZING), _MOST_PLAIN_TRIALS


def size(
    run: Callable[[int, int], tuple[Tally, bool]],
    precision: float,
    first: int,
    most_trials: float,
) -> tuple[Tally, bool]:
    """Calls run(turn, trials) until the precision or a cap is reached; True if time ran out."""
    tally, goal = Tally(), float(first)
    for turn in itertools.count():
        more, timed_out = run(turn, math.ceil(goal) - tally.trials)
        tally += more
        if _settled(tally, precision) or tally.hits >= _MOST_HITS or tally.trials >= most_trials:
            break
        if timed_out:
            return tally, True
        wanted = max(_trials_for(tally, precision), _trials_for_hits(tally, FEWEST_HITS))
        goal = min(max(_OVERSHOOT * wanted, _LEAST_GROWTH * tally.trials), most_trials)
        goal = min(goal, _MOST_GROWTH * tally.trials)
    return tally, timed_out


def plan(sizing: Tally, precision: float, fewest: int = 0) -> Plan:
    """The reported stage that a finished sizing stage calls for."""
    error = precision / math.sqrt(_SAFETY)
    if sizing.averaged and sizing.total:  # so few give only a rough variance
        effective = _SAFETY * FEWEST_EFFECTIVE * sizing.trials / sizing.ess
        trials = max(_SAFETY * _trials_for(sizing, precision), effective)
        return Plan(math.ceil(trials), precision, "precision")
    if not sizing.weighted and not sizing.hits:
        return UNTIL_TIME
    if too_small(sizing) or not sizing.total or _hopeless(sizing, precision):
        return Plan(sizing.trials, error, "trials")  # more would only say the same, later
    hits = _REPORTED_HITS if sizing.weighted else _SAFETY * FEWEST_HITS
    hits = _BURST_HITS if sizing.may_hide_bursts else hits
    trials = max(_SAFETY * _trials_for(sizing, precision), _trials_for_hits(sizing, hits), fewest)
    return Plan(math.ceil(trials), error, "precision")


def _settled(tally: Tally, precision: float) -> bool:
    if too_small(tally):  # only a bound is reported, so the precision does not matter
        return tally.hits >= _REPORTED_HITS
    fewest = _FIRST_AVERAGES / 2 if tally.averaged else FEWEST_HITS
    return tally.hits >= fewest and tally.relative_error <= precision


def _hopeless(sizing: Tally, precision: float) -> bool:
    reached = _settled(sizing, max(precision, _FINEST_SIZING))
    return not reached and (tail_index(sizing) or 0) > HEAVY_TAIL


def _trials_for(tally: Tally, precision: float) -> float:
    return tally.trials * (tally.relative_error / precision) ** 2


def _trials_for_hits(tally: Tally, hits: int) -> float:
    return tally.trials * hits / tally.hits if tally.hits else math.inf
