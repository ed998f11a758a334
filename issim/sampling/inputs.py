"""A system's inputs as standard normals and symbols: the coordinates that are biased and moved."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from issim import kernels
from issim.kernels import Floats, Ints
from issim.model.capabilities import FromNormals, GaussianNoise, Memoryless, UniformSymbols
from issim.model.protocols import (
    Draw,
    NoiseSource,
    System,
    joined,
    rows_of,
    sample_sources,
    trials_in,
)
from issim.model.registry import installed

_MOST_SYMBOL_VALUES = 2**20  # positions × order: a mixture keeps a probability for each
_KEPT_NORMALS = "standard normals"  # no source has this name, since it is no identifier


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
        return Inputs(self.z.take(rows, 0), self.symbols.take(rows, 0), rows_of(self.others, rows))

    def take(self, other: "Inputs", rows: np.ndarray) -> None:
        """In place, the other's values on those rows."""
        self.z[rows] = other.z.take(rows, 0)
        if other.symbols is not self.symbols:
            self.symbols[rows] = other.symbols.take(rows, 0)
        for name, values in self.others.items():
            values[rows] = other.others[name][rows]

    def with_z(self, z: Floats) -> "Inputs":
        return Inputs(z, self.symbols, self.others)

    @staticmethod
    def joined(parts: Sequence["Inputs"]) -> "Inputs":
        return Inputs(
            np.concatenate([part.z for part in parts]),
            np.concatenate([part.symbols for part in parts]),
            joined([part.others for part in parts]),
        )


class Block(NamedTuple):
    """One source's columns of z, and its map from them."""

    columns: slice
    map: FromNormals

    @property
    def stride(self) -> int:
        """Of a complex source, how far apart a value's two normals lie. Else 0."""
        first = self.map.from_normals(np.eye(1, self.map.dimension))
        if not np.iscomplexobj(first):
            return 0
        origin = self.map.from_normals(np.zeros((1, self.map.dimension)))
        stride = int(np.abs(self.map.to_normals(origin + 1j * (first - origin))).argmax())
        return stride if stride and not self.map.dimension % (2 * stride) else 0

    @property
    def errs_when_small(self) -> bool:
        return getattr(self.map, "errs_when_small", False)


class InputSpace:
    """Of a memoryless system, it is that of one unit.

    With `noise_only`, z holds just the Gaussian noise, and every other source is in `others`.
    """

    def __init__(self, system: System, noise_only: bool = False) -> None:
        self.system = system.one_unit() if isinstance(system, Memoryless) else system
        self.blocks: dict[str, Block] = {}
        self.others: dict[str, NoiseSource] = {}
        self.dimension = 0
        self.symbol_columns: dict[str, slice] = {}
        orders: list[int] = []
        for name, source in self.system.sources.items():
            if found := _scaling(source) if noise_only else map_of(source):
                start, self.dimension = self.dimension, self.dimension + found.dimension
                self.blocks[name] = Block(slice(start, self.dimension), found)
            elif isinstance(source, UniformSymbols) and not noise_only and _fits(source, orders):
                self.symbol_columns[name] = slice(len(orders), len(orders) + source.size)
                orders += [source.order] * source.size
            else:
                self.others[name] = source
        self.orders = np.array(orders, np.int32)
        self.size = self.dimension + self.orders.size

    def sample(self, rng: np.random.Generator, n: int) -> Inputs:
        symbols = (kernels.uniforms(rng, (n, self.orders.size)) * self.orders).astype(np.int32)
        z = kernels.normals(rng, (n, self.dimension))
        return Inputs(z, symbols, sample_sources(self.others, rng, n))

    def from_normals(self, z: Floats) -> dict[str, NDArray[Any]]:
        return {
            name: map.from_normals(z[:, columns]) for name, (columns, map) in self.blocks.items()
        }

    def to_normals(self, draw: Draw) -> Floats:
        z = [block.map.to_normals(draw[name]) for name, block in self.blocks.items()]
        return np.hstack([np.empty((trials_in(draw), 0)), *z])

    def draw(self, inputs: Inputs, keep_normals: bool = False) -> Draw:
        """With `keep_normals` it carries z too, so `inputs` is exact even where a map saturates."""
        symbols = {
            name: inputs.symbols[:, columns] for name, columns in self.symbol_columns.items()
        }
        kept = {_KEPT_NORMALS: inputs.z} if keep_normals else {}
        return {**self.from_normals(inputs.z), **symbols, **inputs.others, **kept}

    def inputs(self, draw: Draw) -> Inputs:
        z = draw[_KEPT_NORMALS] if _KEPT_NORMALS in draw else self.to_normals(draw)
        symbols = [np.empty((len(z), 0), np.int32), *(draw[name] for name in self.symbol_columns)]
        return Inputs(z, np.hstack(symbols), {name: draw[name] for name in self.others})


def map_of(source: NoiseSource) -> FromNormals | None:
    own = source if isinstance(source, FromNormals) else _scaling(source)
    return installed().from_normals(source) or own


def _fits(source: UniformSymbols, orders: list[int]) -> bool:
    return (len(orders) + source.size) * max([source.order, *orders]) <= _MOST_SYMBOL_VALUES


def _scaling(source: NoiseSource) -> FromNormals | None:
    return _Scaling(source.size, source.sigma) if isinstance(source, GaussianNoise) else None


class _Scaling(NamedTuple):
    dimension: int
    sigma: float

    def from_normals(self, z: Floats) -> Floats:
        return z * self.sigma

    def to_normals(self, x: Floats) -> Floats:
        return x / self.sigma
