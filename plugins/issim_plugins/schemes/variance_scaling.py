import math
from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np

import issim
from issim import kernels
from issim.kernels import Floats
from issim_plugins import papers, tuning
from issim_plugins.shifting.proposal import ShiftedNoise
from issim_plugins.shifting.simple import FixedAimer
from issim_plugins.shifting.space import NoiseSpace
from issim_plugins.true_law import TrueLaw, true_log_density

_MOST_FACTOR = 1e6
_MOST_USEFUL = 128  # noise samples; with more, it gains nothing on plain counting


class VarianceScaling(issim.Plugin):
    """Multiplies the noise's variance: conventional importance sampling.

    It needs to know nothing of the system, but its gain falls fast with the number of noise
    samples behind a decision. Davis' variant, along=decision, scales only the directions that the
    decision depends on, and does not decay.
    """

    name: ClassVar[str] = "variance-scaling"
    paper: ClassVar[str] = f"{papers.CHEN}, section 4.1"

    factor: float | None = issim.param(
        None, help="biased variance over true variance", gt=0.5, le=_MOST_FACTOR
    )
    along: Literal["all", "decision"] = issim.param("all", help="which directions are scaled")

    def objection(self, system: issim.System) -> str | None:
        space = NoiseSpace(system)
        untunable = issim.search_objection(system) if self.factor is None else None
        return space.objection(needs_gradient=self.along == "decision") or untunable

    def suitability(self, system: issim.System) -> float:
        return 0.2 if NoiseSpace(system).dimension <= _MOST_USEFUL else 0

    def design(
        self, system: issim.System, pilot: issim.Pilot, start: issim.State | None
    ) -> issim.Proposal:
        space = NoiseSpace(system)
        basis = _decision_basis(space) if self.along == "decision" else None
        pilot.evaluations += space.evaluations

        def scaled(factor: float) -> ShiftedNoise | ScaledSubspace:
            state = {"factor": factor, "along": self.along}
            if basis is None:
                return ShiftedNoise(space, FixedAimer(space, 0.0), state, factor)
            return ScaledSubspace(space, basis, factor, state)

        factor = self.factor
        if factor is None and (found := pilot.search(system)):
            errors = found.draw
            best = tuning.least_variance(
                lambda x: scaled(math.exp(x)).log_weights(errors), 0, math.log(_MOST_FACTOR)
            )
            factor = tuning.rounded(math.exp(best))
        if factor is None or factor == 1:
            return TrueLaw(system, scaled(1.0).state)
        return scaled(factor)


def _decision_basis(space: NoiseSpace) -> Floats:
    """Orthonormal rows that span the margins' gradients, at draws that are the same every time."""
    n = 256
    draw = issim.sample_sources(space.system.sources, np.random.default_rng(0), n)
    way = np.arange(n, dtype=np.int32) % space.margins(draw).shape[1]
    slopes = space.gradient(draw, way)
    _, strengths, directions = np.linalg.svd(slopes, full_matrices=False)
    return np.asarray(directions[strengths > 1e-6 * strengths[0]], np.float64)


@dataclass(frozen=True)
class ScaledSubspace:
    space: NoiseSpace
    basis: Floats
    factor: float
    state: issim.State

    @property
    def system(self) -> issim.System:
        return self.space.system

    def sample(self, rng: np.random.Generator, n: int) -> tuple[issim.Draw, Floats]:
        pattern = issim.sample_sources(self.space.others, rng, n)
        z = kernels.normals(rng, (n, self.space.dimension))
        along, stretch = self._coordinates(z), math.sqrt(self.factor)
        z += np.einsum("nk,kd->nd", (stretch - 1) * along, self.basis)
        return self.space.draw(pattern, z), self._log_weights(stretch * along)

    def log_weights(self, draw: issim.Draw) -> Floats:
        return self._log_weights(self._coordinates(self.space.split(draw)[1]))

    def log_density(self, draw: issim.Draw) -> Floats:
        return true_log_density(self.system, draw) - self.log_weights(draw)

    def _coordinates(self, z: Floats) -> Floats:
        return np.asarray(np.einsum("nd,kd->nk", z, self.basis))

    def _log_weights(self, along: Floats) -> Floats:
        squares: Floats = np.einsum("nk,nk->n", along, along)
        return (len(self.basis) * math.log(self.factor) - (1 - 1 / self.factor) * squares) / 2
