"""Finds the small sets of bits on which a decoder fails, and ranks them by the impulse it takes."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

import issim
from issim.kernels import Floats, Ints
from issim_plugins.schemes.trapping_set import symmetries

LARGEST = 24
"""Bits in a set. A larger failure is the waterfall's."""

_LARGEST_GROWN = 16  # bits; larger sets come only from the decoder's own failures
_GROWTH_VALUES = 2**22  # starts times bits, which bounds the memory
_TESTED_EDGES = 1_500_000  # candidates times the edges of the graph, which bounds the decoding
_STRONGEST = 3.0  # the largest impulse tried, in units of the signal
_MOST_ENTRIES = 200_000  # bits of all the sets added at once: a weight costs that many steps
_MOST_FAMILIES, _OVERSIZED_COST = 4000, 4  # one too large to keep uses a quarter of the room left
_STARTS_PER_ORBIT, _FEWEST_TESTED, _MOST_TESTED = 400, 500, 5000  # sets grown, and sets decoded
_BEST = 0.05  # the fraction of the growing sets, with fewest unsatisfied checks, that is kept
_CHANCE = 2.2  # times a uniform's fourth power: just over a check's gain, so seldom a worse bit
_BISECTIONS, _VALUES_AT_ONCE, _FEWEST_AT_ONCE = 6, 2**20, 16  # of the search for impulses
_HELPED = 0.8  # of the impulse: the other bits' noise makes every set fail sooner
_LEADERS = 50  # the first families, among which the likeliest is sought


class Family(NamedTuple):
    """A set and its symmetric images, which fail alike."""

    images: Ints  # (sets, bits)
    impulse: float  # the least noise on each of its bits that makes the decoder fail

    def log_mass(self, sigma: float) -> float:
        """Only for ranking."""
        squares = len(self.images[0]) * (_HELPED * self.impulse / sigma) ** 2
        return math.log(len(self.images)) - squares / 2


