"""The proposal of the error-event method, and the view that it is judged on."""

import math
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any, NamedTuple

import numpy as np

import issim
from issim import kernels
from issim.kernels import Floats, Ints
from issim_plugins.coding.costs import PairCosts
from issim_plugins.coding.halfway import halfway
from issim_plugins.coding.rivals import (
    ListedEvents,
    RivalLaw,
    SentPaths,
    gap_between,
    points_of,
    whole_periods,
)

_MOST_ITEMISED = 200
_CANDIDATES = 24


class EventView:
    """Counts an event's errors if the decoder is right at its start, and then takes that path.

    Every bit error of a stream lies in exactly one such event, so the sum over all events that
    begin at one stage is the stream's error rate. A draw has the branches `sent`, those of the
    `error` path, and the `noise`. With `known_start`, the decoder is told the state at the event's
    start, which gives the first-event sum instead.
    """

    most_errors = 2**30

    def __init__(self, link: issim.Coded, metric: str, known_start: bool) -> None:
        # Their lengths vary, and events have no law.
        self.sources: dict[str, issim.NoiseSource] = {}
        self._link, self._known_start = link, known_start
        self.bits = link.trellis.bits if metric == "ber" else 1
        inputs = np.arange(link.trellis.labels.size) % link.trellis.labels.shape[1]
        self._costs = np.array(
            np.bitwise_count(inputs) if metric == "ber" else inputs > 0, np.int32
        )

    def errors(self, draw: issim.Draw) -> Ints:
        sent, error = draw["sent"], draw["error"]
        during = error > 0
        decoded = self._link.decode(
            sent, draw["noise"], during.argmax(axis=1) if self._known_start else -1
        )
        hit = np.flatnonzero(~(during & (decoded ^ sent != error)).any(axis=1))
        errors = np.zeros((len(sent), 1), np.int32)
        errors[hit, 0] = self._costs.take(error[hit]).sum(axis=1)
        return errors


class _Paths(NamedTuple):
    sent: Ints
    error: Ints
    numbers: Ints
    log_weights: Floats


