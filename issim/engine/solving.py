"""The value of a parameter at which a link reaches a target rate."""

import math
import time
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, get_args

import numpy as np

from issim.engine import labels
from issim.engine.campaign import Campaign
from issim.engine.options import Options
from issim.engine.point import Point
from issim.engine.sweeps import Link, plan_points
from issim.errors import InputError
from issim.model import composed
from issim.model.parameters import match_parameter
from issim.model.protocols import BiasingScheme, Estimator
from issim.model.result import FORMAT, Record, Result
from issim.running.runner import Progress
from issim.stats.concerns import Verdict, worst
from issim.stats.intervals import Z_95
from issim.version import __version__

Estimate = Callable[[float, bool], Result]
"""The result at a value of the parameter; roughly, if the second argument is True."""

_ROUGH_PRECISION = 0.15  # finer steers the search better, and makes each step slower
_MOST_STEPS, _MOST_FITS = 30, 5  # more outlast an awkward curve, and give up later on a floor
_NEAR = 0.25  # in the log of the rate: nearer takes more steps, and fewer fits
_SPREAD = 0.5  # likewise, between the last three points: wider shows the slope, and bends more
_LEAST_STEP = 0.02  # of the bracket: more leaves a flat end sooner, and overshoots a near one
_BELOW_BOUND = 10  # a run with no error counts as at least this many times below the target
_MOST_OFFSET = 1.2  # of the crossing, in spacings from the middle point: further extrapolates
_WIDEN, _NUDGE = 3, 1.01  # the next spacing: if no slope showed, or else just to get fresh points
_CLEAR = 3  # times its error, and times the bend: a lesser slope is not trusted
_NEWTON_STEPS = 8  # on so slight a bend, these reach a double's precision

_NO_ERRORS = (
    "unreliable: some runs saw no errors, so the crossing may lie anywhere beyond this value. "
    "Leave out --scheme, or raise --max-time."
)
_NO_SLOPE = (
    "unreliable: the rate shows no clear slope at the target, as on a floor or at a jump. "
    "Sweep the range to see it, or ask for a finer --precision."
)


@dataclass(frozen=True, kw_only=True)
class Solution(Record):
    """See docs/campaigns.md."""

    format: int = FORMAT
    version: str = __version__
    seed: int | None
    system: str
    params: dict[str, Any]
    metric: str
    target: float
    parameter: str
    value: float
    std_error: float | None
    interval: tuple[float, float]
    evaluations: int
    verdict: Verdict
    warnings: list[str]
    seconds: float

    def __str__(self) -> str:
        said = f"{self.parameter} = {self.value:.6g}"
        said += f" ± {self.std_error:.2g}" if self.std_error else ""
        return "\n".join([f"{said} ({self.verdict})", *self.warnings])

    def __repr__(self) -> str:
        figure = str(self).partition("\n")[0]
        return f"<Solution {self.system}: {self.metric.upper()} {self.target:g} at {figure}>"


def check_target(target: float) -> None:
    if not 1e-300 < target < 0.5:
        raise InputError(f"target={target:g}: it must be an error rate below 0.5, such as 1e-12.")


def solutions(
    system: Link,
    values: Mapping[str, Any],
    parameter: str,
    low: float | str,
    high: float | str,
    target: float,
    scheme: str | BiasingScheme,
    estimator: str | Estimator,
    options: Options,
    progress: Progress | None = None,
) -> Iterator[Solution]:
    """One for each combination of the other values."""
    check_target(target)

    def points(given: Mapping[str, Any]) -> list[Point]:
        return plan_points(system, given, scheme, estimator, options)

    starts, ends = (points({**values, parameter: end}) for end in (low, high))
    plugin: Any = type(origin := starts[0].origin)
    known = composed.declared(plugin, {k: [v] for k, v in composed.blocks_of(origin).items()})
    declared = match_parameter(plugin, parameter, known)
    if not declared or (
        declared.kind is not float and float not in get_args(declared.field.annotation)
    ):
        raise InputError(f"{parameter}: solve needs a system's parameter that takes any number.")
    name = declared.name
    least, most = sorted(each[0].identity[1][name] for each in (starts, ends))
    if not -math.inf < least < most < math.inf:
        raise InputError(f"{name}={low}:{high}: the two ends must be finite, and differ.")
    if len({str(start.identity) for start in starts}) < len(starts):
        raise InputError("solve takes one scheme and one estimator. Run it once for each.")
    others = {key: value for key, value in values.items() if labels.is_method(key)}

    def estimate(start: Point, x: float, rough: bool) -> Result:
        fixed = {key: value for key, value in start.identity[1].items() if value is not None}
        precision = max(_ROUGH_PRECISION, options.target) if rough and not options.trials else None
        (result,) = campaign.run(points({**fixed, **others, name: x}), precision)
        return result

    with Campaign(options, progress) as campaign:
        for start in starts:
            yield _solved(partial(estimate, start), name, least, most, target)


