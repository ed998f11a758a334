"""The law of the rival and the path sent together, where the channel's symbols hold several bits.

A pair is drawn in proportion to the chance of the data times the product of Chernoff's factors of
its uses. The code ties each symbol to the next, so this is a walk on the graph of both paths.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

import issim
from issim import kernels
from issim.kernels import Floats, Ints
from issim_plugins.blocks.codes.trellises import use_period
from issim_plugins.schemes.error_event.rivals import law_of, walk_to_the_end

_STAGES_TO_CONVERGE, _CONVERGED = 400, 1e-3  # a sum over events that needs more counts as diverging
_STAGES_FOR_DATA, _CONVERGED_FOR_DATA = 80, 0.05  # the far larger graph of pairs starts from that
_LEAD = 24  # stages before an event, whose data may set the symbols of its first uses
_DEFENSIVE = 1e-3  # of the mean sum over events is added to each start's
_TINY = 1e-300


class Stage(NamedTuple):
    """One phase of a path. A node is a state, with the bits of a word that is not yet full."""

    next_nodes: Ints  # (nodes, inputs)
    words: Ints  # (nodes, inputs, those that the branch fills)
    first_word: int  # counted from phase 0
    merged: np.ndarray  # (nodes,): whether the state is 0


_BLIND = Stage(np.zeros((1, 1), np.int32), np.zeros((1, 1, 8), np.int32), 0, np.ones(1, bool))


def stages_of(trellis: issim.Trellis, bits: int, words: int = 1) -> list[Stage]:
    """A period of them, for uses of so many words of so many bits."""
    states, axes = len(trellis.next_states), trellis.points.shape[2]
    nodes, held, filled, stages = np.arange(states), 0, 0, []
    for kept in trellis.kept(use_period(trellis, bits * words)):
        labels, pending = trellis.labels[nodes >> held], nodes[:, None] & (1 << held) - 1
        for axis in np.flatnonzero(kept):
            pending = pending << 1 | labels >> axes - 1 - axis & 1
        count, left = divmod(held + int(kept.sum()), bits)
        pending = np.broadcast_to(pending, labels.shape)
        full = pending[..., None] >> left + bits * np.arange(count)[::-1] & (1 << bits) - 1
        onwards = trellis.next_states[nodes >> held] << left | pending & (1 << left) - 1
        merged = nodes >> held == 0
        nodes, numbers = np.unique(onwards, return_inverse=True)
        stages.append(Stage(numbers.reshape(labels.shape).astype(np.int32), full, filled, merged))
        held, filled = left, filled + count
    return stages


def most_nodes(trellis: issim.Trellis, bits: int) -> float:
    """In a stage, about: each state, after any data behind the bits of an unfinished word."""
    rate = trellis.bits * trellis.period / trellis.kept(trellis.period).sum()
    return float(len(trellis.next_states) * 2 ** (rate * (bits - 1)))


def pair_branches(stages: Sequence[Stage]) -> int:
    return sum(stage.next_nodes.size**2 for stage in stages)


class PairGraph:
    """`factors` is (words in a use, word sent, pattern). With one row for all words it is *blind*:
    the path sent has a single node, and its data are left to chance.
    """

    def __init__(self, stages: Sequence[Stage], factors: Floats) -> None:
        self.errors, self.blind = stages, factors.shape[1] == 1
        self.sent = [_BLIND] * len(stages) if self.blind else stages
        self._factors = factors
        self._weights = list(map(self._branch_weights, stages, self.sent))
        # The sum over all ways to finish from each pair of nodes; and over all events, by the data.
        self._rest = [np.zeros((w.shape[0], w.shape[2])) for w in self._weights]
        self.sums = [np.zeros(w.shape[2]) for w in self._weights]

    def solve(self) -> float | None:
        """The sum over the events that begin at a stage. None if it diverges."""
        if self.blind:
            converged = self._iterate(_STAGES_TO_CONVERGE, _CONVERGED)
        else:
            blind = PairGraph(self.errors, self._factors.mean(axis=1, keepdims=True))
            converged = blind.solve() is not None
            self._rest = [own + start for own, start in zip(self._rest, blind._rest, strict=True)]
            self._iterate(_STAGES_FOR_DATA, _CONVERGED_FOR_DATA)
        return float(np.mean([sums.mean() for sums in self.sums])) if converged else None

    def odds(self, phase: int) -> Floats:
        """(error's nodes, its inputs, nodes sent, their inputs)."""
        rest = self._rest[(phase + 1) % len(self._rest)]
        rest[0] = 1  # the event is over
        onwards = rest.take(self.errors[phase].next_nodes, 0).take(self.sent[phase].next_nodes, 2)
        return np.asarray(np.multiply(onwards, self._weights[phase], out=onwards))

    def _iterate(self, most_stages: int, tolerance: float) -> bool:
        period = len(self.errors)
        for _ in range(max(most_stages // period, 4)):
            before = self.sums[0].mean(), self._rest[0][1:].mean(axis=1)
            for phase in reversed(range(period)):
                issim.checkpoint()
                rest = np.einsum("xayb->xy", self.odds(phase))
                self.sums[phase], self._rest[phase] = rest[0].copy(), np.clip(rest, _TINY, 1e100)
            now = self.sums[0].mean(), self._rest[0][1:].mean(axis=1)
            if now[0] > 1e50:
                break
            if all(np.allclose(*pair, tolerance, 0) for pair in zip(before, now, strict=True)):
                return True
        return False

    def _branch_weights(self, error: Stage, sent: Stage) -> Floats:
        # An event leaves node 0 by a wrong input. Back in state 0, it only waits for its last word.
        allowed = ~error.merged[:, None] | (np.arange(error.next_nodes.shape[1]) == 0)
        allowed[0] = ~allowed[0]
        weights = allowed[:, :, None, None] * np.full(
            sent.next_nodes.shape, 1 / sent.next_nodes.shape[1]
        )
        for word in range(error.words.shape[2]):
            table = self._factors[(error.first_word + word) % len(self._factors)].T
            weights *= table.take(error.words[..., word], 0).take(sent.words[..., word], 2)
        return np.asarray(weights)


class Pairs(NamedTuple):
    data: Ints  # (trials, stages), the inputs sent up to the end of the longest event
    errors: Ints
    log_weights: Floats


class PairWalk:
    """Draws from a graph that is solved."""

    def __init__(self, graph: PairGraph) -> None:
        self.blind, self._period = graph.blind, len(graph.errors)
        self._inputs, self._choices = (s[0].next_nodes.shape[1] for s in (graph.errors, graph.sent))
        self.by_phase = np.array([sums.mean() for sums in graph.sums])
        sizes = np.array([[len(s.next_nodes) for s in path] for path in (graph.errors, graph.sent)])
        pairs, singles = (np.r_[0, each.cumsum()] for each in (sizes.prod(axis=0), sizes[1]))
        self._end, width = int(pairs[-1]), self._inputs * self._choices
        self._next = np.full((self._end + 1, width), self._end, np.int32)
        self._cumulative = np.ones(self._next.shape)
        leading = []
        for phase, (error, sent) in enumerate(zip(graph.errors, graph.sent, strict=True)):
            after, rows = (phase + 1) % self._period, slice(pairs[phase], pairs[phase + 1])
            x, y = error.next_nodes[:, None, :, None], sent.next_nodes[:, None]
            onwards = np.where(x == 0, self._end, pairs[after] + x * sizes[1, after] + y)
            odds = graph.odds(phase).transpose(0, 2, 1, 3).reshape(-1, width)
            odds[~odds.any(axis=1), -1] = 1  # out of reach
            self._next[rows], self._cumulative[rows] = onwards.reshape(-1, width), law_of(odds)[0]
            leading.append(singles[after] + sent.next_nodes)
        self._starts = np.concatenate(
            [p + np.arange(n) for p, n in zip(pairs, sizes[1], strict=False)]
        )

        # The data before an event lead to where it is likely. Law j is for j + 1 stages before.
        self._leading = np.vstack(leading).astype(np.int32)
        worth = [np.concatenate([s + _DEFENSIVE * s.mean() + _TINY for s in graph.sums])]
        for _ in range(_LEAD - 1):
            worth.append(worth[-1][self._leading].mean(axis=1))
        laws = law_of(np.array([*worth, np.ones_like(worth[0])])[:, self._leading])
        self._lead_cumulative, self._lead_logs = laws[0], -laws[1] - math.log(self._choices)

    def sample(self, rng: np.random.Generator, starts: Ints, stages: int | None) -> Pairs:
        """Events that begin at these stages. In a frame, they are cut where its data end."""
        n, trials = len(starts), np.arange(len(starts))
        nodes, log_weights, led = starts % self._period, np.zeros(n), np.zeros((n, 0), np.int32)
        if not self.blind:
            left = starts[:, None] - 1 - np.arange(starts.max() + 1, dtype=np.int32)
            laws = np.where(left < 0, _LEAD, np.minimum(left, _LEAD))
            uniforms, zero = kernels.uniforms(rng, laws.shape), np.zeros(n, np.int32)
            led = kernels.walk(uniforms, zero, self._leading, self._lead_cumulative, laws)
            log_weights += self._lead_logs.take(laws * self._leading.size + led).sum(axis=1)
            nodes = led[trials, starts] // self._choices

        branches = walk_to_the_end(rng, self._starts[nodes], self._next, self._cumulative)
        width, columns = self._next.shape[1], starts[:, None] + np.arange(branches.shape[1])
        rows, steps = np.nonzero((branches < self._end * width) & (columns < (stages or math.inf)))
        taken, places = branches[rows, steps], (rows, columns[rows, steps])
        below = np.where(taken % width, self._cumulative.take(taken - 1), 0)
        chances = (self._cumulative.take(taken) - below) * self._choices
        log_weights -= np.bincount(rows, np.log(chances), n)

        data = kernels.integers(rng, (n, places[1].max() + 1), self._inputs)
        errors = np.zeros_like(data)
        errors[places] = taken % width // self._choices
        if not self.blind:
            data[:, : led.shape[1]] = led % self._choices
            data[places] = taken % self._choices
        return Pairs(data, errors, log_weights)
