"""What the thesis' two satellite systems share. Each sends two bits in a symbol."""

import math
from functools import cached_property
from typing import Any, ClassVar, Self

from pydantic import model_validator

import issim
from issim_plugins.blocks.channels import levels
from issim_plugins.blocks.channels.satellite.path import Path
from issim_plugins.blocks.channels.satellite.settings import SatelliteSettings
from issim_plugins.blocks.modulations.constellations import CONSTELLATIONS

_BITS = 2


class _Level(issim.Plugin):
    ebn0: float | None = issim.param(
        None,
        help="energy per bit over N0, on each link that has no level of its own",
        unit="dB",
        ge=levels.LEAST_DB,
        le=levels.MOST_DB,
    )


class SatelliteLink(SatelliteSettings, _Level):
    unit: ClassVar[str] = "symbol"
    constellation: ClassVar[str]
    staggered: ClassVar[bool] = False

    @model_validator(mode="after")
    def _check_level(self) -> Self:
        if self.own_level == (self.ebn0 is not None):
            raise issim.InputError(f"{self.name} needs either ebn0, or both uplink and downlink.")
        return self

    @property
    def sigmas(self) -> dict[str, float]:
        """Of a noise sample's two parts, on each link that has noise."""
        return dict(self._path.sigmas)

    @property
    def derived(self) -> dict[str, Any]:
        return {"instant": self._path.instant} if self.instant == "best" else {}

    @cached_property
    def _path(self) -> Path:
        sigma = math.sqrt(0.5 / levels.symbol_snr(self.ebn0 or 0, None, _BITS))
        points = CONSTELLATIONS[self.constellation].points
        return self.path_for(points, _BITS, sigma, self.staggered)
