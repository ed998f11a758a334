"""Draws batches from a proposal, evaluates them, and holds both plugins to their contracts."""

import contextlib
import math
from abc import ABC, abstractmethod
from copy import copy
from dataclasses import replace
from functools import cache

import numpy as np

from issim.errors import OutOfTime, PluginError
from issim.kernels import Floats, clock
from issim.model.back_doors import Averaged
from issim.model.capabilities import Deferred, Diagnosed
from issim.model.protocols import Draw, Proposal, rows_of
from issim.model.report import Report
from issim.own import calls
from issim.running.streams import Stream
from issim.sampling.evaluator import count_errors
from issim.stats.failures import FAILURES, tally_failures
from issim.stats.tally import BadErrors, BadWeights, Tally, tally_batch, tally_parts

_BATCH_BYTES = 2**21  # a usual second-level cache
_MOST_IN_BATCH = 2**17  # more would save little overhead, and lengthen the shortest run
_PLAIN_FACTOR = 2  # of both, with no weights beside the draw: 12% faster on Zen 5
_LANES = 16  # as in csrc/simd.h
_DIAGNOSED = 32  # failures in a batch: more sharpen their shares, and each costs a long decode
_PROBE = Stream.root("probe")


class Sampler(ABC):
    """Everything a worker needs to tally a range of trials."""

    batch: int
    identity: object  # all that its trials depend on, besides the point and the stream
    weighted = True
    averaged = False  # each trial is itself an average of much work
    paced = False  # each is so long that it looks at the clock itself
    fewest = 0
    cost = 1  # about so many calls of the system's function, for each trial

    def tally(self, stream: Stream, start: int, stop: int, log_floor: float) -> Tally:
        """Trials start to stop − 1 of the stream. `start` is a whole number of batches."""
        _keep_freed_memory()
        tally = Tally()
        for first in range(start, stop, self.batch):
            rng, n = stream.generator(first // self.batch), min(self.batch, stop - first)
            tally += self._batch(rng, n, max(log_floor, tally.log_floor))
        return tally

    @abstractmethod
    def _batch(self, rng: np.random.Generator, n: int, log_floor: float) -> Tally: ...


class Draws(Sampler):
    """A trial is one draw from a proposal."""

    _log_cap = math.inf

    def __init__(
        self,
        proposal: Proposal,
        metric: str,
        scheme_name: str,
        system_name: str,
        diagnosing: bool = False,
    ) -> None:
        self._proposal, self._metric, system = proposal, metric, proposal.system
        self._diagnosed = system if diagnosing and isinstance(system, Diagnosed) else None
        self._scheme_name, self._system_name = scheme_name, system_name
        self._most_errors = getattr(proposal.system, "most_errors", None)
        self._deferred = proposal if isinstance(proposal, Deferred) else None
        report, self._cost = Report.of(proposal), 0
        self.fewest, self._itemiser = report.fewest_trials, report.itemiser
        if isinstance(proposal, Averaged):
            self.batch, self.averaged, self._cost = proposal.batch, True, proposal.cost
        elif self._probe(1) > _LANES:  # where trials differ in length, one says too little
            self._probe(_LANES)
        self.batch = report.batch or self.batch
        self.identity = scheme_name, dict(proposal.state), self.batch, self._cost

    def capped(self, log_cap: float, fewest: int) -> "Draws":
        """One in which no contribution counts for more than the cap. Islands add the rest."""
        other = copy(self)
        other._log_cap, other.fewest = log_cap, fewest
        other.identity = self.identity, log_cap
        return other

    def _probe(self, n: int) -> int:
        """Sets the batch's size, and whether its trials carry weights."""
        draw, log_weights = self._sample(_PROBE.generator(0), n)
        self.weighted = log_weights is not None
        self.batch = batch_size(draw, n, 1 if self.weighted else _PLAIN_FACTOR)
        return self.batch

    def _batch(self, rng: np.random.Generator, n: int, log_floor: float) -> Tally:
        deferred = self._deferred
        draw, log_weights = (
            (deferred.unweighted(rng, n), None) if deferred else self._sample(rng, n)
        )
        try:
            return self._tallied(draw, log_weights, n, log_floor)
        except (OutOfTime, KeyboardInterrupt):  # a slow function's batch can take minutes
            if (paced := calls.current.get()) and (done := min(paced.salvage(), n)):
                logs = None if log_weights is None else log_weights[:done]
                with contextlib.suppress(OutOfTime), clock.allowing(math.inf):
                    first = rows_of(draw, np.arange(done))
                    paced.salvaged = self._tallied(first, logs, done, log_floor)
            raise

    def _tallied(self, draw: Draw, log_weights: Floats | None, n: int, log_floor: float) -> Tally:
        system = self._proposal.system  # a deferred draw may hold more, for its weights
        inputs = {name: draw[name] for name in system.sources} if self._deferred else draw
        errors, bits = count_errors(system, inputs, n, self._metric)
        if deferred := self._deferred:
            log_weights, erring = np.zeros((n, 1)), np.flatnonzero(errors.any(axis=1))
            if erring.size:
                log_weights[erring, 0] = deferred.log_weights(rows_of(draw, erring))
        if log_weights is not None and log_weights.shape[1] not in (1, errors.shape[1]):
            raise self._misshapen(log_weights.shape)
        if log_weights is not None and self._log_cap < math.inf:
            with np.errstate(divide="ignore"):
                most = self._log_cap - np.log(errors.mean(axis=1, keepdims=True) / bits)
            log_weights = np.minimum(log_weights, most)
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
        if self._itemiser:
            labels, marks = self._itemiser.breakdown(draw, errors > 0)
            tally = replace(tally, parts=tally_parts(labels, marks, log_weights))
        if self._diagnosed:
            erring = np.flatnonzero(errors.any(axis=1))
            logs = np.zeros(erring.size) if log_weights is None else log_weights[erring, 0]
            kinds = diagnosed(self._diagnosed, inputs, erring, logs, n)
            tally = replace(tally, parts={**tally.parts, FAILURES: kinds})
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


def diagnosed(
    system: Diagnosed, draw: Draw, rows: np.ndarray, log_masses: Floats, trials: int
) -> Tally:
    """By a few of those rows, evenly spaced through their masses."""
    if not (log_masses > -np.inf).any():
        return Tally(trials)
    ends = np.exp(log_masses - (peak := log_masses.max())).cumsum()
    places = np.searchsorted(ends, (np.arange(_DIAGNOSED) + 0.5) / _DIAGNOSED * ends[-1])
    chosen, counts = np.unique(places, return_counts=True)
    stuck = np.asarray(system.diagnose(rows_of(draw, rows[chosen])))
    logs = peak + np.log(counts * ends[-1] / _DIAGNOSED)
    return tally_failures(stuck, logs, trials, system.code_bits)


def batch_size(draw: Draw, n: int, factor: int = 1) -> int:
    """The power of two of trials that fits a usual cache, given a draw of n."""
    size = sum(np.asarray(values).nbytes for values in draw.values()) / n
    fitting = max(factor * min(_BATCH_BYTES / max(size, 1), _MOST_IN_BATCH), 1)
    if fitting >= _LANES / 8:  # rather spill from the cache than leave a kernel's lanes idle
        fitting = max(fitting, _LANES)
    return 1 << int(math.log2(fitting))


@cache
def _keep_freed_memory() -> None:
    """Stops glibc from handing each batch's arrays back to the system, only to fault them in again.

    It raises its thresholds to the largest block freed so far. This one is never touched.
    """
    np.empty(30 * 2**20, np.uint8)
