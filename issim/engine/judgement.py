"""The figure and the verdict of a run with islands, and what would change a bad one."""

import math
from dataclasses import dataclass
from typing import Any

from issim.engine.survey import FEWEST_EFFECTIVE_ISLANDS, Survey
from issim.model.capabilities import Margins
from issim.stats.concerns import Concern, Stopped
from issim.stats.intervals import log_normal_interval
from issim.stats.islands import Sum
from issim.stats.verdict import (
    BELOW_SMALLEST,
    FEWEST_EFFECTIVE,
    MOST_RELATIVE_ERROR,
    SMALLEST_RATE,
    Finding,
    over_precision,
)

_DISAGREEING, _WORTH_A_WORD = 4.5, 0.02  # standard errors; and a fraction of the rate
_NEXT_TO_NONE = 5  # effective islands
_RARE_ORDER = 100  # a symbol with more values has only rare ones
_UNEVEN = ", since the islands or the weights were more uneven than in sizing"


@dataclass(frozen=True)
class Judgement:
    total: Sum
    survey: Survey
    stopped: Stopped
    precision: float
    added: bool  # islands were run afresh, after the survey's
    modes: int | None  # of failure, as the proposal counts them

    def finding(self) -> Finding:
        total, fault = self.total, self._fault()
        concerns = [Concern(fault.verdict, f"{fault[1]}. {self._advice()}")] if fault else []
        if total.log_value == -math.inf:
            return Finding(0.0, None, (0.0, 1.0), concerns=concerns)
        value, error = math.exp(total.log_value), total.relative_error
        ess = total.draws.ess if total.draws.trials else total.split.effective
        if value < SMALLEST_RATE:
            concerns.append(BELOW_SMALLEST)
            return Finding(SMALLEST_RATE, None, (0.0, SMALLEST_RATE), "upper", ess, None, concerns)
        interval = log_normal_interval(value, error)
        return Finding(min(value, 1.0), value * error, interval, None, ess, None, concerns)

    def details(self, log_cap: float) -> dict[str, Any]:
        total, unit = self.total, math.exp(self.total.log_unit)
        return {
            "out_of_reach": total.out_of_reach,
            "from_proposal": total.drawn * unit,
            "from_islands": total.added * unit,
            "cap": math.exp(min(log_cap, 700)),
            "islands": total.split.tally.trials,
            "effective_islands": total.split.effective,
            "ladder": self.survey.found.descent().ladder,
        }

    def _fault(self) -> Concern | None:
        total, error = self.total, self.total.relative_error
        effective = max(self.survey.effective, total.split.effective)
        apart = abs(total.gap) > _DISAGREEING * total.gap_error + _WORTH_A_WORD
        apart = apart and self.added and total.out_of_reach > _WORTH_A_WORD
        short = apart and total.gap > 0 and not self.survey.found.meets_isolated
        few = (
            f"not audited: the islands are worth {effective:.0f} independent ones, and it takes "
            f"{FEWEST_EFFECTIVE_ISLANDS}, so the estimate may be too low"
        )
        if effective < (
            FEWEST_EFFECTIVE_ISLANDS if total.out_of_reach > _WORTH_A_WORD else _NEXT_TO_NONE
        ):
            cause = few
        elif apart and not short:
            cause = "the draws and the islands disagree on the errors that both reach"
        elif total.drawn and total.draws.ess < FEWEST_EFFECTIVE * (1 - total.out_of_reach) ** 2:
            cause = f"the estimate rests on about {total.draws.ess:.0f} effective trials"
        elif error > MOST_RELATIVE_ERROR:
            cause = f"the standard error is {error:.0%}, too large to be trusted"
        elif effective < FEWEST_EFFECTIVE_ISLANDS:
            return Concern("caution", few)
        elif self.stopped == "precision" and (
            over := over_precision(error, self.precision, _UNEVEN)
        ):
            return over
        elif short:
            cause = "the islands met fewer of the proposal's errors than the draws did"
            return Concern("caution", f"{cause}, so they may be somewhat low on the others")
        elif self.survey.misled(total.draws.log_value):
            cause = "not audited: the islands missed most of the errors that the draws found"
            return Concern("caution", f"{cause}, so both may miss more")
        else:
            return None
        return Concern("unreliable", cause)

    def _advice(self) -> str:
        total, modes = self.total, self.modes
        found = f"at least {modes:,} ways to err" if modes and modes > 1 else "errors"
        if total.draws.trials and total.split.tally.total:
            found += f", and {total.out_of_reach:.0%} of the rate is out of the proposal's reach"
        if self.stopped in ("time", "interrupted"):
            remedy = ""
        elif self.stopped == "trials":
            remedy = "Leave out --trials, so that the run is as long as it needs."
        elif self.survey.found.space.orders.max(initial=0) > _RARE_ORDER:
            remedy = (
                "Islands seldom meet a rare value of a discrete source. Build the rare event from "
                "a Gaussian one, or estimate the link with that value fixed."
            )
        elif not self.survey.found.meets_isolated:
            remedy = "Ask for a finer --precision, since more islands meet the rare kinds of error."
        elif isinstance(self.survey.found.space.system, Margins):
            remedy = (
                "Islands do best on a margin that falls steadily towards every way to err, on one "
                "scale for all. Estimate separate causes of error separately."
            )
        else:
            remedy = "Give a margin if you can: islands follow one far better than an indicator."
        return f"The searches found {found}. {remedy}".strip()
