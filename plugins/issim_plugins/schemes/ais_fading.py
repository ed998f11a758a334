from typing import ClassVar, Literal

import issim
from issim_plugins import papers, tuning
from issim_plugins.fading import gains, recursion
from issim_plugins.fading.scaled import ScaledFades
from issim_plugins.true_law import TrueLaw


class AisFading(issim.Plugin):
    """Adapts the variances of the fading and the noise to those of the errors seen.

    It starts from its result at an easier SNR, and the record's details hold the path. The paper
    samples at the errors' own mean fade power, its (24), where the weights' variance is often
    infinite. The safe rule samples at twice that, which is close to the best.
    """

    name: ClassVar[str] = "ais-fading"
    paper: ClassVar[str] = papers.ZHUANG

    beta: float | None = issim.param(
        None, help="multiplies the fading's variance", ge=1e-30, le=100
    )
    noise: float | None = issim.param(None, help="multiplies the noise's variance", gt=0.5, le=1e6)
    rule: Literal["safe", "paper"] = issim.param("safe", help="how beta follows from (24)")

    def objection(self, system: issim.System) -> str | None:
        return gains.objection(system)

    def suitability(self, system: issim.System) -> float:
        return 0.45

    def anchor(self, system: issim.System) -> issim.System | None:
        return system.easier() if self.beta is None and isinstance(system, issim.Easier) else None

    def design(
        self, system: issim.System, pilot: issim.Pilot, start: issim.State | None
    ) -> issim.Proposal:
        system = gains.one_unit(system)
        beta, noise, path = self.beta or 1.0, self.noise or 1.0, []
        if self.beta is None or self.noise is None:
            if start:
                beta, noise = start["beta"], start["noise"]
            path = recursion.adapt(system, pilot, beta, noise, self._next)
        if path:
            beta, noise = self._next(path[-1].fade_power, path[-1].noise_power)
        state = {"beta": beta, "noise": noise, "rule": self.rule}
        if beta == noise == 1:
            return TrueLaw(system, state)
        proposal = ScaledFades(system, beta, noise)
        proposal.state, proposal.details = state, recursion.path_details(path)
        return proposal

    def _next(self, fade_power: float, noise_power: float) -> tuple[float, float]:
        beta = min(fade_power * (2 if self.rule == "safe" else 1), 1.0)
        return self.beta or tuning.rounded(beta), self.noise or tuning.rounded(
            max(noise_power, 1.0)
        )
