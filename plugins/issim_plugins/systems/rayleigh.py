from functools import cached_property
from typing import ClassVar, Self

import numpy as np
from pydantic import model_validator

import issim
from issim import kernels
from issim_plugins import papers
from issim_plugins.blocks.modulations.closed_forms import error_rate, rates_at
from issim_plugins.blocks.modulations.constellations import Coherent
from issim_plugins.sources import gains
from issim_plugins.sources.gaussian import Gaussian
from issim_plugins.sources.rayleigh_fading import RayleighFading
from issim_plugins.sources.symbols import Symbols
from issim_plugins.systems.bases import FadingLink, ModulatedLink
from issim_plugins.systems.integrated import IntegratedView


class Rayleigh(ModulatedLink, FadingLink):
    """Coherent detection in flat Rayleigh fading, with maximal-ratio combining.

    Give ebn0 or esn0, as the mean on each branch. The receiver knows each branch's gain h, and
    decides on

        received = point + Σ |h| · noise / Σ |h|²,

    with the sums over the branches. A trial is a run of `length` symbols; doppler correlates the
    fades within it. Neither changes the error rate, only how much a simulated symbol is worth.

    One branch of bpsk is the model of Dekorsy and Kühn, section 2. With snr = Es/N0 its rate is

        (1 − √(snr / (1 + snr))) / 2,   or 1.2529e-5 at 43 dB.

    >>> link = issim.system("rayleigh", ebn0=43)
    >>> result = issim.estimate(link, precision=0.01, seed=1)
    >>> round(result.value / 1.2529e-5, 1)
    1.0
    """

    name: ClassVar[str] = "rayleigh"
    paper: ClassVar[str] = f"{papers.DEKORSY}, section 2"
    example: ClassVar[dict[str, float]] = {"ebn0": 30, "branches": 4}
    easy: ClassVar[dict[str, object]] = {"ebn0": 5, "branches": 2}
    linear: ClassVar[bool] = True
    last_noise: ClassVar[str] = "noise"

    modulation: Coherent = issim.param("bpsk", help="the constellation")
    branches: int = issim.param(1, help="independent diversity branches", ge=1, le=64)
    doppler: float | None = issim.param(
        None, help="fd·T for Jakes' correlation; independent fades if unset", ge=0, le=0.5
    )
    length: int = issim.param(1, help="symbols in a trial", ge=1, le=2**22)

    @model_validator(mode="after")
    def _check_fading(self) -> Self:
        _ = self._fading  # it has limits of its own
        return self

    @cached_property
    def sources(self) -> dict[str, issim.NoiseSource]:
        # Noise is circular, so each branch's is drawn in the phase of its gain.
        size = self.branches * self.length * self.constellation.axes
        return {
            "symbol": Symbols(size=self.length, order=1 << self.bits),
            "fading": self._fading,
            "noise": Gaussian(size=size, sigma=self.noise_sigma(self.bits)),
        }

    def errors(self, draw: issim.Draw) -> kernels.Ints:
        return self.constellation.errors(draw["symbol"], self._combined(draw))

    def margins(self, draw: issim.Draw) -> kernels.Floats:
        symbols = draw["symbol"][:, 0]
        received = self.constellation.points[symbols] + self._combined(draw)[:, 0]
        return self.constellation.boundaries.margins(symbols, received)

    def gradient(self, draw: issim.Draw, way: kernels.Ints) -> issim.Draw:
        powers = self._powers(draw)[:, :, 0]
        weights = np.sqrt(powers) / (powers.sum(axis=1, keepdims=True) + 1e-300)
        slopes = np.zeros((len(way), self.branches, self.length, self.constellation.axes))
        normals = self.constellation.boundaries.normals[draw["symbol"][:, 0], way]
        slopes[:, :, 0] = weights[:, :, None] * normals[:, None]
        return {"noise": slopes.reshape(len(way), -1)}

    def exact(self, metric: str) -> float:
        snr, branches = self.snr, self.branches
        return error_rate(self.constellation, lambda x: (1 + snr * x) ** -branches, metric)

    def integrated(self, metric: str) -> issim.System:
        return IntegratedView(self, metric, self._rate_of_draw)

    def _rate_of_draw(self, draw: issim.Draw, metric: str) -> kernels.Floats:
        return rates_at(self.constellation, self.snr * self._powers(draw).sum(axis=1), metric)

    def one_unit(self) -> Self:
        return self if self.length == 1 else self.replace(length=1)

    @cached_property
    def _fading(self) -> RayleighFading:
        return RayleighFading(size=self.length, branches=self.branches, doppler=self.doppler)

    def _powers(self, draw: issim.Draw) -> kernels.Floats:
        return kernels.powers(gains.as_runs(self._fading, draw["fading"]))

    def _combined(self, draw: issim.Draw) -> kernels.Floats:
        fades = gains.as_runs(self._fading, draw["fading"])
        return kernels.combine(fades, draw["noise"].reshape(*fades.shape, -1))
