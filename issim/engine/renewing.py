"""A stream's rate by the burst method: its stages, its figure and its verdict."""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import scipy

from issim.bursts import planning
from issim.bursts.describing import described
from issim.bursts.library import MOST_ERRORS
from issim.bursts.planning import ENDLESS, STEP, Plan
from issim.bursts.preparing import Prepared, prepared
from issim.bursts.rates import PRE_BER, Renewal
from issim.engine.options import Options
from issim.engine.stages import Stages
from issim.model.streams import Streamed
from issim.running import stopping
from issim.running.libraries import Libraries
from issim.sampling.pilot import DEFAULT_PRECISION, Pilot
from issim.stats.concerns import Concern, Stopped
from issim.stats.intervals import Z_95, log_normal_interval
from issim.stats.tally import Tally
from issim.stats.verdict import (
    BELOW_SMALLEST,
    MOST_RELATIVE_ERROR,
    SMALLEST_RATE,
    Finding,
    over_precision,
    stopping_concerns,
)

_FEWEST, _FEWEST_JUDGED, _SAFETY = 16, 8, 2  # libraries; and a factor on those that sizing asks for
_TUNING = 0.6  # the part of --max-time by which it ends: its libraries are as large as the rest
_PROBED, _LEAST_QUIET = 2048, 0.2  # onsets; and the chance of a quiet guard, below which it counts
_COUNTED_WORDS, _COUNTED_BITS = 0.1, 1e-3  # rates above which counting is as quick, and exact
_IF_DOUBTED = 200  # times lower, where bursts hang together
_FAR_UNDER = 20  # times, which their own roughness does not explain
_APART, _FAR_APART = 4, math.log(3)  # from the anchor, in standard errors and in the log


class Renewed(NamedTuple):
    finding: Finding
    tally: Tally
    stopped: Stopped
    details: dict[str, Any]


def renewed(system: Streamed, stages: Stages, options: Options, guard: int) -> Renewed | None:
    """None where errors are so common that counting is better."""
    unit = system.framing.n * system.framing.symbol_steps if system.framing else 1
    if not (tuned := stages.tune(partial(_tuned, system, guard, unit), "tuning", _TUNING)):
        return None
    ready, plan = tuned
    run = stopping.Plan(options.trials, None, "trials")
    if not options.trials:
        wanted = max(_SAFETY * (plan.deviation / options.target) ** 2, _FEWEST)
        run = stopping.Plan(math.ceil(wanted) if wanted < math.inf else 1, None, "precision")
        plan = plan.enough_for(options.target * math.sqrt(_FEWEST) / _SAFETY)
    stage = f"growing, guard {plan.grower.guard}"
    tally, stopped, _ = stages.report(Libraries(plan, unit), run, stage)

    figures, errors, endless = _figures(plan, tally)
    details = described(system.framing, figures, plan.lengths, plan.grower.guard)
    if math.isfinite(errors[PRE_BER]):
        details["pre_fec_std_error"] = float(errors[PRE_BER] * figures[PRE_BER])
    value, error = float(figures[plan.place]), float(errors[plan.place])
    precision = options.target if stopped == "precision" else math.inf
    allowance = ready.dependence.allowance(plan.powers[plan.place])
    finding = _bound(value, endless) or _finding(
        plan, tally.trials, value, error, allowance, precision
    )
    finding.concerns[:0] = [*ready.concerns, *stopping_concerns(stopped, stages.seconds_needed)]
    return Renewed(finding, tally, stopped, details)


def _tuned(system: Streamed, guard: int, unit: int, pilot: Pilot) -> tuple[Prepared, Plan] | None:
    try:
        ready = prepared(system, pilot, guard)
        if sum(each.quiet for each in ready.grower.onsets(pilot.rng, _PROBED)) < _LEAST_QUIET:
            return None
        fec = system.framing
        renewal = Renewal(fec, fec.line_bits if fec else system.bits, ready.grower.guard)
        plan, libraries = planning.explored(ready.grower, renewal, pilot)
        if plan.endless > ENDLESS or plan.figures[plan.place] < 1e-305:
            return ready, plan
        rate = plan.figures[-1] if fec else plan.figures[PRE_BER]
        doubted = ready.dependence.allowance(plan.powers[plan.place]) > pilot.precision / 2
        if rate > (_COUNTED_WORDS if fec else _COUNTED_BITS) / (_IF_DOUBTED if doubted else 1):
            return None
        return ready, planning.sized(plan, libraries, pilot)
    finally:
        pilot.evaluations = math.ceil(pilot.evaluations / unit)


