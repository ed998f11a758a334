"""Gaussian runs with Jakes' correlation, J0(2π doppler lag).

J0 is a mean of cosines over the angle of arrival, and equally spaced angles give that mean exactly
up to some lag. So a run is a sum of enough sinusoids with Gaussian amplitudes: unlike a sum with
fixed amplitudes, or an FFT of the spectrum, it is Gaussian and not periodic.
"""

import math
from typing import Any

import numpy as np
import scipy

import issim
from issim import kernels
from issim_plugins.sources import gains

_SPARE_WIDTHS, _SPARE_SINUSOIDS = 6, 8  # beyond the cut-off of J_2N: more fit J0 closer, but slowly
_SAMPLES_PER_CYCLE = 16  # of the coarse rate: fewer are quicker, and interpolate worse
_NEIGHBOURS = 8  # that a sample is interpolated from, to about 1e-6
_SPREAD = 8  # cells on each side of a frequency, for about 1e-7
_WIDTH = _SPREAD / (1.5 * math.pi)  # the variance of that smear, in cells²
_LONGEST_STEP = 2**20  # samples between coarse ones: the interpolation takes 256 bytes for each
_AT_ONCE = 2**16  # sinusoids that are smeared together, which bounds the temporary arrays
_MOST_KEPT = 2**21  # sinusoids whose smear is kept, at 220 bytes each; the rest's is redone


def frequencies(doppler: float, size: int) -> kernels.Floats:
    """In cycles per sample. The error in J0 is J_2N of its argument, which dies just beyond it."""
    span = 2 * math.pi * doppler * (size - 1)
    count = math.ceil(span / 2 + _SPARE_WIDTHS * span ** (1 / 3)) + _SPARE_SINUSOIDS
    return np.asarray(doppler * np.cos(np.arange(1, 2 * count, 2) * (math.pi / (2 * count))))


def modes(doppler: float, size: int, power: float) -> kernels.Floats:
    phases = 2 * math.pi * np.outer(frequencies(doppler, size), np.arange(size))
    waves = np.vstack([np.cos(phases), np.sin(phases)])
    return gains.modes_of(waves * math.sqrt(power / len(waves)))


class LongRuns:
    """Sums the sinusoids at a coarse rate with a non-uniform FFT, and interpolates between."""

    def __init__(self, doppler: float, size: int, power: float) -> None:
        self._size, self._power = size, power
        step = max(1, int(1 / max(_SAMPLES_PER_CYCLE * doppler, 1 / min(size, _LONGEST_STEP))))
        self._interpolation = _lagrange(step) if step > 1 else None
        coarse = -(-size // step) + (_NEIGHBOURS - 1 if step > 1 else 0)
        self._cycles = frequencies(doppler * step, coarse)
        self.sinusoids = self._cycles.size

        # Each sinusoid is smeared over the cells by a Gaussian, which the taper then divides out.
        self._cells = scipy.fft.next_fast_len(2 * coarse + 4 * _SPREAD)
        kept = range(0, min(self.sinusoids, _MOST_KEPT), _AT_ONCE)
        self._kept = {first: self._smear(first) for first in kept}
        self._times = np.arange(coarse) - coarse // 2
        self._taper = np.exp(2 * _WIDTH * (math.pi * self._times / self._cells) ** 2)
        self._taper /= math.sqrt(2 * math.pi * _WIDTH * self.sinusoids)

    def sample(self, rng: np.random.Generator, n: int) -> kernels.Gains:
        return self._runs(self._spectra(gains.white_gains(rng, (self.sinusoids, n), self._power)))

    def from_amplitudes(self, amplitudes: kernels.Gains) -> kernels.Gains:
        """(sinusoids, n) to (n, size)."""
        return self._runs(self._spectra(amplitudes))

    def _smear(self, first: int) -> tuple[int, Any]:
        """Of the sinusoids from that one: the lowest cell they reach, and a map to the cells."""
        places = self._cycles[first : first + _AT_ONCE, None] * self._cells
        near = np.round(places) + np.arange(-_SPREAD, _SPREAD + 1)
        weights, lowest = np.exp(-((near - places) ** 2) / (2 * _WIDTH)), int(near.min())
        rows = (near - lowest).astype(np.int32).ravel() % self._cells
        starts = np.arange(0, near.size + 1, near.shape[1], dtype=np.int32)
        return lowest % self._cells, scipy.sparse.csc_array((weights.ravel(), rows, starts))

    def _spectra(self, amplitudes: kernels.Gains) -> kernels.Gains:
        spectra = np.zeros((self._cells, 2 * amplitudes.shape[1]))
        for first in range(0, self.sinusoids, _AT_ONCE):
            issim.checkpoint()
            lowest, smear = self._kept.get(first) or self._smear(first)
            smeared = smear @ amplitudes[first : first + _AT_ONCE].view(np.float64)
            straight, wrapped = np.split(smeared, [self._cells - lowest])
            spectra[lowest : lowest + len(straight)] += straight
            spectra[: len(wrapped)] += wrapped
        return spectra.view(np.complex128).T

    def _runs(self, spectra: kernels.Gains) -> kernels.Gains:
        coarse = scipy.fft.fft(spectra, overwrite_x=True)[:, self._times]
        issim.checkpoint()
        coarse *= self._taper
        if self._interpolation is None:
            return np.ascontiguousarray(coarse, np.complex128)
        pairs = np.ascontiguousarray(coarse).view(np.float64)
        windows = np.lib.stride_tricks.sliding_window_view(pairs, 2 * _NEIGHBOURS, axis=1)[:, ::2]
        fine = kernels.transform(windows, self._interpolation).view(np.complex128)
        runs = fine.reshape(len(fine), math.prod(fine.shape[1:]))
        return np.ascontiguousarray(runs[:, : self._size])


def _lagrange(step: int) -> kernels.Floats:
    """From the neighbours' (re, im) pairs to those of `step` samples after the middle one."""
    nodes = np.arange(_NEIGHBOURS) - (_NEIGHBOURS // 2 - 1)
    times = np.arange(step) / step
    weights = [
        math.prod((times - other) / (node - other) for other in nodes if other != node)
        for node in nodes
    ]
    return np.asarray(np.kron(np.array(weights, np.float64), np.eye(2)), np.float64)
