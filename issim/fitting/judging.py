"""Whether a model describes its points, and if not, how they leave it."""

import math
from typing import Literal, NamedTuple

import numpy as np
import scipy

from issim.fitting.fit import Fit
from issim.fitting.models import Model, with_bend, with_floor
from issim.fitting.points import Points
from issim.stats.concerns import Concern

# No model is exact: 16-QAM leaves this one by 1.3% at 0 dB. So the tests forgive each point this
# much, and a floor that adds less to the last point goes unseen.
_TOLERANCE = 0.02
# Chances of a false alarm. Higher ones see a weaker sign, and doubt more sound curves.
_FLOOR, _MISFIT = 0.005, 0.001
_SUSPECT = 0.05  # enough to widen a band, or to deny that scatter has no pattern
_AS_LIKELY = 4  # a deviance: a floor that fits within this of a bend is as good an account
_FLOOR_START = 0.5  # of the least rate
_MOST_SCATTER = 0.4  # in the log: as of six errors a point, which no one would report bare
_LONGEST_BURST = 100  # scatter of a longer one is not told from a wrong model
_FREEDOM_FOR_PATTERN = 3  # with less, any bend could pass for scatter
_CLEAR_FALL = 3  # standard errors
_MOST_STARTS = 30  # tried for a remedy

Fault = Literal["floor", "slower", "steeper", "scatter", "bursts", "flat"]

_SIMULATE = "Simulate that level with issim estimate, or measure nearer to it."


class Judged(NamedTuple):
    fit: Fit
    fault: Fault | None
    concerns: list[Concern]


def judged(model: Model, points: Points, may_burst: bool) -> Judged:
    """`may_burst` says that counts were taken for independent on trust."""
    fit, fault = _diagnosed(model, points, may_burst)
    start = None
    if fault == "steeper":
        start, lower = _lower_part(model, points)
        fault = "floor" if lower == "floor" else fault
    concerns = [_concern(fit, fault, start)] if fault else []
    if not fault and not points.have_errors and fit.freedom < 2:
        untested = (
            f"{len(points)} points with no counts or error bars are too few to tell a bend from "
            "scatter. Add points, or columns for the errors and the bits."
        )
        concerns.append(Concern("caution", untested))
    return Judged(fit, fault, concerns)


def _diagnosed(model: Model, points: Points, may_burst: bool) -> tuple[Fit, Fault | None]:
    strict, known = Fit(model, points), points.have_errors
    loose = Fit(model, points.loosened(_TOLERANCE), strict.parameters)
    bent = Fit(with_bend(model), loose.points, loose.parameters)
    bend = _chance(loose, bent, known)
    misfit = loose.chance < _MISFIT if known else strict.scatter > _MOST_SCATTER
    fit = strict
    if known and strict.chance < _SUSPECT:
        fit = Fit(model, loose.points, loose.parameters, scattered=loose.chance < _SUSPECT)
    fall, error = fit.fall()
    if _has_floor(loose, bent, known):
        return fit, "floor"
    if bend < (_SUSPECT if misfit else _MISFIT):
        return fit, "slower" if bent.parameters[-1] < 0 else "steeper"
    if misfit:
        shapeless = bent.freedom >= _FREEDOM_FOR_PATTERN and loose.scatter**2 < _LONGEST_BURST
        return fit, "bursts" if may_burst and shapeless else "scatter"
    return fit, "flat" if fall < _CLEAR_FALL * error else None


def _has_floor(plain: Fit, bent: Fit, known: bool) -> bool:
    """A floor must also beat a mere bend, as of fading, or else show on top of it."""
    points = plain.points
    start = math.log(_FLOOR_START * points.rates[points.rates > 0].min())

    def floored(fit: Fit) -> Fit:
        """A floor drags the fit of the rest, so a fresh start may find a better one."""
        model = with_floor(fit.model, start)
        fits = Fit(model, points, fit.parameters), Fit(model, points)
        return min(fits, key=lambda each: each.deviance)

    floor = floored(plain)
    if _chance(plain, floor, known) / 2 < _FLOOR:  # one-sided, since no floor is negative
        if floor.deviance < bent.deviance + _AS_LIKELY:
            return True
        return bent.freedom > 0 and _chance(bent, floored(bent), known) / 2 < _FLOOR
    return False


def _chance(plain: Fit, wider: Fit, known: bool) -> float:
    """That one more parameter gains so much by luck: by the likelihood ratio, or Fisher's F."""
    gain = max(plain.deviance - wider.deviance, 0)
    if known and wider.chance > _SUSPECT:
        return float(
            scipy.special.chdtrc(1, gain / max(wider.scatter**2, 1) if wider.freedom else gain)
        )
    if wider.freedom < 1:
        return 1.0
    fisher = scipy.special.fdtrc(1, wider.freedom, gain / max(wider.scatter**2, 1e-300))
    return float(max(fisher, scipy.special.chdtrc(1, gain)))


def _lower_part(model: Model, points: Points) -> tuple[float | None, Fault | None]:
    """The level from which a curve with a shoulder fits, or else a floor that it hides."""
    starts = np.unique(points.levels)[1:]
    for start in starts[:: math.ceil(len(starts) / _MOST_STARTS)]:
        if (part := points.starting_at(start)).erring_levels < model.size + 2:
            break
        fault = _diagnosed(model, part, False)[1]
        if fault not in ("steeper", "scatter"):
            return None if fault else float(start), fault
    return None, None


def _concern(fit: Fit, fault: Fault, start: float | None) -> Concern:
    if fault == "bursts":
        bursts = (
            f"the points scatter {fit.scatter:.1f} times as far as independent errors would, as in "
            "bursts, and the interval is widened to match. Add a column of frame errors."
        )
        return Concern("caution", bursts)
    lower = (
        f"The points from {start:g} dB up do fit: add --start {start:g}."
        if start is not None
        else ""
    )
    scatter = (
        f"{fit.scatter:.1f} times their errors"
        if fit.points.have_errors
        else f"a factor of {math.exp(min(fit.scatter, 700)):.2g}"
    )
    sentences = {
        "floor": "the points bend towards an error floor, which the model lacks, so beyond them "
        f"the true rate may be far higher. {_SIMULATE}",
        "slower": "the model does not fit: the points fall more slowly than it can, as in fading, "
        f"so beyond them the true rate is probably far higher. {_SIMULATE}",
        "steeper": "the model does not fit: the points steepen faster than it can, as behind a "
        f"decoder. {lower or _SIMULATE}",
        "scatter": f"the model does not fit: the points miss it by {scatter}. Look for a stray "
        "point, a shoulder or a second curve with --plot; --start leaves out the first points.",
        "flat": "the points show no clear slope. Add points over a wider range of levels.",
    }
    return Concern("unreliable", sentences[fault])
