from dataclasses import replace
from typing import ClassVar

import numpy as np

import issim
from issim.kernels import Floats
from issim_plugins import papers
from issim_plugins.shifting import aiming
from issim_plugins.shifting.proposal import ShiftedNoise
from issim_plugins.shifting.repeats import MOST_DRAWS, best_draws
from issim_plugins.shifting.space import NoiseSpace

_COST_OF_STEP = 3  # a margin and a gradient, over one judged draw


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
    draws: int | None = issim.param(
        None, help="of the noise, for each pattern", ge=1, le=MOST_DRAWS
    )

    def objection(self, system: issim.System) -> str | None:
        return aiming.objection(NoiseSpace(system))

    def suitability(self, system: issim.System) -> float:
        return 0.7

    def design(
        self, system: issim.System, pilot: issim.Pilot, start: issim.State | None
    ) -> issim.Proposal:
        proposal = aiming.aim_at_boundaries(
            system, pilot, _to_boundary, {}, biased=self.patterns, variance=self.factor
        )
        draws = self.draws or _tuned_draws(proposal, pilot)
        return replace(proposal, state={**self.params, "draws": draws}, draws=draws)


def _tuned_draws(proposal: ShiftedNoise, pilot: issim.Pilot) -> int:
    """Costs are counted in evaluations and not in seconds, so that the choice can be repeated."""
    if proposal.space.linear:
        return 1
    patterns, repeated = 128, replace(proposal, draws=16)
    before = proposal.space.evaluations
    draw, log_weights = repeated.sample(pilot.rng, patterns)
    searched = proposal.space.evaluations - before
    pilot.evaluations += searched
    if not searched:
        return 1
    shares = pilot.error_shares(repeated.system, draw)
    peak = log_weights[shares > 0].max(initial=-1e300)
    contributions = shares * np.exp(np.minimum(log_weights - peak, 0))
    return best_draws(contributions, _COST_OF_STEP * searched / patterns)


def _to_boundary(distances: Floats) -> Floats:
    return np.maximum(distances, 0)