def _figures(plan: Plan, tally: Tally) -> tuple[np.ndarray, np.ndarray, float]:
    """With their relative errors, and the fraction of the errors in bursts that did not end."""
    if (n := tally.trials) < 2:
        return plan.figures, np.full(plan.figures.size, np.inf), plan.endless
    *parts, endless = (tally.parts[label] for label in sorted(tally.parts))
    spreads = [math.sqrt(max(float(p.squares - p.total**2 / n), 0) / n / (n - 1)) for p in parts]
    figures, slopes = plan.reached(np.array([part.value for part in parts]))
    fraction = endless.value * MOST_ERRORS / max(plan.anchor.totals[3], 1e-305)
    return figures, slopes * spreads, max(fraction, plan.endless)


def _bound(value: float, endless: float) -> Finding | None:
    if endless > ENDLESS:
        cause = f"some bursts go on for over {MOST_ERRORS:,} errors, and may never end"
        remedy = "so this is only a lower bound. Leave less to the feedback, or reset the receiver."
        concerns = [Concern("unreliable", f"{cause}, {remedy}")]
        return Finding(value, None, (value, 1.0), "lower", concerns=concerns)
    if value < SMALLEST_RATE:
        return Finding(
            SMALLEST_RATE, None, (0.0, SMALLEST_RATE), "upper", concerns=[BELOW_SMALLEST]
        )
    return None


def _finding(
    plan: Plan, n: int, value: float, error: float, allowance: float, precision: float
) -> Finding:
    """Of n libraries. The last three are relative."""
    concerns, error = (
        [*_concerns(plan, n, value, error, allowance, precision)],
        math.hypot(error, allowance),
    )
    if math.isinf(error):
        return Finding(value, None, (0.0, 1.0), concerns=concerns)
    ends = log_normal_interval(value, error * float(scipy.special.stdtrit(n - 1, 0.975)) / Z_95)
    return Finding(value, value * error, ends, ess=float(n), concerns=concerns)


def _concerns(
    plan: Plan, n: int, value: float, error: float, allowance: float, precision: float
) -> Iterator[Concern]:
    apart = abs(math.log(value / max(plan.figures[plan.place], 1e-305)))
    both = math.hypot(error, plan.deviation / math.sqrt(plan.pooled))
    rare = "Some kind of burst is seldom met: a finer --precision meets more of them."
    if n < _FEWEST_JUDGED or max(error, both - error) > MOST_RELATIVE_ERROR:
        remedy = rare if math.isfinite(precision) else "It takes a longer run."
        yield Concern(
            "unreliable", f"the libraries of bursts so far give too rough a figure. {remedy}"
        )
    elif plan.explored > _FAR_UNDER * value:
        cause = (
            f"the first libraries, which clone more widely, put the rate near {plan.explored:.0e}"
        )
        yield Concern("unreliable", f"{cause}, so this is probably too low. {rare}")
    elif apart > min(_APART * both + STEP, _FAR_APART):
        cause = f"the reported libraries give {value / plan.figures[plan.place]:.2g} times tuning's"
        yield Concern("unreliable" if apart > _FAR_APART else "caution", f"{cause} rate. {rare}")
    elif over := over_precision(error, precision, f". {rare}"):
        yield over
    tolerable = precision if math.isfinite(precision) else max(error, DEFAULT_PRECISION)
    if allowance > min(tolerable, MOST_RELATIVE_ERROR):
        yield Concern(
            "unreliable" if allowance > MOST_RELATIVE_ERROR else "caution",
            f"the pulse's tail ties errors together over more than {plan.grower.guard:,} symbols, "
            "so bursts are not independent and the rate may be too low. Equalise the tail, or "
            "where errors are common enough count them with --scheme none.",
        )
