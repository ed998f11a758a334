"""The proposal that forces errors on some of a frame's uses.

A group's density is to be multiplied by 1 + Σ h(cost). So it keeps its true law, or else one of
its uses is drawn in proportion to h. That use is picked among candidates from the cells, and
weighted by their mean, so cells that are not pure cost time and leave no bias.
"""

import math

import numpy as np

import issim
from issim import kernels
from issim.kernels import Bits, Floats
from issim_plugins.schemes.cells.cells import Cells, log_sum
from issim_plugins.schemes.cells.grid import Indices
from issim_plugins.schemes.cells.tilts import Tilts
from issim_plugins.schemes.cells.uses import Masks, damage, masks_of
from issim_plugins.schemes.proposals import Reporting

_DEFENSIVE = 1e-4  # of the candidates come from cells of grade 0, so that none is out of reach
_ALIKE = 0.02  # symbols whose chances differ by less are forced equally often
_MOST_SCALE = 20  # for data that hardly err: more would only force errors that weigh nothing
_SLIGHT_VARIANCE = 0.15  # that impure cells may add to a trial's, relative
MOST_CANDIDATES = 1024  # for one error
# Candidates: more lower the variance, and slow a trial.
_CHEAP_IN_FRAME, _MOST_IN_FRAME = 2**8, 2**13
_CANDIDATES_AT_ONCE = 2**15  # so that they stay in the cache
# Candidates or bits: more spread a batch's many calls, and keep the deadline less closely.
_IN_BATCH, _LEAST_WORK = 2**19, 2**8


