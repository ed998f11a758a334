"""Where to cap a proposal's weights: a higher cap takes more draws, and leaves less to islands."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from issim.engine.survey import Survey
from issim.sampling.splitting import Found
from issim.stats.islands import Split
from issim.stats.tally import Tally

USELESS = 0.97
"""The fraction of the rate out of a proposal's reach, beyond which it is not drawn from."""

_TRIALS_PER_CAP = 20  # so that no draw is over 5% of a run's total
_NEGLIGIBLE = 0.1  # of the precision: with no more out of reach, the survey's own figure is added
_NEGLIGIBLE_IF_ROUGH = 4  # times its square, where that is more
_FEWEST_ADDED = 60  # effective islands, where they add a part; twice that where they are all
_ISLANDS_AIM = 0.95  # of the precision
_LEAST_LOST = 0.05  # by levels that are not nested, since a search's own measure reads low
_MOST_LOW = math.log(100)  # by which islands are believed to be below the searches' rough rate


class Allotment(NamedTuple):
    cost: float  # in evaluations
    islands: float  # effective ones to add; 0 if the survey's will do
    split: Split | None = None  # the survey at the cap; None for plain splitting
    log_cap: float = -math.inf
    multiple: float = 1  # the cap over the rate
    exact: bool = True  # false where what levels that are not nested would lose is negligible

    @property
    def fewest_trials(self) -> int:
        return math.ceil(_TRIALS_PER_CAP * self.multiple)


def cheapest(survey: Survey, first: Tally, precision: float, trials: int | None) -> Allotment:
    """`first` is some draws, if there is a proposal. Given `trials`, the highest cap they allow."""
    best = None
    for each in _capped(survey, first, precision) if first.trials else ():
        if not trials:
            least = survey.found.least_cap if each.islands else Found.least_cap
            better = each.multiple >= least and (not best or each.cost < best.cost)
            best = each if better else best
        elif not best or each.fewest_trials <= trials:
            fewer = each.islands * min(trials / each.fewest_trials, 1)
            best = each._replace(islands=max(fewer, _FEWEST_ADDED) * bool(each.islands))
    seen = first.log_value > survey.log_rate + math.log(1 - USELESS) and first.ess > 2
    if best and best.split and (trials or seen or best.split.out_of_reach < USELESS):
        return best
    whole = survey.split(None)
    error = whole.error(beyond=1, within=1) if survey.tally.total else 0
    islands = max(whole.effective * (error / _ISLANDS_AIM / precision) ** 2, 2 * _FEWEST_ADDED)
    return Allotment(islands * survey.cost(True), islands)


def _capped(survey: Survey, first: Tally, precision: float) -> Iterator[Allotment]:
    log_rate = max(survey.log_rate, first.log_value, survey.log_caps[0] - _MOST_LOW)
    aim, variance, below, beyond = _ISLANDS_AIM * precision, 0.0, 0.0, 1.0
    for cap, log_cap in enumerate(survey.log_caps):
        split, multiple, islands = survey.split(cap), math.exp(log_cap - log_rate), 0.0
        # That of one capped draw, by parts.
        variance += (multiple + below) * (beyond - split.out_of_reach)
        below, beyond = multiple, split.out_of_reach
        if split.out_of_reach > max(_NEGLIGIBLE, _NEGLIGIBLE_IF_ROUGH * precision) * precision:
            error = split.error(beyond=1, within=-split.slope)
            islands = max(split.effective * (error / aim) ** 2, _FEWEST_ADDED, 1 / aim)
        draws = max(_TRIALS_PER_CAP * multiple, 2 * variance / precision**2)
        exact = split.out_of_reach * max(survey.lost, _LEAST_LOST) > _NEGLIGIBLE * precision
        cost = draws * survey.found.draw_cost + islands * survey.cost(exact)
        yield Allotment(cost, islands, split, log_cap, multiple, exact)
