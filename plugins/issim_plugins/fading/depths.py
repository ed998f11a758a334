"""Each branch from a mixture of fade depths. One depth is none, so the weights are bounded."""

from collections.abc import Sequence

import numpy as np
import scipy

from issim import kernels
from issim.kernels import Floats
from issim_plugins.fading.branches import Branches
from issim_plugins.log_sums import log_sum_exp

RUNGS = np.array([4, 1, 1 / 4, 1 / 16, 1 / 64, 0, 0])
"""The depths of the mixture, as multiples of its own."""

BOOSTS = np.array([0, 0, 0, 0, 0, 0, 7 / 8])
"""Taken off those depths. The last rung raises the power eightfold, for receivers that overload."""


class DepthMixture:
    """At depth d, a run's true law is tilted by exp(−d × its energy over the mean)."""

    def __init__(self, branches: Branches, depth: float, odds: Sequence[float] | Floats) -> None:
        self.branches, self.depth = branches, depth
        self.odds = np.asarray(odds, np.float64)  # as given, so that a state rebuilds it exactly
        self._shares = self.odds / self.odds.sum()
        energies = (branches.modes**2).sum(axis=1)
        self._energies = energies / energies.sum()
        precisions = 1 + np.outer(depth * RUNGS - BOOSTS, self._energies)
        self._scales = precisions**-0.5
        with np.errstate(divide="ignore"):
            self._offsets = np.log(self._shares) + np.log(precisions).sum(axis=1)

    def sample(self, rng: np.random.Generator, n: int) -> Floats:
        count = self.branches.count
        rung = kernels.choose(kernels.uniforms(rng, (n, count)), self._shares.cumsum())
        z = kernels.normals(rng, (n, count, 2, self.branches.rank))
        z *= self._scales[rung, None]
        return z

    def log_ratios(self, z: Floats) -> Floats:
        """log f* − log f of each trial."""
        return np.asarray(np.einsum("nb->n", log_sum_exp(self._scores(self._energy(z)))))

    def refitted(self, z: Floats, weights: Floats, floor: float) -> "DepthMixture":
        """The mixture under which weighted trials are likeliest, with no share under `floor`."""
        energy, each = self._energy(z).ravel(), np.repeat(weights, z.shape[1]) / z.shape[1]
        mixture = self
        for _ in range(5):  # expectation-maximisation
            owned = scipy.special.softmax(mixture._scores(energy), axis=1) * each[:, None]
            counts, spent = owned.sum(axis=0), np.einsum("n,nj,j", energy, owned, RUNGS)
            depths = mixture.depth * np.geomspace(1 / 4, 4, 81)
            volumes = np.log1p(depths[:, None, None] * np.outer(RUNGS, self._energies)).sum(axis=2)
            depth = depths[np.argmax(np.einsum("dj,j->d", volumes, counts) - depths * spent)]
            mixture = DepthMixture(self.branches, float(depth), np.maximum(counts, floor))
        return mixture

    def _energy(self, z: Floats) -> Floats:
        flat = z.reshape(*z.shape[:2], -1)
        return kernels.dot_rows(flat * flat, np.tile(self._energies / 2, 2))

    def _scores(self, energy: Floats) -> Floats:
        return np.asarray(self._offsets - energy[..., None] * (self.depth * RUNGS - BOOSTS))
