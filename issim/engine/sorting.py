"""From files, results or columns to the curves that they hold, each along a level in dB."""

import re
from collections.abc import Iterable, Iterator, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from issim.engine import labels
from issim.engine.axes import AXIS_NAMES, axis_unit, horizontal_key, is_number
from issim.engine.gathering import gathered, settings_of
from issim.engine.labels import Settings
from issim.errors import InputError, abridge
from issim.files.curves import AXES, Curve, curves_in
from issim.files.evidence import words_of
from issim.files.tables import Table
from issim.fitting.series import Series
from issim.model.result import Result
from issim.stats.concerns import Concern

_TO_NOISE = re.compile(r"\b(o?snr|sinr|cnr|[cs] n ?[0o]?|to noise)\b|\be[bs] ?n ?[0o]")
_IN_DB = re.compile(rf"db(m|w|hz)?\b|{_TO_NOISE.pattern}")
_LINEAR = re.compile(r"\blin(ear)?\b")
_UNTITLED = ("", "x", "level")
_METRICS = ("ber", "fer", "ser")  # a file's first is fitted, unless another is asked for
_NO_LINK = ("scheme", "estimator", "seed", "metric")  # points that differ in these are one curve


def series_in(given: object, metric: str | None, x: str | None, start: float) -> list[Series]:
    rows, results, curves = _read(given, metric)
    found = [*_of_results(rows, results, x, start)] if results else []
    return found + [_of_curve(curve, metric, x, start) for curve in curves]


def _read(given: Any, metric: str | None) -> tuple[list[Settings], list[Result], list[Curve]]:
    if hasattr(given, "keys"):
        return [], [], curves_in(_table(given), "points", "points")
    several = isinstance(given, Iterable) and not isinstance(given, str)
    listed = list(given) if several else [given]
    if listed and all(isinstance(each, str | PathLike) for each in listed):
        return gathered([*map(Path, listed)], metric)
    if not listed or not all(isinstance(each, Result) for each in listed):
        raise InputError(
            "extrapolate needs results, files, or columns such as {'ebn0': [...], 'ber': [...]}, "
            f"not {abridge(repr(given))}."
        )
    if not (results := [each for each in listed if metric in (None, each.metric)]):
        raise InputError(f"metric={metric}: none of the results has it. Leave it out.")
    return settings_of(results), results, []


def _table(columns: Any) -> Table:
    """Of a mapping or a data frame."""
    titles = list(columns.keys())
    try:
        values = np.array([columns[title] for title in titles], np.float64).T
    except (TypeError, ValueError):
        values = np.empty(0)
    if values.ndim != 2 or len(titles) < 2:
        raise InputError(
            "points: give two or more columns of numbers, all of one length, as in "
            "{'ebn0': [...], 'ber': [...]}."
        )
    return Table([*map(str, titles)], values, [f"row {n + 1}" for n in range(len(values))])


def _of_results(
    rows: Sequence[Settings], results: Sequence[Result], x: str | None, start: float
) -> Iterator[Series]:
    links = [
        {k: v for k, v in row.items() if k not in _NO_LINK and not labels.is_method(k)}
        for row in rows
    ]
    key = horizontal_key(links, x)
    if not all(is_number(link.get(key)) for link in links):
        raise InputError("The results share no level in dB. Sweep one, as in ebn0=0:2:8.")
    if not _is_to_noise(links[0], key) and not _is_in_db(key):
        raise InputError(
            f"The results run along {key}, which is no signal-to-noise ratio in dB, as the models "
            "need. Sweep ebn0 or esn0, or use issim solve. A level of your own may end in _db."
        )
    differing = [other for other in labels.varying(links) if other != key]
    metrics = {result.metric for result in results}
    curves: dict[str, list[tuple[float, Result]]] = {}
    for link, result in zip(links, results, strict=True):
        words = [f"{k}={labels.text(link[k])}" for k in differing if link.get(k) is not None]
        name = " ".join([*words, *[result.metric] * (len(metrics) > 1)]) or result.system
        curves.setdefault(name, []).append((float(link[key]), result))
    for name, placed in curves.items():
        first = placed[0][1]
        series = Series(name, first.system, first.params, key, first.metric, start)
        series.add_results(placed)
        for other, value in first.params.items():
            held = other != key and not {other, key} <= {*AXIS_NAMES} and is_number(value)
            if held and _is_to_noise({"system": first.system, **first.params}, other):
                series.remark(_floor_of(f"{other}={labels.text(value)}"))
        yield series


def _of_curve(curve: Curve, metric: str | None, x: str | None, start: float) -> Series:
    columns, title = curve.columns, words_of(curve.x_title)
    x = None if x and title.startswith(words_of(x)) and x not in AXES else x
    axis = next((key for key in ([x] if x else [*AXES, "x"]) if key in columns), None)
    if axis not in (*AXES, "x"):
        own = " or ".join(key for key in AXES if key in columns)
        remedy = f"Choose {own}." if own else "Leave out --x."
        raise InputError(f"{curve.name}: it has no column of {abridge(x or 'levels')}. {remedy}")
    unknown = axis == "x" and title not in _UNTITLED and not _is_in_db(title)
    if axis == "p" or unknown or _LINEAR.search(title):
        raise InputError(
            f"{curve.name}: it goes against {abridge(curve.x_title) or AXES['p']}, and the models "
            "need a signal's level in dB. Convert it; or if it is one, put dB in its title."
        )
    rate = next((k for k in ([metric, "y"] if metric else [*_METRICS, "y"]) if k in columns), None)
    if rate is None:
        own = " or ".join(key for key in _METRICS if key in columns)
        raise InputError(f"{curve.name}: it has no {metric}. Choose --metric {own}.")
    parameter = "level" if axis == "x" else str(axis)
    named = metric or ("ber" if rate == "y" else rate)
    series = Series(curve.name, "curve", {"curve": curve.name}, parameter, named, start)
    if axis == "x" and title in _UNTITLED:
        series.remark(
            Concern("extrapolated", "the levels have no unit, and are taken to be in dB.")
        )
    series.add_curve(curve, columns[str(axis)], rate)
    return series


def _is_to_noise(link: Settings, key: str) -> bool:
    """A back-off or a gain is in dB too."""
    declared = labels.parameter(link, key)
    words = words_of(f"{key} {declared.field.description if declared else ''}")
    return axis_unit([link], key) == "dB" and bool(_TO_NOISE.search(words))


def _floor_of(setting: str) -> Concern:
    return Concern(
        "caution",
        f"the noise of {setting} stays as the level rises, so the rate settles on a floor that "
        "neither model has. Simulate that level with issim estimate.",
    )


def _is_in_db(title: str) -> bool:
    words = words_of(title)
    return bool(_IN_DB.search(words)) and not _LINEAR.search(words)
