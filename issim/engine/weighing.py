"""Weighted errors of one point, for work that needs the errors themselves and not just their rate.

As in an estimate, a proposal's draws take each error up to a cap, and islands take the rest.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import NamedTuple, TypeVar, cast

import numpy as np

from issim.engine import claims
from issim.engine.completion import FURTHER, Completion
from issim.engine.curve import levels
from issim.engine.fallback import too_common
from issim.engine.point import LADDER, Point
from issim.engine.selection import general_scheme, remedy
from issim.engine.stages import Stages
from issim.engine.survey import FEWEST_EFFECTIVE_ISLANDS, LogWeights, Survey
from issim.errors import InputError, OutOfTime, PluginError
from issim.kernels import Floats, Ints
from issim.model.capabilities import Margins
from issim.model.parameters import identify
from issim.model.protocols import Draw, Proposal, System, rows_of
from issim.model.report import Report
from issim.model.streams import Streamed
from issim.sampling.inputs import InputSpace
from issim.sampling.pilot import DEFAULT_PRECISION, Pilot, erring_draws
from issim.sampling.saturation import saturated
from issim.sampling.splitting import MOST_EFFORT, Descent
from issim.stats.concerns import Concern
from issim.stats.tally import Tally, tally_batch
from issim.stats.verdict import Circumstances, assess

T = TypeVar("T")

_LONGEST = 4096  # normals, of a trial that the general scheme takes over
_NEGLIGIBLE = 0.25  # of the precision: with no more out of reach, no islands are run
_MOST_DRAWS, _ISLANDS = 4096, 2  # in a batch
_BY = 0.95  # the part of the time left at which work stops by itself

_UNAUDITED = "not audited: the islands are too few, so some ways to err may be missing."


class Errors(NamedTuple):
    """Those among `size` independent trials, which are draws or islands."""

    draw: Draw
    log_weights: Floats  # weight × fraction, summed and over `size`, is their part of the rate
    fractions: Floats  # of wrong bits
    trials: Ints  # which one each came from
    size: int


class Stratum(NamedTuple):
    errors: Callable[[Pilot, int], Errors]  # of so many trials
    batch: int
    cost: float  # of a trial, in evaluations
    fewest: int  # trials, so that none can count for much
    islands: bool


class Weighing:
    """It has its own clock, which runs only while it works."""

    def __init__(self, stages: Stages, point: Point, seconds: float, precision: float) -> None:
        self.system, self.concerns = one_decision(point.system), list[Concern]()
        self.strata: list[Stratum] = []
        self._stages, self._point, self._left = stages, point, seconds
        self._tally, self._log_cap = Tally(), math.inf
        claims.check_blocks(point.system)
        claims.check_system(point.system)
        with self._clock():
            self._prepare(precision)

    @property
    def evaluations(self) -> int:
        return self._stages.tuning_evaluations

    @property
    def time_remedy(self) -> str:
        """Where a search found too little."""
        return f"Raise max_time{', or give a margin' * (not isinstance(self.system, Margins))}."

    def work(self, work: Callable[[Pilot], T], stage: str) -> T:
        """It should stop when the pilot is out of time."""
        with self._clock():
            return self._stages.piloted(work, stage, _BY, haste_serves=True).outcome

    def doubts(self) -> list[Concern]:
        """Also those that the draws so far give."""
        if self._log_cap < math.inf or not self._tally.weighted:
            return self.concerns
        advice = partial(remedy, self._point.scheme, self.system)
        run = Circumstances("precision", None, advice, False)
        return [*self.concerns, *assess(self._tally, run).concerns]

    @contextmanager
    def _clock(self) -> Iterator[None]:
        self._stages.restart(self._left)
        try:
            yield
        except OutOfTime:
            raise PluginError(
                "time ran out before any errors were weighed. Raise max_time."
            ) from None
        finally:
            self._left = max(self._left - self._stages.seconds, 1e-3)

    def _prepare(self, precision: float) -> None:
        stages, point = self._stages, self._point
        scheme, proposal = stages.design(point.scheme, "tuning")
        if not self._is_real(proposal):
            if InputSpace(self.system).dimension > _LONGEST:
                raise InputError(
                    f"{identify(point.system)[0]} is a long stream, whose scheme draws only error "
                    "events. Use a short frame, as in link code=convolutional code.length=64."
                )
            scheme, proposal = stages.design(general_scheme(self.system), "tuning again")
        report = Report.of(proposal)
        draws = stages.checked_draws(scheme, proposal, bool(report.searches))
        if identify(point.estimator)[0] == LADDER and not report.searches:
            found = levels(stages, [point])
            report = replace(report, searches=found if found and not too_common(found[0]) else ())
        self.concerns += [*report.concerns, *getattr(point.system, "caveats", ())]
        self.concerns += [Concern("unreliable", report.bound[1])] if report.bound else []
        fewest = report.fewest_trials
        if searches := report.searches:
            completion = Completion(stages, searches, proposal, draws, DEFAULT_PRECISION)
            survey = completion.survey()
            if (better := completion.retuned(report, survey, "tuning anew")) is not None:
                proposal, draws = better, stages.checked_draws(scheme, better, audited=True)
                completion = Completion(
                    stages, searches, proposal, draws, DEFAULT_PRECISION, prefix=FURTHER
                )
                survey = completion.survey()
            chosen = completion.allotted(survey)
            self._log_cap, fewest = chosen.log_cap, chosen.fewest_trials
            if not chosen.split or chosen.split.out_of_reach > _NEGLIGIBLE * precision:
                self._add_islands(survey, completion.log_weights if chosen.split else None)
            if survey.effective < FEWEST_EFFECTIVE_ISLANDS:
                self.concerns.append(Concern("caution", f"{_UNAUDITED} {self.time_remedy}"))
            self.concerns += saturated(survey.found)
        if self._log_cap > -math.inf:
            drawn = partial(self._drawn, proposal, draws.weighted)
            self.strata.append(Stratum(drawn, min(draws.batch, _MOST_DRAWS), 1, fewest, False))

    def _is_real(self, proposal: Proposal) -> bool:
        """Whether it draws the system's own inputs, and not those of a view with the same rate."""
        weights = proposal.sample(np.random.default_rng(0), 2)[1]
        return proposal.system == self.system and np.ndim(weights) < 2

    def _add_islands(self, survey: Survey, weights: LogWeights | None) -> None:
        descent = survey.found.descent(MOST_EFFORT, True)
        walked = partial(self._walked, descent, weights)
        self.strata.append(Stratum(walked, _ISLANDS, descent.cost, FEWEST_EFFECTIVE_ISLANDS, True))

    def _drawn(self, proposal: Proposal, weighted: bool, pilot: Pilot, n: int) -> Errors:
        trials, draw, logs, fractions = erring_draws(pilot, proposal, n)
        if weighted:
            every = np.zeros((2, n, 1))
            every[:, trials, 0] = fractions, logs
            self._tally += tally_batch(every[0], 1, every[1])
        logs = np.minimum(logs, self._log_cap - np.log(fractions))
        return Errors(self._own(draw), logs, fractions, trials, n)

    def _walked(self, descent: Descent, weights: LogWeights | None, pilot: Pilot, n: int) -> Errors:
        walked = descent.islands(pilot.rng, n)
        pilot.evaluations += walked.evaluations
        draw, fractions = (
            descent.space.draw(walked.errors, keep_normals=True),
            walked.error_fractions,
        )
        beyond = np.ones(len(fractions))
        if weights and len(fractions):
            beyond = -np.expm1(np.minimum(self._log_cap - weights(draw) - np.log(fractions), 0))
        kept = np.flatnonzero(beyond)
        logs = walked.log_masses[kept] + np.log(beyond[kept] / fractions[kept])
        trials = cast(Ints, walked.lineages[kept, 0])
        return Errors(self._own(rows_of(draw, kept)), logs, fractions[kept], trials, n)

    def _own(self, draw: Draw) -> Draw:
        return {name: draw[name] for name in self.system.sources}


def one_decision(system: System) -> System:
    """Of a memoryless system, one unit."""
    if isinstance(system, Streamed):
        raise InputError(
            f"{identify(system)[0]} is a stream, whose codewords fail through many bursts and not "
            "through one trial's inputs. Estimate its rate, and see its laws of bursts."
        )
    return InputSpace(system).system
