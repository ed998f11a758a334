import math
from functools import lru_cache
from typing import ClassVar, NamedTuple, Self

import numpy as np
import scipy
from pydantic import model_validator

import issim
from issim.kernels import Floats
from issim_plugins import papers

MOST_BRANCHES, LEAST_M, MOST_M, MOST_K = 64, 0.5, 1000, 10_000

_SERIES = 100  # below it 0F1 cannot overflow, and above it the Bessel function cannot underflow
# The map from normals. Between so many knots, a power is right to 1e-4 of its spread.
_KNOTS, _NODES = 2**14, 3
_LOG_RANGE, _LEAST_LOG_DENSITY = (-620, 8), -800  # of power over its mean; and past 1e-300


class FadePowers(issim.Plugin):
    """Powers of independent Rayleigh, Rician or Nakagami fades, after maximal-ratio combining.

    Each branch has a mean power of 1, and either Rice's factor k or Nakagami's m. With
    s = 1 / (m (1 + k)), their sum g has

        E exp(−depth · g) = (1 + s · depth)^(−m · branches)
                            · exp(−k · branches · s · depth / (1 + s · depth)).

    That is a gamma law, or a noncentral one, so a draw costs the same for any number of branches.

    >>> fades = issim.source("fade-powers", branches=4, m=2)
    >>> g = fades.sample(np.random.default_rng(1), 100_000)
    >>> print(g.mean().round(1), g.var().round(1))
    4.0 2.0
    """

    name: ClassVar[str] = "fade-powers"
    paper: ClassVar[str] = papers.SIMON_ALOUINI
    easy: ClassVar[dict[str, float]] = {"size": 2, "branches": 2, "k": 3}
    errs_when_small: ClassVar[bool] = True

    size: int = issim.param(1, help="fades in each trial", ge=1, le=2**26)
    branches: int = issim.param(1, help="combined in each", ge=1, le=MOST_BRANCHES)
    k: float = issim.param(0.0, help="Rice's factor, linear", ge=0, le=MOST_K)
    m: float = issim.param(1.0, help="Nakagami's shape", ge=LEAST_M, le=MOST_M)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.k and self.m != 1:
            raise issim.InputError("k and m each set the law of the fades. Give only one.")
        return self

    @property
    def dimension(self) -> int:
        return self.size

    def sample(self, rng: np.random.Generator, n: int) -> Floats:
        return self._law.sample(rng, 1.0, (n, self.size))

    def log_density(self, x: Floats) -> Floats:
        return np.asarray(self._law.log_density(np.asarray(x)).sum(axis=1))

    def log_transform(self, depths: Floats) -> Floats:
        shape, line_of_sight, scale = self._law
        x = scale * np.asarray(depths)
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where(x > -1, -shape * np.log1p(x) - line_of_sight * x / (1 + x), np.inf)

    def tilted(self, rng: np.random.Generator, depths: Floats) -> Floats:
        return self._law.sample(rng, 1 / (1 + self._law.scale * depths), np.shape(depths))

    def from_normals(self, z: Floats) -> Floats:
        steps, logs, slopes = _quantile_table(self._law)
        places = np.clip((z - steps[0]) / (steps[1] - steps[0]), 0, len(slopes))
        knots = np.minimum(places.astype(np.intp), len(slopes) - 1)
        return np.asarray(np.exp(logs.take(knots) + (places - knots) * slopes.take(knots)))

    def to_normals(self, x: Floats) -> Floats:
        steps, logs, _ = _quantile_table(self._law)
        return np.asarray(np.interp(np.log(x), logs, steps))

    @property
    def _law(self) -> "_Law":
        return _Law(self.m * self.branches, self.k * self.branches, 1 / (self.m * (1 + self.k)))


class _Law(NamedTuple):
    """scale × a gamma variable, whose shape is raised by a Poisson count of mean line_of_sight."""

    shape: float
    line_of_sight: float
    scale: float

    def sample(
        self, rng: np.random.Generator, shrink: Floats | float, size: tuple[int, ...]
    ) -> Floats:
        """A tilt shrinks the scale and the line of sight alike."""
        if self.line_of_sight:
            x = rng.noncentral_chisquare(2 * self.shape, 2 * self.line_of_sight * shrink, size) / 2
        else:
            x = rng.standard_gamma(self.shape, size)
        return np.asarray(np.maximum(x * (self.scale * shrink), math.exp(_LOG_RANGE[0])))

    def log_density(self, g: Floats) -> Floats:
        shape, line_of_sight, scale = self
        x, special = np.maximum(g, 0) / scale, scipy.special
        logs = special.xlogy(shape - 1, x) - x - math.lgamma(shape) - math.log(scale)
        if line_of_sight:
            y = line_of_sight * x
            root = np.sqrt(np.maximum(y, _SERIES))
            far = np.log(special.ive(shape - 1, 2 * root)) + 2 * root
            far += math.lgamma(shape) - (shape - 1) * np.log(root)
            near = np.log(special.hyp0f1(shape, np.minimum(y, _SERIES)))
            logs += np.where(y < _SERIES, near, far) - line_of_sight
        return np.where(g < 0, -np.inf, logs)


@lru_cache(maxsize=16)
def _quantile_table(law: _Law) -> tuple[Floats, Floats, Floats]:
    """Even steps of z, the log power at each, and its rises.

    The density is integrated from each end in logarithms: no library's quantiles reach that far.
    """
    mean = law.shape + law.line_of_sight
    spread = math.sqrt(mean + law.line_of_sight) / mean
    low, high = (math.asinh(end / spread) for end in _LOG_RANGE)
    logs = math.log(mean * law.scale) + spread * np.sinh(np.linspace(low, high, _KNOTS))
    logs = logs[law.log_density(np.exp(logs)) + logs > _LEAST_LOG_DENSITY]
    logs = np.interp(np.linspace(0, logs.size - 1, _KNOTS), np.arange(logs.size), logs)
    nodes, weights = np.polynomial.legendre.leggauss(_NODES)
    widths = np.diff(logs)[:, None]
    at = logs[:-1, None] + widths * (nodes + 1) / 2
    panels = issim.log_sum_exp(law.log_density(np.exp(at)) + at + np.log(widths * weights / 2))
    below = np.logaddexp.accumulate(panels)[:-1]
    above = np.logaddexp.accumulate(panels[::-1])[-2::-1]
    z = np.copysign(scipy.special.ndtri_exp(np.minimum(below, above)), below - above)
    steps = np.linspace(z[0], z[-1], _KNOTS)
    even = np.interp(steps, z, logs[1:-1])
    return steps, even, np.diff(even)
