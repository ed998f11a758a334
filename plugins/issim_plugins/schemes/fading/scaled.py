"""The proposal that scales the variances of the fades and the noise, and its tuning."""

import math
from abc import abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy

import issim
from issim import kernels
from issim.kernels import Floats
from issim_plugins.schemes.proposals import Weighted
from issim_plugins.schemes.shift.space import NoiseSpace
from issim_plugins.sources import gains
from issim_plugins.sources.powers import Tilting

_TRIALS, _SUBSIMULATIONS = 2000, 8  # in each subsimulation, and on the path
_FEWEST_HITS, _DEEPER = 20, 3  # with fewer errors at the start, the fades are made so much deeper
_DEEPEST = 1e-24  # the beta at which it gives up


class Scaled(Weighted):
    """Multiplies the fades' mean power by `beta`, and the noise's variance by `noise`."""

    def __init__(self, system: issim.System, beta: float, noise: float, state: issim.State) -> None:
        self.system, self.beta, self.noise, self.state = system, beta, noise, state
        self.space = NoiseSpace(system)  # of one unit, so runs must leave the noise alone

    def sample(self, rng: np.random.Generator, n: int) -> tuple[issim.Draw, Floats]:
        draw = issim.sample_sources(self.system.sources, rng, n)
        draw |= self._faded(rng, draw)
        if self.noise != 1:
            draw |= {name: draw[name] * math.sqrt(self.noise) for name in self.space.blocks}
        return draw, self.log_weights(draw)

    def log_weights(self, draw: issim.Draw) -> Floats:
        logs = self._fade_log_weights(draw)
        if self.noise != 1:
            each = math.log(self.noise) + (1 / self.noise - 1) * self.space.power(draw)
            logs += self.space.dimension / 2 * each
        return logs

    def without(self, source: str) -> "Scaled":
        return type(self)(self.system, self.beta, 1.0, self.state)  # all noise is left alone

    @abstractmethod
    def fade_power(self, draw: issim.Draw) -> Floats:
        """The mean power of each trial's scaled fades, over the true mean."""

    @abstractmethod
    def _faded(self, rng: np.random.Generator, draw: issim.Draw) -> issim.Draw: ...

    @abstractmethod
    def _fade_log_weights(self, draw: issim.Draw) -> Floats: ...


def scaled(system: issim.System, beta: float, noise: float, state: issim.State) -> Scaled:
    kind = TiltedPowers if gains.power_sources(system) else ScaledFades
    return kind(system, beta, noise, state)


def diversity(system: issim.System, beta: float) -> float:
    """The branches of its fading, or as many Rayleigh ones as vary alike at that mean power."""
    for source in gains.power_sources(system).values():
        return Tilting(source).diversity(beta)
    return gains.the_fading(system)[1].branches


class TiltedPowers(Scaled):
    """Every fade from an exponential tilt. Without a line of sight, that scales its power."""

    def __init__(self, system: issim.System, beta: float, noise: float, state: issim.State) -> None:
        super().__init__(system, beta, noise, state)
        ((self._name, source),) = gains.power_sources(system).items()
        self._tilting = Tilting(source)
        self._depth = np.array(self._tilting.depth_for(beta))

    def fade_power(self, draw: issim.Draw) -> Floats:
        return np.asarray(draw[self._name].mean(axis=1) / self._tilting.mean)

    def _faded(self, rng: np.random.Generator, draw: issim.Draw) -> issim.Draw:
        return {self._name: self._tilting.sample(rng, np.full_like(draw[self._name], self._depth))}

    def _fade_log_weights(self, draw: issim.Draw) -> Floats:
        return -np.asarray(self._tilting.log_ratios(draw[self._name], self._depth).sum(axis=1))


