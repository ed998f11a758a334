"""The base of the estimators that model a tail, and their common concerns."""

import math
from collections.abc import Iterator
from typing import ClassVar

import issim
from issim_plugins.estimators.tails.curves import Curve

_TOLERABLE = 2  # a factor between two models
_SIGNIFICANT = 2  # standard errors: a smaller gap may be noise
_MATERIAL, _DEVIATIONS = 0.25, 3  # a gap from the count that warns: relative, and in its errors

MISFIT = issim.Concern(
    "unreliable",
    "the model does not fit the tail that was recorded, so it says little of what lies beyond. "
    "Look at it with --plot: a glitch or a second level would show there.",
)


class TailEstimator(issim.Plugin):
    takes_scheme: ClassVar[bool] = False

    def objection(self, system: issim.System) -> str | None:
        return None if isinstance(system, issim.Margins) else "it has no margin to take samples of"

    def estimate(self, job: issim.Job) -> issim.Result:
        assert isinstance(self, issim.TailModel)
        return job.extrapolate(self)


def distorts(smoothed: float, counted: int) -> bool:
    """Whether bins or kernels move the number of samples beyond a level too far from the count."""
    return abs(smoothed - counted) > max(_MATERIAL * counted, _DEVIATIONS * math.sqrt(counted))


def against_exact_tail(log_rate: float, level: float, exact: Curve) -> Iterator[issim.Concern]:
    """For a cruder method. If even the exact tail does not fit, nothing vouches for it."""
    gap = abs(log_rate - exact.log_rate(level))
    if exact.misfit:
        yield MISFIT
    elif gap > max(math.log(_TOLERABLE), _SIGNIFICANT * exact.log_error(level)):
        yield issim.Concern(
            "unreliable",
            f"the likeliest exact tail differs from this by {gap / math.log(10):.1f} decades, and "
            "fits the data. Use tail-extrapolation with its default method.",
        )
