import math
from typing import ClassVar

import numpy as np

import issim
from issim import kernels
from issim.kernels import Floats, Ints


class Symbols(issim.Plugin):
    """Independent integers, uniform from 0 to order − 1."""

    name: ClassVar[str] = "symbols"

    size: int = issim.param(1, help="symbols in each trial", ge=1, le=2**26)
    order: int = issim.param(2, help="values that a symbol can take", ge=2, le=2**30)

    def sample(self, rng: np.random.Generator, n: int) -> Ints:
        return kernels.integers(rng, (n, self.size), self.order)

    def log_density(self, x: Ints) -> Floats:
        x = np.asarray(x)
        possible = ((x >= 0) & (x < self.order)).all(axis=1)
        return np.where(possible, -self.size * math.log(self.order), -np.inf)
