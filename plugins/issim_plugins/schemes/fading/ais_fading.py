from typing import ClassVar, Literal

import issim
from issim_plugins import papers
from issim_plugins.schemes import tuning
from issim_plugins.schemes.fading.scaled import Step, adapt, scaled
from issim_plugins.schemes.proposals import TrueLaw
from issim_plugins.schemes.shift.space import NoiseSpace
from issim_plugins.sources import gains

_SAFE = 2  # times the errors' own mean fade power


class AisFading(issim.Plugin):
    """Adapts the variances of the fading and the noise to those of the errors seen.

    Short simulations follow each other. Over all their errors so far, with weights w and gains h,
    Zhuang's (24) is

        fade_power = Σ w · |h|² / (power · Σ w).

    The paper samples at beta = fade_power, where the weights' variance is often infinite. The safe
    rule samples at twice that, which is close to the best. The noise's variance follows the errors'
    mean noise power in the same way. Zhuang adapts only the fading, and credits the adapting of the
    noise to Stadler and Roy.

    It starts from its result at an easier SNR, and the record's details hold the path. For msdd at
    30 dB the rate is 4.83e-4, and fade_power tends to 1.23e-3:

    >>> link = issim.system("msdd", ebn0=30)
    >>> result = issim.estimate(link, scheme="ais-fading", precision=0.01, seed=1)
    >>> beta = result.scheme_params["beta"]
    >>> round(result.value / 4.83e-4, 1), round(beta / 1.23e-3)
    (1.0, 2)
    """

    name: ClassVar[str] = "ais-fading"
    paper: ClassVar[str] = (
        f"{papers.ZHUANG}, section IV; for the noise, Stadler and Roy's method, as cited there"
    )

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
        system = NoiseSpace(system).system
        beta, noise, path = self.beta or 1.0, self.noise or 1.0, []
        if self.beta is None or self.noise is None:
            if start:
                beta, noise = start["beta"], start["noise"]
            path = adapt(system, pilot, beta, noise, self._next)
        if path:
            beta, noise = self._next(path[-1].fade_power, path[-1].noise_power)
        state = {"beta": beta, "noise": noise, "rule": self.rule}
        if beta == noise == 1:
            return TrueLaw(system, state)
        proposal = scaled(system, beta, noise, state)
        proposal.report = issim.Report(details={"path": [*map(Step._asdict, path)]} if path else {})
        return proposal

    def _next(self, fade_power: float, noise_power: float) -> tuple[float, float]:
        beta = tuning.rounded(min(fade_power * (_SAFE if self.rule == "safe" else 1), 1.0))
        return self.beta or beta, self.noise or tuning.rounded(max(noise_power, 1.0))
