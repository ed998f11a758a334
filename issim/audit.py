"""Checks for errors that were never sampled, which no diagnostic of the weights can see.

A one-sided shift on a two-sided link gives half the truth and looks perfect. Only a search of
another kind shows it: a run with the scheme that `auto` picks, or the proposal's own witnesses.
"""

import math
from dataclasses import dataclass
from typing import Any

from issim.capabilities import Witnessed
from issim.diagnostics import tail_index
from issim.kernels import Floats
from issim.protocols import Proposal
from issim.running.stopping import FEWEST_HITS
from issim.tally import Tally
from issim.verdict import HEAVY_TAIL, SMALLEST_RATE, Concern, too_small

MOST_TRIALS = 2**20
_STANDARD_ERRORS = 4
_LARGEST_SHARE_OF_RUN = 0.05
_MOST_OUT_OF_REACH = 0.02

UNAUDITED = Concern(
    "caution",
    "no independent run could check this bias, and its own weights cannot show errors that it "
    "never samples. Raise --max-time, or compare with another scheme.",
)


def witnesses_of(proposal: Proposal) -> Floats | None:
    return proposal.witnesses if isinstance(proposal, Witnessed) else None


def out_of_reach(proposal: Proposal, tally: Tally) -> Concern | None:
    """Objects if many witnesses are so rare under the proposal that one would upset the run."""
    witnesses = witnesses_of(proposal)
    if witnesses is None or not witnesses.size or not tally.total:
        return None
    limit = tally.log_value + math.log(_LARGEST_SHARE_OF_RUN * tally.evaluations)
    share = float((witnesses > limit).mean())
    if share <= _MOST_OUT_OF_REACH:
        return None
    return Concern(
        "unreliable",
        f"an independent search found errors that this run hardly samples, about {share:.0%} of "
        "them, so the estimate is probably too low. Run longer, or try another scheme.",
    )


def audit_precision(precision: float) -> float:
    """Fine enough to leave most of the comparison's error to the run itself, and still cheap."""
    return min(max(precision / 2, 0.01), 0.025)


@dataclass(frozen=True)
class Audit:
    scheme: str
    tally: Tally

    @property
    def conclusive(self) -> bool:
        if self.tally.hits < FEWEST_HITS:
            return False
        return too_small(self.tally) or (tail_index(self.tally) or 0) <= HEAVY_TAIL

    def agrees_with(self, tally: Tally) -> bool:
        if too_small(self.tally) or too_small(tally) or not tally.total:
            return too_small(self.tally) and too_small(tally)
        errors = (each.value * each.relative_error for each in (self.tally, tally))
        allowed = _STANDARD_ERRORS * math.hypot(*errors) + 1e-9 * tally.value
        return abs(tally.value - self.tally.value) <= allowed

    def concern(self, tally: Tally) -> Concern:
        found = f"{self.tally.value:.2e}" if self.tally.value else f"under {SMALLEST_RATE:g}"
        cause = "this bias probably misses some errors. Use --scheme auto."
        if self.tally.log_value < tally.log_value:
            cause = "either that one misses errors or these weights are wrong. Try a third scheme."
        return Concern(
            "unreliable",
            f"an independent run with {self.scheme} gives {found}, more than {_STANDARD_ERRORS} "
            f"standard errors away, so {cause}",
        )

    def details(self, passed: bool) -> dict[str, Any]:
        value = self.tally.value
        error = value * self.tally.relative_error
        return {"scheme": self.scheme, "value": value, "std_error": error, "passed": passed}
