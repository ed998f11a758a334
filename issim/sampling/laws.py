"""The noise's law from one level to another, while what a decoder is given stays as it is.

A level's place is θ = −log σ, and a received value is the noise e^−θ z. But where bits are read
against a threshold A deviations away, a decoder hardly minds a common factor. Its input is then
taken as (z + A) / cosh θ, with A = √2 sinh θ, which makes the way between two laws the shortest.
Either way, laws that are Δθ apart weigh d normals with a log weight of deviation Δθ √(2d).
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from issim.kernels import Floats
from issim.model.capabilities import GaussianNoise, SoftDecoded
from issim.model.protocols import System
from issim.sampling.inputs import Inputs, InputSpace

_SPREAD, _FEW_NORMALS = 0.35, 4  # of a rung's log weights; as if there were so many more normals


@dataclass(frozen=True)
class Laws:
    noisy: np.ndarray  # of each normal, whether it follows the level
    thresholded: bool
    places: list[float]  # of each system

    @staticmethod
    def of(spaces: Sequence[InputSpace]) -> "Laws | None":
        """None unless they differ as levels of one link do."""
        first, noises = spaces[0], [_noises(space.system) for space in spaces]
        if not noises[0] or any(_layout(space) != _layout(first) for space in spaces):
            return None
        varied = [name for name, sigma in noises[0].items() if noises[-1].get(name) != sigma]
        soft = all(is_soft(space.system) for space in spaces)
        soft = soft and "noise" in noises[0]
        names = ["noise"] if soft else varied or list(noises[0])
        thresholds = [
            getattr(space.system, "threshold", None) if soft else None for space in spaces
        ]
        places = [
            -math.log(own[names[0]]) if at is None else math.asinh(-at / own["noise"] / 2**0.5)
            for own, at in zip(noises, thresholds, strict=True)
        ]
        noisy = np.zeros(first.dimension, bool)
        for name in names:
            noisy[first.blocks[name].columns] = True
        return (
            Laws(noisy, thresholds[0] is not None, places)
            if len({*places}) == len(places)
            else None
        )

    @property
    def spacing(self) -> float:
        """Between rungs."""
        return _SPREAD / math.sqrt(2 * (self.noisy.sum() + _FEW_NORMALS))

    def carried(self, inputs: Inputs, start: float, end: float) -> Inputs:
        """The normals that give the same input at the other place."""
        if start == end:
            return inputs
        scale = math.exp(self._log_scale(start, end))
        z = inputs.z * np.where(self.noisy, scale, 1)
        if self.thresholded:
            z += self.noisy * 2**0.5 * (scale * math.sinh(start) - math.sinh(end))
        return inputs.with_z(z)

    def weighed(self, inputs: Inputs, start: float, end: float) -> tuple[Inputs, Floats]:
        """And the log of the law there over that here."""
        there = self.carried(inputs, start, end)
        fall = np.einsum("nd,nd->n", inputs.z - there.z, inputs.z + there.z) / 2
        return there, fall + self.noisy.sum() * self._log_scale(start, end)

    def _log_scale(self, start: float, end: float) -> float:
        return math.log(math.cosh(end) / math.cosh(start)) if self.thresholded else end - start


def is_soft(system: System) -> bool:
    return isinstance(system, SoftDecoded) and bool(_noises(system))


def _noises(system: System) -> dict[str, float]:
    sources = system.sources.items()
    return {name: s.sigma for name, s in sources if isinstance(s, GaussianNoise) and s.sigma > 0}


def _layout(space: InputSpace) -> object:
    columns = {name: block.columns for name, block in space.blocks.items()}
    return columns, space.symbol_columns, space.orders.tolist(), list(space.others)
