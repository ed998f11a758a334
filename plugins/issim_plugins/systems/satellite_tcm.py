from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

import issim
from issim import kernels
from issim.kernels import Floats, Ints
from issim_plugins.coding import codes
from issim_plugins.coding.stream import counted_stages, stream_errors
from issim_plugins.satellite.channel import BEHIND, SAMPLES, SatelliteLink, padded
from issim_plugins.sources.gaussian import Gaussian
from issim_plugins.sources.symbols import Symbols

_STAGES = 256  # a stage here is 64 noise samples


class SatelliteTcm(SatelliteLink):
    """Trellis-coded 8-PSK through a satellite with a travelling-wave tube, and a Viterbi decoder.

    Give ebn0 for both links, or uplink and downlink. The pulses are rectangular, of 16 samples.
    The decoder correlates one sample of each symbol with the ideal points, and equalises nothing.
    """

    name: ClassVar[str] = "satellite-tcm"
    example: ClassVar[dict[str, float]] = {"ebn0": 12}
    easy: ClassVar[dict[str, object]] = {"ebn0": 8.5}
    bits: ClassVar[int] = 2
    hard: ClassVar[bool] = False
    reach: ClassVar[int] = 5

    backoff: float = issim.param(4.0, help="input power below saturation", unit="dB", ge=-20, le=60)
    bt: float = issim.param(1.0, help="one-sided bandwidth × symbol time", ge=0.25, le=7.5)
    code: codes.TcmCode = issim.param("chen-16", help="as for tcm")

    @property
    def trellis(self) -> issim.Trellis:
        return codes.named(self.code)

    @property
    def width(self) -> int:
        return len(self.sigmas) * 2 * SAMPLES

    @cached_property
    def sigma(self) -> float:
        """Of noise and distortion together, measured on a stream that is the same every time."""
        rng = np.random.default_rng(0)
        sent = kernels.encode(kernels.integers(rng, (1, 4000), 4), self.trellis.next_states)
        received = self.received(sent, kernels.normals(rng, (*sent.shape, self.width)))
        points = self._points(sent)
        scale = float(np.mean(received * points) * 2)
        return float(np.std(received - scale * points)) / max(scale, 1e-3)

    @cached_property
    def sources(self) -> dict[str, issim.NoiseSource]:
        stages = self._counted.start + self._counted.stop
        return {"data": Symbols(size=stages, order=4), "noise": Gaussian(size=stages * self.width)}

    def errors(self, draw: issim.Draw) -> Ints:
        return stream_errors(self, draw, self._counted)

    def decode(self, sent: Ints, noise: Floats, known: NDArray[Any] | int) -> Ints:
        code, offsets = self.trellis, self.received(sent, noise) - self._points(sent)
        return kernels.viterbi(
            sent, offsets, code.next_states, code.labels, code.points, False, known
        )

    def received(self, sent: Ints, noise: Floats | None) -> Floats:
        links = {} if noise is None else self._links(noise)
        downlink = links.get("downlink")
        if downlink is not None:
            downlink = padded(downlink, BEHIND - self.instant, self.instant + 17)
        return self.decided(self._uplink(sent, links), downlink).swapaxes(1, 2)

    def received_gradient(self, sent: Ints, noise: Floats, weights: Floats) -> Floats:
        n, stages = sent.shape
        up, down = self.pulled_back(self._uplink(sent, self._links(noise)), weights.swapaxes(1, 2))
        found = {
            "uplink": up[..., 2 * BEHIND - self.instant :],
            "downlink": down[..., BEHIND - self.instant :],
        }
        slopes = np.empty((n, stages, len(self.sigmas), 2, SAMPLES))
        for link, (name, sigma) in enumerate(self.sigmas.items()):
            by_stage = found[name][..., : stages * SAMPLES].reshape(n, 2, stages, SAMPLES)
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

    def _uplink(self, sent: Ints, links: dict[str, Floats]) -> Floats:
        signal = np.repeat(self._points(sent).swapaxes(1, 2), SAMPLES, axis=2)
        if "uplink" in links:
            signal += links["uplink"]
        return padded(signal, 2 * BEHIND - self.instant, self.instant + 49)

    def _points(self, sent: Ints) -> Floats:
        return np.asarray(self.trellis.points[0].take(self.trellis.labels.take(sent), axis=0))

    @cached_property
    def _counted(self) -> slice:
        return counted_stages(self.trellis, _STAGES)
