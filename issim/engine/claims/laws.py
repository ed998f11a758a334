"""Whether two samplers have one law: a two-sample test that looks into the tails."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from issim.kernels import Floats

Sample = Callable[[np.random.Generator, int], NDArray[Any]]

STANDARD_ERRORS = 6
"""Over all of a check's comparisons, a sound plugin is refused less than once in a million."""

_VALUES, _FEWEST_ROWS = 2**18, 128  # from each sampler: enough to see 3% in a deviation
# Values and rows in a batch; and the rows that set the scale.
_VALUES_AT_ONCE, _MOST_AT_ONCE, _FIRST_ROWS = 2**15, 4096, 256
_COLUMNS, _PROJECTIONS = 16, 6  # that are compared: more see more, and add false alarms
_TAILS = np.array([0.001, 0.01, 0.05, 0.2, 0.5])  # the fractions compared, on each side
_LEAST_STEP = 1e-3  # of a value
_ROUNDING = 1e-4  # of a column's spread: values that near count as tied


def difference(true: Sample, claimed: Sample) -> str | None:
    """How the claimed law differs, in words; or None."""
    rng = np.random.default_rng(0)
    one, other = np.asarray(true(rng, 2)), np.asarray(claimed(rng, 2))
    if one.size != other.size:
        return f"its samples have the shape {one.shape[1:]}, not {other.shape[1:]}"
    kind = np.result_type(one, other, np.float64)

    def columns(sample: Sample, n: int) -> Floats:
        x = np.asarray(sample(rng, n), kind).reshape(n, -1)
        x = np.hstack([x.real, x.imag, np.abs(x)]) if np.iscomplexobj(x) else x
        # Steps show correlation. Their floor hides the rounding in values that never change.
        return np.hstack([x, np.hypot(np.diff(x), _LEAST_STEP * np.abs(x[:, 1:]))])

    n = min(max(_VALUES_AT_ONCE // one[0].size, 8), _MOST_AT_ONCE)
    first = columns(true, min(n, _FIRST_ROWS))
    centre = np.median(first, axis=0)
    spread = np.abs(first - centre).mean(axis=0) + _ROUNDING * np.abs(centre)
    spread[spread == 0] = 1
    picked = np.unique(np.linspace(0, centre.size - 1, _COLUMNS).astype(int))
    directions = rng.standard_normal((picked.size, _PROJECTIONS))

    def features(sample: Sample) -> Floats:
        u = (columns(sample, n) - centre) / spread
        wholes = u.mean(axis=1), np.abs(u).mean(axis=1), np.abs(u).max(axis=1)
        return np.vstack([u.T[picked], (u[:, picked] @ directions).T, *wholes])

    rows = max(_VALUES // one[0].size, _FEWEST_ROWS)
    found = [[features(true), features(claimed)] for _ in range(0, rows, n)]
    gap, seen, said = max(map(_excess, *np.concatenate(found, axis=2)))
    fault = f"values that come in {seen:.2%} of its samples would come in {said:.2%}"
    return fault if gap > STANDARD_ERRORS else None


def _excess(true: Floats, claimed: Floats) -> tuple[float, float, float]:
    """The largest gap, in standard errors, between the fractions beyond a quantile; and those."""
    n, pair = true.size, np.sort([true, claimed])
    levels = pair[:, (np.append(_TAILS, 1 - _TAILS) * n).astype(int)].ravel()
    a, b = (x.searchsorted(levels + _ROUNDING) for x in pair)  # just past any that tie with it
    most_a, most_b = (x.searchsorted(levels + 2 * _ROUNDING) for x in pair)
    gaps = np.maximum(a - most_b, b - most_a) / np.sqrt((a + b) * (1 - (a + b) / (2 * n)) + 1)
    gap, one, other = max(zip(gaps.tolist(), a / n, b / n, strict=True))
    return (gap, one, other) if one + other < 1 else (gap, 1 - one, 1 - other)
