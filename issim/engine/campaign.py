"""Runs points one after another, with one set of workers and one results file."""

import contextlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Self

from issim.engine import claims, labels
from issim.engine.abreast import Abreast
from issim.engine.curve import Curve
from issim.engine.job import Job
from issim.engine.keys import Keys
from issim.engine.options import Options
from issim.engine.point import Point
from issim.engine.stages import Stages
from issim.engine.unfinished import unfinished
from issim.errors import OutOfTime
from issim.journal.file import Journal
from issim.model.result import Interrupted, Result
from issim.running.pools import pool_for
from issim.running.runner import Progress, Runner


class Campaign:
    def __init__(self, options: Options, progress: Progress | None = None) -> None:
        self.options, self._progress = options, progress
        self._stack = contextlib.ExitStack()

    def __enter__(self) -> Self:
        """The seed is settled here, since a results file may have its own."""
        self._journal = self._stack.enter_context(Journal(self.options.out, self.options.seed))
        if "seed" not in self.options.model_fields_set:
            self.options = self.options.model_copy(update={"seed": self._journal.seed})
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    @cached_property
    def _runner(self) -> Runner:
        """Started on first need: finished work needs no cluster."""
        options = self.options
        pool = pool_for(options.executor, options.scheduler, options.processes)
        return self._stack.enter_context(
            Runner(options.processes, pool, self._progress, rationed=not options.workers)
        )

    def run(self, points: Sequence[Point], precision: float | None = None) -> Iterator[Result]:
        """Yields each result when known. On Ctrl-C, a partial one comes before the exception."""
        options = (
            self.options.model_copy(update={"precision": precision}) if precision else self.options
        )
        members, curves = _members(points), dict[int, Curve]()
        every, stop = _keys(points, members.values(), options), None
        left = [p for p in points if not (p.curve or self._journal.finished(every[id(p)].result))]
        abreast = self._abreast(left, options)
        for point in points:
            keys, number = every[id(point)], point.curve[0] if point.curve else -1
            if stop and not (number in curves and curves[number].knows(point)):
                break  # but a curve's islands give a partial figure at each of its points
            known = self._journal.finished(keys.result)
            if known and self._journal.is_current(keys.inputs):
                yield known
                continue
            if point.curve and number not in curves and not known:
                curves[number] = self._curve(members[number], options, every)
            try:
                # After a file is changed back, its result is saved again, to be the latest.
                known = known or (abreast.result(point) if abreast else None)
                results = [known or self._estimate(point, options, keys, curves.get(number))]
            except Interrupted as interrupted:
                results, stop = interrupted.results, interrupted
            for result in results:
                try:
                    asked = labels.requested(point)
                    self._journal.save(
                        result, key=keys.result, point=keys.point, inputs=keys.inputs, asked=asked
                    )
                except OSError:
                    yield result  # so that it is at least shown
                    raise
                yield result
        if stop:
            raise stop

    def _abreast(self, points: list[Point], options: Options) -> Abreast | None:
        """With far fewer points than workers, each is better spread over them all."""
        remote = options.executor is not None or options.scheduler is not None
        if not remote or len(points) < 2 or 2 * len(points) < self._runner.workers:
            return None
        return self._stack.enter_context(
            contextlib.closing(Abreast(self._runner, points, options, _alone))
        )

    def stages(self, point: Point) -> Stages:
        """For work other than an estimate. It is tuned for the usual precision, and not kept."""
        options = self.options.model_copy(update={"precision": None, "trials": None, "out": None})
        journal = self._stack.enter_context(Journal(None, options.seed))
        return Stages(point, options, self._runner, journal, Keys.of(point, options))

    def _curve(self, points: list[Point], options: Options, keys: Mapping[int, Keys]) -> Curve:
        """It has the time of all its points."""
        longer = options.model_copy(update={"max_time": options.max_time * len(points)})
        return Curve(points, [self._stages(p, longer, keys[id(p)]) for p in points], options)

    def _stages(self, point: Point, options: Options, keys: Keys) -> Stages:
        return Stages(point, options, self._runner, self._journal, keys)

    def _estimate(self, point: Point, options: Options, keys: Keys, curve: Curve | None) -> Result:
        stages = curve.stages_of(point) if curve else self._stages(point, options, keys)
        finished = False
        try:
            with stages.watching():
                claims.check_blocks(point.system)
                if options.audit or not point.only_counts:
                    claims.check_system(point.system)
            result = point.estimator.estimate(Job(point, options, stages, curve))
            finished = result.stopped != "time"
        except OutOfTime:
            result = unfinished(point, options, stages)
        finally:
            stages.close(finished)
        return result


def _alone(point: Point, options: Options) -> Result:
    with Campaign(options) as campaign:
        return next(campaign.run([point]))


def _keys(
    points: Sequence[Point], curves: Iterable[list[Point]], options: Options
) -> dict[int, Keys]:
    """By each point's id."""
    keys = {id(point): Keys.of(point, options) for point in points}
    for curve in curves:
        alone = [keys[id(point)] for point in curve]
        keys |= {id(point): Keys.of(point, options, alone) for point in curve}
    return keys


def _members(points: Sequence[Point]) -> dict[int, list[Point]]:
    """Of each curve, in their order."""
    curves: dict[int, list[Point]] = {}
    for point in sorted(points, key=lambda point: point.curve or (0, 0)):
        if point.curve:
            curves.setdefault(point.curve[0], []).append(point)
    return curves
