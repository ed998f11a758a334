"""The law of the uses on which the rival differs: their cells, tilted by exp(−λ M).

A corner of the grid is drawn, and then a cell beside it. So a cell is tilted by the mean over its
corners, and one that a jump of the metric cuts hides no error. A run's state is drawn first, in
proportion to the product of its uses' factors there, and then the rest of each use.
"""

import math
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

import issim
from issim import kernels
from issim.kernels import Floats
from issim_plugins.schemes.cells.grid import Indices
from issim_plugins.schemes.error_event.chernoff import Chernoff
from issim_plugins.schemes.error_event.refinement import fitted_grid
from issim_plugins.schemes.error_event.uses import Uses

_LEVELS = 4  # steps that saturated metrics are rounded to, on either side of 0
_FLAT = 0.5  # of the trials then take every level about as often
_CACHED = 2**23  # corners of the laws that are kept: 67 MB
_RETREAT, _RETREATS = 0.93, 8  # of λ, while it overshoots for a symbol that it was not fitted to


class Differing(NamedTuple):
    """The uses on which two paths differ, in order."""

    trials: Indices
    uses: Indices
    symbols: Indices
    patterns: Indices


class _Law(NamedTuple):
    """Of one symbol and pattern."""

    cumulative: list[Floats]  # Chernoff's, and any flat one. State i's corners take i to i + 1
    log_factors: Floats  # in each state
    log_boosts: Floats  # the flat one's tilt at each level of M


