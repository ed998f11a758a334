import math
from functools import cache
from typing import ClassVar

import numpy as np
import scipy

import issim
from issim.kernels import Floats
from issim_plugins import papers
from issim_plugins.shifting import aiming
from issim_plugins.shifting.proposal import ShiftedNoise
from issim_plugins.shifting.space import NoiseSpace
from issim_plugins.true_law import TrueLaw


class LuYao(issim.Plugin):
    """The shift of least variance for each pattern of a linear system.

    It lies a little beyond the decision boundary. The patterns that err most are drawn most, so a
    long channel does not hide its worst one.
    """

    name: ClassVar[str] = "lu-yao"
    paper: ClassVar[str] = f"Lu and Yao's method, in {papers.CHEN}, sections 4.3 and 5.1"

    scale: float = issim.param(1.0, help="multiplies the shift", ge=0, le=100)
    patterns: bool = issim.param(True, help="whether to bias the symbols too")

    def objection(self, system: issim.System) -> str | None:
        space = NoiseSpace(system)
        return aiming.objection(space) or (
            None if space.linear else "it is not linear in the noise"
        )

    def suitability(self, system: issim.System) -> float:
        return 0.8

    def design(
        self, system: issim.System, pilot: issim.Pilot, start: issim.State | None
    ) -> issim.Proposal:
        if not (self.scale or self.patterns):
            return TrueLaw(system, self.params)
        space = NoiseSpace(system)
        aimer = aiming.boundary_aimer(space, pilot, self._reach, self.patterns)
        return ShiftedNoise(space, aimer, self.params)

    def _reach(self, distances: Floats) -> Floats:
        return self.scale * best_shift(distances)


def best_shift(distances: Floats) -> Floats:
    """The m that minimises the second moment exp(m²) Q(distance + m)."""
    known, excess = _excess_table()
    return np.maximum(distances, 0) + np.interp(distances, known, excess, left=0, right=0)


@cache
def _excess_table() -> tuple[Floats, Floats]:
    """At the minimum 2m is the hazard φ/Q at x = distance + m, which gives both from x."""
    at_zero = 0.6120031809624808  # the x of distance 0, where the excess has a corner
    x = np.concatenate([np.linspace(-8, at_zero, 200), np.geomspace(at_zero, 2000, 400)[1:]])
    shift = 1 / (math.sqrt(2 * math.pi) * scipy.special.erfcx(x / math.sqrt(2)))
    return x - shift, shift - np.maximum(x - shift, 0)
