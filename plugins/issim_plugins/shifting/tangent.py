"""The aimer that looks at each trial's own boundaries, whatever its pattern is made of."""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np

import issim
from issim import kernels
from issim.kernels import Floats, Ints
from issim_plugins.shifting.boundaries import Reach, tangent_planes
from issim_plugins.shifting.proposal import Aim
from issim_plugins.shifting.space import NoiseSpace


class PatternLaw(Protocol):
    def sample(self, rng: np.random.Generator, n: int) -> tuple[issim.Draw, Floats]:
        """Patterns and their log weights."""

    def log_weights(self, pattern: issim.Draw) -> Floats: ...


@dataclass(frozen=True)
class TangentAimer:
    """Moves the noise towards any one of the boundaries, each as likely as the others."""

    space: NoiseSpace
    reach: Reach
    patterns: PatternLaw | None = None  # None: their true law

    def draw(self, rng: np.random.Generator, n: int) -> tuple[issim.Draw, Aim, Ints]:
        if self.patterns:
            pattern, log_weights = self.patterns.sample(rng, n)
        else:
            pattern, log_weights = issim.sample_sources(self.space.others, rng, n), np.zeros(n)
        aim = self._aim(pattern, log_weights)
        ways = aim.means.shape[1]
        return pattern, aim, aim.row * ways + kernels.integers(rng, n, ways)

    def aim(self, pattern: issim.Draw, n: int) -> Aim:
        return self._aim(
            pattern, self.patterns.log_weights(pattern) if self.patterns else np.zeros(n)
        )

    def _aim(self, pattern: issim.Draw, log_weights: Floats) -> Aim:
        planes = tangent_planes(self.space, pattern, len(log_weights))
        n, ways = planes.distances.shape
        shares = np.repeat(-log_weights[:, None] - math.log(ways), ways, axis=1)
        return Aim(planes.means(self.reach), shares, np.arange(n, dtype=np.int32))
