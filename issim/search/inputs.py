"""A system's inputs in coordinates that a search can move in."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from issim import kernels
from issim.capabilities import Fading, FromNormals, GaussianNoise, Memoryless, UniformSymbols
from issim.kernels import Floats, Ints
from issim.protocols import Draw, NoiseSource, System, rows_of, sample_sources

_MOST_SYMBOL_VALUES = 2**15
_LONGEST_CORRELATED_RUN = 512


@dataclass(frozen=True)
class Inputs:
    """Some trials: their standard normals, their symbols, and any other sources as they are."""

    z: Floats  # (trials, dimension)
    symbols: Ints  # (trials, positions)
    others: Draw

    def __len__(self) -> int:
        return len(self.z)

    def __getitem__(self, rows: Any) -> "Inputs":
        rows = np.arange(len(self))[rows]
        return Inputs(self.z[rows], self.symbols[rows], rows_of(self.others, rows))

    def with_z(self, z: Floats) -> "Inputs":
        return Inputs(z, self.symbols, self.others)

    @staticmethod
    def joined(parts: Sequence["Inputs"]) -> "Inputs":
        return Inputs(
            np.concatenate([part.z for part in parts]),
            np.concatenate([part.symbols for part in parts]),
            {name: np.concatenate([p.others[name] for p in parts]) for name in parts[0].others},
        )


class Block(NamedTuple):
    """One source's columns of z."""

    columns: slice
    fading: bool
    from_normals: Callable[[Floats], NDArray[Any]]
    to_normals: Callable[[NDArray[Any]], Floats]


class InputSpace:
    """Of a memoryless system, it is that of one unit."""

    def __init__(self, system: System) -> None:
        self.system = system.one_unit() if isinstance(system, Memoryless) else system
        self.blocks: dict[str, Block] = {}
        self.others: dict[str, NoiseSource] = {}
        self.dimension = 0
        self._symbols: dict[str, slice] = {}
        orders: list[int] = []
        for name, source in self.system.sources.items():
            if maps := _maps(source):
                start, self.dimension = self.dimension, self.dimension + maps[0]
                fading = isinstance(source, Fading)
                self.blocks[name] = Block(slice(start, self.dimension), fading, *maps[1:])
            elif isinstance(source, UniformSymbols) and (
                (len(orders) + source.size) * max([source.order, *orders]) <= _MOST_SYMBOL_VALUES
            ):
                self._symbols[name] = slice(len(orders), len(orders) + source.size)
                orders += [source.order] * source.size
            else:
                self.others[name] = source
        self.orders = np.array(orders, np.int32)

    def sample(self, rng: np.random.Generator, n: int) -> Inputs:
        symbols = (kernels.uniforms(rng, (n, self.orders.size)) * self.orders).astype(np.int32)
        z = kernels.normals(rng, (n, self.dimension))
        return Inputs(z, symbols, sample_sources(self.others, rng, n))

    def draw(self, inputs: Inputs) -> Draw:
        return {
            **{n: b.from_normals(inputs.z[:, b.columns]) for n, b in self.blocks.items()},
            **{name: inputs.symbols[:, columns] for name, columns in self._symbols.items()},
            **inputs.others,
        }

    def inputs(self, draw: Draw) -> Inputs:
        n = len(next(iter(draw.values())))
        z = [block.to_normals(draw[name]) for name, block in self.blocks.items()]
        symbols = np.hstack([np.empty((n, 0), np.int32), *(draw[name] for name in self._symbols)])
        others = {name: draw[name] for name in self.others}
        return Inputs(np.hstack([np.empty((n, 0)), *z]), symbols, others)


def _maps(source: NoiseSource) -> tuple[int, Any, Any] | None:
    if isinstance(source, FromNormals):
        return source.dimension, source.from_normals, source.to_normals
    if isinstance(source, GaussianNoise):
        return (
            source.size,
            partial(np.multiply, source.sigma),
            partial(np.multiply, 1 / source.sigma),
        )
    if not isinstance(source, Fading):
        return None
    white = not source.correlation(np.arange(1.0, min(source.size, 8))).any()
    if not white and source.size > _LONGEST_CORRELATED_RUN:
        return None
    maps = _Gains(source, None if white else source.modes())
    return 2 * source.branches * maps.rank, maps.from_normals, maps.to_normals


class _Gains:
    def __init__(self, source: Fading, modes: Floats | None) -> None:
        self._modes, self._scale = modes, math.sqrt(source.power / 2)
        self._shape = (source.branches, source.size) if source.branches > 1 else (source.size,)
        self.rank = source.size if modes is None else len(modes)

    def from_normals(self, z: Floats) -> NDArray[Any]:
        parts = z.reshape(-1, 2, self.rank)
        parts = (
            parts * self._scale if self._modes is None else kernels.transform(parts, self._modes)
        )
        return np.asarray(parts[:, 0] + 1j * parts[:, 1]).reshape(len(z), *self._shape)

    def to_normals(self, gains: NDArray[Any]) -> Floats:
        parts = np.stack([gains.real, gains.imag], axis=-2)
        if self._modes is None:
            return np.asarray(parts.reshape(len(gains), -1) / self._scale)
        inverse = self._modes.T / (self._modes**2).sum(axis=1)
        return kernels.transform(parts, inverse).reshape(len(gains), -1)
