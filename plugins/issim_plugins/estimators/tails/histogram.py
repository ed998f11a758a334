import math
from typing import ClassVar

import numpy as np

import issim
from issim.kernels import Floats
from issim_plugins import papers
from issim_plugins.estimators.tails.counts import BLOCKS, deviation_of, jackknife, without_each
from issim_plugins.estimators.tails.estimator import TailEstimator, distorts

_MOST_BINS = 100_000  # each is kept for every block
_SCOTT = 3.49  # the width, in deviations times N^(-1/3), that best shows a Gaussian density
_FEWEST_BEYOND = 10  # the least that the chapter accepts of a count


class Histogram(TailEstimator):
    """Equal bins from the least sample to the greatest, with the density flat within each.

    The chapter's integral (16.6) of that density, over bins with n of the N samples each, is

        P = Σ n · clip((top − level) / width, 0, 1) / N,

    where top is a bin's upper edge. This is the baseline of the Gram-Charlier and Parzen series.
    The bin that holds the level biases it, upwards as a rule, and the error allows for that. Past
    the last sample it knows only the upper bound of a count of none, 3.69 / N.

    Q(2.5) is 0.0062, and Q(6) is out of reach:

    >>> samples = np.random.default_rng(1).normal(size=200_000)
    >>> near = issim.tail(samples, threshold=2.5, estimator="histogram")
    >>> round(near.value / 0.0062, 1)
    1.0
    >>> far = issim.tail(samples, threshold=6, estimator="histogram")
    >>> far.bound, round(far.value * 200_000, 2), far.verdict
    ('upper', 3.69, 'caution')
    """

    name: ClassVar[str] = "histogram"
    paper: ClassVar[str] = f"{papers.TEXTBOOK}, section 16.3"

    bins: int | None = issim.param(
        None, help="over the samples' range; by Scott's rule if unset", ge=1, le=_MOST_BINS
    )

    def fit(self, samples: Floats) -> issim.Tail:
        width = _SCOTT * deviation_of(samples) * samples.size ** (-1 / 3)
        return _Bins(samples, self.bins or min(math.ceil(np.ptp(samples) / width), _MOST_BINS))


class _Bins:
    def __init__(self, samples: Floats, bins: int) -> None:
        self.params = {"bins": bins}
        self._blocks = np.array_split(samples, BLOCKS)
        self._sizes = np.array([block.size for block in self._blocks], np.float64)
        self._least, self._span = float(samples.min()), float(np.ptp(samples))
        self._edges = np.linspace(0, 1, bins + 1)
        counts = np.array([np.histogram(self._placed(x), bins, (0, 1))[0] for x in self._blocks])
        self._above = self._sizes[:, None] - np.pad(counts.cumsum(axis=1), ((0, 0), (1, 0)))

    def rates(self, levels: Floats) -> Floats:
        return np.asarray(self._sums(levels).sum(axis=0) / self._sizes.sum())

    def reading(self, level: float) -> issim.Reading:
        sums = self._sums(np.array([level]))[:, 0]
        binned, size = float(sums.sum()), float(self._sizes.sum())
        details = {"width": self._span / self.params["bins"]}
        if not binned:
            return issim.Reading(0.0, None, details=details)
        beyond = sum(int(np.count_nonzero(block >= level)) for block in self._blocks)
        concerns = []
        if distorts(binned, beyond):
            coarse = (
                f"the bins put {binned:.3g} samples beyond the threshold, where there are "
                f"{beyond}. They are too wide for this tail: raise estimator.bins."
            )
            concerns.append(issim.Concern("unreliable", coarse))
        elif beyond < _FEWEST_BEYOND:
            few = (
                f"few samples lie beyond the threshold ({beyond}), so go by the interval. Record "
                "more, or use tail-extrapolation."
            )
            concerns.append(issim.Concern("caution", few))
        spread = jackknife(without_each(sums) / without_each(self._sizes)) * size / binned
        # Bins smooth a count, and make it look surer than it is.
        spread = max(spread, math.sqrt(1 / beyond - 1 / size))
        error = math.hypot(spread, math.log(binned / beyond))
        return issim.Reading(binned / size, error, concerns, details)

    def _placed(self, values: Floats) -> Floats:
        return (values - self._least) / self._span

    def _sums(self, levels: Floats) -> Floats:
        """(blocks, levels)."""
        return np.array([np.interp(self._placed(levels), self._edges, x) for x in self._above])
