import math
from typing import ClassVar

import numpy as np

import issim
from issim import kernels
from issim.kernels import Floats


class Gaussian(issim.Plugin):
    """Independent real normals with zero mean."""

    name: ClassVar[str] = "gaussian"

    size: int = issim.param(1, help="values in each trial", ge=1, le=2**26)
    sigma: float = issim.param(1.0, help="standard deviation of each", gt=0)

    def sample(self, rng: np.random.Generator, n: int) -> Floats:
        return kernels.normals(rng, (n, self.size), self.sigma)

    def log_density(self, x: Floats) -> Floats:
        z = np.asarray(x) / self.sigma
        squares: Floats = np.einsum("ij,ij->i", z, z)
        return -squares / 2 - self.size * math.log(self.sigma * math.sqrt(2 * math.pi))
