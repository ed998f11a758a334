import math
from functools import cached_property
from typing import ClassVar, Self

import numpy as np
from pydantic import model_validator

import issim
from issim import kernels
from issim.kernels import Floats, Ints
from issim_plugins import levels, papers
from issim_plugins.closed_forms import error_rate, rates_at
from issim_plugins.constellations import Coherent
from issim_plugins.fading import gains
from issim_plugins.integrated import IntegratedView
from issim_plugins.modulated import ModulatedLink
from issim_plugins.sources.gaussian import Gaussian
from issim_plugins.sources.rayleigh_fading import RayleighFading
from issim_plugins.sources.symbols import Symbols


class Rayleigh(ModulatedLink):
    """Coherent detection in flat Rayleigh fading, with maximal-ratio combining.

    Give ebn0 or esn0, as the mean on each branch. The receiver knows the gains. A trial is a run
    of `length` symbols; doppler correlates the fades within it. Neither changes the error rate,
    only how much a simulated symbol is worth.
    """

    name: ClassVar[str] = "rayleigh"
    paper: ClassVar[str] = papers.DEKORSY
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
    def _check(self) -> Self:
        _ = self._fading  # it has limits of its own
        return self

    @cached_property
    def sources(self) -> dict[str, issim.NoiseSource]:
        # Noise is circular, so each branch's is drawn in the phase of its gain.
        size = self.branches * self.length * self.constellation.axes
        return {
            "symbol": Symbols(size=self.length, order=1 << self.bits),
            "fading": self._fading,
            "noise": Gaussian(size=size, sigma=math.sqrt(0.5 / self.snr)),
        }

    def errors(self, draw: issim.Draw) -> Ints:
        return self.constellation.errors(draw["symbol"], self._combined(draw))

    def margins(self, draw: issim.Draw) -> Floats:
        symbols = draw["symbol"][:, 0]
        received = self.constellation.points[symbols] + self._combined(draw)[:, 0]
        return self.constellation.walls.margins(symbols, received)

    def gradient(self, draw: issim.Draw, way: Ints) -> issim.Draw:
        powers = self._powers(draw)[:, :, 0]
        weights = np.sqrt(powers) / (powers.sum(axis=1, keepdims=True) + 1e-300)
        slopes = np.zeros((len(way), self.branches, self.length, self.constellation.axes))
        normals = self.constellation.walls.normals[draw["symbol"][:, 0], way]
        slopes[:, :, 0] = weights[:, :, None] * normals[:, None]
        return {"noise": slopes.reshape(len(way), -1)}

    def exact(self, metric: str) -> float:
        return error_rate(
            self.constellation, lambda x: (1 + self.snr * x) ** -self.branches, metric
        )

    def integrated(self, metric: str) -> issim.System:
        return IntegratedView(self, metric, self._rate_of_draw)

    def _rate_of_draw(self, draw: issim.Draw, metric: str) -> Floats:
        return rates_at(self.constellation, self.snr * self._powers(draw).sum(axis=1), metric)

    def one_unit(self) -> Self:
        return self if self.length == 1 else self.replace(length=1)

    def easier(self) -> Self | None:
        level = levels.easier_level(self.ebn0, self.esn0)
        return self.replace(**level) if level else None

    @cached_property
    def _fading(self) -> RayleighFading:
        return RayleighFading(size=self.length, branches=self.branches, doppler=self.doppler)

    def _powers(self, draw: issim.Draw) -> Floats:
        return kernels.powers(gains.as_runs(self._fading, draw["fading"]))

    def _combined(self, draw: issim.Draw) -> Floats:
        powers = self._powers(draw)
        return kernels.combine(powers, draw["noise"].reshape(*powers.shape, -1))
