"""What a scheme may use while it tunes itself."""

import math
import time
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple, cast

import numpy as np
import scipy

from issim.kernels import Floats, Ints
from issim.kernels.clock import checkpoint
from issim.model.capabilities import Anchored, Deferred
from issim.model.protocols import BiasingScheme, Draw, Proposal, State, System, joined, rows_of
from issim.sampling.evaluator import Evaluator, error_fractions
from issim.sampling.inputs import InputSpace
from issim.sampling.laws import is_soft
from issim.sampling.rungs import search_levels
from issim.sampling.searching import by_promise, search, searches, spread
from issim.sampling.splitting import MOST_EFFORT, Found, Islands

DEFAULT_PRECISION = 0.05

_MOST_TRIES = 4  # a search can die out
_ISLANDS_VALUES, _MOST_AT_ONCE, _MOST_ISLANDS = 2**12, 4, 1  # the last, for each effective error


class Round(NamedTuple):
    """The errors among some trials of a proposal: what the cross-entropy method fits to."""

    errors: Draw
    log_contributions: Floats  # of weight × error fraction
    trials: int

    @property
    def hits(self) -> int:
        return self.log_contributions.size

    @property
    def log_rate(self) -> float:
        return float(scipy.special.logsumexp(self.log_contributions, b=1 / self.trials))

    @property
    def ess(self) -> float:
        return float(1 / (scipy.special.softmax(self.log_contributions) ** 2).sum())


class Pilot:
    """Random numbers apart from the reported trials', and a count of the work spent on tuning.

    Its own methods count for themselves. Add any other units that you evaluate to `evaluations`.
    """

    def __init__(
        self,
        rng: np.random.Generator,
        metric: str = "ber",
        deadline: float = math.inf,
        precision: float = DEFAULT_PRECISION,
    ) -> None:
        self.rng, self.metric, self.precision = rng, metric, precision
        self.evaluations = 0
        self.cut_short = False
        self.anchoring = False  # True while only the state is wanted, as another point's start
        self._deadline = deadline
        self._evaluators: list[Evaluator] = []
        self._typical: tuple[System, Found | None] | None = None

    @property
    def spent(self) -> int:
        return self.evaluations + sum(each.evaluations for each in self._evaluators)

    def out_of_time(self) -> bool:
        """Slow tuning should ask now and then, and on True settle for what it has."""
        checkpoint()
        self.cut_short = time.monotonic() > self._deadline
        return self.cut_short

    def design(self, scheme: BiasingScheme, system: System) -> Proposal:
        """The scheme's proposal, tuned from its anchor's if it asks for one."""
        start = warm_start(scheme, system, partial(self.anchor_state, scheme))
        return scheme.design(system, self, start)

    def anchor_state(self, scheme: BiasingScheme, anchor: System, start: State | None) -> State:
        before, self.anchoring = self.anchoring, True
        state, self.anchoring = dict(scheme.design(anchor, self, start).state), before
        return state

    def error_fractions(self, system: System, draw: Draw) -> Floats:
        """Each unit's error under the job's metric, from 0 to 1, shape (trials, units)."""
        fractions = error_fractions(system, draw, self.metric)
        self.evaluations += fractions.size
        return fractions

    def evaluator(self, system: System) -> Evaluator:
        """For a scheme that works in the system's standard normals."""
        self._evaluators.append(Evaluator(InputSpace(system), self.metric))
        return self._evaluators[-1]

    error_shares, judge = error_fractions, evaluator

    def round(
        self, proposal: Proposal, hits: int, batch: int, fewest: int, most: float, keep: bool = True
    ) -> Round:
        """Draws `fewest` trials, and then up to `most` until `hits` of them err or time is up.

        The errors keep whatever their draw holds beside the sources, such as a component's number.
        Without `keep` there are only their contributions, and memory does not grow.
        """
        errors, logs, trials = list[Draw](), list[Floats](), 0
        while trials < fewest or (
            sum(map(len, logs)) < hits and trials < most and not self.out_of_time()
        ):
            erring, own, log_weights, fractions = erring_draws(self, proposal, batch)
            errors.append(own if keep else rows_of(own, erring[:0]))
            logs.append(log_weights + np.log(fractions))
            trials += batch
        return Round(joined(errors), np.concatenate(logs), trials)

    def search(self, system: System, by_margin: bool = False) -> Found | None:
        """Typical errors, or None if none is within reach in time.

        They are found by scaling inputs until errors are common, and scaling them back in steps.
        `by_margin` lowers the margin instead, if there is one.
        """
        found = search(evaluator := self.evaluator(system), self.rng, self.out_of_time, by_margin)
        return found and spread(evaluator, self.rng, [found])[0]

    def typical_errors(self, system: System) -> Found | None:
        """A search that is tried again if it dies out, and that the engine and a scheme share."""
        if not self._typical or self._typical[0] is not system:
            tempered = is_soft(system) and self.search_levels([system])
            tries = (self.search(system) for _ in range(_MOST_TRIES) if not self.out_of_time())
            self._typical = system, tempered[0] if tempered else next(filter(None, tries), None)
        return self._typical[1]

    def search_levels(self, systems: Sequence[System]) -> list[Found] | None:
        """One search through the levels of a link, from the noisiest. See `tempering`."""
        once = partial(search_levels, self.evaluator, systems, self.rng, self.out_of_time)
        tries = (once() for _ in range(_MOST_TRIES))
        return next((found for found in tries if found is not None or self.out_of_time()), None)

    def searches(self, system: System) -> list[Found]:
        """Several independent ones that differ in kind, for a check that must miss nothing."""
        return [*searches(self.evaluator(system), self.rng, self.out_of_time)]

    def islands(self, found: Sequence[Found], effective: float) -> Islands:
        """Fresh errors with their masses, worth so many independent ones if time allows."""
        descent = by_promise(found)[0].descent(MOST_EFFORT)
        n = min(max(_ISLANDS_VALUES // (descent.space.size or 1), 1), _MOST_AT_ONCE)
        walked = descent.islands(self.rng, n)
        while walked.effective < effective > walked.size / _MOST_ISLANDS and not self.out_of_time():
            walked += descent.islands(self.rng, n)
        self.evaluations += walked.evaluations
        return walked


def erring_draws(pilot: Pilot, proposal: Proposal, n: int) -> tuple[Ints, Draw, Floats, Floats]:
    """Which of n trials err, and their draws, log weights and error fractions."""
    system, deferred = proposal.system, proposal if isinstance(proposal, Deferred) else None
    draw, given = (
        (deferred.unweighted(pilot.rng, n), 0.0) if deferred else proposal.sample(pilot.rng, n)
    )
    inputs = {name: draw[name] for name in system.sources}
    fractions = pilot.error_fractions(system, inputs).mean(axis=1)
    own = rows_of(draw, erring := np.flatnonzero(fractions))
    logs = (
        deferred.log_weights(own) if deferred and erring.size else np.broadcast_to(given, n)[erring]
    )
    return cast(Ints, erring), own, logs, fractions[erring]


def warm_start(
    scheme: BiasingScheme, system: System, tune: Callable[[System, State | None], State]
) -> State | None:
    """The state that `tune(anchor, start)` gives along the chain of anchors, easiest first."""
    anchor = scheme.anchor(system) if isinstance(scheme, Anchored) else None
    return None if anchor is None else tune(anchor, warm_start(scheme, anchor, tune))
