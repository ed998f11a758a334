"""Markov chains that keep the true law, within a region."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from issim import kernels
from issim.kernels import Floats
from issim.protocols import sample_sources
from issim.search.inputs import Inputs, InputSpace

_AIMED_ACCEPTANCE = 0.35
_SHARE_OF_DISCRETE_MOVES = 0.25


@dataclass(frozen=True)
class Population:
    """The distinct states of some chains. A rejected move adds to its state's count."""

    inputs: Inputs
    scores: Floats  # 0 or less within the region
    counts: Floats
    islands: np.ndarray  # which independent repeat each belongs to

    def __getitem__(self, rows: np.ndarray) -> "Population":
        return Population(
            self.inputs[rows], self.scores[rows], self.counts[rows], self.islands[rows]
        )


@dataclass
class Mover:
    """Crank-Nicolson steps, each coordinate's in proportion to its spread among the seeds.

    A deep fade needs steps a thousand times shorter than the noise beside it does.
    """

    space: InputSpace
    spreads: Floats
    stride: float
    adapts: bool = True

    def run(
        self,
        rng: np.random.Generator,
        seeds: Population,
        steps: int,
        score: Callable[[Inputs], Floats],
        level: float,
    ) -> Population:
        current, n = seeds.inputs[:], len(seeds.inputs)
        found, scores, islands = [seeds.inputs], [seeds.scores], [seeds.islands]
        at, counts, total = np.arange(n), np.zeros(n * (steps + 1)), n
        for _ in range(steps):
            moved, discrete = self._proposed(rng, current)
            new_scores = score(moved)
            kept = np.flatnonzero(new_scores <= level)
            found.append(moved[kept])
            scores.append(new_scores[kept])
            islands.append(seeds.islands[kept])
            current.z[kept], current.symbols[kept] = found[-1].z, found[-1].symbols
            for name, values in current.others.items():
                values[kept] = found[-1].others[name]
            at[kept], total = total + np.arange(kept.size), total + kept.size
            counts[at] += 1
            if self.adapts and not discrete.all():
                accepted = float((new_scores <= level)[~discrete].mean())
                self.stride = min(self.stride * math.exp(accepted - _AIMED_ACCEPTANCE), 3.0)
        whole = Population(
            Inputs.joined(found), np.concatenate(scores), counts[:total], np.concatenate(islands)
        )
        return whole[np.flatnonzero(whole.counts)]

    def _proposed(self, rng: np.random.Generator, current: Inputs) -> tuple[Inputs, np.ndarray]:
        n, space = len(current), self.space
        share = _SHARE_OF_DISCRETE_MOVES * bool(space.orders.size or space.others)
        discrete = rng.random(n) < (share if space.dimension else 1)
        # Each chain has its own length of step, since the modes that they sit in may differ.
        lengths = np.where(discrete, 0, self.stride * np.exp(rng.uniform(-1, 0.5, n)))
        steps = np.minimum(lengths[:, None] * self.spreads, 1)
        z = kernels.normals(rng, steps.shape)
        z *= steps
        z += np.sqrt(1 - steps * steps) * current.z
        if not discrete.any():
            return current.with_z(z), discrete
        # Only a few symbols change at once, since a long pattern that errs would not survive more.
        chance = discrete[:, None] * min(2 / max(space.orders.size, 1), 0.7)
        fresh = (kernels.uniforms(rng, current.symbols.shape) * space.orders).astype(np.int32)
        symbols = np.where(kernels.uniforms(rng, fresh.shape) < chance, fresh, current.symbols)
        others = sample_sources(space.others, rng, n)
        for name, values in others.items():
            stay = ~discrete | (rng.random(n) < 0.5)
            values[stay] = current.others[name][stay]
        return Inputs(z, symbols, others), discrete


def resampled(rng: np.random.Generator, population: Population, each: int) -> Population:
    """So many seeds for every island, evenly spaced through its states' counts."""
    population = population[np.argsort(population.islands, kind="stable")]
    starts = np.flatnonzero(np.diff(population.islands, prepend=-1))
    sizes, ends = np.add.reduceat(population.counts, starts), population.counts.cumsum()
    places = (np.arange(each) + rng.random((starts.size, 1))) / each * sizes[:, None]
    rows = np.searchsorted(ends, (sizes.cumsum() - sizes)[:, None] + places, "right")
    return population[np.minimum(rows.ravel(), ends.size - 1)]
