"""The proposal that aims at a system's decision boundaries."""

from dataclasses import replace

import numpy as np

import issim
from issim import kernels
from issim_plugins.shifting.boundaries import Reach
from issim_plugins.shifting.cases import Cases
from issim_plugins.shifting.curvature import widening_for
from issim_plugins.shifting.listed import ListedAimer
from issim_plugins.shifting.proposal import ShiftedNoise
from issim_plugins.shifting.space import NoiseSpace
from issim_plugins.shifting.tilted import TiltedAimer

_PATTERNS_FOR_CURVATURE = 8
_FEWEST_SEARCHES = 3
_MOST_SEARCHES = 6
_SUSPECT = 6  # a log weight, over the rate
_MOST_CASES = 4096
_MOST_CURVED_CASES = 64  # each takes a search from many starts
_MOST_TABLE_VALUES = 2**20
_MOST_SYMBOL_VALUES = 2**14


def objection(space: NoiseSpace) -> str | None:
    if reason := space.objection(needs_gradient=True):
        return reason
    for name, source in space.others.items():
        if not isinstance(source, issim.UniformSymbols):
            return f"its errors also depend on {name}, which is neither Gaussian noise nor symbols"
        if source.size * source.order > _MOST_SYMBOL_VALUES:
            return f"{name} has over {_MOST_SYMBOL_VALUES:,} symbol values to try one by one"
    return None if space.linear else issim.search_objection(space.system)


def aim_at_boundaries(
    system: issim.System,
    pilot: issim.Pilot,
    reach: Reach,
    state: issim.State,
    *,
    biased: bool,
    variance: float = 1.0,
) -> ShiftedNoise:
    """Shifts by reach(distance) towards each boundary; if `biased`, favours the worst patterns."""
    space = NoiseSpace(system)
    _check_margins(space, pilot)
    symbols = {name: s for name, s in space.others.items() if isinstance(s, issim.UniformSymbols)}
    most = _MOST_CASES if space.linear else _MOST_CURVED_CASES
    cases = Cases(symbols, max(1, min(most, _MOST_TABLE_VALUES // space.dimension)))
    aimer = (TiltedAimer if cases.rest else ListedAimer)(space, cases, reach, biased)
    proposal = ShiftedNoise(space, aimer, state, variance)
    if cases.rest and not space.linear:  # a listed pattern's curved boundary is covered by points
        # The patterns are the same every time, so that the proposal follows from its parameters.
        typical = aimer.draw(np.random.default_rng(0), _PATTERNS_FOR_CURVATURE)[0]
        proposal = replace(proposal, widening=widening_for(space, typical, _PATTERNS_FOR_CURVATURE))
    # Only flat boundaries, of patterns that are listed or additive, are sure to be all found.
    sure = space.linear and aimer.complete
    pilot.evaluations += space.evaluations
    return replace(proposal, witnesses=np.empty(0) if sure else _witnesses(proposal, pilot))


def _witnesses(proposal: ShiftedNoise, pilot: issim.Pilot) -> kernels.Floats:
    """One search's errors share a few ancestors, so there are several, and more if in doubt."""
    searches: list[issim.Found] = []
    for number in range(1, _MOST_SEARCHES + 1):
        searches += filter(None, [pilot.search(proposal.space.system, by_margin=number % 2 == 0)])
        log_rate = max((found.log_rate for found in searches), default=0)
        log_weights = issim.witnesses(proposal.log_weights, searches, log_rate - 1)
        if number >= _FEWEST_SEARCHES and (log_weights >= log_rate + _SUSPECT).sum() <= (
            0.01 * log_weights.size
        ):
            break
    return log_weights


def _check_margins(space: NoiseSpace, pilot: issim.Pilot) -> None:
    """A margin that misleads would hide errors from every later check."""
    n = 128
    pattern = issim.sample_sources(space.others, pilot.rng, n)
    z = kernels.normals(pilot.rng, (n, space.dimension)) * np.geomspace(1, 30, n)[:, None]
    draw = space.draw(pattern, z)
    margins = space.margins(draw)
    erring = pilot.error_shares(space.system, draw).any(axis=1)
    nearest = margins.min(axis=1)
    if (erring & (nearest > 1e-9 * np.abs(nearest).max())).any():
        raise space.fault("errs where all its margins are positive. Give a margin for every way.")
    if space.linear:
        way = np.arange(n, dtype=np.int32) % margins.shape[1]
        quiet = space.draw(pattern, 0 * z)
        start = space.margins(quiet)[np.arange(n), way]
        change = np.einsum("ij,ij->i", space.gradient(quiet, way), z)
        off = np.abs(margins[np.arange(n), way] - start - change)
        if off.max() > 1e-6 * (np.abs(start) + np.abs(change)).max():
            raise space.fault(
                "says it is linear, but its margins do not follow its gradient. "
                "Mend the gradient, or set linear to False."
            )
