"""Capabilities are found by their members' names, so a source can claim one by accident."""

import math

import numpy as np

from issim.capabilities import GaussianNoise, UniformSymbols
from issim.errors import InputError
from issim.protocols import System


def check_sources(system: System) -> None:
    """A Laplace source with a `sigma` would otherwise be simulated as Gaussian, in silence."""
    for name, source in system.sources.items():
        if isinstance(source, GaussianNoise):
            law, member = "Gaussian", "sigma"
            rows = np.outer([0.0, 0.7, -2.0], np.full(source.size, source.sigma))
            logs = -(np.array([0, 0.7, 2]) ** 2) / 2 - math.log(
                source.sigma * math.sqrt(2 * math.pi)
            )
        elif isinstance(source, UniformSymbols):
            law, member = "uniform", "order"
            rows = np.outer([0, 1, source.order - 1], np.ones(source.size, np.int32))
            logs = np.full(3, -math.log(source.order))
        else:
            continue
        if not np.allclose(source.log_density(rows), source.size * logs):
            raise InputError(
                f"The source {name} has size and {member}, which declare it {law}, but its "
                f"log_density is another law's. Give {member} another name."
            )
