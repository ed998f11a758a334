import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

import issim
from issim.kernels import Floats


@dataclass
class HeavyNoise:
    space: issim.InputSpace  # the system's inputs, with its noise as standard normals z
    state: issim.State

    @property
    def system(self) -> issim.System:
        return self.space.system

    def sample(self, rng: np.random.Generator, n: int) -> tuple[issim.Draw, Floats]:
        inputs, d = self.space.sample(rng, n), self.space.dimension
        dof, scale = self.state["dof"], self.state["scale"]
        z = inputs.z * scale / np.sqrt(rng.chisquare(dof, (n, 1)) / dof)
        squares = (z**2).sum(axis=1)
        log_normal = -squares / 2 - d / 2 * math.log(2 * math.pi)
        log_t = math.lgamma((dof + d) / 2) - math.lgamma(dof / 2)
        log_t -= d / 2 * math.log(dof * math.pi * scale**2)
        log_t -= (dof + d) / 2 * np.log1p(squares / (dof * scale**2))
        return self.space.draw(inputs.with_z(z)), log_normal - log_t


class StudentT(issim.Plugin):
    """Draws the noise from Student's t, whose heavy tail keeps every weight bounded."""

    name: ClassVar[str] = "student-t"
    dof: float = issim.param(5.0, help="degrees of freedom", ge=1)
    scale: float | None = issim.param(None, help="in deviations of the true noise", gt=0)

    def objection(self, system: issim.System) -> str | None:
        return None if 0 < issim.InputSpace(system).dimension <= 64 else "it needs 1 to 64 normals"

    def design(
        self, system: issim.System, pilot: issim.Pilot, start: issim.State | None
    ) -> issim.Proposal:
        scale = self.scale
        if scale is None:  # as large as the noise behind typical errors
            found = pilot.search(system)
            scale = round(float(np.sqrt(np.mean(found.errors.z**2))), 3) if found else 1.0
        return HeavyNoise(issim.InputSpace(system), {"dof": self.dof, "scale": scale})


@issim.hookimpl
def issim_schemes() -> list[type[issim.Plugin]]:
    return [StudentT]
