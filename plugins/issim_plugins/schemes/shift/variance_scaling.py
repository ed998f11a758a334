import math
from typing import ClassVar, Literal

import numpy as np

import issim
from issim.kernels import Floats
from issim_plugins import papers
from issim_plugins.schemes import tuning
from issim_plugins.schemes.proposals import TrueLaw
from issim_plugins.schemes.shift.proposal import ShiftedNoise
from issim_plugins.schemes.shift.simple import SimpleShifts
from issim_plugins.schemes.shift.space import NoiseSpace

_MOST_FACTOR = 1e6
_MOST_USEFUL = 128  # noise samples; with more, it gains nothing on plain counting
_GRADIENTS = 256  # drawn to find the directions that a decision depends on
_WEAKEST = 1e-6  # of the strongest such direction: below it lies only rounding


class VarianceScaling(issim.Plugin):
    """Multiplies the noise's variance: conventional importance sampling.

    With z the noise in standard deviations, a trial weighs

        w = factor^(dimension / 2) · exp((1 / factor − 1) · |z|² / 2).

    It needs to know nothing of the system, but its gain falls fast with the number of noise samples
    behind a decision. For a boundary at some distance, Chen finds the best factor near distance² /
    dimension. Davis' variant, along=decision, scales only the directions that the decision depends
    on, and does not decay.

    BPSK at 10 dB has one noise sample, a distance² of 20, and a rate of 3.872e-6:

    >>> link = issim.system("awgn", ebn0=10)
    >>> result = issim.estimate(link, scheme="variance-scaling",
    ...                         precision=0.01, seed=1)
    >>> round(result.value / 3.872e-6, 1), round(result.scheme_params["factor"], -1)
    (1.0, 20.0)
    """

    name: ClassVar[str] = "variance-scaling"
    paper: ClassVar[str] = f"Shanmugan and Balaban's method, in {papers.CHEN}, sections 2.3 and 4.1"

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

        def scaled(factor: float) -> ShiftedNoise:
            covariance = issim.Covariance(factor**0.5)
            if basis is not None:
                covariance = issim.Covariance(1.0, basis, np.full(len(basis), factor**0.5))
            state = {"factor": factor, "along": self.along}
            return ShiftedNoise(space, SimpleShifts(space), state, covariance)

        factor = self.factor
        if factor is None and (found := pilot.search(system)):
            errors, most = found.draw, math.log(_MOST_FACTOR)
            best = tuning.least_variance(lambda x: scaled(math.exp(x)).log_weights(errors), 0, most)
            factor = tuning.rounded(math.exp(best))
        return scaled(factor) if factor and factor != 1 else TrueLaw(system, scaled(1.0).state)


def _decision_basis(space: NoiseSpace) -> Floats:
    """Orthonormal rows that span the margins' gradients, at draws that are the same every time."""
    n = _GRADIENTS
    draw = issim.sample_sources(space.system.sources, np.random.default_rng(0), n)
    mode = np.arange(n, dtype=np.int32) % space.margins(draw).shape[1]
    slopes = space.gradient(draw, mode)
    _, strengths, directions = np.linalg.svd(slopes, full_matrices=False)
    return np.asarray(directions[strengths > _WEAKEST * strengths[0]], np.float64)
