"""A mixture of exponential tilts of a stream's inputs, which aims an error at one chosen step.

An input x that came `lag` steps before it gets the density f(x) · exp(η x − ψ(η)). For a normal
that is a shift of η. A symbol counts as its index, so a tilt favours its high or its low values.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import scipy

from issim import kernels
from issim.kernels import Bits, Floats
from issim.model.streams import Receiver
from issim.sampling.mixtures import log_sum_exp

_LEFT_OUT, _MOST_INPUTS = 0.1, 400  # the variance of the log weights that weak tilts may leave
_FREED, _STRONG, _APART = 3, 4, 25  # symbols that are freed; and their powers
_LIKELY, _FREE_ODDS = 0.3, 0.15  # of the components that are; and of each new kind
_FACTORS = np.geomspace(1, 8, 48)  # tried on the other inputs, to make up for a freed symbol


@dataclass(frozen=True)
class Steps:
    """Inputs (trials, rows, steps). The symbols may begin earlier, and both end together."""

    symbols: Bits
    normals: Floats

    @staticmethod
    def drawn(rng: np.random.Generator, of: Receiver, n: int, steps: int, past: int = 0) -> "Steps":
        shape = n, len(of.orders), past + steps
        orders, size = np.array(of.orders, int)[:, None], math.prod(shape)
        if any(order & order - 1 for order in of.orders):
            symbols = rng.integers(0, orders, shape).astype(np.uint8)
        else:
            symbols = rng.bit_generator.random_raw(size // 8 + 1).view(np.uint8)[:size]
            symbols = symbols.reshape(shape)
            alike = len(set(of.orders)) == 1  # which is far quicker
            symbols &= of.orders[0] - 1 if alike else (orders - 1).astype(np.uint8)
        return Steps(symbols, kernels.normals(rng, (n, of.normals, steps)))

    @property
    def past(self) -> int:
        return int(self.symbols.shape[2] - self.normals.shape[2])


@dataclass(frozen=True)
class Tilts:
    """Of some inputs: the symbols first, and then the normals, which have an order of 0."""

    rows: np.ndarray
    lags: np.ndarray
    orders: np.ndarray
    etas: Floats  # (components, inputs)
    probabilities: Floats

    @classmethod
    def of(cls, orders: tuple[int, ...], symbols: Floats, normals: Floats, odds: Floats) -> Self:
        """From each component's η (components, rows, lags)."""
        grids = [np.indices(x.shape[1:]).reshape(2, -1) for x in (symbols, normals)]
        rows, lags = np.hstack(grids).astype(np.int32)
        kinds = np.append(np.array(orders, int)[grids[0][0]], 0 * grids[1][0]).astype(np.int32)
        etas = np.hstack([x.reshape(len(odds), -1) for x in (symbols, normals)])
        return cls(rows, lags, kinds, etas, odds / odds.sum())

    def strongest(self) -> "Tilts":
        """With the weakly tilted inputs left alone."""
        powers = self._powers
        order = np.argsort(powers, kind="stable")
        weak = min((powers[order].cumsum() <= _LEFT_OUT).sum(), order.size - 1)
        kept = np.sort(order[max(weak, order.size - _MOST_INPUTS) :])
        inputs = self.rows[kept], self.lags[kept], self.orders[kept]
        return Tilts(*inputs, self.etas[:, kept], self.probabilities)

    def weakened(self, fractions: dict[float, float]) -> Self:
        """Each component again at these strengths, with these fractions of its probability."""
        etas = np.vstack([strength * self.etas for strength in fractions])
        odds = np.outer([*fractions.values()], self.probabilities).ravel()
        return replace(self, etas=etas, probabilities=odds)

    def freed(self) -> Self:
        """The likelier components again, with a strongly tilted symbol free and the rest stronger.

        The symbol that best helps an error may be the one that stops its burst, as a precursor's
        can. Long bursts then come from errors that the plain tilt would never start.
        """
        powers = self._powers[: self._symbols]
        symbols = [j for j in np.argsort(-powers, kind="stable")[:_FREED] if powers[j] > _STRONG]
        likely = self.probabilities > _LIKELY * self.probabilities.max()
        etas, odds = [self.etas], [self.probabilities]
        aims = (self.etas * self._moves)[likely].sum(axis=1)
        for symbol in symbols:
            own, order = (
                self.etas[likely] * (np.arange(self.lags.size) != symbol),
                self.orders[symbol],
            )
            moves = (replace(self, etas=factor * own)._moves for factor in _FACTORS)
            reached = np.array([(own * each).sum(axis=1) for each in moves])
            # For each of its less helpful values; or if they differ little, for the next one.
            helps = (order - 3) / 2 - np.arange(min(order - 1, 3) if powers[symbol] > _APART else 1)
            for misses in (
                reached + np.outer(helps, np.abs(self.etas[likely, symbol]))[:, None] - aims
            ):
                etas.append(own * _FACTORS[np.abs(misses).argmin(axis=0), None])
                odds.append(
                    _FREE_ODDS * self.probabilities[likely] / self.probabilities[likely].sum()
                )
        chances = np.concatenate(odds)
        return replace(self, etas=np.vstack(etas), probabilities=chances / chances.sum())

    def apply(
        self, rng: np.random.Generator, steps: Steps, trials: np.ndarray, aims: np.ndarray
    ) -> None:
        """Redraws those trials' inputs, as far back as they go, for an error at each one's aim."""
        chosen = kernels.choose(rng.random(trials.size), self.probabilities.cumsum())
        (symbols, known), (normals, fresh) = self._places(steps, trials, aims)
        drawn = kernels.choose_each(kernels.uniforms(rng, known.shape), self._cumulative, chosen)
        steps.symbols.put(symbols[known], drawn[known])
        places = normals[fresh]
        shifts = self.etas[:, self._symbols :][chosen][fresh]
        steps.normals.put(places, steps.normals.take(places) + shifts)

    def log_ratios(self, values: Floats, known: np.ndarray, past: int = 0) -> Floats:
        """(trials, components): each one's density over the true one, times its probability.

        So many of each trial's values are known: the latest, given that `past` of symbols.
        """
        if past not in self._constants:
            order = np.argsort(self.lags - past * (self.orders > 0), kind="stable")
            norms = np.pad(self._log_norms[:, order], [(0, 0), (1, 0)]).cumsum(axis=1).T
            self._constants[past] = np.ascontiguousarray(np.log(self.probabilities) - norms)
        constants = self._constants[past][known]
        return np.asarray(kernels.transform(values, self.etas.T) + constants)

    def log_ratio(self, steps: Steps, trials: np.ndarray, aims: np.ndarray) -> Floats:
        values, known = self.values(steps, trials, aims)
        return log_sum_exp(self.log_ratios(values, known.sum(axis=1), steps.past))

    def values(
        self, steps: Steps, trials: np.ndarray, aims: np.ndarray
    ) -> tuple[Floats, np.ndarray]:
        """Of the tilted inputs, and which of them lie within the steps. The others are 0."""
        (symbols, old), (normals, new) = self._places(steps, trials, aims)
        known = np.hstack([old, new])
        parts = steps.symbols.take(symbols, mode="clip"), steps.normals.take(normals, mode="clip")
        return np.hstack(parts) * known, known

    def _places(
        self, steps: Steps, trials: np.ndarray, aims: np.ndarray
    ) -> list[tuple[np.ndarray, np.ndarray]]:
        def places(kind: slice, array: np.ndarray, past: int) -> tuple[np.ndarray, np.ndarray]:
            (_, rows, length), lags = array.shape, self.lags[kind]
            ends = trials * rows * length + aims + past
            return ends[:, None] + (self.rows[kind] * length - lags), aims[:, None] + past >= lags

        symbols, normals = slice(self._symbols), slice(self._symbols, None)
        return [places(symbols, steps.symbols, steps.past), places(normals, steps.normals, 0)]

    @property
    def _powers(self) -> Floats:
        """Of each input: about the variance that it gives the log weights."""
        variances = np.where(self.orders, (self.orders**2 - 1) / 12, 1)
        return np.asarray((self.probabilities[:, None] * self.etas**2).sum(axis=0) * variances)

    @property
    def _moves(self) -> Floats:
        """Of each input's mean, by each component."""
        values = np.arange(self._logs.shape[1])[:, None] - (self.orders[: self._symbols] - 1) / 2
        means = (scipy.special.softmax(self._logs, axis=1) * values).sum(axis=1)
        return np.hstack([means, self.etas[:, self._symbols :]])

    @cached_property
    def _constants(self) -> dict[int, Floats]:
        """By the past of the symbols: (known values, components)."""
        return {}

    @cached_property
    def _symbols(self) -> int:
        return int(np.count_nonzero(self.orders))

    @cached_property
    def _logs(self) -> Floats:
        """(components, values, symbols): of the odds."""
        orders = self.orders[: self._symbols]
        values = np.arange(orders.max(initial=1))[:, None]
        logs = self.etas[:, None, : self._symbols] * values - np.log(orders)
        return np.where(values < orders, logs, -np.inf)

    @cached_property
    def _cumulative(self) -> Floats:
        sums = scipy.special.softmax(self._logs, axis=1).cumsum(axis=1) if self._symbols else 0
        last = np.arange(self._logs.shape[1])[:, None] >= self.orders[: self._symbols] - 1
        return np.where(last, 2.0, sums + np.zeros(self._logs.shape))

    @cached_property
    def _log_norms(self) -> Floats:
        symbols = np.logaddexp.reduce(self._logs, axis=1)
        return np.hstack([symbols, self.etas[:, self._symbols :] ** 2 / 2])
