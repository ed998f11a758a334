"""Links on a channel whose uses `reach` their neighbours, and which has a `gradient`."""

from functools import cached_property
from typing import Any, cast

import numpy as np
import scipy
from numpy.typing import NDArray

import issim
from issim import kernels
from issim.kernels import Floats, Ints
from issim_plugins.blocks.codes import trellises
from issim_plugins.blocks.modulations.constellations import Grid, gray, label_bits
from issim_plugins.sources.symbols import Symbols
from issim_plugins.systems.integrated import IntegratedView
from issim_plugins.systems.link.chain import Chain


class AmongNeighbours:
    """One symbol with no code, and the random ones around it. A symbol is its label.

    The two next to it are a source of their own, so that a scheme can list their patterns.
    """

    unit = "symbol"

    def __init__(self, chain: Chain) -> None:
        self._chain, self.bits, reach = chain, chain.modulation.bits, chain.reach
        self._labels = label_bits(self.bits)
        self._points = chain.modulation.map(self._labels)[:, 0]
        counts = {"symbol": 1, "near": 2 * min(reach, 1), "far": 2 * (reach - 1)}
        self._symbols = {
            k: Symbols(size=n, order=1 << self.bits) for k, n in counts.items() if n > 0
        }
        self.sources = {**self._symbols, **chain.sources(1)}
        self._in_time = np.argsort(sorted(range(-reach, reach + 1), key=abs))

    def errors(self, draw: issim.Draw) -> Ints:
        llrs = self._chain.modulation.demap(*self._received(draw))
        wrong = (llrs < 0) != self._labels[draw["symbol"][:, 0]]
        return np.asarray(wrong.sum(1, np.int32, keepdims=True))

    def _sent(self, draw: issim.Draw) -> Floats:
        labels = np.hstack([draw[name] for name in self._symbols])[:, self._in_time]
        return np.asarray(self._points.take(labels, axis=0))

    def _received(self, draw: issim.Draw) -> tuple[Floats, Floats | float]:
        return self._chain.channel.transmit(self._sent(draw), draw, self._chain.sigma)


class NearestAmongNeighbours(AmongNeighbours):
    """The same with decisions for the nearest point, whose borders are its margins."""

    def __init__(self, chain: Chain, constellation: Any) -> None:
        super().__init__(chain)
        self._channel: Any = chain.channel
        self._constellation, self._places = constellation, np.argsort(constellation.labels)
        self.linear = getattr(self._channel, "linear", False)
        on_grid = isinstance(constellation, Grid)  # only there is the integral a few Q functions
        self.last_noise = getattr(self._channel, "last_noise", None) if on_grid else None

    def margins(self, draw: issim.Draw) -> Floats:
        places, received = self._places[draw["symbol"][:, 0]], self._received(draw)[0][:, 0]
        return np.asarray(self._constellation.boundaries.margins(places, received))

    def gradient(self, draw: issim.Draw, way: Ints) -> issim.Draw:
        normals = self._constellation.boundaries.normals[self._places[draw["symbol"][:, 0]], way]
        slopes: issim.Draw = self._channel.gradient(self._sent(draw), draw, normals[:, None])
        return slopes

    def integrated(self, metric: str) -> issim.System:
        return IntegratedView(self, metric, self._rate_of_draw)

    def _rate_of_draw(self, draw: issim.Draw, metric: str) -> Floats:
        grid = self._constellation
        received = self._received({k: x for k, x in draw.items() if k != self.last_noise})[0][
            :, 0, :, None
        ]
        middle, steps = (grid.levels - 1) / 2, np.arange(grid.levels)
        own = np.rint(self._points[draw["symbol"][:, 0]] / grid.spacing + middle).astype(np.intp)
        outwards = np.where(steps[1:] > own[..., None], 1, -1)
        distances = outwards * ((steps[1:] - 0.5 - middle) * grid.spacing - received)
        beyond = scipy.special.ndtr(-distances / self._channel.last_deviation)
        wrong = np.bitwise_count(gray(steps) ^ gray(own)[..., None]).astype(np.intp)
        costs = wrong / self.bits if metric == "ber" else np.minimum(wrong, 1)
        first, *second = (beyond * outwards * np.diff(costs)).sum(axis=2).T
        other = second[0] if second else 0
        return np.asarray(first + other - first * other * (metric != "ber"))[:, None]


