"""The proposal that scales the variance of the fades, and perhaps that of the noise."""

import math
from typing import Any

import numpy as np
import scipy

import issim
from issim import kernels
from issim.kernels import Floats
from issim_plugins.fading import gains
from issim_plugins.log_sums import log_sum_exp
from issim_plugins.shifting.space import NoiseSpace
from issim_plugins.true_law import true_log_density


class ScaledFades:
    """Which fades are scaled depends on what a decision can see.

    For a memoryless system it is the whole process, with each unit weighted by its own fades. With
    memory that would also scale the fading's changes, and lose the error floor. There the fades of
    one instant are scaled, and their neighbours follow from their true conditional law. Any instant
    may be the one, and the weight is that of the mixture over them.
    """

    def __init__(self, system: issim.System, beta: float, noise: float = 1.0) -> None:
        self.system, self.beta, self.noise = system, beta, noise
        self.state: dict[str, Any] = {}
        self.details: dict[str, Any] = {}
        self._name, self._fading = gains.the_fading(system)
        self.space = NoiseSpace(system)  # of one unit, so runs must leave the noise alone
        self._per_unit = isinstance(system, issim.Memoryless) and self._fading.size > 1
        self._pulls: Floats | None = None  # row j: how a change in fade j moves the whole run
        if not (self._per_unit or gains.is_white(self._fading)):
            size = self._fading.size
            correlations = self._fading.correlation(np.arange(1.0 - size, size))
            self._pulls = np.lib.stride_tricks.sliding_window_view(correlations, size)[::-1]

    def sample(self, rng: np.random.Generator, n: int) -> tuple[issim.Draw, Floats]:
        draw = issim.sample_sources(self.system.sources, rng, n)
        runs = gains.as_runs(self._fading, draw[self._name])
        if self._pulls is None:
            runs = runs * math.sqrt(self.beta)
        else:
            instant = kernels.integers(rng, n, self._fading.size)
            pulled = runs[np.arange(n), :, instant, None] * self._pulls[instant, None]
            runs = runs - pulled + pulled * math.sqrt(self.beta)
        draw[self._name] = gains.as_draw(self._fading, runs)
        if self.noise != 1:
            noises = draw.keys() - self.space.others.keys()
            draw |= {name: draw[name] * math.sqrt(self.noise) for name in noises}
        return draw, self.log_weights(draw)

    def log_weights(self, draw: issim.Draw) -> Floats:
        logs = self._log_weights_at_each_instant(self._powers(draw))
        if self._pulls is not None:
            logs = math.log(self._fading.size) - log_sum_exp(-logs)
        elif not self._per_unit:
            logs = np.einsum("ns->n", logs)
        if self.noise != 1:
            each = math.log(self.noise) + (1 / self.noise - 1) * self.space.power(draw)
            logs += self.space.dimension / 2 * each
        return logs

    def log_density(self, draw: issim.Draw) -> Floats:
        """Of a trial with one weight."""
        return true_log_density(self.system, draw) - self.log_weights(draw)

    def without(self, source: str) -> "ScaledFades":
        return ScaledFades(self.system, self.beta)  # leaving all noise alone is unbiased too

    def fade_power(self, draw: issim.Draw) -> Floats:
        """The mean power of each trial's scaled fades, over the true mean."""
        powers, chances = self._powers(draw), None
        if self._pulls is not None:  # of each instant, that it was the one scaled
            chances = scipy.special.softmax(-self._log_weights_at_each_instant(powers), axis=1)
        return np.asarray(
            np.average(powers, 1, chances) / self._fading.branches / self._fading.power
        )

    def _powers(self, draw: issim.Draw) -> Floats:
        """(trials, size), summed over the branches."""
        runs = gains.as_runs(self._fading, draw[self._name])
        return np.asarray(np.einsum("nbs->ns", kernels.powers(runs)))

    def _log_weights_at_each_instant(self, powers: Floats) -> Floats:
        logs = powers * ((1 / self.beta - 1) / self._fading.power)
        logs += self._fading.branches * math.log(self.beta)
        return logs
