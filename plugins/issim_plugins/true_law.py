"""The proposal that biases nothing."""

from dataclasses import dataclass

import numpy as np

import issim
from issim.kernels import Floats


@dataclass
class TrueLaw:
    system: issim.System
    state: issim.State

    def sample(self, rng: np.random.Generator, n: int) -> tuple[issim.Draw, float]:
        return issim.sample_sources(self.system.sources, rng, n), 0.0

    def log_density(self, draw: issim.Draw) -> Floats:
        return true_log_density(self.system, draw)


def true_log_density(system: issim.System, draw: issim.Draw) -> Floats:
    terms = [source.log_density(draw[name]) for name, source in system.sources.items()]
    return np.asarray(np.sum(terms, axis=0))
