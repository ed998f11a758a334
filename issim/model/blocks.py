"""The blocks that a link is composed of. None knows another, or anything about sampling.

bits → Code.encode → Modulation.map → Channel.transmit → Modulation.demap → Code.decode → bits
"""

from collections.abc import Mapping
from typing import Protocol, runtime_checkable

import numpy as np
from numpy.typing import NDArray

from issim.kernels import Bits, Floats
from issim.model.protocols import Draw, NoiseSource


@runtime_checkable
class Code(Protocol):
    """An encoder and its decoder.

    With `symmetric = True` it is linear, and its decoder treats all codewords alike unless two tie.
    """

    @property
    def data_bits(self) -> int:
        """Of information in a frame."""

    @property
    def code_bits(self) -> int:
        """That are sent for a frame."""

    def encode(self, data: Bits) -> Bits:
        """From (frames, data_bits) to (frames, code_bits)."""

    def decode(self, llrs: Floats) -> tuple[Bits, NDArray[np.bool_]]:
        """The data, and which frames it gave up on, from log P(0) / P(1) of each code bit.

        A ratio of exactly 0 is an erasure.
        """


@runtime_checkable
class BoundedDistance(Code, Protocol):
    """A code whose decoder sees only signs and erasures.

    It is right just when 2 × wrong symbols + erased symbols < `distance`. A symbol is
    `symbol_bits` consecutive code bits, and is erased if any of them is.
    """

    @property
    def distance(self) -> int: ...

    @property
    def symbol_bits(self) -> int: ...


@runtime_checkable
class Modulation(Protocol):
    """Maps `bits` code bits to a channel symbol of mean energy 1, on 1 or 2 real `axes`.

    With `symmetric = True` each bit has an axis of its own, where 0 is sent above 0 and 1 below.
    """

    @property
    def bits(self) -> int: ...

    @property
    def axes(self) -> int: ...

    def map(self, bits: Bits) -> Floats:
        """From (frames, uses × bits) to (frames, uses, axes)."""

    def demap(self, received: Floats, variance: Floats | float) -> Floats:
        """log P(0) / P(1), (frames, uses × bits), from what `Channel.transmit` returns."""


@runtime_checkable
class Channel(Protocol):
    """Disturbs channel symbols. `sigma` is the deviation on each axis that the level calls for.

    Optional members, each a fact about it:

    - `binary = True`: it takes bits as ±1, so it has neither a level nor a modulation.
    - `symmetric = True`: to negate an axis of what is sent negates the law of what is received.
    - `coherence`, a number of uses or "frame": runs of that length are alike and independent, so 1
      is a memoryless channel. Each source then holds the same values for each run, or for each
      use, one after another.
    - `reach`: what a use receives depends on so many uses on each side. `transmit` is then given
      those around the frame too, and returns only the frame's.
    - `carrying(points, bits, sigma)`: the channel to use for these equally likely points, with so
      many bits of information in each, as where a gain or a back-off refers to the mean power.
    - `own_level = True`: its own parameters set its noise, so the link takes no level.
    """

    def sources(self, uses: int, axes: int, sigma: float) -> Mapping[str, NoiseSource]:
        """Its random inputs, for a frame of so many channel symbols."""

    def transmit(self, sent: Floats, draw: Draw, sigma: float) -> tuple[Floats, Floats | float]:
        """What is received, on the scale of `sent`: (frames, uses, axes).

        Also the noise variance on each axis that the receiver assumes: one, or (frames, uses).
        """


PROTOCOLS: dict[str, type] = {"code": Code, "modulation": Modulation, "channel": Channel}
METHODS = {
    "code": ("encode", "decode"),
    "modulation": ("map", "demap"),
    "channel": ("sources", "transmit"),
}


def kind_of(thing: object) -> str | None:
    """Of a block or its class."""
    return next((k for k, names in METHODS.items() if all(hasattr(thing, n) for n in names)), None)
