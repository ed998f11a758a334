"""Extra variance along the directions in which a boundary bends back towards the origin.

There, errors are spread wider than the noise is, and a shift alone gives weights a heavy tail.
"""

from dataclasses import dataclass

import numpy as np

import issim
from issim import kernels
from issim.kernels import Floats
from issim_plugins.shifting.boundaries import nearest_points
from issim_plugins.shifting.space import NoiseSpace

_MOST_DIMENSIONS = 1024
_MOST_DIRECTIONS = 6
_LEAST_BEND = 0.05
_MOST_BEND = 0.75
_SAFETY = 1.5  # a bend differs between patterns, and too wide costs less than too narrow
_STEP = 0.5


@dataclass(frozen=True)
class Widening:
    axes: Floats  # (few, dimension), orthonormal
    stretches: Floats  # (few,), of the deviation

    def applied(self, z: Floats, power: int = 1) -> Floats:
        along = kernels.transform(z, self.axes.T) * (self.stretches**power - 1)
        return z + kernels.transform(along, self.axes)

    def without(self, columns: slice) -> "Widening":
        """One that leaves these columns alone, so that they can be left out of a weight."""
        factors = self.axes * np.sqrt(self.stretches**2 - 1)[:, None]
        factors[:, columns] = 0
        _, sizes, axes = np.linalg.svd(factors, full_matrices=False)
        return Widening(
            np.asarray(axes, np.float64), np.sqrt(1 + np.asarray(sizes, np.float64) ** 2)
        )


def widening_for(space: NoiseSpace, pattern: issim.Draw, n: int) -> Widening | None:
    """From the mean curvature at these patterns' nearest boundaries, by finite differences."""
    if space.linear or space.dimension > _MOST_DIMENSIONS:
        return None
    distances, directions = nearest_points(space, pattern, n)
    steps = _STEP * np.vstack([np.eye(space.dimension), -np.eye(space.dimension)])
    mean = np.zeros((space.dimension, space.dimension))
    for trial, way in enumerate(distances.argmin(axis=1)):
        distance, normal = distances[trial, way], directions[trial, way]
        if not 0 < distance < 40:
            continue
        around = space.draw(
            issim.rows_of(pattern, np.full(len(steps), trial)), distance * normal + steps
        )
        slopes = space.gradient(around, np.full(len(steps), way, np.int32))
        space.evaluations += len(steps)
        steepness = -float(kernels.dot_rows(slopes.mean(axis=0), normal))
        if steepness > 0:
            bend = (slopes[space.dimension :] - slopes[: space.dimension]) * (distance / steepness)
            bend -= np.outer(kernels.dot_rows(bend, normal), normal)
            bend -= np.outer(normal, kernels.dot_rows(bend.T, normal))
            mean += bend / (2 * _STEP * n)
    bends, axes = np.linalg.eigh((mean + mean.T) / 2)
    kept = np.flatnonzero(bends > _LEAST_BEND)[-_MOST_DIRECTIONS:]
    stretches = (1 - np.minimum(_SAFETY * bends[kept], _MOST_BEND)) ** -0.5
    return Widening(axes.T[kept], stretches) if kept.size else None
