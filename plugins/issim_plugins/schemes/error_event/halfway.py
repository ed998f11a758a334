"""Laws for the noise of an error event: halfway between the path sent and its rival.

Each takes the noise of the event's stages as standard normals, the branches sent there, and the
gap from their points to the rival's. It returns the biased noise and each trial's log weight.
"""

import math

import numpy as np
import scipy

import issim
from issim import kernels
from issim.kernels import Floats, Ints
from issim_plugins.schemes.error_event.rivals import pick_among
from issim_plugins.schemes.shift.boundaries import approach
from issim_plugins.schemes.shift.space import NoiseSpace
from issim_plugins.sources.gaussian import Gaussian

# On a curved boundary: draws for each pair of paths. They cost far less than its search and decode.
_DRAWS = 12
_SHORT = 0.95  # of the way to the dominating point, since the boundary bends back around it
_LOSER = -100  # the log odds of picking a draw with which the rival does not win


def halfway(
    link: issim.Coded, rng: np.random.Generator, z: Floats, sent: Ints, gap: Floats
) -> tuple[Floats, Floats]:
    if isinstance(link, issim.Distorted):
        return _winner_of_several(link, rng, sent, gap)
    assert link.sigma is not None
    middle = gap / (2 * link.sigma)
    return _flipped_evenly(rng, z, middle) if link.hard else _shifted(z, middle)


def dominating_points(link: issim.Distorted, sent: Ints, gap: Floats) -> Floats:
    """(trials, stages, width): about the likeliest noise with which the rival wins."""
    space = NoiseSpace(_PairwiseDecision(link, sent.shape[1]))
    return approach(space, {"sent": sent, "gap": gap}, len(sent)).reshape(*sent.shape, -1)


def _winner_of_several(
    link: issim.Distorted, rng: np.random.Generator, sent: Ints, gap: Floats
) -> tuple[Floats, Floats]:
    """One of the shifted draws with which the rival wins, weighted for them all."""
    means, (n, stages) = _SHORT * dominating_points(link, sent, gap), sent.shape
    law = issim.GaussianMixture(means.reshape(n, 1, -1), np.zeros((n, 1)))
    z = law.sample(rng, each := np.arange(n, dtype=np.int32).repeat(_DRAWS))
    draw: issim.Draw = {"sent": sent[each], "gap": gap[each], "noise": z}
    wins = _PairwiseDecision(link, stages).errors(draw)[:, 0]
    picks, logs = pick_among(rng, law.log_weights(z, each), np.where(wins, 0.0, _LOSER), _DRAWS)
    return z[picks].reshape(means.shape), logs


def _shifted(z: Floats, means: Floats) -> tuple[Floats, Floats]:
    n, z = len(z), z + means
    law = issim.GaussianMixture(means.reshape(n, 1, -1), np.zeros((n, 1)))
    return z, law.log_weights(z.reshape(n, -1), np.arange(n, dtype=np.int32))


def _flipped_evenly(rng: np.random.Generator, z: Floats, middle: Floats) -> tuple[Floats, Floats]:
    """For a decoder that sees signs, each bit that differs is wrong half the time.

    The noise keeps its true law on either side, or its size would add variance for nothing.
    """
    differs = np.nonzero(middle)
    threshold, towards = np.abs(middle[differs]), np.sign(middle[differs])
    side = 1 - 2 * kernels.integers(rng, threshold.size, 2)  # 1 is beyond the threshold
    log_chances = scipy.special.log_ndtr(-side * threshold)
    depths = scipy.special.ndtri_exp(log_chances + np.log1p(-kernels.uniforms(rng, side.size)))
    z[differs] = -towards * side * np.minimum(depths, -side * threshold * (1 + side * 1e-6))
    return z, np.bincount(differs[0], log_chances + math.log(2), len(z)).astype(np.float64)


class _PairwiseDecision:
    """The decision between two paths alone, whose dominating point takes the midpoint's place."""

    bits = 1
    linear = False

    def __init__(self, link: issim.Distorted, stages: int) -> None:
        self.link, self.sources = link, {"noise": Gaussian(size=stages * link.width)}

    def errors(self, draw: issim.Draw) -> np.ndarray:
        return self.margins(draw) <= 0

    def margins(self, draw: issim.Draw) -> Floats:
        received = self.link.received(draw["sent"], self._noise(draw))
        return -np.asarray(np.einsum("nta,nta->n", received, draw["gap"]))[:, None]

    def gradient(self, draw: issim.Draw, way: Ints) -> issim.Draw:
        slopes = self.link.received_gradient(draw["sent"], self._noise(draw), -draw["gap"])
        return {"noise": slopes.reshape(len(way), -1)}

    def _noise(self, draw: issim.Draw) -> Floats:
        return draw["noise"].reshape(*draw["sent"].shape, -1)
