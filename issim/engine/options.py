"""How to run a point, as opposed to what to run."""

import os
import secrets
from pathlib import Path
from typing import Any, ClassVar, Literal, Self

from pydantic import Field, field_validator, model_validator

from issim.errors import InputError
from issim.model.parameters import Plugin, param
from issim.sampling.pilot import DEFAULT_PRECISION

DEFAULT_MAX_TIME = 60.0


def metric_named(name: Any) -> Any:
    """The block error rate is the frame error rate."""
    return "fer" if isinstance(name, str) and name.strip().casefold() == "bler" else name


class Options(Plugin):
    """Validated like a plugin's parameters, so that they get the same messages."""

    name: ClassVar[str] = "estimate"

    metric: Literal["ber", "ser", "fer"] = "ber"
    precision: float | None = None
    trials: int | None = Field(None, ge=1, le=10**18)
    max_time: float = param(DEFAULT_MAX_TIME, help="", unit="s", gt=0, allow_inf_nan=True)
    seed: int = Field(default_factory=lambda: secrets.randbelow(2**32), ge=0)
    workers: int | None = Field(None, ge=1, le=1024)
    audit: bool = False
    out: Path | None = None
    scheduler: str | None = None
    executor: Any = None
    adopt: bool = False
    progress: bool = False

    _synonym = field_validator("metric", mode="before")(metric_named)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.scheduler is not None and self.executor is not None:
            raise InputError("scheduler and executor both say where to run. Give one of them.")
        if self.precision is None:
            return self
        if self.trials is not None:
            raise InputError("precision and trials both say when to stop. Give one of them.")
        if not 1e-6 <= self.precision < 1:
            raise InputError(
                f"precision={self.precision:g}: a relative standard error must be at least 1e-6 "
                "and below 1. For five per cent, write 0.05 or 5%."
            )
        return self

    @property
    def target(self) -> float:
        return self.precision or DEFAULT_PRECISION

    @property
    def processes(self) -> int:
        if self.workers:
            return self.workers
        affinity = getattr(os, "sched_getaffinity", None)
        return len(affinity(0)) if affinity else os.cpu_count() or 1
