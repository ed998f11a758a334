"""The system that an adopted function makes."""

import math
from collections.abc import Sequence
from copy import copy
from typing import Any

import numpy as np
from numpy.typing import NDArray

from issim.errors import PluginError
from issim.kernels import Floats
from issim.model.protocols import Draw, NoiseSource, System, sample_sources, trials_in
from issim.own.adopting.agreement import check_agreement
from issim.own.adopting.answers import is_whole
from issim.own.adopting.evaluating import Trials, Units
from issim.own.adopting.program import Program
from issim.own.adopting.surveying import surveyed
from issim.own.adopting.trials import STRAYS, coupled, fitted
from issim.own.adopting.units import units_of
from issim.own.adopting.wiring import Wiring
from issim.own.function import Own, name_of
from issim.stats.concerns import Concern

_SYMBOLS = Concern(
    "caution",
    "what is sent has more than two values, so this is the rate of wrong symbols. Ask for the "
    "metric ser, or return bits.",
)


def adopted(request: Any, margin: bool, bits: int | None) -> System:
    survey = surveyed(Program(request.function, request.params), margin)
    found = fitted(survey, bits, rng := np.random.default_rng(0))
    check_agreement(found, rng)
    units = units_of(found.trials, survey.shape, found.bits, rng)
    kind = _WithMargin if margin else Adopted
    return kind(request, found.trials, units, math.prod(survey.shape) * found.bits)


class Adopted(Own):
    _timed = 32, 256, 2048

    def __init__(self, request: Any, trials: Trials, units: Units | None, bits: int) -> None:
        self.request, self._trials, self._units = request, trials, units
        self._evaluate: Trials | Units = trials
        self._wire([site.size for site in trials.caller.sites])
        self.bits, self._by_entry = bits, False
        self.caveats: Sequence[Concern] = ()
        program = trials.caller.program
        self.name = name_of(request.function)
        self.params = {k: _stated(v) for k, v in (program.params | program.defaults).items()}

    def _wire(self, sizes: Sequence[int]) -> None:
        self._wiring = Wiring(self._trials.caller.sites, sizes)
        self._sources = self._wiring.sources

    @property
    def sources(self) -> dict[str, NoiseSource]:
        return self._sources

    def replay(self, draw: Draw) -> list[Any]:
        """What the function returns for each trial, in a call of its own. It may print or stop."""
        return self._trials.caller.each(self._wiring.values(draw), 1, lambda x: x, quiet=False)

    def view_for(self, metric: str, split: bool) -> System:
        view, caller, units = copy(self), self._trials.caller, self._units
        view._rechecks = self._rechecks
        view._by_entry = metric == "ser" and caller.answers.symbols
        if split and units and (metric == "ber" or view._by_entry):
            sites = zip(caller.sites, units.packing.outers, strict=True)
            view._wire([each.size // (units.count if outer else 1) for each, outer in sites])
            view._evaluate, view.bits = units, self.bits // units.count
        if view._by_entry:
            view.bits = 1
        elif metric == "ber":
            view.caveats = [_SYMBOLS] * caller.answers.symbols
        elif caller.step > 1:
            frame = (
                f"a frame is taken to be a call with {caller.program.count_name}={caller.step}, "
                "the least that the function accepts. Give that parameter to choose another."
            )
            view.caveats = [Concern("caution", frame)]
        return view

    def within(self, link: Any, draw: Draw, rng: np.random.Generator) -> Draw:
        """Each of a view's units at a random place in a trial of the `link`, among usual ones."""
        if not isinstance(units := self._evaluate, Units):
            return draw
        n, m = trials_in(draw), units.count
        usual = self._wiring.values(sample_sources(self._sources, rng, n * m))
        places = m * np.arange(n) + rng.integers(m, size=n)
        for x, own, outer in zip(
            usual, self._wiring.values(draw), units.packing.outers, strict=True
        ):
            x[places if outer else slice(None, None, m)] = own
        whole: Wiring = link._wiring
        return whole.draw(units.packing.packed(usual, m))

    def errors(self, draw: Draw) -> NDArray[Any]:
        counts = self._counts(draw, lambda values: values)
        if counts.dtype.kind == "b":
            return counts
        if counts.min() < 0 or counts.max() > self.bits or not is_whole(counts, 0):
            raise self._trials.caller.program.refusal(
                f"it returned a number that is no count out of {self.bits} bit(s), nor such a "
                "count over its bits. Say how many bits a trial has, with bits=."
            )
        return counts

    def _checked(self, draw: Draw) -> NDArray[Any]:
        values = self._evaluate(self._wiring.values(draw))
        whole = self._by_entry or values.shape[1] == 1 or self._trials.caller.answers.margin
        return values if whole else values.sum(axis=1, keepdims=True)

    def _agrees(self, again: NDArray[Any], first: NDArray[Any]) -> bool:
        return bool(again.any(axis=1).mean() >= 1 - STRAYS)

    def _coupled(self) -> PluginError:
        return coupled(self._trials.caller)


class _WithMargin(Adopted):
    def margins(self, draw: Draw) -> Floats:
        return self._call(draw).astype(np.float64, copy=False)

    def errors(self, draw: Draw) -> NDArray[Any]:
        return np.asarray((self.margins(draw) <= 0).sum(axis=1, keepdims=True))


def _stated(value: Any) -> Any:
    """For the record. Any other object goes by its class, since its text may hold an address."""
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, list | tuple):
        return [_stated(each) for each in value]
    if isinstance(value, int | float | str | None):
        return value
    return (
        str(value)
        if isinstance(value, complex)
        else getattr(value, "__name__", type(value).__name__)
    )
