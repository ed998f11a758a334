"""Sums of contributions, in constant memory, that add in any grouping.

A contribution is one trial's mean over its units of weight × error fraction.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from decimal import MAX_EMAX, MIN_EMIN, Context, Decimal, localcontext
from typing import Any

import numpy as np
from numpy.typing import NDArray

from issim.kernels import Floats, Ints
from issim.kernels import tally as kernel

KEPT = 1024
"""How many of the largest contributions a tally keeps for its diagnostics."""

# With 60 digits the order of addition cannot reach a double's 17, and with this range of
# exponents the square of an overbiased 1e-400 does not vanish.
_WIDE = Context(prec=60, Emin=MIN_EMIN, Emax=MAX_EMAX)
_LOG_WEIGHT_LIMIT = 1e15
_LN10 = math.log(10)
_ZERO = Decimal(0)
_NOTHING: Floats = np.empty(0)
_UNSEEN = 3  # units of a kind that a run may miss wholly, one time in twenty: the rule of three
_BURST_SQUARES = Decimal(1) / 16  # below it, such a trial is over two standard errors


@dataclass(frozen=True, eq=False, slots=True)
class Tally:
    trials: int = 0
    evaluations: int = 0
    hits: int = 0
    total: Decimal = _ZERO
    squares: Decimal = _ZERO
    weighted: bool = False  # False: contributions are plain fractions, between 0 and 1
    log_largest: Floats = field(default_factory=lambda: _NOTHING)  # ascending; only if weighted
    parts: Mapping[int, "Tally"] = field(default_factory=dict)  # of marked units, by label
    averaged: bool = False  # each trial is itself an average
    largest: Decimal = _ZERO  # contribution; only if not weighted

    def __add__(self, other: "Tally") -> "Tally":
        largest = self.log_largest
        if other.log_largest.size:
            largest = np.sort(np.concatenate([largest, other.log_largest]))[-KEPT:]
        both = {k: self.parts[k] + part for k, part in other.parts.items() if k in self.parts}
        return Tally(
            self.trials + other.trials,
            self.evaluations + other.evaluations,
            self.hits + other.hits,
            _WIDE.add(self.total, other.total),
            _WIDE.add(self.squares, other.squares),
            self.weighted or other.weighted,
            largest,
            {**self.parts, **other.parts, **both},
            self.averaged or other.averaged,
            max(self.largest, other.largest),
        )

    @property
    def value(self) -> float:
        return float(_WIDE.divide(self.total, self.trials)) if self.hits else 0.0

    @property
    def log_value(self) -> float:
        """Also where the value itself is too small for a double."""
        return float(_WIDE.ln(self.total)) - math.log(self.trials) if self.hits else -math.inf

    @property
    def relative_error(self) -> float:
        """The standard error over the value; infinite with no hit."""
        if not self.total:
            return math.inf
        with localcontext(_WIDE):
            variance = max(self.squares / self.total**2 - Decimal(1) / self.trials, _ZERO)
        # Where all weights seen are equal, a few units of another kind may still have been missed.
        return max(math.sqrt(variance), min(_UNSEEN / self.evaluations, 1) if self.weighted else 0)

    @property
    def ess(self) -> float:
        """The effective sample size of the contributions that are not zero."""
        with localcontext(_WIDE):
            return float(self.total**2 / self.squares) if self.total else 0.0

    @property
    def may_hide_bursts(self) -> bool:
        """Of a count: its errors are so few that one more trial, half wrong, would upset it."""
        return not self.weighted and 2 * self.hits < self.trials and self.squares < _BURST_SQUARES

    @property
    def log_floor(self) -> float:
        """No contribution at or below this can still be among the largest."""
        return float(self.log_largest[0]) if self.log_largest.size == KEPT else -math.inf


class BadErrors(ValueError):
    """An error count is outside 0 to the unit's bits."""


class BadWeights(ValueError):
    """A log weight is NaN or +inf."""


