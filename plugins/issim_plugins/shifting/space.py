"""A system's Gaussian noise, seen as one vector z of standard normals."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

import issim
from issim.kernels import Floats, Ints


class NoiseSpace:
    def __init__(self, system: issim.System) -> None:
        # One weight for a long run of independent decisions would be of no use.
        self.system = system = system.one_unit() if isinstance(system, issim.Memoryless) else system
        self.others: dict[str, issim.NoiseSource] = {}
        self.dimension = 0
        self.evaluations = 0  # of margins
        self._columns: dict[str, tuple[slice, float]] = {}
        for name, source in system.sources.items():
            if isinstance(source, issim.GaussianNoise):
                start, self.dimension = self.dimension, self.dimension + source.size
                self._columns[name] = slice(start, self.dimension), source.sigma
            else:
                self.others[name] = source

    def objection(self, *, needs_gradient: bool = False) -> str | None:
        if not self.dimension:
            return "it has no Gaussian noise"
        if needs_gradient and not isinstance(self.system, issim.Gradient):
            return "it lacks one of margins, gradient and linear"
        return None

    def draw(self, pattern: issim.Draw, z: Floats) -> dict[str, NDArray[Any]]:
        noise = {name: z[:, columns] * sigma for name, (columns, sigma) in self._columns.items()}
        return {**pattern, **noise}

    def columns(self, source: str) -> slice:
        return self._columns[source][0]

    def split(self, draw: issim.Draw) -> tuple[issim.Draw, Floats]:
        z = np.hstack([draw[name] / sigma for name, (_, sigma) in self._columns.items()])
        return {name: draw[name] for name in self.others}, z

    def power(self, draw: issim.Draw) -> Floats:
        """The mean of z² in each trial; 1 if there is no noise."""
        if not self.dimension:
            return np.ones(len(next(iter(draw.values()))))
        z = self.split(draw)[1]
        return np.asarray(np.einsum("ij,ij->i", z, z) / self.dimension)

    def margins(self, draw: issim.Draw) -> Floats:
        margins = self._finite(self._differentiable.margins(draw), "margin")
        self.evaluations += len(margins)
        return margins

    def gradient(self, draw: issim.Draw, way: Ints) -> Floats:
        """Of the chosen margins, with respect to z."""
        slopes = self._differentiable.gradient(draw, way)
        if not isinstance(slopes, Mapping) or any(
            np.shape(slopes.get(name, ())) != draw[name].shape for name in self._columns
        ):
            raise self.fault(
                f"returned a gradient that does not map {' and '.join(self._columns)} to an "
                "array of that source's shape."
            )
        blocks = [slopes[name] * sigma for name, (_, sigma) in self._columns.items()]
        return self._finite(blocks[0] if len(blocks) == 1 else np.hstack(blocks), "gradient")

    @property
    def linear(self) -> bool:
        return self._differentiable.linear

    @property
    def _differentiable(self) -> issim.Gradient:
        return self.system  # type: ignore[return-value]  # `objection` has checked it

    def fault(self, what: str) -> issim.PluginError:
        name = getattr(self.system, "name", type(self.system).__name__)
        return issim.PluginError(f"the system {name} {what}")

    def _finite(self, values: Floats, what: str) -> Floats:
        if values.ndim != 2 or not math.isfinite(values.sum()):
            raise self.fault(f"returned a {what} that is NaN, infinite or not two-dimensional.")
        return values
