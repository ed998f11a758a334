"""Checks for errors that were never sampled, which no diagnostic of the weights can see.

A one-sided shift on a two-sided link gives half the truth and looks perfect. Only a search of
another kind shows it: a run with another scheme, or errors found with no scheme at all.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from issim.engine.stages import Stages
from issim.engine.survey import FEWEST_EFFECTIVE_ISLANDS, Surveyor, log_weights_of
from issim.model.capabilities import Margins
from issim.model.protocols import Proposal, System
from issim.model.report import Report
from issim.running.batches import Draws
from issim.running.stopping import FEWEST_HITS
from issim.sampling.reach import LARGEST_PART_OF_RUN, out_of_reach
from issim.sampling.splitting import Found
from issim.stats.concerns import Concern
from issim.stats.diagnostics import tail_index
from issim.stats.islands import Split
from issim.stats.tally import Tally
from issim.stats.verdict import HEAVY_TAIL, SMALLEST_RATE, Finding, too_small

MOST_TRIALS = 2**20  # of a second run; and taken for the length of a run that has none set
SEARCHING = 0.6  # the part of --max-time by which searches and their islands must end
MOST_BY_ISLANDS = 0.03  # of the rate, out of reach

_STANDARD_ERRORS = 4  # by which two runs may differ: fewer see a smaller bias, and more chance
_FINEST, _COARSEST = 0.01, 0.025  # the precision of a second run
_MOST_OUT_OF_REACH = 0.02  # of a scheme's audit samples
_EFFECTIVE, _CLEARLY = (50, 100, 200), 2  # islands, until it is so many errors clear

UNAUDITED = Concern(
    "caution",
    "not audited: no independent run could check this bias, and its own weights cannot show "
    "errors that it never samples. Raise --max-time, or compare with another scheme.",
)
DEPENDENT = Concern(
    "unreliable",
    "a run with twice the guard gives another rate, so bursts are not independent. Raise "
    "estimator.guard with --estimator bursts, until the rate settles.",
)


def own_concerns(report: Report, tally: Tally) -> list[Concern]:
    """What the proposal's own searches hold against a run."""
    samples, missed = report.audit_samples, 0.0
    if samples is not None and tally.total:
        missed = out_of_reach(samples, tally.log_value, tally.evaluations)
    return [
        *report.concerns,
        *[_missed(missed, "independent searches")] * (missed > _MOST_OUT_OF_REACH),
    ]


def nothing_found(system: System) -> Concern:
    remedy = "Check that it can err at all"
    if not isinstance(system, Margins):
        remedy += ", and give a margin, which a search can follow"
    cause = "no search reached an error either, so the rate may be many decades under this bound"
    return Concern("unreliable", f"{cause}. {remedy}.")


def _missed(part: float, finders: str) -> Concern:
    return Concern(
        "unreliable",
        f"{finders} found errors that this run hardly samples, about {part:.0%} of them, so the "
        "estimate is probably too low. With --scheme adaptive-mixture, such errors are added.",
    )


class IslandAudit:
    """Islands that only judge a run, and add nothing to it. Its length must be known."""

    def __init__(
        self,
        stages: Stages,
        searches: Sequence[Found],
        proposal: Proposal,
        draws: Draws,
        trials: float,
    ) -> None:
        self._split: Split | None = None
        if not searches:
            return
        self._weights = log_weights_of(proposal, searches) if draws.weighted else None
        multiple = max(LARGEST_PART_OF_RUN * trials, 1)
        surveyor = Surveyor(stages, searches, self._weights, draws.identity, "auditing", SEARCHING)
        survey = surveyor.survey(multiple, Tally())
        doubted = surveyor.in_doubt(survey, multiple)
        for effective in _EFFECTIVE if self._weights else ():
            split = survey.under(multiple)
            clear = abs(split.out_of_reach - MOST_BY_ISLANDS) > _CLEARLY * split.out_of_reach_error
            if not clear and (doubted or split.out_of_reach > MOST_BY_ISLANDS / 10):
                survey.grow(effective)
        self._survey, self._multiple, self._split = survey, multiple, survey.under(multiple)

    @property
    def out_of_reach(self) -> float | None:
        return self._split.out_of_reach if self._split and self._weights else None

    def concerns(self, tally: Tally) -> Iterator[Concern]:
        if not self._split:
            yield UNAUDITED
            return
        self._split = split = self._survey.under(self._multiple, tally.log_value)
        error = math.hypot(split.error(beyond=1, within=1), tally.relative_error)
        if (self.out_of_reach or 0) > MOST_BY_ISLANDS:
            yield _missed(split.out_of_reach, "independent islands")
        elif tally.total and split.tally.log_value - tally.log_value > _STANDARD_ERRORS * error:
            far = f"independent islands put the rate near {split.tally.value:.1e}"
            yield Concern("unreliable", f"{far}, so this run misses errors. Use --scheme auto.")
        elif split.effective < FEWEST_EFFECTIVE_ISLANDS or self._survey.misled(tally.log_value):
            yield UNAUDITED

    def details(self, passed: bool) -> dict[str, Any]:
        if not self._split:
            return {"passed": False}
        return {
            "value": math.exp(self._survey.log_rate),
            "out_of_reach": self.out_of_reach,
            "effective_islands": self._split.effective,
            "passed": passed,
        }


def audit_precision(precision: float) -> float:
    """Fine enough to leave most of the comparison's error to the run itself, and still cheap."""
    return min(max(precision / 2, _FINEST), _COARSEST)


@dataclass(frozen=True)
class Audit:
    """A second run, with another scheme."""

    scheme: str
    value: float  # 0 if it is too small to report
    relative_error: float

    @staticmethod
    def of(scheme: str, tally: Tally) -> "Audit | None":
        """None unless it is conclusive."""
        sound = too_small(tally) or (tail_index(tally) or 0) <= HEAVY_TAIL
        value = 0.0 if too_small(tally) else tally.value
        return (
            Audit(scheme, value, tally.relative_error)
            if sound and tally.hits >= FEWEST_HITS
            else None
        )

    def agrees_with(self, finding: Finding) -> bool:
        if not self.value or not finding.std_error:
            return not self.value and finding.bound == "upper"
        error = math.hypot(self.value * self.relative_error, finding.std_error)
        return abs(finding.value - self.value) <= _STANDARD_ERRORS * error + 1e-9 * finding.value

    def concern(self, finding: Finding) -> Concern:
        found = f"{self.value:.2e}" if self.value else f"under {SMALLEST_RATE:g}"
        cause = "this bias probably misses some errors. Use --scheme auto."
        if self.value < finding.value:
            cause = "either that one misses errors or these weights are wrong. Try a third scheme."
        return Concern(
            "unreliable",
            f"an independent run with {self.scheme} gives {found}, more than {_STANDARD_ERRORS} "
            f"standard errors away, so {cause}",
        )

    def details(self, passed: bool) -> dict[str, Any]:
        error = self.value * self.relative_error
        return {"scheme": self.scheme, "value": self.value, "std_error": error, "passed": passed}
