"""Typical errors of any system with Gaussian noise, found with nothing but its error indicator.

The noise is written as s × u, with s so large that errors are common. Then s is lowered in steps
that leave a fair share of the particles erring, and these are copied and shaken, until s is 1.
"""

import math

import numpy as np

import issim
from issim import kernels
from issim_plugins.shifting.space import NoiseSpace

_MOST_DIMENSIONS = 2**14
_FEWEST_SURVIVING = 0.1
_MOST_RUNGS = 600  # enough for a rate of 1e-300
_SHAKES = 4


def objection(space: NoiseSpace) -> str | None:
    if space.dimension > _MOST_DIMENSIONS:
        return f"it has over {_MOST_DIMENSIONS:,} noise samples in a trial, too many to tune on"
    return None


def typical_errors(space: NoiseSpace, pilot: issim.Pilot) -> issim.Draw | None:
    """Draws from about the true law given an error; None if none is within reach."""
    ladder = _Ladder(space, pilot)
    return space.draw(ladder.pattern, ladder.u) if ladder.climb() and ladder.descend() else None


class _Ladder:
    def __init__(self, space: NoiseSpace, pilot: issim.Pilot) -> None:
        self._space, self._pilot, self._rng = space, pilot, pilot.rng
        self._n = min(max(2**17 // space.dimension, 100), 1000)
        self._stride = 0.5
        self.scale = 1.0
        self.pattern = issim.sample_sources(space.others, self._rng, self._n)
        self.u = kernels.normals(self._rng, (self._n, space.dimension))

    def climb(self) -> bool:
        best = self.scale, self._errs(self.pattern, self.u)
        while best[1].mean() < _FEWEST_SURVIVING and self.scale < 1e15:
            self.scale *= 2
            erring = self._errs(self.pattern, self.scale * self.u)
            if erring.sum() > best[1].sum():
                best = self.scale, erring
        self.scale, erring = best
        if erring.any():
            self._renew(erring)
        return bool(erring.any())

    def descend(self) -> bool:
        step = 0.3
        for _ in range(_MOST_RUNGS):
            if self.scale == 1:
                break
            lower = max(1.0, self.scale * math.exp(-step))
            erring = self._errs(self.pattern, lower * self.u)
            if erring.mean() < _FEWEST_SURVIVING:
                step /= 2
                continue
            step *= min(2.0, math.log(0.25) / math.log(min(erring.mean(), 0.99)))
            self.scale = lower
            self._renew(erring)
        return self.scale == 1

    def _renew(self, erring: np.ndarray) -> None:
        """Copies the survivors, then parts the copies by moves that keep their law."""
        parents = self._rng.choice(np.flatnonzero(erring), self._n)
        self.pattern, self.u = issim.rows_of(self.pattern, parents), self.u[parents]
        for _ in range(_SHAKES):
            kick = kernels.normals(self._rng, self.u.shape, self._stride)
            moved = math.sqrt(1 - self._stride**2) * self.u + kick
            kept = self._errs(self.pattern, self.scale * moved)
            self.u[kept] = moved[kept]
            self._stride = min(1.0, self._stride * math.exp(kept.mean() - 0.35))
        if self.pattern:
            moved_pattern = self._redrawn()
            kept = self._errs(moved_pattern, self.scale * self.u)
            for name, values in self.pattern.items():
                values[kept] = moved_pattern[name][kept]

    def _redrawn(self) -> issim.Draw:
        """Of symbols only a few, since a long pattern that errs would not survive more."""
        fresh = issim.sample_sources(self._space.others, self._rng, self._n)
        for name, source in self._space.others.items():
            if isinstance(source, issim.UniformSymbols):
                stay = kernels.uniforms(self._rng, fresh[name].shape) > 3 / source.size
                fresh[name] = np.where(stay, self.pattern[name], fresh[name])
        return fresh

    def _errs(self, pattern: issim.Draw, z: kernels.Floats) -> np.ndarray:
        shares = self._pilot.error_shares(self._space.system, self._space.draw(pattern, z))
        return np.asarray(shares.any(axis=1))
