"""Grows a mixture from tangent planes, fades and fits, until it reaches the searches' errors."""

import math
from dataclasses import replace

import numpy as np
import scipy

import issim
from issim.kernels import Floats
from issim_plugins.schemes.adaptive import fitting, shared
from issim_plugins.schemes.adaptive.fades import fade_components
from issim_plugins.schemes.adaptive.mixture import Component, Mixture, summing_to
from issim_plugins.schemes.adaptive.planes import TangentPlane, on_boundary, planes_at
from issim_plugins.schemes.adaptive.runs import with_repeats, with_runs
from issim_plugins.schemes.adaptive.sample import Sample

_USUAL_PRECISION, _MOST_CARE = 0.05, 50  # `care` is how many times finer the precision is
_NEGLIGIBLE = math.log(3e-4)  # of the rate
# A usual run has so many trials for each unit of relative variance, which lies in this range.
_TRIALS_PER_VARIANCE, _LEAST_VARIANCE, _MOST_VARIANCE = 400, 15, 500

_STATES_PER_ERROR, _ERRORS_FOR_SCALES = 4, 12  # what a search's correlated states count as
_COPY_PROBABILITY, _COPIES, _HEAVIEST = 0.1, 3, 20  # copies go to a round's heaviest errors
_NEARLY_OUT = 1  # nats: an error this near to being out of reach gets a copy
_FREE_DIMENSIONS, _LEAST_MOVE = 4, 0.1  # in more, most of the distance to an error is noise
_PULLED_SYMBOLS, _MOST_PULL = 3, 0.8  # a copy takes about so many of its error's symbols
_INFLATION, _INFLATED_ODDS = 1.3, 1 / 3  # an inflated component's added width, and its probability

_MOST_PLANES, _EVALUATIONS_FOR_PLANES, _PATIENCE = 1024, 500_000, 8000  # the last, with no new one
_MORE_PER_VALUE, _MOST_VALUES = 400, 4096  # since each plane tries every value of every symbol
_FEWEST_STARTS, _MOST_STARTS, _FRUITFUL = 2, 32, 2 / 3  # a batch doubles if so many are new planes
_MOST_REPEATS = 3  # of a rare value, beyond the first
_SEED_BITS = 7  # of a seed's bisection
_BEHIND_NATS, _UNLIKE_NATS = 2.5, 2  # a start further than these from every plane is unexplained
_SAME_NATS, _LEAST_PLANE = 0.5, 0.005  # nearer planes are one; and a plane's least probability

# Of the cross-entropy method: more errors fit better, and tuning takes longer.
_MOST_ROUNDS, _POOLED_ROUNDS, _ROUND_HITS, _HITS_PER_PLANE, _TRIALS_PER_HIT = 8, 3, 2000, 30, 8
_VALUES_AT_ONCE, _LESS_IF_LARGE = 2**18, 5  # normals in a batch; and a large trial's share of work
_SURE_ERRORS, _GOOD_VARIANCE = 100, 30  # effective errors, and one trial's relative variance
_PROGRESS, _MOST_STALE = 0.8, 2  # a round is stale unless it cuts the variance to this fraction
_DEFENSIVE_ERRORS = 0.1  # of the effective errors must remain under the defensive components alone


