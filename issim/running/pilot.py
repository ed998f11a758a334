"""What a scheme may use while it tunes itself."""

import math
import time

import numpy as np

from issim.capabilities import Anchored
from issim.kernels import Floats
from issim.options import DEFAULT_PRECISION
from issim.parameters import identify
from issim.protocols import BiasingScheme, Draw, Proposal, System
from issim.running.batches import judged
from issim.search.inputs import InputSpace
from issim.search.judge import Judge
from issim.search.splitting import Found, search, searches


class Pilot:
    """Random numbers apart from the reported trials', and a count of the work spent on tuning.

    Its own methods count for themselves. Add any other units that you judge to `evaluations`.
    """

    def __init__(
        self,
        rng: np.random.Generator,
        metric: str = "ber",
        deadline: float = math.inf,
        precision: float = DEFAULT_PRECISION,
    ) -> None:
        self.rng = rng
        self.metric = metric
        self.precision = precision
        self.evaluations = 0
        self.cut_short = False
        self.anchoring = False  # True while only the state is wanted, as another point's start
        self._deadline = deadline
        self._judges: list[Judge] = []

    @property
    def spent(self) -> int:
        return self.evaluations + sum(judge.evaluations for judge in self._judges)

    def out_of_time(self) -> bool:
        """Slow tuning should ask now and then, and on True settle for what it has."""
        self.cut_short = time.monotonic() > self._deadline
        return self.cut_short

    def design(self, scheme: BiasingScheme, system: System) -> Proposal:
        """The scheme's proposal, tuned from its anchor's if it asks for one."""
        anchor = scheme.anchor(system) if isinstance(scheme, Anchored) else None
        start, anchoring = None, self.anchoring
        if anchor is not None:
            self.anchoring = True
            start, self.anchoring = self.design(scheme, anchor).state, anchoring
        return scheme.design(system, self, start)

    def error_shares(self, system: System, draw: Draw) -> Floats:
        """Each unit's error under the job's metric, from 0 to 1, shape (trials, units)."""
        trials = len(next(iter(draw.values())))
        errors, bits = judged(system, identify(system)[0], draw, trials, self.metric)
        self.evaluations += errors.size
        return errors.astype(np.float64) / bits

    def judge(self, system: System) -> Judge:
        """For a scheme that works in the system's standard normals."""
        self._judges.append(Judge(InputSpace(system), self.metric))
        return self._judges[-1]

    def search(self, system: System, by_margin: bool = False) -> Found | None:
        """Typical errors, or None if none is within reach in time.

        They are found by scaling inputs until errors are common, and scaling them back in steps.
        `by_margin` lowers the margin instead, if there is one.
        """
        return search(self.judge(system), self.rng, self.out_of_time, by_margin)

    def searches(self, system: System) -> list[Found]:
        """Several independent ones that differ in kind, for a check that must miss nothing."""
        return searches(self.judge(system), self.rng, self.out_of_time)
