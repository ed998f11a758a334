"""Names for the points of a sweep, from the settings in which they differ."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from issim.engine.point import Point
from issim.model import display
from issim.model.display import brief as brief
from issim.model.display import text as text
from issim.model.parameters import Parameter, identify, parameters_of
from issim.model.registry import installed
from issim.model.result import Result

Settings = dict[str, Any]
"""Flat, with the keys of the command line: system, ebn0, scheme, scheme.factor, estimator."""


def _flat(parts: Iterable[tuple[str, Mapping[str, Any]]]) -> Settings:
    settings: Settings = {}
    for kind, (name, params) in zip(("system", "scheme", "estimator"), parts, strict=True):
        prefix = "" if kind == "system" else f"{kind}."
        settings |= {kind: name} | {prefix + key: value for key, value in params.items()}
    return settings


def requested(point: Point) -> Settings:
    """What was asked for: a parameter that is left to tuning is None."""
    return _flat(map(identify, (point.origin, point.scheme, point.estimator)))


def used(result: Result) -> Settings:
    """What ran, with the tuned values."""
    names = result.system, result.scheme, result.estimator
    params = result.params, result.scheme_params, result.estimator_params
    return _flat(zip(names, params, strict=True))


def parameter(row: Settings, key: str) -> Parameter | None:
    """The declaration behind a key, if its owner is registered."""
    owner, _, name = key.rpartition(".")
    kind: str | None = owner or "system"
    if owner and not is_method(key):
        kind = slot.block if (slot := parameter(row, owner)) else None
    entries = installed().named(row.get(owner or "system") or "", [kind]) if kind else []
    return parameters_of(entries[0].plugin).get(name) if entries else None


def is_method(key: str) -> bool:
    """Whether it is the scheme's or the estimator's, and not the system's or one of its blocks'."""
    return key.casefold().startswith(("scheme.", "estimator."))


def all_keys(rows: Sequence[Settings]) -> list[str]:
    """The system's keys, then the scheme's, then the estimator's."""
    keys = dict.fromkeys(key for row in rows for key in row)
    return sorted(keys, key=lambda key: {"scheme": 1, "estimator": 2}.get(key.split(".")[0], 0))


def varying(rows: Sequence[Settings]) -> list[str]:
    """The keys that take several values among the rows that have them."""
    return display.varying(rows, all_keys(rows))


def heading(rows: Sequence[Settings]) -> str:
    """What all the rows share, as it could be typed."""
    differing = varying(rows)
    words = []
    for key in dict.fromkeys([*rows[0], *all_keys(rows)]):
        having = [row for row in rows if key in row]
        row, value = having[0], having[0][key]
        # A block's parameter is typed once, for the blocks that have it.
        of_block = "." in key and not is_method(key)
        shared = key not in differing and (of_block or len(having) == len(rows))
        if not shared or value is None or (key, value) == ("estimator", "importance-sampling"):
            continue
        if "." in key and (declared := parameter(row, key)) and value == declared.field.default:
            continue
        if key in ("system", "scheme", "estimator"):
            words.append(value if key == "system" else f"--{key} {value}")
        else:
            words.append(f"{key}={brief(value)}")
    return " ".join(words)
