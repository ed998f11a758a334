"""Decision samples from a system: its margins under the true law."""

import numpy as np

from issim.capabilities import GaussianNoise
from issim.errors import InputError
from issim.files.columns import MOST_SAMPLES
from issim.kernels import Floats
from issim.protocols import Draw, System, rows_of, sample_sources
from issim.running.batches import batch_size
from issim.running.pilot import Pilot
from issim.search.judge import margins_of
from issim.tails.rails import FEWEST_SAMPLES, Rail

USUAL_TRIALS = 10**6

_CLOSEST = 1e-3  # the share of trials that stands for the tail


def margin_rail(system: System, pilot: Pilot, trials: int) -> tuple[Rail, int]:
    """The margins of every distinct way of erring, pooled, and the trials that time allowed.

    Each way has a plain tail, where the least of several would not. The rail's weight allows for
    trials that are close to several ways at once, and for the bits that an error costs.
    """
    if not FEWEST_SAMPLES <= trials <= MOST_SAMPLES // 2:
        raise InputError(
            f"trials={trials}: a model of the tail takes {FEWEST_SAMPLES:,} to "
            f"{MOST_SAMPLES // 2:,} samples."
        )
    batch = batch_size(sample_sources(system.sources, pilot.rng, 1), 1)
    pooled: list[Floats] = []
    least: list[Floats] = []
    closest: list[Draw] = []
    while (done := batch * len(least)) < trials and not (done > 10_000 and pilot.out_of_time()):
        draw = sample_sources(system.sources, pilot.rng, min(batch, trials - done))
        margins = np.sort(margins_of(system, draw), axis=1)
        pooled.append(-margins[np.diff(margins, axis=1, prepend=-np.inf) > 0])
        least.append(margins[:, 0].copy())
        if len(closest) < 1000:
            limit = max(np.quantile(margins[:, 0], _CLOSEST), 0)
            closest.append(rows_of(draw, np.flatnonzero(margins[:, 0] <= limit)[:200]))
    samples, nearest = np.concatenate(pooled), np.concatenate(least)
    level = max(np.quantile(nearest, _CLOSEST), 0)
    apart = np.count_nonzero(nearest <= level) / np.count_nonzero(samples >= -level)
    draw = {name: np.concatenate([each[name] for each in closest]) for name in closest[0]}
    weight = samples.size / nearest.size * apart * _cost(system, pilot, draw)
    return Rail(samples, -1, weight), nearest.size


def _cost(system: System, pilot: Pilot, draw: Draw) -> float:
    """The share of wrong bits in an error, from near misses made louder until they err."""
    if system.bits == 1 or pilot.metric != "ber":
        return 1.0
    noises = [name for name, source in system.sources.items() if isinstance(source, GaussianNoise)]
    shares: Floats = np.zeros(len(next(iter(draw.values()))))
    for scale in 1.05 ** np.arange(300):
        waiting = np.flatnonzero(shares == 0)
        if waiting.size <= shares.size // 10:
            break
        louder = rows_of(draw, waiting)
        louder |= {name: scale * louder[name] for name in noises}
        shares[waiting] = pilot.error_shares(system, louder).mean(axis=1)
    return float(shares[shares > 0].mean()) if shares.any() else 1 / system.bits
