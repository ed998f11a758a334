import math
from collections.abc import Iterator
from functools import partial
from typing import Any, ClassVar

import numpy as np

import issim
from issim_plugins import papers
from issim_plugins.schemes.adaptive.choosing import Candidate, Chooser
from issim_plugins.schemes.adaptive.mixture import Component, Mixture
from issim_plugins.schemes.proposals import TrueLaw

_SEARCHED_SYMBOL_VALUES = 4096  # among more, the searches may miss a harmful one,
_COMMON_ORDER = 64  # unless each position has so few that all of them keep coming up
_PROBED, _COMMON = 1000, 0.03  # at higher rates, plain counting is as good and has exact intervals
# With so many normals, searches cost more than counting does if so many of so many trials err.
_DEAR, _DEAR_HITS, _DEAR_PROBED = 128, 10, 20_000
_LONG = 4096  # normals
_PROBED_VALUES = 2**20  # in a batch
_SEEN_UNBIASED = 1e-4  # at higher rates, the searches meet any value that matters


class AdaptiveMixture(issim.Plugin):
    """Learns a proposal over any system's inputs, from the errors that searches find.

    With z the inputs as standard normals, and each component's own odds for every symbol sent,

        1 / w = Σ probability · N(z; mean, covariance) / N(z; 0, I)
                  · Π tilt(entry) · Π (odds · order).

    A component is a Gaussian, or one tilt that all of a source's entries share. They are fitted to
    weighted errors by the cross-entropy method, as in Kurtz and Song. Defensive ones, such as
    those on a boundary's tangent planes, keep their shape.

    It needs only the system's errors, and is faster with a margin. Independent islands then add
    whatever part of the rate it does not reach, so a poor fit costs time and not correctness. No
    search can promise to find a small, isolated region of errors.

    The mean of Q over this channel's patterns is 7.977e-15:

    >>> link = issim.system("isi", taps=[1, 0.3, 0.1], sigma=0.08)
    >>> result = issim.estimate(link, scheme="adaptive-mixture",
    ...                         precision=0.015, seed=1)
    >>> round(result.value / 7.977e-15, 1)
    1.0
    """

    name: ClassVar[str] = "adaptive-mixture"
    paper: ClassVar[str] = papers.KURTZ_SONG
    audits: ClassVar[bool] = True

    parts: tuple[dict[str, Any], ...] | None = issim.param(
        None, help="the mixture, as a record has it; there is no need to set it"
    )

    def objection(self, system: issim.System) -> str | None:
        space = issim.InputSpace(system)
        if not space.dimension and not space.orders.size:
            return "none of its sources is made of symbols or of standard normals"
        return issim.search_objection(system)

    def suitability(self, system: issim.System) -> float:
        # A long stream of a code holds so many decisions that counting beats any search of it.
        stream = isinstance(system, issim.Coded) and issim.InputSpace(system).dimension > _LONG
        return 0.0 if stream else 0.5

    def design(
        self, system: issim.System, pilot: issim.Pilot, start: issim.State | None
    ) -> issim.Proposal:
        evaluator = pilot.evaluator(system)
        space = evaluator.space
        given = _mixture(space, self.parts) if self.parts else None
        if self.parts == () or _common(space, pilot) or not (searches := pilot.searches(system)):
            return given or TrueLaw(system, {"parts": []})
        if given:
            return _reporting(given, searches, {}, None)
        first, poor = Chooser(pilot, evaluator, searches).first()
        if poor:
            return _retuned(first, searches, pilot, None)
        return _proposal(first, searches, partial(_retuned, first, searches))


def _common(space: issim.InputSpace, pilot: issim.Pilot) -> bool:
    batch = min(max(_PROBED_VALUES // space.size, 1), _PROBED)
    law = TrueLaw(space.system, {})
    drawn = pilot.round(law, 0, batch, _PROBED, _PROBED, keep=False)
    if drawn.hits and space.dimension >= _DEAR:
        drawn = pilot.round(law, _DEAR_HITS, batch, _PROBED, _DEAR_PROBED, keep=False)
        return drawn.hits >= _DEAR_HITS
    return drawn.hits > _COMMON * drawn.trials


def _retuned(
    first: Candidate, searches: list[issim.Found], pilot: issim.Pilot, by: issim.Found | None
) -> Mixture:
    chooser = Chooser(pilot, pilot.evaluator(searches[0].space.system), [by] if by else searches)
    return _proposal(chooser.on_islands(first), searches, None)


def _proposal(best: Candidate, searches: list[issim.Found], retune: Any) -> Mixture:
    """It is made from its record, so that the record gives just this one again."""
    space = searches[0].space
    mixture = _mixture(space, [each.as_json(Component.true_law(space)) for each in best.components])
    return _reporting(mixture, searches, {"proposal": best.kind, "ways": best.modes}, retune)


def _reporting(
    mixture: Mixture, searches: list[issim.Found], details: dict[str, Any], retune: Any
) -> Mixture:
    log_rate = max(found.log_rate for found in searches)
    blind = _blind_spots(mixture.space) if log_rate < math.log(_SEEN_UNBIASED) else ()
    mixture.report = issim.Report(
        details={"parts": len(mixture.components), **details},
        concerns=[issim.Concern("caution", sentence) for sentence in blind],
        audit_samples=issim.audit_samples(mixture.log_weights, searches, log_rate),
        searches=searches,
        retune=retune,
    )
    return mixture


def _blind_spots(space: issim.InputSpace) -> Iterator[str]:
    if space.others:
        yield (
            f"{' and '.join(space.others)} cannot be biased, so errors that need rare values of it "
            "go unseen. Give it from_normals, or build it from a Gaussian source."
        )
    if space.orders[space.orders > _COMMON_ORDER].sum() > _SEARCHED_SYMBOL_VALUES:
        yield (
            f"a trial has over {_SEARCHED_SYMBOL_VALUES:,} rare symbol values, so errors that need "
            "one may go unseen. Build a rare event from a Gaussian source instead."
        )


def _mixture(space: issim.InputSpace, parts: Any) -> Mixture:
    try:
        mixture = Mixture(space, [Component.from_json(space, part) for part in parts])
        mixture.sample(np.random.default_rng(0), 1)  # so that a wrong shape shows now
    except (AttributeError, LookupError, TypeError, ValueError):
        raise issim.InputError("scheme.parts does not fit this system. Leave it unset.") from None
    mixture.state = {"parts": list(parts)}
    return mixture
