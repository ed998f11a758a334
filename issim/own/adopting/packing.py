"""Like items side by side in flat arrays: the trials of a call, or the units of a trial.

An array of m items is (outer, m, inner). So `outer` is 1 for rows of trials, and 2 where the real
parts of all come before their imaginary parts.
"""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Values = Sequence[NDArray[Any]]
"""Each site's, a row for each item."""

Whole = Callable[[Values, int], NDArray[Any]]
"""From rows that each hold so many items, to a row of answers for each."""

_MOST_PACKINGS = 128  # that are tried: each costs a call of the function
_VALUES_AT_ONCE = 2**20


class Packing(NamedTuple):
    outers: tuple[int, ...]  # of each site; 0 where the items share its values
    answer: int  # likewise; 0 where only their total is told

    def packed(self, items: Values, m: int) -> list[NDArray[Any]]:
        return [
            _swapped(x, m, outer).reshape(len(x) // m, -1) if outer else x[::m]
            for x, outer in zip(items, self.outers, strict=True)
        ]

    def unpacked(self, wholes: Values, m: int) -> list[NDArray[Any]]:
        return [
            _apart(x, m, outer) if outer else x.repeat(m, axis=0)
            for x, outer in zip(wholes, self.outers, strict=True)
        ]

    def run(self, whole: Whole, items: Values, m: int) -> NDArray[Any]:
        """Each item's answers, or else the total of each m."""
        answers = whole(self.packed(items, m), m)
        return _apart(answers, m, self.answer) if self.answer else answers.sum(1, keepdims=True)


def _swapped(x: NDArray[Any], first: int, second: int) -> NDArray[Any]:
    inner = x.shape[1] // second
    return x if second == 1 else x.reshape(-1, first, second, inner).swapaxes(1, 2)


def _apart(x: NDArray[Any], m: int, outer: int) -> NDArray[Any]:
    ordered = x if outer == 1 else x.reshape(len(x), outer, m, -1).swapaxes(1, 2)
    return ordered.reshape(len(x) * m, -1)


def outers(shape: tuple[int, ...], m: int) -> list[int]:
    """Those that an array of m items may have, the likeliest first."""
    found, rest = [], []
    for axis, length in enumerate(shape):
        if not length % m:
            before, parts = math.prod(shape[:axis]), length // m
            found += [before, before * parts]
            rest += [before * d for d in divisors(parts)]
    size = math.prod(shape)
    return [*dict.fromkeys(found + rest)] or ([0] if size % m else [1, size // m])


def divisors(n: int) -> list[int]:
    small = [d for d in range(1, math.isqrt(n) + 1) if not n % d]
    return sorted({*small, *(n // d for d in small)})


def packings(choices: Sequence[Sequence[int]]) -> Iterator[Packing]:
    """`choices` has each site's outers, and last the answer's. The two likeliest go first."""
    likely, every = (itertools.product(*(x[:most] for x in choices)) for most in (2, None))
    both = itertools.chain(*(itertools.islice(x, _MOST_PACKINGS // 2) for x in (likely, every)))
    return (Packing(each[:-1], each[-1]) for each in dict.fromkeys(both))


def rows_of(items: Values, rows: Any) -> list[NDArray[Any]]:
    return [x[rows] for x in items]


def in_chunks(
    work: Callable[[Values], NDArray[Any]], items: Values, copies: int = 1
) -> NDArray[Any]:
    """So that memory is bounded, where each item is copied so many times."""
    n, most = len(items[0]), max(_VALUES_AT_ONCE // (copies * sum(x.shape[1] for x in items)), 1)
    if n <= most:
        return work(items)
    return np.concatenate([work(rows_of(items, slice(i, i + most))) for i in range(0, n, most)])
