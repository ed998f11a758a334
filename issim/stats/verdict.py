"""From a tally to a figure, and to how far it can be trusted."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

from issim.stats.concerns import Bound, Concern, Stopped, Verdict, warnings_of, worst
from issim.stats.diagnostics import tail_index
from issim.stats.intervals import interval
from issim.stats.tally import Tally

HEAVY_TAIL = 0.7  # past this index, no practical number of trials converges (Vehtari and others)
DOUBTFUL_TAIL = 0.5  # past this one, the variance is infinite
FEWEST_EFFECTIVE = 50  # fewer pass a shorter run, whose error bar is less sure
MOST_OVER_PLAN = 1.5  # times the planned error: less catches more rare weights, and more sound runs
FEWEST_AGAINST_BURSTS = 500  # erring trials: they miss a burst in one of 100 under once in 100 runs
MOST_RELATIVE_ERROR = 0.3  # beyond it, an error bar is itself a guess
SMALLEST_RATE = 1e-300
BELOW_SMALLEST = Concern(
    "caution", f"the rate is below {SMALLEST_RATE:g}, the least issim reports."
)
_OVER, _FAR_OVER = 1.25, 2  # times the precision: for a caution, and for an unreliable figure

_MOST_ABOVE_ONE = 4  # standard errors: fewer would blame a sound scheme at a rate near 1
_TOO_LOW = "so the estimate is probably too low"


@dataclass(frozen=True)
class Finding:
    """The statistical part of a result."""

    value: float
    std_error: float | None
    interval: tuple[float, float]
    bound: Bound | None = None
    ess: float | None = None
    pareto_k: float | None = None
    concerns: list[Concern] = field(default_factory=list)

    @property
    def verdict(self) -> Verdict:
        return worst(concern.verdict for concern in self.concerns)

    @property
    def warnings(self) -> list[str]:
        return warnings_of(self.concerns)


@dataclass(frozen=True)
class Circumstances:
    """What the verdict needs to know besides the tally."""

    stopped: Stopped
    planned_error: float | None  # the relative error that sizing expected
    remedy: Callable[[], str]  # what to do about a poor bias
    vouched: bool  # a second search found nothing that the run missed
    seconds_needed: float | None = None


def too_small(tally: Tally) -> bool:
    return bool(tally.total) and tally.value < SMALLEST_RATE


def roughly(seconds: float) -> str:
    """To two digits, and as --max-time takes it."""
    return f"{max(float(f'{seconds:.2g}'), 1):.0f}"


def stopping_concerns(stopped: Stopped, seconds_needed: float | None) -> list[Concern]:
    if stopped == "interrupted":
        return [Concern("caution", "interrupted before the run was complete. Run it again.")]
    how_far = f" to about {roughly(seconds_needed)}" if seconds_needed else ""
    late = f"time ran out before the run was complete. Raise --max-time{how_far}."
    return [Concern("caution", late)] * (stopped == "time")


def over_precision(error: float, precision: float, why: str) -> Concern | None:
    """Of a run that was sized from a few islands or libraries. `why` ends the sentence."""
    if not error > _OVER * precision:
        return None
    cause = f"the standard error is {error:.2%} where {precision:.2%} was asked for{why}"
    return Concern("unreliable" if error > _FAR_OVER * precision else "caution", cause)


def assess(tally: Tally, run: Circumstances) -> Finding:
    stopping = stopping_concerns(run.stopped, run.seconds_needed)
    if not tally.weighted:
        return _assess_count(tally, run, stopping)
    if not tally.total:
        nothing = f"no biased trial erred, so nothing is known of the rate. {run.remedy()}"
        return Finding(0.0, None, interval(tally), concerns=[Concern("unreliable", nothing)])
    k = tail_index(tally)
    if too_small(tally):
        concerns = [_too_small_concern(tally, k, run), *stopping]
        return Finding(SMALLEST_RATE, None, (0.0, SMALLEST_RATE), "upper", tally.ess, k, concerns)
    concerns = [*_weight_concerns(tally, k, run), *stopping]
    error = tally.value * tally.relative_error
    return Finding(min(tally.value, 1.0), error, interval(tally), None, tally.ess, k, concerns)


def _assess_count(tally: Tally, run: Circumstances, stopping: list[Concern]) -> Finding:
    ends = interval(tally)
    remedy = "Run longer, or use a scheme that biases the trials."
    if not tally.hits:
        unseen = Concern("caution", f"no error was seen, so this is only an upper bound. {remedy}")
        return Finding(ends[1], None, ends, "upper", concerns=[unseen, *stopping])
    concerns = []
    if tally.ess < FEWEST_EFFECTIVE:
        few = f"few errors were seen (erring trials: {tally.hits}), so go by the interval. {remedy}"
        concerns.append(Concern("caution", few))
    elif over_plan := _over_plan(tally, run):
        concerns.append(Concern("caution", f"{over_plan}. {remedy}"))
    elif tally.may_hide_bursts and tally.hits < FEWEST_AGAINST_BURSTS:
        hidden = f"only {tally.hits} trials erred, each in few of its bits, so a rarer burst"
        concerns.append(Concern("caution", f"{hidden} may have been missed. {remedy}"))
    error = tally.value * tally.relative_error
    return Finding(tally.value, error, ends, ess=tally.ess, concerns=concerns + stopping)


def _weight_concerns(tally: Tally, k: float | None, run: Circumstances) -> Iterator[Concern]:
    if tally.value > 1 + _MOST_ABOVE_ONE * tally.relative_error:
        wrong = "the estimate is far above 1, so the scheme's weights are wrong."
        yield Concern("unreliable", wrong)
    elif k is not None and k > HEAVY_TAIL:
        heavy = f"a few trials carry most of the weight (tail index {k:.2f})"
        yield Concern("unreliable", f"{heavy}, {_TOO_LOW}. {run.remedy()}")
    elif tally.ess < FEWEST_EFFECTIVE:
        few = f"the estimate rests on about {tally.ess:.0f} effective trials"
        yield Concern("unreliable", f"{few}, too few for an error bar. Run more. {run.remedy()}")
    elif over_plan := _over_plan(tally, run):
        rare = f"{over_plan}: large weights are rare"
        yield Concern("unreliable", f"{rare}, {_TOO_LOW}. {run.remedy()}")
    elif k is not None and k > DOUBTFUL_TAIL:
        heavy = f"the weights have a heavy tail (index {k:.2f})"
        yield Concern("caution", f"{heavy}, so the error bar may be too narrow. {run.remedy()}")


def _over_plan(tally: Tally, run: Circumstances) -> str | None:
    planned = run.planned_error or math.inf
    if tally.relative_error <= MOST_OVER_PLAN * planned:
        return None
    return f"the standard error is {tally.relative_error:.2%} where {planned:.2%} was planned"


def _too_small_concern(tally: Tally, k: float | None, run: Circumstances) -> Concern:
    """So far out, even a sound bias can have few effective trials. But so does a hopeless one."""
    if run.vouched or (tally.ess >= FEWEST_EFFECTIVE and (k or 0) <= HEAVY_TAIL):
        return BELOW_SMALLEST
    return Concern("unreliable", f"every weight is vanishingly small. {run.remedy()}")
