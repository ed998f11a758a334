from typing import ClassVar

import issim
from issim_plugins import papers, tuning
from issim_plugins.fading import gains, recursion
from issim_plugins.fading.scaled import ScaledFades
from issim_plugins.true_law import TrueLaw


class CisRayleigh(issim.Plugin):
    """Multiplies the fading's variance by beta, so that deep fades are common.

    It helps where an error needs every branch to fade. The weights' variance is infinite once beta
    is too small: for BPSK, at 1/(Eb/N0 + 2). With a detector that has memory, it scales one fade
    and leaves the changes around it alone, which keeps the Doppler floor.
    """

    name: ClassVar[str] = "cis-rayleigh"
    paper: ClassVar[str] = papers.DEKORSY

    beta: float | None = issim.param(
        None, help="biased variance over true variance; below 1 deepens the fades", ge=1e-30, le=100
    )

    def objection(self, system: issim.System) -> str | None:
        return gains.objection(system)

    def suitability(self, system: issim.System) -> float:
        return 0.4

    def design(
        self, system: issim.System, pilot: issim.Pilot, start: issim.State | None
    ) -> issim.Proposal:
        beta = self.beta or _tuned_beta(gains.one_unit(system), pilot)
        if beta == 1:
            return TrueLaw(system, {"beta": beta})
        proposal = ScaledFades(system, beta)
        proposal.state = {"beta": beta}
        return proposal


def _tuned_beta(system: issim.System, pilot: issim.Pilot) -> float:
    widening = gains.widening(gains.the_fading(system)[1].branches)

    def rule(fade_power: float, _: float) -> tuple[float, float]:
        return min(widening * fade_power, 1.0), 1.0

    path = recursion.adapt(system, pilot, 1.0, 1.0, rule)
    return tuning.rounded(rule(path[-1].fade_power, 1)[0]) if path else 1.0
