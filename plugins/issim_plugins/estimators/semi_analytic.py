from typing import Any, ClassVar

import numpy as np

import issim
from issim.kernels import Floats


class SemiAnalytic(issim.Plugin):
    """Integrates the last Gaussian noise exactly, and simulates only the other inputs.

    The scheme still biases those. Without one, a long channel can hide its worst pattern.
    """

    name: ClassVar[str] = "semi-analytic"

    def objection(self, system: issim.System) -> str | None:
        if isinstance(system, issim.Integrable) and system.last_noise:
            return None
        return "it offers no last noise to integrate"

    def estimate(self, job: issim.Job) -> issim.Result:
        return job.measure(_Integrated(job.design(), job.metric))


class _Integrated:
    def __init__(self, proposal: issim.Proposal, metric: str) -> None:
        system = proposal.system
        if not (isinstance(system, issim.Integrable) and system.last_noise):
            raise issim.InputError(
                "semi-analytic cannot integrate this scheme's trials. Try another."
            )
        self.system, self.state = system.integrated(metric), proposal.state
        self.details: Any = proposal.details if isinstance(proposal, issim.Detailed) else {}
        self.witnesses = proposal.witnesses if isinstance(proposal, issim.Witnessed) else None
        self.concerns = proposal.concerns if isinstance(proposal, issim.Doubting) else []
        self.bound = proposal.bound if isinstance(proposal, issim.Bounded) else None
        self.fewest_trials: int = getattr(proposal, "fewest_trials", 0)
        # The whole weight would be unbiased too, but its part for that noise is pure variance.
        self._proposal = (
            proposal.without(system.last_noise)
            if isinstance(proposal, issim.Marginal)
            else proposal
        )

    def sample(self, rng: np.random.Generator, n: int) -> tuple[issim.Draw, Floats]:
        """Even unbiased trials get weights, since their contributions need the same diagnostics."""
        draw, log_weights = self._proposal.sample(rng, n)
        return draw, log_weights if isinstance(log_weights, np.ndarray) else np.full(n, log_weights)
