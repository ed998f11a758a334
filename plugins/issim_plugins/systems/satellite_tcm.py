from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

import issim
from issim import kernels
from issim.kernels import Floats, Ints
from issim_plugins.blocks.channels.satellite.filters import SAMPLES, window
from issim_plugins.blocks.codes import trellises
from issim_plugins.systems.coded import Stream
from issim_plugins.systems.satellites import SatelliteLink

_MEASURED_STAGES = 4000  # for sigma, which is only a guide: more make it steadier, and slower
_LEAST_GAIN = 1e-3  # keeps sigma finite where the channel leaves no signal in phase


class SatelliteTcm(SatelliteLink, Stream):
    """Trellis-coded 8-PSK through a satellite with a travelling-wave tube, and a Viterbi decoder.

    Give ebn0 for both links, or uplink and downlink. By default the pulses are rectangular, and

        z = lowpass(signal + uplink noise)
        received = lowpass(lowpass(gain(|z|) · z)) + lowpass(downlink noise).

    The decoder correlates one sample of each symbol with the ideal points, and equalises nothing.

    The link is that of Chen, section 6.3, which does not state its filters in full. The rates here
    are two to three times those of its Table 6.2. A separate simulation with these filters gave
    1.33e-2 at 8.5 dB:

    >>> link = issim.system("satellite-tcm", ebn0=8.5)
    >>> result = issim.estimate(link, scheme="none", precision=0.05, seed=1)
    >>> abs(result.value / 1.33e-2 - 1) < 0.25
    True
    """

    name: ClassVar[str] = "satellite-tcm"
    example: ClassVar[dict[str, float]] = {"ebn0": 12}
    easy: ClassVar[dict[str, object]] = {"ebn0": 8.5}
    counted_stages: ClassVar[int] = 256  # few, since a stage here is 64 noise samples
    constellation: ClassVar[str] = "8psk"

    code: trellises.TcmCode = issim.param("chen-16", help="as for tcm")

    @property
    def trellis(self) -> issim.Trellis:
        return trellises.named(self.code)

    @property
    def reach(self) -> int:
        return self._path.reach + 1

    @property
    def width(self) -> int:
        return len(self.sigmas) * 2 * SAMPLES

    @cached_property
    def sigma(self) -> float:
        """Of noise and distortion together, measured on a stream that is the same every time."""
        rng = np.random.default_rng(0)
        data = kernels.integers(rng, (1, _MEASURED_STAGES), 4)
        sent = kernels.encode(data, self.trellis.next_states)
        received = self.received(sent, kernels.normals(rng, (*sent.shape, self.width)))
        points = trellises.points_of(self.trellis, sent)
        scale = float(np.mean(received * points) * 2)
        return float(np.std(received - scale * points)) / max(scale, _LEAST_GAIN)

    @cached_property
    def sources(self) -> dict[str, issim.NoiseSource]:
        return self._sources(self.width, 1.0)

    def decode(self, sent: Ints, noise: Floats, known: NDArray[Any] | int) -> Ints:
        points = trellises.points_of(self.trellis, sent)
        return super().decode(sent, self.received(sent, noise) - points, known)

    def received(self, sent: Ints, noise: Floats | None) -> Floats:
        links = {} if noise is None else self._links(noise)
        samples, receive = self._path.decided(self._driving(sent, links)), self._parts.receive
        if "downlink" in links:
            length = (sent.shape[1] - 1) * SAMPLES + receive.taps.size
            downlink = window(links["downlink"], self._path.instant - receive.behind, length)
            samples += receive.apply(downlink, SAMPLES)
        return samples.swapaxes(1, 2)

    def received_gradient(self, sent: Ints, noise: Floats, weights: Floats) -> Floats:
        (n, stages), path, receive = sent.shape, self._path, self._parts.receive
        up = path.pulled_back(self._driving(sent, self._links(noise)), weights.swapaxes(1, 2))
        down = receive.transposed(weights.swapaxes(1, 2), SAMPLES)
        found = {"uplink": (up, path.lead), "downlink": (down, receive.behind - path.instant)}
        slopes = np.empty((n, stages, len(self.sigmas), 2, SAMPLES))
        for link, (name, sigma) in enumerate(self.sigmas.items()):
            by_stage = window(*found[name], stages * SAMPLES).reshape(n, 2, stages, SAMPLES)
            np.multiply(by_stage.swapaxes(1, 2), sigma, out=slopes[:, :, link])
        return slopes.reshape(noise.shape)

    def _links(self, noise: Floats) -> dict[str, Floats]:
        """Each link's noise as a signal, from standard normals (trials, stages, width)."""
        n, stages, _ = noise.shape
        parts = noise.reshape(n, stages, len(self.sigmas), 2, SAMPLES).transpose(2, 0, 3, 1, 4)
        return {
            name: np.multiply(part, sigma, order="C").reshape(n, 2, stages * SAMPLES)
            for part, (name, sigma) in zip(parts, self.sigmas.items(), strict=True)
        }

    def _driving(self, sent: Ints, links: dict[str, Floats]) -> Floats:
        points, path = trellises.points_of(self.trellis, sent).swapaxes(1, 2), self._path
        signal = path.driving(points, 0, stages := sent.shape[1])
        if "uplink" in links:
            noise = window(links["uplink"], -path.lead, path.uplink_length(stages))
            signal += self._parts.input.apply(noise)
        return signal
