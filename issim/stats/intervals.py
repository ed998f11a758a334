"""95% intervals."""

import math

import scipy

from issim.stats.tally import Tally

_TAIL = 0.025
Z_95 = 1.959963984540054


def interval(tally: Tally) -> tuple[float, float]:
    if not tally.weighted:
        return _counted(tally)
    return log_normal_interval(tally.value, tally.relative_error) if tally.total else (0.0, 1.0)


def log_normal_interval(value: float, relative_error: float) -> tuple[float, float]:
    """Normal on a log scale: a mean of skewed, positive contributions errs more often low."""
    factor = math.exp(min(Z_95 * relative_error, 700))
    return min(value / factor, 1.0), min(value * factor, 1.0)


def _counted(tally: Tally) -> tuple[float, float]:
    """Clopper and Pearson's exact interval where every contribution is 0 or 1.

    Where errors come in bursts or fractions, the same at the number of independent decisions that
    would have this variance (Korn and Graubard). Its upper end allows for one more trial of a
    usual size. Bursts are missed more often than that, so it also allows for one more like the
    largest (Fay and Feuer).
    """
    decisions = _decisions(tally)
    low, high = counted_interval(tally.value * decisions, decisions)
    if tally.largest * tally.total <= tally.squares:
        return low, high
    more = tally + Tally(1, 0, 1, tally.largest, tally.largest**2)
    decisions = _decisions(more)
    return low, max(high, counted_interval(max(more.value * decisions - 1, 0), decisions - 1)[1])


def _decisions(tally: Tally) -> float:
    value, error = tally.value, tally.relative_error
    if tally.total == tally.squares or error == 0:
        return float(tally.trials)
    student = float(scipy.special.stdtrit(tally.trials - 1, 1 - _TAIL))
    return (1 - value) / (value * error**2) * (Z_95 / student) ** 2


def counted_interval(wrong: float, decisions: float) -> tuple[float, float]:
    right = decisions - wrong
    low = scipy.special.betaincinv(wrong, right + 1, _TAIL) if wrong else 0.0
    high = scipy.special.betaincinv(wrong + 1, right, 1 - _TAIL) if right else 1.0
    return float(low), float(high)
