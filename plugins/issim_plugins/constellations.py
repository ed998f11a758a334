"""Gray-coded constellations of unit mean energy, and their decision regions.

A symbol is a position: a level on each axis (the first axis in the low bits), or a phase.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from issim import kernels
from issim.kernels import Floats, Ints


@dataclass(frozen=True)
class Walls:
    """A decision is right while offsets + normals · received > 0 for each wall of the symbol."""

    normals: Floats  # (order, ways, axes)
    offsets: Floats  # (order, ways)

    def margins(self, symbols: NDArray[Any], received: Floats) -> Floats:
        along: Floats = np.einsum("...wa,...a->...w", self.normals[symbols], received)
        return along + np.take(self.offsets, symbols, axis=0)


@dataclass(frozen=True)
class Grid:
    """PAM on one axis, or square QAM on two."""

    axes: int
    axis_bits: int

    @property
    def bits(self) -> int:
        return self.axes * self.axis_bits

    @property
    def levels(self) -> int:
        return 1 << self.axis_bits

    @cached_property
    def spacing(self) -> float:
        return math.sqrt(12 / (self.axes * (self.levels**2 - 1)))

    @cached_property
    def points(self) -> Floats:
        return (self._positions - (self.levels - 1) / 2) * self.spacing

    @cached_property
    def walls(self) -> Walls:
        # An outer level has one neighbour, so both of its ways lead there.
        inwards = [np.where(self._positions == 0, -1.0, 1.0)]
        if self.levels > 2:
            inwards.append(np.where(self._positions == self.levels - 1, 1.0, -1.0))
        normals = np.concatenate([side[:, :, None] * np.eye(self.axes) for side in inwards], axis=1)
        return Walls(normals, self.spacing / 2 - np.einsum("swa,sa->sw", normals, self.points))

    @property
    def _positions(self) -> Floats:
        symbols = np.arange(1 << self.bits)[:, None]
        return ((symbols >> self.axis_bits * np.arange(self.axes)) % self.levels).astype(float)

    def errors(self, symbols: NDArray[Any], noise: Floats) -> Ints:
        return kernels.grid_errors(symbols, noise, self.axis_bits, 1 / self.spacing)


@dataclass(frozen=True)
class Ring:
    """PSK. With `differential`, the phase is measured against a noisy reference symbol."""

    bits: int
    differential: bool = False

    @property
    def axes(self) -> int:
        return 4 if self.differential else 2

    @cached_property
    def points(self) -> Floats:
        return _on_circle(self._phases)

    @cached_property
    def walls(self) -> Walls:
        turn = math.pi / 2 - math.pi / (1 << self.bits)
        normals = _on_circle(self._phases[:, None] + np.unique([-turn, turn]))
        return Walls(normals, np.zeros(normals.shape[:2]))

    @property
    def _phases(self) -> Floats:
        return np.linspace(0, 2 * math.pi, 1 << self.bits, endpoint=False)

    def errors(self, symbols: NDArray[Any], noise: Floats) -> Ints:
        return kernels.phase_errors(symbols, noise, self.bits, 1.0)


def _on_circle(phases: Floats) -> Floats:
    return np.stack([np.cos(phases), np.sin(phases)], axis=-1)


def gray_distance(a: int, b: int) -> int:
    return (a ^ b ^ (a ^ b) >> 1).bit_count()


Constellation = Grid | Ring
Coherent = Literal["bpsk", "qpsk", "8psk", "16psk", "pam4", "16qam", "64qam", "256qam"]

CONSTELLATIONS: dict[str, Constellation] = {
    "bpsk": Grid(1, 1),
    "qpsk": Grid(2, 1),
    "8psk": Ring(3),
    "16psk": Ring(4),
    "pam4": Grid(1, 2),
    "16qam": Grid(2, 2),
    "64qam": Grid(2, 3),
    "256qam": Grid(2, 4),
    "dbpsk": Ring(1, differential=True),
    "dqpsk": Ring(2, differential=True),
}
