"""The record of one point."""

import json
import math
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from issim.model import display
from issim.stats.concerns import Bound, Stopped, Verdict
from issim.version import __version__

FORMAT = 1
"""Of records and of results files."""


@dataclass(frozen=True)
class Record:
    def to_dict(self) -> dict[str, Any]:
        """The record in strict JSON values: an infinite number is the text "inf"."""
        return {key: json_value(value) for key, value in asdict(self).items()}

    def to_json(self) -> str:
        return json.dumps(self.to_dict(), allow_nan=False)


@dataclass(frozen=True, kw_only=True)
class Result(Record):
    """An estimate, how far to trust it, and what it takes to repeat it. See docs/results.md."""

    format: int = FORMAT
    version: str = __version__
    seed: int | None
    system: str
    params: dict[str, Any]
    scheme: str
    scheme_params: dict[str, Any]
    estimator: str
    estimator_params: dict[str, Any]
    metric: str
    value: float
    std_error: float | None
    interval: tuple[float, float]
    bound: Bound | None
    trials: int
    hits: int
    evaluations: int
    tuning_evaluations: int
    gain: float | None
    ess: float | None
    pareto_k: float | None
    details: dict[str, Any]
    verdict: Verdict
    warnings: list[str]
    stopped: Stopped
    seconds: float
    exact: float | None

    def __str__(self) -> str:
        return "\n".join([f"{display.rate(self)} ({self.verdict})", *self.warnings])

    def __repr__(self) -> str:
        return display.line(self)

    def _repr_html_(self) -> str:
        return display.table([self])

    def to_frame(self) -> Any:
        return display.frame([self])


class Results(list[Result]):
    """A list, which shows as a table in a notebook."""

    def __repr__(self) -> str:
        return display.lines(self)

    def _repr_html_(self) -> str:
        return display.table(self)

    def __getitem__(self, where: Any) -> Any:
        found = super().__getitem__(where)
        return Results(found) if isinstance(where, slice) else found

    def __add__(self, other: Any) -> Any:
        return Results(super().__add__(other))

    def to_frame(self) -> Any:
        """A pandas DataFrame, with a row for each result and a column for each parameter."""
        return display.frame(self)


class Interrupted(KeyboardInterrupt):
    """Ctrl-C. `results` holds what was known: every finished point, then any partial one."""

    def __init__(self, results: list[Result]) -> None:
        super().__init__()
        self.results = Results(results)

    def __reduce__(self) -> tuple[Any, ...]:
        """An exception is rebuilt from its `args`, which are empty so that it prints no results."""
        return type(self), (self.results,), vars(self)


def json_value(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {str(key): json_value(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [json_value(entry) for entry in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value if isinstance(value, str | int | float | None) else str(value)
