"""Pulses and filters, at 16 samples a symbol.

A signal is (trials, 2, samples), in phase and then in quadrature.
"""

import math
from collections.abc import Callable
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any, Self

import numpy as np
import scipy
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

import issim
from issim import kernels
from issim.kernels import Floats

SAMPLES = 16  # in each symbol
MIDDLE = SAMPLES // 2  # the sample on which a pulse is centred
MOST_TAPS = 2049

_THESIS_TAPS = 64
# A root raised cosine's symbols on each side × its roll-off, and the fewest: more are slower.
_SPAN_ROLLOFF, _LEAST_SPAN = 2, 4
_NEWTON_STEPS, _RIDGE = 4, 1e-4  # the ridge leaves alone the lags that are too faint to matter
_LOST_ENERGY = 1e-8  # where a recursive filter's response is cut
_LEAST_MID_BAND = 1e-3  # of the sum of the taps' sizes


class Filter:
    """out[n] = Σ taps[ahead + i] · in[n − i], so it reaches `ahead` samples into the future."""

    def __init__(self, taps: NDArray[Any], ahead: int) -> None:
        self.taps, self.ahead, self.behind = taps, ahead, taps.size - 1 - ahead

    @classmethod
    def centred(cls, taps: Floats) -> Self:
        """With a gain of 1 at mid-band, and no delay there to the nearest sample."""
        delay = round(float(np.arange(taps.size) @ taps / taps.sum()))
        return cls(taps / taps.sum(), min(max(delay, 0), taps.size - 1))

    @property
    def energy(self) -> float:
        return float((np.abs(self.taps) ** 2).sum())

    def then(self, other: "Filter") -> "Filter":
        return Filter(np.convolve(self.taps, other.taps), self.ahead + other.ahead)

    def cut_to(self, other: "Filter") -> "Filter":
        return Filter(self.taps[self.ahead - other.ahead :][: other.taps.size], other.ahead)

    def detuned(self, offset: float) -> "Filter":
        """By so many cycles a symbol."""
        times = (np.arange(self.taps.size) - self.ahead) / SAMPLES
        turned = self.taps * np.exp(2j * math.pi * offset * times)
        return Filter(turned, self.ahead) if offset else self

    def by_symbols(self) -> "Filter":
        """One that gives white noise, at a sample a symbol, the law that this gives it at 16."""
        lags = np.correlate(self.taps, self.taps, "full")[self.taps.size - 1 :: SAMPLES]
        lags[0] *= 1 + 1e-12  # a narrow filter's spectrum touches 0
        # The rows of a Toeplitz matrix's Cholesky factor settle on the minimum-phase filter.
        band = scipy.linalg.cholesky_banded(np.tile(lags[::-1, None].conj(), 64 * lags.size))
        return Filter(band[::-1, -1].conj(), 0)

    def apply(self, signal: Floats, step: int = 1) -> Floats:
        """Output j is centred on sample `behind` + j · step."""
        return _complex(lambda taps: kernels.fir(signal, taps, step), self._reversed)

    def transposed(self, weights: Floats, step: int = 1) -> Floats:
        """The gradient of Σ weights × `apply`, with respect to its signal."""
        length = (weights.shape[-1] - 1) * step + self.taps.size
        return _complex(lambda taps: spread(weights, taps, step, 0, length), self._reversed.conj())

    @cached_property
    def _reversed(self) -> NDArray[Any]:
        return self.taps[::-1].copy()


NONE = Filter(np.ones(1), 0)


def _complex(linear: Callable[[Floats], Floats], taps: NDArray[Any]) -> Floats:
    out = linear(taps.real)
    if np.iscomplexobj(taps):
        out += linear(taps.imag)[:, ::-1] * np.array([[-1.0], [1.0]])
    return out


