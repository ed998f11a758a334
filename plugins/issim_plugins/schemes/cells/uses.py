"""One channel use as a function of standard normals, and what its wrong bits cost a code.

A *cost* is 2 for each wrong code symbol and 1 for each erased one, so a frame fails when its costs
reach the code's distance. A *mask* has a use's bits as one integer, the first bit highest.
"""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

import issim
from issim.kernels import Bits, Floats
from issim_plugins.schemes.cells.grid import Indices

_AT_ONCE = 2**14  # uses in a call, so that they stay in the cache
_ORDERS = 128  # in which a run's groups are taken to err, to see how they overlap


class Masks(NamedTuple):
    wrong: Indices
    damaged: Indices  # wrong or erased


def masks_of(bits: NDArray[Any]) -> Indices:
    """Of the last axis."""
    masks = bits[..., 0].astype(np.intp)
    for place in range(1, bits.shape[-1]):
        masks += masks + bits[..., place]
    return masks


def damage(sent: Bits, llrs: Floats) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """Which bits are wrong, and which wrong or erased. A NaN counts as wrong."""
    ones, erased = sent.view(np.bool_), llrs == 0
    damaged = ~np.where(ones, llrs < 0, llrs > 0)
    return damaged & ~erased, damaged


def state_first(
    system: issim.System, one: issim.InputSpace, uses: int
) -> tuple[list[str], int, Indices]:
    """The sources that outlast `one` use, how many normals they have, and all its columns, with
    theirs first.
    """
    whole, own = issim.InputSpace(system).blocks, one.blocks
    lasting = [n for n, b in own.items() if whole[n].map.dimension != uses * b.map.dimension]
    columns = np.arange(one.dimension)
    state = [column for name in lasting for column in columns[own[name].columns]]
    return lasting, len(state), np.array([*state, *np.setdiff1d(columns, state)], np.intp)


class UseSpace:
    """The normals that a run's uses share come first: its *state*, such as a fade."""

    def __init__(self, system: issim.HardDecoded) -> None:
        self.one = system.one_use()
        self.inputs, self.bits = issim.InputSpace(self.one), self.one.bits
        self.uses, self.order = -(-system.code_bits // self.bits), 1 << self.bits
        self.shared, self.state_size, self._columns = state_first(system, self.inputs, self.uses)
        self.dimension = self.inputs.dimension
        self.evaluations = 0

    def draw(self, z: Floats) -> issim.Draw:
        return self.inputs.from_normals(z[:, np.argsort(self._columns)])

    def ordered(self, z: Floats) -> Floats:
        """From the columns of `inputs`."""
        return z[:, self._columns]

    def masks(self, symbols: Indices, z: Floats) -> Masks:
        found = np.empty((2, len(z)), np.intp)
        self.evaluations += len(z)
        for first in range(0, len(z), _AT_ONCE):
            part = slice(first, first + _AT_ONCE)
            sent = self.one.sent({"symbol": symbols[part, None]})
            with np.errstate(all="ignore"):  # far in the tails, a map may overflow
                llrs = self.one.llrs(sent, self.draw(z[part]))
            found[:, part] = [masks_of(each) for each in damage(sent, llrs)]
        return Masks(*found)

    def symbols_of(self, sent: Bits) -> Indices:
        """(trials, uses), as `one` numbers them."""
        by_use = sent.reshape(len(sent), sent.shape[1] // self.bits, self.bits)
        return self._numbers.take(masks_of(by_use))

    @cached_property
    def _numbers(self) -> Indices:
        return np.argsort(masks_of(self.one.sent({"symbol": np.arange(self.order)[:, None]})))


class Layout:
    """How a frame's uses lie across its code symbols and its runs.

    Uses of one *kind* are cut alike into code symbols. A *group* is the uses that lie within one
    code symbol and one run, or else a single use: a second error in it costs nothing more.
    """

    def __init__(self, system: issim.HardDecoded, space: UseSpace) -> None:
        bits, numbers = space.bits, np.arange(space.uses)
        places = numbers[:, None] * bits + np.arange(bits)
        starts, counted = places % system.symbol_bits == 0, places < system.code_bits
        cuts = masks_of(starts[:, 1:] & counted[:, 1:]) if bits > 1 else 0 * numbers
        _, examples, self.kinds = np.unique(
            cuts << bits | masks_of(counted), return_index=True, return_inverse=True
        )
        self._touched = np.zeros((examples.size, space.order), np.intp)
        for kind, use in enumerate(examples):
            symbols = places[use] // system.symbol_bits
            for symbol in np.unique(symbols):
                own = masks_of(((symbols == symbol) & counted[use])[None])
                self._touched[kind] += np.arange(space.order) & own > 0
        self._bits, self._symbol_bits, self._code_bits = bits, system.symbol_bits, system.code_bits
        self.distance, self.padded = system.distance, not counted.all()
        self.most_costs = np.minimum(2 * self._touched[:, -1], self.distance + self.distance % 2)

        self.run_of = numbers // system.coherence if space.shared else 0 * numbers
        self.runs = int(self.run_of[-1]) + 1
        joined = (cuts[1:] == 0) & (cuts[:-1] == 0) & ~starts[1:, 0] & (np.diff(self.run_of) == 0)
        self.group_of = np.concatenate([[0], np.cumsum(~joined)])
        self.firsts = np.flatnonzero(np.append(True, ~joined))  # of each group
        self.sizes = np.diff(self.firsts, append=space.uses)
        self.kinds_in = np.zeros((self.firsts.size, examples.size))  # each group
        np.add.at(self.kinds_in, (self.group_of, self.kinds), 1)
        self.groups_in = np.bincount(self.run_of[self.firsts])  # each run

    def overlaps(self, needed: int) -> Floats:
        """(costs, `needed` + 1): the law of a run's wrong symbols, given the sum of its groups'.

        The sum counts a symbol twice where it is wrong in two groups. Both laws end in "or more".
        """
        places, rng = np.arange(self._code_bits), np.random.default_rng(0)
        uses, symbols = places // self._bits, places // self._symbol_bits
        firsts = np.flatnonzero(np.diff(self.group_of[uses] + symbols, prepend=-1))
        runs = np.split(symbols[firsts], np.flatnonzero(np.diff(self.run_of[uses[firsts]])) + 1)
        runs = runs[: max(len(runs) - 1, 1)]  # the last may be short
        fresh = np.zeros((_ORDERS, max(map(len, runs)) + 1), np.intp)
        for number, row in enumerate(fresh):
            row[1 + np.unique(rng.permutation(runs[number % len(runs)]), return_index=True)[1]] = 1
        wrong = np.minimum(fresh.cumsum(axis=1), needed).T
        wrong = wrong[: (wrong < wrong[-1]).any(axis=1).sum() + 1]
        return np.array([np.bincount(each, minlength=needed + 1) for each in wrong]) / _ORDERS

    def costs(self, kinds: Indices, masks: Masks) -> Indices:
        rows = kinds * self._touched.shape[1]
        costs = self._touched.take(rows + masks.wrong) + self._touched.take(rows + masks.damaged)
        return np.asarray(np.minimum(costs, self.most_costs.max()))

    def grades(self, masks: Masks) -> NDArray[np.uint8]:
        """The most cost, over the kinds."""
        touched = self._touched.max(axis=0).astype(np.uint8)
        costs = touched.take(masks.wrong) + touched.take(masks.damaged)
        return np.asarray(np.minimum(costs, int(self.most_costs.max())))
