"""Curves with their intervals, the closed form beside them, and each verdict marked."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from issim import labels
from issim.labels import Settings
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


def curves(rows: Sequence[Settings], results: Sequence[Result]) -> Figure:
    """`rows` holds what was asked for at each result's point."""
    figure = new_figure()
    axes = figure.subplots()
    across = _horizontal_key(rows)
    others = [key for key in labels.varying(rows) if key != across]
    if not _schemes_compared(rows):  # a curve stays whole where `auto` changes its scheme
        others = [key for key in others if key != "scheme"]
    series: dict[str, list[tuple[Any, Result]]] = {}
    for row, result in zip(rows, results, strict=True):
        name = ", ".join(_setting(key, row[key]) for key in others if row.get(key) is not None)
        series.setdefault(name or "estimate", []).append((_position(row.get(across)), result))
    for number, (name, points) in enumerate(series.items()):
        _draw_series(axes, sorted(points, key=lambda point: point[0]), name, f"C{number % 10}")
    _draw_frame(axes, across, rows, results)
    _draw_legend(axes, results)
    return figure


def _schemes_compared(rows: Sequence[Settings]) -> bool:
    links = [str({k: v for k, v in row.items() if not k.startswith("scheme")}) for row in rows]
    return len(set(links)) < len(links)


def _horizontal_key(rows: Sequence[Settings]) -> str:
    """A level in dB if one is swept, else the number that takes most values."""
    numeric = [key for key in labels.varying(rows) if all(_is_number(r.get(key)) for r in rows)]
    if not numeric:
        return next(iter(labels.varying(rows)), "system")
    return max(numeric, key=lambda k: (_unit(rows[0], k) == "dB", len({r[k] for r in rows})))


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
        for x in (x for x, result in marked if result.value <= SMALLEST_RATE):  # on the bottom edge
            edge = axes.get_xaxis_transform()
            axes.plot([x], [0], transform=edge, clip_on=False, color=colour, **style)
        if shown := [(x, result) for x, result in marked if result.value > SMALLEST_RATE]:
            values = np.array([result.value for _, result in shown])
            ends = np.array([(r.value, r.value) if r.bound else r.interval for _, r in shown])
            spread = np.abs(ends.T - values)
            where = [x for x, _ in shown]
            axes.errorbar(where, values, spread, ls="", color=colour, capsize=3, zorder=3, **style)


def _draw_frame(
    axes: Axes, across: str, rows: Sequence[Settings], results: Sequence[Result]
) -> None:
    if not any(result.value > SMALLEST_RATE or result.exact for result in results):
        axes.set_ylim(1e-15, 1)
    axes.set_yscale("log")
    axes.set_ylim(top=min(axes.get_ylim()[1], 2))
    positions: list[Any] = [row.get(across) for row in rows]
    unit = _unit(rows[0], across)
    if unit != "dB" and all(map(_is_number, positions)):
        least, most = min(positions), max(positions)
        if least > 0 and most >= 100 * least:
            axes.set_xscale("log")
    if not any(map(_is_number, positions)):
        axes.margins(x=0.25)
    axes.set_xlabel(literal(_AXIS_NAMES.get(across, across) + (f" ({unit})" if unit else "")))
    axes.set_ylabel(f"{_METRIC_NAMES[results[0].metric]}, with 95% intervals")
    axes.set_title(literal(labels.heading(rows)), fontsize="medium", wrap=True)
    axes.grid(alpha=0.3)


def _draw_legend(axes: Axes, results: Sequence[Result]) -> None:
    from matplotlib.lines import Line2D

    handles = axes.get_legend_handles_labels()[0][:_MOST_IN_LEGEND]
    for name, dashes in _GUIDES.items():
        if any(_guide(result, name) for result in results):
            handles.append(Line2D([], [], label=name, linestyle=dashes, **_GUIDE))
    for mark, style in _MARKS.items():
        if mark != "ok" and any(_mark(result) == mark for result in results):
            handles.append(Line2D([], [], label=mark, color="0.25", linestyle="", **style))
    axes.legend(handles=handles, fontsize="small", ncols=1 + len(handles) // 12)
