"""Complex gains, and their standard-normal coordinates."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

import issim
from issim import kernels
from issim.kernels import Floats, Gains

MOST_FOR_MODES = 512
"""The longest run whose modes are written out as a matrix."""


def white_gains(rng: np.random.Generator, shape: tuple[int, ...], power: float) -> Gains:
    pairs = kernels.normals(rng, (*shape[:-1], 2 * shape[-1]), math.sqrt(power / 2))
    return pairs.view(np.complex128)


def as_runs(source: issim.Fading, gains: NDArray[Any]) -> Gains:
    """A draw as (trials, branches, size), even with one branch."""
    return gains.reshape(len(gains), source.branches, source.size)


def as_draw(source: issim.Fading, runs: Gains) -> Gains:
    branches = (source.branches,) if source.branches > 1 else ()
    return runs.reshape(-1, *branches, source.size)


def from_parts(parts: Floats) -> Gains:
    """(..., 2, size), the real part and then the imaginary, as (..., size)."""
    gains = np.empty((*parts.shape[:-2], parts.shape[-1]), np.complex128)
    gains.real, gains.imag = parts[..., 0, :], parts[..., 1, :]
    return gains


def from_normals(z: Floats, modes: Floats) -> Gains:
    """z is (..., 2, rank)."""
    return from_parts(kernels.transform(z, modes))


def to_normals(gains: Gains, modes: Floats) -> Floats:
    inverse = modes.T / (modes**2).sum(axis=1)
    return kernels.transform(np.stack([gains.real, gains.imag], axis=-2), inverse)


def log_density(runs: Gains, modes: Floats) -> Floats:
    """Within the span of the modes, which is where the runs lie."""
    z = to_normals(runs, modes)
    volume = np.log(2 * math.pi * (modes**2).sum(axis=1)).sum()
    return np.asarray(-np.einsum("nbpr,nbpr->n", z, z) / 2 - runs.shape[1] * volume)


def modes_of(factor: Floats) -> Floats:
    """Modes with the covariance factor.T @ factor.

    The covariance itself would lose every mode below 1e-8, and with them the error floors.
    """
    _, strengths, shapes = np.linalg.svd(factor, full_matrices=False)
    return np.asarray((strengths[:, None] * shapes)[strengths > 1e-11 * strengths[0]], np.float64)


def is_white(source: issim.Fading) -> bool:
    return not source.correlation(np.arange(1.0, min(source.size, 8))).any()


def fading_sources(system: issim.System) -> dict[str, issim.Fading]:
    return {name: s for name, s in system.sources.items() if isinstance(s, issim.Fading)}


def objection(system: issim.System) -> str | None:
    found = fading_sources(system)
    if len(found) > 1:
        return "it has several fading sources, where one with several branches is needed"
    return None if found else "it has no fading source"


def the_fading(system: issim.System) -> tuple[str, issim.Fading]:
    return next(iter(fading_sources(system).items()))


def one_unit(system: issim.System) -> issim.System:
    return system.one_unit() if isinstance(system, issim.Memoryless) else system


def widening(branches: int) -> float:
    """How many times the errors' own mean fade power to sample at.

    At that power itself the weights' variance is infinite, or nearly. Three times is a little past
    the best for one branch, where the tail is lighter. Each further branch pays for that again.
    """
    return 1 + 2 / math.sqrt(branches)
