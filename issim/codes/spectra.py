"""Distance spectra, and lists of error events."""

from __future__ import annotations

import heapq
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from issim.errors import InputError
from issim.kernels import Floats, Ints, encode

if TYPE_CHECKING:
    from issim.codes.trellis import Trellis

MOST_EVENTS = 200_000

_LARGEST_EXACT = 2.0**53
_MOST_DISTANCES = 2000
_DIGITS = 6  # sums of irrational distances are the same if they agree this far
_SLACK = 5e-5  # so that a distance copied from a table, to four decimals, includes itself


@dataclass(frozen=True)
class SpectrumLine:
    """Events at one distance, summed over the phases of a punctured code."""

    distance: float  # Hamming, or squared Euclidean
    events: float  # A_d, averaged over the word sent
    bit_weight: float  # B_d, likewise
    sequences: int  # error sequences whose worst-case distance this is


@dataclass(frozen=True)
class Event:
    distance: float  # in the worst case over the word sent
    bit_errors: int
    length: int
    phase: int
    inputs: str  # the error in each stage's input, one digit a stage
    labels: str  # and in its label: a group of bits for each stage of a binary code, else a digit


def spectrum_lines(trellis: Trellis, max_distance: float) -> Iterator[SpectrumLine]:
    """Takes the distances in rising order, and moves each one's paths on by one branch."""
    check_depth(trellis, max_distance)
    nodes, inputs = trellis.next_nodes.shape
    steps = np.unique(trellis.distances)
    allowed, bits = np.isfinite(trellis.worst), np.bitwise_count(np.arange(inputs))
    shares = [(trellis.distances == step).mean(axis=2) * allowed for step in steps]
    targets = np.where(trellis.ends, nodes, trellis.next_nodes).ravel()  # one more node: finished
    waiting = {0.0: np.zeros((3, nodes + 1))}  # paths, their wrong bits, worst-case sequences
    waiting[0.0][::2, trellis.starts] = 1
    exact, queue = {0.0: 0.0}, [0.0]
    while queue:
        key = queue[0]
        paths, wrong, sequences = waiting[key][:, :nodes, None].copy()
        if not paths.any() and not sequences.any():
            events, bit_weight, count = waiting.pop(heapq.heappop(queue))[:, nodes].tolist()
            if max(bit_weight, count) > _LARGEST_EXACT or len(exact) > _MOST_DISTANCES:
                raise InputError(
                    f"max_distance={max_distance:g}: that spectrum is too deep to count, past "
                    f"2^53 events or {_MOST_DISTANCES:,} distances. Stop before {exact[key]:.5g}."
                )
            if events:
                yield SpectrumLine(exact[key], events, bit_weight, int(count))
            continue
        waiting[key][:, :nodes] = 0
        for step, share in zip(steps.tolist(), shares, strict=True):
            distance = exact[key] + step
            within = distance + trellis.remaining <= max_distance + _SLACK
            moved = (
                paths * share,
                (wrong + paths * bits) * share,
                sequences * (trellis.worst == step),
            )
            arrived = np.array(
                [np.bincount(targets, (m * within).ravel(), nodes + 1) for m in moved]
            )
            if arrived.any():
                later = round(distance, _DIGITS)
                if later not in waiting:
                    waiting[later], exact[later] = np.zeros_like(arrived), distance
                    heapq.heappush(queue, later)
                waiting[later] += arrived


def check_depth(trellis: Trellis, max_distance: float) -> None:
    if not trellis.free_distance <= max_distance + _SLACK:
        raise InputError(
            f"max_distance={max_distance:g}: no event is that near. "
            f"The free distance is {trellis.free_distance:.5g}."
        )


def check_listable(trellis: Trellis, max_distance: float) -> None:
    counted = 0
    for line in spectrum_lines(trellis, max_distance):
        if (counted := counted + line.sequences) > MOST_EVENTS:
            raise InputError(
                f"max_distance={max_distance:g}: that is too deep to list, with over "
                f"{MOST_EVENTS:,} events. Stop before {line.distance:.5g}."
            )


def event_inputs(trellis: Trellis, max_distance: float) -> tuple[Ints, Ints, Floats]:
    check_listable(trellis, max_distance)
    node, distance = trellis.starts, np.zeros(trellis.period)
    paths = np.arange(trellis.period, dtype=np.uint8)[:, None]  # the phase, then the inputs
    found, distances = [], []
    while node.size:
        further = distance[:, None] + trellis.worst[node]
        row, choice = np.nonzero(further + trellis.remaining[node] <= max_distance + _SLACK)
        paths = np.hstack([paths[row], choice[:, None].astype(np.uint8)])
        done, distance = trellis.ends[node[row], choice], further[row, choice]
        found.append(paths[done])
        distances.append(distance[done])
        paths, distance = paths[~done], distance[~done]
        node = trellis.next_nodes[node[row], choice][~done]
    width = found[-1].shape[1]
    table = np.vstack([np.pad(each, ((0, 0), (0, width - each.shape[1]))) for each in found])
    order = np.argsort(np.concatenate(distances).round(_DIGITS), kind="stable")
    return table[order, 0].astype(np.int32), table[order, 1:], np.concatenate(distances)[order]


def describe_events(trellis: Trellis, phases: Ints, inputs: Ints, distances: Floats) -> list[Event]:
    branches = encode(inputs, trellis.next_states)
    lengths = (branches > 0).sum(axis=1).tolist()
    wrong = np.bitwise_count(inputs).sum(axis=1).tolist()
    axes = trellis.points.shape[2]
    words = [
        f"{label:0{axes}b} " if trellis.binary else str(label)
        for label in range(trellis.points.shape[1])
    ]
    rows = zip(
        distances.tolist(),
        wrong,
        lengths,
        phases.tolist(),
        inputs,
        trellis.labels.take(branches),
        strict=True,
    )
    return [
        Event(
            distance,
            errors,
            length,
            phase,
            "".join(map(str, choices[:length].tolist())),
            "".join(words[label] for label in labels[:length].tolist()).strip(),
        )
        for distance, errors, length, phase, choices, labels in rows
    ]
