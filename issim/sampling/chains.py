"""Markov chains that keep the true law, within a region."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from issim import kernels
from issim.kernels import Floats
from issim.kernels.moves import crank_nicolson, redraw_symbols
from issim.model.protocols import sample_sources
from issim.sampling.inputs import Inputs, InputSpace
from issim.sampling.symmetries import Rearrangement, one_of

_AIMED_ACCEPTANCE = 0.38  # more takes shorter steps, and less wastes more of them
_FIRST_STRIDE, _LONGEST_STRIDE = 0.6, 3.0  # times each normal's spread
_LENGTHS = np.array([0, 0.65, 0.9, 1.1, 1.3])  # times the stride, since chains' modes may differ
_MOST_SOURCES = 4  # that get moves of their own
_SPREAD_MARGIN = 1.3  # the chains' own spread understates the region's
_DISCRETE_MOVES = 0.25  # the fraction of moves that change symbols, most of them with the normals
_CHANGED_SYMBOLS, _MOST_CHANCE = 2, 0.7  # a long pattern that errs would not survive more
# Of a redrawer's moves: those that redraw, and how many of these should be kept. On LDPC and polar
# codes they halve the variance that the mover's alone leave.
_REDRAWING, _AIMED_REDRAWS, _HASTE = 0.85, 0.25, 2


@dataclass(frozen=True)
class Population:
    """The distinct states of some chains. A rejected move adds to its state's count."""

    inputs: Inputs
    scores: Floats  # 0 or less within the region
    counts: Floats
    lineages: np.ndarray  # (states, 2): the island, and the plain trial that a state descends from

    def __getitem__(self, rows: np.ndarray) -> "Population":
        return Population(
            self.inputs[rows], self.scores[rows], self.counts[rows], self.lineages[rows]
        )

    @property
    def islands(self) -> np.ndarray:
        return self.lineages[:, 0]

    @staticmethod
    def of(inputs: Inputs, scores: Floats, islands: np.ndarray | int = 0) -> "Population":
        """Of independent trials, each the first of its family."""
        lineages = np.column_stack(np.broadcast_arrays(islands, np.arange(len(inputs))))
        return Population(inputs, scores, np.ones(len(inputs)), lineages)

    @staticmethod
    def joined(parts: Sequence["Population"]) -> "Population":
        columns = zip(*((p.scores, p.counts, p.lineages) for p in parts), strict=True)
        return Population(Inputs.joined([p.inputs for p in parts]), *map(np.concatenate, columns))


@dataclass(frozen=True)
class Mover:
    """Preconditioned Crank-Nicolson steps of several kinds, each with a stride of its own.

    Half of them move every normal in proportion to its spread, since a deep fade needs steps a
    thousand times shorter than the noise beside it does. The others move one source evenly, and so
    also suit a failure mode that those spreads know nothing of.
    """

    space: InputSpace
    spreads: Floats
    strides: Floats

    @staticmethod
    def first(space: InputSpace) -> "Mover":
        kinds = 1 + (len(space.blocks) if 0 < len(space.blocks) <= _MOST_SOURCES else 1)
        return Mover(space, np.ones(space.dimension), np.full(kinds, _FIRST_STRIDE))

    def fitted(self, starts: Inputs) -> "Mover":
        """The spread is about 0, not about the mean: a few chains would understate that."""
        spreads = np.sqrt(np.mean(starts.z**2, axis=0)) * _SPREAD_MARGIN
        return Mover(self.space, np.minimum(spreads, 1), self.strides.copy())

    def run(
        self,
        rng: np.random.Generator,
        starts: Population,
        steps: int,
        score: Callable[[Inputs], Floats],
        level: float,
        adapt: bool = False,
        hops: Sequence[Rearrangement] = (),
        apart: int = 1,
    ) -> Population:
        """Each chain's states, so many steps `apart`.

        With `hops`, every other step tries one of those instead.
        """
        current, latest, n = starts.inputs[:], starts.scores.copy(), len(starts.inputs)
        found, scores, chains = [starts.inputs], [starts.scores], [np.arange(n)]
        at, counts, total, table = np.arange(n), np.zeros(n * (steps + 1)), n, self.table()
        counts[:n], fresh = 1, np.zeros(n, bool)
        for step in range(1, steps + 1):
            if hops and not step % 2:
                moved, kinds = one_of(rng, hops).applied(rng, self.space, current), None
            else:
                moved, kinds = self.proposed(rng, current, table)
            new_scores = score(moved)
            kept = (new_scores <= level).nonzero()[0]
            current.take(moved, kept)
            latest[kept], fresh[kept] = new_scores[kept], True
            if adapt and kinds is not None:
                table = self.adapted(kinds, kept)
            if not step % apart:
                chains.append(new := fresh.nonzero()[0])
                found.append(current[new])
                scores.append(latest[new])
                at[new], total, fresh[:] = total + np.arange(new.size), total + new.size, False
                counts[at] += 1
        inputs, lineages = Inputs.joined(found), starts.lineages[np.concatenate(chains)]
        return Population(inputs, np.concatenate(scores), counts[:total], lineages)

    def adapted(self, kinds: np.ndarray, kept: np.ndarray) -> Floats:
        tried, taken = (np.bincount(k, None, self.strides.size + 1) for k in (kinds, kinds[kept]))
        changes = np.exp((taken - _AIMED_ACCEPTANCE * tried) / (tried + 2))[:-1]
        self.strides[:] = np.minimum(self.strides * changes, _LONGEST_STRIDE)
        return self.table()

    def table(self) -> Floats:
        """For each kind and length of step: how much of each normal is fresh, and how much old."""
        profiles = np.zeros((self.strides.size, self.space.dimension))
        profiles[0], profiles[1] = self.spreads, self.strides.size == 2
        for profile, block in zip(profiles[1:], self.space.blocks.values(), strict=False):
            profile[block.columns] = 1
        lengths = np.outer(self.strides, _LENGTHS)[..., None]
        fresh = np.minimum(lengths * profiles[:, None], 1)
        return np.array([fresh, np.sqrt(1 - fresh * fresh)])

    def proposed(
        self, rng: np.random.Generator, current: Inputs, table: Floats
    ) -> tuple[Inputs, np.ndarray]:
        """And each move's kind; one past the last if it is discrete."""
        n, space = len(current), self.space
        often = _DISCRETE_MOVES * bool(space.orders.size or space.others) if space.dimension else 1
        luck, normals = rng.random((3, n)), kernels.normals(rng, current.z.shape)
        z, kinds = crank_nicolson(normals, current.z, luck, table, often)
        if not often or not (discrete := kinds == self.strides.size).any():
            return current.with_z(z), kinds
        changing = discrete.nonzero()[0].astype(np.int32)
        chance = min(_CHANGED_SYMBOLS / max(space.orders.size, 1), _MOST_CHANCE)
        uniforms, luck = (
            kernels.uniforms(rng, (changing.size, space.orders.size)) for _ in range(2)
        )
        symbols = redraw_symbols(current.symbols, space.orders, changing, uniforms, luck, chance)
        others = sample_sources(space.others, rng, n)
        for name, values in others.items():
            stay = ~discrete | (rng.random(n) < 0.5)
            values[stay] = current.others[name][stay]
        return Inputs(z, symbols, others), kinds


