"""The proposal that shifts the noise to the dominating points of a system's decision boundaries."""

import numpy as np

import issim
from issim_plugins.schemes.shift.boundaries import ShiftLength
from issim_plugins.schemes.shift.curvature import widened
from issim_plugins.schemes.shift.listed import Cases, ListedShifts
from issim_plugins.schemes.shift.proposal import ShiftedNoise
from issim_plugins.schemes.shift.space import NoiseSpace
from issim_plugins.schemes.shift.tilted import TiltedShifts

_MOST_CASES, _MOST_CURVED_CASES = 4096, 64  # a curved one takes a search from many starts
_MOST_TABLE_VALUES = 2**20  # cases × noise samples, which bounds the memory
_MOST_SYMBOL_VALUES = 2**14  # of a source, since each value's effect takes a search
_MOST_PROBES = 2**16  # cases × unlisted values: beyond it, only the smallest source is listed
_PATTERNS_FOR_CURVATURE = 8  # each takes two gradients for every noise sample

_FEWEST_SEARCHES, _MOST_SEARCHES = 3, 6  # of the audit: more miss less, and take longer
_DOUBTFUL, _USUAL_RUN = 0.01, 8000  # they go on while so much is out of reach of so many trials
_RATE_SLACK = 1  # nats: a search this far below the highest rate found still counts in full


def objection(space: NoiseSpace) -> str | None:
    if reason := space.objection(needs_gradient=True):
        return reason
    for name, source in space.others.items():
        if not isinstance(source, issim.UniformSymbols):
            return f"its errors also depend on {name}, which is neither Gaussian noise nor symbols"
        if source.size * source.order > _MOST_SYMBOL_VALUES:
            return f"{name} has over {_MOST_SYMBOL_VALUES:,} symbol values to try one by one"
    return None if space.linear else issim.search_objection(space.system)


def shifted_to_boundaries(
    space: NoiseSpace, pilot: issim.Pilot, length: ShiftLength, biased: bool, factor: float = 1.0
) -> ShiftedNoise:
    """By length(distance), at `factor` times the variance; `biased` favours the worst patterns."""
    symbols = {name: s for name, s in space.others.items() if isinstance(s, issim.UniformSymbols)}
    most = _MOST_CASES if space.linear else _MOST_CURVED_CASES
    cases = Cases(symbols, max(1, min(most, _MOST_TABLE_VALUES // space.dimension)))
    if cases.count * sum(s.size * s.order for s in cases.rest.values()) > _MOST_PROBES:
        cases = Cases(symbols, min(cases.count, *(s.order**s.size for s in symbols.values())))
    rule = (TiltedShifts if cases.rest else ListedShifts)(space, cases, length, biased)
    covariance = issim.Covariance(factor**0.5)
    if cases.rest and not space.linear:  # a listed pattern's curved boundary is covered by points
        # The patterns are the same every time, so that the proposal follows from its parameters.
        typical = rule.draw(np.random.default_rng(0), _PATTERNS_FOR_CURVATURE)[0]
        covariance = widened(space, typical, _PATTERNS_FOR_CURVATURE, factor**0.5)
    proposal = ShiftedNoise(space, rule, {}, covariance)
    # Only flat boundaries, of patterns that are listed or additive, are sure to be all found.
    sure = space.linear and rule.complete
    pilot.evaluations += space.evaluations
    proposal.report = issim.Report(audit_samples=np.empty(0) if sure else _audited(proposal, pilot))
    return proposal


def _audited(proposal: ShiftedNoise, pilot: issim.Pilot) -> np.ndarray:
    """One search's errors share a few ancestors, so there are several, and more if in doubt."""
    searches: list[issim.Found] = []
    for number in range(1, _MOST_SEARCHES + 1):
        searches += filter(None, [pilot.search(proposal.system, by_margin=number % 2 == 0)])
        log_rate = max((found.log_rate for found in searches), default=0)
        samples = issim.audit_samples(proposal.log_weights, searches, log_rate - _RATE_SLACK)
        settled = issim.out_of_reach(samples, log_rate, _USUAL_RUN) <= _DOUBTFUL
        if settled and number >= _FEWEST_SEARCHES:
            break
    return samples
