"""Extrapolation along a level in dB: the request, and its records."""

import math
import time
from typing import Any, ClassVar, Literal, Self

import numpy as np
from pydantic import field_validator, model_validator

from issim.engine import recording
from issim.engine.options import metric_named
from issim.engine.solving import Solution, check_target
from issim.engine.sorting import series_in
from issim.engine.sweeps import values_of
from issim.errors import InputError, abridge
from issim.fitting.models import MODELS
from issim.fitting.reading import Fitted
from issim.fitting.series import MOST_LEVEL, Series
from issim.model.parameters import Plugin, param, parameters_of
from issim.model.registry import PLAIN
from issim.model.result import Result
from issim.stats.tally import Tally

_MOST_NAMED = 8  # curves in a message


class _Level(Plugin):
    name: ClassVar[str] = "extrapolate"

    to: float = param(0.0, help="", unit="dB", ge=-MOST_LEVEL, le=MOST_LEVEL)


class Request(Plugin):
    """Validated like a plugin's parameters, so that they get the same messages."""

    name: ClassVar[str] = "extrapolate"

    levels: tuple[float, ...] = ()
    target: float | None = None
    model: Literal["q", "exponential"] = "q"
    metric: Literal["ber", "ser", "fer"] | None = None
    start: float | None = param(None, help="", unit="dB")
    x: str | None = None
    curve: str | None = None

    @classmethod
    def of(cls, to: object, **options: Any) -> Self:
        """`to` takes what a swept parameter does."""
        given = [] if to is None else values_of(parameters_of(_Level)["to"], to)
        return cls.given(levels=[_Level(to=level).to for level in given], **options)

    _synonym = field_validator("metric", mode="before")(metric_named)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if bool(self.levels) == (self.target is not None):
            raise InputError(
                "Give either the levels to read, as in --to 12,14, or the rate to reach, as in "
                "--target 1e-12."
            )
        if self.target is not None:
            check_target(self.target)
        return self


class Extrapolated:
    """One curve, with a result for each level that was asked for, or else a solution."""

    def __init__(self, series: Series, request: Request) -> None:
        self._started, self._model, self.series = time.monotonic(), request.model, series
        _check_points(series, request.model)
        self.fitted = Fitted(request.model, series.points, series.may_burst, series.remarks)
        self.results = [*map(self._result, request.levels)]
        self.solution = None if request.target is None else self._solution(request.target)

    def _result(self, level: float) -> Result:
        return Result(
            **self._shared(level),
            **recording.figures(self.fitted.rate_at(level), Tally()),
            scheme=PLAIN,
            scheme_params={},
            estimator="extrapolate",
            estimator_params={"model": self._model},
            tuning_evaluations=0,
            details=self.fitted.details_at(level) | {"left_out": dict(self.series.left_out)},
            stopped="trials",
            exact=None,
        )

    def _solution(self, target: float) -> Solution:
        found = self.fitted.level_at(target)
        keys = ("value", "std_error", "interval", "verdict", "warnings")
        return Solution(
            **self._shared(found.value),
            **{key: getattr(found, key) for key in keys},
            target=target,
            parameter=self.series.parameter,
            evaluations=0,
        )

    def _shared(self, level: float) -> dict[str, Any]:
        return {
            "seed": None,
            "system": self.series.system,
            "params": {**self.series.params, self.series.parameter: level},
            "metric": self.series.metric,
            "seconds": time.monotonic() - self._started,
        }


def extrapolations(points: object, request: Request, single: bool = False) -> list[Extrapolated]:
    """One for each curve. With `single`, there must be just one."""
    start = -math.inf if request.start is None else request.start
    found = series_in(points, request.metric, request.x, start)
    names = [series.name for series in found]
    listed = "; ".join(names[:_MOST_NAMED]) + "; …" * (len(names) > _MOST_NAMED)
    if request.curve is not None:
        part = request.curve.casefold()
        whole = [series for series in found if part == series.name.casefold()]
        found = whole or [series for series in found if part in series.name.casefold()]
        if not found:
            raise InputError(
                f"curve={abridge(request.curve)}: no name has that. Choose from: {listed}."
            )
    if single and len(found) > 1:
        raise InputError(f"The points hold {len(found)} curves. Choose one with curve=: {listed}.")
    fits = []
    for series in found:
        try:
            fits.append(Extrapolated(series, request))
        except InputError as error:
            other = " --curve NAME chooses among the curves." * (len(found) > 1)
            raise InputError(f"{series.name}: {error}{other}") from None
    return fits


def _check_points(series: Series, model: str) -> None:
    points, needed = series.points, MODELS[model].size + 1
    if points.erring_levels < needed:
        lost = ", ".join(f"{count} {why}" for why, count in series.left_out.items())
        raise InputError(
            f"the model {model} needs errors at {needed} levels, to be fitted and tested, and "
            f"there are {points.erring_levels}{f' (left out: {lost})' * bool(lost)}. Add points."
        )
    levels, rates = (each[points.rates > 0] for each in (points.levels, points.rates))
    if (levels - levels.mean()) @ np.log(rates / rates[0]) >= 0:
        raise InputError(
            f"its rate does not fall as {series.parameter} rises, so there is no tail to follow. "
            "Give points that fall with the signal's level in dB."
        )
