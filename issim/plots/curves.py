"""Curves with their intervals, the closed form beside them, and each verdict marked."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from issim import labels
from issim.errors import InputError, abridge, suggest
from issim.files.curves import Curve
from issim.labels import Settings
from issim.plots.overlays import draw_others, shared_column
from issim.plots.saving import literal, new_figure
from issim.result import Result
from issim.verdict import SMALLEST_RATE

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


_AXIS_NAMES = {"ebn0": "Eb/N0", "esn0": "Es/N0"}
_METRIC_NAMES = {"ber": "bit error rate", "ser": "symbol error rate", "fer": "frame error rate"}
_MARKS: dict[str, dict[str, Any]] = {
    "ok": {"marker": "o", "markersize": 4.5},
    "caution": {"marker": "o", "markersize": 6, "markerfacecolor": "white"},
    "extrapolated": {"marker": "D", "markersize": 5, "markerfacecolor": "white"},
    "unreliable": {"marker": "X", "markersize": 9, "markerfacecolor": "red"},
    "upper bound": {"marker": "v", "markersize": 7, "markerfacecolor": "white"},
    "lower bound": {"marker": "^", "markersize": 7, "markerfacecolor": "white"},
}
_GUIDES: dict[str, Any] = {"closed form": "--", "union bound": ":"}
_GUIDE: dict[str, Any] = {"linewidth": 1, "color": "0.25", "markersize": 18, "zorder": 2.1}
_MOST_IN_LEGEND = 20


class Choices(NamedTuple):
    across: str | None = None
    gain: bool = False
    metric: str | None = None
    title: str | None = None


def curves(
    rows: Sequence[Settings],
    results: Sequence[Result],
    others: Sequence[Curve] = (),
    choices: Choices | None = None,
) -> Figure:
    """`rows` holds what was asked for at each result's point."""
    choices, figure = choices or Choices(), new_figure()
    axes = figure.subplots()
    if not rows:
        choices = choices._replace(
            across=choices.across or shared_column(others, ("ebn0", "esn0"), "x"),
            metric=choices.metric or shared_column(others, ("ber", "fer", "ser"), "y"),
        )
    across = _horizontal_key(rows, choices)
    series = _series(rows, results, across)
    for number, (name, points) in enumerate(series.items()):
        draw = _draw_gains if choices.gain else _draw_series
        draw(axes, sorted(points, key=lambda point: point[0]), name, f"C{number % 10}")
    metrics = [*dict.fromkeys(result.metric for result in results)] or [choices.metric or "ber"]
    if others and (choices.gain or not all(_is_number(row[across]) for row in rows)):
        raise InputError("Other curves go beside rates against a number. Sweep one, or choose --x.")
    draw_others(axes, others, across, metrics, len(series))
    _draw_frame(axes, across, rows, bool(others) or any(map(_shows, results)))
    quantity = _METRIC_NAMES[metrics[0]] if len(metrics) == 1 else "error rate"
    if not choices.gain:
        axes.set_ylim(top=min(axes.get_ylim()[1], 2))
    axes.set_ylabel(
        "gain over plain counting" if choices.gain else f"{quantity}, with 95% intervals"
    )
    if not rows and all("x" in curve.columns for curve in others) and others[0].x_title:
        axes.set_xlabel(literal(others[0].x_title))
    title = labels.heading(rows) if choices.title is None and rows else choices.title or ""
    axes.set_title(literal(title), fontsize="medium", wrap=True)
    _draw_legend(axes, results, guides=not choices.gain)
    return figure


def _series(
    rows: Sequence[Settings], results: Sequence[Result], across: str
) -> dict[str, list[tuple[Any, Result]]]:
    keys = [key for key in labels.varying(rows) if key != across]
    # A curve stays whole where `auto` changes its scheme.
    keys = keys if _schemes_compared(rows) else [key for key in keys if key != "scheme"]
    series: dict[str, list[tuple[Any, Result]]] = {}
    for row, result in zip(rows, results, strict=True):
        name = ", ".join(_setting(key, row[key]) for key in keys if row.get(key) is not None)
        series.setdefault(name or "estimate", []).append((_position(row.get(across)), result))
    if len({_is_number(x) for points in series.values() for x, _ in points}) > 1:
        return {name: [(str(x), r) for x, r in points] for name, points in series.items()}
    return series


def _shows(result: Result) -> bool:
    return result.value > SMALLEST_RATE or bool(result.exact)


def _schemes_compared(rows: Sequence[Settings]) -> bool:
    links = [str({k: v for k, v in row.items() if not k.startswith("scheme")}) for row in rows]
    return len(set(links)) < len(links)


