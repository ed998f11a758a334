"""A link whose code has a trellis: terminated frames, or a stream."""

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

import issim
from issim import kernels
from issim.kernels import Bits, Floats, Ints
from issim_plugins.blocks.codes import trellises
from issim_plugins.blocks.modulations.constellations import label_bits
from issim_plugins.sources.symbols import Symbols
from issim_plugins.systems.link.chain import Chain
from issim_plugins.systems.link.dispersive import DistortedBits
from issim_plugins.systems.link.frames import Frames
from issim_plugins.systems.link.symbols import OneUse

# Stages that a trial counts: more spend less on the run-in. Where fades last or a symbol has
# many bits, errors may have to be found by a search over a whole trial's inputs, so it is short.
_COUNTED, _COUNTED_IF_SHORT, _MOST_COUNTED = 2048, 32, 2**17
_COUNTED_IF_DISTORTED = 512  # a use may have dozens of noise samples
_MANY_BITS = 9  # in a symbol
# Ratios that show whether a code's metrics are hard or soft.
_PROBES = np.array([-1e9, -30, -1.7, -1e-9, 0.3, 1, 4.4, 1e3])


def trellis_system(chain: Chain) -> object | None:
    """None if the code has none."""
    code = chain.code
    if not isinstance(code, issim.TrellisCode):
        return None
    if code.stages:
        return TerminatedFrames(chain, code)
    metrics = code.metrics(_PROBES)
    hard = np.array_equal(metrics, np.sign(_PROBES))
    soft = np.array_equal(metrics, _PROBES)
    if (hard or soft) and chain.awgn and (size := _amplitude(chain)):
        return GaussianStream(chain, code, size, hard)
    if (
        soft
        and chain.dispersive
        and hasattr(chain.channel, "gradient")
        and (size := _amplitude(chain))
    ):
        return DistortedStream(chain, code, size)
    return Stream(chain, code)


def _amplitude(chain: Chain) -> float | None:
    """If each bit is ± so much on an axis of its own, and its LLR is linear in what is received."""
    modulation = chain.modulation
    if not getattr(modulation, "symmetric", False) or modulation.bits != modulation.axes:
        return None
    sizes = np.abs(modulation.map(label_bits(modulation.bits)))
    slopes = modulation.demap(_PROBES.reshape(1, -1, modulation.axes) / 1e3, 1.0) / _PROBES
    alike = np.allclose(sizes, sizes.max()) and np.allclose(slopes, slopes.max(), 1e-3, 0)
    return float(sizes.max()) if alike else None


class TerminatedFrames(Frames):
    """The data are random even where every block is symmetric, since paths can tie."""

    def __init__(self, chain: Chain, code: issim.TrellisCode) -> None:
        super().__init__(chain)
        self.trellis, self.stages, self.metrics = code.trellis, code.stages, code.metrics


class Stream:
    """A trial is a stretch of a long stream of random data, and a unit is a stage.

    The stages that count hold every phase of the puncturing, the symbols and the fades equally
    often. The decoder sees a run-in before them and a run-out after them.
    """

    unit = "symbol"
    stages = None

    def __init__(self, chain: Chain, code: issim.TrellisCode, counted: int = 0) -> None:
        self._chain, self.trellis, self.metrics = chain, code.trellis, code.metrics
        trellis, coherence = code.trellis, getattr(chain.channel, "coherence", None)
        period = 0
        if coherence != "frame":
            period = trellises.use_period(trellis, chain.modulation.bits * (coherence or 1))
        if not 0 < period <= _MOST_COUNTED:
            raise issim.InputError(
                f"channel.coherence={coherence}: a stream has no frames, and its fades and code "
                f"bits must line up within {_MOST_COUNTED:,} stages. Give code.length, the data "
                "bits of a frame, with channel.coherence=frame."
            )
        whole = trellises.use_period(trellis, chain.modulation.bits)
        self._run_in = -(-(trellises.run_in(trellis) + chain.reach * whole) // whole) * whole
        short = coherence != 1 or chain.modulation.bits >= _MANY_BITS
        counted = counted or (_COUNTED_IF_SHORT if short else _COUNTED)
        self._stages = -(-counted // period) * period + 2 * self._run_in
        uses = chain.uses(int(trellis.kept(self._stages).sum()))
        self.bits = trellis.bits
        data = Symbols(size=self._stages, order=1 << self.bits)
        self.sources = {"data": data, **chain.sources(uses)}
        if coherence:
            self.coherence, self.one_use = coherence, partial(OneUse, chain)

    def sent(self, draw: issim.Draw) -> Bits:
        return self.trellis.code_bits(self.trellis.path(draw["data"]))

    def llrs(self, sent: Bits, draw: issim.Draw) -> Floats:
        around = 2 * self._chain.reach * self._chain.modulation.bits  # only the run-in meets them
        return self._chain.llrs(np.pad(sent, ((0, 0), (0, around))) if around else sent, draw)

    def errors(self, draw: issim.Draw) -> Ints:
        metrics = self.metrics(self.llrs(self.sent(draw), draw))
        decoded = self.trellis.decode(metrics, self._stages)
        return kernels.wrong_bits(draw["data"], decoded, self.bits, self._run_in)


class GaussianStream(Stream):
    """Antipodal bits in AWGN, with soft or hard decisions: it is `Coded`."""

    def __init__(self, chain: Chain, code: issim.TrellisCode, amplitude: float, hard: bool) -> None:
        super().__init__(chain, code)
        self.sigma, self.hard = chain.sigma / (2 * amplitude), hard  # beside points of ±1/2

    def decode(self, sent: Ints, noise: Floats, known: NDArray[Any] | int) -> Ints:
        tables = self.trellis.next_states, self.trellis.labels, self.trellis.points
        return kernels.viterbi(sent, noise, *tables, self.hard, known)


class DistortedStream(Stream, DistortedBits):
    """Antipodal bits with soft decisions, on a channel with memory."""

    def __init__(self, chain: Chain, code: issim.TrellisCode, amplitude: float) -> None:
        Stream.__init__(self, chain, code, _COUNTED_IF_DISTORTED)
        DistortedBits.__init__(self, chain, code.trellis, amplitude)