@dataclass
class Redrawer:
    """Mostly redraws a fraction of the normals, which suits a long frame that errs on a few.

    The mover's steps come between, since a redrawn normal is never as far out as those few are.
    With a fraction of 0 it takes only those.
    """

    mover: Mover
    fraction: float

    def run(
        self,
        rng: np.random.Generator,
        starts: Population,
        steps: int,
        inside: Callable[[Inputs], np.ndarray],
        adapt: bool = False,
    ) -> Population:
        """From starts of equal weight. Only each chain's last state goes on, having mixed most."""
        current, table = starts.inputs[:], self.mover.table()
        for luck in rng.random(steps):
            if self.fraction and luck < _REDRAWING:
                moved, kinds = self._redrawn(rng, current), None
            else:
                moved, kinds = self.mover.proposed(rng, current, table)
            current.take(moved, kept := np.flatnonzero(inside(moved)))
            if adapt and kinds is not None:
                table = self.mover.adapted(kinds, kept)
            elif adapt:
                change = math.exp(_HASTE * (kept.size / len(current) - _AIMED_REDRAWS))
                self.fraction = min(self.fraction * change, 1)
        return replace(starts, inputs=current, counts=np.ones(len(current)))

    def _redrawn(self, rng: np.random.Generator, current: Inputs) -> Inputs:
        (n, size), z = current.z.shape, current.z.copy()
        counts = np.ceil(size * self.fraction * np.exp(rng.uniform(-1, 1, n))).astype(np.intp)
        places = (size * np.arange(n)).repeat(counts)
        places += (kernels.uniforms(rng, places.size) * size).astype(np.intp)
        z.put(places, kernels.normals(rng, places.size))
        return current.with_z(z)


def evenly(rng: np.random.Generator, masses: Floats, n: int) -> np.ndarray:
    """n indices, evenly spaced through the masses from a random start."""
    ends = masses.cumsum()
    before = np.minimum(ends / ends[-1] * n + rng.random(), n).astype(np.intp)
    return np.bincount(before, minlength=n + 1)[:n].cumsum()


def resampled(rng: np.random.Generator, population: Population, each: int) -> Population:
    """So many starts for every island, evenly spaced through its states' counts."""
    order = np.lexsort(population.lineages.T[::-1])  # so that each family gets just its due
    counts, starts = (
        population.counts[order],
        np.flatnonzero(np.diff(population.islands[order], prepend=-1)),
    )
    sizes, ends = np.add.reduceat(counts, starts), counts.cumsum()
    places = (np.arange(each) + rng.random((starts.size, 1))) / each * sizes[:, None]
    rows = np.searchsorted(ends, (sizes.cumsum() - sizes)[:, None] + places, "right")
    return population[order[np.minimum(rows.ravel(), ends.size - 1)]]
