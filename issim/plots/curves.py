"""Curves with their intervals, the closed form beside them, and each verdict marked."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FixedLocator, NullFormatter

from issim.engine import labels
from issim.engine.axes import AXIS_NAMES, axis_unit, horizontal_key, is_number
from issim.engine.labels import Settings
from issim.errors import InputError
from issim.files.curves import AXES, Curve
from issim.model.result import Result
from issim.plots.guides import recorded, smooth_line
from issim.plots.overlays import draw_others, shared_column
from issim.plots.saving import literal, new_figure
from issim.stats.verdict import SMALLEST_RATE

METRIC_NAMES = {"ber": "bit error rate", "ser": "symbol error rate", "fer": "frame error rate"}
MARKS: dict[str, dict[str, Any]] = {
    "ok": {"marker": "o", "markersize": 4.5},
    "caution": {"marker": "o", "markersize": 6, "markerfacecolor": "white"},
    "extrapolated": {"marker": "D", "markersize": 5, "markerfacecolor": "white"},
    "unreliable": {"marker": "X", "markersize": 9, "markerfacecolor": "red"},
    "upper bound": {"marker": "v", "markersize": 7, "markerfacecolor": "white"},
    "lower bound": {"marker": "^", "markersize": 7, "markerfacecolor": "white"},
}
_GUIDES: dict[str, Any] = {
    "closed form": "--",
    "union bound": ":",
    "pre-FEC BER": "-.",
    "binomial formula": ":",
}
_GUIDE: dict[str, Any] = {"linewidth": 1, "color": "0.25", "markersize": 18, "zorder": 2.1}
_OURS = "issim's title: "
_MOST_IN_LEGEND, _LEGEND_ROWS = 20, 12  # a larger legend would hide the curves
_LOG_AXIS_RATIO = 100  # over a wider range, a linear axis would crowd the low points
_MOST_DIVIDED, _MOST_DECADES = 12, 60  # decades with a line at each digit, and with one each
_BELOW = 1e-12  # of the least rate: the binomial formula leaves the picture further down
_GUIDE_SECONDS = 1.0  # for working out the closed forms of one picture between its points


class Choices(NamedTuple):
    across: str | None = None
    gain: bool = False
    metric: str | None = None
    title: str | None = None
    label: str | None = None


def curves(
    rows: Sequence[Settings],
    results: Sequence[Result],
    others: Sequence[Curve] = (),
    choices: Choices | None = None,
) -> Figure:
    """`rows` holds what was asked for at each result's point."""
    figure = new_figure()
    draw_curves(figure.subplots(), rows, results, others, choices or Choices())
    return figure