def _solved(estimate: Estimate, parameter: str, low: float, high: float, target: float) -> Solution:
    """Rough runs close in on the crossing. Three fresh ones then give it, and its error."""
    started, seen = time.monotonic(), list[Result]()

    def at(x: float, rough: bool) -> Result:
        seen.append(estimate(x, rough))
        return seen[-1]

    centre, width = _closed_in(at, parameter, low, high, target)
    for _ in range(_MOST_FITS):
        width = min(width, (high - low) / 2)
        centre = min(max(centre, low + width), high - width)
        xs = np.clip([centre - width, centre, centre + width], low, high).tolist()
        results = [at(x, False) for x in xs]
        crossing = _crossing(results, target)
        offset, offset_error = crossing or (0.0, math.inf)
        if found := crossing and abs(offset) <= _MOST_OFFSET:
            break
        centre, width = centre + width * offset, width * (_NUDGE if crossing else _WIDEN)
    verdict = worst(result.verdict for result in results)
    warnings = [*dict.fromkeys(warning for result in results for warning in result.warnings)]
    if found:
        value, error = xs[1] + width * offset, width * offset_error
        ends = value - Z_95 * error, value + Z_95 * error
    else:
        value, error, ends, verdict = xs[1], None, (low, high), "unreliable"
        unseen = any(result.bound == "upper" and result.value > target for result in seen)
        warnings.append(_NO_ERRORS if unseen else _NO_SLOPE)
    return Solution(
        seed=results[1].seed,
        system=results[1].system,
        params={**results[1].params, parameter: value},
        metric=results[1].metric,
        target=target,
        parameter=parameter,
        value=value,
        std_error=error,
        interval=ends,
        evaluations=sum(result.evaluations + result.tuning_evaluations for result in seen),
        verdict=verdict,
        warnings=warnings,
        seconds=time.monotonic() - started,
    )


def _closed_in(
    at: Estimate, parameter: str, low: float, high: float, target: float
) -> tuple[float, float]:
    """A point near the crossing, and the distance over which the rate changes by `_SPREAD`."""

    def miss(result: Result) -> float:
        """On the double-log scale, a waterfall is nearly straight. A bound counts as below."""
        if result.bound == "upper" and result.value == 1:
            raise InputError(f"At one {parameter}, {result.warnings[-1].partition(': ')[2]}")
        rate = min(result.value, target / _BELOW_BOUND) if result.bound == "upper" else result.value
        return math.log(math.log(min(max(rate, 1e-300), 0.999)) / math.log(target))

    first, last = at(low, True), at(high, True)
    ends = [[low, miss(first), 1.0], [high, miss(last), 1.0]]
    if ends[0][1] * ends[1][1] > 0:
        rates = (f"{'under ' * bool(r.bound)}{r.value:.2e}" for r in (first, last))
        raise InputError(
            f"The target {target:g} is outside the range: the rate is {next(rates)} at "
            f"{parameter}={low:g}, and {next(rates)} at {high:g}. Widen the range."
        )
    moved = -1
    for _ in range(_MOST_STEPS):
        (a, miss_a, weight_a), (b, miss_b, weight_b) = ends
        slope = abs(miss_b - miss_a) * -math.log(target) / (b - a)
        fraction = miss_a * weight_a / ((miss_a * weight_a - miss_b * weight_b) or 1)
        x = a + (b - a) * min(max(fraction, _LEAST_STEP), 1 - _LEAST_STEP)
        missed = miss(at(x, True))
        if abs(missed * math.log(target)) < _NEAR or b - a < 1e-9 * (high - low):
            break
        side = int(missed * miss_a <= 0)
        ends[side] = [x, missed, 1.0]
        ends[1 - side][2] /= 2 if side == moved else 1  # the Illinois rule, for an end that lingers
        moved = side
    return x, _SPREAD / max(slope, 1e-300)


def _crossing(results: list[Result], target: float) -> tuple[float, float] | None:
    """Where a parabola through log rates at −1, 0 and 1 meets the target, and its error."""
    if any(result.bound == "upper" or not result.std_error for result in results):
        return None
    logs = np.log([result.value / target for result in results])
    errors = np.array([(result.std_error or 0) / result.value for result in results])
    slope, bend = (logs[2] - logs[0]) / 2, (logs[0] + logs[2]) / 2 - logs[1]
    if abs(slope) < _CLEAR * max(math.hypot(errors[0], errors[2]), abs(bend)):
        return None
    t = -logs[1] / slope
    if abs(t) > _MOST_OFFSET:
        return float(t), math.inf
    for _ in range(_NEWTON_STEPS):
        t -= (logs[1] + slope * t + bend * t**2) / (slope + 2 * bend * t)
    weights = np.array([t * (t - 1) / 2, 1 - t**2, t * (t + 1) / 2])
    return float(t), float(np.linalg.norm(weights * errors) / abs(slope + 2 * bend * t))
