import math
from functools import partial
from typing import Any, ClassVar

import scipy

import issim
from issim_plugins import papers
from issim_plugins.schemes import tuning
from issim_plugins.schemes.error_event import rivals
from issim_plugins.schemes.error_event.by_use import EventsByUse
from issim_plugins.schemes.error_event.chernoff import rough_factors
from issim_plugins.schemes.error_event.events import ErrorEvents
from issim_plugins.schemes.error_event.factors import EventLaw
from issim_plugins.schemes.error_event.pairs import most_nodes
from issim_plugins.schemes.error_event.uses import Uses

_COMMON = 3e-3  # of the bound, which is thrice the truth there: above it, counting is faster
_COMMON_IF_DISTORTED = 2.5e-4  # that bound leaves the distortion out, so it is far lower
_COMMON_EVENTS, _COMMON_FRAMES = 3e-3, 0.3  # likewise, of Chernoff's bound in a stage and a frame
_STAGES_TO_CONVERGE = 400  # a sum over events that needs more counts as diverging
_MOST_NORMALS, _MOST_BITS = 3, 8  # in a use: with more, the grid of cells is too coarse
_MOST_IN_RUN = 16  # code bits under one fade
_MOST_NODES = 2**16  # in a stage: more take seconds, before a point's time has begun


class ErrorEvent(issim.Plugin):
    """Draws one error event of a trellis code, and noise from halfway between the two paths.

    The real decoder then runs, and the trial counts only if it takes just that path. With z the
    noise and mean half the gap between the paths, both in standard deviations, the rate is the
    average over the trials of

        w(sent) · exp(|mean|² / 2 − mean · z) · wrong bits / (bits · P*(event)),

    as in Chen's (5.15). Here w(sent) is the weight of the symbols sent, and P*(event) falls as
    exp(−alpha · distance). With hard decisions, each bit that differs is instead wrong half the
    time. On a channel that distorts, the mean is near the dominating point.

    On any other memoryless channel, with any constellation or quantiser, each symbol on which the
    paths differ is tilted by exp(−λ · M), with M the metric that it adds against the rival. The
    event and the data are drawn in proportion to the product of those tilts' means.

    Events come from a random walk that can reach them all, so the estimate is the true error rate
    of a long stream, or of a terminated frame. With max_distance it gives the thesis' sum over a
    list instead, event by event.

    The thesis' 16-state code has a rate of 3.929e-7 at 6 dB:

    >>> link = issim.system("convolutional", generators=[35, 23], ebn0=6)
    >>> result = issim.estimate(link, scheme="error-event", precision=0.015, seed=1)
    >>> round(result.value / 3.929e-7, 1)
    1.0
    """

    name: ClassVar[str] = "error-event"
    paper: ClassVar[str] = f"Sadowsky's method, as extended in {papers.CHEN}, sections 5.2 and 5.3"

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
        if isinstance(system, issim.Coded):
            if extra := issim.unaccounted_sources(system):
                names = " and ".join(extra)
                return f"its errors also depend on {names}, which Coded has no place for"
        elif not isinstance(system, issim.TrellisDecoded):
            return "it has no trellis"
        elif reason := self._channel_objection(system):
            return reason
        if self.alpha and self.alpha > (
            most := 2 * rivals.MOST_NATS / system.trellis.free_distance
        ):
            return f"its events' weights underflow with scheme.alpha above {most:.4g}"
        if self.max_distance:
            system.trellis.check_listable(self.max_distance)
        return None

    def _channel_objection(self, system: issim.TrellisDecoded) -> str | None:
        if self.max_distance:
            return "scheme.max_distance lists a stream's events in AWGN, with BPSK or QPSK"
        one = system.one_use()
        space = issim.InputSpace(one)
        if unmapped := sorted(one.sources.keys() - space.blocks.keys() - {"symbol"}):
            return f"{' and '.join(unmapped)} has no map from standard normals"
        if not 1 <= space.dimension <= _MOST_NORMALS or one.bits > _MOST_BITS:
            return (
                f"a channel use has {space.dimension} normals and {one.bits} bits, and the limits "
                f"are {_MOST_NORMALS} and {_MOST_BITS}"
            )
        if system.coherence == 1:
            return None
        if system.coherence * one.bits > _MOST_IN_RUN:
            return f"a fade lasts over {_MOST_IN_RUN} code bits, so no single event stands out"
        if most_nodes(system.trellis, system.coherence * one.bits) > _MOST_NODES:
            return "a fade covers too many of this code's paths to sum over"
        uses = Uses(system)
        if uses.shared == uses.dimension or uses.saturated:
            return "its fades last several symbols, and its decoder's metrics take few values"
        return None

    def suitability(self, system: issim.Coded | issim.TrellisDecoded) -> float:
        if not isinstance(system, issim.Coded):
            bound = EventLaw(system.trellis, rough_factors(Uses(system).plain)[None]).bound
            most = min(_COMMON_EVENTS, _COMMON_FRAMES / (system.stages or 1))
            return 0.9 if bound is not None and bound < most else 0
        trellis, alpha = system.trellis, _bhattacharyya(system)
        if (sums := _event_sums(trellis, alpha)) is None:
            return 0
        chernoff = sums[1][0][trellis.starts].sum() / trellis.period / trellis.bits
        rate = chernoff / math.sqrt(4 * math.pi * alpha * trellis.free_distance + 4)
        common = _COMMON_IF_DISTORTED if isinstance(system, issim.Distorted) else _COMMON
        return 0.9 if rate < common else 0

    def design(
        self,
        system: issim.Coded | issim.TrellisDecoded,
        pilot: issim.Pilot,
        start: issim.State | None,
    ) -> issim.Proposal:
        if not isinstance(system, issim.Coded):
            return EventsByUse(system, pilot, self.alpha)
        return ErrorEvents(system, pilot, self.alpha or _alpha(system), self.max_distance)


def _event_sums(trellis: issim.Trellis, alpha: float) -> Any:
    """None if they diverge."""
    return trellis.transfer(rivals.branch_weights(trellis, alpha), _STAGES_TO_CONVERGE)


def _bhattacharyya(system: issim.Coded) -> float:
    """The α for which exp(−α × distance) bounds the chance of mistaking one path for another."""
    assert system.sigma is not None
    if not system.hard:
        return 1 / (8 * system.sigma**2)
    log_chances = scipy.special.log_ndtr([-0.5 / system.sigma, 0.5 / system.sigma])
    return max(float(-math.log(2) - log_chances.sum() / 2), 1e-300)


def _alpha(system: issim.Coded) -> float:
    trellis = system.trellis
    most = min(
        rivals.MOST_NATS / trellis.free_distance,
        rivals.MOST_FOR_HARD if system.hard else rivals.MOST_ALPHA,
    )
    alpha = min(max(_bhattacharyya(system), rivals.LEAST_ALPHA), most)
    return tuning.rounded(rivals.convergent(alpha, partial(_event_sums, trellis)))