class Learner:
    def __init__(
        self, pilot: issim.Pilot, evaluator: issim.Evaluator, searches: list[issim.Found]
    ) -> None:
        self._pilot, self._evaluator, self._space = pilot, evaluator, evaluator.space
        self._plain = Component.true_law(self._space)
        self._components: list[Component] = []
        self._planes: list[Component] = []
        self._spent_on_planes, values = 0, min(int(self._space.orders.sum()), _MOST_VALUES)
        self._most_on_planes = _EVALUATIONS_FOR_PLANES + _MORE_PER_VALUE * values
        self._fewest_starts = 1 if self._space.dimension > _VALUES_AT_ONCE / 64 else _FEWEST_STARTS
        one = self._space.draw(searches[0].errors[:1])
        self._units = pilot.error_fractions(self._space.system, one).size  # an error is often one
        self._last: issim.Round | None = None
        # With fading, each gain has a boundary of its own.
        self._has_planes = {b.errs_when_small for b in self._space.blocks.values()} == {False}
        self._care = min(max(_USUAL_PRECISION / pilot.precision, 1), _MOST_CARE)
        self._negligible = _NEGLIGIBLE - math.log(self._care)
        self._log_rate = max(found.log_rate for found in searches)
        self._searches = [f for f in searches if f.log_rate > self._log_rate + self._negligible]

    @property
    def mixture(self) -> Mixture:
        return Mixture(self._space, self._components)

    def _inflated(self) -> list[Component]:
        """The main components each get an inflated one, for a boundary that bends back."""
        every = sorted(self.mixture.components, key=lambda each: -each.probability)
        wider = 1 + _INFLATION / math.sqrt(self._space.dimension + 2)
        return every + [
            replace(each, probability=each.probability * _INFLATED_ODDS, scales=wider * each.scales)
            for each in every[: fitting.MOST_FITTED]
        ]

    def learn(self, large: bool) -> tuple[list[Component], issim.Round | None, int]:
        """The components, their last draws, and the planes. If `large`, there are only those."""
        for turn, found in enumerate(self._searches, 1):
            self._add(self._broad(found, large), 1 / turn)
            if not large and (fades := fade_components(self._space, found.errors)):
                self._add(fades, 1 / (2 * turn))
            self._add_planes(found.errors, patience=1)
        seeds = issim.Inputs.joined([found.seeds for found in self._searches])
        if self._has_planes and len(seeds):
            starts = on_boundary(self._evaluator, seeds, _SEED_BITS)
            self._add_planes(starts, _PATIENCE * self._care / (1 + large * _LESS_IF_LARGE))
            self._add_planes(self._erring(with_runs(self._space, seeds)), _PATIENCE / 2)
        self._refine(large)
        for _ in range(_MOST_REPEATS):  # a round's errors have a rare value at every place
            if not (self._last and (known := len(self._planes))):
                break
            errors = self._space.inputs(self._last.errors)
            repeats = with_repeats(self._space, self._pilot.rng, errors)
            self._add_planes(self._erring(repeats), math.inf)
            if len(self._planes) == known:
                break
            self._refine(large)
        return self._inflated(), self._last, len(self._planes)

    def _out_of_reach(self, log_weights: Floats) -> float:
        """Of a usual run."""
        variance = self._last.trials / self._last.ess if self._last else 0
        trials = _TRIALS_PER_VARIANCE * min(max(variance, _LEAST_VARIANCE), _MOST_VARIANCE)
        return issim.out_of_reach(log_weights, self._log_rate, trials * self._units)

    def _erring(self, tried: issim.Inputs) -> issim.Inputs:
        erring = self._evaluator.error_fractions(tried) > 0
        return on_boundary(self._evaluator, tried[erring], _SEED_BITS)

    def _add(self, new: list[Component], probability: float) -> None:
        """They take that probability between them."""
        old = summing_to(1 - probability, self._components)
        self._components = old + summing_to(probability, new)

    def _broad(self, found: issim.Found, large: bool) -> list[Component]:
        """One with each source scaled, and a free fit."""
        space, errors, n = self._space, found.errors, len(found.errors)
        odds = shared.shared_odds(space, Sample.of_search(found))
        variances = fitting.pooled_variances(space, np.mean(errors.z**2, 0), _ERRORS_FOR_SCALES)
        scales = np.sqrt(fitting.widened(variances))
        scaled = replace(self._plain, scales=scales, odds=odds, defensive=True)
        if large:
            return [replace(*shared.shifted(space, Sample.of_search(found)), defensive=True)]
        weights, count = np.full(n, 1 / n), n / _STATES_PER_ERROR
        return [scaled, *fitting.fitted_by_symbol(space, self._plain, errors, weights, count)]

    def _add_planes(self, starts: issim.Inputs, patience: float) -> None:
        """Follows unexplained starts, until so many evaluations bring no new plane."""
        starts, batch, idle = (
            starts[self._pilot.rng.permutation(len(starts))],
            self._fewest_starts,
            0,
        )
        while self._has_planes and idle < patience:
            starts = starts[~self._explained(starts)]
            spent_all = self._spent_on_planes >= self._most_on_planes
            if not len(starts) or spent_all or self._pilot.out_of_time():
                return
            before = self._evaluator.evaluations
            new = sum(map(self._keep, planes_at(self._evaluator, self._pilot.rng, starts[:batch])))
            spent = self._evaluator.evaluations - before
            self._spent_on_planes += spent
            starts, idle = starts[batch:], 0 if new else idle + spent
            batch = min(2 * batch, _MOST_STARTS) if new >= _FRUITFUL * batch or not new else batch

    def _explained(self, starts: issim.Inputs) -> np.ndarray:
        if not self._planes:
            return np.zeros(len(starts), bool)
        means = np.array([plane.mean for plane in self._planes])
        beyond = starts.z @ means.T >= (means**2).sum(axis=1) - _BEHIND_NATS
        odds = [replace(plane, probability=1, mean=self._plain.mean) for plane in self._planes]
        usual = np.array([scipy.special.rel_entr(p.odds, self._plain.odds).sum() for p in odds])
        logs = Mixture(self._space, odds).log_ratios(starts) + math.log(len(odds))
        fits = logs > usual / 2 - _UNLIKE_NATS  # or one rare value would pass for a pair
        return np.asarray((beyond & fits).any(axis=1))

    def _keep(self, plane: TangentPlane) -> bool:
        new, relative = plane.component, plane.log_mass - self._log_rate
        if relative < self._negligible or len(self._planes) >= _MOST_PLANES:
            return False
        for known in self._planes:
            apart = scipy.special.rel_entr(new.odds, known.odds).sum()
            if ((new.mean - known.mean) ** 2).sum() / 2 + apart < _SAME_NATS:
                return False
        self._planes.append(new)
        mass = max(math.exp(min(relative, 0)), _LEAST_PLANE)
        self._add([new], min(mass, 1 / (1 + len(self._planes))))
        return True

    def _add_copies(self, errors: issim.Inputs, most: int) -> None:
        """Moves a copy of the nearest component to each error that is nearly out of reach."""
        for _ in range(most):
            ratios = self.mixture.log_ratios(errors)
            log_weights = -issim.log_sum_exp(ratios)
            fitted = sum(not each.defensive for each in self._components)
            if not self._out_of_reach(log_weights + _NEARLY_OUT) or fitted >= fitting.MOST_FITTED:
                return
            worst = int(log_weights.argmax())
            nearest, error = self._components[int(ratios[worst].argmax())], errors[[worst]]
            move = error.z[0] - nearest.mean
            length = max(((move / nearest.scales) ** 2).sum(), 1e-9)
            move *= max(1 - max(self._space.dimension - _FREE_DIMENSIONS, 0) / length, _LEAST_MOVE)
            pull = min(_PULLED_SYMBOLS / max(self._space.orders.size, 1), _MOST_PULL)
            own = np.arange(len(nearest.odds))[:, None] == error.symbols
            odds = (1 - pull) * nearest.odds + pull * own
            copy = replace(nearest, mean=nearest.mean + move, odds=odds, defensive=False)
            self._add([copy], _COPY_PROBABILITY)

    def _refine(self, large: bool) -> None:
        """The cross-entropy method, on fresh draws."""
        best, stale, rounds = math.inf, 0, list[issim.Round]()
        hits = max(_ROUND_HITS // (1 + large * _LESS_IF_LARGE), _HITS_PER_PLANE * len(self._planes))
        n = min(max(_VALUES_AT_ONCE // (self._space.dimension or 1), 1), _ROUND_HITS)
        for done in range(_MOST_ROUNDS):
            self._last = drawn = self._pilot.round(self.mixture, hits, n, n, _TRIALS_PER_HIT * hits)
            if drawn.hits < fitting.FEWEST_EFFECTIVE:
                self._last = None
                return
            variance, sure = drawn.trials / drawn.ess, drawn.ess > _SURE_ERRORS
            if sure or drawn.log_rate > self._log_rate:
                self._log_rate = drawn.log_rate
            stale, best = (stale + 1) * (variance > _PROGRESS * best), min(best, variance)
            good, rounds = sure and variance < _GOOD_VARIANCE, [*rounds, drawn][-_POOLED_ROUNDS:]
            if sure and self._defensive_suffice(drawn):
                return
            self._components = fitting.refitted(self.mixture, rounds, shapes=not (good or large))
            if good or (sure and stale >= _MOST_STALE) or self._pilot.out_of_time():
                return
            if stale and not large and done < _MOST_ROUNDS - 1:
                heaviest = np.argsort(drawn.log_contributions)[-_HEAVIEST:]
                self._add_copies(self._space.inputs(drawn.errors)[heaviest], _COPIES)

    def _defensive_suffice(self, drawn: issim.Round) -> bool:
        """If so, they alone are kept: narrower ones would gain little and skew the weights."""
        alone = Mixture(self._space, [each for each in self._components if each.defensive])
        alone = Mixture(self._space, fitting.refitted(alone, [drawn], shapes=False))
        logs = drawn.log_contributions + alone.log_weights(drawn.errors)
        squares = drawn._replace(log_contributions=logs)
        low = squares.log_rate - 2 * drawn.log_rate <= math.log(_GOOD_VARIANCE)
        if suffice := low and squares.ess > _DEFENSIVE_ERRORS * drawn.ess:
            self._components = alone.components
        return suffice
