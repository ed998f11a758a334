"""The error rate of samples from an array or a file."""

import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, ClassVar, Self

from pydantic import model_validator

from issim.engine import recording
from issim.engine.sweeps import variants
from issim.errors import InputError
from issim.files.columns import as_samples, read_column
from issim.model.parameters import Plugin, identify
from issim.model.registry import installed
from issim.model.result import Result
from issim.tails.extrapolation import Extrapolation
from issim.tails.model import TailModel
from issim.tails.rails import rails_of


class Decision(Plugin):
    name: ClassVar[str] = "tail"

    threshold: tuple[float, ...] = ()
    two_level: bool = False
    levels: int | None = None

    @property
    def count(self) -> int:
        """Of levels."""
        return self.levels or 1 + self.two_level

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.count not in (1, 2, 4, 8):
            raise InputError(f"levels={self.levels}: an eye has 2, 4 or 8.")
        if self.two_level and self.count != 2:
            raise InputError("--two-level and --levels disagree. Give one of them.")
        if not self.threshold and self.count == 1:
            raise InputError(
                "Give the level at which errors begin, as in --threshold 0. For a binary eye, "
                "--two-level finds the best one, and for PAM4, --levels 4."
            )
        if len(self.threshold) not in (0, wanted := max(self.count - 1, 1)):
            raise InputError(
                f"threshold: give {wanted}, with a decimal point. Commas part several."
            )
        return self


def tail_model(chosen: object, values: dict[str, Any]) -> TailModel:
    models = variants("estimator", chosen, values)
    if len(models) > 1:
        raise InputError("tail takes one value for each parameter. Run it once for each.")
    if not isinstance(models[0], TailModel):
        able = [e.name for e in installed().entries("estimator") if hasattr(e.plugin, "fit")]
        raise InputError(
            f"{identify(models[0])[0]} needs a system to simulate. These work on samples: "
            f"{', '.join(able)}."
        )
    return models[0]


def extrapolate(
    samples: object,
    column: str | int | None,
    decision: Decision,
    model: TailModel,
    dtype: str | None = None,
) -> tuple[Result, Extrapolation]:
    started = time.monotonic()
    where: dict[str, Any] = {"file": None, "column": None, "first_line": None}
    place: Callable[[int], str] = "index {}".format
    if isinstance(samples, str | Path):
        read = read_column(samples, column, dtype)
        place = partial(read.place, samples)
        where = {"file": str(samples), "column": read.name, "first_line": read.first_line}
        values, origin = read.values, f"{samples}, column {read.name}"
        origin += f" from line {read.first_line}" if read.first_line else ""
    elif column is None and dtype is None:
        values, origin = as_samples(samples, "samples"), "samples"
    else:
        raise InputError("column and dtype are for a file. Of an array, pass just that column.")
    rails = rails_of(values, sorted(decision.threshold), decision.count, origin, place)
    fitted = Extrapolation(rails, model, sorted(decision.threshold))
    result = Result(
        seed=None,
        system="samples",
        params=where
        | {
            "threshold": fitted.threshold,
            "two_level": decision.count == 2,
            "levels": decision.count,
        },
        metric="ber",
        **recording.extrapolated(fitted, model, fitted.size),
        tuning_evaluations=0,
        stopped="trials",
        seconds=time.monotonic() - started,
        exact=None,
    )
    return result, fitted
