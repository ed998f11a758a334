import math
from typing import ClassVar

import scipy

import issim
from issim_plugins import papers, tuning
from issim_plugins.coding.events import ErrorEvents
from issim_plugins.coding.rivals import ListedEvents, RandomWalk, RivalLaw, branch_weights

_COMMON = 1e-3  # at higher error rates plain counting is faster
_STAGES_TO_CONVERGE = 400
_MOST_NATS = 300  # of the nearest event, so that no weight underflows
_MOST_FOR_HARD = 2  # ties make distance 2t as harmful as 2t − 1, so it may not be much rarer


class ErrorEvent(issim.Plugin):
    """Draws one error event of a trellis code, and noise from halfway between the two paths.

    The real decoder then runs, and the trial counts only if it takes just that path. Events come
    from a random walk that can reach them all, so the estimate is the true error rate of a long
    stream. With max_distance it gives the thesis' sum over a list instead, event by event.
    """

    name: ClassVar[str] = "error-event"
    paper: ClassVar[str] = f"{papers.CHEN}, sections 5.2 and 5.3"

    max_distance: float | None = issim.param(
        None,
        help="sums only events up to this worst-case distance; all if unset",
        gt=0,
        tuned=False,
    )
    alpha: float | None = issim.param(
        None, help="an event is drawn in proportion to exp(−alpha × distance)", gt=0, le=100
    )

    def objection(self, system: issim.System) -> str | None:
        if not isinstance(system, issim.Coded):
            return "it has no trellis"
        if self.alpha and self.alpha > (most := 2 * _MOST_NATS / system.trellis.free_distance):
            return f"its events' weights underflow with scheme.alpha above {most:.4g}"
        if self.max_distance:
            system.trellis.check_listable(self.max_distance)
        return None

    def suitability(self, system: issim.System) -> float:
        assert isinstance(system, issim.Coded)
        trellis, alpha = system.trellis, _bhattacharyya(system)
        sums = trellis.transfer(branch_weights(trellis, alpha), _STAGES_TO_CONVERGE)
        if sums is None:
            return 0
        chernoff = sums[1][0][trellis.starts].sum() / trellis.period / trellis.bits
        rate = chernoff / math.sqrt(4 * math.pi * alpha * trellis.free_distance + 4)
        return 0.9 if rate < 3 * _COMMON else 0  # the bound is about three times the truth there

    def design(
        self, system: issim.System, pilot: issim.Pilot, start: issim.State | None
    ) -> issim.Proposal:
        assert isinstance(system, issim.Coded)
        trellis, alpha = system.trellis, self.alpha or _alpha(system)
        rivals: RivalLaw
        if self.max_distance:
            rivals = ListedEvents(trellis, alpha, self.max_distance)
        else:
            rivals = RandomWalk(trellis, alpha)
        return ErrorEvents(system, pilot, rivals, alpha, {**self.params, "alpha": alpha})


def _bhattacharyya(system: issim.Coded) -> float:
    """The α for which exp(−α × distance) bounds the chance of mistaking one path for another."""
    assert system.sigma is not None
    if not system.hard:
        return 1 / (8 * system.sigma**2)
    log_chances = scipy.special.log_ndtr([-0.5 / system.sigma, 0.5 / system.sigma])
    return max(float(-math.log(2) - log_chances.sum() / 2), 1e-300)


def _alpha(system: issim.Coded) -> float:
    trellis = system.trellis
    most = min(_MOST_NATS / trellis.free_distance, _MOST_FOR_HARD if system.hard else 100)
    alpha = min(max(_bhattacharyya(system), 0.01), most)
    # At low SNR the sum over events diverges. Any larger α is unbiased too, and keeps events short.
    while (
        trellis.transfer(branch_weights(trellis, alpha / 1.1), _STAGES_TO_CONVERGE) is None
        and alpha < 90
    ):
        alpha *= 1.1
    return tuning.rounded(alpha)
