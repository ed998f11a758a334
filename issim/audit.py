"""A second opinion on a scheme that the user chose.

No diagnostic of the weights can see errors that were never sampled: a one-sided shift on a
two-sided link gives half the truth and looks perfect. The scheme that `auto` picks searches on its
own, so a disagreement with it shows what the chosen scheme cannot.
"""

import math
from dataclasses import dataclass
from typing import Any

from issim.diagnostics import tail_index
from issim.running.stopping import FEWEST_HITS
from issim.tally import Tally
from issim.verdict import HEAVY_TAIL, SMALLEST_RATE, Concern, too_small

MOST_TRIALS = 2**20
_STANDARD_ERRORS = 4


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

    def concern(self) -> Concern:
        found = f"{self.tally.value:.2e}" if self.tally.value else f"under {SMALLEST_RATE:g}"
        return Concern(
            "unreliable",
            f"an independent run with {self.scheme} gives {found}, more than {_STANDARD_ERRORS} "
            "standard errors away, so this bias probably misses some errors. Use --scheme auto.",
        )

    def details(self, passed: bool) -> dict[str, Any]:
        value = self.tally.value
        error = value * self.tally.relative_error
        return {"scheme": self.scheme, "value": value, "std_error": error, "passed": passed}
