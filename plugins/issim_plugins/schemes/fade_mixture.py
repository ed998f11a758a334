from collections.abc import Sequence
from dataclasses import replace
from typing import ClassVar, Self

import numpy as np
from pydantic import model_validator

import issim
from issim_plugins.fading import gains
from issim_plugins.fading.branches import Branches
from issim_plugins.fading.depths import RUNGS, DepthMixture
from issim_plugins.fading.learning import Learner
from issim_plugins.fading.mixture import Blend, MixedFades
from issim_plugins.fading.routes import RouteTilts
from issim_plugins.shifting.best_shift import best_shift
from issim_plugins.shifting.proposal import ShiftedNoise
from issim_plugins.shifting.simple import FixedAimer, TangentAimer
from issim_plugins.shifting.space import NoiseSpace
from issim_plugins.true_law import TrueLaw

_MOST_BRANCHES = 256


class FadeMixture(issim.Plugin):
    """Fades each branch on its own, so errors with only some branches faded are found too.

    Each branch takes one of several fade depths, one of which is no bias at all. Where the system
    describes its routes to an error, most trials follow one of those. Where it is linear in the
    noise, the noise is also shifted to the decision boundary of each trial's own fades; any other
    noise has its variance scaled. Giving a depth turns all tuning off.
    """

    name: ClassVar[str] = "fade-mixture"

    depth: float | None = issim.param(
        None, help="the central depth, which divides a fade's power by 1 + depth", gt=0, le=1e30
    )
    shares: tuple[float, ...] | None = issim.param(
        None,
        help="of 4, 1, 1/4, 1/16, 1/64 and 0 times that depth, and of a boost",
        min_length=7,
        max_length=7,
    )
    routes: tuple[float, ...] | None = issim.param(
        None, help="the share of each route", min_length=1
    )
    noise: float | None = issim.param(None, help="multiplies the noise's variance", gt=0.5, le=1e6)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.depth is None and (self.shares or self.routes):
            raise issim.InputError(
                "scheme.shares and scheme.routes need scheme.depth. Give it too."
            )
        for key, shares in (("shares", self.shares), ("routes", self.routes)):
            if shares is not None and (min(shares) < 0 or not 0 < max(shares) <= 1e6):
                raise issim.InputError(
                    f"scheme.{key}: each must be from 0 to 1e6, and one above 0."
                )
        return self

    def objection(self, system: issim.System) -> str | None:
        if reason := gains.objection(system):
            return reason
        fading = gains.the_fading(gains.one_unit(system))[1]
        white = gains.is_white(fading)
        if fading.branches * (fading.size if white else 1) > _MOST_BRANCHES:
            return f"a trial has over {_MOST_BRANCHES} independent fades"
        if not white and fading.size > gains.MOST_FOR_MODES:
            return f"it has memory, and runs of over {gains.MOST_FOR_MODES} gains"
        if self.routes and len(self.routes) != (count := len(_routes(system))):
            return f"it has {count} routes, not the {len(self.routes)} of scheme.routes"
        return None

    def suitability(self, system: issim.System) -> float:
        """It audits nothing, so it is first only for a system that says how it uses its fades."""
        known = isinstance(system, issim.Memoryless | issim.Routed | issim.NoisyFading)
        return 0.85 if known else 0.3

    def design(
        self, system: issim.System, pilot: issim.Pilot, start: issim.State | None
    ) -> issim.Proposal:
        view = gains.one_unit(system)
        view = view.merged() if isinstance(view, issim.NoisyFading) else view
        name, fading = gains.the_fading(view)
        branches = Branches(fading)
        learner = Learner(pilot, name, branches, lambda blend: _proposal(view, name, blend))
        depth = self.depth or learner.first_depth()
        if depth is None:
            return TrueLaw(system, self.params)
        first_shares = np.where(RUNGS == 1, 1, min(0.25, 0.5 / branches.count))
        blend = Blend(DepthMixture(branches, depth, self.shares or first_shares), self.noise or 1.0)
        if routes := _routes(system):
            shares = np.array(self.routes or [1.0] * len(routes))
            blend = replace(blend, routes=RouteTilts(branches, routes), route_odds=shares)
        if self.depth is None:
            blend = learner.refined(blend, self.noise is None and not _shifts_noise(view))
            if not _shifts_noise(view):  # a shift evens out the weights by itself
                depth = blend.depths.depth / gains.widening(branches.count)
                blend = replace(blend, depths=DepthMixture(branches, depth, blend.depths.odds))
        return _proposal(view, name, blend)


def _shifts_noise(system: issim.System) -> bool:
    space = NoiseSpace(system)
    return not space.objection(needs_gradient=True) and space.linear


def _routes(system: issim.System) -> Sequence[issim.Route]:
    """White gains are split into single ones, which no route describes."""
    white = gains.is_white(gains.the_fading(system)[1])
    return system.routes() if isinstance(system, issim.Routed) and not white else []


def _proposal(system: issim.System, name: str, blend: Blend) -> issim.Proposal:
    state = {
        "depth": blend.depths.depth,
        "noise": blend.noise,
        "shares": blend.depths.odds.tolist(),
        "routes": None if blend.route_odds is None else blend.route_odds.tolist(),
    }
    space = NoiseSpace(system)
    others = {other: source for other, source in space.others.items() if other != name}
    fades = MixedFades(system, name, blend, others, state)
    if not space.dimension:
        return fades
    if _shifts_noise(system):
        return ShiftedNoise(space, TangentAimer(space, best_shift, fades), state, blend.noise)
    return ShiftedNoise(space, FixedAimer(space, 0.0, fades), state, blend.noise)
