from functools import partial
from typing import ClassVar, Literal

import numpy as np

import issim
from issim_plugins import papers, tuning
from issim_plugins.shifting.proposal import Aimer, ShiftedNoise
from issim_plugins.shifting.simple import FixedAimer, TangentAimer
from issim_plugins.shifting.space import NoiseSpace
from issim_plugins.true_law import TrueLaw


class MeanShift(issim.Plugin):
    """Shifts the noise by a fixed amount: the baseline that shows overbiasing.

    A fixed sign helps only the errors on that side. With random symbols it finds about half of
    them, and the audit says so. Unless you give a shift, it goes against the symbol where it can.
    """

    name: ClassVar[str] = "mean-shift"
    paper: ClassVar[str] = f"{papers.DEKORSY}, sections 3 and 4.2"

    shift: float | None = issim.param(None, help="how far", unit="σ", ge=-1000, le=1000)
    direction: Literal["fixed", "against"] | None = issim.param(
        None,
        help="fixed adds the shift to every noise sample; against moves the noise that far "
        "towards a decision boundary of the symbol sent",
    )

    def objection(self, system: issim.System) -> str | None:
        space = NoiseSpace(system)
        untunable = issim.search_objection(system) if self.shift is None else None
        return space.objection(needs_gradient=self.direction == "against") or untunable

    def design(
        self, system: issim.System, pilot: issim.Pilot, start: issim.State | None
    ) -> issim.Proposal:
        space = NoiseSpace(system)
        free = self.shift is None and isinstance(system, issim.Gradient)
        direction = self.direction or ("against" if free else "fixed")

        def shifted(shift: float) -> ShiftedNoise:
            aimer: Aimer = FixedAimer(space, shift)
            if direction == "against":
                aimer = TangentAimer(space, partial(np.full_like, fill_value=shift))
            return ShiftedNoise(space, aimer, {"shift": shift, "direction": direction})

        shift = self.shift
        if shift is None and (found := pilot.search(system)):
            errors = found.draw
            low = 0 if direction == "against" else -40
            best = tuning.least_variance(lambda x: shifted(x).log_weights(errors), low, 40)
            shift = tuning.rounded(best)
        return shifted(shift) if shift else TrueLaw(system, shifted(0.0).state)
