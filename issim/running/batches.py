"""Draws batches from a proposal, judges them, and holds both plugins to their contracts."""

import math
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from issim.capabilities import Averaged, Deferred, Itemised
from issim.errors import PluginError
from issim.kernels import Floats
from issim.protocols import Draw, Proposal, System, rows_of
from issim.running.streams import Stream
from issim.tally import BadErrors, BadWeights, Tally, tally_batch, tally_parts

_BATCH_BYTES = 2**21
_MOST_IN_BATCH = 2**17
_LANES = 16
_PROBE = Stream.root("probe")


class Sampler:
    """Everything a worker needs to tally a range of trials."""

    def __init__(self, proposal: Proposal, metric: str, scheme_name: str, system_name: str) -> None:
        self._proposal, self._metric = proposal, metric
        self._scheme_name, self._system_name = scheme_name, system_name
        self._most_errors = getattr(proposal.system, "most_errors", None)
        self.fewest: int = getattr(proposal, "fewest_trials", 0)
        self._deferred = proposal if isinstance(proposal, Deferred) else None
        self._breakdown = proposal.breakdown if isinstance(proposal, Itemised) else None
        self.averaged = isinstance(proposal, Averaged)
        if isinstance(proposal, Averaged):
            self.batch, self.weighted, self._cost = proposal.batch, True, proposal.cost
            return
        self.batch, self.weighted = self._probe(1)
        if self.batch > 16:  # where trials differ in length, one says too little
            self.batch, self.weighted = self._probe(16)

    @property
    def identity(self) -> object:
        """All that its trials depend on, besides the point and the stream."""
        return (
            self._scheme_name,
            dict(self._proposal.state),
            self.batch,
            self.averaged and self._cost,
        )

    def _probe(self, n: int) -> tuple[int, bool]:
        """The batch's size, and whether its trials carry weights."""
        draw, log_weights = self._sample(_PROBE.generator(0), n)
        return batch_size(draw, n), log_weights is not None

    def tally(self, stream: Stream, start: int, stop: int, log_floor: float) -> Tally:
        """Trials start to stop − 1 of the stream. `start` is a whole number of batches."""
        _keep_freed_memory()
        tally = Tally()
        for first in range(start, stop, self.batch):
            rng = stream.generator(first // self.batch)
            tally += self._batch(
                rng, min(self.batch, stop - first), max(log_floor, tally.log_floor)
            )
        return tally

    def _batch(self, rng: np.random.Generator, n: int, log_floor: float) -> Tally:
        deferred = self._deferred
        draw, log_weights = (
            (deferred.unweighted(rng, n), None) if deferred else self._sample(rng, n)
        )
        errors, bits = judged(self._proposal.system, self._system_name, draw, n, self._metric)
        if deferred:
            log_weights, erring = np.zeros((n, 1)), np.flatnonzero(errors.any(axis=1))
            if erring.size:
                log_weights[erring, 0] = deferred.log_weights(rows_of(draw, erring))
        if log_weights is not None and log_weights.shape[1] not in (1, errors.shape[1]):
            raise self._misshapen(log_weights.shape)
        try:
            tally = tally_batch(errors, bits, log_weights, log_floor, self._most_errors)
        except BadErrors:
            raise PluginError(
                f"the system {self._system_name} returned an error count that is NaN, negative "
                f"or above its {self._proposal.system.bits} bits per unit."
            ) from None
        except BadWeights:
            raise PluginError(
                f"the scheme {self._scheme_name} returned a NaN or infinite weight. "
                "Compute log weights directly, never as the log of a ratio."
            ) from None
        if self.averaged:
            return replace(tally, evaluations=n * self._cost, averaged=True)
        if self._breakdown:
            return replace(
                tally, parts=tally_parts(*self._breakdown(draw, errors > 0), log_weights)
            )
        return tally

    def _sample(self, rng: np.random.Generator, n: int) -> tuple[Draw, Floats | None]:
        draw, given = self._proposal.sample(rng, n)
        if not isinstance(given, np.ndarray) and given == 0:
            return draw, None
        log_weights = np.asarray(given, dtype=np.float64)
        if log_weights.ndim == 0:
            return draw, np.full((n, 1), log_weights)
        if log_weights.ndim > 2 or len(log_weights) != n:
            raise self._misshapen(log_weights.shape)
        return draw, log_weights.reshape(n, -1)

    def _misshapen(self, shape: tuple[int, ...]) -> PluginError:
        return PluginError(
            f"the scheme {self._scheme_name} returned log weights of shape {shape}. "
            "They must be (trials,) or (trials, units)."
        )


def batch_size(draw: Draw, n: int) -> int:
    """The power of two of trials that fits a usual cache, given a draw of n."""
    size = sum(np.asarray(values).nbytes for values in draw.values()) / n
    fitting = min(max(_BATCH_BYTES / max(size, 1), 1), _MOST_IN_BATCH)
    if fitting >= _LANES / 8:  # rather spill from the cache than leave a kernel's lanes idle
        fitting = max(fitting, _LANES)
    return 1 << int(math.log2(fitting))


def judged(system: System, name: str, draw: Draw, n: int, metric: str) -> tuple[NDArray[Any], int]:
    """Errors (trials, units) as the metric counts them, and the most that one unit can have."""
    errors = np.asarray(system.errors(draw))
    if errors.shape == (n,):
        errors = errors[:, None]
    if errors.ndim != 2 or len(errors) != n or not errors.size or errors.dtype.kind not in "biuf":
        raise PluginError(
            f"the system {name} returned {errors.dtype} errors of shape {errors.shape} for {n} "
            "trials. They must be counts of shape (trials, units)."
        )
    if metric == "ber" or system.bits == 1:
        return errors, system.bits
    return np.minimum(errors, 1), 1


@cache
def _keep_freed_memory() -> None:
    """Stops glibc from handing each batch's arrays back to the system, only to fault them in again.

    It raises its thresholds to the largest block freed so far. This one is never touched.
    """
    np.empty(30 * 2**20, np.uint8)
