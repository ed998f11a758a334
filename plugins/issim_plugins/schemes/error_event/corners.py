"""A grid of cells whose probabilities are shared out among their corners."""

import itertools
import math
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import Self

import numpy as np

from issim import kernels
from issim.kernels import Floats
from issim_plugins.schemes.cells.grid import Grid, Indices, vertices


@dataclass(frozen=True)
class Corners(Grid):
    """Even fractions hide no jump just past a cell's near corner. But they would let a tilt
    with no bound stand for the near mass with its far value, so else they go as √density.
    """

    even: bool

    def split(self, count: int) -> tuple[Self, Self]:
        """Into so many first axes, and the rest."""
        return replace(self, axes=self.axes[:count]), replace(self, axes=self.axes[count:])

    @property
    def points(self) -> Floats:
        return vertices([axis.edges for axis in self.axes])

    @cached_property
    def log_fractions(self) -> list[Floats]:
        """For each axis, (2, intervals): those of each one's lower and upper edge."""
        ends = [np.array([axis.edges[:-1], axis.edges[1:]]) for axis in self.axes]
        logs = [0 * z if self.even else -(z**2) / 4 for z in ends]
        return [each - np.logaddexp(*each) for each in logs]

    @cached_property
    def log_masses(self) -> Floats:
        """Of the corners."""
        return np.asarray(reduce(np.add.outer, self._edge_logs, np.zeros(()))).ravel()

    def parts(self, axis: int) -> Floats:
        """(2, intervals): how much of its lower and its upper edge's mass each one gave."""
        given, whole = self._given(axis), self._edge_logs[axis]
        return np.asarray(np.exp(given - [whole[:-1], whole[1:]]))

    def beside(self, rng: np.random.Generator, corners: Indices) -> tuple[Indices, Indices, Floats]:
        """A cell at each corner; and all of that cell's corners, with their log fractions of it."""
        ends = np.array(list(itertools.product((0, 1), repeat=len(self.axes))), np.intp)
        cells, log_fractions = 0 * corners, np.zeros((corners.size, len(ends)))
        around = np.zeros(log_fractions.shape, np.intp)
        stride = math.prod(n + 1 for n in self.shape)
        for axis, (size, end) in enumerate(zip(self.shape, ends.T, strict=True)):
            stride //= size + 1
            edges, below = corners // stride % (size + 1), np.r_[0, self.parts(axis)[1, :-1], 1]
            intervals = edges - (kernels.uniforms(rng, edges.size) < below[edges])
            cells = cells * size + intervals
            around += (intervals[:, None] + end) * stride
            log_fractions += self.log_fractions[axis][end, intervals[:, None]]
        return cells, around, log_fractions

    def _given(self, axis: int) -> Floats:
        return self.axes[axis].log_probabilities + self.log_fractions[axis]

    @cached_property
    def _edge_logs(self) -> list[Floats]:
        given = map(self._given, range(len(self.axes)))
        return [np.logaddexp(np.r_[low, -np.inf], np.r_[-np.inf, high]) for low, high in given]
