"""What the built-in proposals share, and the one that biases nothing."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from operator import attrgetter
from typing import Any

import numpy as np

import issim
from issim.kernels import Floats


class Reporting:
    """A program that wraps a built-in proposal reads its report through the back doors."""

    report = issim.Report()

    details = property(attrgetter("report.details"))
    concerns = property(attrgetter("report.concerns"))
    bound = property(attrgetter("report.bound"))
    witnesses = property(attrgetter("report.audit_samples"))
    fewest_trials = property(attrgetter("report.fewest_trials"))


class Weighted(Reporting, ABC):
    """A proposal that can weigh any draw."""

    system: issim.System
    state: issim.State

    @abstractmethod
    def log_weights(self, draw: issim.Draw) -> Floats: ...

    def log_density(self, draw: issim.Draw) -> Floats:
        """Of trials with one weight each."""
        return issim.true_log_density(self.system, draw) - self.log_weights(draw)


class Deferring(Weighted):
    """One that weighs a draw afterwards, so that a run need weigh only its errors."""

    @abstractmethod
    def unweighted(self, rng: np.random.Generator, n: int) -> issim.Draw: ...

    def sample(self, rng: np.random.Generator, n: int) -> tuple[issim.Draw, Floats]:
        draw = self.unweighted(rng, n)
        return draw, self.log_weights(draw)


@dataclass
class TrueLaw(Reporting):
    system: issim.System
    state: issim.State
    report: issim.Report = field(default_factory=issim.Report)

    def sample(self, rng: np.random.Generator, n: int) -> tuple[issim.Draw, float]:
        return issim.sample_sources(self.system.sources, rng, n), 0.0

    def log_density(self, draw: issim.Draw) -> Floats:
        return issim.true_log_density(self.system, draw)


def searched(found: issim.Found | None, **more: Any) -> issim.Report:
    """That of a proposal which reaches only a floor, and leaves the rest to islands."""
    return (
        issim.Report(searches=[found], **more) if found else issim.Report(concerns=[_FLOOR], **more)
    )


_FLOOR = issim.Concern(
    "unreliable",
    "not audited: no search reached a failure without the proposal, so this may be only the floor "
    "that it reaches. Raise --max-time.",
)
