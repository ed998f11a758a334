"""From symbols to one sample a symbol, and the gradient back."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
import scipy

import issim
from issim import kernels
from issim.kernels import Floats
from issim_plugins.blocks.channels.satellite.filters import MIDDLE, SAMPLES, Filter, spread

# Fields whose elements, in turn, stand for random symbols: the short one serves unless amplitudes
# are decided, where a gain that is 0.1% off moves the rate by tens of percent.
_SHORT, _LONG, _STRIDE = 0x1053, 0x1100B, 1021  # the stride is prime to both periods
_LEAST_GAIN = 1e-3  # keeps the scale finite where no signal is left


@dataclass(frozen=True, eq=False)
class Parts:
    shape: Filter  # the pulse after the transmit filter. Symbols of energy 1 give it a power of 1
    input: Filter
    cubics: Floats  # the amplifier's table
    after: Filter  # the output filter and the receiver's together
    receive: Filter

    @cached_property
    def driving(self) -> Filter:
        """The pulse at the amplifier."""
        return self.shape.then(self.input)

    @property
    def through(self) -> Filter:
        """All that the uplink passes, were there no amplifier."""
        return self.input.then(self.after)


class Reception(NamedTuple):
    """What a long stream of random symbols shows at one instant."""

    gain: float  # of the part of a sample that follows its own symbol
    variance: float  # of all else on each axis, noise included, once that gain is divided out


class Path:
    """For equally likely `points` (count, axes), with noise of so many `sigmas` in each sample.

    If `staggered`, the quadrature is half a symbol late, and only the other axis is decided.
    """

    def __init__(
        self,
        parts: Parts,
        points: Floats,
        sigmas: Mapping[str, float],
        instant: int | None,
        staggered: bool = False,
    ) -> None:
        self.parts, self.sigmas, self._staggered = parts, sigmas, staggered
        self._points, self._through = points, parts.through
        self._field = _SHORT if np.ptp((points**2).sum(axis=1)) < 1e-9 else _LONG
        sent = self._test_symbols(self._field)
        signal = self._wave(parts.shape, sent, 0, sent.shape[2] * SAMPLES)
        signal = signal[..., self._steady(SAMPLES)]
        power = (kernels.amplify(signal, parts.cubics) ** 2).sum() / (signal**2).sum()
        self._cubics = parts.cubics / math.sqrt(power)  # the downlink's Eb is of the mean power too
        self.instant = MIDDLE if instant is None else instant
        if instant is None:
            nearest_first = sorted(range(SAMPLES), key=lambda each: abs(each - MIDDLE))
            self.instant = min(nearest_first, key=self._log_rate)

    @cached_property
    def reception(self) -> Reception:
        sent, quiet, gain = self._test_response(self.instant, self._field)
        variance = (self._noise_variance + np.mean((quiet - gain * sent) ** 2)) / gain**2
        return Reception(gain, float(variance))

    @property
    def reach(self) -> int:
        """How many symbols before or after its own a sample depends on, at any instant."""
        whole = self.parts.shape.then(self._through)
        return max(whole.behind, whole.ahead + SAMPLES - 1) // SAMPLES

    @property
    def lead(self) -> int:
        """The uplink's samples before the first symbol's that its decision depends on."""
        return self._through.behind - self.instant

    def uplink_length(self, decisions: int) -> int:
        return (decisions - 1) * SAMPLES + self._through.taps.size

    def driving(self, symbols: Floats, skipped: int, decisions: int) -> Floats:
        """The amplifier's input without noise, for so many decisions after the `skipped` symbols.

        `symbols` is (trials, axes, count).
        """
        return self._wave(self.parts.driving, symbols, *self.span(decisions, skipped * SAMPLES))

    def span(self, decisions: int, start: int) -> tuple[int, int]:
        """The first sample and the length of that input, if the first symbol begins at `start`."""
        after = self.parts.after
        return start + self.instant - after.behind, (decisions - 1) * SAMPLES + after.taps.size

    def decided(self, driving: Floats) -> Floats:
        """One sample a symbol, without the downlink's noise."""
        return self.parts.after.apply(kernels.amplify(driving, self._cubics), SAMPLES)

    def pulled_back(self, driving: Floats, weights: Floats) -> Floats:
        """The gradient of Σ weights × `decided`, with respect to the uplink's noise."""
        slopes = self.parts.after.transposed(weights, SAMPLES)
        return self.parts.input.transposed(kernels.amplify_gradient(driving, self._cubics, slopes))

    @property
    def downlink_deviation(self) -> float:
        """Of what the downlink adds to each part of a decided sample."""
        return self.sigmas.get("downlink", 0) * math.sqrt(self.parts.receive.energy)

    def _wave(self, pulse: Filter, symbols: Floats, first: int, length: int) -> Floats:
        wave = partial(spread, taps=pulse.taps, step=SAMPLES, length=length)
        signal = wave(symbols, first=first + pulse.ahead)
        if self._staggered:
            signal[:, 1] = wave(symbols[:, 1], first=first + pulse.ahead - MIDDLE)
        return signal if symbols.shape[1] == 2 else np.pad(signal, ((0, 0), (0, 1), (0, 0)))

    def _test_symbols(self, field: int) -> Floats:
        """(1, axes, count): a maximal-length sequence, in which a few neighbours take each of their
        patterns equally often. Its means are 30 times nearer the truth than a random one's.
        """
        elements = kernels.field_powers(field)
        numbers = elements[np.arange(elements.size) * _STRIDE % elements.size] % len(self._points)
        return np.asarray(self._points[np.pad(numbers, self.reach + 1, "wrap")].T[None])

    def _steady(self, samples: int) -> slice:
        return slice((self.reach + 1) * samples, -(self.reach + 1) * samples)

    @property
    def _noise_variance(self) -> float:
        return self.downlink_deviation**2 + self.sigmas.get("uplink", 0) ** 2 * self._through.energy

    def _test_response(self, instant: int, field: int) -> tuple[Floats, Floats, float]:
        """The test symbols, their samples with no noise, and the gain from one to the other."""
        sent = self._test_symbols(field)
        first, length = self.span(sent.shape[2], instant - self.instant)
        quiet = self.decided(self._wave(self.parts.driving, sent, first, length))
        axes = 1 if self._staggered else sent.shape[1]
        sent, quiet = (each[0, :axes, self._steady(1)].T for each in (sent, quiet))
        as_complex = np.array([1, 1j])[:axes]
        along = ((quiet * as_complex).sum(1) * (sent * as_complex).sum(1).conj()).sum()
        return sent, quiet, max(float(abs(along) / (sent**2).sum()), _LEAST_GAIN)

    def _log_rate(self, instant: int) -> float:
        """Roughly, of the nearest point's being wrong."""
        sent, quiet, gain = self._test_response(instant, _SHORT)
        points = np.unique(self._points[:, : sent.shape[1]], axis=0)
        distances = _margins(sent, quiet / gain, points) * gain / math.sqrt(self._noise_variance)
        return float(issim.log_sum_exp(scipy.special.log_ndtr(-distances)))


def _margins(sent: Floats, received: Floats, points: Floats) -> Floats:
    """From each value received to the nearest border between its own point and another."""
    least, own = np.full(len(sent), np.inf), ((received - sent) ** 2).sum(axis=1)
    for rival in points:
        gaps = np.sqrt(((sent - rival) ** 2).sum(axis=1))
        further = ((received - rival) ** 2).sum(axis=1) - own
        np.minimum(least, further / np.maximum(2 * gaps, 1e-300), out=least, where=gaps > 0)
    return least
