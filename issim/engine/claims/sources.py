"""What a source claims of its law, against its `sample`."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from issim.engine.claims.laws import STANDARD_ERRORS, difference
from issim.model.capabilities import Fading, FromNormals, GaussianNoise, Powers, UniformSymbols
from issim.model.registry import installed

Claims = Iterator[tuple[str, str, Callable[[], str | None]]]
"""Each capability, the members that declare it, and a check that returns its fault or None."""

_BULK, _TAIL = (0, 0.7, -2), (-10, -6, 6, 10)  # deviations: rare impulses show only in the tail
_POWERS = 2**17  # that are held to their transform
_POSITIONS = 16  # of a run of gains: so many neighbours, and so many spread over it

# A map is held to its density at so many points, in the bulk and out to so many deviations.
_POINTS, _FARTHEST, _MOST_DIMENSIONS, _STEP = 256, 6, 32, 0.01
_CREDIBLE_NATS = 0.3  # a density that is further off even in the bulk is only a placeholder
_HARMLESS_NATS, _HARMLESS_PART = 0.1, 0.05  # it may be off by more at so many of the points


def claims(source: Any) -> Claims:
    if isinstance(source, GaussianNoise):
        yield "GaussianNoise", "size and sigma", partial(_gaussian, source)
    elif isinstance(source, UniformSymbols):
        yield "UniformSymbols", "size and order", partial(_uniform, source)
    if isinstance(source, FromNormals):
        yield "FromNormals", "from_normals and to_normals", partial(_own_map, source)
    if isinstance(source, Fading):
        yield "Fading (Gaussian, of mean 0)", "power and correlation", partial(_fading, source)
    if isinstance(source, Powers):
        yield "Powers", "log_transform and tilted", partial(_powers, source)
    if offered := installed().from_normals(source):
        yield "a map from normals", "members such as modes", partial(_map, source, offered)


def _gaussian(source: Any) -> str | None:
    size, sigma = source.size, source.sigma
    z = np.vstack([np.outer(_BULK, np.ones(size)), np.outer(_TAIL, np.eye(1, size))])
    expected = -(z**2).sum(axis=1) / 2 - size * math.log(sigma * math.sqrt(2 * math.pi))
    if not np.allclose(source.log_density(sigma * z), expected):
        return "its log_density is another law's"
    return difference(source.sample, lambda rng, n: rng.normal(0, sigma, (n, size)))


def _uniform(source: Any) -> str | None:
    size, order = source.size, source.order
    logs = source.log_density(np.outer([0, 1, order - 1], np.ones(size, np.int32)))
    if not np.allclose(logs, -size * math.log(order)):
        return "its log_density is another law's"
    return difference(source.sample, lambda rng, n: rng.integers(order, size=(n, size)))


def _map(source: Any, map: FromNormals) -> str | None:
    d = map.dimension
    return difference(source.sample, lambda rng, n: map.from_normals(rng.normal(size=(n, d))))


def _own_map(source: Any) -> str | None:
    if fault := _map(source, source):
        return fault
    z = np.random.default_rng(0).standard_normal((_POINTS, source.dimension))
    back = source.to_normals(x := source.from_normals(z))
    if np.isclose(source.from_normals(back), x, _STEP, 0).mean() < 1 - _HARMLESS_PART:
        return "to_normals does not undo from_normals"
    if source.dimension > _MOST_DIMENSIONS or not np.allclose(back, z, atol=_STEP):
        return None
    # No sample reaches the tail that decides the rate, but there the density still speaks.
    far = z * np.linspace(1, _FARTHEST, _POINTS)[:, None] / np.abs(z).max(axis=1, keepdims=True)
    with np.errstate(all="ignore"):
        bulk, tail = _density_gaps(source, z), _density_gaps(source, far)
        credible, off = bulk.std() < _CREDIBLE_NATS, np.abs(tail - np.median(bulk))
        # Where a map saturates or its values are rounded, its slope means nothing.
        sharp = (np.abs(source.to_normals(source.from_normals(far)) - far) < _STEP**2).all(axis=1)
    wrong = credible and (off[sharp] > _HARMLESS_NATS).sum() > _HARMLESS_PART * _POINTS
    return "in the tail that map's law is not its log_density" if wrong else None


def _density_gaps(source: Any, z: Any) -> Any:
    """log f(x) + log |dx/dz| + |z|² / 2, which is constant for a true map."""
    (n, d), steps = z.shape, np.multiply.outer([_STEP, -_STEP], np.eye(z.shape[1]))
    ends = source.from_normals((z[:, None] + steps[:, None]).reshape(-1, d)).reshape(2, n, d, -1)
    slopes = np.subtract(*ends, dtype=complex, order="C").view(np.float64)
    volumes = np.linalg.slogdet(slopes @ slopes.swapaxes(1, 2))[1] / 2
    return source.log_density(source.from_normals(z)) + volumes + (z**2).sum(axis=1) / 2


def _fading(source: Any) -> str | None:
    spread = np.linspace(0, source.size - 1, _POSITIONS).astype(int)
    at = np.union1d(spread, np.arange(min(_POSITIONS, source.size)))
    lags = np.abs(np.subtract.outer(at, at)).ravel().astype(np.float64)
    correlations, rho = source.correlation(lags), getattr(source, "rho", None)
    if rho is not None and not np.allclose(correlations, rho**lags):
        return "that correlation is not rho^lag, as its rho declares for MarkovFading"
    powers, shapes = np.linalg.eigh(source.power / 2 * np.reshape(correlations, (at.size, -1)))
    factor = (shapes * np.sqrt(np.maximum(powers, 0))).T
    return difference(
        lambda rng, n: source.sample(rng, n).reshape(n, source.branches, -1)[..., at],
        lambda rng, n: rng.normal(size=(n, source.branches, 2 * at.size)).view(complex) @ factor,
    )


def _powers(source: Any) -> str | None:
    size = source.size
    if fault := difference(source.sample, lambda rng, n: source.tilted(rng, np.zeros((n, size)))):
        return fault
    rng = np.random.default_rng(0)
    true = source.sample(rng, -(-_POWERS // size)).ravel()
    depth = np.array(1 / true.std())
    weights = np.exp(-depth * true - source.log_transform(depth))
    tilted = source.tilted(rng, np.full(true.size, depth))
    for name, gaps in {
        "log_transform": weights - 1,
        "tilted": weights * (true - true.mean()) - (tilted - true.mean()),
    }.items():
        if not abs(gaps.mean()) <= STANDARD_ERRORS * gaps.std() / math.sqrt(gaps.size):
            return f"its {name} is another law's"
    return None