def spread(weights: Floats, taps: Floats, step: int, first: int, length: int) -> Floats:
    """Σ weights[j] · taps[n − j · step], at so many n from the first."""
    if weights.shape[-1] == 1:
        return weights * window(taps, first, length)
    span, (row, skipped) = -(-taps.size // step), divmod(first, step)
    near = window(weights, row + 1 - span, -(-(skipped + length) // step) + span - 1)
    phases = window(taps, 0, span * step).reshape(span, step)[::-1]
    if step == 1:
        return kernels.fir(near, phases[:, 0])
    each = kernels.transform(sliding_window_view(near, span, -1), phases)
    return each.reshape(*each.shape[:-2], -1)[..., skipped : skipped + length]


def window(signal: Floats, first: int, length: int) -> Floats:
    """A copy of so many samples of the last axis, which is 0 beyond its ends."""
    out = np.zeros((*signal.shape[:-1], length))
    inside = signal[..., max(first, 0) : max(first + length, 0)]
    out[..., max(-first, 0) :][..., : inside.shape[-1]] = inside
    return out


def lowpass(bt: float) -> Filter:
    """The thesis' brick wall to B, cut to the taps −32 to 31. A bin at B counts half."""
    half = _THESIS_TAPS // 2
    bins = np.arange(1, half)
    waves = np.cos(2 * math.pi * np.outer(np.arange(-half, half), bins) / _THESIS_TAPS)
    taps = 1 + 2 * kernels.dot_rows(waves, np.clip(4 * bt + 0.5 - bins, 0, 1))
    return Filter(taps / _THESIS_TAPS, half)


@lru_cache(maxsize=8)
def root_raised_cosine(rolloff: float) -> Filter:
    """Cut short, and then changed as little as leaves two of them free of interference."""
    frequencies = np.fft.rfftfreq(2**16, 1 / SAMPLES)
    whole = np.fft.irfft(np.cos(math.pi / 2 * np.clip((frequencies - 0.5) / rolloff + 0.5, 0, 1)))
    half = SAMPLES * math.ceil(max(_SPAN_ROLLOFF / rolloff, _LEAST_SPAN))
    taps, lags = whole[np.arange(-half, half + 1)], range(SAMPLES, 2 * half + 1, SAMPLES)
    for _ in range(_NEWTON_STEPS):
        slopes = np.array([window(taps, k, taps.size) + window(taps, -k, taps.size) for k in lags])
        normal = kernels.transform(slopes, slopes.T) + _RIDGE * (taps**2).sum() * np.eye(len(lags))
        steps = np.linalg.solve(normal, kernels.dot_rows(slopes, taps) / 2)
        taps = taps - kernels.dot_rows(slopes.T, steps)
    return Filter.centred(taps)


def recursive(bt: float, order: int, ripple: float | None) -> Filter:
    """Butterworth's, 3 dB down at B; or Chebyshev's, with so many dB of ripple up to B."""
    kind = "butter" if ripple is None else "cheby1"
    design: Any = scipy.signal.iirfilter
    sections = design(order, bt, ripple, btype="low", ftype=kind, output="sos", fs=SAMPLES)
    taps = scipy.signal.sosfilt(sections, np.eye(1, 2 * MOST_TAPS)[0])
    left = np.cumsum(taps[::-1] ** 2)
    if (length := int(np.count_nonzero(left > _LOST_ENERGY * left[-1]))) > MOST_TAPS:
        raise issim.InputError(
            f"bt={bt:g} with order={order}: that filter rings for over {MOST_TAPS // SAMPLES} "
            "symbols. Widen it, or lower its order or ripple."
        )
    return Filter.centred(taps[:length])


def from_file(key: str, name: str, known: tuple[str, ...]) -> Filter:
    if not Path(issim.split_name(name)[0]).expanduser().exists():
        raise issim.InputError(
            f"{key}={name}: there is no such file. Give FIR taps at {SAMPLES} samples a symbol, "
            f"or one of {', '.join(known)}."
        )
    taps = np.array(issim.read_list(name, SAMPLES))
    if taps.size > MOST_TAPS:
        raise issim.InputError(
            f"{key}={name}: it has {taps.size:,} taps, and the limit is {MOST_TAPS:,}. Give them "
            f"at {SAMPLES} samples a symbol, and cut their ends."
        )
    if abs(taps.sum()) <= _LEAST_MID_BAND * np.abs(taps).sum():
        raise issim.InputError(
            f"{key}={name}: its taps add up to about 0, so it stops the carrier. Give the filter's "
            "lowpass equivalent."
        )
    return Filter.centred(taps)


def pulse(name: str, rolloff: float) -> Filter:
    """A symbol's waveform, from its first sample."""
    if name == "rrc":
        shape = root_raised_cosine(rolloff)
        return Filter(shape.taps, shape.ahead - MIDDLE)
    sine = np.sin(math.pi * np.arange(SAMPLES) / SAMPLES)
    return Filter(sine if name == "half-sine" else np.ones(SAMPLES), 0)


def matched_to(shape: Filter) -> Filter:
    return Filter(shape.taps[::-1] / shape.taps.sum(), shape.behind - MIDDLE)
