"""Runs of symbols, and repeats of a rare one: too rare for searches, but often the worst."""

import numpy as np

import issim

_TRIED, _EACH, _MOST_VALUES = 400, 4, 2**21  # trials, at least so many a pattern; and their normals
_FAVOURED = 5  # times its due
_MOST_CONSTANTS = 1024  # values, besides the last
_QUIETER = 0.85  # a factor on the noise
_CLEARLY_MORE, _ERRORS = 0.05, 4  # by which a run must err more: a fraction, plus standard errors


def with_runs(space: issim.InputSpace, inputs: issim.Inputs) -> issim.Inputs:
    """Some of those trials, with each such pattern in turn. None if there is only one symbol."""
    patterns = _patterns(space)
    each = min(_MOST_VALUES // space.size, max(_TRIED, _EACH * len(patterns))) // len(patterns)
    n = len(patterns) * max(each, 1) * (space.orders.size > 1)
    tried = inputs[np.arange(n) // len(patterns) * (len(inputs) // max(each, 1) or 1) % len(inputs)]
    tried.symbols[:] = patterns[np.arange(n) % len(patterns)]
    return tried


def with_repeats(
    space: issim.InputSpace, rng: np.random.Generator, errors: issim.Inputs
) -> issim.Inputs:
    """Where errors favour a rare value, such as an impulse: with one more of it."""
    repeated = [errors[:0]]
    for columns in space.symbol_columns.values():
        symbols = errors.symbols[:, columns]
        counts, size = np.bincount(symbols.ravel()), symbols.shape[1]
        if size > 1 and counts.max() * space.orders[columns.start] > _FAVOURED * symbols.size:
            n = min(_TRIED, _MOST_VALUES // space.size or 1)
            repeated.append(tried := errors[rng.integers(len(errors), size=n)])
            tried.symbols[np.arange(n), columns.start + rng.integers(size, size=n)] = (
                counts.argmax()
            )
    return issim.Inputs.joined(repeated)


def runs_are_harmful(evaluator: issim.Evaluator, errors: issim.Inputs) -> bool:
    """Whether one of them errs with less noise than those errors need."""
    quieter = errors.with_z(_QUIETER * errors.z)
    if not len(tried := with_runs(evaluator.space, quieter)):
        return False
    runs = (evaluator.error_fractions(tried) > 0).reshape(-1, len(_patterns(evaluator.space)))
    own = (evaluator.error_fractions(quieter[:_TRIED]) > 0).mean()
    by_chance = _ERRORS * np.sqrt(own * (1 - own) / len(runs))
    return bool(runs.mean(axis=0).max() > own + by_chance + _CLEARLY_MORE)


def _patterns(space: issim.InputSpace) -> np.ndarray:
    top, odd = space.orders - 1, np.arange(space.orders.size) % 2
    values = min(top.max(initial=1), _MOST_CONSTANTS, _MOST_VALUES // space.size // _EACH or 1)
    constants = np.minimum(np.arange(values)[:, None], top)
    return np.vstack([constants, top, odd * top, (1 - odd) * top]).astype(np.int32)
