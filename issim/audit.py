"""Checks for errors that were never sampled, which no diagnostic of the weights can see.

A one-sided shift on a two-sided link gives half the truth and looks perfect. Only a search of
another kind shows it: a run with another scheme, or errors found with no scheme at all.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from issim.capabilities import Density, Doubting, Witnessed
from issim.diagnostics import tail_index
from issim.kernels import Floats
from issim.protocols import Draw, Proposal
from issim.result import Concern
from issim.running.stopping import FEWEST_HITS
from issim.search.splitting import Found
from issim.tally import Tally
from issim.verdict import HEAVY_TAIL, SMALLEST_RATE, too_small

MOST_TRIALS = 2**20
_STANDARD_ERRORS = 4
_LARGEST_SHARE_OF_RUN = 0.05
_MOST_OUT_OF_REACH = 0.02
_ROUGHNESS = 20  # the factor by which a search's own rate may exceed the truth

UNAUDITED = Concern(
    "caution",
    "no independent run could check this bias, and its own weights cannot show errors that it "
    "never samples. Raise --max-time, or compare with another scheme.",
)


def witnesses(
    log_weights: Callable[[Draw], Floats], searches: Sequence[Found], log_rate: float
) -> Floats:
    """A proposal's log weights on the searches' errors, as the `Witnessed` capability wants them.

    A search that was led to errors far rarer than `log_rate` speaks only for its share.
    """
    seen = [np.empty(0)]
    for found in searches:
        logs = np.sort(log_weights(found.draw))
        spoken_for = round(logs.size * math.exp(min(found.log_rate - log_rate, 0)))
        seen.append(logs[np.linspace(0, logs.size - 1, 2 * spoken_for + 1).astype(int)[1::2]])
        seen.append(np.full(logs.size - spoken_for, -np.inf))
    return np.concatenate(seen)


def witnesses_of(proposal: Proposal) -> Floats | None:
    return proposal.witnesses if isinstance(proposal, Witnessed) else None


def own_doubts(proposal: Proposal, tally: Tally) -> list[Concern]:
    """What the proposal's own searches hold against a run."""
    doubts = list(proposal.concerns) if isinstance(proposal, Doubting) else []
    return [*doubts, *_reach_concerns(_out_of_reach(witnesses_of(proposal), tally))]


def _out_of_reach(log_weights: Floats | None, tally: Tally) -> float:
    """The share of witnesses so rare under the proposal that one would upset the run."""
    if log_weights is None or not log_weights.size or not tally.total:
        return 0.0
    limit = tally.log_value + math.log(_LARGEST_SHARE_OF_RUN * tally.evaluations)
    return float((log_weights > limit).mean())


def _reach_concerns(share: float) -> Iterator[Concern]:
    if share > _MOST_OUT_OF_REACH:
        yield Concern(
            "unreliable",
            f"an independent search found errors that this run hardly samples, about {share:.0%} "
            "of them, so the estimate is probably too low. Run longer, or try another scheme.",
        )


def against_searches(
    searches: Sequence[Found], proposal: Proposal, tally: Tally
) -> tuple[list[Concern], dict[str, Any]]:
    """The concerns and the record's details, from searches that knew nothing of the proposal."""
    if not searches:
        return [UNAUDITED], {"passed": False}
    log_rate, share = max(found.log_rate for found in searches), None
    sources = searches[0].space.system.sources
    if tally.weighted and isinstance(proposal, Density) and proposal.system.sources == sources:

        def log_weights(draw: Draw) -> Floats:
            true = sum(source.log_density(draw[name]) for name, source in sources.items())
            return true - proposal.log_density(draw)

        share = _out_of_reach(witnesses(log_weights, searches, tally.log_value), tally)
    concerns = list(_reach_concerns(share or 0))
    if tally.total and log_rate > tally.log_value + math.log(_ROUGHNESS):
        far = f"an independent search puts the rate near {math.exp(log_rate):.0e}"
        concerns.append(
            Concern("unreliable", f"{far}, so this run misses errors. Try another scheme.")
        )
    return concerns, {"value": math.exp(log_rate), "out_of_reach": share, "passed": not concerns}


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
