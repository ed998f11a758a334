"""How heavy the tail of the contributions is."""

import math

import numpy as np

from issim.kernels import Floats
from issim.stats.tally import Tally

_FEWEST_IN_TAIL = 10  # fewer give an index sooner, and a noisier one
_FEWEST_AVERAGES_IN_TAIL = 100  # averages are near lognormal, which a short tail takes for heavy
_TIED = 1e-9  # in the log: contributions that near differ only by rounding
_NEARLY_TIED, _CLUSTER = 0.01, 0.1  # of the mean log excess; and of the tail, ten times a Pareto's
_HARMLESS_FRACTION = 0.02  # of the variance, in one trial: more excuses a tail that is truly heavy
_HITS_PER_TAIL, _TAIL_PER_ROOT = 5, 3  # Vehtari's: a longer tail is steadier, and less of a tail
_FEWEST_POINTS, _PRIOR_SCALE = 30, 3  # of Zhang and Stephens' grid: more points are finer


def tail_index(tally: Tally) -> float | None:
    """The Pareto index k of the largest contributions; None if they are too few or tied.

    Above 0.5 their variance is infinite, and above 1 their mean. The tail's length is that of
    Vehtari and others' Pareto-smoothed importance sampling; nothing is smoothed.
    """
    wanted = min(tally.hits / _HITS_PER_TAIL, _TAIL_PER_ROOT * math.sqrt(tally.hits))
    length = int(min(wanted, tally.log_largest.size - 1))
    if length < (_FEWEST_AVERAGES_IN_TAIL if tally.averaged else _FEWEST_IN_TAIL):
        return None
    logs = tally.log_largest[-length - 1 :]
    log_ratios = logs[1:] - logs[0]
    hill = float(log_ratios.mean())
    if log_ratios[-1] > 300:  # the fit would overflow, and the answer is plain without it
        return hill
    tied = _TIED * max(1, abs(logs[0]) / 1000)
    # Weights on a lattice put the threshold in a cluster, whose width would set the fit's scale.
    clustered = np.count_nonzero(log_ratios <= _NEARLY_TIED * hill)
    if _CLUSTER * length < clustered <= length - _FEWEST_IN_TAIL:
        tied = max(tied, _NEARLY_TIED * hill)
    excesses = np.expm1(log_ratios[log_ratios > tied])
    if excesses.size < _FEWEST_IN_TAIL:
        return None
    shape = _pareto_shape(excesses)
    # The fit is blind to scale: to it, a tight cluster with a few values just above is a heavy
    # tail. Where even the largest holds little of the variance, Hill's index may overrule it.
    log_fraction = 2 * (logs[-1] - tally.log_value - math.log(tally.trials)) + math.log(tally.ess)
    return min(shape, hill) if log_fraction < math.log(_HARMLESS_FRACTION) else shape


def _pareto_shape(excesses: Floats) -> float:
    """The generalised Pareto shape of ascending excesses, by Zhang and Stephens' posterior mean.

    scipy's maximum-likelihood fit is slower a hundredfold, and unstable for bounded tails.
    """
    n = excesses.size
    points = _FEWEST_POINTS + math.isqrt(n)
    spread = 1 - np.sqrt(points / (np.arange(points) + 0.5))
    slopes = 1 / excesses[-1] + spread / (_PRIOR_SCALE * excesses[(n + 2) // 4 - 1])
    slopes = slopes[slopes != 0]
    shapes = np.log1p(-slopes[:, None] * excesses).mean(axis=1)
    log_likelihoods = n * (np.log(-slopes / shapes) - shapes - 1)
    posterior = np.exp(log_likelihoods - log_likelihoods.max())
    slope = np.average(slopes, weights=posterior)
    return float(np.log1p(-slope * excesses).mean())
