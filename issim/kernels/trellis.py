"""Paths through a trellis.

`next_states` is (states, choices), and a branch is numbered state × choices + choice.
"""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from issim.kernels._buffers import (
    Floats,
    Ints,
    as_floats,
    as_indices,
    as_ints,
    call,
    expect,
    ffi,
    fill,
    lib,
    struct,
)
from issim.kernels._layouts import LANES

_MOST_MEMORY = 8  # as in csrc/viterbi_int16.c


def _table(next_states: ArrayLike) -> Ints:
    shape = np.shape(next_states)
    expect(len(shape) == 2 and 0 not in shape, "next_states must be (states, choices)")
    return as_indices(next_states, shape[0])


def encode(inputs: ArrayLike, next_states: ArrayLike) -> Ints:
    """The branches that each row of choices takes from state 0."""
    table = _table(next_states)
    choices = as_indices(inputs, table.shape[1])
    n, length = choices.shape
    out = np.empty((n, length), np.int32)
    return fill(out, lib.issim_encode, n, length, *table.shape, table, choices)


def wrong_bits(sent: ArrayLike, decoded: ArrayLike, bits: int, ends: int) -> Ints:
    """Of each stage's input, given rows of branches or inputs, without so many at both `ends`."""
    one, other = as_ints(sent), as_ints(decoded)
    n, length = one.shape
    expect(
        other.shape == one.shape and 0 <= 2 * ends <= length, "the rows differ, or are too short"
    )
    expect(1 <= bits <= 4, "bits must be from 1 to 4")
    out = np.empty((n, length - 2 * ends), np.int32)
    return fill(out, lib.issim_wrong_bits, n, length, ends, (1 << bits) - 1, one, other)


def walk(
    uniforms: ArrayLike,
    start: ArrayLike,
    next_states: ArrayLike,
    cumulative: ArrayLike,
    law: ArrayLike,
) -> Ints:
    """Branches of random walks. Step t of walk i chooses by cumulative[law[i, t], its state]."""
    picks, table, limits = as_floats(uniforms), _table(next_states), as_floats(cumulative)
    first, laws = as_indices(start, len(table)), as_indices(law, len(limits))
    n, length = picks.shape
    expect(limits.shape[1:] == table.shape, "cumulative must be (laws, states, choices)")
    expect(laws.shape == picks.shape, "each step needs a law")
    expect(first.shape == (n,), "each walk needs a start")
    out = np.empty((n, length), np.int32)
    return fill(out, lib.issim_walk, n, length, *table.shape, table, limits, laws, first, picks)


def viterbi(
    sent: ArrayLike,
    noise: ArrayLike,
    next_states: ArrayLike,
    labels: ArrayLike,
    points: ArrayLike,
    hard: bool = False,
    known: ArrayLike = -1,
) -> Ints:
    """The likeliest branches, when those `sent` are received as their points plus the noise.

    `labels` is (states, choices), and `points` (period, labels, axes) has equal energies at each
    phase. `noise` is (trials, length, axes). With `hard`, only the signs received are used. The
    decoder is told the state sent at stage known[i], unless that is negative. A tie goes to the
    lowest branch, which is fair when the data are random.
    """
    offsets, branches = as_floats(noise), as_indices(sent, np.size(next_states))
    expect(offsets.shape[:2] == branches.shape, "noise must be (trials, length, axes)")
    stages, out = as_ints(np.broadcast_to(known, len(branches))), np.empty_like(branches)
    return _decode(out, next_states, labels, points, branches, offsets, hard, stages)


def viterbi_from_llrs(
    llrs: ArrayLike,
    next_states: ArrayLike,
    labels: ArrayLike,
    points: ArrayLike,
    tail: int | None = None,
) -> Ints:
    """The likeliest branches of a binary code, given log P(0) / P(1) as (trials, length, axes).

    With a `tail` the rows are frames from state 0, in whose last so many stages each state leads to
    the lowest that it can. Those stages are left out of the result.
    """
    ratios = as_floats(llrs)
    n, length, _ = ratios.shape
    expect(0 <= (tail or 0) <= length, "the tail must fit in the frame")
    out = np.empty((n, length - (tail or 0)), np.int32)
    stages = as_ints([-1 if tail is None else length - tail])
    return _decode(out, next_states, labels, points, ffi.NULL, ratios, False, stages)


def _decode(
    out: Ints,
    next_states: ArrayLike,
    labels: ArrayLike,
    points: ArrayLike,
    sent: object,
    values: Floats,
    hard: bool,
    known: Ints,
) -> Ints:
    table, levels = _table(next_states), as_floats(points)
    (states, choices), (period, count, axes) = table.shape, levels.shape
    outputs, fits = as_indices(labels, count), choices in (2, 4, 8, 16)
    expect(fits and max(states, count) <= 256, "too many choices, states or labels")
    expect(period >= 1 and 1 <= axes <= 8, "points need a period, and 1 to 8 axes")
    expect(outputs.shape == table.shape, "labels must be (states, choices)")
    expect(values.shape[2:] == (axes,), "noise must be (trials, length, axes)")
    entering = np.argsort(table.ravel(), kind="stable").astype(np.int32)
    regular = (table.ravel()[entering] == np.arange(table.size) // choices).all()
    expect(bool(regular), "as many branches must enter each state as leave it")
    bits, (n, length, _) = choices.bit_length() - 1, values.shape
    code = struct("issim_trellis", states, bits, count, axes, period, entering, outputs, levels)
    width = 4 if bits == 3 else bits  # of a state's decision
    short_tail = length - out.shape[1] <= _MOST_MEMORY
    if sent is ffi.NULL and n > LANES and short_tail and _fits_16_bits(table, levels):
        # Twice the lanes, if the ratios are quantised. If not, it finds that out at once.
        narrow = np.empty(length * -(-states * width // 16) * 2 * LANES, np.uint16)
        if call(lib.issim_viterbi_int16, code, n, length, values, known, narrow, out):
            return out
    scratch = np.empty(length * -(-states * width // 32) * LANES, np.uint32)
    return fill(out, lib.issim_viterbi, code, n, length, sent, values, hard, known, scratch)


def _fits_16_bits(table: Ints, points: Floats) -> bool:
    """Whether no metric can overflow, and ties fall as they do in single precision."""
    return {*np.abs(points).flat} <= {0, 0.5} and _connects(table.tobytes(), len(table))


@lru_cache(maxsize=8)
def _connects(next_states: bytes, states: int) -> bool:
    """Whether every state leads to every other in _MOST_MEMORY stages."""
    table, reached = np.frombuffer(next_states, np.int32).reshape(states, -1), np.eye(states) > 0
    for _ in range(_MOST_MEMORY):
        reached = np.asarray(reached[table].any(axis=1))
    return bool(reached.all())
