"""Trellises from generators and from parity checks."""

import math
from functools import lru_cache
from typing import Literal

import numpy as np

import issim
from issim.kernels import Floats, Ints

MOST_MEMORY = 8
_MOST_PERIOD = 32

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
def convolutional(generators: tuple[int, ...], puncture: tuple[str, ...] | None) -> issim.Trellis:
    """The points are ±1/2, so that a squared distance is a Hamming distance."""
    stated, taps = _stated("generators", generators), _octal("generators", generators)
    if not all(taps):
        raise issim.InputError(f"{stated}: a generator of 0 sends nothing. Leave it out.")
    while not any(tap & 1 for tap in taps):  # some tables pad on the right
        taps = [tap >> 1 for tap in taps]
    memory = max(taps).bit_length() - 1
    if memory > MOST_MEMORY:
        raise issim.InputError(
            f"{stated}: the constraint length is {memory + 1}, and the limit is {MOST_MEMORY + 1}."
        )
    register = np.arange(1 << memory)[:, None] | np.arange(2) << memory
    places = 1 << np.arange(len(taps))[::-1]  # the first generator's bit is the label's highest
    labels = (np.bitwise_count(register[..., None] & taps) & 1) @ places
    levels = np.where(np.arange(1 << len(taps))[:, None] & places, -0.5, 0.5)
    whole = _checked(stated, register >> 1, labels, levels[None])
    if puncture is None:
        return whole
    kept = _pattern(puncture, len(taps))
    return _checked(_stated("puncture", puncture), register >> 1, labels, levels * kept.T[:, None])


@lru_cache(maxsize=32)
def from_parity_checks(checks: tuple[int, ...]) -> issim.Trellis:
    """Ungerboeck's systematic encoder with feedback. The input is the label's two high bits."""
    stated = _stated("parity_checks", checks)
    h0, h1, h2 = [*_octal("parity_checks", checks), 0][:3]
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


def _octal(key: str, numbers: tuple[int, ...]) -> list[int]:
    if any(set(str(number)) - set("01234567") for number in numbers):
        raise issim.InputError(
            f"{_stated(key, numbers)}: these are octal, so their digits are 0 to 7. "
            "Write them as tables print them: 171, not 121 or 0o171."
        )
    return [int(str(number), 8) for number in numbers]


def _pattern(rows: tuple[str, ...], outputs: int) -> Ints:
    stated = _stated("puncture", rows)
    if len(rows) != outputs or len(set(map(len, rows))) != 1 or set("".join(rows)) - {"0", "1"}:
        raise issim.InputError(
            f"{stated}: give a row of 0s and 1s for each of the {outputs} generators, all equally "
            "long, as in puncture=110,101."
        )
    kept = np.array([list(map(int, row)) for row in rows], np.int32)
    if not 1 <= kept.shape[1] <= min(_MOST_PERIOD, kept.sum()):
        raise issim.InputError(
            f"{stated}: a row has 1 to {_MOST_PERIOD} digits, and there must be at least that "
            "many 1s in all, or the rate is above 1."
        )
    return kept
