"""A system's errors and margins, held to their contracts and counted."""

from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from issim.errors import PluginError
from issim.kernels import Floats
from issim.kernels.clock import checkpoint
from issim.model.capabilities import Margins
from issim.model.parameters import identify
from issim.model.protocols import Draw, System, trials_in
from issim.sampling.inputs import Inputs, InputSpace


class Evaluator:
    """A system as a function of `Inputs`."""

    def __init__(self, space: InputSpace, metric: str) -> None:
        self.space, self.metric = space, metric
        self.evaluations, self.units = 0, 1  # the second in a trial, once one is seen

    def error_fractions(self, inputs: Inputs) -> Floats:
        """Of each trial, from 0 to 1."""
        if not len(inputs):
            return np.empty(0)
        fractions = error_fractions(self.space.system, self.space.draw(inputs), self.metric)
        self.evaluations, self.units = self.evaluations + fractions.size, fractions.shape[1]
        return fractions[:, 0] if self.units == 1 else np.asarray(fractions.mean(axis=1))

    shares = error_fractions

    def margins(self, inputs: Inputs) -> Floats:
        """Each trial's least."""
        self.evaluations += len(inputs)
        margins = margins_of(self.space.system, self.space.draw(inputs))
        return margins.flatten() if margins.shape[1] == 1 else np.asarray(margins.min(axis=1))


def count_errors(system: System, draw: Draw, n: int, metric: str) -> tuple[NDArray[Any], int]:
    """Errors (trials, units) as the metric counts them, and the most that one unit can have."""
    checkpoint()
    failed = getattr(system, "failed_frames", None) if metric != "ber" else None  # GivesUp
    errors = np.asarray((failed or system.errors)(draw))
    if errors.shape == (n,):
        errors = errors[:, None]
    if errors.ndim != 2 or len(errors) != n or not errors.size or errors.dtype.kind not in "biuf":
        raise PluginError(
            f"the system {identify(system)[0]} returned {errors.dtype} errors of shape "
            f"{errors.shape} for {n} trials. They must be counts of shape (trials, units)."
        )
    if metric == "ber" or system.bits == 1:
        return errors, system.bits
    return np.minimum(errors, 1), 1


def error_fractions(system: System, draw: Draw, metric: str = "ber") -> Floats:
    """Of each unit, from 0 to 1, shape (trials, units)."""
    errors, bits = count_errors(system, draw, trials_in(draw), metric)
    return errors.astype(np.float64) / bits


def margins_of(system: System, draw: Draw) -> Floats:
    margins = np.asarray(cast(Margins, system).margins(draw), np.float64)
    if margins.ndim != 2 or not np.isfinite(margins).all():
        raise PluginError(
            f"the system {identify(system)[0]} returned a margin that is NaN, infinite or not "
            "two-dimensional."
        )
    return margins