class ScaledFades(Scaled):
    """Which fades are scaled depends on what a decision can see.

    For a memoryless system it is the whole process, with each unit weighted by its own fades. With
    memory that would also scale the fading's changes, and lose the error floor. There the fades of
    one instant are scaled, and their neighbours follow from their true conditional law. Any instant
    may be the one, and the weight is that of the mixture over them.
    """

    def __init__(self, system: issim.System, beta: float, noise: float, state: issim.State) -> None:
        super().__init__(system, beta, noise, state)
        self._name, self._fading = gains.the_fading(system)
        self._per_unit = isinstance(system, issim.Memoryless) and self._fading.size > 1
        self._pulls: Floats | None = None  # row j: how a change in fade j moves the whole run
        if not (self._per_unit or gains.is_white(self._fading)):
            size = self._fading.size
            correlations = self._fading.correlation(np.arange(1.0 - size, size))
            self._pulls = np.lib.stride_tricks.sliding_window_view(correlations, size)[::-1]

    def _faded(self, rng: np.random.Generator, draw: issim.Draw) -> issim.Draw:
        runs = gains.as_runs(self._fading, draw[self._name])
        if self._pulls is None:
            runs = runs * math.sqrt(self.beta)
        else:
            instant = kernels.integers(rng, len(runs), self._fading.size)
            pulled = runs[np.arange(len(runs)), :, instant, None] * self._pulls[instant, None]
            runs = runs - pulled + pulled * math.sqrt(self.beta)
        return {self._name: gains.as_draw(self._fading, runs)}

    def _fade_log_weights(self, draw: issim.Draw) -> Floats:
        logs = self._log_weights_at_each_instant(self._powers(draw))
        if self._pulls is not None:
            return math.log(self._fading.size) - issim.log_sum_exp(-logs)
        return logs if self._per_unit else np.asarray(np.einsum("ns->n", logs))

    def fade_power(self, draw: issim.Draw) -> Floats:
        fading, powers, chances = self._fading, self._powers(draw), None
        if self._pulls is not None:  # of each instant, that it was the one scaled
            chances = scipy.special.softmax(-self._log_weights_at_each_instant(powers), axis=1)
        return np.asarray(np.average(powers, 1, chances) / fading.branches / fading.power)

    def _powers(self, draw: issim.Draw) -> Floats:
        """(trials, size), summed over the branches."""
        runs = gains.as_runs(self._fading, draw[self._name])
        return np.asarray(np.einsum("nbs->ns", kernels.powers(runs)))

    def _log_weights_at_each_instant(self, powers: Floats) -> Floats:
        logs = powers * ((1 / self.beta - 1) / self._fading.power)
        logs += self._fading.branches * math.log(self.beta)
        return logs


class Step(NamedTuple):
    """One subsimulation: how it was biased, and the means of all errors so far."""

    beta: float
    noise: float
    hits: int
    fade_power: float
    noise_power: float


Rule = Callable[[float, float], tuple[float, float]]
"""From the relative mean powers of fades and noise to the next beta and noise factor."""


def adapt(
    system: issim.System, pilot: issim.Pilot, beta: float, noise: float, rule: Rule
) -> list[Step]:
    """Zhuang's recursion (19)-(24) and its like for the noise, as a path from a first bias.

    It is empty if no fade, however deep, makes errors common.
    """
    path: list[Step] = []
    log_weights, powers = [], []
    while len(path) < _SUBSIMULATIONS and beta > _DEEPEST:
        proposal = scaled(system, beta, noise, {})
        draw, weights = proposal.sample(pilot.rng, _TRIALS)
        erring = pilot.error_fractions(system, draw).any(axis=1)
        if not path and erring.sum() < _FEWEST_HITS:
            beta /= _DEEPER
            continue
        log_weights.append(weights[erring])
        powers.append(np.stack([proposal.fade_power(draw), proposal.space.power(draw)])[:, erring])
        means = np.average(np.hstack(powers), 1, scipy.special.softmax(np.hstack(log_weights)))
        path.append(Step(beta, noise, int(erring.sum()), *means.tolist()))
        beta, noise = rule(*means.tolist())
    return path
