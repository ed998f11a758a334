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


class RivalLaw(Protocol):
    def sample(self, rng: np.random.Generator, n: int) -> Rivals: ...


def branch_weights(trellis: issim.Trellis, alpha: float) -> Floats:
    """The mean of exp(−α d²) over the symbol sent, (nodes, inputs)."""
    return np.asarray(np.exp(-alpha * trellis.distances).mean(axis=2))


class RandomWalk:
    """Every event, in proportion to the product of its branches' weights.

    A branch is taken in proportion to its weight times that of all ways to finish from there.
    """

    def __init__(self, trellis: issim.Trellis, alpha: float) -> None:
        sums = trellis.transfer(branch_weights(trellis, alpha))
        if sums is None:
            raise issim.InputError(
                f"scheme.alpha={alpha:g}: that is too small, and rival paths would never end. "
                "Raise it, or leave it unset."
            )
        self._trellis = trellis
        nodes, self._inputs = sums[0].shape
        # One more node is the end, where a walk stays. A node out of reach may choose anything.
        odds = np.vstack([sums[0], np.eye(1, self._inputs)])
        odds[~odds.any(axis=1)] = 1
        self._next = np.vstack(
            [np.where(trellis.ends, nodes, trellis.next_nodes), np.full(self._inputs, nodes)]
        ).astype(np.int32)
        self._cumulative, self._log_steps = _law(odds)
        self._phase_cumulative, self._log_phases = _law(sums[0][trellis.starts].sum(axis=1))

    def sample(self, rng: np.random.Generator, n: int) -> Rivals:
        phases = kernels.choose(kernels.uniforms(rng, n), self._phase_cumulative)
        node, pieces = self._trellis.starts[phases], []
        laws = np.zeros((n, _STEPS_AT_ONCE), np.int32)
        while (node < len(self._next) - 1).any():
            uniforms = kernels.uniforms(rng, laws.shape)
            pieces.append(kernels.walk(uniforms, node, self._next, self._cumulative[None], laws))
            node = self._next.take(pieces[-1][:, -1])
        branches = np.hstack(pieces)
        branches = branches[:, (branches < self._next.size - self._inputs).any(axis=0)]
        logs = self._log_phases[phases] + self._log_steps.take(branches).sum(axis=1)
        return Rivals(phases, branches & self._inputs - 1, logs, np.zeros(n, np.int32))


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

    def __init__(self, trellis: issim.Trellis, alpha: float) -> None:
        self._trellis = trellis
        self._matters = trellis.distances.shape[2] > 1
        if self._matters:
            distances = trellis.label_distances[:, :, trellis.labels].reshape(
                -1, *trellis.labels.shape
            )
            self._cumulative, logs = _law(
                np.exp(-alpha * (distances - distances.min(axis=2, keepdims=True)))
            )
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
