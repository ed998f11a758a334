"""A coded link on AWGN, simulated as an ordinary stream."""

import math
from abc import abstractmethod
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import model_validator

import issim
from issim import kernels
from issim.kernels import Floats, Ints
from issim_plugins import levels
from issim_plugins.sources.gaussian import Gaussian
from issim_plugins.sources.symbols import Symbols

_STAGES = 4096
_WRONG_BITS = np.array([0, 1, 1, 2], np.int32)


class CodedStream(issim.Plugin):
    """A trial is a stretch of a long stream of random data.

    The decoder sees a run-in before it and a run-out after it, whose errors are not counted.
    """

    unit: ClassVar[str] = "symbol"

    ebn0: float | None = levels.ebn0_param()
    esn0: float | None = levels.esn0_param()

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.sigma is not None:  # a spectrum needs no level
            levels.require_one(self.name, ebn0=self.ebn0, esn0=self.esn0)
        _ = self.trellis
        return self

    @property
    @abstractmethod
    def trellis(self) -> issim.Trellis: ...

    @property
    def hard(self) -> bool:
        return False

    @property
    def bits(self) -> int:
        return self.trellis.bits

    @cached_property
    def sigma(self) -> float | None:
        if self.ebn0 is None and self.esn0 is None:
            return None
        # A channel symbol is one coded bit of a binary code, and otherwise a whole point.
        points = self.trellis.points[:, 0]
        symbols = np.count_nonzero(points) if self.trellis.binary else len(points)
        snr = levels.symbol_snr(self.ebn0, self.esn0, self.bits * len(points) / symbols)
        return math.sqrt((points**2).sum() / symbols / (2 * snr))

    @cached_property
    def sources(self) -> dict[str, issim.NoiseSource]:
        levels.require_one(self.name, ebn0=self.ebn0, esn0=self.esn0)
        stages = self._counted.stop + self._counted.start
        return {
            "data": Symbols(size=stages, order=1 << self.bits),
            "noise": Gaussian(size=stages * self.trellis.points.shape[2], sigma=self.sigma or 0),
        }

    def errors(self, draw: issim.Draw) -> Ints:
        return stream_errors(self, draw, self._counted)

    def decode(self, sent: Ints, noise: Floats, known: NDArray[Any] | int) -> Ints:
        code = self.trellis
        return kernels.viterbi(
            sent, noise, code.next_states, code.labels, code.points, self.hard, known
        )

    @cached_property
    def _counted(self) -> slice:
        return counted_stages(self.trellis, _STAGES)


def counted_stages(trellis: issim.Trellis, stages: int) -> slice:
    """The stages of a trial whose errors count. As many follow them as come before."""
    # Plain counting is for low SNR, where survivors take longer to merge than the depth.
    run_in = 2 * max(trellis.depth or 0, 32)
    return slice(run_in, run_in + stages // trellis.period * trellis.period)


def stream_errors(link: issim.Coded, draw: issim.Draw, counted: slice) -> Ints:
    sent, bits = kernels.encode(draw["data"], link.trellis.next_states), link.trellis.bits
    decoded = link.decode(sent, draw["noise"].reshape(*sent.shape, -1), -1)
    wrong = (sent ^ decoded)[:, counted] & (1 << bits) - 1
    return wrong if bits == 1 else _WRONG_BITS.take(wrong)
