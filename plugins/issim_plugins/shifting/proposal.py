"""The proposal that moves Gaussian noise to where an aimer points."""

import math
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

import issim
from issim import kernels
from issim.kernels import Floats, Ints
from issim_plugins.shifting.space import NoiseSpace
from issim_plugins.true_law import true_log_density


class Aim(NamedTuple):
    """The mixture for each trial of a batch. Trials with the same pattern may share a row."""

    means: Floats  # (rows, parts, dimension), in standard deviations
    log_shares: Floats  # (rows, parts): log of f*(pattern, part) / f(pattern)
    row: Ints  # (trials,)


class Aimer(Protocol):
    def draw(self, rng: np.random.Generator, n: int) -> tuple[issim.Draw, Aim, Ints]:
        """Patterns, their aim, and the mean that each trial takes, as row × parts + part."""

    def aim(self, pattern: issim.Draw, n: int) -> Aim:
        """The aim that `draw` gives with these patterns."""


@dataclass(frozen=True)
class ShiftedNoise:
    space: NoiseSpace
    aimer: Aimer
    state: issim.State
    variance: float = 1.0
    witnesses: Floats | None = None

    @property
    def system(self) -> issim.System:
        return self.space.system

    def sample(self, rng: np.random.Generator, n: int) -> tuple[issim.Draw, Floats]:
        pattern, aim, chosen = self.aimer.draw(rng, n)
        z = kernels.normals(rng, (n, self.space.dimension), math.sqrt(self.variance))
        kernels.add_means(z, aim.means, chosen)
        return self.space.draw(pattern, z), kernels.mixture_log_weights(z, *aim, self.variance)

    def log_weights(self, draw: issim.Draw) -> Floats:
        pattern, z = self.space.split(draw)
        return kernels.mixture_log_weights(z, *self.aimer.aim(pattern, len(z)), self.variance)

    def log_density(self, draw: issim.Draw) -> Floats:
        return true_log_density(self.system, draw) - self.log_weights(draw)
