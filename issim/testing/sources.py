"""The checks of a noise source."""

import math
from functools import partial

import numpy as np

from issim.capabilities import FromNormals
from issim.protocols import NoiseSource
from issim.testing.outcomes import (
    Checks,
    Skipped,
    require,
    require_agreement,
    same,
    seeded,
    shipped,
)

_MOST_DIMENSIONS = 6


def checks(source: NoiseSource) -> Checks:
    yield "reproducible", partial(_reproducible, source)
    yield "survives pickling", partial(_pickled, source)
    yield "density is that of the samples", partial(_density, source)
    yield "map from standard normals", partial(_map, source)


def _reproducible(source: NoiseSource) -> None:
    first, again, other = (source.sample(seeded(seed), 64) for seed in (1, 1, 2))
    require(len(first) == 64, "it must return one row for each trial")
    require(same(first, again) and not same(first, other), "it must draw from the generator given")


def _pickled(source: NoiseSource) -> None:
    require(same(*(s.sample(seeded(), 64) for s in (source, shipped(source)))), "the copy differs")


def _density(source: NoiseSource) -> str:
    return _has_density(source, source.sample(seeded(), 400_000))


def _has_density(source: NoiseSource, x: np.ndarray) -> str:
    """For any density g within the support, the mean of g / f over samples of f is 1."""
    logs = source.log_density(x)
    require(
        np.shape(logs) == (len(x),) and np.isfinite(logs).all(), "it must be finite on each row"
    )
    rows = np.ascontiguousarray(x).reshape(len(x), -1)
    if x.dtype.kind in "biu":
        first = (rows == rows[0]).all(axis=1)
        if first.sum() < 1000:
            raise Skipped("it has too many values to count. Set `easy` for a small one")
        ratios = first * np.exp(-logs)
    else:
        rows = rows.view(rows.real.dtype)
        if rows.shape[1] > _MOST_DIMENSIONS:
            raise Skipped("it has too many dimensions. Set `easy` for a small one")
        low, high = np.quantile(rows, [0.25, 0.6], axis=0)
        inside = ((rows > low) & (rows <= high)).all(axis=1)
        ratios = inside * np.exp(np.minimum(-logs - np.log(high - low).sum(), 300))
    return require_agreement(float(ratios.mean()), float(ratios.std()) / math.sqrt(len(x)), 1, 0)


def _map(source: NoiseSource) -> str:
    if not isinstance(source, FromNormals):
        raise Skipped("it has none of its own")
    z = seeded().standard_normal((400_000, source.dimension))
    x = source.from_normals(z)
    require(np.allclose(source.to_normals(x), z, atol=1e-6), "to_normals must undo from_normals")
    return _has_density(source, x)
