"""Tunes the mixture of sets at one level, and measures what it cannot reach."""

import math
from typing import NamedTuple

import numpy as np
import scipy

import issim
from issim.kernels import Floats
from issim_plugins import tuning
from issim_plugins.ldpc.mixture import SetMixture, Shifted
from issim_plugins.ldpc.sets import Family, Finder

HARMLESS = 0.02
"""A share of the failures that may be out of reach."""

_ROUND_HITS = 2000
_MOST_ROUND_TRIALS = 12_000
_ROUNDS = 3
_USUAL_CHECKS = 6
_MOST_CHECKS = 18  # for a share just over the tolerance, since a fallback costs far more
_TRIALS_PER_WEIGHT = 20  # so that one weight is no more than a twentieth of a run's total
_FEWEST_TRIALS = 40_000
_MOST_TRIALS = 150_000  # at a precision of 10%
_HOPELESS_VARIANCE = 3000  # relative, for one trial


class Aimed(NamedTuple):
    mixture: SetMixture
    trials: int  # that it takes to reach nearly all failures
    out_of_reach: float  # the share that even so is not reached


def tolerance(pilot: issim.Pilot) -> float:
    """The share out of reach beyond which the sets do not explain the failures."""
    return max(HARMLESS, pilot.precision / 2)


def aimed(
    link: issim.ParityChecked, pilot: issim.Pilot, finder: Finder, searches: list[issim.Found]
) -> Aimed | None:
    stuck = [bits for found in searches for bits in finder.behind(found.draw["noise"])]
    finder.add(stuck, link.sigma, math.inf)
    if not finder.families:
        return None
    shares = scipy.special.softmax([family.log_mass(link.sigma) / 3 for family in finder.families])
    mixture = SetMixture(link, [*map(_first_shift, finder.families, shares.tolist())])
    log_rate = -math.inf
    for _ in range(_ROUNDS):
        errors, logs, trials = _round(mixture, pilot)
        if logs.size < 20:
            break
        log_rate = float(scipy.special.logsumexp(logs, b=1 / trials))
        mixture = mixture.refitted(errors, logs)
        if trials > _HOPELESS_VARIANCE * tuning.effective(scipy.special.softmax(logs)):
            break
    most = _MOST_TRIALS * max(0.1 / pilot.precision, 1) ** 2
    needs, odds = _trials_to_reach(mixture, pilot, log_rate, most, searches)
    enough = np.quantile(needs, 1 - HARMLESS / 2, weights=odds, method="inverted_cdf")
    trials = int(min(max(enough, _FEWEST_TRIALS), most))
    return Aimed(mixture, trials, float(np.average(needs > trials, weights=odds)))


def _first_shift(family: Family, share: float) -> Shifted:
    shifts = np.full(family.images.shape[1], min(0.85 * family.impulse, 2))
    return Shifted(family.images, shifts, share + 1e-9)


def _round(mixture: SetMixture, pilot: issim.Pilot) -> tuple[issim.Draw, Floats, int]:
    """Errors and their log weights. Only they are weighed, since that costs more than decoding."""
    errors, trials, n = list[issim.Draw](), 0, max(2**18 // mixture.system.checks.bits, 64)
    while not errors or (
        sum(len(each["set"]) for each in errors) < _ROUND_HITS
        and trials < _MOST_ROUND_TRIALS
        and not pilot.out_of_time()
    ):
        draw = mixture.unweighted(pilot.rng, n)
        errors.append(issim.rows_of(draw, np.flatnonzero(pilot.error_shares(mixture.system, draw))))
        trials += n
    joined = {name: np.concatenate([each[name] for each in errors]) for name in errors[0]}
    return joined, mixture.log_weights(joined), trials


def _trials_to_reach(
    mixture: SetMixture, pilot: issim.Pilot, log_rate: float, most: float, known: list[issim.Found]
) -> tuple[Floats, Floats]:
    """For each failure of searches that use no sets, and how much of the rate it speaks for.

    If even those that the sets were taken from are out of reach, no fresh one is needed. One
    search's failures share a few ancestors, so a doubtful share gets more searches.
    """

    def needs(found: issim.Found) -> Floats:
        logs = _log_weights(mixture, pilot, found.draw)
        odds = np.full(logs.size, found.log_rate - math.log(logs.size))
        return np.stack([_TRIALS_PER_WEIGHT * np.exp(np.minimum(logs - log_rate, 100)), odds])

    if known and ((seen := needs(known[0]))[0] > most).mean() > 0.3:
        return seen[0], scipy.special.softmax(seen[1])
    seen, done, odds = np.empty((2, 0)), 0, np.ones(1)
    for found in filter(None, (pilot.search(mixture.system) for _ in range(_MOST_CHECKS))):
        seen, done = np.hstack([seen, needs(found)]), done + 1
        odds = scipy.special.softmax(seen[1])
        share = odds @ (seen[0] > most)
        if done > 1 and not HARMLESS / 2 <= share <= 0.3:
            break
        if done == _USUAL_CHECKS and not 1 < share / tolerance(pilot) < 3:
            break
    return seen[0] if done else np.full(1, 1e100), odds


def _log_weights(mixture: SetMixture, pilot: issim.Pilot, failures: issim.Draw) -> Floats:
    """Each repeated as often as it counts: for a bit error rate, by its wrong bits."""
    shares = pilot.error_shares(mixture.system, failures)[:, 0]
    counts = np.diff(np.round(np.cumsum(shares) / shares.mean()), prepend=0)
    return np.repeat(mixture.log_weights(failures), counts.astype(int))
