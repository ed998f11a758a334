"""Parts that fade just the gains which are deep in some error, and leave the others their law."""

from collections import Counter
from dataclasses import replace

import numpy as np

import issim
from issim import kernels
from issim_plugins.adaptive.mixture import Part

_DEEP = 0.01  # of the mean power
_MOST_GAINS = 256
_MOST_PARTS = 128


def fade_parts(space: issim.InputSpace, errors: issim.Inputs) -> list[Part]:
    """A search loses some of many like ways to err, so each is also tried at every other instant
    and branch."""
    parts = []
    for name, block in space.blocks.items():
        source = space.system.sources[name]
        if isinstance(source, issim.Fading) and 1 < source.branches * source.size <= _MOST_GAINS:
            gains = block.from_normals(errors.z[:, block.columns])
            powers = kernels.powers(gains).reshape(-1, source.branches, source.size) / source.power
            columns = np.eye(space.dimension)[:, block.columns]
            effects = block.from_normals(columns).reshape(space.dimension, -1) / source.power**0.5
            parts += [_faded(space, effects[:, deep], depth) for deep, depth in _patterns(powers)]
    return parts


def _patterns(powers: kernels.Floats) -> list[tuple[np.ndarray, float]]:
    """Which gains are deep together, and their mean power."""
    deep = powers < _DEEP
    found: dict[bytes, tuple[np.ndarray, float]] = {}
    for key, count in Counter(row.tobytes() for row in deep).most_common():
        pattern = np.frombuffer(key, bool).reshape(deep.shape[1:])
        if count < 0.02 * len(deep) or not pattern.any() or pattern.all():
            continue
        depth = float(powers[(deep == pattern).all(axis=(1, 2))][:, pattern].mean())
        for shift in np.ndindex(pattern.shape):
            moved = np.roll(pattern, shift, (0, 1)).ravel()
            if len(found) < _MOST_PARTS:
                found.setdefault(moved.tobytes(), (moved, depth))
    return list(found.values())


def _faded(space: issim.InputSpace, effects: np.ndarray, depth: float) -> Part:
    """`effects` is (dimension, gains): what each normal adds to each of the deep gains."""
    axes, sizes, _ = np.linalg.svd(np.hstack([effects.real, effects.imag]), full_matrices=False)
    # Gains that move together are one fade, and the strongest direction is scaled to the depth.
    precisions = 1 + (sizes / sizes[0]) ** 2 / ((1 + 2 / effects.shape[1] ** 0.5) * depth)
    kept = precisions > 1.5
    plain = Part.true_law(space)
    return replace(plain, axes=axes.T[kept], stretches=precisions[kept] ** -0.5, guard=True)
