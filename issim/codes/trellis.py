"""A trellis code as plugins see it: its encoder, its decoder and lists of its error events."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from issim.codes.graph import EventGraph
from issim.codes.spectra import DIGITS, SLACK, spectrum_lines
from issim.errors import InputError
from issim.kernels import Bits, Floats, Ints, encode
from issim.kernels.patterns import take_bits
from issim.kernels.trellis import viterbi_from_llrs

MOST_EVENTS = 200_000  # in a list, which is held in memory


@dataclass(frozen=True)
class Event:
    distance: float  # in the worst case over the word sent
    bit_errors: int
    length: int
    phase: int
    inputs: str  # the error in each stage's input, one hexadecimal digit a stage
    labels: str  # and in its label: a group of bits for each stage of a binary code, else a digit


class Trellis(EventGraph):
    """A linear trellis code, from `next_states`, `labels` and `points`, with its error events."""

    @cached_property
    def tails(self) -> Ints:
        """(states, stages): the branches that end a frame, each to the lowest state that it can."""
        states, choices = self.next_states.shape
        homeward = np.arange(states) * choices + self.next_states.argmin(axis=1)
        state, branches = np.arange(states), np.empty((states, 0), np.int32)
        while state.any():
            if branches.shape[1] == states:
                raise InputError(
                    "this trellis has no tail: going to the lowest next state never reaches state "
                    "0. Number its states as a shift register's, with the newest bit highest."
                )
            branches = np.c_[branches, homeward[state]].astype(np.int32)
            state = self.next_states.take(branches[:, -1])
        return branches

    def path(self, inputs: Ints, terminated: bool = False) -> Ints:
        """The branches that each row of inputs takes from state 0, with its tail if terminated."""
        branches = encode(inputs, self.next_states)
        if not terminated:
            return branches
        return np.hstack([branches, self.tails[self.next_states.take(branches[:, -1])]])

    def kept(self, stages: int) -> np.ndarray:
        """(stages, axes): which bits of a binary code are not punctured."""
        return np.tile(self.points[:, 0] != 0, (-(-stages // self.period), 1))[:stages]

    def code_bits(self, branches: Ints) -> Bits:
        """Those that a binary code sends for each row of branches, a label's highest first."""
        (n, stages), axes = branches.shape, self.points.shape[2]
        table = (self.labels.reshape(-1, 1) >> np.arange(axes)[::-1] & 1).astype(np.uint8)
        bits, kept = take_bits(table, branches).reshape(n, stages * axes), self.kept(stages)
        return bits if kept.all() else bits.take(np.flatnonzero(kept), axis=1)

    def decode(self, llrs: Floats, stages: int, terminated: bool = False) -> Ints:
        """The likeliest branches in so many stages of data, given the LLRs of `code_bits`.

        Unless it is terminated, the path may start and end in any state.
        """
        tail = self.tails.shape[1] if terminated else None
        kept = self.kept(stages + (tail or 0))
        if not kept.all():
            sent, llrs = llrs, np.zeros((len(llrs), kept.size))
            llrs[:, kept.ravel()] = sent
        by_stage = llrs.reshape(len(llrs), *kept.shape)
        return viterbi_from_llrs(by_stage, self.next_states, self.labels, self.points, tail)

    def check_listable(self, max_distance: float) -> None:
        """Raises InputError if there is no event that near, or too many to list."""
        counted = 0
        for line in spectrum_lines(self, max_distance):
            if (counted := counted + line.sequences) > MOST_EVENTS:
                raise InputError(
                    f"max_distance={max_distance:g}: that is too deep to list, with over "
                    f"{MOST_EVENTS:,} events. Stop before {line.distance:.5g}."
                )

    def events(self, max_distance: float) -> tuple[Ints, Ints, Floats]:
        """Phases, input errors (padded with 0) and worst-case distances, nearest first."""
        self.check_listable(max_distance)
        node, distance = self.starts, np.zeros(self.period)
        paths = np.arange(self.period, dtype=np.uint8)[:, None]  # the phase, then the inputs
        found, distances = [], []
        while node.size:
            further = distance[:, None] + self.worst[node]
            row, choice = np.nonzero(further + self.remaining[node] <= max_distance + SLACK)
            paths = np.hstack([paths[row], choice[:, None].astype(np.uint8)])
            done, distance = self.ends[node[row], choice], further[row, choice]
            found.append(paths[done])
            distances.append(distance[done])
            paths, distance = paths[~done], distance[~done]
            node = self.next_nodes[node[row], choice][~done]
        width = found[-1].shape[1]
        table = np.vstack([np.pad(each, ((0, 0), (0, width - each.shape[1]))) for each in found])
        distance = np.concatenate(distances)
        order = np.argsort(distance.round(DIGITS), kind="stable")
        return table[order, 0].astype(np.int32), table[order, 1:], distance[order]

    def describe(self, phases: Ints, inputs: Ints, distances: Floats) -> list[Event]:
        branches = encode(inputs, self.next_states)
        lengths = (branches > 0).sum(axis=1).tolist()
        wrong = np.bitwise_count(inputs).sum(axis=1).tolist()
        _, count, axes = self.points.shape
        words = [f"{label:0{axes}b} " if self.binary else str(label) for label in range(count)]
        events, labels = [], self.labels.take(branches)
        for row, length in enumerate(lengths):
            digits = "".join(map("{:x}".format, inputs[row, :length].tolist()))
            sent = "".join(words[label] for label in labels[row, :length].tolist()).strip()
            distance, phase = float(distances[row]), int(phases[row])
            events.append(Event(distance, wrong[row], length, phase, digits, sent))
        return events
