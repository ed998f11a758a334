"""Belief propagation. Check i joins the bits columns[starts[i] : starts[i + 1]]."""

import math
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from issim.kernels._buffers import (
    Decoded,
    Floats,
    Ints,
    as_floats,
    as_indices,
    call,
    expect,
    ffi,
    lib,
    struct,
)
from issim.kernels._layouts import LANES, as_starts, zeroed_lanes
from issim.kernels.clock import stoppably

_NO_COLUMNS = np.zeros(0, np.int32)
_MOST_UNWATCHED = 3 * 10**8  # messages, or up to 0.5 s: a thread costs a shorter call too much
_SUM_PRODUCT_COST = 3  # of a message, beside min-sum's
_GROUP = 4  # as in csrc/ldpc.h
_UNIT = 2**15  # a quantised scale counts in parts of this, as in csrc/ldpc_quantised.h


class Decoder(NamedTuple):
    gain: float  # from what is received to its log-likelihood ratio
    sum_product: bool = False
    scale: float = 0.75  # of min-sum's messages
    layered: bool = False
    iterations: int = 50
    clip: float = np.inf  # of the channel's ratios, and of the messages into a check
    offset: float = 0.0  # taken off min-sum's messages, after `scale`
    step: float = 0.0  # if not 0, min-sum counts in whole steps, of which `clip` is at most 32,767


class _Outcome(NamedTuple):
    errors: Ints
    stuck: Ints
    decoded: Decoded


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
    outcome = _propagate(noise, starts, columns, sent, decoder, mean=1, fair=False, stuck=stuck)
    return outcome.stuck if stuck else outcome.errors


def ldpc_decode(
    llrs: ArrayLike,
    starts: ArrayLike,
    columns: ArrayLike,
    sent: ArrayLike,
    decoder: Decoder,
    kept: ArrayLike,
) -> Decoded:
    """The bits in the `kept` columns, and which frames it gave up on, from gain × llrs.

    It goes on while a check is unsatisfied or a bit is at exactly 0, so that no word is favoured,
    and gives up when the iterations run out. A bit that is then at 0 is returned as 0.
    """
    return _propagate(llrs, starts, columns, sent, decoder, kept=kept).decoded


def ldpc_zero_word(
    llrs: ArrayLike,
    starts: ArrayLike,
    columns: ArrayLike,
    sent: ArrayLike,
    decoder: Decoder,
    kept: ArrayLike,
) -> tuple[Floats, NDArray[np.bool_]]:
    """As `ldpc_decode`, but it counts the bits below 0, and one at exactly 0 as a half."""
    outcome = _propagate(llrs, starts, columns, sent, decoder, kept=kept, counting=True)
    return outcome.errors / 2, outcome.decoded[1]


def ldpc_stuck(
    llrs: ArrayLike, starts: ArrayLike, columns: ArrayLike, sent: ArrayLike, decoder: Decoder
) -> Ints:
    """As `ldpc_errors` with `stuck`, in the frames for which `ldpc_decode` misses the zero word."""
    return _propagate(llrs, starts, columns, sent, decoder, stuck=True).stuck


def _propagate(
    received: ArrayLike,
    starts: ArrayLike,
    columns: ArrayLike,
    sent: ArrayLike,
    decoder: Decoder,
    *,
    mean: float = 0,
    fair: bool = True,
    stuck: bool = False,
    kept: ArrayLike = _NO_COLUMNS,
    counting: bool = False,
) -> _Outcome:
    values, mask = as_floats(received), np.asarray(sent, bool)
    bits, places = mask.size, np.flatnonzero(mask).astype(np.int32)
    edges, wanted = as_indices(columns, bits), as_indices(kept, bits)
    firsts = as_starts(starts, edges.size)
    expect(values.shape[1:] == (places.size,), "noise or llrs must be (frames, sent)")
    expect(decoder.iterations >= 1 and decoder.clip > 0, "iterations and clip must be positive")
    expect(bits < 2**26, "there are too many bits")
    matrix = bits, firsts.size - 1, places.size, firsts, edges, places
    kernel, number, (*rule, _) = _arithmetic(decoder, edges)
    code = struct("issim_ldpc", *matrix, *rule, mean, fair)
    frames, degree = len(values), int(np.diff(firsts).max(initial=0))
    scratch = zeroed_lanes(5 * bits + _GROUP + edges.size + 4 * degree, np.float32).view(number)
    errors, marks = np.empty(frames, np.int32), np.empty((frames, bits * stuck), np.int32)
    decided = np.zeros((frames, 0 if counting else wanted.size), np.uint8)
    gave_up, listed = np.empty(frames, np.uint8), ffi.NULL if counting else decided
    outputs = errors, marks if stuck else ffi.NULL, wanted.size, wanted, listed, gave_up
    outcome = struct("issim_ldpc_outcome", *outputs, stop := np.zeros(1, np.int32))
    work = partial(call, kernel, code, frames, values, scratch, outcome)
    messages = max(frames, LANES) * edges.size * decoder.iterations
    if messages * (_SUM_PRODUCT_COST if decoder.sum_product else 1) > _MOST_UNWATCHED:
        stoppably(work, stop)
    else:
        work()
    if stuck:
        marks[errors == 0] = 0
    return _Outcome(errors, marks, (decided, gave_up.view(np.bool_)))


def _arithmetic(decoder: Decoder, edges: Ints) -> tuple[Any, type[np.number], Decoder]:
    """The fastest kernel that is exact, its kind of number, and the decoder in its units."""
    step = decoder.step
    expect(decoder.offset >= 0 and step >= 0, "offset and step must not be negative")
    expect(not (decoder.sum_product and (step or decoder.offset)), "offset and step need min-sum")
    if not step:
        return lib.issim_ldpc_decode, np.float32, decoder
    clip, offset = (np.floor(size / step + 0.5) for size in (decoder.clip, decoder.offset))
    largest_total = clip * (1 + np.bincount(edges).max(initial=0))
    expect(1 <= clip < _UNIT and largest_total < 2**31, "clip must be 1 to 32,767 steps")
    expect(0 < decoder.scale <= 1, "a quantised scale must be above 0, and at most 1")
    scale = math.ceil(decoder.scale * _UNIT) / _UNIT
    in_steps = decoder._replace(
        gain=decoder.gain / step, scale=scale, clip=clip, offset=min(offset, clip)
    )
    if largest_total < 2**15:
        return lib.issim_ldpc_decode_int16, np.int16, in_steps
    return lib.issim_ldpc_decode_int32, np.int32, in_steps
