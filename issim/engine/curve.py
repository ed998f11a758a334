"""The points of a sweep over the level, from one run of islands that pass them all.

Only the islands are shared: each point has its own proposal, draws and verdict.
"""

from collections.abc import Sequence
from functools import cached_property, partial
from typing import NamedTuple

from issim.engine.completion import Completed, Completion, Sized, at_once
from issim.engine.options import Options
from issim.engine.point import Point
from issim.engine.stages import Stages
from issim.engine.survey import SharedSurvey
from issim.errors import OutOfTime, PluginError
from issim.model.protocols import Proposal
from issim.sampling.pilot import Pilot
from issim.sampling.splitting import Found


class Passed(NamedTuple):
    done: Completed
    proposal: Proposal
    points: int  # that the islands passed


class Curve:
    """The points come in the order of falling noise, and the last one's stages run the islands."""

    def __init__(self, points: Sequence[Point], stages: Sequence[Stages], options: Options) -> None:
        self._points, self._stages, self._options = points, stages, options
        self._passed: dict[int, Passed] = {}

    def stages_of(self, point: Point) -> Stages:
        assert point.curve
        return self._stages[point.curve[1]]

    def knows(self, point: Point) -> bool:
        return id(point) in self._passed

    def passed(self, point: Point) -> Passed | None:
        """None above the top of the ladder, where errors are common."""
        assert point.curve
        if point.curve[1] < len(self._points) - len(self._searches):
            return None
        self._passed = self._passed or self._run(len(self._searches))
        return self._passed[id(point)]

    @cached_property
    def _searches(self) -> list[Found]:
        return levels(self._stages[-1], self._points)

    def _run(self, n: int) -> dict[int, Passed]:
        points, shared, completions, proposals = self._points[-n:], SharedSurvey(), [], []
        aim = self._options.target, self._options.trials
        for point, stages, found in zip(points, self._stages[-n:], self._searches, strict=True):
            scheme, proposal = stages.design(point.scheme, "tuning", found)
            draws = stages.checked_draws(scheme, proposal, audited=True)
            completions.append(Completion(stages, [found], proposal, draws, *aim, shared=shared))
            proposals.append(proposal)
        # The lowest point takes the most islands, which then serve the surveys of the others.
        sized = [*map(_sized, reversed(completions))][::-1]
        wanted, caps = max(x.islands for x in sized), [[x.chosen.log_cap] for x in sized]
        sampler = shared.islands(self._searches[-1].descent(), at_once(wanted), caps)
        added, ended = completions[-1].walk(sampler, wanted)
        return {
            id(point): Passed(
                each.finish(sized[i], sampler.at_stop(added, i), ended), proposals[i], n
            )
            for i, (point, each) in enumerate(zip(points, completions, strict=True))
        }


def _sized(completion: Completion) -> Sized:
    sized = completion.size(completion.survey())
    if completion.interrupted:
        raise KeyboardInterrupt
    return sized


def levels(stages: Stages, points: Sequence[Point]) -> list[Found]:
    """A search for each of the last points, as far up as errors are rare."""
    work = partial(Pilot.search_levels, systems=[point.system for point in points])
    searches, _, cut_short = stages.piloted(work, "searching", 1)  # half a ladder is of no use
    if searches is None and cut_short:
        raise OutOfTime
    if searches is None:
        raise PluginError(
            "ladder found no level at which errors are common. If louder noise alone does not "
            "make this link err, use --estimator subset."
        )
    return searches
