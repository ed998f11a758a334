import math
from typing import Any, ClassVar

import numpy as np
import scipy

import issim
from issim.kernels import Floats
from issim_plugins import papers
from issim_plugins.fading import gains
from issim_plugins.fading.chain import Chain, OtherChain, true_chain
from issim_plugins.true_law import TrueLaw

_STEPS = 80
_TRIALS = 1000
_LARGEST_STEP = 0.1  # in the log of a deviation
_MARGIN = 0.13
_LEAST_RHO = 0.01  # at 0 the change of coordinates is singular
_MOST_RHO = 1 - 1e-12


class SgdMarkov(issim.Plugin):
    """Swaps Markov fading for another chain, tuned by stochastic gradient descent.

    It starts from its result at an easier rho, and the record's details hold the path. It fades
    all branches together. With several branches and slow fading, most errors have only some of
    them faded, and it finds a small part of the rate: use fade-mixture there.
    """

    name: ClassVar[str] = "sgd-markov"
    paper: ClassVar[str] = papers.AL_QAQ

    rho: float | None = issim.param(None, help="the biased correlation of neighbours", ge=0, lt=1)
    sigma: float | None = issim.param(
        None,
        help="the biased deviation of a real dimension; 0.7071 is unit power",
        ge=1e-15,
        le=1e15,
    )

    def objection(self, system: issim.System) -> str | None:
        if reason := gains.objection(system):
            return reason
        fading = gains.the_fading(system)[1]
        if not isinstance(fading, issim.MarkovFading) or fading.rho is None or fading.size < 2:
            return "its fading is no Markov chain"
        return "its fading never changes" if fading.rho > _MOST_RHO else None

    def anchor(self, system: issim.System) -> issim.System | None:
        tunes = self.rho is None and self.sigma is None
        return system.easier() if tunes and isinstance(system, issim.Easier) else None

    def design(
        self, system: issim.System, pilot: issim.Pilot, start: issim.State | None
    ) -> issim.Proposal:
        fading = gains.the_fading(system)[1]
        assert isinstance(fading, issim.MarkovFading)
        true = true_chain(fading)
        chain = self._first_chain(true, start)
        path: list[dict[str, Any]] = []
        if self.rho is None or self.sigma is None:
            chain, path = self._descend(system, pilot, chain)
        if chain == true:
            return TrueLaw(system, chain._asdict())
        proposal = OtherChain(system, chain)
        proposal.details = {"path": path} if path else {}
        return proposal

    def _first_chain(self, true: Chain, start: issim.State | None) -> Chain:
        """What is not given keeps the true innovation, as in (39) and (40)."""
        rho = start["rho"] if start else self.rho
        if rho is None:
            return _chain(self.sigma or true.sigma, true.innovation) if self.sigma else true
        return Chain(rho, self.sigma or true.innovation / math.sqrt(1 - rho**2))

    def _descend(
        self, system: issim.System, pilot: issim.Pilot, chain: Chain
    ) -> tuple[Chain, list[dict[str, Any]]]:
        path = []
        for step in range(_STEPS):
            proposal = OtherChain(system, chain)
            draw, log_weights = proposal.sample(pilot.rng, _TRIALS)
            shares = pilot.error_shares(system, draw).mean(axis=1)
            hits = np.flatnonzero(shares)
            path.append({**chain._asdict(), "hits": hits.size})
            if hits.size:
                # (30) over the second moment itself: the slope of its log, which has no scale.
                weights = scipy.special.softmax(2 * (log_weights[hits] + np.log(shares[hits])))
                slopes = proposal.log_weight_gradient(issim.rows_of(draw, hits))
                by_rho, by_sigma = (float(np.average(slope, weights=weights)) for slope in slopes)
                chain = self._step(proposal, by_rho, by_sigma, 0.5 / (1 + step / 10))
            else:  # no slope to follow, so deepen the fades
                chain = self._moved(
                    chain, -_LARGEST_STEP, 0 if self.rho is None else -_LARGEST_STEP
                )
        # Short runs miss the largest weights, so the descent ends on the steep side of the minimum.
        margins = (np.array([_MARGIN, _MARGIN / 5]) / np.sqrt(_curvatures(proposal))).tolist()
        return self._moved(chain, *margins), path

    def _step(self, proposal: OtherChain, by_rho: float, by_sigma: float, rate: float) -> Chain:
        """In the logs of sigma and of the innovation's deviation, where the two hardly interact."""
        rho, sigma = chain = proposal.chain
        by_innovation = -by_rho * (1 - rho**2) / max(rho, _LEAST_RHO)
        by_both = by_sigma * sigma
        slopes = np.array([by_both - by_innovation, by_innovation]) / _curvatures(proposal)
        if self.rho is not None:
            slopes = np.array([0, by_both / (proposal.branches + proposal.steps)])
        moves = np.clip(-rate * slopes / 8, -_LARGEST_STEP, _LARGEST_STEP)
        return self._moved(chain, *moves.tolist())

    def _moved(self, chain: Chain, log_sigma: float, log_innovation: float) -> Chain:
        if self.rho is not None:  # sigma and the innovation can then only move together
            return Chain(self.rho, chain.sigma * math.exp(log_innovation))
        sigma = self.sigma or chain.sigma * math.exp(log_sigma)
        return _chain(sigma, chain.innovation * math.exp(log_innovation))


def _curvatures(proposal: OtherChain) -> Floats:
    """A quarter of Fisher's information on each log. At a small rho, either moves rho a lot."""
    rho = max(proposal.chain.rho, _LEAST_RHO)
    shared = proposal.steps * (1 - rho**2) / (2 * rho**2)
    return np.array([proposal.branches + shared, proposal.steps + shared])


def _chain(sigma: float, innovation: float) -> Chain:
    rho = math.sqrt(max(1 - (innovation / sigma) ** 2, _LEAST_RHO**2))
    return Chain(min(rho, _MOST_RHO), sigma)
