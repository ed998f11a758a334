"""Trellis-coded links, simulated as an ordinary stream."""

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
from issim_plugins.blocks.channels import levels
from issim_plugins.blocks.codes import trellises
from issim_plugins.sources.gaussian import Gaussian
from issim_plugins.sources.symbols import Symbols
from issim_plugins.systems.bases import NoisyLink


class Stream(issim.Plugin):
    """A trial is a stretch of a long stream of random data.

    The decoder sees a run-in before it and a run-out after it, whose errors are not counted.
    """

    counted_stages: ClassVar[int] = 4096  # more spend less on the run-in, and make larger trials

    @property
    @abstractmethod
    def trellis(self) -> issim.Trellis: ...

    @property
    def hard(self) -> bool:
        return False

    @property
    def bits(self) -> int:
        return self.trellis.bits

    def errors(self, draw: issim.Draw) -> Ints:
        sent = kernels.encode(draw["data"], self.trellis.next_states)
        decoded = self.decode(sent, draw["noise"].reshape(*sent.shape, -1), -1)
        return kernels.wrong_bits(sent, decoded, self.bits, self._run_in)

    def decode(self, sent: Ints, noise: Floats, known: NDArray[Any] | int) -> Ints:
        tables = self.trellis.next_states, self.trellis.labels, self.trellis.points
        return kernels.viterbi(sent, noise, *tables, self.hard, known)

    def _sources(self, width: int, sigma: float) -> dict[str, issim.NoiseSource]:
        """With `width` noise samples in each stage."""
        stages = self.counted_stages // self.trellis.period * self.trellis.period + 2 * self._run_in
        data = Symbols(size=stages, order=1 << self.bits)
        return {"data": data, "noise": Gaussian(size=stages * width, sigma=sigma)}

    @property
    def _run_in(self) -> int:
        return trellises.run_in(self.trellis)


class AwgnStream(NoisyLink, Stream):
    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.sigma is not None:  # a spectrum needs no level
            levels.require_one(self.name, ebn0=self.ebn0, esn0=self.esn0)
        _ = self.trellis
        return self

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
        return self._sources(self.trellis.points.shape[2], self.sigma or 0)
