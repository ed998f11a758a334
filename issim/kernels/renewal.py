"""The law of a codeword's wrong symbols, where bursts follow each other as a renewal process."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from issim.kernels._buffers import Floats, Ints, as_floats, as_ints, call, expect, lib, struct

# A long burst is shared between two lengths, so far apart: of its own, and of the codeword's. That
# moves a rate by under 0.3%.
_OF_BURST, _OF_WORD = 1 / 8, 1 / 128


class Codeword(NamedTuple):
    """It owns the first `own` steps of each `period`. Its last count stands for any more."""

    own: int
    period: int
    periods: int
    counts: int

    @property
    def steps(self) -> int:
        return self.period * self.periods

    def lengths(self, shortest: int, longest: int) -> Ints:
        """Those that a burst may have, as far as one past `longest`."""
        lengths = [shortest]
        while (last := lengths[-1]) <= longest:
            own, most = last - shortest, max(self.steps * _OF_WORD, (last - self.steps) * _OF_BURST)
            lengths.append(last + max(int(min(own * _OF_BURST, most)), 1))
        return np.array(lengths, np.int32)


class Errors(NamedTuple):
    """A tree: each error's parent, which comes before it or is −1; its time and its wrong bits."""

    parents: ArrayLike
    times: ArrayLike
    bits: ArrayLike


def burst_tables(
    word: Codeword, errors: Errors, lasts: ArrayLike, masses: ArrayLike, guard: int
) -> Floats:
    """Rows of laws, which are linear in the masses: each burst's chance of starting at a step.

    A burst is given by its last error. No other starts until `guard` steps after that.
    """
    parents, times, bits = map(as_ints, errors)
    ends, weights = as_ints(lasts), as_floats(masses)
    _check(word, guard)
    expect(parents.shape == times.shape == bits.shape and ends.shape == weights.shape, "bad shapes")
    expect(bool((parents < np.arange(parents.size)).all() and (ends >= 0).all()), "bad tree")
    expect(bool((times > np.where(parents < 0, -1, times[parents])).all()), "times must rise")
    true = times[ends] + guard + 1
    known = word.lengths(guard + 1, int(true.max(initial=guard + 1)))
    below = np.searchsorted(known, true, "right") - 1
    part = (true - known[below]) / (known[below + 1] - known[below])
    used = np.flatnonzero(divided := np.append(weights * (1 - part), weights * part))
    slots = np.append(below, below + 1).astype(np.int32)[used]
    count, longest = _slots(word, guard).size, int(known[-1])
    tables = np.zeros((word.period * count + 2 * word.steps + 1, word.counts, 2))
    bursts = used.size, np.tile(ends, 2)[used], known[slots], slots, divided[used]
    room = count, longest, np.empty(5 * (longest + 3), np.int32)
    tree = struct("issim_codeword", *word), parents, times, bits
    call(lib.issim_burst_tables, *tree, *bursts, *room, *_parts(word, tables))
    return tables


def renew(word: Codeword, tables: Floats, hazard: float, guard: int) -> Floats:
    """(counts, 2): the chance of each number of wrong symbols, and that times their wrong bits.

    `hazard` is the sum of the tables' masses.
    """
    _check(word, guard)
    lengths = _slots(word, guard)
    shape = word.period * lengths.size + 2 * word.steps + 1, word.counts, 2
    expect(tables.shape == shape, "tables must be those of burst_tables, for this word and guard")
    inside, ending, opening = _parts(word, as_floats(tables))
    inside = inside.reshape(word.period, lengths.size, word.counts, 2)
    phases, slots, symbols = used = inside[..., 0].nonzero()
    starts = np.searchsorted(phases, np.arange(word.period + 1)).astype(np.int32)
    entries = starts, lengths[slots], symbols.astype(np.int32), inside[used]
    free, tails = opening.copy(), np.empty(2 * word.counts)
    call(
        lib.issim_renew, struct("issim_codeword", *word), 1 - hazard, *entries, ending, tails, free
    )
    return np.asarray(free[-1] / (1 + opening[..., 0].sum()))


def _check(word: Codeword, guard: int) -> None:
    expect(0 < word.own <= word.period and word.periods > 0 and word.counts > 1, "bad codeword")
    expect(guard >= word.own - 1, "two bursts must not share a symbol")


def _slots(word: Codeword, guard: int) -> Ints:
    lengths = word.lengths(guard + 1, word.steps)
    return lengths[lengths <= word.steps]


def _parts(word: Codeword, tables: Floats) -> list[Floats]:
    return np.split(tables, [-2 * word.steps - 1, -word.steps - 1])
