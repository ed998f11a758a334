import math
from typing import Any, ClassVar

import numpy as np
import scipy

import issim
from issim.kernels import Floats
from issim_plugins import papers
from issim_plugins.schemes import tuning
from issim_plugins.schemes.fading.chain import Chain, OtherChain, true_chain
from issim_plugins.schemes.proposals import TrueLaw
from issim_plugins.sources import gains

_MOST_STEPS, _TRIALS = 120, 1000  # of the descent, and behind each gradient near the minimum
_ROUGH_HITS, _BATCH = 40, 125  # on the way there the slope's sign is enough: errors, and trials
# Effective errors behind the steps that turned back, at which a descent ends. Twice as many add 2%
# to the gain. The next descent corrects an anchor's chain, so that need only reach the minimum.
_SETTLED, _SETTLED_AS_ANCHOR = 150, 20
_FIRST_RATE, _HALVING_TURNS = 1 / 12, 4  # of the descent, per unit of curvature
_LARGEST_STEP = 0.1  # in the log of a deviation
_MARGINS = np.array([0.13, 0.026])  # added at the end, to the logs of sigma and the innovation
_LEAST_RHO = 0.01  # at 0 the change of coordinates is singular
_MOST_RHO = 1 - 1e-12  # nearer to 1, the innovation is lost in rounding


class SgdMarkov(issim.Plugin):
    """Swaps Markov fading for another chain, tuned by stochastic gradient descent.

    Each branch's gains c are drawn with a deviation of sigma on each axis, as

        c[j + 1] = rho · c[j] + sigma · √(1 − rho²) · (complex standard normal).

    The descent follows Al-Qaq and Townsend's gradient (30) of the weights' second moment over the
    errors. It steps in the logs of sigma and of the innovation's deviation, since the paper's own
    steps stall. It ends once its steps keep turning back, so a good start saves work. The record's
    details hold the path.

    As in their section 4, it starts from its own result on an easier system. From an earlier symbol
    it takes that chain as it is. From faster fading it takes rho, and their (40) gives

        sigma = true sigma · √((1 − true rho²) / (1 − rho²)).

    It fades all branches together. With several branches and slow fading, most errors have only
    some of them faded, and it finds a small part of the rate: use fade-mixture there.

    In the first row of their Table 1 the rate is 4.36e-2, and their chain gains 2.6:

    >>> link = issim.system("rls-diversity", branches=1, rho=0.992)
    >>> result = issim.estimate(link, scheme="sgd-markov", precision=0.01, seed=1)
    >>> round(result.value / 4.36e-2, 1), result.gain > 2
    (1.0, True)
    """

    name: ClassVar[str] = "sgd-markov"
    paper: ClassVar[str] = f"{papers.AL_QAQ}, sections 3 and 4"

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
        fading = next(iter(gains.fading_sources(system).values()), None)
        if not isinstance(fading, issim.MarkovFading) or fading.rho is None or fading.size < 2:
            return "its fading is no Markov chain"
        return "its fading never changes" if fading.rho > _MOST_RHO else None

    def anchor(self, system: issim.System) -> issim.System | None:
        tunes = self.rho is None and self.sigma is None
        easier = system.easier() if tunes and isinstance(system, issim.Easier) else None
        return None if easier is None or self.objection(easier) else easier

    def design(
        self, system: issim.System, pilot: issim.Pilot, start: issim.State | None
    ) -> issim.Proposal:
        true = true_chain(system)
        chain = self._first_chain(system, start)
        path: list[dict[str, Any]] = []
        if self.rho is None or self.sigma is None:
            chain, path = self._descend(system, pilot, chain)
        if chain == true:
            return TrueLaw(system, chain._asdict())
        proposal = OtherChain(system, chain)
        proposal.report = issim.Report(details={"path": path} if path else {})
        return proposal

    def _first_chain(self, system: issim.System, start: issim.State | None) -> Chain:
        """What neither the user nor the same fading gives keeps the true innovation, by (40)."""
        true, anchor = true_chain(system), self.anchor(system)
        if start and anchor is not None and true_chain(anchor) == true:
            return Chain(start["rho"], start["sigma"])
        rho = start["rho"] if start else self.rho
        if rho is None:
            return _chain(self.sigma or true.sigma, true.innovation) if self.sigma else true
        return Chain(rho, self.sigma or true.innovation / math.sqrt(1 - rho**2))

    def _descend(
        self, system: issim.System, pilot: issim.Pilot, chain: Chain
    ) -> tuple[Chain, list[dict[str, Any]]]:
        """Steps shrink only as they turn back, which they do about the minimum."""
        path: list[dict[str, Any]] = []
        turns: list[float] = []  # the effective errors behind each step that turned back
        last_move = np.zeros(2)
        settled = _SETTLED_AS_ANCHOR if pilot.anchoring else _SETTLED
        while len(path) < _MOST_STEPS and sum(turns) < settled:
            proposal = OtherChain(system, chain)
            batch = _TRIALS if turns and not pilot.anchoring else _BATCH
            drawn = pilot.round(proposal, _ROUGH_HITS, batch, batch, _TRIALS)
            path.append({**chain._asdict(), "hits": drawn.hits, "trials": drawn.trials})
            if drawn.hits:
                # (30) over the second moment itself: the slope of its log, which has no scale.
                weights = scipy.special.softmax(2 * drawn.log_contributions)
                slopes = proposal.log_weight_gradient(drawn.errors)
                by_rho, by_sigma = (float(np.average(slope, weights=weights)) for slope in slopes)
                rate = _FIRST_RATE / (1 + len(turns) / _HALVING_TURNS)
                chain = self._step(proposal, by_rho, by_sigma, rate)
                if path[1:] and (_move(proposal.chain, chain) * last_move).sum() <= 0:
                    # On the steep side a few weights decide the slope, and a turn says little.
                    turns.append(tuning.effective(weights))
            else:  # no slope to follow, so deepen the fades
                log_innovation = 0 if self.rho is None else -_LARGEST_STEP
                chain = self._moved(chain, -_LARGEST_STEP, log_innovation)
            last_move = _move(proposal.chain, chain)
        if pilot.anchoring:
            return chain, path
        # Short runs miss the largest weights, so the descent ends on the steep side of the minimum.
        margins = (_MARGINS / np.sqrt(_curvatures(proposal))).tolist()
        return self._moved(chain, *margins), path

    def _step(self, proposal: OtherChain, by_rho: float, by_sigma: float, rate: float) -> Chain:
        """In the logs of sigma and of the innovation's deviation, where the two hardly interact."""
        rho, sigma = chain = proposal.chain
        by_innovation = -by_rho * (1 - rho**2) / max(rho, _LEAST_RHO)
        by_both = by_sigma * sigma
        slopes = np.array([by_both - by_innovation, by_innovation]) / _curvatures(proposal)
        if self.rho is not None:
            slopes = np.array([0, by_both / (proposal.branches + proposal.steps)])
        moves = np.clip(-rate * slopes, -_LARGEST_STEP, _LARGEST_STEP)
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


def _move(before: Chain, after: Chain) -> Floats:
    return np.log([after.sigma / before.sigma, after.innovation / before.innovation])


def _chain(sigma: float, innovation: float) -> Chain:
    rho = math.sqrt(max(1 - (innovation / sigma) ** 2, _LEAST_RHO**2))
    return Chain(min(rho, _MOST_RHO), sigma)
