"""Tries ever dearer kinds of proposal, for as long as a better one would repay the search."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from operator import itemgetter
from typing import NamedTuple

import numpy as np

import issim
from issim_plugins.schemes.adaptive import clusters, fitting, shared
from issim_plugins.schemes.adaptive.learning import Learner
from issim_plugins.schemes.adaptive.mixture import Component, Mixture, summing_to
from issim_plugins.schemes.adaptive.runs import runs_are_harmful, with_repeats
from issim_plugins.schemes.adaptive.sample import OUT_OF_REACH, Sample

_GOOD_VARIANCE, _SURE_ERRORS = 60, 40  # of one draw; and the effective errors that show it
_FEWEST_ALIKE = 5  # entries that errors survive the swapping of, for a tilt to come first
_MOST_FOR_MIXTURE = 4096  # normals: beyond, a free fit follows noise, and each component is dear
# Of the cross-entropy method: more errors fit better, and tuning takes longer.
_ROUNDS, _POOLED, _ROUND_HITS, _TRIALS_PER_HIT, _FEWEST_HITS = 4, 2, 800, 8, 150
_ROUND_VALUES, _VALUES_AT_ONCE = 2**24, 2**18  # normals in a round's errors, and in a batch
_SIZES = (1, 6, 16)  # of mixtures with full covariances
_TRAINING, _FRESH = 24, 32  # effective errors from islands, to fit to and to choose on
_DRAWS_PER_VARIANCE = 2  # over the precision squared
_MOST_FITS, _NEWS = 3, 3  # fresh errors are news if they show so many times the variance
_MOST_KEPT, _KEPT = 3, 0.2  # candidates, and the probability of those after the best
_HOPELESS = 0.85 * OUT_OF_REACH  # a relative variance at which islands do as well
_ROUGHNESS = math.log(30)  # by which a search's rate may be too high

Refit = Callable[[Sample, list[Component]], list[Component]]


class Candidate(NamedTuple):
    kind: str
    components: list[Component]
    last: issim.Round | None  # of its own draws
    modes: int | None = None  # of failure, where it tells them apart
    runs: bool = False  # it holds patterns too rare for a search or an island to judge it on


class Chooser:
    def __init__(
        self, pilot: issim.Pilot, evaluator: issim.Evaluator, searches: list[issim.Found]
    ) -> None:
        self._pilot, self._evaluator, self._searches = pilot, evaluator, searches
        self._space, self._found = evaluator.space, max(searches, key=lambda each: each.log_rate)

    def first(self) -> tuple[Candidate, bool]:
        """From the searches' errors alone; and whether it is so poor that islands would pay."""
        sample, tried = Sample.of_search(self._found), list[tuple[float, Candidate]]()
        large = self._space.dimension > _MOST_FOR_MIXTURE
        runs = runs_are_harmful(self._evaluator, self._found.errors)  # only planes reach those
        runs |= bool(len(with_repeats(self._space, self._pilot.rng, self._found.errors)))
        for kind in ["tilt"] * (large or self._alike()) + ["shift"] * large + ["mixture"]:
            if kind == "mixture":
                learner = Learner(self._pilot, self._evaluator, self._searches)
                each = Candidate(kind, *learner.learn(large), runs)
            else:
                each = self._shared(kind, sample)
            tried.append((self._rough_variance(each), each))
            if (tried[-1][0] < _GOOD_VARIANCE and not runs) or self._pilot.out_of_time():
                break
        variance, best = tried[-1] if runs else min(reversed(tried), key=itemgetter(0))
        draws = _DRAWS_PER_VARIANCE * variance / self._pilot.precision**2
        others = [each for _, each in tried if each is not best and each.last]
        return _blended(best, others), draws > (_TRAINING + _FRESH) * self._found.island_cost

    def _alike(self) -> bool:
        swaps = (each for each in self._found.symmetries if each.kind == "swap")
        return any(each.segments >= _FEWEST_ALIKE for each in swaps)

    def _rough_variance(self, candidate: Candidate) -> float:
        """By its own draws, or on the searches' errors if that is more."""
        last, mixture = candidate.last, Mixture(self._space, candidate.components)
        if not last or last.ess < _SURE_ERRORS or last.log_rate < self._found.log_rate - _ROUGHNESS:
            return math.inf
        missed = (
            Sample.of_search(each).variance(mixture, last.log_rate)
            * math.exp(min(each.log_rate - last.log_rate, 0))
            for each in self._searches
        )
        return max(last.trials / last.ess, *missed)

    def on_islands(self, first: Candidate) -> Candidate:
        """Islands' errors are far more varied than a search's, and cost far more.

        Candidates are judged on fresh ones. If those bring news, they join the next fit.
        """
        walked, best = self._pilot.islands(self._searches, _TRAINING), first
        for _ in range(_MOST_FITS if len(walked.errors) else 0):
            tried = [first, *self._fitted(walked)]
            hopes = self._variances(tried, walked, walked.log_rate)
            # Clusters that are not refitted on their own draws flatter the errors that they fit.
            fair = [h for h, each in zip(hopes, tried, strict=True) if each.last or each is first]
            if min(fair) > _HOPELESS or self._pilot.out_of_time():
                break
            fresh = self._pilot.islands(self._searches, _FRESH)
            walked += fresh
            scores = self._variances(tried, fresh, walked.log_rate)
            order, least = np.argsort(scores), min(scores)
            others = [tried[i] for i in order[1:_MOST_KEPT] if scores[i] < _HOPELESS / 2]
            best = _blended(tried[order[0]], others + [first] * first.runs)
            if not max(_NEWS * min(hopes), 2 * _GOOD_VARIANCE) < least < _HOPELESS / 2:
                break
        return best

    def _fitted(self, walked: issim.Islands) -> Iterator[Candidate]:
        sample, space = Sample.of_islands(walked), self._space
        yield from (self._shared(kind, sample) for kind in ("tilt", "shift"))
        for size in _SIZES if 0 < space.dimension <= clusters.MOST_DIMENSIONS else ():
            fitted = clusters.clustered(space, sample, size, self._pilot.rng)
            if fitted and sample.variance(Mixture(space, fitted), walked.log_rate) < _HOPELESS:
                yield Candidate("clusters", fitted, None)
                yield self._refined("clusters", fitted, partial(clusters.reclustered, space))

    def _variances(self, tried: list[Candidate], on: issim.Islands, log_rate: float) -> list[float]:
        if not len(on.errors):
            return [OUT_OF_REACH] * len(tried)
        sample = Sample.of_islands(on)
        return [sample.variance(Mixture(self._space, each.components), log_rate) for each in tried]

    def _shared(self, kind: str, sample: Sample) -> Candidate:
        fit = partial(shared.tilted if kind == "tilt" else shared.shifted, self._space)
        return self._refined(kind, fit(sample), lambda errors, _: fit(errors))

    def _refined(self, kind: str, components: list[Component], refit: Refit) -> Candidate:
        """By the cross-entropy method. It stops once a round is good, or too poor to fit to."""
        size, rounds = self._space.size or 1, list[issim.Round]()
        hits = min(max(_ROUND_VALUES // size, _FEWEST_HITS), _ROUND_HITS)
        n = min(max(_VALUES_AT_ONCE // size, 1), hits)
        for _ in range(_ROUNDS):
            mixture = Mixture(self._space, components)
            drawn = self._pilot.round(mixture, hits, n, n, _TRIALS_PER_HIT * hits)
            if drawn.hits < fitting.FEWEST_EFFECTIVE or self._pilot.out_of_time():
                break
            rounds = [*rounds, drawn][-_POOLED:]
            components = refit(Sample.of_rounds(self._space, rounds), components)
            if drawn.ess > _SURE_ERRORS and drawn.trials < _GOOD_VARIANCE / 2 * drawn.ess:
                break
        return Candidate(kind, components, rounds[-1] if rounds else None)


def _blended(best: Candidate, others: list[Candidate]) -> Candidate:
    """What is second best on the whole may still reach what the best does not."""
    kept = [c for each in others for c in summing_to(_KEPT / len(others), each.components)]
    return best._replace(components=summing_to(1 - _KEPT, best.components) + kept, last=None)
