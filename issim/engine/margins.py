"""Decision samples from a system: its margins under the true law."""

import numpy as np

from issim.errors import InputError
from issim.files.columns import MOST_SAMPLES
from issim.kernels import Floats
from issim.model.capabilities import GaussianNoise
from issim.model.protocols import Draw, System, joined, rows_of, sample_sources, trials_in
from issim.running.batches import batch_size
from issim.sampling.evaluator import margins_of
from issim.sampling.pilot import Pilot
from issim.tails.rails import FEWEST_SAMPLES, Rail

USUAL_TRIALS = 10**6

_CLOSEST = 1e-3  # the fraction of trials that stands for the tail
_FEWEST_IN_HASTE = 10_000  # trials, even once time is up
_MOST_BATCHES, _MOST_FROM_BATCH, _MOST_BYTES = 1000, 200, 2**26  # of the near misses that are kept
_LOUDER = 1.05 ** np.arange(300)  # in small steps, so that a near miss errs on its nearest boundary


def margin_rail(system: System, pilot: Pilot, trials: int) -> tuple[Rail, int]:
    """The margins of every distinct failure mode, pooled, and the trials that time allowed.

    Each has a plain tail, where the least of several would not. The rail's weight allows for
    trials that are close to several at once, and for the bits that an error costs.
    """
    one = sample_sources(system.sources, pilot.rng, 1)
    if (
        not FEWEST_SAMPLES
        <= trials
        <= (most := MOST_SAMPLES // max(margins_of(system, one).size, 2))
    ):
        raise InputError(
            f"trials={trials}: with this system's margins, a model of the tail takes "
            f"{FEWEST_SAMPLES:,} to {most:,} samples."
        )
    batch, room = batch_size(one, 1), _MOST_BYTES
    pooled: list[Floats] = []
    least: list[Floats] = []
    closest: list[Draw] = []
    while (done := batch * len(least)) < trials and not (
        done > _FEWEST_IN_HASTE and pilot.out_of_time()
    ):
        draw = sample_sources(system.sources, pilot.rng, min(batch, trials - done))
        margins = np.sort(margins_of(system, draw), axis=1)
        pooled.append(-margins[np.diff(margins, axis=1, prepend=-np.inf) > 0])
        least.append(margins[:, 0].copy())
        if len(closest) < _MOST_BATCHES and room > 0:
            limit = max(np.quantile(margins[:, 0], _CLOSEST), 0)
            closest.append(rows_of(draw, np.flatnonzero(margins[:, 0] <= limit)[:_MOST_FROM_BATCH]))
            room -= sum(values.nbytes for values in closest[-1].values())
    level, near, done = _closest(least)
    samples = np.concatenate(pooled)
    apart = near / np.count_nonzero(samples >= -level)
    weight = samples.size / done * apart * _cost(system, pilot, joined(closest))
    return Rail(samples, -1, weight), done


def _closest(least: list[Floats]) -> tuple[float, int, int]:
    """The margin that bounds the tail, and the trials within it and in all. It frees the list."""
    nearest = np.concatenate(least)
    least.clear()
    level = max(float(np.quantile(nearest, _CLOSEST, overwrite_input=True)), 0)
    return level, int(np.count_nonzero(nearest <= level)), nearest.size


def _cost(system: System, pilot: Pilot, draw: Draw) -> float:
    """The fraction of wrong bits in an error, from near misses made louder until they err."""
    if system.bits == 1 or pilot.metric != "ber":
        return 1.0
    noises = [name for name, source in system.sources.items() if isinstance(source, GaussianNoise)]
    fractions: Floats = np.zeros(trials_in(draw))
    for scale in _LOUDER:
        waiting = np.flatnonzero(fractions == 0)
        if waiting.size <= fractions.size // 10:
            break
        louder = rows_of(draw, waiting)
        louder |= {name: scale * louder[name] for name in noises}
        fractions[waiting] = pilot.error_fractions(system, louder).mean(axis=1)
    return float(fractions[fractions > 0].mean()) if fractions.any() else 1 / system.bits