class Finder:
    def __init__(self, link: issim.ParityChecked, pilot: issim.Pilot) -> None:
        self._link, self._pilot, self._code = link, pilot, link.checks
        self.permutations = symmetries.generators(self._code)
        self.families: list[Family] = []
        self._known: set[bytes] = set()
        self._entries = 0

    def grown(self) -> list[Ints]:
        """From one bit, adds whichever leaves fewest checks unsatisfied, with some chance in it."""
        code, rng = self._code, self._pilot.rng
        orbits = symmetries.orbit_labels(self.permutations, code.bits)
        firsts = np.unique(orbits, return_index=True)[1]
        n = min(max(_GROWTH_VALUES // code.bits, 1), _STARTS_PER_ORBIT * firsts.size)
        inside = np.zeros((code.bits, n), np.float32)
        degrees = np.bincount(code.columns, minlength=code.bits)
        members = [rng.permutation(firsts)[np.arange(n) % firsts.size]]
        found: list[tuple[float, Ints]] = []
        for size in range(1, min(_LARGEST_GROWN, code.bits)):
            issim.checkpoint()
            inside[members[-1], np.arange(n)] = 1
            odd = (code.sparse @ inside) % 2
            unsatisfied, touching = odd.sum(axis=0), code.sparse.T @ odd
            best = np.flatnonzero(unsatisfied <= np.quantile(unsatisfied, _BEST) + 1)
            sets = np.sort(np.array(members, np.int32).T[best])
            sets, rows = np.unique(sets, axis=0, return_index=True)
            found += zip((size + unsatisfied[best][rows]).tolist(), sets, strict=True)
            gains = 2 * touching - degrees[:, None]
            gains += _CHANCE * np.square(np.square(rng.random(inside.shape, np.float32)))
            gains[touching == 0] -= 1e6  # a last resort, for a set that is already a codeword
            members.append(np.where(inside > 0, -np.inf, gains).argmax(axis=0))
        tested = min(max(_TESTED_EDGES // code.columns.size, _FEWEST_TESTED), _MOST_TESTED)
        sizes = np.array([bits.size for _, bits in found])
        order = np.lexsort((rng.random(sizes.size), np.array([cost for cost, _ in found]), sizes))
        place = np.arange(order.size) - np.searchsorted(sizes[order], sizes[order])
        return [found[i][1] for i in order[np.argsort(place, kind="stable")[:tested]]]

    def behind(self, noise: Floats) -> list[Ints]:
        """The bits on which these frames were stuck."""
        self._pilot.evaluations += len(noise)
        marks = self._link.stuck(noise)
        marks = np.unique(marks[(marks.sum(axis=1) > 0) & (marks.sum(axis=1) <= LARGEST)], axis=0)
        return [np.flatnonzero(row).astype(np.int32) for row in marks]

    def impulses(self, sets: Sequence[Ints]) -> tuple[Floats, list[Ints]]:
        """By bisection; infinite if none will do. Also the sets that the decoder then ends on."""
        found, ends = [np.empty(0)], []
        at_once = max(_VALUES_AT_ONCE // self._code.bits, _FEWEST_AT_ONCE)
        for start in range(0, len(sets), at_once):
            some = sets[start : start + at_once]
            shape = np.zeros((len(some), self._code.bits))
            rows = np.repeat(np.arange(len(some)), [bits.size for bits in some])
            shape[rows, np.concatenate(some)] = -1
            shape, high = shape[:, self._code.sent], np.full(len(some), _STRONGEST)
            failing = self._fails(_STRONGEST * shape)
            shape = shape[failing]
            for step in _STRONGEST / 2.0 ** np.arange(1, _BISECTIONS + 1):
                high[failing] -= step * self._fails((high[failing, None] - step) * shape)
            found.append(np.where(failing, high, np.inf))
            ends += self.behind(high[failing, None] * shape)
        return np.concatenate(found), ends

    def add(self, candidates: Iterable[Ints], sigma: float, span: float) -> int:
        """Keeps the new ones within `span` nats of the likeliest, and says how many."""
        before, sets, self._entries = len(self.families), self._new(candidates), 0
        impulses, ends = self.impulses(sets)
        more = self._new(ends)
        sets, impulses = sets + more, np.append(impulses, self.impulses(more)[0])
        squares = np.array([bits.size for bits in sets]) * impulses**2
        for i in np.argsort(squares, kind="stable"):
            if np.isinf(squares[i]) or len(self.families) >= _MOST_FAMILIES:
                break
            alone = Family(sets[i][None], float(impulses[i]))
            leaders = (f._replace(images=f.images[:1]) for f in self.families[:_LEADERS])
            best = max((family.log_mass(sigma) for family in leaders), default=-np.inf)
            if alone.log_mass(sigma) < best - span:
                break
            self.keep(sets[i], alone.impulse)
        return len(self.families) - before

    def keep(self, bits: Ints, impulse: float) -> None:
        room = (_MOST_ENTRIES - self._entries) // bits.size
        if bits.tobytes() in self._known or room <= 0:
            return
        if (images := symmetries.images(bits, self.permutations, room)) is None:
            self._entries += (_MOST_ENTRIES - self._entries) // _OVERSIZED_COST + 1
            return
        self._known.update(row.tobytes() for row in np.sort(images))
        self.families.append(Family(images, impulse))
        self._entries += images.size

    def _new(self, sets: Iterable[Ints]) -> list[Ints]:
        distinct = {bits.tobytes(): bits for bits in sets if self._code.sent[bits].any()}
        return [bits for key, bits in distinct.items() if key not in self._known]

    def _fails(self, noise: Floats) -> np.ndarray:
        if not len(noise):
            return np.zeros(0, bool)
        return np.asarray(self._pilot.error_fractions(self._link, {"noise": noise})[:, 0] > 0)
