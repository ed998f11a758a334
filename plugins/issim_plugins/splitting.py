"""Subset simulation as a proposal: a trial is a whole repeat, and its estimate is its weight."""

from typing import Any

import numpy as np

import issim
from issim.kernels import Floats

_VALUES_AT_ONCE = 2**12  # dimensions times repeats


class Repeats:
    """It is its own view."""

    bits = 1

    def __init__(self, found: issim.Found, pilot: issim.Pilot) -> None:
        self.state: dict[str, Any] = {}
        self.details: dict[str, Any] = {}
        self.sources: dict[str, issim.NoiseSource] = {}
        self.ran = "none", "subset"
        self._found, before = found, found.evaluations
        # About a hundred repeats are needed anyway, so a coarse precision takes smaller ones.
        self._size = min(max(0.04 / pilot.precision, 0.4), 1)
        found.repeat(pilot.rng, 1, self._size)
        self.cost = found.evaluations - before
        self.batch = min(max(_VALUES_AT_ONCE // (found.space.dimension + 1), 1), 8)

    @property
    def system(self) -> issim.System:
        return self

    def sample(self, rng: np.random.Generator, n: int) -> tuple[issim.Draw, Floats]:
        logs = self._found.repeat(rng, n, self._size)
        return {"survived": np.isfinite(logs)}, np.where(np.isfinite(logs), logs, 0)

    def errors(self, draw: issim.Draw) -> np.ndarray:
        return draw["survived"]