class TiltedUses:
    """Draws the inputs of the uses that differ, given their symbols and patterns.

    Where metrics take few values, as hard decisions do, Chernoff's tilt can all but leave out a way
    to tie that is as likely as any. Some trials then have a flat law over the values of M.
    """

    def __init__(self, uses: Uses) -> None:
        self._uses, (grid, self._lambda) = uses, fitted_grid(uses)
        self._states, self._own = grid.split(uses.shared)
        self._state_logs, logs = self._states.log_masses, self._own.log_masses
        metrics = uses.at(range(len(uses.labels)), grid.points)
        self._metrics = metrics.reshape(*metrics.shape[:2], -1, logs.size).swapaxes(1, 2)
        self._masses, self._log_masses = np.exp(logs), logs.astype(np.float32)
        self._top = float(metrics.max())
        self.saturated = uses.saturated
        self._by_state, self.log_factors = self._factors(logs, self._lambda)
        for _ in range(_RETREATS):
            most = self.log_factors[:, 1:].max()
            if most <= self.log_factors[:, 1 << np.arange(uses.bits)].max():
                break
            lesser = self._factors(logs, self._lambda * _RETREAT)
            if lesser[1][:, 1:].max() >= most:
                break
            (self._by_state, self.log_factors), self._lambda = lesser, self._lambda * _RETREAT
        self._laws: dict[int, _Law] = {}

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_laws": {}}

    def run_factors(self) -> Floats:
        """log B (symbols, patterns) of a run; of several uses, in one row for all their symbols."""
        if self._uses.run == 1:
            return self.log_factors
        means = issim.log_sum_exp(np.moveaxis(self._by_state, 0, 2)) - math.log(len(self._by_state))
        joined = reduce(
            lambda x, y: (x[:, None] + y).reshape(-1, y.shape[1]), [means] * self._uses.run
        )
        return issim.log_sum_exp(joined + self._state_logs)[None]

    def log_bounds(self, differing: Differing, n: int) -> Floats:
        """Chernoff's, on the chance that each trial's rival wins."""
        firsts = self._firsts(differing)
        logs = np.add.reduceat(self._by_state[differing.symbols, differing.patterns], firsts)
        by_run = issim.log_sum_exp(logs + self._state_logs)
        return np.asarray(np.bincount(differing.trials[firsts], by_run, n))

    def sample(
        self, rng: np.random.Generator, differing: Differing, n: int
    ) -> tuple[issim.Draw, Floats]:
        """The channel's sources for each of these uses, and the log weights of their n trials."""
        (trials, _, symbols, patterns), firsts = differing, self._firsts(differing)
        runs = np.arange(firsts.size).repeat(np.diff(firsts, append=trials.size))
        keys, which = np.unique(symbols << self._uses.bits | patterns, return_inverse=True)
        laws = list(map(self._law, keys.tolist()))
        factors = np.array([law.log_factors for law in laws])[which]
        odds = np.add.reduceat(factors, firsts) + self._state_logs
        log_factors = issim.log_sum_exp(odds)
        limits = np.exp(odds - log_factors[:, None]).cumsum(axis=1)
        states = (limits[:, :-1] <= kernels.uniforms(rng, (firsts.size, 1))).sum(axis=1)
        state_cells, state_corners, state_logs = self._states.beside(rng, states)

        flat = (kernels.uniforms(rng, n) < _FLAT * self.saturated)[trials]
        picks, corners = kernels.uniforms(rng, runs.size) + states[runs], np.empty_like(runs)
        groups = np.split(np.argsort(which, kind="stable"), np.bincount(which).cumsum()[:-1])
        for law, alike in zip(laws, groups, strict=True):
            found = [each.searchsorted(picks[alike], "right") for each in law.cumulative]
            corners[alike] = np.where(flat[alike], found[-1], found[0])
        cells, around, own_logs = self._own.beside(rng, corners % self._masses.size)

        metrics = self._metrics[
            symbols[:, None, None], state_corners[runs, :, None], :, around[:, None]
        ]
        sums = np.einsum("usob,ub->uso", metrics, self._uses.labels[patterns], dtype=np.float64)
        tilts = np.add.reduceat(issim.log_sum_exp(own_logs[:, None] - self._lambda * sums), firsts)
        logs = np.bincount(trials[firsts], issim.log_sum_exp(state_logs + tilts) - log_factors, n)
        if self.saturated:
            boosts = np.array([law.log_boosts for law in laws])[
                which[:, None], self._levels(sums[:, 0])
            ]
            flat_logs = np.bincount(trials, issim.log_sum_exp(own_logs + boosts), n)
            logs = np.logaddexp(math.log1p(-_FLAT) + logs, math.log(_FLAT) + flat_logs)
        z = np.hstack([self._states.sample(rng, state_cells)[runs], self._own.sample(rng, cells)])
        return self._uses.draw(z), np.asarray(-logs)

    def _firsts(self, differing: Differing) -> Indices:
        """Of each run's uses."""
        runs = np.array([differing.trials, differing.uses // self._uses.run])
        return np.flatnonzero(np.diff(runs, prepend=-1).any(axis=0))

    def _factors(self, log_masses: Floats, rate: float) -> tuple[Floats, Floats]:
        """log B (symbols, patterns, states), and over all states."""
        logs = [[Chernoff(m, log_masses, rate).log_factors for m in each] for each in self._metrics]
        by_state = np.array(logs).swapaxes(1, 2).copy()
        return by_state, issim.log_sum_exp(by_state + self._state_logs)

    def _levels(self, sums: Floats) -> Indices:
        most = _LEVELS * self._uses.bits
        steps = np.clip(sums * (_LEVELS / self._top), -most, most)
        return np.asarray(steps.round() + most, np.intp)

    def _law(self, key: int) -> _Law:
        if key not in self._laws:
            if len(self._laws) * self._metrics[0, :, 0].size * (1 + self.saturated) > _CACHED:
                self._laws.popitem()  # the latest: the commonest were asked for first
            self._laws[key] = self._tilted(*divmod(key, len(self._uses.labels)))
        return self._laws[key]

    def _tilted(self, symbol: int, pattern: int) -> _Law:
        sums = self._metrics[symbol][:, self._uses.labels[pattern] > 0].sum(axis=1)
        logs = self._log_masses - np.float32(self._lambda) * sums
        peaks = logs.max(axis=1, keepdims=True)
        odds = np.exp(logs - peaks)
        laws = [odds.cumsum(axis=1, dtype=np.float64)]
        totals, boosts = laws[0][:, -1], np.ones(2 * _LEVELS * self._uses.bits + 1)
        if self.saturated:
            levels = self._levels(sums[0].astype(np.float64))
            true, tilted = (np.bincount(levels, x, boosts.size) for x in (self._masses, odds[0]))
            boosts = (tilted / totals + 1 / np.count_nonzero(true)) / (true + 1e-300)
            laws.append((self._masses * boosts[levels]).cumsum()[None])
            boosts /= laws[-1][0, -1]
        rows = [(each / each[:, -1:] + np.arange(len(each))[:, None]).ravel() for each in laws]
        return _Law(rows, peaks[:, 0] + np.log(totals), np.log(boosts))
