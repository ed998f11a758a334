"""What the decoder is given for single channel uses."""

from collections.abc import Iterable
from typing import Any

import numpy as np

import issim
from issim import kernels
from issim.kernels import Bits, Floats
from issim_plugins.blocks.modulations.constellations import label_bits
from issim_plugins.schemes.cells.uses import state_first
from issim_plugins.schemes.error_event.chernoff import Metrics

_SUREST = 1e30  # of a metric, which is held in single precision
_PLAIN_RUNS = 4096  # that are drawn to see what is usual
_OFTEN = 0.01  # of the metrics


class Uses:
    """The `run` uses under one fade share a *state*: the first `shared` of their normals.

    The metrics are `saturated` if they are often at their largest, as hard decisions are.
    """

    def __init__(self, system: issim.TrellisDecoded) -> None:
        self._one, self._metrics, self.run = system.one_use(), system.metrics, system.coherence
        self._space, self.bits = issim.InputSpace(self._one), self._one.bits
        self.dimension, self.labels = self._space.dimension, label_bits(self.bits)
        uses = system.sent(issim.sample_sources(system.sources, _fixed(), 1)).size // self.bits
        self._lasting, self.shared, columns = state_first(system, self._space, uses)
        self._columns = np.argsort(columns)
        rng = _fixed()
        sent = self.labels[kernels.integers(rng, (_PLAIN_RUNS, self.run), len(self.labels))]
        plain = _signed(sent.reshape(_PLAIN_RUNS, -1), self.received(rng, sent))
        # One metric this far wrong outweighs an event's others. To favour worse ones still more
        # would only starve the rest, and with a heavy tail B would be infinite.
        self.distance = system.trellis.free_distance
        self._floor = -max(self.distance - 1, 1) * (float(np.median(np.abs(plain))) or _SUREST)
        self.plain: Metrics = np.maximum(plain, self._floor)  # (bits in a run, runs), as they fall
        self.saturated = bool(plain.max() > 0 and (plain == plain.max()).mean() > _OFTEN)

    def draw(self, z: Floats) -> issim.Draw:
        return self._space.from_normals(z[:, self._columns])

    def received(
        self,
        rng: np.random.Generator,
        sent: Bits,
        places: Any = (),
        values: issim.Draw | None = None,
    ) -> Floats:
        """The metrics of bits (trials, uses, bits). The uses at some places may be given values."""
        (n, uses, _), draw = sent.shape, {}
        for name in self._space.blocks:
            length = self.run if name in self._lasting else 1
            x = self._one.sources[name].sample(rng, n * -(-uses // length))
            x = x.reshape(n, -1, *x.shape[1:])
            if values:
                x[places[0], places[1] // length] = values[name]
            x = x.repeat(length, axis=1)[:, :uses] if length > 1 else x
            draw[name] = x.reshape(n * uses, *x.shape[2:])
        return self._metrics(self._one.llrs(sent.reshape(-1, self.bits), draw)).reshape(n, -1)

    def at(self, symbols: Iterable[int], z: Floats) -> Metrics:
        """(symbols, bits, points): at these normals, positive where they are right."""
        with np.errstate(all="ignore"):  # far in the tails, a map may overflow
            draw, each = self.draw(z), (self.labels[[s]].repeat(len(z), 0) for s in symbols)
            metrics = np.stack([_signed(x, self._metrics(self._one.llrs(x, draw))) for x in each])
        return np.maximum(metrics, self._floor, out=metrics)


def _signed(sent: Bits, metrics: Floats) -> Metrics:
    signed = metrics.T * (1 - 2.0 * sent.T)
    return np.fmin(np.fmax(signed, -_SUREST), _SUREST).astype(np.float32, order="C")


def _fixed() -> np.random.Generator:
    """The same draws every time, so that a proposal follows from its parameters."""
    return np.random.default_rng(0)
