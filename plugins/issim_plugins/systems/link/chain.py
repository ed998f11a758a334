"""Three blocks and a level."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

import issim
from issim import kernels
from issim.kernels import Bits, Floats

_OWN_SOURCES = {"data", "symbol"}


@dataclass(frozen=True)
class Chain:
    code: issim.Code
    modulation: issim.Modulation
    channel: issim.Channel
    sigma: float  # of the noise on each axis; 1 for a binary channel

    def uses(self, bits: int) -> int:
        """The channel symbols that so many code bits fill."""
        return -(-bits // self.modulation.bits)

    def sources(self, uses: int) -> dict[str, issim.NoiseSource]:
        """The channel's."""
        sources = dict(self.channel.sources(uses, self.modulation.axes, self.sigma))
        if taken := _OWN_SOURCES & sources.keys():
            raise issim.InputError(
                f"The channel has a source named {min(taken)}, as the link does. Rename it."
            )
        return sources

    def llrs(self, sent: Bits, draw: issim.Draw) -> Floats:
        """Of bits that fill whole symbols. The last 2 × `reach` symbols only go around them."""
        if self._antipodal:
            amplitude = self.modulation.axes**-0.5
            return kernels.antipodal_llrs(sent, draw["noise"], amplitude, self.sigma**2)
        symbols = self.modulation.map(sent)
        symbols = np.roll(symbols, self.reach, axis=1) if self.reach else symbols
        return self.modulation.demap(*self.channel.transmit(symbols, draw, self.sigma))

    @property
    def reach(self) -> int:
        """The uses on each side of one that affect what it receives."""
        return int(getattr(self.channel, "reach", 0))

    @property
    def dispersive(self) -> bool:
        return hasattr(self.channel, "reach")

    def coherence(self, uses: int) -> int | None:
        """The uses in each of the channel's independent runs, if it has such."""
        stated: Any = getattr(self.channel, "coherence", None)
        return stated and (uses if stated == "frame" else min(stated, uses))

    @property
    def gaussian(self) -> bool:
        """Whether received = sent + noise / √power, with the channel's `powers(draw, uses)`."""
        return hasattr(self.channel, "fade") and hasattr(self.channel, "powers")

    @property
    def awgn(self) -> bool:
        return self.gaussian and getattr(self.channel, "fade", None) is None

    @property
    def symmetric(self) -> bool:
        """Whether the all-zero word stands for every word."""
        blocks = self.modulation, self.channel
        alike = self.turns_signs or hasattr(self.code, "zero_word_errors")
        return alike and all(getattr(block, "symmetric", False) for block in blocks)

    @property
    def turns_signs(self) -> bool:
        """Whether any word decodes as zero does on ratios with its signs. Binary ones can tie."""
        return getattr(self.code, "symmetric", False) and not getattr(self.channel, "binary", False)

    @cached_property
    def _antipodal(self) -> bool:
        """Whether one pass can stand for map, transmit and demap."""
        plain = all(getattr(self.modulation, name, None) for name in ("symmetric", "constellation"))
        return plain and self.awgn
