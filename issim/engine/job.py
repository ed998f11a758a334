"""One point, as an estimator is handed it: from a proposal or islands to the record."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any, cast

from issim.bursts.describing import counted
from issim.engine import audit, claims, margins, recording
from issim.engine.completion import FURTHER, Completed, Completion
from issim.engine.curve import Curve, levels
from issim.engine.fallback import too_common
from issim.engine.options import Options
from issim.engine.point import DEFAULT_ESTIMATOR, Point
from issim.engine.renewing import renewed
from issim.engine.selection import auditing_scheme, plain_scheme, remedy
from issim.engine.stages import Stages
from issim.engine.survey import log_weights_of
from issim.errors import PluginError
from issim.model.capabilities import Caveats
from issim.model.parameters import identify
from issim.model.protocols import BiasingScheme, Proposal, State
from issim.model.registry import PLAIN
from issim.model.report import Report
from issim.model.result import Interrupted, Result
from issim.model.streams import Streamed
from issim.running.batches import Draws
from issim.sampling.inputs import InputSpace
from issim.sampling.pilot import Pilot
from issim.sampling.saturation import saturated
from issim.sampling.searching import search_objection
from issim.sampling.splitting import Found
from issim.stats.concerns import Concern, Stopped
from issim.stats.tally import Tally
from issim.stats.verdict import Circumstances, Finding, assess, stopping_concerns
from issim.tails.extrapolation import Extrapolation
from issim.tails.model import TailModel

_Second = tuple[BiasingScheme | None, audit.Audit | None]

_SECOND_RUN, _SIZING, _SAMPLING = 1 / 3, 0.1, 0.9  # the parts of --max-time by which they end

_WORSE_THAN_CHANCE = 0.9  # a bit error rate that only a sign the wrong way round explains
_INVERTED = Concern(
    "caution",
    "nearly every bit is wrong. Check the sign: a margin is above 0 for a right decision, and an "
    "indicator is true for an error.",
)


class Job:
    """An estimator calls `design` and then `measure`; or one of the other methods."""

    def __init__(
        self, point: Point, options: Options, stages: Stages, curve: Curve | None = None
    ) -> None:
        self._curve = curve
        self.system = point.system
        self.metric: str = options.metric
        self._point, self._options, self._stages = point, options, stages
        self._scheme = self._running = point.scheme  # as asked for, and after any fallback
        self._counting = identify(point.estimator)[0]  # the estimator that a fallback is named for
        self._searches: Sequence[Found] = ()  # those of the second run, which serve an audit too

    def design(self, scheme: BiasingScheme | None = None) -> Proposal:
        """Tunes the job's scheme for its system, or else an estimator's own."""
        self._scheme = scheme or self._point.scheme
        self._running, proposal = self._stages.design(self._scheme, "tuning")
        return proposal

    def measure(self, proposal: Proposal) -> Result:
        """Sizes a run, makes it afresh, and gives its verdict."""
        return self._measure(proposal, Report.of(proposal))

    def _measure(self, proposal: Proposal, report: Report, prefix: str = "") -> Result:
        options, stages = self._options, self._stages
        audited = options.audit or bool(report.searches)
        draws = stages.checked_draws(self._running, proposal, audited)
        if self._running is not self._scheme:
            report = replace(report, ran=(PLAIN, self._counting))
        if not report.searches or report.floor_only:
            return self._by_draws(proposal, draws, report)
        completion = Completion(
            stages, report.searches, proposal, draws, options.target, options.trials, prefix
        )
        survey = completion.survey()
        better = completion.retuned(report, survey, "tuning again")
        if better is not None and better.state != proposal.state:
            return self._measure(better, Report.of(better), FURTHER)
        if not options.trials and completion.counting_pays(survey):
            return self._count()
        second = self._second_run(self._scheme) if options.audit else (None, None)
        done = completion.run(survey, report.details.get("ways"))
        report = replace(report, details={**report.details, "audits": 1 + bool(prefix)})
        return self._by_islands(done, report, proposal.state, second)

    def _count(self) -> Result:
        self._running, counting = self._stages.design(plain_scheme(), "tuning")
        return self.measure(counting)

    def descend(self) -> Result:
        """Walks islands down from a level where errors are common, past each point of a curve.

        A point that is on no curve counts plainly where that is cheaper.
        """
        self._counting = DEFAULT_ESTIMATOR
        if not self._curve:
            if not (found := levels(self._stages, [self._point])) or too_common(found[0]):
                return self._count()
            proposal = self.design(plain_scheme())
            return self._measure(proposal, Report(searches=found))
        if not (passed := self._curve.passed(self._point)):
            self._stages.restart(self._options.max_time)  # the islands may have had the curve's
            return self._count()
        report = Report.of(passed.proposal)
        report = replace(report, details={**report.details, "correlated": passed.points})
        second = self._second_run(self._scheme) if self._options.audit else (None, None)
        return self._by_islands(passed.done, report, passed.proposal.state, second)

    def renew(self, guard: int = 0) -> Result:
        """Grows libraries of a stream's bursts, with at least that guard, and sums by renewal."""
        system, stages = cast(Streamed, self.system), self._stages
        self._counting = DEFAULT_ESTIMATOR
        if not (done := renewed(system, stages, self._options, guard)):
            return self._count()
        finding, details = done.finding, done.details
        if self._options.audit and finding.std_error:
            other = renewed(system, stages, self._options, 2 * details["guard"])
            if other and other.finding.std_error:
                error = other.finding.std_error / other.finding.value
                second = audit.Audit("twice the guard", other.finding.value, error)
                details["audit"] = second.details(agrees := second.agrees_with(finding))
                finding.concerns.extend([] if agrees else [audit.DEPENDENT])
        return self._conclude(finding, done.tally, done.stopped, Report(), {}, details)

    def split(self) -> Result:
        """Finds levels that lead down to the errors, and walks independent islands down them."""
        second = self._second_run(None)
        if not (searches := self._search()):
            raise PluginError(
                "subset found no way down to an error in time. Raise --max-time, or check that "
                "this link can err at all."
            )
        aim = self._options.target, self._options.trials
        completion = Completion(self._stages, searches, None, None, *aim)
        done = completion.run(completion.survey())
        return self._by_islands(done, Report(), {}, second)

    def _by_islands(self, done: Completed, report: Report, state: State, second: _Second) -> Result:
        """The islands are the audit, so a second run that is not conclusive is no fault."""
        finding, details = done.finding, dict(done.details)
        concerns = [*finding.concerns, *report.concerns, *saturated(done.found)]
        concerns += stopping_concerns(done.stopped, self._stages.seconds_needed)
        if other := second[1]:
            details["audit"] = other.details(agrees := other.agrees_with(finding))
            concerns += [] if agrees else [other.concern(finding)]
        if self._options.audit:
            passed, missed = finding.verdict != "unreliable", details["out_of_reach"]
            details["search"] = {"value": finding.value, "out_of_reach": missed, "passed": passed}
        if done.only_islands:
            report = replace(report, itemiser=None, ran=(PLAIN, done.found.descent().estimator))
        return self._conclude(
            replace(finding, concerns=concerns), done.tally, done.stopped, report, state, details
        )

    def _by_draws(self, proposal: Proposal, draws: Draws, report: Report) -> Result:
        asked = self._options.audit and not report.bound
        checked = asked or (draws.weighted and not report.bound and not report.floor_only)
        auditor, second = self._second_run(self._scheme) if checked else (None, None)
        searches = report.searches or (self._search() if asked else self._searches)
        plan = self._stages.plan(
            draws, self._options.target, _SECOND_RUN + bool(searches) * _SIZING
        )
        islands = None
        if asked or (searches and log_weights_of(proposal, searches)):
            islands = audit.IslandAudit(
                self._stages, searches, proposal, draws, plan.trials or audit.MOST_TRIALS
            )
        tally, stopped, planned_error = self._stages.report(draws, plan)

        advice, details = partial(remedy, self._point.scheme, self.system), dict[str, Any]()
        run = Circumstances(stopped, planned_error, advice, False, self._stages.seconds_needed)
        finding, concerns = assess(tally, run), audit.own_concerns(report, tally)
        if not (tally.hits or tally.weighted) and identify(self._running)[0] != PLAIN:
            concerns.append(audit.nothing_found(self.system))
        vouched = report.audit_samples is not None
        if second and (tally.total or tally.weighted):
            details["audit"] = second.details(vouched := second.agrees_with(finding))
            concerns += [] if vouched else [second.concern(finding)]
        elif auditor and not islands:
            concerns, vouched = [*concerns, audit.UNAUDITED], False
        if islands:
            found, missed = list(islands.concerns(tally)), islands.out_of_reach or 0
            details["search"] = islands.details(not found)
            if report.floor_only:
                details["out_of_reach"] = missed
            if report.floor_only and missed > audit.MOST_BY_ISLANDS:
                floor = (
                    f"about {missed:.0%} of the errors lie out of the proposal's reach, so this is "
                    "only the floor that it reaches. Leave scheme.fallback unset."
                )
                report, found = replace(report, bound=("lower", floor)), []
            concerns += found
        finding = (
            assess(tally, replace(run, vouched=True)) if vouched and finding.bound else finding
        )
        finding = replace(finding, concerns=[*finding.concerns, *concerns])
        return self._conclude(finding, tally, stopped, report, proposal.state, details)

    def _conclude(
        self,
        finding: Finding,
        tally: Tally,
        stopped: Stopped,
        report: Report,
        state: State,
        details: dict[str, Any],
    ) -> Result:
        concerns, bound = list(finding.concerns), report.bound
        if self.metric == "ber" and finding.value > _WORSE_THAN_CHANCE and not finding.bound:
            concerns.append(_INVERTED)
        concerns += self.system.caveats if isinstance(self.system, Caveats) else []
        if isinstance(self.system, Streamed) and "guard" not in details:
            details = (
                details
                | self._stages.piloted(partial(counted, self.system), "describing", 1).outcome
            )
        if bound:
            concerns.append(Concern("caution", bound[1]))
        finding = replace(finding, bound=finding.bound or (bound and bound[0]), concerns=concerns)
        details = recording.details(self._point, report, tally, self.metric) | details
        ran = recording.settings(self._point, state, report)
        result = self._result(stopped, details=details, **ran, **recording.figures(finding, tally))
        if stopped == "interrupted":
            raise Interrupted([result])
        return result

    def extrapolate(self, model: TailModel) -> Result:
        """Samples the system's margins under the true law, and reads the model's tail at 0."""
        claims.check_system(self.system, exact_margins=True)
        wanted = self._options.trials or margins.USUAL_TRIALS
        sample = partial(margins.margin_rail, InputSpace(self.system).system, trials=wanted)
        (rail, trials), *_ = self._stages.piloted(sample, "sampling", _SAMPLING, haste_serves=True)
        name, params = self._point.identity
        found = recording.extrapolated(Extrapolation([rail], model, [0.0]), model, trials)
        stopped: Stopped = "trials" if trials == wanted else "time"
        return self._result(stopped, system=name, params=params, **found)

    def _result(self, stopped: Stopped, **found: Any) -> Result:
        return Result(
            **found,
            seed=self._options.seed,
            metric=self.metric,
            tuning_evaluations=self._stages.tuning_evaluations,
            stopped=stopped,
            exact=recording.exact(self._point, self.metric),
            seconds=self._stages.seconds,
        )

    def _search(self) -> Sequence[Found]:
        if self._searches or search_objection(self.system):
            return self._searches
        work = partial(Pilot.searches, system=self.system)
        return self._stages.piloted(work, "searching", audit.SEARCHING).outcome

    def _second_run(self, running: BiasingScheme | None) -> _Second:
        """The scheme to check `running` by, if there is one; and its run, if that is conclusive."""
        if not (auditor := auditing_scheme(self.system, running, self._options.audit)):
            return None, None
        ran, proposal = self._stages.design(auditor, "tuning the audit")
        report, draws = Report.of(proposal), self._stages.draws(ran, proposal)
        name, precision = identify(ran)[0], audit.audit_precision(self._options.target)
        self._searches = report.searches
        if report.bound:
            return auditor, None
        if not report.searches:
            tally, _ = self._stages.size(draws, "audit", precision, audit.MOST_TRIALS)
            doubted = audit.own_concerns(report, tally)
            return auditor, None if doubted else audit.Audit.of(name, tally)
        aim = precision * math.sqrt(2)  # a completed run's error is under its precision
        completion = Completion(
            self._stages, report.searches, proposal, draws, aim, None, "second ", _SECOND_RUN
        )
        done = completion.run(completion.survey())
        self._stages.tuning_evaluations += done.tally.evaluations
        if done.stopped == "interrupted":
            raise KeyboardInterrupt
        found = done.finding
        if found.verdict != "ok" or report.concerns or not found.std_error:
            return auditor, None
        return auditor, audit.Audit(name, found.value, found.std_error / found.value)
