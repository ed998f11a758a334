"""Zhuang's recursion (19)-(24): the mean powers of the fades and the noise behind an error."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy

import issim
from issim_plugins.fading.scaled import ScaledFades

_TRIALS = 2000
_SUBSIMULATIONS = 8
_FEWEST_HITS = 20
_DEEPEST = 1e-24


class Step(NamedTuple):
    """One subsimulation: how it was biased, and the means of all errors so far."""

    beta: float
    noise: float
    hits: int
    fade_power: float
    noise_power: float


Rule = Callable[[float, float], tuple[float, float]]
"""From the relative mean powers of fades and noise to the next beta and noise factor."""


def adapt(
    system: issim.System, pilot: issim.Pilot, beta: float, noise: float, rule: Rule
) -> list[Step]:
    """The path from a first bias. It is empty if no fade, however deep, makes errors common."""
    path: list[Step] = []
    log_weights, powers = [], []
    while len(path) < _SUBSIMULATIONS and beta > _DEEPEST:
        proposal = ScaledFades(system, beta, noise)
        draw, weights = proposal.sample(pilot.rng, _TRIALS)
        erring = pilot.error_shares(system, draw).any(axis=1)
        if not path and erring.sum() < _FEWEST_HITS:
            beta /= 3
            continue
        log_weights.append(weights[erring])
        powers.append(np.stack([proposal.fade_power(draw), proposal.space.power(draw)])[:, erring])
        means = np.average(np.hstack(powers), 1, scipy.special.softmax(np.hstack(log_weights)))
        path.append(Step(beta, noise, int(erring.sum()), *means.tolist()))
        beta, noise = rule(*means.tolist())
    return path


def path_details(path: list[Step]) -> dict[str, object]:
    return {"path": [step._asdict() for step in path]} if path else {}
