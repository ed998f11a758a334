"""What the uncoded systems with a choice of constellation share."""

from functools import cached_property
from typing import ClassVar, Self

from pydantic import model_validator

import issim
from issim_plugins import levels
from issim_plugins.constellations import CONSTELLATIONS, Constellation


class ModulatedLink(issim.Plugin):
    unit: ClassVar[str] = "symbol"

    ebn0: float | None = levels.ebn0_param()
    esn0: float | None = levels.esn0_param()
    modulation: str

    @model_validator(mode="after")
    def _one_level(self) -> Self:
        levels.require_one(self.name, ebn0=self.ebn0, esn0=self.esn0)
        return self

    @cached_property
    def constellation(self) -> Constellation:
        return CONSTELLATIONS[self.modulation]

    @cached_property
    def bits(self) -> int:
        return self.constellation.bits

    @property
    def snr(self) -> float:
        """Es/N0, as a ratio."""
        return levels.symbol_snr(self.ebn0, self.esn0, self.bits)
