"""The proposal of the error-event method, and the view that it is judged on."""

import math
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np
import scipy

import issim
from issim import kernels
from issim.kernels import Floats, Ints
from issim_plugins.coding.halfway import halfway
from issim_plugins.coding.rivals import ListedEvents, RivalLaw, SentPaths
from issim_plugins.shifting.space import rows_of

_MOST_ITEMISED = 200
_CANDIDATES = 8


class EventView:
    """Counts an event's errors if the decoder is right at its start, and then takes that path.

    Every bit error of a stream lies in exactly one such event, so the sum over all events that
    begin at one stage is the stream's error rate. A draw has the branches `sent`, those of the
    `error` path, and the `noise`. With `known_start`, the decoder is told the state at the event's
    start, which gives the first-event sum instead.
    """

    most_errors = 2**30

    def __init__(self, link: issim.Coded, metric: str, known_start: bool) -> None:
        self.sources: dict[
            str, issim.NoiseSource
        ] = {}  # their lengths vary, and events have no law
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


class ErrorEvents:
    """Draws a rival path, then the path sent, then noise from halfway between the two."""

    def __init__(
        self, link: issim.Coded, metric: str, rivals: RivalLaw, alpha: float, state: issim.State
    ) -> None:
        assert link.sigma is not None
        self._link, self._trellis, self._hard = link, link.trellis, link.hard
        self._distorted = link if isinstance(link, issim.Distorted) else None
        self._sigma, self._width, self._reach = link.sigma, link.trellis.points.shape[2], 0
        self.witnesses: Floats | None = np.empty(0)  # every event can be drawn, at its midpoint
        if self._distorted:
            period = link.trellis.period
            self._sigma, self._width, self.witnesses = 1.0, self._distorted.width, None
            self._reach = -(-self._distorted.reach // period) * period
            self._deviation = _noise_deviation(self._distorted)
        self._rivals, self._sent = rivals, SentPaths(link.trellis, alpha)
        self._listed = rivals if isinstance(rivals, ListedEvents) else None
        self.system, self.state = EventView(link, metric, self._listed is not None), state
        self._first_events = EventView(link, metric, known_start=True)
        self._run_in = (
            -(-max(link.trellis.depth or 0, 64) // link.trellis.period) * link.trellis.period
        )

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
        trellis, rivals = self._trellis, self._rivals.sample(rng, n)
        width = rivals.inputs.shape[1]
        event = slice(self._run_in, self._run_in + trellis.period - 1 + width)
        inputs = np.zeros((n, event.stop + self._run_in), np.int32)
        np.put_along_axis(
            inputs[:, event], rivals.phases[:, None] + np.arange(width), rivals.inputs, 1
        )
        error = kernels.encode(inputs, trellis.next_states)
        sent, sent_log_weights = (self._worst_of_several if self._distorted else self._sent.sample)(
            rng, error
        )
        noise = kernels.normals(rng, (*sent.shape, self._width), self._sigma)
        near = self._near(sent)
        gap = self._gap(sent[:, near], error[:, near])
        z, noise_log_weights = halfway(
            self._link, rng, noise[:, near] / self._sigma, sent[:, near], gap
        )
        noise[:, near] = z * self._sigma
        rival_log_weights = -rivals.log_probabilities - math.log(trellis.period)
        draw: issim.Draw = {"sent": sent, "error": error, "noise": noise, "number": rivals.numbers}
        return draw, rival_log_weights + sent_log_weights + noise_log_weights

    def _worst_of_several(self, rng: np.random.Generator, error: Ints) -> tuple[Ints, Floats]:
        """A path to send, picked among candidates by how near the channel brings it to its rival.

        Interference makes some patterns far worse than their distance says.
        Weighted by the candidates' mean score over its own, the pick is unbiased.
        """
        assert self._distorted
        n, errors = len(error), np.repeat(error, _CANDIDATES, axis=0)
        sent, log_weights = self._sent.sample(rng, errors)
        near = self._near(sent)
        gap = self._gap(sent[:, near], errors[:, near])
        quiet = self._distorted.received(sent[:, near], None)
        distances = -np.einsum("nta,nta->n", quiet, gap) / np.sqrt(
            np.einsum("nta,nta->n", gap, gap)
        )
        log_chances = scipy.special.log_ndtr(-distances / self._deviation)
        scores = (log_weights + log_chances).reshape(n, _CANDIDATES)
        odds = np.exp(scores - scores.max(axis=1, keepdims=True)).cumsum(axis=1)
        picks = (odds[:, :-1] <= kernels.uniforms(rng, (n, 1)) * odds[:, -1:]).sum(axis=1)
        picks += np.arange(n) * _CANDIDATES
        return sent[picks], scores.max(axis=1) + np.log(odds[:, -1] / _CANDIDATES) - log_chances[
            picks
        ]

    def _near(self, sent: Ints) -> slice:
        """The stages that any event of the batch takes, and those whose noise reaches them."""
        apart = self._run_in - self._reach
        return slice(apart, sent.shape[1] - apart)

    def _gap(self, sent: Ints, error: Ints) -> Floats:
        return self._points(sent ^ error) - self._points(sent)

    def _points(self, branches: Ints) -> Floats:
        """Of branches whose first stage has phase 0."""
        period, labels, axes = self._trellis.points.shape
        rows = np.arange(branches.shape[1]) % period * labels + self._trellis.labels.take(branches)
        return np.asarray(self._trellis.points.reshape(-1, axes).take(rows, axis=0))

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
                else self._points(sent) + noise
            )
            gap = self._gap(sent, error)
            wins = np.einsum("nta,nta->n", np.sign(received) if self._hard else received, gap) >= 0
            again = np.flatnonzero(wins & ~erring[:, 0])
            if again.size:
                marks[again] = self._first_events.errors(rows_of(draw, again)) > 0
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


def _noise_deviation(link: issim.Distorted) -> float:
    """What the noise alone does to a received point, on a stream that is the same every time."""
    rng, trellis = np.random.default_rng(0), link.trellis
    sent = kernels.encode(kernels.integers(rng, (1, 2000), 1 << trellis.bits), trellis.next_states)
    noisy = link.received(sent, kernels.normals(rng, (*sent.shape, link.width)))
    return float(np.std(noisy - link.received(sent, None)))


def _figures(share: issim.Share) -> dict[str, Any]:
    return {
        "trials": share.trials,
        "hits": share.hits,
        "value": share.value,
        "std_error": share.std_error,
    }
