"""From a library of bursts to the rates of the stream that they make."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from issim.bursts.library import Library, worths_of
from issim.codes.fec import Fec
from issim.kernels import Floats, renewal

PRE_BER, PRE_SER, POST_BER, LAW = range(4)
"""Places among the figures. The law of a codeword's wrong symbols ends with that of over t."""


class Sums(NamedTuple):
    """All that is linear in a library's masses."""

    totals: Floats  # of the mass, and of it times a burst's steps, wrong bits and wrong symbols
    tables: Floats

    def mixed(self, other: "Sums", own: float, its: float) -> "Sums":
        return Sums(*(own * a + its * b for a, b in zip(self, other, strict=True)))


@dataclass(frozen=True)
class Renewal:
    framing: Fec | None
    line_bits: int
    guard: int

    def sums(self, library: Library) -> Sums:
        steps = np.asarray(library.errors.times)[library.lasts] + self.guard + 1
        columns = np.vstack([np.ones(steps.size), steps, library.counts[1:3]])
        tables = np.zeros(0)
        if self.framing:
            bursts = library.errors, library.lasts, library.masses
            tables = renewal.burst_tables(self._word, *bursts, self.guard)
        return Sums((columns * library.masses).sum(axis=1), tables)

    def figures(self, sums: Sums) -> Floats:
        hazard, steps, bits, symbols = sums.totals
        before = np.array([bits / self.line_bits, symbols]) / (1 - hazard + steps)
        if not (fec := self.framing):
            return np.asarray(before)
        law = renewal.renew(self._word, sums.tables, hazard, self.guard)
        return np.hstack([before, law[-1, 1] / (fec.n * fec.symbol_bits), law[:, 0]])

    def place(self, metric: str) -> int:
        if self.framing:
            return POST_BER if metric == "ber" else LAW + self.framing.t + 1
        return PRE_BER if metric == "ber" else PRE_SER

    def log_worths(self, figures: Floats) -> Floats:
        """About how far the log of the rate moves with the mass of bursts of 0, 1, … symbols."""
        if not self.framing:
            return np.zeros(1)
        beyond = figures[LAW:][::-1].cumsum()  # of over t, over t − 1, and so on
        worths = np.maximum(beyond - beyond[0], 1e-305)
        worths[0] = worths[1] / 2
        return np.asarray(np.log(worths * self.framing.steps) - np.log(max(beyond[0], 1e-305)))

    def influences(self, library: Library, totals: Floats, log_worths: Floats) -> Floats:
        """(2, bursts): the part that each has in the pre-FEC rate, and in that after any FEC."""
        before = library.masses * library.counts[1] / max(totals[2], 1e-305)
        if not self.framing:
            return np.array([before, before])
        symbols = library.counts[3] / self.framing.interleave
        steps = np.asarray(library.errors.times)[library.lasts]
        steps = steps + self.guard * (symbols <= self.framing.t)  # before another can help
        logs = worths_of(self.framing, log_worths, np.maximum(symbols, 1), steps)
        return np.array([before, np.exp(logs + np.log(library.masses)) * np.minimum(symbols, 1)])

    @property
    def _word(self) -> renewal.Codeword:
        assert self.framing
        fec, own = self.framing, self.framing.symbol_steps
        return renewal.Codeword(own, own * fec.interleave, fec.n, fec.t + 2)
