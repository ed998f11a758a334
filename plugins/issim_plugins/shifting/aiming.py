"""Chooses how to aim at a system's decision boundaries."""

import issim
from issim_plugins.shifting.boundaries import Reach
from issim_plugins.shifting.cases import Cases
from issim_plugins.shifting.listed import ListedAimer
from issim_plugins.shifting.proposal import Aimer
from issim_plugins.shifting.space import NoiseSpace
from issim_plugins.shifting.tilted import TiltedAimer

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
    return None


def boundary_aimer(space: NoiseSpace, pilot: issim.Pilot, reach: Reach, biased: bool) -> Aimer:
    """Shifts by reach(distance) towards each boundary; if `biased`, favours the worst patterns."""
    symbols = {name: s for name, s in space.others.items() if isinstance(s, issim.UniformSymbols)}
    most = _MOST_CASES if space.linear else _MOST_CURVED_CASES
    cases = Cases(symbols, max(1, min(most, _MOST_TABLE_VALUES // space.dimension)))
    aimer = (TiltedAimer if cases.rest else ListedAimer)(space, cases, reach, biased)
    pilot.evaluations += space.evaluations
    return aimer
