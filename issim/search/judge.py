"""A system's decisions on `Inputs`, counted."""

import numpy as np

from issim.capabilities import Margins
from issim.errors import PluginError
from issim.kernels import Floats
from issim.parameters import identify
from issim.protocols import Draw, System
from issim.running.batches import judged
from issim.search.inputs import Inputs, InputSpace


class Judge:
    def __init__(self, space: InputSpace, metric: str) -> None:
        self.space, self._metric = space, metric
        self.evaluations = 0

    def shares(self, inputs: Inputs) -> Floats:
        """Each trial's share of errors, from 0 to 1."""
        if not len(inputs):
            return np.empty(0)
        system = self.space.system
        draw = self.space.draw(inputs)
        errors, bits = judged(system, identify(system)[0], draw, len(inputs), self._metric)
        self.evaluations += errors.size
        return np.asarray(errors.mean(axis=1) / bits)

    def margins(self, inputs: Inputs) -> Floats:
        """Each trial's least."""
        self.evaluations += len(inputs)
        return np.asarray(margins_of(self.space.system, self.space.draw(inputs)).min(axis=1))


def margins_of(system: System, draw: Draw) -> Floats:
    assert isinstance(system, Margins)
    margins = np.asarray(system.margins(draw), np.float64)
    if margins.ndim != 2 or not np.isfinite(margins).all():
        raise PluginError(
            f"the system {identify(system)[0]} returned a margin that is NaN, infinite or not "
            "two-dimensional."
        )
    return margins