class ForcedErrors(Reporting):
    """A *row* is component × states + state. The last is for a run that keeps its true law."""

    def __init__(
        self, system: issim.HardDecoded, cells: Cells, tilts: Tilts, candidates: int | None
    ) -> None:
        self.system, self.state = system, dict[str, object]()
        self._cells, self._tilts = cells, tilts
        self._space, self._layout = cells.space, cells.layout
        layout, (components, states, *shape) = cells.layout, tilts.log_h.shape
        self._log_h = tilts.log_h.reshape(-1, *shape)
        scores = log_sum(cells.log_costs + tilts.log_h[:, :, :, None])  # the mean h of a grade
        means = log_sum(cells.log_means + scores)
        scores[..., 0] = np.logaddexp(scores[..., 0], means + math.log(_DEFENSIVE))
        self._log_scores = scores.reshape(-1, *scores.shape[2:])  # (rows, kinds, grades)
        by_symbol = np.moveaxis(cells.log_probabilities, 0, 1)[:, None]
        odds = np.exp([log_sum(by_symbol + each[:, :, None]) for each in scores])
        odds = odds.reshape(-1, *odds.shape[2:])  # (rows, kinds, families): the mean h of a use
        mean = (odds * cells.families.frequencies).sum(axis=2, keepdims=True)
        odds = mean if np.allclose(odds, mean, _ALIKE, 0) else odds
        self._odds = np.vstack([odds, 0 * odds[:1]])
        alike, counts = np.unique(layout.kinds_in, axis=0, return_counts=True)
        of_groups = (mean[..., 0] @ alike.T).reshape(components, states, -1)
        self._mean_odds = np.average(of_groups, 2, counts)
        self._log_means = np.average(np.log1p(of_groups), 2, counts)  # of a group's factor

        log_states = cells.states.log_probabilities
        plain = np.broadcast_to(log_states + tilts.log_plain, tilts.log_run.shape)
        options = np.hstack([log_states + tilts.log_run, plain])
        self._log_totals = log_sum(options)
        chances = np.exp(options - self._log_totals[:, None])
        self._cumulative = chances.cumsum(axis=1) / chances.sum(axis=1, keepdims=True)
        errors, variance = self._impurity(chances[:, :states], scores)
        self.candidates = candidates or _enough_candidates(errors, variance, cells.space.uses)
        self.batch = math.ceil(
            _IN_BATCH / max(self.candidates * errors, system.code_bits, _LEAST_WORK)
        )

    def sample(self, rng: np.random.Generator, n: int) -> tuple[issim.Draw, Floats]:
        space, layout, states = self._space, self._layout, self._cells.shape[1]
        draw = issim.sample_sources(self.system.sources, rng, n)
        sent = self.system.sent(draw)
        cumulative = np.exp(self._tilts.log_probabilities).cumsum()
        components = kernels.choose(kernels.uniforms(rng, n), cumulative).astype(np.intp)
        options = np.empty((n, layout.runs), np.intp)
        for component in np.unique(components):
            picks = kernels.uniforms(rng, options[own := components == component].shape)
            options[own] = self._cumulative[component].searchsorted(picks, "right")
        state, forced = options % states, options < states
        rows = np.where(forced, components[:, None] * states + state, len(self._odds) - 1)
        shared = self._cells.states.sample(rng, state)
        if space.shared:
            z = np.zeros((state.size, space.dimension))
            z[:, : space.state_size] = shared.reshape(state.size, -1)
            values = space.draw(z)
            draw |= {name: values[name].reshape(draw[name].shape) for name in space.shared}

        scales = self._scales(places := self._places(sent), state)
        trials, uses, odds, logs = self._marked(rng, rows, places, scales[components, np.arange(n)])
        logs -= (forced * self._log_means[components[:, None], state]) @ layout.groups_in
        runs, kinds = layout.run_of[uses], layout.kinds[uses]
        symbols = space.symbols_of(sent.reshape(n, space.uses, -1)[trials, uses])[:, 0]
        at_once = max(_CANDIDATES_AT_ONCE // self.candidates, 1)
        for first in range(0, trials.size, at_once):
            part = slice(first, first + at_once)
            at = trials[part], runs[part]
            z, log_means = self._erring(rng, rows[at], kinds[part], symbols[part], shared[at])
            logs += np.bincount(trials[part], log_means - np.log(odds[part]), n)
            for name, x in space.draw(z).items():
                if name not in space.shared:
                    draw[name] = np.ascontiguousarray(draw[name])
                    by_use = draw[name].reshape(n, space.uses, -1)
                    by_use[trials[part], uses[part]] = x.reshape(len(x), -1)
        return draw, logs - self._log_factors(sent, draw, state, scales)

    def _places(self, sent: Bits) -> Indices:
        """Of each use in a row of the odds: (trials, uses), or one row for all."""
        kinds, families = self._layout.kinds[None], self._odds.shape[2]
        if families == 1:
            return kinds
        return np.asarray(
            kinds * families + self._cells.families.of.take(self._space.symbols_of(sent))
        )

    def _scales(self, places: Indices, state: Indices) -> Floats:
        """(components, trials): factors on h, so that any data get as many errors forced."""
        components, states = self._log_means.shape
        if self._layout.runs > 1 or self._odds.shape[2] == 1:
            return np.ones((components, len(state)))
        rows = np.arange(components)[:, None] * states + state[:, 0]
        totals = [self._odds.take(r[:, None] * self._odds[0].size + places).sum(1) for r in rows]
        usual = self._mean_odds.take(rows) * self._layout.firsts.size + 1e-300
        return np.asarray(usual / np.maximum(totals, usual / _MOST_SCALE))

    def _marked(
        self, rng: np.random.Generator, rows: Indices, places: Indices, scales: Floats
    ) -> tuple[Indices, Indices, Floats, Floats]:
        """The trial, use and odds of each error to force; and each trial's log Π (1 + Σ odds)."""
        layout, size, n = self._layout, self._odds[0].size, len(rows)
        widest, alike = int(layout.sizes.max()), np.arange(n)
        if layout.runs == self._odds.shape[2] == 1:  # trials differ by their row alone
            distinct, alike = np.unique(rows[:, 0], return_inverse=True)
            totals = np.einsum("rk,gk->rg", self._odds[distinct, :, 0], layout.kinds_in)
        else:
            odds = self._odds.take(
                (rows[:, layout.run_of] if layout.runs > 1 else rows) * size + places
            )
            totals = np.add.reduceat(odds, layout.firsts, axis=1) if widest > 1 else odds
            totals *= scales[:, None]
        chances = totals / (1 + totals)
        picks = kernels.uniforms(rng, (n, layout.firsts.size))
        marked = picks < (chances[alike] if len(chances) > 1 else chances)
        trials, groups = np.divmod(np.flatnonzero(marked), layout.firsts.size)
        members = np.minimum(layout.firsts[groups, None] + np.arange(widest), self._space.uses - 1)
        at = np.broadcast_to(places, (n, self._space.uses))[trials[:, None], members]
        each = self._odds.take(rows[trials[:, None], layout.run_of[members]] * size + at)
        each *= np.arange(widest) < layout.sizes[groups, None]
        chosen = np.arange(trials.size), _picked(rng, each)[:, 0]
        return trials, members[chosen], each[chosen], np.log1p(totals).sum(axis=1)[alike]

    def _erring(
        self,
        rng: np.random.Generator,
        rows: Indices,
        kinds: Indices,
        symbols: Indices,
        shared: Floats,
    ) -> tuple[Floats, Floats]:
        """A use's normals, in proportion to h; and the log of an unbiased estimate of h's mean."""
        cells, count, states = self._cells, self.candidates, rows % self._cells.shape[1]
        scores, family = self._log_scores[rows, kinds], self._cells.families.of
        odds = np.exp(cells.log_probabilities[family[symbols], states] + scores)
        grades = _picked(rng, odds, count)
        rows, kinds, symbols, states = (x.repeat(count) for x in (rows, kinds, symbols, states))
        own = cells.sample(rng, family[symbols], states, grades.ravel())
        z = np.hstack([shared.repeat(count, axis=0), own])
        costs = self._layout.costs(kinds, self._space.masks(symbols, z))
        ratios = np.exp(
            self._log_h[rows, kinds, costs].reshape(-1, count)
            - np.take_along_axis(scores, grades, 1)
        )
        chosen = np.arange(len(ratios)) * count + _picked(rng, ratios)[:, 0]
        return z[chosen], np.log(np.maximum(ratios.mean(axis=1) * odds.sum(axis=1), 1e-300))

    def _log_factors(self, sent: Bits, draw: issim.Draw, state: Indices, scales: Floats) -> Floats:
        """What the mixture multiplies each trial's density by, from the errors that it has."""
        layout, tilts, bits = self._layout, self._tilts, self._space.bits
        llrs = self.system.llrs(sent, draw)
        places = np.flatnonzero(((llrs < 0) != sent.view(np.bool_)) | (llrs == 0)) // bits
        places = places[np.diff(places, prepend=-1) > 0]
        wrong, damaged = damage(sent.reshape(-1, bits)[places], llrs.reshape(-1, bits)[places])
        trials, uses = np.divmod(places, self._space.uses)
        costs = layout.costs(layout.kinds[uses], Masks(masks_of(wrong), masks_of(damaged)))
        runs = trials * layout.runs + layout.run_of[uses]
        logs = tilts.log_run[:, state] - self._log_means[:, state] * layout.groups_in
        if places.size:
            groups = trials * layout.firsts.size + layout.group_of[uses]
            firsts = np.flatnonzero(np.diff(groups, prepend=-1))
            log_h = tilts.log_h[:, state.take(runs), layout.kinds[uses], costs] + np.log(
                scales[:, trials]
            )
            factors = np.logaddexp(0, np.logaddexp.reduceat(log_h, firsts, axis=1))
            sums = [np.bincount(runs[firsts], each, state.size) for each in factors]
            logs = logs + np.reshape(sums, logs.shape)
        logs = (np.logaddexp(tilts.log_plain, logs) - self._log_totals[:, None, None]).sum(axis=2)
        return issim.log_sum_exp(logs.T + tilts.log_probabilities)

    def _impurity(self, forced: Floats, scores: Floats) -> tuple[float, float]:
        """The errors forced in a frame, and the relative variance that single candidates add.

        `forced` is (components, states): the chance that a run is forced, and in that state.
        """
        cells, layout = self._cells, self._layout
        squares = log_sum(cells.log_costs + 2 * self._tilts.log_h[:, :, :, None])
        with np.errstate(invalid="ignore"):
            relative = np.expm1(np.nan_to_num(squares - 2 * scores, nan=0, neginf=0))
        masses = np.exp(cells.log_means + scores - np.log1p(self._mean_odds)[:, :, None, None])
        masses *= (np.exp(self._tilts.log_probabilities)[:, None] * forced)[:, :, None, None]
        masses *= np.bincount(layout.kinds)[:, None]
        return max(float(masses.sum()), 1), float((masses * relative).sum())


def _enough_candidates(errors: float, variance: float, uses: int) -> int:
    """A little added variance where that is cheap, and else about the least time."""
    cheap = min(variance / _SLIGHT_VARIANCE, max(_CHEAP_IN_FRAME, uses / 2) / errors)
    most = min(max(_MOST_IN_FRAME, uses) / errors, MOST_CANDIDATES)
    return max(math.ceil(min(max(cheap, variance), most)), 1)


def _picked(rng: np.random.Generator, odds: Floats, count: int = 1) -> Indices:
    """(rows, count): columns in proportion to each row's odds."""
    cumulative = odds.cumsum(axis=1)
    picks = kernels.uniforms(rng, (len(odds), count)) * cumulative[:, -1:]
    return np.asarray((cumulative[:, None, :-1] <= picks[:, :, None]).sum(axis=2))
