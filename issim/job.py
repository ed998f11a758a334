"""One point: what an estimator is handed, and the stages it can ask for."""

import math
import time
from dataclasses import dataclass, replace
from typing import Any

from issim import audit
from issim.capabilities import Bounded, ClosedForm, Coded, Detailed, Itemised
from issim.codes.bounds import union_bound
from issim.options import Options
from issim.parameters import identify
from issim.protocols import BiasingScheme, Estimator, Proposal, State, System
from issim.result import Interrupted, Result, Stopped
from issim.running import stopping
from issim.running.batches import Sampler
from issim.running.pilot import Pilot
from issim.running.runner import Runner
from issim.running.streams import Stream
from issim.selection import best_scheme, fitting_schemes
from issim.shares import Share
from issim.tally import Tally
from issim.verdict import Circumstances, Concern, Finding, judge


@dataclass(frozen=True)
class Point:
    """One combination of a sweep, with `auto` resolved."""

    system: System
    scheme: BiasingScheme
    estimator: Estimator


class Job:
    """An estimator calls `design`, then `measure`."""

    def __init__(self, point: Point, options: Options, runner: Runner) -> None:
        self.system = point.system
        self.metric: str = options.metric
        self._point, self._options, self._runner = point, options, runner
        self._started = time.monotonic()
        self._stream = Stream.root(options.seed, identify(point.system), identify(point.scheme))
        self._tuning_evaluations = 0
        self._tuned_in_haste = False

    def design(self, view: System | None = None) -> Proposal:
        """Tunes the job's scheme for its system, or for a view of it with the same error rate."""
        return self._design(self._point.scheme, view or self.system, "tuning")

    def measure(self, proposal: Proposal) -> Result:
        """Sizes a run, makes it afresh, and judges it."""
        sampler = self._sampler(self._point.scheme, proposal)
        bound = proposal.bound if isinstance(proposal, Bounded) else None
        rival = self._rival() if sampler.weighted and not bound else None
        second = self._audit(rival) if rival else None
        plan = self._plan(sampler)
        stream, deadline = self._stream.child("report"), self._deadline(1)
        tally, cut_short = self._runner.run(sampler, stream, plan.trials, deadline, "estimating")
        if not tally.trials:
            raise KeyboardInterrupt

        passed = second.agrees_with(tally) if second else False
        stopped: Stopped = cut_short or ("time" if self._tuned_in_haste else plan.stopped)
        planned_error = None if cut_short else plan.error
        vouched = passed if rival else audit.witnesses_of(proposal) is not None
        finding = judge(tally, Circumstances(stopped, planned_error, self._remedy, vouched))
        doubts = [audit.out_of_reach(proposal, tally)]
        if rival and not passed:
            doubts.append(second.concern(tally) if second else audit.UNAUDITED)
        if bound:
            finding = replace(finding, bound=finding.bound or bound[0])
            doubts.append(Concern("caution", bound[1]))
        finding = replace(finding, concerns=[*finding.concerns, *filter(None, doubts)])
        details = self._details(proposal, tally)
        if second:
            details["audit"] = second.details(passed)
        result = self._result(finding, tally, proposal.state, stopped, details)
        if stopped == "interrupted":
            raise Interrupted([result])
        return result

    def _design(self, scheme: BiasingScheme, system: System, stage: str) -> Proposal:
        self._runner.progress(stage, 0, None)
        pilot = Pilot(self._stream.child(stage).generator(0), self.metric, self._deadline(1 / 3))
        proposal = pilot.design(scheme, system)
        self._tuning_evaluations += pilot.evaluations
        self._tuned_in_haste |= pilot.cut_short
        return proposal

    def _sampler(self, scheme: BiasingScheme, proposal: Proposal) -> Sampler:
        return Sampler(proposal, self.metric, identify(scheme)[0], identify(self.system)[0])

    def _deadline(self, share: float) -> float:
        return self._started + share * self._options.max_time

    def _size(
        self, sampler: Sampler, stage: str, precision: float, most_trials: float, deadline: float
    ) -> tuple[Tally, bool]:
        stream = self._stream.child(stage)
        tally, timed_out = stopping.size(
            lambda turn, n: self._runner.run(sampler, stream.child(turn), n, deadline, stage),
            precision,
            first=min(1024, 16 * sampler.batch),
            most_trials=most_trials,
        )
        self._tuning_evaluations += tally.evaluations
        return tally, timed_out

    def _plan(self, sampler: Sampler) -> stopping.Plan:
        if self._options.trials:
            return stopping.Plan(self._options.trials, None, "trials")
        target = self._options.target
        precision, most_trials = stopping.sizing_goal(target, sampler.weighted, sampler.batch)
        tally, timed_out = self._size(
            sampler, "sizing", precision, most_trials, self._deadline(1 / 3)
        )
        return stopping.UNTIL_TIME if timed_out else stopping.plan(tally, target)

    def _rival(self) -> BiasingScheme | None:
        """The scheme that `auto` picks, unless that is the one running."""
        best = best_scheme(self.system)
        return None if identify(best) == identify(self._point.scheme) else best

    def _audit(self, rival: BiasingScheme) -> audit.Audit | None:
        proposal = self._design(rival, self.system, "tuning the audit")
        sampler, precision = (
            self._sampler(rival, proposal),
            audit.audit_precision(self._options.target),
        )
        tally, _ = self._size(sampler, "audit", precision, audit.MOST_TRIALS, self._deadline(1 / 6))
        second = audit.Audit(identify(rival)[0], tally)
        return second if second.conclusive and not audit.out_of_reach(proposal, tally) else None

    def _details(self, proposal: Proposal, tally: Tally) -> dict[str, Any]:
        details = dict(proposal.details) if isinstance(proposal, Detailed) else {}
        if isinstance(proposal, Itemised):
            parts = sorted(tally.parts.items())
            details |= proposal.itemise({label: Share(part, tally.trials) for label, part in parts})
        if isinstance(self.system, Coded):
            details["union_bound"] = union_bound(self.system, self.metric)
        return details

    def _remedy(self) -> str:
        scheme = self._point.scheme
        defaults = getattr(type(scheme), "model_fields", {})
        chosen = [
            f"scheme.{key}"
            for key, value in identify(scheme)[1].items()
            if key in defaults and value != defaults[key].default
        ]
        if chosen:
            return f"The bias may be too strong or too weak: leave {' and '.join(chosen)} unset."
        offers = fitting_schemes(self.system).items()
        others = [
            name for name, (suits, _) in offers if suits > 0.1 and name != identify(scheme)[0]
        ]
        return "Ask for a finer --precision" + (f", or try {', '.join(others)}." if others else ".")

    def _result(
        self,
        finding: Finding,
        tally: Tally,
        state: State,
        stopped: Stopped,
        details: dict[str, Any],
    ) -> Result:
        system, params = identify(self.system)
        scheme, scheme_params = identify(self._point.scheme)
        estimator, estimator_params = identify(self._point.estimator)
        return Result(
            seed=self._options.seed,
            system=system,
            params=params,
            scheme=scheme,
            scheme_params={**scheme_params, **state},
            estimator=estimator,
            estimator_params=estimator_params,
            metric=self.metric,
            value=finding.value,
            std_error=finding.std_error,
            interval=finding.interval,
            bound=finding.bound,
            trials=tally.trials,
            hits=tally.hits,
            evaluations=tally.evaluations,
            tuning_evaluations=self._tuning_evaluations,
            gain=_gain(finding, tally.evaluations),
            ess=finding.ess,
            pareto_k=finding.pareto_k,
            details=details,
            verdict=finding.verdict,
            warnings=finding.warnings,
            stopped=stopped,
            seconds=time.monotonic() - self._started,
            exact=self._exact(),
        )

    def _exact(self) -> float | None:
        exact = self.system.exact(self.metric) if isinstance(self.system, ClosedForm) else None
        return exact or None  # a rate that underflows is not known to be 0


def _gain(finding: Finding, evaluations: int) -> float | None:
    if not finding.std_error or finding.value >= 1:
        return None
    # In this order, because the square of a standard error can underflow.
    gain = (1 - finding.value) * (finding.value / finding.std_error) / evaluations
    gain /= finding.std_error
    return gain if math.isfinite(gain) else None
