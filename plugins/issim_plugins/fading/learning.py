"""Fits the fade mixture to the errors that it finds, round by round: the cross-entropy method."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import scipy

import issim
from issim.kernels import Floats
from issim_plugins import tuning
from issim_plugins.fading.branches import Branches
from issim_plugins.fading.depths import RUNGS, DepthMixture
from issim_plugins.fading.mixture import Blend
from issim_plugins.shifting.space import NoiseSpace

_ROUND_HITS = 1500
_MOST_ROUND_TRIALS = 20_000
_FEWEST_TRIALS = 400
_FEWEST_ROUNDS = 2
_MOST_ROUNDS = 8
_VALUES_AT_ONCE = 2**15


class _Errors(NamedTuple):
    z: Floats
    noise_powers: Floats
    log_contributions: Floats
    trials: int


@dataclass(frozen=True)
class Learner:
    pilot: issim.Pilot
    name: str  # of the fading source
    branches: Branches
    proposal: Callable[[Blend], issim.Proposal]

    def first_depth(self) -> float | None:
        """The depth, common to all branches, that finds most of the rate: a poor one reads low."""
        best, best_depth, sure = -math.inf, None, False
        for depth in 3.0 ** np.arange(-2, 55):
            errors = self._errors(Blend(DepthMixture(self.branches, depth, RUNGS == 1)), 0)
            if len(errors.z) < 10:
                continue
            # Far too shallow, an estimate is a few trials' luck: leave those out, and do not
            # take a fall from it for the peak.
            logs = np.sort(errors.log_contributions)[:-4]
            found = float(scipy.special.logsumexp(logs, b=1 / errors.trials))
            if sure and found < best - 1:
                break
            if found > best:
                best, best_depth = found, float(depth)
                sure = tuning.effective(scipy.special.softmax(logs)) >= 5
        return best_depth

    def refined(self, blend: Blend, fit_noise: bool) -> Blend:
        for done in range(1, _MOST_ROUNDS + 1):
            errors = self._errors(blend, _ROUND_HITS)
            if not len(errors.z) or self.pilot.cut_short:
                break
            weights, tempered = tuning.tempered(errors.log_contributions)
            blend = blend.refitted(errors.z, weights)
            if fit_noise:
                blend = replace(blend, noise=max(float((weights * errors.noise_powers).sum()), 1.0))
            if done >= _FEWEST_ROUNDS and not tempered:
                break
        return blend

    def _errors(self, blend: Blend, hits: int) -> _Errors:
        proposal, values = self.proposal(blend), self.branches.count * self.branches.rank
        n = min(max(_VALUES_AT_ONCE // values, 16), _FEWEST_TRIALS)
        found: list[Floats] = []
        noise: list[Floats] = []
        logs: list[Floats] = []
        space, trials = NoiseSpace(proposal.system), 0
        while trials < _FEWEST_TRIALS or (
            sum(map(len, logs)) < hits and trials < _MOST_ROUND_TRIALS
        ):
            draw, log_weights = proposal.sample(self.pilot.rng, n)
            shares = self.pilot.error_shares(proposal.system, draw).mean(axis=1)
            erring = np.flatnonzero(shares)
            found.append(self.branches.to_normals(draw[self.name][erring]))
            noise.append(space.power(draw)[erring])
            logs.append(np.asarray(log_weights)[erring] + np.log(shares[erring]))
            trials += n
            if trials >= _FEWEST_TRIALS and hits and self.pilot.out_of_time():
                break
        return _Errors(np.concatenate(found), np.concatenate(noise), np.concatenate(logs), trials)
