"""Chernoff's factors of a channel use.

A *pattern* marks the use's bits on which the rival differs, the first bit highest, as a symbol's
label does. With M the sum of their metrics, each positive when it is right, the rival gains when M
is negative. The mean B of exp(−λ M) is Chernoff's factor: Π B over the uses bounds its chance.
"""

import math

import numpy as np
import scipy
from numpy.typing import NDArray

import issim
from issim.kernels import Floats
from issim_plugins.blocks.modulations.constellations import label_bits

Metrics = NDArray[np.float32]

RELEVANCE = 0.1  # the power of B by which a pattern counts: events may have to use a costly one
_LOG_LAMBDAS, _NEARBY, _ROUGHLY = (-18, 8), 1.5, 0.03  # the search for log λ; and around a guess
_LESSER = 0.5 ** np.arange(8)  # times λ: a few draws may leave it far too large for a pattern
_TINY = 1e-300


class Chernoff:
    """Of every pattern, from one symbol's metrics at points of these masses.

    A pattern's tilt is the product of those of its two halves, which saves most of the work.
    """

    def __init__(self, metrics: Metrics, log_masses: Floats, rate: float) -> None:
        self._halves, self._labels, peaks = [], [], []
        for part in np.array_split(metrics.astype(np.float64), 2):
            self._labels.append(label_bits(len(part)).astype(np.float64))
            logs = -rate * self._labels[-1] @ part + log_masses / 2
            peaks.append(logs.max(axis=1))
            self._halves.append(np.exp(np.maximum(logs - peaks[-1][:, None], math.log(_TINY) / 2)))
        self._sums = self._halves[0] @ self._halves[1].T
        self.log_factors: Floats = (np.log(self._sums) + np.add.outer(*peaks)).ravel()

    def tilted_masses(self, odds: Floats) -> Floats:
        """(bits, points): the tilted laws of the patterns with each bit, mixed at these odds."""
        (high, low), mixing = self._halves, odds.reshape(self._sums.shape) / self._sums
        parts = high * (mixing @ low), low * (mixing.T @ high)
        return np.vstack([bits.T @ part for bits, part in zip(self._labels, parts, strict=True)])


def best_lambda(metrics: Metrics, log_masses: Floats, guess: float | None = None) -> float:
    """That of the least B over these symbols, where the cheap patterns count most."""

    def objective(log_rate: float) -> float:
        logs = np.array([Chernoff(m, log_masses, math.exp(log_rate)).log_factors for m in metrics])
        means = issim.log_sum_exp(logs.T[1:]) - math.log(len(logs))
        return math.asinh(issim.log_sum_exp(RELEVANCE * means) - math.log(means.size))

    span = (math.log(guess) - _NEARBY, math.log(guess) + _NEARBY) if guess else _LOG_LAMBDAS
    found = scipy.optimize.minimize_scalar(objective, bounds=span, options={"xatol": _ROUGHLY})
    return math.exp(found.x)


def rough_factors(metrics: Metrics) -> Floats:
    """log B of each pattern, from plain runs. It is right only where errors are common."""
    logs = np.full(metrics.shape[1], -math.log(metrics.shape[1]))
    rates = best_lambda(metrics[None], logs) * _LESSER
    return np.asarray(np.min([Chernoff(metrics, logs, x).log_factors for x in rates], axis=0))
