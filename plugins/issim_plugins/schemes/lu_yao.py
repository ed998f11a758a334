from typing import ClassVar

import issim
from issim.kernels import Floats
from issim_plugins import papers
from issim_plugins.shifting import aiming
from issim_plugins.shifting.best_shift import best_shift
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
        return aiming.aim_at_boundaries(
            system, pilot, self._reach, self.params, biased=self.patterns
        )

    def _reach(self, distances: Floats) -> Floats:
        return self.scale * best_shift(distances)
