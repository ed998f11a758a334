"""Laws for the rival path, as its phase and its input errors."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

import issim
from issim import kernels
from issim.kernels import Floats, Ints
from issim_plugins.blocks.codes.trellises import whole_periods

# The last is the factor between two that are tried.
LEAST_ALPHA, MOST_ALPHA, ALPHA_STEP = 0.01, 100, 1.1
MOST_NATS = 300  # of the nearest event, so that no weight underflows
MOST_FOR_HARD = 2  # ties make distance 2t as harmful as 2t − 1, so it may not be much rarer

_STEPS_AT_ONCE = 32  # of the walks, between checks that all have ended
_EVEN = 0.1  # of the listed events' probability is spread evenly, so that each gets some trials
_MOST_EXCESS = 600  # so that no probability underflows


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


def branch_weights(trellis: issim.Trellis, alpha: float) -> Floats:
    """The mean of exp(−α d²) over the symbol sent, (nodes, inputs)."""
    return np.asarray(np.exp(-alpha * trellis.distances).mean(axis=2))


def convergent(alpha: float, event_sum: Callable[[float], object]) -> float:
    """At low SNR the sum over events diverges. A larger α is unbiased too, and shortens them."""
    while event_sum(alpha / ALPHA_STEP) is None and alpha * ALPHA_STEP < MOST_ALPHA:
        alpha *= ALPHA_STEP
    return alpha


def endless(alpha: float) -> issim.InputError:
    return issim.InputError(
        f"scheme.alpha={alpha:g}: that is too small, and rival paths would never end. "
        "Raise it, or leave it unset."
    )


def walk_to_the_end(
    rng: np.random.Generator, node: Ints, next_nodes: Ints, cumulative: Floats
) -> Ints:
    """The branches of walks that stay in the last node, until all are there."""
    end, pieces = len(next_nodes) - 1, []
    laws = np.zeros((len(node), _STEPS_AT_ONCE), np.int32)
    while (node < end).any():
        uniforms = kernels.uniforms(rng, laws.shape)
        pieces.append(kernels.walk(uniforms, node, next_nodes, cumulative[None], laws))
        node = next_nodes.take(pieces[-1][:, -1])
    branches = np.hstack(pieces)
    return np.asarray(branches[:, (branches < end * next_nodes.shape[1]).any(axis=0)])


def pick_among(
    rng: np.random.Generator, log_weights: Floats, worth: Floats, count: int
) -> tuple[Ints, Floats]:
    """One of each so many candidates, by the log of the errors that it is likely to add.

    Also its log weight: the candidates' mean score over its own, so that the pick is unbiased.
    """
    scores = (log_weights + worth).reshape(-1, count)
    odds = np.exp(scores - scores.max(axis=1, keepdims=True)).cumsum(axis=1)
    picks = (odds[:, :-1] <= kernels.uniforms(rng, (len(odds), 1)) * odds[:, -1:]).sum(axis=1)
    picks += np.arange(len(odds)) * count
    return picks, scores.max(axis=1) + np.log(odds[:, -1] / count) - worth[picks]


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
            raise endless(alpha)
        total, wrong = sums[0], sums[1][0]
        nodes, self._inputs = total.shape
        now = total * np.bitwise_count(np.arange(self._inputs))
        later = np.maximum(wrong - now, 0) * ~trellis.ends
        # After both copies comes the end, where a walk stays. A node out of reach may do anything.
        self._end = 2 * nodes
        odds = np.block([[total, 0 * total], [now, later], [np.eye(1, 2 * self._inputs)]])
        odds[~odds.any(axis=1), : self._inputs] = 1
        copies = [trellis.next_nodes, trellis.next_nodes + nodes]
        onwards = np.hstack([np.where(trellis.ends, self._end, copy) for copy in copies])
        ended = np.full(2 * self._inputs, self._end)
        self._next = np.vstack([onwards, onwards, ended]).astype(np.int32)
        self._cumulative = law_of(odds)[0]
        firsts = np.array([each[trellis.starts].sum(axis=1) for each in (total, wrong)])
        self._sums = firsts.sum(axis=1)
        self._starts = np.concatenate([trellis.starts, trellis.starts + nodes])
        self._start_cumulative = law_of((firsts / self._sums[:, None]).ravel())[0]
        with np.errstate(divide="ignore"):
            self._log_weights = np.vstack([np.tile(np.log(weights), (2, 2)), np.zeros(ended.size)])

    def sample(self, rng: np.random.Generator, n: int) -> Rivals:
        start = kernels.choose(kernels.uniforms(rng, n), self._start_cumulative)
        branches = walk_to_the_end(rng, self._starts[start], self._next, self._cumulative)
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
        masses = weights.prod(axis=1) * np.bitwise_count(self.inputs).sum(axis=1)
        odds = (1 - _EVEN) * masses / masses.sum() + _EVEN / masses.size
        self._cumulative, self._logs = law_of(odds)

    def sample(self, rng: np.random.Generator, n: int) -> Rivals:
        numbers = kernels.choose(kernels.uniforms(rng, n), self._cumulative)
        inputs = self.inputs[numbers].astype(np.int32)
        return Rivals(self.phases[numbers], inputs, self._logs[numbers], numbers)


RivalLaw = RandomWalk | ListedEvents


class SentPaths:
    """Chen's signal biasing: favours the symbols from which the rival's are nearest."""

    def __init__(self, trellis: issim.Trellis, costs: Floats) -> None:
        """`costs` are in nats, shaped like the trellis' `label_distances`."""
        self._trellis = trellis
        costs = costs[:, :, trellis.labels].reshape(-1, *trellis.labels.shape)
        excess = np.minimum(costs - costs.min(axis=2, keepdims=True), _MOST_EXCESS)
        self._matters = bool(excess.any())
        if self._matters:
            self._cumulative, logs = law_of(np.exp(-excess))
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


def law_of(odds: Floats) -> tuple[Floats, Floats]:
    """Cumulative and log probabilities on the last axis. Rounding cannot pick odds of 0."""
    cumulative = odds.cumsum(axis=-1)
    with np.errstate(divide="ignore"):
        return cumulative / cumulative[..., -1:], np.log(odds / cumulative[..., -1:])
