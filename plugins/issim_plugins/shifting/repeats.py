"""Several noise draws for each pattern, where finding its shift costs more than judging a draw."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

import issim
from issim.kernels import Floats

MOST_DRAWS = 1024


@dataclass(frozen=True)
class Repeated:
    """The view whose trial is one pattern with several draws: each source is (trials, draws, …)."""

    system: issim.System

    @property
    def sources(self) -> dict[str, issim.NoiseSource]:
        return dict(self.system.sources)

    @property
    def bits(self) -> int:
        return self.system.bits

    def errors(self, draw: issim.Draw) -> NDArray[np.generic]:
        trials, draws = next(iter(draw.values())).shape[:2]
        errors = self.system.errors(flattened(draw))
        return np.reshape(errors, (trials, draws))

    @property
    def last_noise(self) -> str | None:
        return self.system.last_noise if isinstance(self.system, issim.Integrable) else None

    def integrated(self, metric: str) -> "Repeated":
        assert isinstance(self.system, issim.Integrable)
        return Repeated(self.system.integrated(metric))


def flattened(draw: issim.Draw) -> issim.Draw:
    return {name: values.reshape(-1, *values.shape[2:]) for name, values in draw.items()}


def best_draws(contributions: Floats, cost_ratio: float) -> int:
    """Chen's (4.22), from a pilot of (patterns, draws), and a pattern's cost over a draw's."""
    within = float(contributions.var(axis=1, ddof=1).mean())
    if not within:
        return 1
    spread = float(contributions.mean(axis=1).var(ddof=1))
    # A pilot cannot resolve less than its own error, and a run is judged by its number of patterns.
    between = max(spread - within / contributions.shape[1], within / contributions.shape[1])
    return max(1, min(round(math.sqrt(cost_ratio * within / between)), MOST_DRAWS))
