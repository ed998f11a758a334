"""The positions of a polar code in order, from the least reliable to the most."""

import math

import numpy as np
from numpy.typing import NDArray

import issim
from issim.kernels import Floats

Order = NDArray[np.intp]

_ALPHA, _BETA, _GAMMA = -0.4527, 0.0218, 0.86  # of the usual fit, log φ(m) = α · m^γ + β
_SQUARE, _LINEAR, _PIVOT = 0.0564, -0.485, 0.867861  # and of a quadratic, below the pivot
_MOST_IN_TURN = 4  # positions whose order of reliability is their own
_MOST_AGAINST, _MOST_SWAPPED = 0.25, 0.75  # of the pairs whose order holds on every channel


def by_weight(n: int) -> Order:
    """The polarisation weight: Σ 2^(j/4) over the bits j of the position."""
    places = np.arange(n.bit_length() - 1)
    weights = ((np.arange(n)[:, None] >> places & 1) * 2 ** (places / 4)).sum(axis=1)
    return np.argsort(weights, kind="stable")


def by_gaussian_approximation(n: int, esn0: float) -> Order:
    """Takes each ratio as Gaussian, and follows its mean. Es/N0 is a code bit's, and linear."""
    means = np.array([4 * esn0])
    while means.size < n:
        means = np.column_stack([_through_a_check(means), 2 * means]).ravel()
    return np.argsort(means, kind="stable")


def _through_a_check(means: Floats) -> Floats:
    """φ⁻¹(1 − (1 − φ(m))²), in logarithms, which neither end rounds off."""
    small = means < _PIVOT
    logs = np.where(small, (_SQUARE * means + _LINEAR) * means, _ALPHA * means**_GAMMA + _BETA)
    near_one = np.log1p(-(np.expm1(np.maximum(logs, -1)) ** 2))
    logs = np.where(logs > -1, near_one, logs + np.log(2 - np.exp(logs)))
    least = (_SQUARE * _PIVOT + _LINEAR) * _PIVOT
    root = np.sqrt(_LINEAR**2 + 4 * _SQUARE * np.maximum(logs, least))
    large = ((logs - _BETA) / _ALPHA) ** (1 / _GAMMA)
    return np.asarray(np.where(logs > least, 2 * logs / (_LINEAR - root), large))


def from_file(path: str, n: int) -> Order:
    """A longer order serves too, with the positions from n up left out, as in 5G."""
    order = _listed(path)
    if order.size < n:
        raise issim.InputError(
            f"{path}: it orders {order.size:,} positions, and code.n={n} needs all {n:,}. Give a "
            "longer order, or code.frozen=pw."
        )
    order = order[::-1] if _against(np.argsort(order)) > 1 - _MOST_AGAINST else order
    ranks = np.argsort(order)
    if _against(ranks) > min(_MOST_AGAINST, _against(order)):
        raise issim.InputError(
            f"{path}: this is no order of reliability, in which setting a bit of a position makes "
            "it better. It may give each position's rank. List the positions, the worst first."
        )
    if _against(ranks, swapped=True) > _MOST_SWAPPED:
        raise issim.InputError(
            f"{path}: its positions seem to be bit-reversed, as a low bit helps more than a high "
            "one. Reverse the bits of each: issim's polar codes are in natural order."
        )
    return order[order < n]


def _listed(path: str) -> Order:
    """One row or column of positions; a column that only counts the rows is passed over."""
    table = issim.read_table(path)
    values = table.values
    columns = list(values if len(values) == 1 else values.T)
    kept = [each for each in columns if (np.diff(each) != 1).any()]
    kept = kept or columns[-1:] * (columns[0].size <= _MOST_IN_TURN)
    if len(kept) != 1:
        fault = f"it is not clear which of its {len(columns)} columns is the order"
        raise issim.InputError(
            f"{path}: {fault if kept else 'its numbers only count the rows'}. Give one row or one "
            "column of positions, from the least reliable to the most."
        )
    listed, first = kept[0], int(kept[0].min() == 1)
    missing = np.setdiff1d(np.arange(first, first + listed.size), listed)
    if missing.size or listed.size.bit_count() != 1:
        fault = f"lack position {missing[0]}" if missing.size else "are no power of two"
        raise issim.InputError(
            f"{path}: its {listed.size:,} numbers {fault}. They begin at {table.places[0]}. List "
            "every position once, frozen or not, from the least reliable to the most."
        )
    return np.asarray(listed - first, np.intp)


def _against(ranks: Order, swapped: bool = False) -> float:
    """The fraction of positions made worse by setting a bit, or if `swapped` moving it up one."""
    positions, worse, pairs = np.arange(ranks.size), 0, 0
    for j in range(int(math.log2(ranks.size)) - swapped):
        lower = positions[(positions >> j) % (4 if swapped else 2) == swapped]
        worse += int((ranks[lower + (1 << j)] < ranks[lower]).sum())
        pairs += lower.size
    return worse / max(pairs, 1)
