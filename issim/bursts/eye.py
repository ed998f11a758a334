"""The statistical eye of a slicer: the chance of a wrong symbol at each instant and threshold.

The law of the interference is convolved tap by tap, with no subtraction, so its tails keep their
digits. Past decisions are taken to be right.
"""

import math
from dataclasses import dataclass

import numpy as np
import scipy

from issim.kernels import Floats
from issim.model.streams import Sliced

_PHASES, _THRESHOLDS, _INSTANTS = 129, 161, 96  # across the eye; for each eye; in a unit interval
_JITTERS = np.linspace(-10, 10, 81)  # in deviations
_PER_DEVIATION, _MOST_BINS, _TAIL = 8, 3000, 12  # of the noise; of the interference; in deviations
_MERGED = 1 / 30  # of the whole disturbance: a smaller tap counts as Gaussian
_FLOOR, _FARTHEST = -300.0, 1.5  # the least log; and the furthest instant, in unit intervals


@dataclass(frozen=True)
class Eye:
    phases: Floats  # in unit intervals, from the sampling instant
    thresholds: Floats  # in the pulse's units
    rates: Floats  # (eyes, thresholds, phases): this slicer's errors, over all symbols
    levels: Floats

    def opening(self, rate: float) -> tuple[float, float]:
        """The least eye's height at the sampling instant, and its width at the usual threshold."""
        logs = np.log(self.rates / rate)
        middles = (self.levels[1:] + self.levels[:-1]) / 2
        rows = np.abs(self.thresholds - middles[:, None]).argmin(axis=1)
        heights = (_open(self.thresholds, each[:, _PHASES // 2]) for each in logs)
        return min(heights), min(
            _open(self.phases, x[row]) for x, row in zip(logs, rows, strict=True)
        )


def eye_of(receiver: Sliced) -> Eye:
    order = receiver.orders[0]
    levels, phases = np.arange(1.0 - order, order, 2), np.linspace(-0.5, 0.5, _PHASES)
    thresholds = np.linspace(-order, order, order * (_THRESHOLDS - 1) + 1)
    jitters = _JITTERS if receiver.rj else np.zeros(1)
    shifts = np.add.outer(receiver.rj * jitters, [-receiver.dj / 2, receiver.dj / 2]).ravel()
    odds = np.repeat(scipy.special.softmax(-(jitters**2) / 2), 2) / 2
    reach = math.ceil(min(0.5 + shifts.max(), _FARTHEST) * _INSTANTS)
    instants = np.arange(-reach, reach + 1) / _INSTANTS
    logs = np.stack([_log_rates(receiver, x, levels, thresholds) for x in instants], axis=-1)
    rates = np.zeros((*logs.shape[:2], phases.size))
    for shift, chance in zip(shifts, odds, strict=True):
        places = np.clip((phases + shift) * _INSTANTS + reach, 0, 2 * reach - 1e-9)
        before, part = places.astype(int), places % 1
        rates += chance * np.exp((1 - part) * logs[..., before] + part * logs[..., before + 1])
    return Eye(phases, thresholds * abs(receiver.peak), rates, levels * abs(receiver.peak))


def _log_rates(receiver: Sliced, instant: float, levels: Floats, thresholds: Floats) -> Floats:
    taps = receiver.taps(np.array([instant]))[0]
    gain, taps[0, receiver.cursor] = 1 + taps[0, receiver.cursor], 0
    edges, logs = _log_tail(taps.ravel(), receiver.sigma, levels.size)
    gaps = thresholds - gain * levels[:, None]
    over, under = (np.exp(np.interp(x, edges, logs)) for x in (gaps, -gaps))
    rates = over.cumsum(axis=0)[:-1] + under[::-1].cumsum(axis=0)[-2::-1]
    return np.asarray(np.log(rates / levels.size))


def _log_tail(taps: Floats, sigma: float, order: int) -> tuple[Floats, Floats]:
    """The log of the chance that the disturbance is over each of some edges."""
    sizes = np.sort(np.outer(2.0 ** np.arange(order.bit_length() - 1), np.abs(taps)), axis=None)
    small = sizes < _MERGED * min(math.sqrt(sigma**2 + (sizes**2).sum()), 10 * sigma)
    variance, sizes = sigma**2 + (sizes[small] ** 2).sum(), sizes[~small]
    step = max(
        math.sqrt(variance) / _PER_DEVIATION / (1 + sizes.size) ** 0.25,
        2 * sizes.sum() / _MOST_BINS,
    )
    law, least = np.ones(1), variance / 4
    for whole, part in zip(*np.divmod(sizes / step, 1), strict=True):
        # Each sign is shared between two bins, and the noise gives up the variance that this adds.
        wide = np.zeros(law.size + 2 * (whole := int(whole)) + 2)
        wide[: law.size] += law * part / 2
        wide[1 : law.size + 1] += law * (1 - part) / 2
        law, variance = wide + wide[::-1], variance - part * (1 - part) * step**2
    deviation = math.sqrt(max(variance, least)) / step
    bins = np.arange(-(reach := math.ceil(_TAIL * deviation)), reach + 1)
    kernel = scipy.special.ndtr((0.5 - abs(bins)) / deviation) - scipy.special.ndtr(
        (-0.5 - abs(bins)) / deviation
    )
    tails = np.convolve(law, kernel)[::-1].cumsum()[::-1]
    edges = (np.arange(tails.size + 1) - tails.size / 2) * step
    return edges, np.log(np.maximum(np.append(tails, 0), math.exp(_FLOOR)))


def _open(places: Floats, logs: Floats) -> float:
    """The length of the stretch around the least of the logs in which they are under 0."""
    best, shut = int(logs.argmin()), np.flatnonzero(logs >= 0)
    if logs[best] >= 0:
        return 0.0
    ends = [places[0], places[-1]]
    for side, (out, inwards) in enumerate(
        [(shut[shut < best][-1:], 1), (shut[shut > best][:1], -1)]
    ):
        for i in out:
            ends[side] = np.interp(0, logs[[i + inwards, i]], places[[i + inwards, i]])
    return float(ends[1] - ends[0])