def draw_curves(
    axes: Axes,
    rows: Sequence[Settings],
    results: Sequence[Result],
    others: Sequence[Curve],
    choices: Choices,
) -> None:
    """Beside whatever the axes hold. Their own title, labels and limits stay."""
    drawn, earlier = len(axes.get_legend_handles_labels()[0]), axes.get_legend()
    own = {"xlabel": axes.get_xlabel(), "ylabel": axes.get_ylabel(), "title": axes.get_title()}
    if not rows:
        choices = choices._replace(
            across=choices.across or shared_column(others, list(AXES), "x"),
            metric=choices.metric or shared_column(others, ("ber", "fer", "ser"), "y"),
        )
    across = horizontal_key(rows, choices.across, choices.gain)
    series = _series(rows, results, across)
    for number, (name, points) in enumerate(series.items()):
        points.sort(key=lambda point: point[0])
        draw = _draw_gains if choices.gain else _draw_series
        name = ", ".join(filter(None, [choices.label, name]))
        draw(
            axes,
            points,
            name or rows[0]["system"] * bool(drawn) or "estimate",
            f"C{(drawn + number) % 10}",
        )
        if not choices.gain:
            _draw_guides(axes, points, across, _is_wide(rows, across), _GUIDE_SECONDS / len(series))
    metrics = [*dict.fromkeys(result.metric for result in results)] or [choices.metric or "ber"]
    if others and (choices.gain or not all(is_number(row[across]) for row in rows)):
        raise InputError("Other curves go beside rates against a number. Sweep one, or choose --x.")
    draw_others(axes, others, across, metrics, len(series))
    _draw_frame(axes, across, rows, bool(others) or any(map(_shows, results)))
    quantity = METRIC_NAMES[metrics[0]] if len(metrics) == 1 else "error rate"
    if choices.gain:
        axes.set_ylabel("gain over plain counting")
    else:
        axes.set_ylabel(f"{quantity}, with 95% intervals")
    if not choices.gain and axes.get_autoscaley_on():
        least = min(
            (result.value for result in results if "binomial_fer" in result.details), default=0
        )
        axes.set_ylim(
            max(axes.get_ylim()[0], least * _BELOW), min(axes.get_ylim()[1], 2), auto=None
        )
    if not rows and (across == "p" or all("x" in curve.columns for curve in others)):
        axes.set_xlabel(
            literal(others[0].x_title) or (AXES["p"] if across == "p" else axes.get_xlabel())
        )
    title = labels.heading(rows) if choices.title is None and rows else choices.title or ""
    # A title of issim's that no longer holds for all the curves is dropped.
    ours, title = axes.title.get_label() == _OURS + own["title"], literal(title)
    if ours or not own["title"]:
        kept = title if not ours or title == own["title"] else ""
        axes.set_title(kept, fontsize="medium", wrap=True).set_label(_OURS + kept)
    axes.set(**{key: own[key] for key in ("xlabel", "ylabel") if own[key]})
    draw_grid(axes)
    noted = [text.get_text() for text in earlier.get_texts()] if earlier else []
    _draw_legend(axes, results, not choices.gain, noted)


def _series(
    rows: Sequence[Settings], results: Sequence[Result], across: str
) -> dict[str, list[tuple[Any, Result]]]:
    keys = [key for key in labels.varying(rows) if key != across]
    # A curve stays whole where `auto` changes its scheme.
    keys = keys if _schemes_compared(rows) else [key for key in keys if key != "scheme"]
    series: dict[str, list[tuple[Any, Result]]] = {}
    for row, result in zip(rows, results, strict=True):
        name = ", ".join(_setting(key, row[key]) for key in keys if row.get(key) is not None)
        series.setdefault(name, []).append((_position(row.get(across)), result))
    if len({is_number(x) for points in series.values() for x, _ in points}) > 1:
        return {name: [(str(x), r) for x, r in points] for name, points in series.items()}
    return series


def _shows(result: Result) -> bool:
    return result.value > SMALLEST_RATE or bool(result.exact)


def _schemes_compared(rows: Sequence[Settings]) -> bool:
    links = [str({k: v for k, v in row.items() if not k.startswith("scheme")}) for row in rows]
    return len(set(links)) < len(links)


def _position(value: Any) -> Any:
    return value if is_number(value) else literal(labels.brief(value))


def _setting(key: str, value: object) -> str:
    """A name stands alone, but a word such as a block's `exact` or `frame` needs its key."""
    of_block = "." in key and not labels.is_method(key)
    return value if isinstance(value, str) and not of_block else f"{key}={labels.brief(value)}"


def _is_wide(rows: Sequence[Settings], across: str) -> bool:
    """Whether the horizontal axis should be logarithmic."""
    positions: list[Any] = [row.get(across) for row in rows]
    if axis_unit(rows, across) == "dB" or not rows or not all(map(is_number, positions)):
        return False
    return bool(0 < _LOG_AXIS_RATIO * min(positions) <= max(positions))


def _mark(result: Result) -> str:
    if result.bound and result.verdict != "unreliable":
        return f"{result.bound} bound"
    return result.verdict


