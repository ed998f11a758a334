"""Laws of decision samples, each with its exact tail."""

from typing import Any, NamedTuple

import numpy as np
from scipy import optimize, stats


class Law(NamedTuple):
    sample: Any  # (rng, n)
    level: Any  # (rate)


OFFSETS = np.array([-1.2, -0.6, 0.6, 1.2])  # taps 1, 0.3, 0.1 in noise of 1/3

LAWS = {
    "Gaussian": Law(lambda rng, n: rng.standard_normal(n), stats.norm.isf),
    "Laplace": Law(lambda rng, n: rng.laplace(size=n), stats.laplace.isf),
    "ISI": Law(
        lambda rng, n: rng.standard_normal(n) + rng.choice(OFFSETS, n),
        lambda rate: optimize.brentq(
            lambda level: np.log(stats.norm.sf(level - OFFSETS).mean() / rate), 0, 20
        ),
    ),
}


def samples(law, seed, n=10**6):
    return LAWS[law].sample(np.random.default_rng(seed), n)
