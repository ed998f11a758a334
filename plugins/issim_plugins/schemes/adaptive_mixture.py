import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

import issim
from issim.kernels import Floats
from issim_plugins.adaptive.learning import Learner
from issim_plugins.adaptive.mixture import Mixture, Part
from issim_plugins.true_law import TrueLaw, true_log_density

_MOST_DIMENSIONS = 4096
_SEARCHED_SYMBOL_VALUES = 4096  # among more, the searches may miss a harmful one
_COMMON = 0.03  # at higher rates, plain counting is as good and has exact intervals
_SEEN_UNBIASED = 1e-4  # at higher rates, the searches meet any value that matters
_MOST_FAILED = 3


class AdaptiveMixture(issim.Plugin):
    """Learns a mixture of Gaussians over any system's inputs, from the errors that searches find.

    It needs only the system's errors, and is faster with a margin. Fresh searches then look for
    errors that the mixture misses. It grows to take those in, twice at most, and after that the
    verdict is unreliable. No search can promise to find a small island of errors.
    """

    name: ClassVar[str] = "adaptive-mixture"
    audits: ClassVar[bool] = True

    parts: tuple[dict[str, Any], ...] | None = issim.param(
        None, help="the mixture, as a record has it; there is no need to set it"
    )

    def objection(self, system: issim.System) -> str | None:
        space = issim.InputSpace(system)
        if not space.dimension and not space.orders.size:
            return "none of its sources is made of symbols or of standard normals"
        if space.dimension > _MOST_DIMENSIONS:
            return f"a trial has over {_MOST_DIMENSIONS:,} noise samples and fades"
        return None

    def suitability(self, system: issim.System) -> float:
        return 0.5

    def design(
        self, system: issim.System, pilot: issim.Pilot, start: issim.State | None
    ) -> issim.Proposal:
        judge = pilot.judge(system)
        if self.parts is not None:
            return (
                _proposal(judge.space, self.parts) if self.parts else TrueLaw(system, self.params)
            )
        if (judge.shares(judge.space.sample(pilot.rng, 1000)) > 0).mean() > _COMMON:
            return TrueLaw(system, {"parts": []})
        learner, searches = Learner(pilot, judge), pilot.searches(system)
        if not searches:
            return TrueLaw(system, {"parts": []})
        learner.learn(searches)
        audits, failed, grown = 0, 0, True
        while (
            failed < _MOST_FAILED and (grown or audits < learner.care) and not pilot.out_of_time()
        ):
            searches = pilot.searches(system)
            grown = learner.learn(searches)
            audits, failed = audits + 1, failed + grown
        plain = Part.true_law(judge.space)
        proposal = _proposal(judge.space, [part.as_json(plain) for part in learner.finished])
        proposal.details = {"parts": len(proposal.mixture.parts), "audits": audits}
        proposal.witnesses = issim.witnesses(proposal.log_weights, searches, learner.log_rate)
        if grown or not searches:
            proposal.concerns.append(_UNSETTLED)
        if learner.log_rate < math.log(_SEEN_UNBIASED):
            proposal.concerns += [issim.Concern("caution", s) for s in _blind_spots(judge.space)]
        return proposal


def _blind_spots(space: issim.InputSpace) -> Iterator[str]:
    if space.others:
        yield (
            f"{' and '.join(space.others)} cannot be biased, so errors that need rare values of it "
            "go unseen. Give it from_normals, or build it from a Gaussian source."
        )
    if space.orders.size * space.orders.max(initial=0) > _SEARCHED_SYMBOL_VALUES:
        yield (
            f"a trial has over {_SEARCHED_SYMBOL_VALUES:,} symbol values, so errors that need a "
            "rare one may go unseen. Build a rare event from a Gaussian source instead."
        )


_UNSETTLED = issim.Concern(
    "unreliable",
    "independent searches did not confirm that the mixture reaches all errors, so the estimate may "
    "be too low. Give a margin if there is none, raise --max-time, or try --estimator subset.",
)


@dataclass
class _Mixed:
    mixture: Mixture
    state: issim.State
    witnesses: Floats | None = None
    details: dict[str, Any] = field(default_factory=dict)
    concerns: list[issim.Concern] = field(default_factory=list)

    @property
    def system(self) -> issim.System:
        return self.mixture.space.system

    def sample(self, rng: np.random.Generator, n: int) -> tuple[issim.Draw, Floats]:
        inputs = self.mixture.sample(rng, n)
        return self.mixture.space.draw(inputs), self.mixture.log_weights(inputs)

    def log_weights(self, draw: issim.Draw) -> Floats:
        return self.mixture.log_weights(self.mixture.space.inputs(draw))

    def log_density(self, draw: issim.Draw) -> Floats:
        return true_log_density(self.system, draw) - self.log_weights(draw)


def _proposal(space: issim.InputSpace, parts: Any) -> _Mixed:
    try:
        mixture = Mixture(space, [Part.true_law(space).from_json(part) for part in parts])
    except (TypeError, ValueError):
        raise issim.InputError("scheme.parts does not fit this system. Leave it unset.") from None
    return _Mixed(mixture, {"parts": list(parts)})