class DistortedBits:
    """The members of `Distorted`, for a stream of antipodal bits with soft decisions.

    Its trellis has a period that fills whole uses, and each period's noise is its stages' in turn.
    """

    hard = False

    def __init__(self, chain: Chain, trellis: issim.Trellis, amplitude: float) -> None:
        self._chain, self._amplitude, self._channel = chain, amplitude, chain.channel
        period = trellises.use_period(trellis, chain.modulation.bits)
        points = np.tile(trellis.points, (period // trellis.period, 1, 1))
        self.trellis = issim.Trellis(trellis.next_states, trellis.labels, points)
        self._uses = chain.uses(int(trellis.kept(period).sum()))  # in a period
        self._noises, longer = (
            cast(dict[str, issim.GaussianNoise], chain.sources(n)) for n in (1, 2)
        )
        self._each = {name: longer[name].size - one.size for name, one in self._noises.items()}
        self.width = -(-sum(self._each.values()) * self._uses // period)
        self.reach = -(-(chain.reach + 1) * period // self._uses)
        sent, draw = self._inputs(np.zeros((1, period), np.int32), None)
        variance = float(np.mean(self._channel.transmit(sent, draw, chain.sigma)[1]))
        self.sigma = variance**0.5 / (2 * amplitude)  # beside points of ±1/2

    def decode(self, sent: Ints, noise: Floats, known: NDArray[Any] | int) -> Ints:
        trellis = self.trellis
        offsets = self.received(sent, noise) - trellises.points_of(trellis, sent)
        tables = trellis.next_states, trellis.labels, trellis.points
        return kernels.viterbi(sent, offsets, *tables, False, known)

    def received(self, sent: Ints, noise: Floats | None) -> Floats:
        kept, n = self.trellis.kept(sent.shape[1]), len(sent)
        values = self._channel.transmit(*self._inputs(sent, noise), self._chain.sigma)[0]
        by_stage = np.zeros((n, *kept.shape))
        by_stage[:, kept] = values.reshape(n, -1)[:, : kept.sum()] / (2 * self._amplitude)
        return by_stage

    def received_gradient(self, sent: Ints, noise: Floats, weights: Floats) -> Floats:
        (n, stages), periods = sent.shape, self._periods(sent)
        by_use = self._by_use(weights[:, self.trellis.kept(stages)], periods)
        channel: Any = self._channel
        slopes = channel.gradient(*self._inputs(sent, noise), by_use / (2 * self._amplitude))
        out = np.zeros((n, periods, self.trellis.period * self.width))
        for name, columns, start in self._layout:
            own = slopes[name][:, start:][:, : periods * self._uses * self._each[name]]
            own = _fitted(own, periods * self._uses * self._each[name])
            out[..., columns] = own.reshape(n, periods, -1) * self._noises[name].sigma
        return out.reshape(n, -1, self.width)[:, :stages]

    def _periods(self, sent: Ints) -> int:
        return int(-(-sent.shape[1] // self.trellis.period))

    def _by_use(self, values: Floats, periods: int) -> Floats:
        axes = self._chain.modulation.axes
        return _fitted(values, periods * self._uses * axes).reshape(len(values), -1, axes)

    @cached_property
    def _layout(self) -> list[tuple[str, slice, int]]:
        """Each source's columns in a period, and its values before those of the first use."""
        ends = np.cumsum([0, *self._each.values()]) * self._uses
        return [
            (name, slice(ends[i], ends[i + 1]), max(self._noises[name].size - each, 0) // 4 * 2)
            for i, (name, each) in enumerate(self._each.items())
        ]

    def _inputs(self, sent: Ints, noise: Floats | None) -> tuple[Floats, issim.Draw]:
        """Beyond the stages there is neither signal nor noise."""
        n, periods, reach = len(sent), self._periods(sent), self._chain.reach
        symbols = self._by_use(self._amplitude * (1.0 - 2 * self.trellis.code_bits(sent)), periods)
        symbols, draw = np.pad(symbols, ((0, 0), (reach, reach), (0, 0))), dict[str, Floats]()
        if noise is None:
            return symbols, draw
        whole = _fitted(noise.reshape(n, -1), periods * self.trellis.period * self.width)
        for name, columns, start in self._layout:
            source, own = self._noises[name], whole.reshape(n, periods, -1)[..., columns]
            draw[name] = np.zeros((n, source.size + (periods * self._uses - 1) * self._each[name]))
            room = draw[name][:, start:][:, : own[0].size]
            room[:] = (own * source.sigma).reshape(n, -1)[:, : room.shape[1]]
        return symbols, draw


def _fitted(rows: Floats, length: int) -> Floats:
    """With zeros after them, up to that length."""
    return rows if rows.shape[1] == length else np.pad(rows, ((0, 0), (0, length - rows.shape[1])))
