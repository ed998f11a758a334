"""Trellises from generators and from parity checks."""

import math
from functools import lru_cache
from typing import Literal, NamedTuple

import numpy as np

import issim
from issim.kernels import Bits, Floats, Ints
from issim_plugins.blocks.codes import notation

MOST_MEMORY = 8  # the Viterbi kernel takes up to 256 states
_MOST_INPUTS, _MOST_OUTPUTS = 4, 8  # likewise
_MOST_PERIOD = 32  # of a puncturing pattern, which multiplies the nodes of the event graph
_RUN_IN_DEPTHS = 2  # plain counting is for low SNR, where survivors merge later than the depth
_LEAST_DEPTH = 32  # stages: a short run-in would save little

TcmCode = Literal[
    "chen-16", "ungerboeck-4", "ungerboeck-8", "ungerboeck-16", "ungerboeck-32", "ungerboeck-64"
]

_UNGERBOECK = {
    "ungerboeck-4": (5, 2, 0),
    "ungerboeck-8": (11, 2, 4),
    "ungerboeck-16": (23, 4, 16),
    "ungerboeck-32": (45, 16, 34),
    "ungerboeck-64": (103, 30, 66),
}


@lru_cache(maxsize=32)
def convolutional(
    generators: tuple[int, ...],
    puncture: tuple[str, ...] | None,
    constraint: tuple[int, ...] | None = None,
    feedback: tuple[int, ...] | None = None,
) -> issim.Trellis:
    """With the states and labels of MATLAB's poly2trellis, and the generators row after row.

    The points are ±1/2, so that a squared distance is a Hamming distance.
    """
    stated = _stated("generators", generators)
    registers = _registers(generators, constraint, feedback)
    states, outputs = 1 << sum(each.memory for each in registers), len(registers[0].taps)
    state, inputs = np.indices((states, 1 << len(registers)))
    places = 1 << np.arange(outputs)[::-1]  # the first generator's bit is the label's highest
    next_states, labels, below = np.zeros_like(state), np.zeros_like(state), 0
    for row, (memory, taps, loop) in enumerate(registers):
        held = state >> below & (1 << memory) - 1
        newest = (inputs >> len(registers) - 1 - row ^ np.bitwise_count(held & loop)) & 1
        register = held | newest << memory
        labels ^= (np.bitwise_count(register[..., None] & taps) & 1) @ places
        next_states |= register >> 1 << below
        below += memory
    levels = np.where(np.arange(1 << outputs)[:, None] & places, -0.5, 0.5)
    whole = _checked(stated, next_states, labels, levels[None])
    if puncture is None:
        return whole
    kept = _pattern(puncture, len(registers), outputs)
    return _checked(_stated("puncture", puncture), next_states, labels, levels * kept.T[:, None])


class _Register(NamedTuple):
    """The shift register of one input."""

    memory: int
    taps: list[int]
    feedback: int


def _registers(
    generators: tuple[int, ...],
    constraint: tuple[int, ...] | None,
    feedback: tuple[int, ...] | None,
) -> list[_Register]:
    stated, rows = _stated("generators", generators), _rows(generators, constraint)
    loops = notation.values("feedback", feedback) if feedback else [0] * len(rows)
    if len(loops) != len(rows):
        raise issim.InputError(
            f"{_stated('feedback', feedback or ())}: give one polynomial for each row of the "
            f"generators, so {len(rows)}."
        )
    if constraint is None:
        while not any(tap & 1 for tap in [*rows[0], *loops]):  # some tables pad on the right
            rows, loops = [[tap >> 1 for tap in rows[0]]], [loops[0] >> 1]
        constraint = (max(*rows[0], *loops).bit_length(),)
    for length, taps, loop in zip(constraint, rows, loops, strict=True):
        if max(taps).bit_length() > length:
            raise issim.InputError(
                f"{_stated('constraint', constraint)}: the generator {max(taps):o} has "
                f"{max(taps).bit_length()} bits, more than its row's constraint length. Raise "
                "that, or leave constraint out."
            )
        if feedback and loop.bit_length() != length:
            raise issim.InputError(
                f"{_stated('feedback', feedback)}: its top bit stands for the input, so it must "
                f"have the {length} bits of the constraint length. It is often the first generator."
            )
    if (memory := sum(constraint) - len(rows)) > MOST_MEMORY:
        raise issim.InputError(
            f"{stated}: the constraint length is {memory + 1}, and the limit is {MOST_MEMORY + 1}."
            if len(rows) == 1
            else f"{stated}: this encoder has 2^{memory} states, and the limit is 2^{MOST_MEMORY}. "
            "Puncture a code with one input instead."
        )
    return list(map(_Register, [length - 1 for length in constraint], rows, loops))


