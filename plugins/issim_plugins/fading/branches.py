"""A fading source as independent runs, each a vector z of standard normals."""

import math

import numpy as np

import issim
from issim.kernels import Floats, Gains
from issim_plugins.fading import gains


class Branches:
    """z is (trials, count, 2, rank): real and imaginary parts. White gains are a run each."""

    def __init__(self, fading: issim.Fading) -> None:
        self._fading = fading
        white = gains.is_white(fading)
        self.count = fading.branches * (fading.size if white else 1)
        self.modes = np.array([[math.sqrt(fading.power / 2)]]) if white else fading.modes()
        self.rank = len(self.modes)

    def to_gains(self, z: Floats) -> Gains:
        return gains.as_draw(self._fading, gains.from_normals(z, self.modes))

    def to_normals(self, values: Gains) -> Floats:
        return gains.to_normals(values.reshape(-1, self.count, self.modes.shape[1]), self.modes)