def _draw_series(axes: Axes, points: list[tuple[Any, Result]], name: str, colour: str) -> None:
    numeric = is_number(points[0][0])
    positions = [x for x, _ in points]
    sound = [(r.std_error is not None and _mark(r) != "unreliable", r.value) for _, r in points]
    line = [value if joined else math.nan for joined, value in sound]
    axes.plot(positions, line, "-" if numeric else ".", color=colour, label=literal(name))
    for mark, style in MARKS.items():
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


def _draw_guides(
    axes: Axes, points: list[tuple[Any, Result]], across: str, log_x: bool, seconds: float
) -> None:
    for guide, dashes in _GUIDES.items():
        known = [(x, result) for x, result in points if recorded(result, guide)]
        if len(known) > 1 and is_number(known[0][0]):
            axes.plot(*smooth_line(known, guide, across, log_x, seconds), dashes, **_GUIDE)
        elif known:
            marks = [(x, recorded(result, guide)) for x, result in known]
            axes.plot(*zip(*marks, strict=True), "_", **_GUIDE)


def _draw_gains(axes: Axes, points: list[tuple[Any, Result]], name: str, colour: str) -> None:
    """An unreliable run's gain is as wrong as its error bar, so the line leaves it out."""
    joined = [(x, r.gain if r.gain and r.verdict != "unreliable" else math.nan) for x, r in points]
    axes.plot(*zip(*joined, strict=True), color=colour, label=literal(name))
    for mark, style in MARKS.items():
        if marked := [(x, r.gain) for x, r in points if r.gain and _mark(r) == mark]:
            axes.plot(*zip(*marked, strict=True), ls="", color=colour, **style)


def _draw_frame(axes: Axes, across: str, rows: Sequence[Settings], anything: bool) -> None:
    if not anything:
        axes.set_ylim(1e-15, 1)
    axes.set_yscale("log")
    if _is_wide(rows, across):
        axes.set_xscale("log")
    if rows and not any(is_number(row.get(across)) for row in rows):
        axes.margins(x=0.25)
    unit = axis_unit(rows, across)
    axes.set_xlabel(literal(AXIS_NAMES.get(across, across) + (f" ({unit})" if unit else "")))


def draw_grid(axes: Axes) -> None:
    """Matplotlib leaves out the minor ticks of a log axis that spans many decades."""
    axes.grid(alpha=0.4)
    for axis in (axes.xaxis, axes.yaxis):
        if axis.get_scale() != "log":
            continue
        low, high = np.log10(np.maximum(axis.get_view_interval(), np.finfo(float).tiny))
        decades = 10.0 ** np.arange(math.floor(low), math.ceil(high))
        if high - low > _MOST_DECADES:
            decades = decades[np.log10(decades).round() % 10 == 0]
        elif high - low <= _MOST_DIVIDED:
            axis.set_major_locator(FixedLocator(decades.tolist()))
            decades = np.outer(decades, range(2, 10)).ravel()
        axis.set_minor_locator(FixedLocator(decades.tolist()))
        if high - low > 1:  # within one decade, only the minor ticks have numbers
            axis.set_minor_formatter(NullFormatter())
        axis.grid(which="minor", alpha=0.2, linewidth=0.5)


def _draw_legend(axes: Axes, results: Sequence[Result], guides: bool, noted: list[str]) -> None:
    """`noted` names the entries of the legend that it replaces."""
    handles = axes.get_legend_handles_labels()[0][:_MOST_IN_LEGEND]
    for name, dashes in _GUIDES.items():
        if name in noted or (guides and any(recorded(result, name) for result in results)):
            handles.append(Line2D([], [], label=name, linestyle=dashes, **_GUIDE))
    for mark, style in MARKS.items():
        if mark in noted or (mark != "ok" and any(_mark(result) == mark for result in results)):
            handles.append(Line2D([], [], label=mark, color="0.25", linestyle="", **style))
    axes.legend(handles=handles, fontsize="small", ncols=1 + len(handles) // _LEGEND_ROWS)
