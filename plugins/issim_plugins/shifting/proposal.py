"""The proposal that moves Gaussian noise to where an aimer points."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol, Self

import numpy as np

import issim
from issim import kernels
from issim.kernels import Floats, Ints
from issim_plugins.shifting.curvature import Widening
from issim_plugins.shifting.repeats import Repeated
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
    widening: Widening | None = None
    draws: int = 1  # of the noise, for each pattern
    ignored: str | None = None  # a noise source that the weights leave out

    @property
    def system(self) -> issim.System:
        return Repeated(self.space.system) if self.draws > 1 else self.space.system

    def sample(self, rng: np.random.Generator, n: int) -> tuple[issim.Draw, Floats]:
        pattern, aim, chosen = self.aimer.draw(rng, n)
        if self.draws > 1:
            each = np.repeat(np.arange(n), self.draws)
            pattern, aim, chosen = (
                issim.rows_of(pattern, each),
                aim._replace(row=aim.row[each]),
                chosen[each],
            )
        z = kernels.normals(rng, (len(chosen), self.space.dimension), math.sqrt(self.variance))
        z = self.widening.applied(z) if self.widening else z
        kernels.add_means(z, aim.means, chosen)
        draw, log_weights = self.space.draw(pattern, z), self._log_weights(z, aim)
        if self.draws == 1:
            return draw, log_weights
        by_pattern = {name: x.reshape(n, self.draws, *x.shape[1:]) for name, x in draw.items()}
        return by_pattern, log_weights.reshape(n, self.draws)

    def log_weights(self, draw: issim.Draw) -> Floats:
        """Of single draws."""
        pattern, z = self.space.split(draw)
        return self._log_weights(z, self.aimer.aim(pattern, len(z)))

    def log_density(self, draw: issim.Draw) -> Floats:
        return true_log_density(self.space.system, draw) - self.log_weights(draw)

    def without(self, source: str) -> Self:
        return replace(
            self,
            ignored=source,
            widening=self.widening and self.widening.without(self.space.columns(source)),
        )

    def _log_weights(self, z: Floats, aim: Aim) -> Floats:
        correction: Floats | float = 0.0
        if self.widening:  # undone, it leaves a mixture of round Gaussians
            narrow = self.widening.applied(z, -1)
            correction = (
                np.einsum("nd,nd->n", narrow - z, narrow + z) / 2
                + np.log(self.widening.stretches).sum()
            )
            z, aim = narrow, aim._replace(means=self.widening.applied(aim.means, -1))
        if self.ignored:
            columns = self.space.columns(self.ignored)
            z, aim = np.delete(z, columns, 1), aim._replace(means=np.delete(aim.means, columns, 2))
        log_weights = kernels.mixture_log_weights(z, *aim, self.variance)
        return log_weights + correction if self.widening else log_weights
