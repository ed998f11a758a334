"""The proposal that scales the variance of the fades, and perhaps that of the noise."""

import math
from typing import Any

import numpy as np

import issim
from issim import kernels
from issim.kernels import Floats, Gains
from issim_plugins.fading import gains
from issim_plugins.shifting.space import NoiseSpace
from issim_plugins.true_law import true_log_density


class ScaledFades:
    """Which fades are scaled depends on what a decision can see.

    For a memoryless system it is the whole process, with each unit weighted by its own fades. With
    memory that would also scale the fading's changes, and lose the error floor. There one fade in
    each run is scaled, and its neighbours follow from their true conditional law.
    """

    def __init__(self, system: issim.System, beta: float, noise: float = 1.0) -> None:
        self.system, self.beta, self.noise = system, beta, noise
        self.state: dict[str, Any] = {}
        self.details: dict[str, Any] = {}
        self._name, self._fading = gains.the_fading(system)
        self.space = NoiseSpace(system)  # of one unit, so runs must leave the noise alone
        self._per_unit = isinstance(system, issim.Memoryless) and self._fading.size > 1
        self._pull: Floats | None = None
        if not (self._per_unit or gains.is_white(self._fading)):
            lags = np.arange(self._fading.size, dtype=np.float64) - self._fading.size // 2
            self._pull = self._fading.correlation(lags)

    def sample(self, rng: np.random.Generator, n: int) -> tuple[issim.Draw, Floats]:
        draw = issim.sample_sources(self.system.sources, rng, n)
        runs = gains.as_runs(self._fading, draw[self._name])
        if self._pull is None:
            runs = runs * math.sqrt(self.beta)
        else:
            fades = self._fades(draw)
            runs = runs - fades * self._pull + fades * (math.sqrt(self.beta) * self._pull)
        draw[self._name] = gains.as_draw(self._fading, runs)
        if self.noise != 1:
            noises = draw.keys() - self.space.others.keys()
            draw |= {name: draw[name] * math.sqrt(self.noise) for name in noises}
        return draw, self.log_weights(draw)

    def log_weights(self, draw: issim.Draw) -> Floats:
        fades = self._fades(draw)
        axes = "ns" if self._per_unit else "n"
        powers: Floats = np.einsum(f"nbs->{axes}", kernels.powers(fades))
        count = fades.shape[1] * (1 if self._per_unit else fades.shape[2])
        powers *= (1 / self.beta - 1) / self._fading.power
        powers += count * math.log(self.beta)
        if self.noise != 1:
            size = self.space.dimension
            powers += (
                size / 2 * (math.log(self.noise) + (1 / self.noise - 1) * self.space.power(draw))
            )
        return powers

    def log_density(self, draw: issim.Draw) -> Floats:
        """Of a trial with one weight."""
        return true_log_density(self.system, draw) - self.log_weights(draw)

    def fade_power(self, draw: issim.Draw) -> Floats:
        """The mean power of each trial's scaled fades, over the true mean."""
        return np.asarray(kernels.powers(self._fades(draw)).mean(axis=(1, 2)) / self._fading.power)

    def _fades(self, draw: issim.Draw) -> Gains:
        runs = gains.as_runs(self._fading, draw[self._name])
        return runs if self._pull is None else runs[:, :, self._fading.size // 2, None]
