import math
from functools import cached_property
from typing import ClassVar

import numpy as np
import scipy

import issim
from issim import kernels
from issim_plugins.blocks.channels.satellite import settings
from issim_plugins.blocks.channels.satellite.filters import MIDDLE, SAMPLES, window
from issim_plugins.sources.gaussian import Gaussian
from issim_plugins.sources.symbols import Symbols
from issim_plugins.systems.integrated import IntegratedView
from issim_plugins.systems.satellites import SatelliteLink

_NEAR = 4  # the bits whose patterns are listed one by one, as in (6.42)


class SatelliteMsk(SatelliteLink):
    """MSK through a satellite: uplink noise, filter, travelling-wave tube, filters, downlink noise.

    Give ebn0 for both links, or uplink and downlink. There are 16 samples in a symbol of two bits,
    and by default no transmit filter and no matched filter. Each bit is a pulse ±sin(πn/16), in
    phase and in quadrature by turns, and

        z = lowpass(signal + uplink noise)
        decided = lowpass(lowpass(gain(|z|) · z)) + lowpass(downlink noise).

    A bit is decided on the sign of one sample. The link is that of Chen, section 6.2, and the
    default amplifier's gain is from (3.9) and (3.10). Table 6.1 there has 3.89e-5 at 12 dB:

    >>> link = issim.system("satellite-msk", ebn0=12)
    >>> result = issim.estimate(link, precision=0.03, seed=1)
    >>> abs(result.value / 3.89e-5 - 1) < 0.15
    True
    """

    name: ClassVar[str] = "satellite-msk"
    example: ClassVar[dict[str, float]] = {"ebn0": 14}
    easy: ClassVar[dict[str, object]] = {"ebn0": 8}
    bits: ClassVar[int] = 1
    constellation: ClassVar[str] = "qpsk"
    staggered: ClassVar[bool] = True

    backoff: float = settings.backoff_param(1.0)
    bt: float = settings.bt_param(1.5)
    pulse: settings.Pulse = settings.pulse_param("half-sine")

    @cached_property
    def sources(self) -> dict[str, issim.NoiseSource]:
        others = len(self._pulses) - 1
        bits = {"bit": 1, "near": min(others, _NEAR), "far": others - _NEAR}
        data = {name: Symbols(size=size) for name, size in bits.items() if size > 0}
        lengths = {"uplink": self._path.uplink_length(1), "downlink": self._parts.receive.taps.size}
        noises = {key: Gaussian(size=2 * lengths[key], sigma=s) for key, s in self.sigmas.items()}
        return {**data, **noises}

    def errors(self, draw: issim.Draw) -> kernels.Ints:
        return (self.margins(draw) <= 0).astype(np.int32)

    def margins(self, draw: issim.Draw) -> kernels.Floats:
        samples = self._path.decided(self._driving(draw))
        if "downlink" in draw:
            samples += self._parts.receive.apply(draw["downlink"].reshape(len(samples), 2, -1))
        return np.asarray((2 * draw["bit"] - 1) * samples[:, 0])

    def gradient(self, draw: issim.Draw, way: kernels.Ints) -> issim.Draw:
        weights = np.zeros((len(way), 2, 1))
        weights[:, 0] = 2 * draw["bit"] - 1
        slopes = {
            "uplink": self._path.pulled_back(self._driving(draw), weights),
            "downlink": self._parts.receive.transposed(weights),
        }
        return {name: slopes[name].reshape(len(way), -1) for name in self.sigmas}

    @property
    def last_noise(self) -> str | None:
        return "downlink" if "downlink" in self.sigmas else None

    def integrated(self, metric: str) -> issim.System:
        return IntegratedView(self, metric, self._rate_of_draw)

    def _rate_of_draw(self, draw: issim.Draw, metric: str) -> kernels.Floats:
        margins = self.margins({name: draw[name] for name in draw if name != "downlink"})
        return scipy.special.ndtr(-margins / self._path.downlink_deviation)

    def _driving(self, draw: issim.Draw) -> kernels.Floats:
        bits = np.hstack([draw[name] for name in ("bit", "near", "far") if name in draw])
        signal = kernels.transform(2 * bits - 1, self._pulses).reshape(len(bits), 2, -1)
        if "uplink" in draw:
            signal += self._parts.input.apply(draw["uplink"].reshape(len(bits), 2, -1))
        return signal

    @cached_property
    def _pulses(self) -> kernels.Floats:
        """Of each bit that reaches the decision, nearest first. Odd ones are in quadrature."""
        path, shape, pulses = self._path, self._parts.driving, []
        farthest = (path.reach + 1) * SAMPLES // MIDDLE
        for bit in sorted(range(-farthest, farthest + 1), key=abs):
            pulse = window(shape.taps, *path.span(1, shape.ahead - bit * MIDDLE)) / math.sqrt(2)
            if pulse.any() or not bit:
                pulses.append(np.concatenate([pulse * (bit % 2 == 0), pulse * (bit % 2)]))
        return np.array(pulses)
