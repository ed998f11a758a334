from dataclasses import replace
from typing import ClassVar

import issim
from issim.kernels import Floats
from issim_plugins import papers
from issim_plugins.schemes.proposals import TrueLaw
from issim_plugins.schemes.shift.boundaries import best_shift
from issim_plugins.schemes.shift.dominating import objection, shifted_to_boundaries
from issim_plugins.schemes.shift.space import NoiseSpace


class LuYao(issim.Plugin):
    """The shift of least variance for each pattern of a linear system.

    Towards a boundary at some distance, in standard deviations, the noise moves by scale · m, where
    m minimises the second moment

        exp(m²) · Q(distance + m).

    That lies a little beyond the decision boundary. The patterns that err most are drawn most,
    about in proportion to Q(distance), so a long channel does not hide its worst one. Biasing the
    patterns is Chen's addition, his (5.8).

    BPSK at 0 dB has a distance of √2 and a rate of 0.0786. There m is 1.69, for a gain of 7.0,
    where a shift to the boundary gains 6.5:

    >>> link = issim.system("awgn", ebn0=0)
    >>> result = issim.estimate(link, scheme="lu-yao", trials=10**6, seed=1)
    >>> round(result.value / 0.0786, 1), round(result.gain / 7.0, 1)
    (1.0, 1.0)
    """

    name: ClassVar[str] = "lu-yao"
    paper: ClassVar[str] = f"Lu and Yao's method, in {papers.CHEN}, sections 4.2, 4.3 and 5.1"

    scale: float = issim.param(1.0, help="multiplies the shift", ge=0, le=100)
    patterns: bool = issim.param(True, help="whether to bias the symbols too")

    def objection(self, system: issim.System) -> str | None:
        space = NoiseSpace(system)
        if reason := objection(space):
            return reason
        return None if space.linear else "it is not linear in the noise"

    def suitability(self, system: issim.System) -> float:
        return 0.8

    def design(
        self, system: issim.System, pilot: issim.Pilot, start: issim.State | None
    ) -> issim.Proposal:
        if not (self.scale or self.patterns):
            return TrueLaw(system, self.params)
        proposal = shifted_to_boundaries(NoiseSpace(system), pilot, self._length, self.patterns)
        return replace(proposal, state=self.params)

    def _length(self, distances: Floats) -> Floats:
        return self.scale * best_shift(distances)
