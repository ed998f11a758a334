"""A link whose trial is one frame of a block code."""

from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

import issim
from issim.kernels import Bits, Floats, Ints
from issim_plugins.sources.symbols import Symbols
from issim_plugins.systems.link.chain import Chain


class Frames:
    """Random data, and random bits after them that fill the last symbol, and any neighbours."""

    unit = "frame"

    def __init__(self, chain: Chain) -> None:
        self._chain, self.bits = chain, chain.code.data_bits
        uses = chain.uses(chain.code.code_bits)
        self._padding = (uses + 2 * chain.reach) * chain.modulation.bits - chain.code.code_bits
        self.sources = self._data_sources() | chain.sources(uses)

    def sent(self, draw: issim.Draw) -> Bits:
        return self._encoded(self._data(draw))

    def llrs(self, sent: Bits, draw: issim.Draw) -> Floats:
        return self._chain.llrs(sent, draw)

    def errors(self, draw: issim.Draw) -> NDArray[Any]:
        return self._decoded(draw)[0][:, None]

    def failed_frames(self, draw: issim.Draw) -> NDArray[np.bool_]:
        wrong, gave_up = self._decoded(draw)
        return np.asarray((wrong > 0) | gave_up)[:, None]

    def _data_sources(self) -> dict[str, issim.NoiseSource]:
        return {"data": Symbols(size=self.bits + self._padding)}

    def _data(self, draw: issim.Draw) -> Bits:
        return draw["data"].astype(np.uint8)

    def _encoded(self, data: Bits) -> Bits:
        word = self._chain.code.encode(data[:, : self.bits])
        return np.hstack([word, data[:, self.bits :]]) if self._padding else word

    def _decoded(self, draw: issim.Draw) -> tuple[NDArray[Any], NDArray[np.bool_]]:
        """How many data bits are wrong, and which frames were given up on."""
        data, code = self._data(draw), self._chain.code
        decided, gave_up = code.decode(self.llrs(self._encoded(data), draw)[:, : code.code_bits])
        wrong = np.bitwise_count(np.packbits(decided != data[:, : self.bits], axis=1))
        return wrong.sum(axis=1, dtype=np.int32), gave_up


class ZeroWord(Frames):
    """Where every block is symmetric, the all-zero word has the error rate of any other."""

    def _data_sources(self) -> dict[str, issim.NoiseSource]:
        return {}

    def _data(self, draw: issim.Draw) -> Bits:
        return np.zeros((len(next(iter(draw.values()))), self.bits), np.uint8)

    def _encoded(self, data: Bits) -> Bits:
        return np.zeros((len(data), self._chain.code.code_bits + self._padding), np.uint8)

    def _decoded(self, draw: issim.Draw) -> tuple[NDArray[Any], NDArray[np.bool_]]:
        code: Any = self._chain.code
        if not hasattr(code, "zero_word_errors"):
            return super()._decoded(draw)
        wrong, gave_up = code.zero_word_errors(_as_zero_word(self, code, draw))
        return wrong, gave_up


class ParityCheckedWord(ZeroWord):
    """+1 in AWGN, through a decoder that works by a parity-check matrix."""

    def __init__(self, chain: Chain) -> None:
        super().__init__(chain)
        self._code = cast(Any, chain.code)
        self.checks, self.sigma = self._code.checks, chain.sigma

    def stuck(self, noise: Floats) -> Ints:
        draw = {"noise": noise}
        return np.asarray(self._code.stuck(self.llrs(self.sent(draw), draw)))


class SuccessiveWord(ZeroWord):
    """The same on each axis in AWGN, through a polar code's successive cancellation."""

    def __init__(self, chain: Chain) -> None:
        super().__init__(chain)
        self.unfrozen, self.amplitude = cast(Any, chain.code).unfrozen, chain.modulation.axes**-0.5


def frame_margins(frames: Frames, code: Any, draw: issim.Draw) -> Floats:
    return np.asarray(code.margins(_as_zero_word(frames, code, draw)))[:, None]


def diagnose(frames: Frames, code: Any, draw: issim.Draw) -> Ints:
    if hasattr(code, "checks") and hasattr(code, "stuck"):
        return np.asarray(code.checks.classes(code.stuck(_as_zero_word(frames, code, draw))))
    _, gave_up = code.decode(frames.llrs(frames.sent(draw), draw)[:, : code.code_bits])
    return np.column_stack([np.zeros_like(gave_up), gave_up]).astype(np.int32)


def _as_zero_word(frames: Frames, code: Any, draw: issim.Draw) -> Floats:
    """The ratios, with the sign of each sent 1 turned."""
    sent = frames.sent(draw)
    llrs = frames.llrs(sent, draw)[:, : code.code_bits]
    return llrs if isinstance(frames, ZeroWord) else llrs * (1.0 - 2 * sent[:, : code.code_bits])
