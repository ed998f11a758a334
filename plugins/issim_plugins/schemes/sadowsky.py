from typing import ClassVar

import numpy as np

import issim
from issim.kernels import Floats
from issim_plugins import papers
from issim_plugins.shifting import aiming
from issim_plugins.shifting.space import NoiseSpace


class Sadowsky(issim.Plugin):
    """Shifts the noise to the dominating point: the likeliest noise that causes an error.

    Where there are several, as in QAM, or a whole ring, as in differential detection, it draws
    from a mixture over them. The patterns that err most are drawn most. A factor above 1 costs
    some gain, and guards against a boundary that bends back further than the search found.
    """

    name: ClassVar[str] = "sadowsky"
    paper: ClassVar[str] = f"Sadowsky and Bucklew's method, in {papers.CHEN}, sections 4.1 and 4.3"

    factor: float = issim.param(1.0, help="multiplies the noise's variance too", gt=0.5, le=100)
    patterns: bool = issim.param(True, help="whether to bias the symbols too")

    def objection(self, system: issim.System) -> str | None:
        return aiming.objection(NoiseSpace(system))

    def suitability(self, system: issim.System) -> float:
        return 0.7

    def design(
        self, system: issim.System, pilot: issim.Pilot, start: issim.State | None
    ) -> issim.Proposal:
        return aiming.aim_at_boundaries(
            system, pilot, _to_boundary, self.params, biased=self.patterns, variance=self.factor
        )


def _to_boundary(distances: Floats) -> Floats:
    return np.maximum(distances, 0)
