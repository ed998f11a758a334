"""Which few of a long trial's inputs one error depends on, by testing them in groups."""

import numpy as np

import issim

_FEWEST_SCREENED = 512  # normals and symbols: fewer are as cheap to try one by one
_SPLIT, _MOST_GROUPS = 4, 96  # that matter; with more, the error depends on nearly all
# Factors on a point, which bracket the boundary; and normals in a batch.
_EITHER_SIDE, _VALUES_AT_ONCE = np.array([1.001, 0.999]), 2**20


def that_matter(
    evaluator: issim.Evaluator, rng: np.random.Generator, point: issim.Inputs
) -> np.ndarray:
    """Marks among the normals and then the symbols, for one trial on the boundary.

    A group matters if the boundary moves when it is drawn afresh.
    """
    space, marks = evaluator.space, np.ones(evaluator.space.size, bool)
    if space.size < _FEWEST_SCREENED:
        return marks
    groups, at_once = [np.arange(space.size)], max(_VALUES_AT_ONCE // space.size, 1)
    while groups and max(map(len, groups)) > 1 and len(groups) <= _MOST_GROUPS:
        parts = [part for group in groups for part in np.array_split(group, _SPLIT) if part.size]
        batches = (parts[at : at + at_once] for at in range(0, len(parts), at_once))
        moved = np.concatenate([_moves(evaluator, rng, point, batch) for batch in batches])
        groups = [part for part, matters in zip(parts, moved, strict=True) if matters]
    if groups:
        marks[:] = False
        marks[np.concatenate(groups)] = True
    return marks


def _moves(
    evaluator: issim.Evaluator,
    rng: np.random.Generator,
    point: issim.Inputs,
    parts: list[np.ndarray],
) -> np.ndarray:
    space, tried = evaluator.space, point[np.zeros(len(parts), int)]
    for row, part in enumerate(parts):
        normals, symbols = part[part < space.dimension], part[part >= space.dimension]
        symbols = symbols - space.dimension
        tried.z[row, normals] = rng.standard_normal(normals.size)
        others = tried.symbols[row, symbols] + rng.integers(1, space.orders[symbols].clip(2))
        tried.symbols[row, symbols] = others % space.orders[symbols]
    outer, inner = (evaluator.error_fractions(tried.with_z(tried.z * x)) for x in _EITHER_SIDE)
    return np.asarray((outer == 0) | (inner > 0))
