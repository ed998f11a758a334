"""Paths through a trellis.

`next_states` is (states, choices), and a branch is numbered state × choices + choice.
"""

import numpy as np
from numpy.typing import ArrayLike

from issim.kernels._buffers import Ints, address, as_floats, as_indices, as_ints, expect, ffi, lib

_LANES = 16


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
    lib.issim_encode(n, length, table.shape[1], address(table), address(choices), address(out))
    return out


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
    expect(
        laws.shape == picks.shape and first.shape == (n,),
        "each step needs a law, each walk a start",
    )
    out = np.empty((n, length), np.int32)
    arrays = [address(table), address(limits), address(laws), address(first), address(picks)]
    lib.issim_walk(n, length, *table.shape, *arrays, address(out))
    return out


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
    table, levels, offsets = _table(next_states), as_floats(points), as_floats(noise)
    (states, choices), (period, count, axes) = table.shape, levels.shape
    branches, outputs = as_indices(sent, table.size), as_indices(labels, count)
    n, length = branches.shape
    expect(choices in (2, 4) and max(states, count) <= 256, "too many choices, states or labels")
    expect(period >= 1 and 1 <= axes <= 8, "points need a period, and 1 to 8 axes")
    expect(outputs.shape == table.shape, "labels must be (states, choices)")
    expect(offsets.shape == (n, length, axes), "noise must be (trials, length, axes)")
    entering = np.argsort(table.ravel(), kind="stable").astype(np.int32)
    regular = (table.ravel()[entering] == np.arange(table.size) // choices).all()
    expect(bool(regular), "as many branches must enter each state as leave it")
    bits, tables = choices // 2, [address(array) for array in (entering, outputs, levels)]
    code = ffi.new("issim_trellis *", (states, bits, count, axes, period, *tables))
    stages = as_ints(np.broadcast_to(known, n))
    scratch = np.empty(length * -(-states * bits // 32) * _LANES, np.uint32)
    out = np.empty((n, length), np.int32)
    inputs = address(branches), address(offsets), hard, address(stages)
    lib.issim_viterbi(code, n, length, *inputs, address(scratch), address(out))
    return out
