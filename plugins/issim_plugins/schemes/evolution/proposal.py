"""Noise that brings one position's ratio near 0 or below it, drawn from there to the channel."""

import numpy as np
import scipy

import issim
from issim import kernels
from issim.kernels import Floats
from issim_plugins.schemes.evolution.tree import Channel, Node, narrowed
from issim_plugins.schemes.proposals import Deferring


class Backwards(Deferring):
    def __init__(self, system: issim.System, channel: Channel, nodes: list[Node]) -> None:
        noise = system.sources["noise"]
        assert isinstance(noise, issim.GaussianNoise)
        self.system, self.state, self._channel, self._sigma = system, {}, channel, noise.sigma
        numbers = np.array([node.number for node in nodes])
        self._laws = np.array([node.law for node in nodes])
        self._divisors = np.array([node.divisor for node in nodes], np.int32)
        self._parents = np.searchsorted(numbers, numbers // 2)
        # Where each level's nodes begin. The last level's are the positions.
        self._starts = np.searchsorted(numbers, 1 << np.arange(noise.size.bit_length() + 1))
        self._log_appeals = np.array([node.log_appeal() for node in nodes[self._starts[-2] :]])
        self._cumulative = np.cumsum(self._laws[self._starts[-2] :] * np.exp(self._log_appeals))

    @property
    def mass(self) -> float:
        """Somewhat over the sum of the positions' error rates."""
        return float(self._cumulative[-1])

    def unweighted(self, rng: np.random.Generator, n: int) -> issim.Draw:
        most = self._channel.most
        chosen = np.searchsorted(self._cumulative, (1 - rng.random(n)) * self.mass)
        rows, ratios = self._starts[-2] + chosen // (2 * most + 1), chosen % (2 * most + 1) - most
        ratios = ratios[:, None]
        for _ in self._starts[2:]:
            passed = rng.random(ratios.shape) * self._laws[rows[:, None], ratios + most]
            divisors, rows = self._divisors[rows], self._parents[rows]
            pairs = kernels.split_ratios(ratios, passed, self._laws, rows, divisors)
            swapped = kernels.integers(rng, (n, 1, ratios.shape[1]), 2)
            ratios = np.where(swapped, pairs[:, ::-1], pairs).reshape(n, 2 * ratios.shape[1])
        return {"noise": self._channel.normals(rng, ratios) * self._sigma}

    def log_weights(self, draw: issim.Draw) -> Floats:
        most, ratios = self._channel.most, self._channel.ratios(draw["noise"] / self._sigma)
        ratios = ratios[:, None]  # (trials, nodes, size)
        for above, start, end in np.lib.stride_tricks.sliding_window_view(self._starts, 3):
            a, b = np.split(ratios[:, self._parents[start:end] - above], 2, axis=2)
            divisors = self._divisors[start:end, None]
            least = np.maximum(np.minimum(a, b), -np.maximum(a, b))
            ratios = np.where(divisors, narrowed(a + b, divisors == 2, most), least)
        appeals = self._log_appeals[np.arange(ratios.shape[1]), ratios[:, :, 0] + most]
        return np.asarray(np.log(self.mass) - scipy.special.logsumexp(appeals, axis=1))
