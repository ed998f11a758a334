"""Permutations of the bits that keep the graph as it is, such as the shifts of a quasi-cyclic code.

Each bit is coloured by what surrounds it. Marking one bit in each of two copies, and refining the
colours until all differ, pairs the bits off. Missing a symmetry costs only time.
"""

from functools import cache

import numpy as np
import scipy

import issim
from issim.kernels import Ints

_MOST_REFINEMENTS = 1500  # more find more symmetries, and delay the start
_MOST_EDGES = 3_750_000  # refinements times the edges of the graph, which bounds the time
_MOST_DEPTH, _MOST_FAILURES = 6, 60  # bits marked in turn, and pairings that come to nothing


def generators(code: issim.ParityChecks) -> list[Ints]:
    return _Search(code).found


class _Search:
    def __init__(self, code: issim.ParityChecks) -> None:
        self._code, self.found = code, list[Ints]()
        self._left = min(_MOST_EDGES // code.columns.size, _MOST_REFINEMENTS)
        colours = self._refined(code.sent.astype(np.uint64))
        for _ in range(_MOST_DEPTH):  # the symmetries that fix the bits marked so far
            if not (cell := _largest_cell(colours)).size:
                break
            marked, here, failures = self._marked(colours, cell[0]), list[Ints](), 0
            settled = np.arange(code.bits) == cell[0]
            for bit in cell:
                if settled[bit] or self._left <= 0 or failures > _MOST_FAILURES:
                    continue
                if (permutation := self._paired(marked, self._marked(colours, bit))) is not None:
                    here.append(permutation)
                failures += permutation is None
                orbits = orbit_labels(here, code.bits)
                settled = np.isin(orbits, orbits[[*np.flatnonzero(settled), bit]])
            self.found, colours = self.found + here, marked

    def _marked(self, colours: np.ndarray, bit: int) -> np.ndarray:
        return self._refined(colours + (np.arange(colours.size) == bit).astype(np.uint64))

    def _refined(self, colours: np.ndarray) -> np.ndarray:
        self._left -= 1
        code, count = self._code, 0
        while count < (count := np.unique(colours).size):
            checks, around = np.zeros(code.checks, np.uint64), np.zeros(code.bits, np.uint64)
            np.add.at(checks, code.rows, _mixed(colours)[code.columns])
            np.add.at(around, code.columns, _mixed(checks)[code.rows])
            colours = _mixed(colours + around)
        return colours

    def _paired(self, one: np.ndarray, other: np.ndarray, depth: int = 0) -> Ints | None:
        if not np.array_equal(np.sort(one), np.sort(other)) or depth > _MOST_DEPTH:
            return None
        if not (cell := _largest_cell(one)).size:
            return np.asarray(np.argsort(other)[np.argsort(np.argsort(one))], np.int32)
        marked = self._marked(one, cell[0])
        for bit in np.flatnonzero(other == one[cell[0]]).tolist():
            if self._left <= 0:
                break
            if (found := self._paired(marked, self._marked(other, bit), depth + 1)) is not None:
                return found
        return None


def _mixed(x: np.ndarray) -> np.ndarray:
    x = (x + np.uint64(0x9E3779B97F4A7C15)) * np.uint64(0xBF58476D1CE4E5B9)
    return np.asarray(x ^ (x >> np.uint64(29)))


def _largest_cell(colours: np.ndarray) -> np.ndarray:
    """The bits of the commonest colour; none if all colours differ."""
    values, counts = np.unique(colours, return_counts=True)
    return np.flatnonzero((colours == values[counts.argmax()]) & (counts.max() > 1))


def orbit_labels(permutations: list[Ints], size: int) -> np.ndarray:
    every = np.arange(size)
    pairs = np.tile(every, len(permutations) + 1), np.concatenate([every, *permutations])
    links = scipy.sparse.coo_array((np.ones(pairs[0].size), pairs), (size, size))
    return np.asarray(scipy.sparse.csgraph.connected_components(links, directed=False)[1])


def images(bits: Ints, permutations: list[Ints], most: int) -> Ints | None:
    """Every set that symmetry makes of this one, each in its order; None if there are too many."""
    if not permutations:
        return bits[None]
    keys = _keys(permutations[0].size)
    found, seen = bits[None], 0
    while seen < (seen := len(found)):
        for permutation in permutations:
            while True:  # by its powers 1, 2, 4 and so on, so a cycle takes few rounds
                every = np.concatenate([found, permutation[found]])
                first = np.unique(keys[every].sum(axis=1), return_index=True)[1]
                if first.size == len(found):
                    break
                if first.size > most:
                    return None
                found, permutation = every[np.sort(first)], permutation[permutation]
    return found


@cache
def _keys(size: int) -> np.ndarray:
    return _mixed(_mixed(np.arange(size, dtype=np.uint64)))
