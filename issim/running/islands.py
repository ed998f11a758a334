"""Splitting as trials: each is one island, a population walked down to the errors."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from issim.kernels import Floats
from issim.model.capabilities import Diagnosed
from issim.model.protocols import Draw
from issim.own import calls
from issim.running.batches import Sampler, diagnosed
from issim.sampling import splitting
from issim.sampling.inputs import InputSpace
from issim.stats.failures import FAILURES
from issim.stats.islands import tally_islands
from issim.stats.tally import Tally

_VALUES_AT_ONCE = 2**11  # inputs × islands in a batch


class Stop(NamedTuple):
    """A point that islands pass. Given a proposal's weights, its mass is split at each cap."""

    space: InputSpace
    log_weights: Callable[[Draw], Floats] | None
    log_caps: Sequence[float]


class Islands(Sampler):
    """Its tally is that of the last stop, and holds the others' for `at_stop`.

    `identity` must tell the search and the proposals from any other. More islands `at_once` share
    the cost of each call, and fewer spread better over the workers.
    """

    averaged = paced = True

    def __init__(
        self, descent: splitting.Descent, identity: object, at_once: int, stops: Sequence[Stop]
    ) -> None:
        self._descent, self._stops = descent, stops
        self.batch = min(max(_VALUES_AT_ONCE // (descent.space.size or 1), 1), at_once)
        self.cost = descent.cost
        self.identity = identity, self.batch, self.cost, *(list(stop.log_caps) for stop in stops)

    def at_stop(self, tally: Tally, number: int) -> Tally:
        last = number + 1 == len(self._stops)
        return tally if last else tally.parts.get(_label(number), Tally())

    def _batch(self, rng: np.random.Generator, n: int, log_floor: float) -> Tally:
        walked = self._descent.stops(rng, n, self._watch)
        *others, last = (_tallied(*pair) for pair in zip(walked, self._stops, strict=True))
        return replace(last, parts={**last.parts, **{_label(i): x for i, x in enumerate(others)}})

    def _watch(self, number: int, log_rate: float) -> None:
        if paced := calls.current.get():
            paced.reached = _reached(number, self._descent.levels, log_rate)
            paced.check()


@lru_cache(maxsize=1)  # it is asked at every step
def _reached(number: int, levels: int, log_rate: float) -> tuple[str, float]:
    return f"level {number + 1} of {levels}, at {math.exp(min(log_rate, 0)):.0e}", number / levels


def _label(stop: int) -> int:
    return FAILURES - 1 - stop


def _tallied(walked: splitting.Islands, stop: Stop) -> Tally:
    within, system = np.zeros((len(walked.errors), len(stop.log_caps))), stop.space.system
    log_fractions = np.log(walked.error_fractions)
    if stop.log_weights and within.size:
        logs = stop.log_weights(stop.space.draw(walked.errors, keep_normals=True)) + log_fractions
        within = np.exp(np.minimum(np.array(stop.log_caps) - logs[:, None], 0))
    tally = tally_islands(walked.log_masses, walked.lineages, within, walked.size)
    parts = dict(tally.parts)
    if isinstance(system, Diagnosed):
        beyond = np.flatnonzero(within[:, 0] < 1)
        masses = (walked.log_masses - log_fractions)[beyond] + np.log1p(-within[beyond, 0])
        draw = stop.space.draw(walked.errors)
        parts[FAILURES] = diagnosed(system, draw, beyond, masses, walked.size)
    return replace(tally, evaluations=walked.evaluations, parts=parts)
