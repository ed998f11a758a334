"""One link's points, from issim's results or from a curve of another's."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from issim.errors import InputError
from issim.files.curves import Curve
from issim.fitting.points import Point, Points
from issim.fitting.reading import HIGHEST_RATE
from issim.kernels import Floats
from issim.model.registry import PLAIN
from issim.model.result import Result
from issim.stats.concerns import Concern
from issim.stats.verdict import SMALLEST_RATE

MOST_LEVEL = 300  # dB, as for a system's

_FINEST_ERROR = 1e-5  # relative: an exact point would have infinite weight
_MOST_DISAGREEMENT = 0.2  # in the log, between rates and their counts: more is not rounding

_NO_TAIL = f"above a rate of {HIGHEST_RATE}"
_BEFORE_START = "below the start"
_UNWEIGHED = "with no error seen and no count of trials"
_HARMLESS = (_NO_TAIL, _BEFORE_START, _UNWEIGHED)

_ONE_ERROR = Concern(
    "extrapolated",
    "with no counts or error bars, every point is taken to be as sure as the rest. If the last "
    "rest on fewer errors, the interval is too narrow: add columns for the errors and the bits.",
)


@dataclass
class Series:
    name: str  # tells it from the others
    system: str
    params: dict[str, Any]
    parameter: str  # the level's key
    metric: str
    start: float = -math.inf
    may_burst: bool = False
    left_out: Counter[str] = field(default_factory=Counter)  # how many for each reason
    _remarks: list[Concern] = field(default_factory=list)
    _kept: list[Point] = field(default_factory=list)

    @property
    def points(self) -> Points:
        return Points.of(self._kept)

    @property
    def remarks(self) -> list[Concern]:
        remarks = [*dict.fromkeys(self._remarks)]
        if lost := [f"{n} {why}" for why, n in self.left_out.items() if why not in _HARMLESS]:
            sentence = (
                f"points were left out ({', '.join(lost)}), and might have shown a bend. Run or "
                "measure them again."
            )
            remarks.append(Concern("caution", sentence))
        return remarks

    def remark(self, concern: Concern) -> None:
        self._remarks.append(concern)

    def add_results(self, placed: Sequence[tuple[float, Result]]) -> None:
        """Runs of one point from one seed share their trials, so only the longest counts."""
        by_length = sorted(placed, key=lambda each: each[1].trials or 0)
        runs = {(level, r.seed, r.scheme, r.estimator): (level, r) for level, r in by_length}
        counts = []
        for level, result in runs.values():
            counted = result.scheme == PLAIN and result.estimator == "importance-sampling"
            if not self._takes(level, result.value, _objection(result, counted)):
                continue
            error = max((result.std_error or 0) / result.value, _FINEST_ERROR)
            if counted:  # its error allows for bursts, and so tells what the count is worth
                counts.append((level, result.value * (not result.bound), error, result.trials))
                continue
            shared = bool(result.details.get("correlated") or result.estimator_params.get("shared"))
            self._kept.append(Point(level, result.value, error, correlated=shared))
            if shared:
                together = "a ladder's points err together, so the interval allows for the worst."
                self.remark(Concern("extrapolated", together))
            if result.verdict == "caution":
                doubted = "some points have that verdict themselves. See their own warnings."
                self.remark(Concern("caution", doubted))
        self._add_counts(counts)

    def add_curve(self, curve: Curve, levels: Floats, key: str) -> None:
        """`key` is that of the rate among the curve's columns."""
        rates, errors, trials = self._evidence(curve, key)
        given = ~np.isnan(rates)
        if len(np.unique(levels[given])) < given.sum():
            repeated = (
                "some levels come twice, and were taken for repeated measurements of one link. If "
                "they are of several, give each its own column."
            )
            self.remark(Concern("caution", repeated))
        if errors is None:
            self.remark(_ONE_ERROR)
        counts = []
        for i in np.flatnonzero(given):
            level, rate = float(levels[i]), float(rates[i])
            error = 0.0 if errors is None else float(errors[i])
            fault = (
                None if errors is None or 0 <= error < math.inf else "with no count or error bar"
            )
            if not rate:
                fault = None if trials is not None and trials[i] > 0 else _UNWEIGHED
            if not self._takes(level, rate, fault):
                continue
            error = max(error, _FINEST_ERROR) if errors is not None else 0.0
            if trials is None:
                self._kept.append(Point(level, rate, error))
            else:
                counts.append((level, rate, error, float(trials[i])))
        self._add_counts(counts)

    def _takes(self, level: float, rate: float, objection: str | None) -> bool:
        if not abs(level) <= MOST_LEVEL:
            raise InputError(
                f"{self.name}: {level:g} is no level in dB. Give levels within ±{MOST_LEVEL} dB."
            )
        why = (
            _BEFORE_START if level < self.start else _NO_TAIL if rate > HIGHEST_RATE else objection
        )
        self.left_out.update([why] if why else [])
        return not why

    def _add_counts(self, counts: Sequence[tuple[float, float, float, float]]) -> None:
        """Each is a level, a rate, its relative error and the trials, if they are known.

        Where none erred, a trial is worth as many decisions as at the nearest point where some did.
        """
        worth: dict[float, float] = {}
        for level, rate, error, trials in counts:
            if rate:
                self._kept.append(point := Point(level, rate, error, 1 / (rate * error**2)))
                worth |= {level: point.decisions / trials} if trials > 0 else {}
        for level, rate, _, trials in counts:
            if not rate:
                each = worth[min(worth, key=lambda at: abs(at - level))] if worth else 1
                self._kept.append(Point(level, 0.0, decisions=trials * each))

    def _evidence(self, curve: Curve, key: str) -> tuple[Floats, Floats | None, Floats | None]:
        """The rates; their relative errors, if known; and the trials, if they were counted."""
        columns, rates = curve.columns, curve.columns[key]
        wrong, total, bars = (columns.get(f"{key} {x}") for x in ("errors", "total", "std"))
        frames, failed = columns.get("fer total"), columns.get("fer errors")
        if any((x < 0).any() for x in (wrong, total, bars, frames, failed) if x is not None):
            raise InputError(f"{self.name}: a count or an error bar is negative. Mend that row.")
        with np.errstate(divide="ignore", invalid="ignore"):
            bars = None if bars is None else bars / rates
            if wrong is not None and total is not None:
                gaps = np.abs(np.log(wrong / total / rates))[(wrong > 0) & (rates > 0)]
                if not (gaps > _MOST_DISAGREEMENT).sum() > gaps.size / 2:
                    rates = np.where((total > 0) & (wrong >= 0), wrong / total, rates)
                elif bars is not None:  # as of importance sampling, whose hits are not its rate
                    return rates, bars, None
                else:
                    raise InputError(
                        f"{self.name}: its errors over its trials are not its rates. Give the "
                        "counts behind those rates, or a standard error; or delete those columns."
                    )
            if wrong is None and total is not None:
                wrong = rates * total
                # Under one error, the rate was not counted from that column.
                wrong = None if ((wrong > 0) & (wrong < 1 - _MOST_DISAGREEMENT)).any() else wrong
            if key != "fer" and failed is not None:
                errors, total = (
                    _in_bursts(wrong, failed, frames),
                    frames if total is None else total,
                )
            elif wrong is not None:
                errors = np.sqrt((1 - rates) / wrong)
                self.may_burst = self.metric != "fer" and bars is None
            else:
                return rates, bars, None
        if self.may_burst:
            trusted = (
                "each counted error is taken to be independent. Bursts would widen the interval."
            )
            self.remark(Concern("extrapolated", trusted))
        errors = errors if bars is None else np.fmax(errors, bars)
        return rates, errors, np.zeros_like(rates) if total is None else total


def _in_bursts(wrong: Floats | None, failed: Floats, frames: Floats | None) -> Floats:
    """The relative error of a rate of bits, if those in a failed frame are geometric in number."""
    singles = 0 if wrong is None else np.minimum(failed / wrong, 1)
    fraction = 0 if frames is None else failed / frames
    return np.asarray(np.sqrt(np.maximum(2 - singles - fraction, 0) / failed))


def _objection(result: Result, counted: bool) -> str | None:
    if result.verdict in ("unreliable", "extrapolated"):
        return result.verdict
    if "model_risk" in result.details or "tails" in result.details:
        return "extrapolated"
    if counted and result.bound == "upper" and not result.hits and result.trials:
        return None
    if result.bound or result.value <= SMALLEST_RATE:
        return "with only a bound"
    return "with no error bar" if result.std_error is None else None
