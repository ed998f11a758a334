"""The satellite as a channel of `link`."""

from functools import lru_cache
from typing import Any, ClassVar

import numpy as np

import issim
from issim.kernels import Floats
from issim_plugins.blocks.channels.satellite.path import Path
from issim_plugins.blocks.channels.satellite.settings import SatelliteSettings
from issim_plugins.blocks.modulations.constellations import CONSTELLATIONS
from issim_plugins.sources.gaussian import Gaussian


class Satellite(SatelliteSettings):
    """A bent-pipe satellite: two noisy hops, four filters and a travelling-wave tube.

    The link's level holds on each hop unless uplink or downlink is set. With 16 samples a symbol,

        z = input(transmit(pulses) + uplink noise)
        received = receive(output(gain(|z|) · z) + downlink noise),

    of which the receiver takes one sample a symbol. It divides out the mean gain, and equalises
    nothing. Back-off and Eb refer to the mean power.

    With a root raised cosine at each end and nothing else in the way, it is the AWGN channel, on
    which QPSK has a rate of 1e-12 at 13.934 dB:

    >>> clear = issim.channel("satellite", amplifier="linear", uplink="inf",
    ...     pulse="rrc", input="none", output="none", receive="rrc")
    >>> link = issim.system("link", modulation="qpsk", channel=clear, ebn0=13.934)
    >>> round(issim.estimate(link, seed=1).value / 1e-12)
    1
    """

    name: ClassVar[str] = "satellite"

    def carrying(self, points: Floats, bits: float, sigma: float) -> "Carrier":
        return Carrier(self.path_for(points, bits, sigma), self.linear, self.instant == "best")

    @property
    def reach(self) -> int:
        return _alone(self, 1, 1.0).reach

    def sources(self, uses: int, axes: int, sigma: float) -> dict[str, issim.NoiseSource]:
        return _alone(self, axes, sigma).sources(uses, axes, sigma)

    def transmit(self, sent: Floats, draw: issim.Draw, sigma: float) -> tuple[Floats, float]:
        return _alone(self, sent.shape[2], sigma).transmit(sent, draw, sigma)


@lru_cache(maxsize=4)
def _alone(block: Satellite, axes: int, sigma: float) -> "Carrier":
    """Outside a link it carries uncoded BPSK or QPSK."""
    return block.carrying(CONSTELLATIONS["bpsk" if axes == 1 else "qpsk"].points, axes, sigma)


class Carrier:
    """The channel, set for one signal. A source is its samples in order, each as a pair.

    The downlink's noise matters only at the decided samples, so it is drawn at one a symbol.
    """

    def __init__(self, path: Path, linear: bool, searched: bool) -> None:
        self._path, self._colour = path, path.parts.receive.by_symbols()
        self.linear, self.reach = linear, path.reach
        self.derived: dict[str, Any] = {"instant": path.instant} if searched else {}
        self.last_noise = "downlink" if "downlink" in path.sigmas else None
        self.last_deviation = path.downlink_deviation / path.reception.gain

    def sources(self, uses: int, axes: int, sigma: float) -> dict[str, issim.NoiseSource]:
        path = self._path
        lengths = {"uplink": path.uplink_length(uses), "downlink": uses + self._colour.behind}
        return {key: Gaussian(size=2 * lengths[key], sigma=s) for key, s in path.sigmas.items()}

    def transmit(self, sent: Floats, draw: issim.Draw, sigma: float) -> tuple[Floats, float]:
        samples = self._path.decided(self._driving(sent, draw))
        gain, variance = self._path.reception
        if "downlink" in draw:
            samples += self._colour.apply(_as_signal(draw["downlink"]))
        return np.divide(samples[:, : sent.shape[2]].swapaxes(1, 2), gain, order="C"), variance

    def gradient(self, sent: Floats, draw: issim.Draw, weights: Floats) -> issim.Draw:
        both, slopes = np.zeros((len(sent), 2, weights.shape[1])), {}
        both[:, : sent.shape[2]] = weights.swapaxes(1, 2) / self._path.reception.gain
        if "uplink" in self._path.sigmas:
            slopes["uplink"] = self._path.pulled_back(self._driving(sent, draw), both)
        if "downlink" in self._path.sigmas:
            slopes["downlink"] = self._colour.transposed(both)
        return {name: x.swapaxes(1, 2).reshape(len(sent), -1) for name, x in slopes.items()}

    def _driving(self, sent: Floats, draw: issim.Draw) -> Floats:
        signal = self._path.driving(sent.swapaxes(1, 2), self.reach, sent.shape[1] - 2 * self.reach)
        if "uplink" in draw:
            signal += self._path.parts.input.apply(_as_signal(draw["uplink"]))
        return signal


def _as_signal(pairs: Floats) -> Floats:
    return pairs.reshape(len(pairs), -1, 2).swapaxes(1, 2)
