"""Tunes the mixture of sets at one level."""

import math

import numpy as np
import scipy

import issim
from issim_plugins.schemes.trapping_set.mixture import SetMixture, Shifted
from issim_plugins.schemes.trapping_set.sets import Family, Finder

# Of the cross-entropy method: more errors fit better, and tuning takes longer.
_ROUNDS, _ROUND_HITS, _MOST_ROUND_TRIALS, _FEWEST_HITS = 3, 2000, 12_000, 20
_VALUES_AT_ONCE, _FEWEST_AT_ONCE = 2**18, 64  # bits, and frames, in a batch
_HOPELESS_VARIANCE = 3000  # one trial's relative variance, above which rounds are wasted
_FLATTENING = 3  # the families' first masses are rough, so their logs are divided by this
_FIRST_SHIFT, _MOST_FIRST_SHIFT = 0.85, 2  # of the impulse, since the other bits' noise helps


def learnt(link: issim.ParityChecked, pilot: issim.Pilot, finder: Finder) -> SetMixture | None:
    found = pilot.typical_errors(link)
    finder.add(finder.behind(found.draw["noise"]) if found else [], link.sigma, math.inf)
    if not finder.families:
        return None
    odds = scipy.special.softmax([f.log_mass(link.sigma) / _FLATTENING for f in finder.families])
    mixture = SetMixture(link, [*map(_first_shift, finder.families, odds.tolist())])
    batch = max(_VALUES_AT_ONCE // link.checks.bits, _FEWEST_AT_ONCE)
    for _ in range(_ROUNDS):
        drawn = pilot.round(mixture, _ROUND_HITS, batch, batch, _MOST_ROUND_TRIALS)
        if drawn.hits < _FEWEST_HITS:
            break
        mixture = mixture.refitted(drawn)
        if drawn.trials > _HOPELESS_VARIANCE * drawn.ess:
            break
    return mixture


def _first_shift(family: Family, probability: float) -> Shifted:
    shift = min(_FIRST_SHIFT * family.impulse, _MOST_FIRST_SHIFT)
    return Shifted(family.images, np.full(family.images.shape[1], shift), probability + 1e-9)
