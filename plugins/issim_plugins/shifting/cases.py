"""The patterns that are few enough to list."""

import math
from collections.abc import Mapping

import numpy as np
import scipy

import issim
from issim.kernels import Floats, Ints

_UNBIASED_SHARE = 0.02


class Cases:
    """Every combination of the smallest symbol sources, numbered. The other sources are `rest`."""

    def __init__(self, sources: Mapping[str, issim.UniformSymbols], most: int) -> None:
        self.count = 1
        self.rest: dict[str, issim.UniformSymbols] = {}
        self._places: dict[str, Ints] = {}
        for name in sorted(sources, key=lambda name: _log_count(sources[name])):
            source = sources[name]
            if math.log(self.count) + _log_count(source) > math.log(most) + 1e-9:
                self.rest[name] = source
                continue
            self._places[name] = self.count * source.order ** np.arange(source.size, dtype=np.int32)
            self.count *= source.order**source.size
        numbers = np.arange(self.count, dtype=np.int32)[:, None]
        self.table = {
            name: numbers // places % sources[name].order for name, places in self._places.items()
        }

    def pattern(self, number: Ints) -> dict[str, Ints]:
        if [places.size for places in self._places.values()] == [1]:
            return dict.fromkeys(self._places, number[:, None])  # one symbol is its own number
        return issim.rows_of(self.table, number)

    def number(self, pattern: issim.Draw, n: int) -> Ints:
        number = np.zeros(n, np.int32)
        for name, places in self._places.items():
            number += pattern[name] @ places
        return number


def _log_count(source: issim.UniformSymbols) -> float:
    return source.size * math.log(source.order)


def log_shares(log_masses: Floats, biased: bool) -> Floats:
    """log f*(case, part) / f(case), from how much of the error rate each is thought to hold.

    The best law is in proportion to those masses (Chen, section 4.3). A little of the true law is
    mixed in, so that a case whose mass is misjudged still gets a bounded weight.
    """
    within = scipy.special.log_softmax(log_masses, axis=1)
    if not biased:
        return np.asarray(within, np.float64)
    overall = scipy.special.log_softmax(log_masses) + math.log(len(log_masses))
    mixed: Floats = np.logaddexp(
        overall + math.log1p(-_UNBIASED_SHARE), within + math.log(_UNBIASED_SHARE)
    )
    return mixed


def cumulative(shares: Floats) -> Floats:
    """The table for `kernels.choose` to draw case × parts + part from."""
    return np.cumsum(np.exp(shares) / len(shares), dtype=np.float64)
