"""Error rates as functions of the linear level x, which is 1 in the middle of the points."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import scipy

from issim.kernels import Floats
from issim.tails.generalised import generalised_log_tail

_MOST_LOG = 300  # of a factor or a power, so that its square is finite
_SHAPES = 0.1, 20  # of ν: the gamma functions lose their digits further out


@dataclass(frozen=True)
class Model:
    formula: str
    # From the parameters and log x. They begin with log c, and the log of the exponent at x = 1.
    log_rates: Callable[[Floats, Floats], Floats]
    named: Callable[[Floats, float], dict[str, float]]  # for an x that is 1 at 0 dB
    more: tuple[float, ...] = ()  # the first guess of any further parameters

    @property
    def size(self) -> int:
        return 2 + len(self.more)


def _exp(logs: Floats) -> Floats:
    return np.asarray(np.exp(np.minimum(logs, _MOST_LOG)))


def _q(parameters: Floats, logs: Floats) -> Floats:
    depths = np.sqrt(2 * _exp(parameters[1] + logs))
    return np.asarray(parameters[0] + scipy.special.log_ndtr(-depths))


def _shape(parameters: Floats) -> float:
    """Smooth at its limits, where a hard stop would hide the doubt about it from the band."""
    least, most = _SHAPES
    return float(least + (most - least) * scipy.special.expit(parameters[2]))


def _exponential(parameters: Floats, logs: Floats) -> Floats:
    shape = _shape(parameters)
    powers = _exp(parameters[1] + shape / 2 * logs)
    return np.asarray(parameters[0] + generalised_log_tail(powers, shape))


def _named(parameters: Floats, middle: float, shape: float = 2.0) -> dict[str, float]:
    c, half = _exp(np.array([parameters[0], 2 / shape * parameters[1] - middle])).tolist()
    return {"c": c, "a": 2 * half}


MODELS = {
    "q": Model("c·Q(√(a·x))", _q, _named),
    "exponential": Model(
        "c·Γ(1/ν, (a·x/2)^(ν/2))/2Γ(1/ν)",
        _exponential,
        lambda p, middle: _named(p, middle, _shape(p)) | {"nu": _shape(p)},
        (math.log((2 - _SHAPES[0]) / (_SHAPES[1] - 2)),),  # ν = 2, which is the model q
    ),
}


def with_floor(model: Model, log_rate: float) -> Model:
    """Plus a constant. Its log is the last parameter, and starts at that."""

    def log_rates(parameters: Floats, logs: Floats) -> Floats:
        return np.asarray(np.logaddexp(model.log_rates(parameters[:-1], logs), parameters[-1]))

    return replace(model, log_rates=log_rates, more=(*model.more, log_rate))


def with_bend(model: Model) -> Model:
    """Times a power of x, the last parameter: negative in fading, positive behind a decoder."""

    def log_rates(parameters: Floats, logs: Floats) -> Floats:
        return np.asarray(model.log_rates(parameters[:-1], logs) + parameters[-1] * logs)

    return replace(model, log_rates=log_rates, more=(*model.more, 0.0))