def _rows(generators: tuple[int, ...], constraint: tuple[int, ...] | None) -> list[list[int]]:
    stated, taps = _stated("generators", generators), notation.values("generators", generators)
    inputs = len(constraint or [0])
    outputs, left = divmod(len(taps), inputs)
    if left or not inputs < outputs <= _MOST_OUTPUTS or inputs > _MOST_INPUTS:
        raise issim.InputError(
            f"{stated}: give 2 to {_MOST_OUTPUTS} values, one for each output."
            if inputs == 1
            else f"{stated}: a matrix has a row and a constraint length for each of up to "
            f"{_MOST_INPUTS} inputs, here {inputs}, and more columns than rows, up to "
            f"{_MOST_OUTPUTS}, as in [23 35 0;0 5 13]."
        )
    rows = [taps[first : first + outputs] for first in range(0, len(taps), outputs)]
    if not all(map(any, [*rows, *zip(*rows, strict=True)])):
        what = "generator of 0" if inputs == 1 else "row or column of 0s"
        raise issim.InputError(f"{stated}: a {what} sends nothing. Leave it out.")
    return rows


@lru_cache(maxsize=32)
def from_parity_checks(checks: tuple[int, ...]) -> issim.Trellis:
    """Ungerboeck's systematic encoder with feedback. The input is the label's two high bits."""
    stated = _stated("parity_checks", checks)
    h0, h1, h2 = [*notation.values("parity_checks", checks), 0][:3]
    memory = h0.bit_length() - 1
    if not h0 & 1 or not 1 <= memory <= MOST_MEMORY or (h1 | h2) & 1 or (h1 | h2) >> memory:
        raise issim.InputError(
            f"{stated}: give h0,h1,h2 in that order. h0 is odd, with 2 to {MOST_MEMORY + 1} bits; "
            "h1 and h2 are even and shorter, as in 23,04,16."
        )
    state, inputs = np.indices((1 << memory, 4))
    register = state ^ (state & 1) * h0 ^ (inputs & 1) * h1 ^ (inputs >> 1) * h2
    return _checked(stated, register >> 1, inputs << 1 | state & 1, _eight_phases())


def named(code: str) -> issim.Trellis:
    return _chen() if code == "chen-16" else from_parity_checks(_UNGERBOECK[code])


@lru_cache(maxsize=1)
def _chen() -> issim.Trellis:
    """The 16-state code of the thesis' Figure 5.7, with input bits a and b."""
    state, inputs = np.indices((16, 4))
    a, b = inputs >> 1, inputs & 1
    a1, a2, b1, b2 = (state >> place & 1 for place in (3, 2, 1, 0))
    labels = (a1 ^ a2 ^ b) << 2 | (a ^ b2) << 1 | b1
    return _checked("code=chen-16", a << 3 | a1 << 2 | b << 1 | b1, labels, _eight_phases())


def _eight_phases() -> Floats:
    phases = np.arange(8) * math.pi / 4
    return np.stack([np.cos(phases), np.sin(phases)], axis=1)[None]


def _checked(
    stated: str, next_states: np.ndarray, labels: np.ndarray, points: Floats
) -> issim.Trellis:
    trellis = issim.Trellis(next_states.astype(np.int32), labels.astype(np.int32), points)
    if trellis.depth is None:
        raise issim.InputError(
            f"{stated}: this code is catastrophic, so a few channel errors can cause endless bit "
            "errors. Check the digits and their order."
        )
    return trellis


def _stated(key: str, values: tuple[object, ...]) -> str:
    return f"{key}={','.join(map(str, values))}"


def _pattern(rows: tuple[str, ...], inputs: int, outputs: int) -> Ints:
    stated = _stated("puncture", rows)
    if len(rows) != outputs or len(set(map(len, rows))) != 1 or set("".join(rows)) - {"0", "1"}:
        raise issim.InputError(
            f"{stated}: give a row of 0s and 1s for each of the {outputs} generators, all equally "
            "long, as in puncture=110,101; or MATLAB's vector, as in puncture=1,1,1,0,0,1."
        )
    kept = np.array([list(map(int, row)) for row in rows], np.int32)
    if not 1 <= kept.shape[1] <= min(_MOST_PERIOD, kept.sum() / inputs):
        raise issim.InputError(
            f"{stated}: a row has 1 to {_MOST_PERIOD} digits, and there must be a 1 for each "
            "bit of input, or the rate is above 1."
        )
    return kept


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


def inputs_of(data: Bits, bits: int) -> Ints:
    """Rows of data as each stage's input, whose first bit is the highest."""
    if bits == 1:
        return data.astype(np.int32)
    places = 1 << np.arange(bits, dtype=np.int32)[::-1]
    return np.asarray(data.reshape(len(data), data.shape[1] // bits, bits) @ places)


def data_of(branches: Ints, bits: int) -> Bits:
    data = branches[..., None] >> np.arange(bits, dtype=np.int32)[::-1] & 1
    return data.astype(np.uint8).reshape(len(branches), branches.shape[1] * bits)


def use_period(trellis: issim.Trellis, bits: int) -> int:
    """The fewest whole periods of stages whose code bits fill groups of so many."""
    return trellis.period * bits // math.gcd(bits, int(trellis.kept(trellis.period).sum()))


def run_in(trellis: issim.Trellis) -> int:
    """Stages before and after those that plain counting counts, for the decoder to settle."""
    return _RUN_IN_DEPTHS * max(trellis.depth or 0, _LEAST_DEPTH)