def _horizontal_key(rows: Sequence[Settings], choices: Choices) -> str:
    """A level in dB if one is swept, else the number that takes most values.

    Gains go against a scheme's parameter first.
    """
    shared = [key for key in labels.all_keys(rows) if all(r.get(key) is not None for r in rows)]
    if choices.across:
        meant = [key for key in shared if choices.across in (key, key.partition(".")[2])]
        if rows and not meant:
            raise InputError(
                f"--x {abridge(choices.across)}: not every point has it. "
                f"{suggest(choices.across, shared)}"
            )
        return meant[0] if rows else choices.across
    varying = labels.varying(rows)
    numeric = [key for key in shared if all(_is_number(row[key]) for row in rows)]
    if swept := [key for key in numeric if key in varying]:
        return max(
            swept,
            key=lambda key: (
                choices.gain and key.startswith("scheme."),
                _unit(rows[0], key) == "dB",
                len({row[key] for row in rows}),
            ),
        )
    for key in varying:
        if any(_unit(row, key) == "dB" for row in rows) and key not in shared:
            raise InputError(
                f"Only some points have {key}, so they share no axis. Plot them apart."
            )
    levels = [key for key in numeric if key in _AXIS_NAMES]
    return [*varying, *levels, "system" if rows else "ebn0"][0]


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value)


def _position(value: Any) -> Any:
    return value if _is_number(value) else literal(labels.brief(value))


def _setting(key: str, value: object) -> str:
    return value if isinstance(value, str) else f"{key}={labels.brief(value)}"


def _unit(row: Settings, key: str) -> str:
    parameter = labels.parameter(row, key)
    return parameter.unit if parameter else ""


def _guide(result: Result, name: str) -> float | None:
    return result.exact if name == "closed form" else result.details.get("union_bound")


def _mark(result: Result) -> str:
    if result.bound and result.verdict != "unreliable":
        return f"{result.bound} bound"
    return result.verdict


def _draw_series(axes: Axes, points: list[tuple[Any, Result]], name: str, colour: str) -> None:
    numeric = _is_number(points[0][0])
    joined = [
        (x, r.value if r.std_error and _mark(r) != "unreliable" else math.nan) for x, r in points
    ]
    axes.plot(
        *zip(*joined, strict=True), "-" if numeric else ".", color=colour, label=literal(name)
    )
    for name, dashes in _GUIDES.items():
        if known := [(x, _guide(result, name)) for x, result in points if _guide(result, name)]:
            axes.plot(
                *zip(*known, strict=True), dashes if numeric and len(known) > 1 else "_", **_GUIDE
            )
    for mark, style in _MARKS.items():
        marked = [(x, result) for x, result in points if _mark(result) == mark]
        for x, value in ((x, r.value) for x, r in marked if r.value <= SMALLEST_RATE):
            edge = axes.get_xaxis_transform()
            axes.plot([x], [0], transform=edge, clip_on=False, color=colour, **style)
            axes.text(x, 0.02, f"{value:g}", transform=edge, ha="center", size="x-small")
        if shown := [(x, result) for x, result in marked if result.value > SMALLEST_RATE]:
            values = np.array([result.value for _, result in shown])
            ends = np.array([(r.value, r.value) if r.bound else r.interval for _, r in shown])
            spread = np.abs(ends.T - values)
            where = [x for x, _ in shown]
            axes.errorbar(where, values, spread, ls="", color=colour, capsize=3, zorder=3, **style)


def _draw_gains(axes: Axes, points: list[tuple[Any, Result]], name: str, colour: str) -> None:
    """An unreliable run's gain is as wrong as its error bar, so the line leaves it out."""
    joined = [(x, r.gain if r.gain and r.verdict != "unreliable" else math.nan) for x, r in points]
    axes.plot(*zip(*joined, strict=True), color=colour, label=literal(name))
    for mark, style in _MARKS.items():
        if marked := [(x, r.gain) for x, r in points if r.gain and _mark(r) == mark]:
            axes.plot(*zip(*marked, strict=True), ls="", color=colour, **style)


def _draw_frame(axes: Axes, across: str, rows: Sequence[Settings], anything: bool) -> None:
    if not anything:
        axes.set_ylim(1e-15, 1)
    axes.set_yscale("log")
    positions: list[Any] = [row.get(across) for row in rows]
    unit = "dB" if across in _AXIS_NAMES else _unit(rows[0], across) if rows else ""
    if unit != "dB" and rows and all(map(_is_number, positions)):
        least, most = min(positions), max(positions)
        if least > 0 and most >= 100 * least:
            axes.set_xscale("log")
    if rows and not any(map(_is_number, positions)):
        axes.margins(x=0.25)
    axes.set_xlabel(literal(_AXIS_NAMES.get(across, across) + (f" ({unit})" if unit else "")))
    axes.grid(alpha=0.3)


def _draw_legend(axes: Axes, results: Sequence[Result], guides: bool) -> None:
    from matplotlib.lines import Line2D

    handles = axes.get_legend_handles_labels()[0][:_MOST_IN_LEGEND]
    for name, dashes in _GUIDES.items():
        if guides and any(_guide(result, name) for result in results):
            handles.append(Line2D([], [], label=name, linestyle=dashes, **_GUIDE))
    for mark, style in _MARKS.items():
        if mark != "ok" and any(_mark(result) == mark for result in results):
            handles.append(Line2D([], [], label=mark, color="0.25", linestyle="", **style))
    axes.legend(handles=handles, fontsize="small", ncols=1 + len(handles) // 12)
