"""Gray-coded constellations of unit mean energy, and their decision regions.

A symbol is a position: a level on each axis (the first axis in the low bits), or a phase. Its
label is the bits that it carries, the first of them the highest.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, Protocol

import numpy as np
from numpy.typing import NDArray

from issim import kernels
from issim.kernels import Floats, Ints


@dataclass(frozen=True)
class Boundaries:
    """Decision boundaries. A symbol is right while each offset + normal · received is above 0."""

    normals: Floats  # (order, failure modes, axes)
    offsets: Floats  # (order, failure modes)

    def margins(self, symbols: NDArray[Any], received: Floats) -> Floats:
        along: Floats = np.einsum("...ma,...a->...m", self.normals[symbols], received)
        return along + np.take(self.offsets, symbols, axis=0)


class Constellation(Protocol):
    """Points, of which the receiver takes the nearest."""

    @property
    def bits(self) -> int: ...

    @property
    def axes(self) -> int: ...

    @property
    def points(self) -> Floats:
        """Of each symbol: (order, axes)."""

    @property
    def labels(self) -> NDArray[np.intp]:
        """Of each symbol."""

    @property
    def boundaries(self) -> Boundaries: ...

    def errors(self, symbols: NDArray[Any], noise: Floats) -> Ints:
        """The wrong bits of each symbol. `noise` has one more dimension, for the axes."""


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
    def labels(self) -> NDArray[np.intp]:
        """Gray's code from the top level down, so that a first bit of 0 is sent above 0."""
        on_axes = gray(self.levels - 1 - self._positions.astype(np.intp))
        return np.asarray(on_axes @ self.levels ** np.arange(self.axes)[::-1])

    @cached_property
    def boundaries(self) -> Boundaries:
        # An outer level has one neighbour, so both of its failure modes lead there.
        inwards = [np.where(self._positions == 0, -1.0, 1.0)]
        if self.levels > 2:
            inwards.append(np.where(self._positions == self.levels - 1, 1.0, -1.0))
        normals = np.concatenate([side[:, :, None] * np.eye(self.axes) for side in inwards], axis=1)
        return Boundaries(normals, self.spacing / 2 - np.einsum("sma,sa->sm", normals, self.points))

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
        return on_circle(self._phases)

    @cached_property
    def labels(self) -> NDArray[np.intp]:
        return gray(np.arange(1 << self.bits))

    @cached_property
    def boundaries(self) -> Boundaries:
        turn = math.pi / 2 - math.pi / (1 << self.bits)
        normals = on_circle(self._phases[:, None] + np.unique([-turn, turn]))
        return Boundaries(normals, np.zeros(normals.shape[:2]))

    @property
    def _phases(self) -> Floats:
        return np.linspace(0, 2 * math.pi, 1 << self.bits, endpoint=False)

    def errors(self, symbols: NDArray[Any], noise: Floats) -> Ints:
        return kernels.phase_errors(symbols, noise, self.bits, 1.0)


def on_circle(phases: Floats) -> Floats:
    return np.stack([np.cos(phases), np.sin(phases)], axis=-1)


def gray(positions: NDArray[np.intp]) -> NDArray[np.intp]:
    return positions ^ positions >> 1


def label_bits(bits: int) -> kernels.Bits:
    """(labels, bits), the highest first."""
    return (np.arange(1 << bits)[:, None] >> np.arange(bits)[::-1] & 1).astype(np.uint8)


def gray_distance(a: int, b: int) -> int:
    return (a ^ b ^ (a ^ b) >> 1).bit_count()


Coherent = Literal["bpsk", "qpsk", "8psk", "16psk", "pam4", "16qam", "64qam", "256qam"]

CONSTELLATIONS: dict[str, Grid | Ring] = {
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
