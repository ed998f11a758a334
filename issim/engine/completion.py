"""Proposal plus islands: the draws take the errors that they reach, and the islands the rest.

So an imperfect proposal costs time, and not correctness. With no useful one it is plain splitting.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple, cast

from issim.engine.allotment import USELESS, Allotment, cheapest
from issim.engine.judgement import Judgement
from issim.engine.stages import Stages
from issim.engine.survey import (
    FEWEST_EFFECTIVE_ISLANDS,
    SharedSurvey,
    Survey,
    Surveyor,
    log_weights_of,
)
from issim.model.protocols import Proposal
from issim.model.report import Report
from issim.running import stopping
from issim.running.batches import Draws
from issim.running.islands import Islands
from issim.sampling.pilot import Pilot
from issim.sampling.splitting import MOST_EFFORT, Found
from issim.stats import failures
from issim.stats.concerns import Stopped
from issim.stats.islands import Sum
from issim.stats.tally import Tally
from issim.stats.verdict import Finding

FURTHER = "further "
"""The prefix of the stages after a retuning, of which there is only one."""

# The parts of the time by which these stages must end.
_FIRST_DRAWS, _SURVEY, _SIZING, _DRAWS = 0.4, 0.6, 0.65, 0.8

_FIRST_TRIALS, _FIRST_BATCHES = 2048, 16  # of the first draws: whichever is fewer
_SIZED_EFFECTIVE = 60  # islands that size a run
_DRAWS_AIM, _COARSEST = 0.6, 0.2  # of the precision, where islands are added; and the draws' own
_RETUNING = 90  # effective islands, that a second tuning and its survey cost
_AT_ONCE, _FEWEST_BATCHES = 256, 24  # of the reported islands
_COUNTING_FAVOUR = 3  # a plain trial is cheaper than a chain's step, and earns an exact interval
_ROUGHLY_AGREEING = 3  # standard errors


@dataclass(frozen=True)
class Completed:
    finding: Finding
    tally: Tally  # the draws, or with none the islands; and the evaluations of both
    stopped: Stopped
    details: dict[str, Any]
    found: Found  # the search that the islands followed

    @property
    def only_islands(self) -> bool:
        return self.tally.averaged


class Sized(NamedTuple):
    """A run that lacks only its fresh islands."""

    survey: Survey
    chosen: Allotment
    drawn: Tally
    islands: float


class Completion:
    """`prefix` names its stages, and they end by the part `end` of --max-time.

    The draws are left out unless their proposal can weigh the islands' errors too.
    """

    def __init__(
        self,
        stages: Stages,
        searches: Sequence[Found],
        proposal: Proposal | None,
        draws: Draws | None,
        precision: float,
        trials: int | None = None,
        prefix: str = "",
        end: float = 1,
        shared: SharedSurvey | None = None,
    ) -> None:
        self._stages, self._first, self._stops = stages, Tally(), list[Stopped]()
        self.log_weights = log_weights_of(proposal, searches) if draws and draws.weighted else None
        self._draws = draws if self.log_weights else None
        self._precision, self._trials, self._prefix, self._end = precision, trials, prefix, end
        identity = self._draws.identity if self._draws else None
        self._surveyor = Surveyor(
            stages, searches, self.log_weights, identity, f"{prefix}auditing", _SURVEY * end, shared
        )

    @property
    def interrupted(self) -> bool:
        return "interrupted" in self._stops

    def survey(self) -> Survey:
        """Its first draws and islands, which say what a run would cost."""
        tuning = self._stages.tuning_evaluations
        if self._draws:
            n = min(_FIRST_TRIALS, _FIRST_BATCHES * self._draws.batch)
            stage = f"{self._prefix}first draws"
            self._first, late = self._stages.turn(
                self._draws, stage, _FIRST_DRAWS * self._end, 0, n
            )
            self._stops += ["time"] * late  # the clock has changed the digits
        survey = self._surveyor.survey(Found.least_cap * math.sqrt(10), self._first)
        # A link that was hard to tune for is the likeliest to hide one more failure mode.
        return survey.grow(min(tuning / max(survey.cost(), 1), _SIZED_EFFECTIVE))

    def counting_pays(self, survey: Survey) -> bool:
        log_chance = survey.log_rate - math.log(survey.found.error_fractions.mean())
        trials = 2 * math.exp(min(-log_chance, 700)) / self._precision**2
        chosen = self.allotted(survey)
        return bool(chosen.islands) and trials / _COUNTING_FAVOUR < chosen.cost

    def retuned(self, report: Report, survey: Survey, stage: str) -> Proposal | None:
        """The scheme's second try, where that pays. Complete it with the prefix `FURTHER`."""
        if self._prefix == FURTHER or not report.retune:
            return None
        chosen = self.allotted(survey)
        if chosen.islands or chosen.cost > _RETUNING * survey.cost():
            return self._stages.tune(partial(_retuned, report, survey.found), stage)
        return None

    def run(self, survey: Survey, modes: int | None = None) -> Completed:
        sized = self.size(survey)
        found, chosen = sized.survey.found, sized.chosen
        descent = found.descent(MOST_EFFORT, chosen.exact)
        sampler = self._surveyor.islands(found, descent, at_once(sized.islands), [chosen.log_cap])
        return self.finish(sized, *self.walk(sampler, sized.islands), modes)

    def size(self, survey: Survey) -> Sized:
        """Surveys until the islands' number can be fixed, and makes the reported draws."""
        chosen = self.allotted(survey)
        doubted = not chosen.islands and self._surveyor.in_doubt(survey, chosen.multiple)
        thorough = doubted or chosen.islands > _SIZED_EFFECTIVE
        if thorough and survey.effort < MOST_EFFORT:
            # Long chains size the islands that they resemble, but cannot undo an earlier finding.
            long = Survey(self._surveyor, survey.found, MOST_EFFORT).grow(_SIZED_EFFECTIVE)
            if long.effective < FEWEST_EFFECTIVE_ISLANDS or not self.allotted(long).islands:
                long.tally += survey.tally
            survey = long
        chosen = self.allotted(survey.grow(max(1 / self._precision, thorough * _SIZED_EFFECTIVE)))
        drawn = self._drawn(chosen)
        if not survey.tally.total or self.interrupted:
            return Sized(survey, chosen, drawn, 0)
        work = survey.work * chosen.islands / survey.effective
        return Sized(survey, chosen, drawn, work / survey.found.descent(MOST_EFFORT).cost)

    def walk(self, sampler: Islands, n: float) -> tuple[Tally, Stopped]:
        """The reported islands."""
        if not n:
            return Tally(), "precision"
        whole = sampler.batch * math.ceil(n / sampler.batch)
        plan = stopping.Plan(whole if self._draws else self._trials or whole, None, "precision")
        return self._stages.report(sampler, plan, f"{self._prefix}splitting", self._end)[:2]

    def finish(
        self, sized: Sized, added: Tally, ended: Stopped, modes: int | None = None
    ) -> Completed:
        survey, chosen, drawn, wanted = sized
        total = _summed(sized, added, ended)
        stops = self._stops + [ended] * bool(wanted) + ["time"] * self._surveyor.timed_out
        stopped: Stopped = "trials" if self._trials else "precision"
        stopped = (
            "interrupted" if "interrupted" in stops else "time" if "time" in stops else stopped
        )
        tally = drawn if drawn.trials else replace(total.split.tally, parts={}, averaged=True)
        tally = replace(tally, evaluations=drawn.evaluations + added.evaluations)
        judged = Judgement(
            total, survey, stopped, self._precision, bool(wanted and added.trials), modes
        )
        details = judged.details(chosen.log_cap)
        # A survey's failures are diagnosed beyond its least cap, which is not the draws'.
        walked = total.split.tally if total.split.tally is added or not drawn.trials else Tally()
        details |= failures.details(drawn, walked)
        return Completed(judged.finding(), tally, stopped, details, survey.found)

    def allotted(self, survey: Survey) -> Allotment:
        return cheapest(survey, self._first, self._precision, self._trials)

    def _drawn(self, chosen: Allotment) -> Tally:
        if not (chosen.split and self._draws):
            return Tally()
        # What the proposal's own fewest would meet, fresh islands do.
        fewest = max(chosen.fewest_trials, 0 if chosen.islands else self._draws.fewest)
        draws, trials = self._draws.capped(chosen.log_cap, fewest), self._trials
        if not trials:
            aim = self._precision
            if chosen.islands:  # the draws' own error counts for only their part of the rate
                part = (1 + chosen.split.slope) * max(1 - chosen.split.out_of_reach, 1 - USELESS)
                aim *= _DRAWS_AIM / part
            goal, most = stopping.sizing_goal(min(aim, _COARSEST), draws)
            stage, until = f"{self._prefix}sizing", _SIZING * self._end
            most = min(most, chosen.fewest_trials // 2)
            sized, late = self._stages.size(draws, stage, goal, most, until)
            wanted = 2 * sized.trials * (sized.relative_error / aim) ** 2 if sized.total else 0
            trials = math.ceil(max(wanted, draws.fewest))
            self._stops += ["time"] * late
        until = (_DRAWS if chosen.islands else 1) * self._end
        plan = stopping.Plan(trials, None, "precision")
        tally, stopped, _ = self._stages.report(draws, plan, f"{self._prefix}report", until)
        self._stops.append(stopped)
        return tally


def _retuned(report: Report, found: Found, pilot: Pilot) -> Proposal:
    assert report.retune
    return cast(Proposal, report.retune(pilot, found))


def at_once(islands: float) -> int:
    return min(max(int(islands / _FEWEST_BATCHES), 1), _AT_ONCE)


def _summed(sized: Sized, added: Tally, ended: Stopped) -> Sum:
    survey, chosen, drawn, wanted = sized
    surveyed = Sum(drawn, survey.split(chosen.split.cap if chosen.split else None))
    if not wanted or (ended != "precision" and survey.split(0, added).effective < survey.effective):
        return surveyed
    # Islands that miss errors which the draws find must not be corrected by them.
    lost = chosen.exact and survey.found.descent().log_kept < 0
    agree = lost or abs(surveyed.gap) < _ROUGHLY_AGREEING * surveyed.gap_error
    return Sum(drawn, survey.split(0, added), surveyed.split.slope * agree * bool(drawn.total))
