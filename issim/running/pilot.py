"""What a scheme may use while it tunes itself."""

import numpy as np

from issim.kernels import Floats
from issim.parameters import identify
from issim.protocols import Draw, System
from issim.running.batches import judged


class Pilot:
    """Random numbers apart from the reported trials', and a count of the work spent on tuning.

    `error_shares` counts for itself. Add any other units that you judge to `evaluations`.
    """

    def __init__(self, rng: np.random.Generator, metric: str = "ber") -> None:
        self.rng = rng
        self.metric = metric
        self.evaluations = 0

    def error_shares(self, system: System, draw: Draw) -> Floats:
        """Each unit's error under the job's metric, from 0 to 1, shape (trials, units)."""
        trials = len(next(iter(draw.values())))
        errors, bits = judged(system, identify(system)[0], draw, trials, self.metric)
        self.evaluations += errors.size
        return errors.astype(np.float64) / bits
