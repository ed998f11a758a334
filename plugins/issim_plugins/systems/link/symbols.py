"""A link with no code, whose trial is one channel symbol."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

import issim
from issim.kernels import Bits, Floats, Ints
from issim_plugins.blocks.modulations.constellations import label_bits
from issim_plugins.sources.symbols import Symbols
from issim_plugins.systems.link.chain import Chain


class OneUse:
    """Any modulation on any channel. A symbol is its label."""

    unit = "symbol"

    def __init__(self, chain: Chain) -> None:
        self._chain, self.bits = chain, chain.modulation.bits
        self.sources = {"symbol": Symbols(order=1 << self.bits), **chain.sources(1)}
        self._labels = label_bits(self.bits)
        self.coherence = 1  # whatever the channel's, since a trial has a single use
        # Whether errors stay errors as any input moves outwards, so that none can lie hidden.
        self.convex = chain.gaussian or hasattr(chain.channel, "crossover")

    def one_use(self) -> "OneUse":
        return OneUse(self._chain)

    def regions(self) -> tuple[NDArray[np.intp], NDArray[np.intp]] | None:
        """Of each label: a number for its region's shape, and the bits lost across each edge."""
        constellation = getattr(self._chain.modulation, "constellation", None)
        if not (constellation and self._chain.gaussian):
            return None
        symbols, boundaries = np.argsort(constellation.labels), constellation.boundaries
        points = constellation.points[symbols]
        steps = -boundaries.normals[symbols] * boundaries.margins(symbols, points)[..., None]
        edges = np.unique(
            steps.round(9).reshape(-1, points.shape[1]) + 0, axis=0, return_inverse=True
        )
        numbers = edges[1].reshape(steps.shape[:2])
        # The mirror image in an edge is the neighbour beyond it.
        beyond = self._chain.modulation.demap(points[:, None] + 2 * steps, 1.0) < 0
        labels = beyond.reshape(*numbers.shape, -1) @ (1 << np.arange(self.bits)[::-1])
        masks = np.take_along_axis(labels ^ np.arange(len(labels))[:, None], numbers.argsort(1), 1)
        return np.unique(np.sort(numbers), axis=0, return_inverse=True)[1].ravel(), masks

    def sent(self, draw: issim.Draw) -> Bits:
        return self._labels.take(draw["symbol"][:, 0], axis=0)

    def llrs(self, sent: Bits, draw: issim.Draw) -> Floats:
        return self._chain.llrs(sent, draw)

    def errors(self, draw: issim.Draw) -> Ints:
        sent = self.sent(draw)
        return np.asarray(((self.llrs(sent, draw) < 0) != sent).sum(1, np.int32, keepdims=True))

    def failed_frames(self, draw: issim.Draw) -> NDArray[Any]:
        llrs = self.llrs(sent := self.sent(draw), draw)
        return np.asarray((((llrs < 0) != sent) | (llrs == 0)).any(axis=1, keepdims=True))


class NearestPoint(OneUse):
    """Decisions for the nearest point, in Gaussian noise. A symbol is the constellation's."""

    linear = True

    def __init__(self, chain: Chain, constellation: Any) -> None:
        super().__init__(chain)
        self._constellation, self._channel = constellation, chain.channel
        self._labels = self._labels[constellation.labels]

    def errors(self, draw: issim.Draw) -> Ints:
        noise = self._equalised(draw, draw["noise"])
        errors: Ints = self._constellation.errors(draw["symbol"], noise[:, None])
        return errors

    def failed_frames(self, draw: issim.Draw) -> Ints:
        return self.errors(draw)

    def margins(self, draw: issim.Draw) -> Floats:
        symbols = draw["symbol"][:, 0]
        received = self._constellation.points[symbols] + self._equalised(draw, draw["noise"])
        return np.asarray(self._constellation.boundaries.margins(symbols, received))

    def gradient(self, draw: issim.Draw, way: Ints) -> issim.Draw:
        normals = self._constellation.boundaries.normals[draw["symbol"][:, 0], way]
        return {"noise": self._equalised(draw, normals)}

    def _equalised(self, draw: issim.Draw, values: Floats) -> Floats:
        powers = self._channel.powers(draw, 1)  # type: ignore[attr-defined]
        return values if powers is None else np.asarray(values / np.sqrt(powers))
