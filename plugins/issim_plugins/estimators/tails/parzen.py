import math
from typing import ClassVar, Literal

import numpy as np
import scipy

import issim
from issim.kernels import Floats
from issim_plugins import papers
from issim_plugins.estimators.tails.counts import BLOCKS, deviation_of, jackknife, without_each
from issim_plugins.estimators.tails.estimator import TailEstimator, distorts

_FEWEST_BEYOND = 5  # with fewer, the figure is the kernel's and not the data's
_REACH = (-40, 9)  # bandwidths, beyond which a kernel's tail is 0 or 1 in a double


class Parzen(TailEstimator):
    """A Gaussian kernel on every sample, with their tails summed in closed form.

    Over the N samples, the chapter's density (16.12) has the tail

        P = Σ Q((level − sample) / bandwidth) / N.

    It smooths the count and cannot extrapolate: past the last sample it falls at the pace of the
    kernel, not of the data. The scaled rule is the one for a distribution function, (4/N)^⅓
    standard deviations. The chapter's (16.14) is 1/√N, in whatever unit the samples have.

    A bandwidth of 0.75 widens a standard normal to 1.25, so at 2.5 it reads Q(2) = 0.0228 for a
    true 0.0062, and says so:

    >>> samples = np.random.default_rng(1).normal(size=200_000)
    >>> wide = issim.estimator("parzen", bandwidth=0.75)
    >>> result = issim.tail(samples, threshold=2.5, estimator=wide)
    >>> round(result.value / 0.0228, 1), result.verdict
    (1.0, 'unreliable')
    """

    name: ClassVar[str] = "parzen"
    paper: ClassVar[str] = f"{papers.TEXTBOOK}, section 16.3.2"

    rule: Literal["scaled", "chapter"] = issim.param("scaled", help="how the bandwidth is chosen")
    bandwidth: float | None = issim.param(
        None, help="the kernel's deviation, in the samples' unit; by the rule if unset", gt=0
    )

    def fit(self, samples: Floats) -> issim.Tail:
        scaled = deviation_of(samples) * (4 / samples.size) ** (1 / 3)
        ruled = scaled if self.rule == "scaled" else 1 / math.sqrt(samples.size)
        return _Kernels(samples, self.bandwidth or ruled)


class _Kernels:
    def __init__(self, samples: Floats, bandwidth: float) -> None:
        self.params = {"bandwidth": bandwidth}
        self._blocks = np.array_split(samples, BLOCKS)
        self._sizes = np.array([block.size for block in self._blocks], np.float64)
        self._bandwidth = bandwidth

    def rates(self, levels: Floats) -> Floats:
        return np.asarray(self._sums(levels).sum(axis=0) / self._sizes.sum())

    def reading(self, level: float) -> issim.Reading:
        sums = self._sums(np.array([level]))[:, 0]
        rate = float(sums.sum() / self._sizes.sum())
        beyond = sum(int(np.count_nonzero(block >= level)) for block in self._blocks)
        fault = None
        if beyond < _FEWEST_BEYOND:
            fault = (
                f"with {beyond} samples beyond it, the threshold is past what the data can "
                "support, and kernels cannot extrapolate. Use tail-extrapolation."
            )
        elif distorts(sums.sum(), beyond):
            fault = (
                f"the kernels put {sums.sum():.3g} samples beyond the threshold, where there are "
                f"{beyond}. The bandwidth is too wide for these samples: narrow it."
            )
        concerns = [issim.Concern("unreliable", fault)] if fault else []
        if not beyond:
            return issim.Reading(rate, None, concerns)
        rates = without_each(sums) / without_each(self._sizes)
        return issim.Reading(rate, jackknife(rates) / rate, concerns)

    def _sums(self, levels: Floats) -> Floats:
        """(blocks, levels). No sorted copy is kept, since a long record leaves no room for one."""
        reaches = levels[:, None] + self._bandwidth * np.array(_REACH)
        sums = np.empty((len(self._blocks), levels.size))
        for row, block in zip(sums, self._blocks, strict=True):
            tail = np.sort(block[block >= reaches.min()])
            for i, (low, high) in enumerate(np.searchsorted(tail, reaches)):
                near = scipy.special.ndtr((tail[low:high] - levels[i]) / self._bandwidth)
                row[i] = near.sum() + tail.size - high
        return sums
