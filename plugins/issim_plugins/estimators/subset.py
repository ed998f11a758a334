from typing import Any, ClassVar

import numpy as np

import issim
from issim.kernels import Floats

_VALUES_AT_ONCE = 2**12  # dimensions times repeats

_NOT_NESTED = issim.Concern(
    "unreliable",
    "less noise brings errors here that more noise did not, so the levels are not nested and the "
    "estimate is probably too low. Give a margin, or leave out --estimator.",
)


class Subset(issim.Plugin):
    """Subset simulation: a population is walked down to the errors, a tenth surviving each level.

    The levels are of the margin, or with none, of the noise's scale. A pilot fixes them, so every
    repeat is unbiased, and the error bar comes from the spread of the repeats. A trial is one
    repeat. It costs far more than a good scheme does, but needs no model of the errors.
    """

    name: ClassVar[str] = "subset"
    paper: ClassVar[str] = "Au and Beck's method"
    takes_scheme: ClassVar[bool] = False

    def objection(self, system: issim.System) -> str | None:
        return issim.search_objection(system)

    def estimate(self, job: issim.Job) -> issim.Result:
        return job.measure(job.design(_Levels()))


class _Levels:
    name = "subset"

    def objection(self, system: issim.System) -> None:
        return None

    def design(
        self, system: issim.System, pilot: issim.Pilot, start: issim.State | None
    ) -> issim.Proposal:
        found = pilot.search(system, by_margin=True) or pilot.search(system)
        if found is None:
            raise issim.PluginError(
                "subset found no way down to an error in time. Raise --max-time, or check that "
                "this link can err at all."
            )
        before = found.evaluations
        found.repeat(pilot.rng, 1)
        return _Repeats(found, found.evaluations - before)


class _Repeats:
    """A trial is a whole repeat, whose estimate stands as its weight. It is its own view."""

    bits = 1

    def __init__(self, found: issim.Found, cost: int) -> None:
        self.state: dict[str, Any] = {}
        self.sources: dict[str, issim.NoiseSource] = {}
        self.cost, self.batch = cost, min(max(_VALUES_AT_ONCE // (found.space.dimension + 1), 1), 8)
        self._found = found
        self.concerns = [_NOT_NESTED] if found.nested < 0.8 else []

    @property
    def system(self) -> issim.System:
        return self

    def sample(self, rng: np.random.Generator, n: int) -> tuple[issim.Draw, Floats]:
        logs = self._found.repeat(rng, n)
        return {"survived": np.isfinite(logs)}, np.where(np.isfinite(logs), logs, 0)

    def errors(self, draw: issim.Draw) -> np.ndarray:
        return draw["survived"]
