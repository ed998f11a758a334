"""The law of the fade mixture: a blend of the depth mixture and any routes, with one weight."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import scipy

import issim
from issim import kernels
from issim.kernels import Floats
from issim_plugins.fading.depths import DepthMixture
from issim_plugins.fading.routes import RouteTilts
from issim_plugins.log_sums import log_sum_exp
from issim_plugins.true_law import true_log_density

_DEPTHS_SHARE = 0.1  # beside routes, the depth mixture is the guard against one that is missing
_EVEN_SHARE = 0.3


@dataclass(frozen=True)
class Blend:
    depths: DepthMixture
    noise: float = 1.0  # multiplies the variance of any Gaussian noise; MixedFades leaves that out
    routes: RouteTilts | None = None
    route_odds: Floats | None = None

    def sample(self, rng: np.random.Generator, n: int) -> Floats:
        if self.routes is None:
            return self.depths.sample(rng, n)
        part = kernels.choose(kernels.uniforms(rng, n), self._shares.cumsum())
        branches = self.depths.branches
        z = np.empty((n, branches.count, 2, branches.rank))
        z[part == 0] = self.depths.sample(rng, int((part == 0).sum()))
        z[part > 0] = self.routes.sample(rng, part[part > 0] - 1)
        return z

    def log_ratios(self, z: Floats) -> Floats:
        return self.depths.log_ratios(z) if self.routes is None else log_sum_exp(self._scores(z))

    def refitted(self, z: Floats, weights: Floats) -> Self:
        """The cross-entropy step. No share may vanish, since a pilot can miss what is rare."""
        floor = 0.1 / self.depths.branches.count
        blend = replace(self, depths=self.depths.refitted(z, weights, floor))
        if self.routes is None:
            return blend
        owned = np.einsum("n,nr->r", weights, scipy.special.softmax(self._scores(z)[:, 1:], axis=1))
        shares = (1 - _EVEN_SHARE) * owned + _EVEN_SHARE / self.routes.count
        return replace(blend, route_odds=shares)

    @property
    def _shares(self) -> Floats:
        assert self.route_odds is not None
        routes = self.route_odds / self.route_odds.sum()
        return np.concatenate([[_DEPTHS_SHARE], (1 - _DEPTHS_SHARE) * routes])

    def _scores(self, z: Floats) -> Floats:
        assert self.routes is not None
        ratios = np.hstack([self.depths.log_ratios(z)[:, None], self.routes.log_ratios(z)])
        return np.asarray(ratios + np.log(self._shares))


@dataclass(frozen=True)
class MixedFades:
    """The source `name` from the blend, and the `others` from their true laws."""

    system: issim.System
    name: str
    blend: Blend
    others: dict[str, issim.NoiseSource]
    state: issim.State

    def sample(self, rng: np.random.Generator, n: int) -> tuple[issim.Draw, Floats]:
        draw, z = self._drawn(rng, n)
        return draw, -self.blend.log_ratios(z)

    def unweighted(self, rng: np.random.Generator, n: int) -> issim.Draw:
        return self._drawn(rng, n)[0]

    def _drawn(self, rng: np.random.Generator, n: int) -> tuple[issim.Draw, Floats]:
        z = self.blend.sample(rng, n)
        draw = issim.sample_sources(self.others, rng, n)
        draw[self.name] = self.blend.depths.branches.to_gains(z)
        return draw, z

    def log_weights(self, draw: issim.Draw) -> Floats:
        return -self.blend.log_ratios(self.blend.depths.branches.to_normals(draw[self.name]))

    def log_density(self, draw: issim.Draw) -> Floats:
        return true_log_density(self.system, draw) - self.log_weights(draw)
