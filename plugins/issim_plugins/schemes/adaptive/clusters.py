"""A mixture with full covariances, by expectation and maximisation on weighted errors.

It suits errors that lie on thin sets at a slant, such as gains that cancel each other.
"""

import math
from dataclasses import replace

import numpy as np
import scipy

import issim
from issim.kernels import Floats
from issim_plugins.schemes import tuning
from issim_plugins.schemes.adaptive import fitting
from issim_plugins.schemes.adaptive.mixture import Component, Mixture, summing_to
from issim_plugins.schemes.adaptive.sample import Sample

MOST_DIMENSIONS = 64  # normals: a full covariance needs several errors for each

_TURNS, _REFITS = 4, 2  # in which clusters are added; and steps from an earlier fit
_BLURS = np.r_[np.geomspace(0.2, 0.01, 10), np.geomspace(3e-3, 1e-10, 6)]  # added to each variance
_LEAST_BLUR, _STRAYS = 1e-24, 0.05  # the second is the true law's probability, beside the clusters
_UNEXPLAINED = 3  # nats below the typical error's likelihood ratio
_LEAST_MASS, _FEWEST_ROWS = 0.004, 2  # of a cluster; the second for each dimension
_NARROW, _LEAST_WIDE = 0.25, 1.0  # variances: any between is taken for chance, if errors are few
_ERRORS_PER_DIMENSION = 6  # fewer are few


def clustered(
    space: issim.InputSpace, sample: Sample, size: int, rng: np.random.Generator
) -> list[Component]:
    """Clusters start broad and sharpen. Later ones start from the errors that those leave out."""
    components, z, left = list[Component](), sample.errors.z, sample.weights
    for _ in range(min(size, _TURNS)):
        more = math.ceil((size - len(components)) / 2)
        starts = z[rng.choice(len(z), more, p=left / left.sum())]
        nearness = scipy.special.softmax(np.abs(z @ starts.T) - (starts**2).sum(axis=1) / 2, axis=1)
        rest = sample._replace(weights=left / left.sum(), worth=sample.worth * left.sum())
        new = _maximised(space, rest, nearness, _BLURS[0])
        for blur in _BLURS:
            new = _step(space, rest, new, blur) or new
        components = reclustered(space, sample, components + summing_to(left.sum(), new))
        if not components or len(components) >= size:
            break
        logs = -Mixture(space, components).weigh(sample.errors)
        best = np.quantile(logs, 0.9, weights=sample.weights, method="inverted_cdf")
        left = sample.weights * scipy.special.expit(best - logs - 2 * _UNEXPLAINED)
    return components


def reclustered(space: issim.InputSpace, sample: Sample, old: list[Component]) -> list[Component]:
    for _ in range(_REFITS):
        old = _step(space, sample, old, _LEAST_BLUR) or old
    return old


def _step(
    space: issim.InputSpace, sample: Sample, old: list[Component], blur: float
) -> list[Component]:
    """The true law takes the strays, of which a single one would thicken a thin cluster."""
    every = Mixture(space, [replace(Component.true_law(space), probability=_STRAYS), *old])
    owned = scipy.special.softmax(every.log_ratios(sample.errors), axis=1)
    return _maximised(space, sample, owned[:, 1:], blur)


def _maximised(
    space: issim.InputSpace, sample: Sample, owned: Floats, blur: float
) -> list[Component]:
    components, z, d = [], sample.errors.z, space.dimension
    for own in owned.T:
        mass = float(own @ sample.weights)
        if mass < _LEAST_MASS or tuning.effective(own / own.sum()) < _FEWEST_ROWS * d:
            continue
        weights, count = own * sample.weights / mass, sample.worth * mass
        mean = weights @ z
        _, sizes, axes = np.linalg.svd((z - mean) * np.sqrt(weights)[:, None], full_matrices=False)
        variances = sizes**2 + blur
        if blur == _LEAST_BLUR:  # any sooner, and a cluster could not begin to narrow
            chance = (variances > _NARROW) & (count < _ERRORS_PER_DIMENSION * d)
            variances = fitting.widened(np.maximum(variances, _LEAST_WIDE * chance))
        odds = fitting.fitted_odds(space, sample.errors, weights, max(count, len(z) * mass / d))
        shape = {"mean": mean, "axes": axes, "stretches": np.sqrt(variances)}
        components.append(replace(Component.true_law(space), probability=mass, odds=odds, **shape))
    return components
