"""The slicer and its feedback, behind the pulses of a channel and of its aggressors."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

import issim
from issim import kernels
from issim.kernels import Bits, Floats, Ints
from issim_plugins.blocks.channels.pulses import Pulse
from issim_plugins.blocks.modulations.constellations import gray_distance

_MARGIN = 3  # cursors on each side of an oversampled pulse, into which it may be shifted
_FARTHEST, _MOST_JITTER = 38, 1.5  # deviations, and unit intervals: an instant goes no further
_FAINT = 1e-5  # of the disturbance's variance
_MOST_ENTRIES = 2**25  # of the table of taps


@dataclass(frozen=True, eq=False)
class SlicingReceiver:
    """An `issim.Sliced`. All but the pulses are over the peak, and times are in unit intervals."""

    pulses: Sequence[Pulse]  # the channel's first
    order: int
    sigma: float
    dfe: Floats
    precoding: bool
    phase: float
    rj: float
    dj: float
    leads: tuple[int, ...] = (0,)  # of each pulse: the first taps, which act as the last

    @property
    def peak(self) -> float:
        return float(self.pulses[0].samples[self.pulses[0].peak])

    @property
    def orders(self) -> tuple[int, ...]:
        return (self.order,) * len(self.pulses) + (2,) * (self.dj > 0)

    @property
    def normals(self) -> int:
        return 1 + (self.rj > 0)

    @property
    def memory(self) -> int:
        return max(self.dfe.size, int(self.precoding))

    @property
    def cursor(self) -> int:
        return self._precursors - self.leads[0]

    @cached_property
    def history(self) -> int:
        cursors = max(pulse.cursors for pulse in self.pulses) + 2 * self._margin
        return max(cursors - 1, self._precursors + max(self.dfe.size, 1))

    def prompt(self) -> Self:
        """With each pulse's faint lead-in moved behind its tail, which leaves each decision's law.

        Else the data of the next many decisions would be drawn before a receiver is cloned.
        """
        reach = 3 * self.rj + self.dj / 2
        powers = (
            (self.taps(np.array([-reach, 0, reach])) ** 2).max(axis=0) * (self.order**2 - 1) / 3
        )
        faint = powers.cumsum(axis=1) <= _FAINT * (powers.sum() + self.sigma**2)
        faint[0, self.cursor :] = False
        return replace(self, leads=tuple(faint.sum(axis=1).tolist()))

    def taps(self, offsets: Floats) -> Floats:
        issim.checkpoint()
        first, oversampling = self.pulses[0], self.pulses[0].oversampling
        if oversampling == 1 and offsets.any():
            raise issim.InputError(
                "Taps say nothing of the pulse between them. Give pulse= with oversampling=, or "
                "touchstone=."
            )
        lags = np.arange(self.history + 1) - self._margin + (self.phase + offsets)[:, None]
        times = first.peak % oversampling + oversampling * lags
        taps = np.stack([pulse.at(times) for pulse in self.pulses], axis=1) / self.peak
        taps[:, 0, self._precursors :][:, : 1 + self.dfe.size] -= np.append(1, self.dfe)
        for stream, lead in enumerate(self.leads):
            taps[:, stream] = np.roll(taps[:, stream], -lead, axis=1)
        return np.asarray(taps)

    def reset(self, symbols: Bits) -> Bits:
        return self.slicer.reset(symbols)

    def symbols(self, states: Bits) -> Bits:
        return states[:, : len(self.pulses) * self.history].reshape(len(states), -1, self.history)

    def step(self, states: Bits, symbols: Bits, normals: Floats) -> tuple[Ints, Bits]:
        return kernels.slice_to_error(self.slicer, states, symbols, normals, self.sigma)

    @cached_property
    def slicer(self) -> kernels.Slicer:
        """Its table has a row at each of the pulse's samples that jitter can reach."""
        scale, reach = (
            self.pulses[0].oversampling,
            min(_FARTHEST * self.rj, _MOST_JITTER) + self.dj / 2,
        )
        first, last = (
            math.floor((self.phase - reach) * scale),
            math.ceil((self.phase + reach) * scale),
        )
        if (last - first) * len(self.pulses) * self.history > _MOST_ENTRIES:
            raise issim.InputError(
                f"oversampling={scale}: with this jitter and so many cursors, the table of taps "
                f"would pass {_MOST_ENTRIES:,} entries. Give the pulses at a lower oversampling."
            )
        rows = np.arange(first, last + 1) / scale - self.phase if reach else np.zeros(1)
        sampling = kernels.Sampling(self.phase * scale - first, self.rj * scale, self.dj * scale)
        table = [self.taps(offset[None])[0].astype(np.float32) for offset in rows]
        levels = range(self.order)
        distances = [[gray_distance(a, b) for b in levels] for a in levels]
        return kernels.Slicer(
            table, self.cursor, self.dfe, distances, self.precoding, sampling if reach else None
        )

    @property
    def _margin(self) -> int:
        return _MARGIN * (self.pulses[0].oversampling > 1)

    @property
    def _precursors(self) -> int:
        return self.pulses[0].peak // self.pulses[0].oversampling + self._margin