def tally_batch(
    errors: NDArray[Any],
    bits: int,
    log_weights: Floats | None,
    log_floor: float = -math.inf,
    most: int | None = None,
) -> Tally:
    """One batch. `errors` is (trials, units); `log_weights` is that, or (trials, 1), or None.

    `log_floor` only saves time: it is that of the tally which this one will be added to.
    `most` is the largest count that is no mistake, if that is not `bits`.
    """
    if (
        errors.dtype.kind == "f"
        and log_weights is None
        and (np.rint(2 * errors) == 2 * errors).all()
    ):
        errors, bits, most = 2 * errors, 2 * bits, most and 2 * most  # ties, which still count
    if errors.dtype != np.int32:
        errors, log_weights = _as_counts(errors, most or bits, log_weights)
    trials, units = errors.shape
    counted = kernel.count(errors)
    if counted.largest > (most or bits):
        raise BadErrors
    totals = errors
    if units > 1:
        totals = kernel.row_sums(errors)[:, None]
        counted = kernel.count(totals)
    size = units * bits  # of a trial
    if log_weights is None:
        total, squares = _WIDE.divide(counted.total, size), _WIDE.divide(counted.squares, size**2)
        largest = _WIDE.divide(counted.largest, size)
        return Tally(trials, errors.size, counted.hits, total, squares, largest=largest)

    contributions, decade = _weigh(totals if log_weights.shape[1] == 1 else errors, log_weights)
    sums = kernel.moments(contributions)
    return Tally(
        trials,
        errors.size,
        counted.hits,
        _WIDE.divide(_scaled(sums[0], decade), size),
        _WIDE.divide(_scaled(sums[1], 2 * decade), size**2),
        weighted=True,
        log_largest=_largest(contributions, decade * _LN10 - math.log(size), log_floor),
    )


def tally_parts(
    labels: Ints, marks: NDArray[np.bool_], log_weights: Floats | None
) -> dict[int, Tally]:
    """For each label, the tally of the weights of the marked units of its trials."""
    erring = marks.astype(np.int32)
    logs = np.broadcast_to(0.0 if log_weights is None else log_weights, erring.shape)
    contributions, decade = _weigh(erring, logs)
    contributions /= erring.shape[1]
    columns = None, erring.any(axis=1), contributions, contributions**2
    rows = zip(*(np.bincount(labels, column).tolist() for column in columns), strict=True)
    return {
        label: Tally(trials, 0, int(hits), _scaled(total, decade), _scaled(squares, 2 * decade))
        for label, (trials, hits, total, squares) in enumerate(rows)
        if trials
    }


def _scaled(value: float, decade: int) -> Decimal:
    return _WIDE.create_decimal_from_float(value).scaleb(decade, _WIDE)


def _as_counts(
    errors: NDArray[Any], bits: int, log_weights: Floats | None
) -> tuple[Ints, Floats | None]:
    if not (errors.min() >= 0 and errors.max() <= bits):
        raise BadErrors
    counts = errors.astype(np.int32)
    if errors.dtype.kind != "f" or np.array_equal(counts, errors):
        return counts, log_weights
    # Expected errors can span as many decades as weights do, so they are treated as weights.
    erring = errors > 0
    log_errors = np.log(np.where(erring, errors, 1), dtype=np.float64)
    return erring.astype(np.int32), log_errors + (0 if log_weights is None else log_weights)


def _weigh(errors: Ints, log_weights: Floats) -> tuple[Floats, int]:
    """Each trial's sum of weight × errors in units of 10^decade, and that decade."""
    peak = kernel.peak_log_weight(errors, log_weights)
    if peak > _LOG_WEIGHT_LIMIT:
        raise BadWeights
    if -math.inf < peak < -_LOG_WEIGHT_LIMIT:  # far past any meaning: only keep it above zero
        peak = -_LOG_WEIGHT_LIMIT
        log_weights = np.full(errors.shape, peak)
    decade = round(peak / _LN10) if peak > -math.inf else 0
    weighed = kernel.weigh(errors, log_weights, decade * _LN10)
    return (weighed[:, 0] if weighed.shape[1] == 1 else np.einsum("ij->i", weighed)), decade


def _largest(contributions: Floats, log_unit: float, log_floor: float) -> Floats:
    # Rounding may not drop a value that belongs, so the floor gives way a little.
    slack = 1e-12 * (1 + abs(log_unit))
    candidates = kernel.keep_above(contributions, math.exp(min(log_floor - log_unit - slack, 700)))
    if candidates.size > KEPT:
        candidates = np.partition(candidates, -KEPT)[-KEPT:]
    return np.sort(np.log(candidates) + log_unit)
