"""A wireline channel's response to a pulse of one unit interval, and its linear equalisers."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy

from issim.kernels import Floats

MOST_CURSORS = 2000

_SETTLING = 12  # unit intervals, in which the equaliser's slower pole falls by 1e-8
_FLAT, _FLAT_TAPS, _FEWEST_TAPS = 0.75, 3, 8  # of the peak: no usable channel has so many such taps


class Pulse(NamedTuple):
    samples: Floats
    oversampling: int

    @property
    def cursors(self) -> int:
        return -(-self.samples.size // self.oversampling)

    @property
    def peak(self) -> int:
        """The first sample of the largest size."""
        return int(np.abs(self.samples).argmax())

    def at(self, times: Floats) -> Floats:
        """In samples. It is linear between them, and 0 outside."""
        before = np.floor(times).astype(np.intp)
        first, second = (
            self.samples.take(each, mode="clip") * ((each >= 0) & (each < self.samples.size))
            for each in (before, before + 1)
        )
        return np.asarray(first + (second - first) * (times - before))

    def transmitted(self, ffe: Sequence[float]) -> "Pulse":
        samples = np.zeros(self.samples.size + (len(ffe) - 1) * self.oversampling)
        for number, tap in enumerate(ffe):
            samples[number * self.oversampling :][: self.samples.size] += tap * self.samples
        return self._replace(samples=samples)

    def equalised(self, ctle: float) -> "Pulse":
        """By the filter of IEEE 802.3's Annex 93A, of that DC gain in dB."""
        size = self.samples.size + _SETTLING * self.oversampling
        jf = 1j * scipy.fft.rfftfreq(size, 1 / self.oversampling)
        gains = (10 ** (ctle / 20) + 4 * jf) / ((1 + 4 * jf) * (1 + jf))
        return self._replace(
            samples=scipy.fft.irfft(scipy.fft.rfft(self.samples, size) * gains, size)
        )


def look_oversampled(taps: Sequence[float]) -> bool:
    """Whether taps that should be a unit interval apart stay near their peak for several."""
    pulse = Pulse(np.array(taps), 1)
    high = pulse.samples / (pulse.samples[pulse.peak] or 1) > _FLAT
    runs = np.cumsum(~high)
    around = int((high & (runs == runs[pulse.peak])).sum())
    return len(taps) >= _FEWEST_TAPS and around >= _FLAT_TAPS
