"""The error-event proposal in Gaussian noise, and the view that it is evaluated on."""

import math
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any, NamedTuple

import numpy as np

import issim
from issim import kernels
from issim_plugins.blocks.codes.trellises import gap_between, points_of, whole_periods
from issim_plugins.schemes.error_event.costs import PairCosts
from issim_plugins.schemes.error_event.halfway import halfway
from issim_plugins.schemes.error_event.rivals import ListedEvents, RandomWalk, SentPaths, pick_among
from issim_plugins.schemes.proposals import Reporting

_MOST_ITEMISED = 200  # listed events that the record gives one by one
_CANDIDATES = 24  # pairs of paths for each trial: they cost far less than a distorted channel does
LEAST_RUN_IN = 64  # unbiased stages on each side of an event, for the decoder to settle

_ONLY_LISTED = (
    "only the listed events are summed, each from a known state. That is a lower bound on the "
    "first-event sum, which at low SNR exceeds the true rate. Leave scheme.max_distance unset for "
    "that rate."
)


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
        self._link, self._metric, self._known_start = link, metric, known_start
        self.bits = link.trellis.bits if metric == "ber" else 1

    def errors(self, draw: issim.Draw) -> kernels.Ints:
        sent, error = draw["sent"], draw["error"]
        known = (error > 0).argmax(axis=1) if self._known_start else -1
        decoded = self._link.decode(sent, draw["noise"], known)
        return event_errors(self._link.trellis, decoded ^ sent, error, self._metric)


def event_errors(
    trellis: issim.Trellis, wrong: kernels.Ints, error: kernels.Ints, metric: str
) -> kernels.Ints:
    """(trials, 1): each event's wrong bits or stages, if the decoder's errors follow it."""
    hit = np.flatnonzero(~((error > 0) & (wrong != error)).any(axis=1))
    inputs, errors = error[hit] % trellis.labels.shape[1], np.zeros((len(error), 1), np.int32)
    errors[hit, 0] = (np.bitwise_count(inputs) if metric == "ber" else inputs > 0).sum(axis=1)
    return errors


class _Paths(NamedTuple):
    sent: kernels.Ints
    error: kernels.Ints
    numbers: kernels.Ints
    log_weights: kernels.Floats


class ErrorEvents(Reporting):
    """Draws a rival path, then the path sent, then noise from halfway between the two."""

    def __init__(
        self, link: issim.Coded, pilot: issim.Pilot, alpha: float, max_distance: float | None
    ) -> None:
        assert link.sigma is not None
        self._link, self._trellis = link, link.trellis
        self.state = {"max_distance": max_distance, "alpha": alpha}
        self._listed = ListedEvents(link.trellis, alpha, max_distance) if max_distance else None
        self._rivals = self._listed or RandomWalk(link.trellis, alpha)
        self._distorted = link if isinstance(link, issim.Distorted) else None
        self._sigma, self._width, self._reach = link.sigma, link.trellis.points.shape[2], 0
        if self._distorted:
            self._sigma, self._width = 1.0, self._distorted.width
            self._reach = whole_periods(link.trellis, self._distorted.reach)
            self._costs = PairCosts(self._distorted, self._rivals, alpha)
            pilot.evaluations += self._costs.evaluations
        table = self._costs.table if self._distorted else alpha * link.trellis.label_distances
        self._sent = SentPaths(link.trellis, table)
        self.system = EventView(link, pilot.metric, known_start=self._listed is not None)
        self._first_events = EventView(link, pilot.metric, known_start=True)
        self._run_in = whole_periods(
            link.trellis, max(link.trellis.depth or 0, LEAST_RUN_IN, 2 * self._reach)
        )
        self.report = issim.Report(
            bound=("lower", _ONLY_LISTED) if self._listed else None,
            audit_samples=None if self._distorted else np.empty(0),  # each event has its midpoint
        )

    def sample(self, rng: np.random.Generator, n: int) -> tuple[issim.Draw, kernels.Floats]:
        draw_paths = self._worst_of_several if self._distorted else self._paths
        sent, error, numbers, log_weights = draw_paths(rng, n)
        noise = kernels.normals(rng, (*sent.shape, self._width), self._sigma)
        near = self._near(sent)
        gap = gap_between(self._trellis, sent[:, near], error[:, near])
        z, noise_logs = halfway(self._link, rng, noise[:, near] / self._sigma, sent[:, near], gap)
        noise[:, near] = z * self._sigma
        draw: issim.Draw = {"sent": sent, "error": error, "noise": noise, "number": numbers}
        return draw, log_weights + noise_logs

    def _paths(self, rng: np.random.Generator, n: int) -> _Paths:
        rivals = self._rivals.sample(rng, n)
        error = rivals.branches(self._trellis, self._run_in)
        sent, log_weights = self._sent.sample(rng, error)
        chance = rivals.log_probabilities + math.log(self._trellis.period)
        return _Paths(sent, error, rivals.numbers, log_weights - chance)

    def _worst_of_several(self, rng: np.random.Generator, n: int) -> _Paths:
        """A pair of paths, picked among candidates by the errors that it is likely to add."""
        sent, error, numbers, log_weights = self._paths(rng, n * _CANDIDATES)
        near = self._near(sent)
        wrong = np.bitwise_count(error[:, near] % self._trellis.labels.shape[1]).sum(axis=1)
        worth = np.log(wrong) - self._costs(sent[:, near], error[:, near])
        picks, log_weights = pick_among(rng, log_weights, worth, _CANDIDATES)
        end = np.flatnonzero(error[picks].any(axis=0))[-1] + 1 + self._run_in
        return _Paths(sent[picks, :end], error[picks, :end], numbers[picks], log_weights)

    def _near(self, sent: kernels.Ints) -> slice:
        """The stages that any event of the batch takes, and those whose noise reaches them."""
        apart = self._run_in - self._reach
        return slice(apart, sent.shape[1] - apart)

    def breakdown(self, draw: issim.Draw, erring: np.ndarray) -> tuple[kernels.Ints, np.ndarray]:
        """Marks the first events: those that are decoded when the state at their start is known."""
        marks = erring.copy()
        if not self._listed:
            # A rival that beats the path sent may have lost to an earlier event only.
            near = self._near(draw["sent"])
            sent, error, noise = (draw[name][:, near] for name in ("sent", "error", "noise"))
            if self._distorted:
                received = self._distorted.received(sent, noise)
            else:
                received = points_of(self._trellis, sent) + noise
            seen = np.sign(received) if self._link.hard else received
            wins = np.einsum("nta,nta->n", seen, gap_between(self._trellis, sent, error)) >= 0
            again = np.flatnonzero(wins & ~erring[:, 0])
            if again.size:
                marks[again] = self._first_events.errors(issim.rows_of(draw, again)) > 0
        return np.minimum(draw["number"], _MOST_ITEMISED), marks

    def itemise(self, subtotals: Mapping[int, issim.Subtotal]) -> dict[str, Any]:
        total = issim.Subtotal.total(subtotals.values())
        details: dict[str, Any] = {"first_event": _figures(total)}
        if listed := self._listed:
            phases, inputs = listed.phases[:_MOST_ITEMISED], listed.inputs[:_MOST_ITEMISED]
            events = self._trellis.describe(phases, inputs, listed.distances[:_MOST_ITEMISED])
            details["events"] = [
                asdict(event) | (_figures(subtotals[i]) if i in subtotals else {"trials": 0})
                for i, event in enumerate(events)
            ]
        return details


def _figures(subtotal: issim.Subtotal) -> dict[str, Any]:
    return {key: getattr(subtotal, key) for key in ("trials", "hits", "value", "std_error")}