class ErrorEvents:
    """Draws a rival path, then the path sent, then noise from halfway between the two."""

    def __init__(
        self,
        link: issim.Coded,
        pilot: issim.Pilot,
        rivals: RivalLaw,
        alpha: float,
        state: issim.State,
    ) -> None:
        assert link.sigma is not None
        self._link, self._trellis, self._hard = link, link.trellis, link.hard
        self._distorted = link if isinstance(link, issim.Distorted) else None
        self._sigma, self._width, self._reach = link.sigma, link.trellis.points.shape[2], 0
        self.witnesses: Floats | None = np.empty(0)  # every event can be drawn, at its midpoint
        if self._distorted:
            self._sigma, self._width, self.witnesses = 1.0, self._distorted.width, None
            self._reach = whole_periods(link.trellis, self._distorted.reach)
            self._costs = PairCosts(self._distorted, rivals, alpha)
            pilot.evaluations += self._costs.evaluations
        table = self._costs.table if self._distorted else alpha * link.trellis.label_distances
        self._rivals, self._sent = rivals, SentPaths(link.trellis, table)
        self._listed = rivals if isinstance(rivals, ListedEvents) else None
        self.system, self.state = EventView(link, pilot.metric, self._listed is not None), state
        self._first_events = EventView(link, pilot.metric, known_start=True)
        self._run_in = whole_periods(link.trellis, max(link.trellis.depth or 0, 64))

    @property
    def bound(self) -> tuple[issim.Bound, str] | None:
        if self._listed is None:
            return None
        return "lower", (
            "only the listed events are summed, each from a known state. That is a lower bound on "
            "the first-event sum, which at low SNR exceeds the true rate. Leave "
            "scheme.max_distance unset for that rate."
        )

    def sample(self, rng: np.random.Generator, n: int) -> tuple[issim.Draw, Floats]:
        paths = self._worst_of_several(rng, n) if self._distorted else self._paths(rng, n)
        sent, error = paths.sent, paths.error
        noise = kernels.normals(rng, (*sent.shape, self._width), self._sigma)
        near = self._near(sent)
        gap = gap_between(self._trellis, sent[:, near], error[:, near])
        z, noise_log_weights = halfway(
            self._link, rng, noise[:, near] / self._sigma, sent[:, near], gap
        )
        noise[:, near] = z * self._sigma
        draw: issim.Draw = {"sent": sent, "error": error, "noise": noise, "number": paths.numbers}
        return draw, paths.log_weights + noise_log_weights

    def _paths(self, rng: np.random.Generator, n: int) -> _Paths:
        rivals = self._rivals.sample(rng, n)
        error = rivals.branches(self._trellis, self._run_in)
        sent, log_weights = self._sent.sample(rng, error)
        chance = rivals.log_probabilities + math.log(self._trellis.period)
        return _Paths(sent, error, rivals.numbers, log_weights - chance)

    def _worst_of_several(self, rng: np.random.Generator, n: int) -> _Paths:
        """A pair of paths, picked among candidates by the errors that it is likely to add.

        Weighted by the candidates' mean score over its own, the pick is unbiased.
        """
        sent, error, numbers, log_weights = self._paths(rng, n * _CANDIDATES)
        near = self._near(sent)
        wrong = np.bitwise_count(error[:, near] % self._trellis.labels.shape[1]).sum(axis=1)
        worth = np.log(wrong) - self._costs(sent[:, near], error[:, near])
        scores = (log_weights + worth).reshape(n, _CANDIDATES)
        odds = np.exp(scores - scores.max(axis=1, keepdims=True)).cumsum(axis=1)
        picks = (odds[:, :-1] <= kernels.uniforms(rng, (n, 1)) * odds[:, -1:]).sum(axis=1)
        picks += np.arange(n) * _CANDIDATES
        mean = scores.max(axis=1) + np.log(odds[:, -1] / _CANDIDATES)
        end = np.flatnonzero(error[picks].any(axis=0))[-1] + 1 + self._run_in
        return _Paths(sent[picks, :end], error[picks, :end], numbers[picks], mean - worth[picks])

    def _near(self, sent: Ints) -> slice:
        """The stages that any event of the batch takes, and those whose noise reaches them."""
        apart = self._run_in - self._reach
        return slice(apart, sent.shape[1] - apart)

    def breakdown(self, draw: issim.Draw, erring: np.ndarray) -> tuple[Ints, np.ndarray]:
        """Marks the first events: those that are decoded when the state at their start is known."""
        marks = erring.copy()
        if not self._listed:
            # A rival that beats the path sent may have lost to an earlier event only.
            near = self._near(draw["sent"])
            sent, error, noise = (draw[name][:, near] for name in ("sent", "error", "noise"))
            received = (
                self._distorted.received(sent, noise)
                if self._distorted
                else points_of(self._trellis, sent) + noise
            )
            gap = gap_between(self._trellis, sent, error)
            wins = np.einsum("nta,nta->n", np.sign(received) if self._hard else received, gap) >= 0
            again = np.flatnonzero(wins & ~erring[:, 0])
            if again.size:
                marks[again] = self._first_events.errors(issim.rows_of(draw, again)) > 0
        return np.minimum(draw["number"], _MOST_ITEMISED), marks

    def itemise(self, shares: Mapping[int, issim.Share]) -> dict[str, Any]:
        details: dict[str, Any] = {"first_event": _figures(issim.Share.total(shares.values()))}
        if listed := self._listed:
            first = slice(_MOST_ITEMISED)
            events = self._trellis.describe(
                listed.phases[first], listed.inputs[first], listed.distances[first]
            )
            details["events"] = [
                asdict(event) | (_figures(shares[i]) if i in shares else {"trials": 0})
                for i, event in enumerate(events)
            ]
        return details


def _figures(share: issim.Share) -> dict[str, Any]:
    return {
        "trials": share.trials,
        "hits": share.hits,
        "value": share.value,
        "std_error": share.std_error,
    }
