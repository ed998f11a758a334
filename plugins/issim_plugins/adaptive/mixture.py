"""A mixture over a system's inputs. Each part is a Gaussian, with its own odds for every symbol."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

import issim
from issim import kernels
from issim.kernels import Floats
from issim_plugins.log_sums import log_sum_exp


@dataclass(frozen=True)
class Part:
    """z = mean + scales × (standard normals, stretched along a few orthonormal axes)."""

    share: float
    mean: Floats  # (dimension,)
    scales: Floats  # (dimension,)
    axes: Floats  # (few, dimension)
    stretches: Floats  # (few,)
    odds: Floats  # (largest order, positions), each column summing to 1
    guard: bool = False  # its shape is never refitted

    @staticmethod
    def true_law(space: issim.InputSpace) -> "Part":
        possible = np.arange(space.orders.max(initial=1))[:, None] < space.orders
        d = space.dimension
        return Part(
            1, np.zeros(d), np.ones(d), np.empty((0, d)), np.empty(0), possible / space.orders
        )

    def as_json(self, plain: "Part") -> dict[str, Any]:
        """What differs from the true law, to the digits that matter."""
        arrays = {field.name: getattr(self, field.name) for field in fields(self)[1:-1]}
        changed = {k: v for k, v in arrays.items() if not np.array_equal(v, getattr(plain, k))}
        return {key: _short(value) for key, value in {"share": self.share, **changed}.items()}

    def from_json(self, given: Mapping[str, Any]) -> "Part":
        """This part, with those changes."""
        changes: dict[str, Any] = {key: np.array(value, np.float64) for key, value in given.items()}
        part = replace(self, **changes)
        axes = np.linalg.qr(part.axes.T)[0].T if len(part.axes) else part.axes
        return replace(
            part, share=float(part.share), axes=axes, odds=part.odds / part.odds.sum(axis=0)
        )


def _short(values: Floats | float) -> Any:
    return np.char.mod("%.4g", values).astype(np.float64).tolist()


class Mixture:
    def __init__(self, space: issim.InputSpace, parts: Sequence[Part]) -> None:
        total = sum(part.share for part in parts)
        self.space, self.parts = space, [replace(p, share=p.share / total) for p in parts]
        self.shares = np.array([part.share for part in self.parts])
        self._means, self._scales, odds = (
            np.array([getattr(part, name) for part in parts]) for name in ("mean", "scales", "odds")
        )
        self._cumulative_odds = odds.cumsum(axis=1) / odds.cumsum(axis=1)[:, -1:]
        self._log_odds = np.log(np.maximum(odds, 1e-300) * space.orders).reshape(len(parts), -1).T
        precisions = self._scales**-2.0
        self._linear, self._quadratic = (self._means * precisions).T, (1 - precisions).T / 2
        self._offsets = np.log(self.shares) - (self._means**2 * precisions).sum(axis=1) / 2
        self._offsets -= [np.log(p.scales).sum() + np.log(p.stretches).sum() for p in parts]
        self._stretched = [number for number, part in enumerate(parts) if len(part.axes)]

    def sample(self, rng: np.random.Generator, n: int) -> issim.Inputs:
        chosen = kernels.choose(kernels.uniforms(rng, n), self.shares.cumsum())
        z = kernels.normals(rng, (n, self.space.dimension))
        for number in self._stretched:
            part, rows = self.parts[number], np.flatnonzero(chosen == number)
            along = kernels.transform(z[rows], part.axes.T) * (part.stretches - 1)
            z[rows] += kernels.transform(along, part.axes)
        if self._quadratic.any():
            z *= self._scales[chosen]
        kernels.add_means(z, self._means[None], chosen)
        uniforms = kernels.uniforms(rng, (n, self.space.orders.size))
        symbols = kernels.choose_each(uniforms, self._cumulative_odds, chosen)
        return issim.Inputs(z, symbols, issim.sample_sources(self.space.others, rng, n))

    def scores(self, inputs: issim.Inputs) -> Floats:
        """log(share × f* / f) of each trial under each part."""
        z = inputs.z
        scores = kernels.transform(z, self._linear) + self._offsets
        if self._quadratic.any():
            scores += kernels.transform(z * z, self._quadratic)
        for number in self._stretched:
            part = self.parts[number]
            axes = part.axes / part.scales
            along = kernels.transform(z, axes.T) - kernels.dot_rows(axes, part.mean)
            scores[:, number] += kernels.dot_rows(along * along, (1 - part.stretches**-2.0) / 2)
        if inputs.symbols.size:
            scores += kernels.transform(one_hot(self.space, inputs), self._log_odds)
        return np.asarray(scores)

    def log_weights(self, inputs: issim.Inputs) -> Floats:
        return -log_sum_exp(self.scores(inputs))


def one_hot(space: issim.InputSpace, inputs: issim.Inputs) -> Floats:
    """(trials, largest order × positions)."""
    marks = inputs.symbols[:, None] == np.arange(space.orders.max(initial=1))[:, None]
    return np.asarray(marks.reshape(len(inputs), marks.shape[1] * marks.shape[2]), np.float64)
