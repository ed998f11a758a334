"""The two-stage stopping rule.

To stop as soon as the running error looks small selects the runs that have not yet met a large
weight, and those are too low. So a sizing stage is thrown away, and only decides the fixed length
of the stage that is reported.
"""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass

from issim.diagnostics import tail_index
from issim.result import Stopped
from issim.running.batches import Sampler
from issim.tally import Tally
from issim.verdict import FEWEST_EFFECTIVE, HEAVY_TAIL, too_small

FEWEST_HITS = 100

_REPORTED_HITS = 3000  # fewer leave the tail index too noisy to judge by
_SAFETY = 2  # reported trials over those that sizing found to be enough
_FINEST_SIZING = 0.02
_FIRST_AVERAGES = 32
_MOST_HITS = 2**18
_MOST_WEIGHTED_BATCHES = 2**13  # a few seconds' work, since a batch is of a fixed size in bytes
_MOST_PLAIN_TRIALS = 2**40


@dataclass(frozen=True)
class Plan:
    trials: int | None  # None: until time is up
    error: float | None  # the relative error that the run should reach
    stopped: Stopped  # why it ends, if it runs its length


UNTIL_TIME = Plan(None, None, "time")


def first_trials(sampler: Sampler) -> int:
    return _FIRST_AVERAGES if sampler.averaged else min(1024, 16 * sampler.batch)


def sizing_goal(precision: float, sampler: Sampler) -> tuple[float, int]:
    """The relative error at which the variance is known well enough, and the cap on trials."""
    if sampler.averaged:
        return 1, _FIRST_AVERAGES * 4
    if sampler.weighted:
        return max(precision, _FINEST_SIZING), _MOST_WEIGHTED_BATCHES * sampler.batch
    return max(precision, 0.1), _MOST_PLAIN_TRIALS


def size(
    run: Callable[[int, int], tuple[Tally, Stopped | None]],
    precision: float,
    first: int,
    most_trials: float,
) -> tuple[Tally, bool]:
    """Calls run(turn, trials) until the precision or a cap is reached; True if time ran out."""
    tally, goal = Tally(), float(first)
    for turn in itertools.count():
        more, cut_short = run(turn, math.ceil(goal) - tally.trials)
        tally += more
        if cut_short == "interrupted":
            raise KeyboardInterrupt
        if _settled(tally, precision) or tally.hits >= _MOST_HITS or tally.trials >= most_trials:
            break
        if cut_short:
            return tally, True
        wanted = 1.1 * max(_trials_for(tally, precision), _trials_for_hits(tally, FEWEST_HITS))
        goal = min(max(wanted, 1.25 * tally.trials), 4 * tally.trials, most_trials)
    return tally, cut_short is not None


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
    trials = max(_SAFETY * _trials_for(sizing, precision), _trials_for_hits(sizing, hits), fewest)
    return Plan(math.ceil(trials), error, "precision")


def _settled(tally: Tally, precision: float) -> bool:
    if too_small(tally):  # only a bound is reported, so the precision does not matter
        return tally.hits >= _REPORTED_HITS
    return (
        tally.hits >= (_FIRST_AVERAGES / 2 if tally.averaged else FEWEST_HITS)
        and tally.relative_error <= precision
    )


def _hopeless(sizing: Tally, precision: float) -> bool:
    reached = _settled(sizing, max(precision, _FINEST_SIZING))
    return not reached and (tail_index(sizing) or 0) > HEAVY_TAIL


def _trials_for(tally: Tally, precision: float) -> float:
    return tally.trials * (tally.relative_error / precision) ** 2


def _trials_for_hits(tally: Tally, hits: int) -> float:
    return tally.trials * hits / tally.hits if tally.hits else math.inf
