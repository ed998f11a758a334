"""Fits the fade mixture to the errors that it finds, round by round: the cross-entropy method."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

import issim
from issim.kernels import Floats
from issim_plugins.schemes import tuning
from issim_plugins.schemes.fading.mixture import FACTORS, Blend, depth_mixture
from issim_plugins.schemes.shift.space import NoiseSpace
from issim_plugins.sources.gains import Runs
from issim_plugins.sources.powers import Tilting

_ROUND_HITS, _FEWEST_TRIALS, _MOST_TRIALS = 1500, 400, 20_000  # of a round
_FEWEST_ROUNDS, _MOST_ROUNDS = 2, 8  # between these, it ends once no weights are tempered
_VALUES_AT_ONCE, _FEWEST_AT_ONCE = 2**16, 16  # normals, and trials, in a batch
_MOST_VALUES = 2**23  # of all sources in a batch, and of the fades kept from a round: 64 MB each

_FIRST_DEPTHS = 3.0 ** np.arange(-2, 55)  # tried in turn
_PAST_PEAK = 1  # nats below the best estimate so far
# Far too shallow, an estimate is a few trials' luck. So the largest are left out, and a fall is
# taken for the peak only from an estimate that rests on enough effective errors.
_FEWEST_HITS, _LUCKY, _FEWEST_EFFECTIVE = 10, 4, 5

_Kept = dict[str, Callable[[issim.Draw], Floats]]


@dataclass(frozen=True)
class Learner:
    pilot: issim.Pilot
    name: str  # of the fading source
    runs: Runs | Tilting
    proposal: Callable[[Blend], issim.Proposal]

    def first_depth(self) -> float | None:
        """The depth, common to all branches, that finds most of the rate: a poor one reads low."""
        best, best_depth, sure = -math.inf, None, False
        for depth in _FIRST_DEPTHS.tolist():
            central = depth_mixture(self.runs, depth, FACTORS == 1)
            drawn = self._round(self.proposal(Blend(central)), 0, {})
            if drawn.hits < _FEWEST_HITS:
                continue
            drawn = drawn._replace(log_contributions=np.sort(drawn.log_contributions)[:-_LUCKY])
            if sure and drawn.log_rate < best - _PAST_PEAK:
                break
            if drawn.log_rate > best:
                best, best_depth, sure = drawn.log_rate, depth, drawn.ess >= _FEWEST_EFFECTIVE
        return best_depth

    def refined(self, blend: Blend, fit_noise: bool) -> Blend:
        kept: _Kept = {"fades": lambda errors: self.runs.to_normals(errors[self.name])}
        if fit_noise:
            kept["power"] = NoiseSpace(self.proposal(blend).system).power
        for done in range(1, _MOST_ROUNDS + 1):
            drawn = self._round(self.proposal(blend), _ROUND_HITS, kept)
            if not drawn.hits or self.pilot.cut_short:
                break
            weights, tempered = tuning.tempered(drawn.log_contributions)
            blend = blend.refitted(drawn.errors["fades"], weights)
            if fit_noise:
                powers = drawn.errors["power"]
                blend = replace(blend, noise=max(float((weights * powers).sum()), 1.0))
            if done >= _FEWEST_ROUNDS and not tempered:
                break
        return blend

    def _round(self, proposal: issim.Proposal, hits: int, kept: _Kept) -> issim.Round:
        """Its errors are only what `kept` makes of them, since whole frames may not fit."""
        batch = min(max(_VALUES_AT_ONCE // self.runs.dimension, _FEWEST_AT_ONCE), _FEWEST_TRIALS)
        size = NoiseSpace(proposal.system).dimension + self.runs.dimension
        batch = min(batch, max(_MOST_VALUES // size, 1))
        room = max(_MOST_VALUES // self.runs.dimension, _FEWEST_HITS) if kept else math.inf
        parts, logs, trials = {key: list[Floats]() for key in kept}, np.zeros(0), 0
        while logs.size < room and (
            trials < _FEWEST_TRIALS
            or (logs.size < hits and trials < _MOST_TRIALS and not self.pilot.out_of_time())
        ):
            drawn = self.pilot.round(proposal, 0, batch, batch, batch)
            logs, trials = np.append(logs, drawn.log_contributions), trials + batch
            for key, summary in kept.items() if drawn.hits else ():
                parts[key].append(summary(drawn.errors))
        errors = {key: np.concatenate(each) for key, each in parts.items() if each}
        return issim.Round(errors, logs, trials)
