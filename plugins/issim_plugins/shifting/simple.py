"""Aimers that need no design, and take patterns of any kind from any law."""

import math
from abc import ABC, abstractmethod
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


class _EvenAimer(ABC):
    """A trial's means are equally likely. With no `patterns`, those keep their true law."""

    def __init__(self, space: NoiseSpace, patterns: PatternLaw | None) -> None:
        self.space, self.patterns = space, patterns

    def draw(self, rng: np.random.Generator, n: int) -> tuple[issim.Draw, Aim, Ints]:
        if self.patterns:
            pattern, log_weights = self.patterns.sample(rng, n)
        else:
            pattern, log_weights = issim.sample_sources(self.space.others, rng, n), None
        aim = self._aim(pattern, n, log_weights)
        parts = aim.means.shape[1]
        return (
            pattern,
            aim,
            aim.row * parts + kernels.integers(rng, n, parts) if parts > 1 else aim.row,
        )

    def aim(self, pattern: issim.Draw, n: int) -> Aim:
        return self._aim(pattern, n, self.patterns.log_weights(pattern) if self.patterns else None)

    def _aim(self, pattern: issim.Draw, n: int, log_weights: Floats | None) -> Aim:
        means = self._means(pattern, n)
        shares = np.full(means.shape[:2], -math.log(means.shape[1]))
        if log_weights is not None:
            means, shares = (
                np.broadcast_to(means, (n, *means.shape[1:])),
                shares - log_weights[:, None],
            )
        return Aim(
            means, shares, np.arange(n, dtype=np.int32) if len(means) > 1 else np.zeros(n, np.int32)
        )

    @abstractmethod
    def _means(self, pattern: issim.Draw, n: int) -> Floats:
        """(n, parts, dimension), or one row for all trials."""


class FixedAimer(_EvenAimer):
    """Moves every noise sample by the same amount."""

    def __init__(self, space: NoiseSpace, shift: float, patterns: PatternLaw | None = None) -> None:
        super().__init__(space, patterns)
        self._shift = shift

    def _means(self, pattern: issim.Draw, n: int) -> Floats:
        return np.full((1, 1, self.space.dimension), self._shift)


class TangentAimer(_EvenAimer):
    """Moves the noise towards any one of the trial's own boundaries."""

    def __init__(self, space: NoiseSpace, reach: Reach, patterns: PatternLaw | None = None) -> None:
        super().__init__(space, patterns)
        self._reach = reach

    def _means(self, pattern: issim.Draw, n: int) -> Floats:
        return tangent_planes(self.space, pattern, n).means(self._reach)
