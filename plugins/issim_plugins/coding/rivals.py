"""Laws for the rival path, as its phase and its input errors."""

import math
from typing import NamedTuple, Protocol

import numpy as np

import issim
from issim import kernels
from issim.kernels import Floats, Ints

_STEPS_AT_ONCE = 32
_EVEN_SHARE = 0.1


class Rivals(NamedTuple):
    phases: Ints  # (trials,)
    inputs: Ints  # (trials, stages), padded with 0
    log_probabilities: Floats
    numbers: Ints  # in the list, if there is one

    def branches(self, trellis: issim.Trellis, margin: int) -> Ints:
        """Of each error path, with at least so many stages before and after, from phase 0."""
        (n, width), margin = self.inputs.shape, whole_periods(trellis, margin)
        inputs = np.zeros((n, width + trellis.period - 1 + 2 * margin), np.int32)
        np.put_along_axis(inputs, margin + self.phases[:, None] + np.arange(width), self.inputs, 1)
        return kernels.encode(inputs, trellis.next_states)


def whole_periods(trellis: issim.Trellis, stages: int) -> int:
    return -(-stages // trellis.period) * trellis.period


def points_of(trellis: issim.Trellis, branches: Ints) -> Floats:
    """Of branches whose first stage has phase 0."""
    period, labels, axes = trellis.points.shape
    rows = np.arange(branches.shape[1]) % period * labels + trellis.labels.take(branches)
    return np.asarray(trellis.points.reshape(-1, axes).take(rows, axis=0))


def gap_between(trellis: issim.Trellis, sent: Ints, error: Ints) -> Floats:
    """From the points sent to the rival's."""
    return points_of(trellis, sent ^ error) - points_of(trellis, sent)


class RivalLaw(Protocol):
    def sample(self, rng: np.random.Generator, n: int) -> Rivals: ...


def branch_weights(trellis: issim.Trellis, alpha: float) -> Floats:
    """The mean of exp(−α d²) over the symbol sent, (nodes, inputs)."""
    return np.asarray(np.exp(-alpha * trellis.distances).mean(axis=2))


class RandomWalk:
    """Every event, in proportion to the product of its branches' weights.

    A branch is taken in proportion to its weight times that of all ways to finish from there. Half
    the walks also favour an event by its wrong bits, since long events are rare but costly: those
    start in a second copy of the graph, and cross to the first on one of their wrong bits.
    """

    def __init__(self, trellis: issim.Trellis, alpha: float) -> None:
        weights = branch_weights(trellis, alpha)
        sums = trellis.transfer(weights)
        if sums is None:
            raise issim.InputError(
                f"scheme.alpha={alpha:g}: that is too small, and rival paths would never end. "
                "Raise it, or leave it unset."
            )
        total, wrong = sums[0], sums[1][0]
        nodes, self._inputs = total.shape
        now = total * np.bitwise_count(np.arange(self._inputs))
        later = np.maximum(wrong - now, 0) * ~trellis.ends
        # After both copies comes the end, where a walk stays. A node out of reach may do anything.
        self._end = 2 * nodes
        odds = np.block([[total, 0 * total], [now, later], [np.eye(1, 2 * self._inputs)]])
        odds[~odds.any(axis=1), : self._inputs] = 1
        onwards = np.hstack(
            [np.where(trellis.ends, self._end, trellis.next_nodes + copy) for copy in (0, nodes)]
        )
        self._next = np.vstack([onwards, onwards, np.full(2 * self._inputs, self._end)]).astype(
            np.int32
        )
        self._cumulative = _law(odds)[0]
        firsts = np.array([each[trellis.starts].sum(axis=1) for each in (total, wrong)])
        self._sums = firsts.sum(axis=1)
        self._starts = np.concatenate([trellis.starts, trellis.starts + nodes])
        self._start_cumulative = _law((firsts / self._sums[:, None]).ravel())[0]
        with np.errstate(divide="ignore"):
            self._log_weights = np.vstack(
                [np.tile(np.log(weights), (2, 2)), np.zeros(2 * self._inputs)]
            )

    def sample(self, rng: np.random.Generator, n: int) -> Rivals:
        start = kernels.choose(kernels.uniforms(rng, n), self._start_cumulative)
        node, pieces = self._starts[start], []
        laws = np.zeros((n, _STEPS_AT_ONCE), np.int32)
        while (node < self._end).any():
            uniforms = kernels.uniforms(rng, laws.shape)
            pieces.append(kernels.walk(uniforms, node, self._next, self._cumulative[None], laws))
            node = self._next.take(pieces[-1][:, -1])
        branches = np.hstack(pieces)
        branches = branches[:, (branches < self._end * 2 * self._inputs).any(axis=0)]
        inputs = branches & self._inputs - 1
        either = (1 / self._sums[0] + np.bitwise_count(inputs).sum(axis=1) / self._sums[1]) / 2
        logs = self._log_weights.take(branches).sum(axis=1) + np.log(either)
        return Rivals(start % (len(self._starts) // 2), inputs, logs, np.zeros(n, np.int32))


class ListedEvents:
    """The events of a list, mostly in proportion to their weights, but each now and then."""

    def __init__(self, trellis: issim.Trellis, alpha: float, max_distance: float) -> None:
        self.phases, self.inputs, self.distances = trellis.events(max_distance)
        branches = kernels.encode(self.inputs, trellis.next_states)
        phases = (self.phases[:, None] + np.arange(branches.shape[1])) % trellis.period
        weights = branch_weights(trellis, alpha).take(phases * trellis.labels.size + branches)
        shares = weights.prod(axis=1) * np.bitwise_count(self.inputs).sum(axis=1)
        odds = (1 - _EVEN_SHARE) * shares / shares.sum() + _EVEN_SHARE / shares.size
        self._cumulative, self._logs = _law(odds)

    def sample(self, rng: np.random.Generator, n: int) -> Rivals:
        numbers = kernels.choose(kernels.uniforms(rng, n), self._cumulative)
        return Rivals(
            self.phases[numbers],
            self.inputs[numbers].astype(np.int32),
            self._logs[numbers],
            numbers,
        )


class SentPaths:
    """Chen's signal biasing: favours the symbols from which the rival's are nearest."""

    def __init__(self, trellis: issim.Trellis, costs: Floats) -> None:
        """`costs` are in nats, shaped like the trellis' `label_distances`."""
        self._trellis = trellis
        costs = costs[:, :, trellis.labels].reshape(-1, *trellis.labels.shape)
        excess = np.minimum(costs - costs.min(axis=2, keepdims=True), 600)
        self._matters = bool(excess.any())
        if self._matters:
            self._cumulative, logs = _law(np.exp(-excess))
            self._log_weights = -logs - math.log(trellis.labels.shape[1])

    def sample(self, rng: np.random.Generator, errors: Ints) -> tuple[Ints, Floats | float]:
        """The branches sent and their log weights, given the branches of the error path."""
        trellis, (n, stages) = self._trellis, errors.shape
        if not self._matters:
            data = kernels.integers(rng, errors.shape, trellis.labels.shape[1])
            return kernels.encode(data, trellis.next_states), 0.0
        phases = np.arange(stages, dtype=np.int32) % trellis.period
        laws = phases * trellis.points.shape[1] + trellis.labels.take(errors)
        uniforms, start = kernels.uniforms(rng, errors.shape), np.zeros(n, np.int32)
        sent = kernels.walk(uniforms, start, trellis.next_states, self._cumulative, laws)
        return sent, self._log_weights.take(laws * trellis.labels.size + sent).sum(axis=1)


def _law(odds: Floats) -> tuple[Floats, Floats]:
    """Cumulative and log probabilities on the last axis. Rounding cannot pick odds of 0."""
    cumulative = odds.cumsum(axis=-1)
    with np.errstate(divide="ignore"):
        return cumulative / cumulative[..., -1:], np.log(odds / cumulative[..., -1:])
