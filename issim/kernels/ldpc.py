"""Belief propagation. Check i joins the bits columns[starts[i] : starts[i + 1]]."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from issim.kernels._buffers import (
    Ints,
    address,
    as_floats,
    as_indices,
    as_starts,
    expect,
    ffi,
    lib,
    zeroed_lanes,
)


class Decoder(NamedTuple):
    gain: float  # from what is received to its log-likelihood ratio
    sum_product: bool = False
    scale: float = 0.75  # of min-sum's messages
    layered: bool = False
    iterations: int = 50
    clip: float = np.inf  # of the channel's ratios, and of what a check hears


def ldpc_errors(
    noise: ArrayLike,
    starts: ArrayLike,
    columns: ArrayLike,
    sent: ArrayLike,
    decoder: Decoder,
    stuck: bool = False,
) -> Ints:
    """Wrong bits in each frame of +1 plus noise. A tie is a wrong bit.

    `sent` is true for each bit that is not punctured, and `noise` has a column for each of those.
    With `stuck`, it instead marks the wrong bits of the iteration with fewest unsatisfied checks.
    """
    offsets, mask = as_floats(noise), np.asarray(sent, bool)
    bits, places = mask.size, np.flatnonzero(mask).astype(np.int32)
    edges = as_indices(columns, bits)
    firsts = as_starts(starts, edges.size)
    expect(offsets.ndim == 2 and offsets.shape[1] == places.size, "noise must be (frames, sent)")
    expect(decoder.iterations >= 1 and decoder.clip > 0, "iterations and clip must be positive")
    expect(bits < 2**26, "there are too many bits")
    tables = [address(table) for table in (firsts, edges, places)]
    code = ffi.new("issim_ldpc *", (bits, firsts.size - 1, places.size, *tables, *decoder))
    scratch = zeroed_lanes(
        4 * bits + edges.size + 4 * int(np.diff(firsts).max(initial=0)), np.float32
    )
    errors, marks = (
        np.empty(len(offsets), np.int32),
        np.empty((len(offsets), bits * stuck), np.int32),
    )
    wanted = address(errors), address(marks) if stuck else ffi.NULL
    lib.issim_ldpc_errors(code, len(offsets), address(offsets), address(scratch), *wanted)
    return marks * (errors > 0)[:, None] if stuck else errors
