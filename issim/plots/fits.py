"""Points, the curve that was fitted to them, its band, and what was read from it."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from issim.engine.axes import AXIS_NAMES
from issim.engine.extrapolating import Extrapolated
from issim.fitting.points import Points
from issim.plots.curves import MARKS, METRIC_NAMES, draw_grid
from issim.plots.saving import literal, new_figure
from issim.stats.intervals import counted_interval, log_normal_interval
from issim.stats.verdict import SMALLEST_RATE

_VERTICES = 200
_ROOM = 30  # below the least rate: a wider band leaves the picture


def fitted_curves(fits: Sequence[Extrapolated]) -> Figure:
    figure = new_figure()
    axes = figure.subplots()
    axes.set_yscale("log")
    least = min(_draw(axes, each, f"C{number % 10}") for number, each in enumerate(fits))
    axes.set_ylim(least / _ROOM, min(axes.get_ylim()[1], 2))
    levels = dict.fromkeys(AXIS_NAMES.get(x.series.parameter, x.series.parameter) for x in fits)
    rates = dict.fromkeys(METRIC_NAMES[each.series.metric] for each in fits)
    axes.set_xlabel(literal(f"{' or '.join(levels)} (dB)"))
    axes.set_ylabel(f"{' or '.join(rates)}, with 95% intervals")
    axes.set_title(f"{fits[0].fitted.fit.model.formula}, with its 95% band", fontsize="medium")
    draw_grid(axes)
    handles = dict(zip(*axes.get_legend_handles_labels()[::-1], strict=True))
    axes.legend(handles.values(), handles.keys(), fontsize="small")
    return figure


def _draw(axes: Axes, each: Extrapolated, colour: str) -> float:
    """Returns the least rate that should show."""
    fit, points = each.fitted.fit, each.fitted.points
    read = [(r.params[each.series.parameter], r.value, r.verdict) for r in each.results]
    if solution := each.solution:
        read.append((solution.value, solution.target, solution.verdict))
    ends = [*points.levels, *(level for level, _, _ in read)]
    along = np.union1d(np.linspace(min(ends), max(ends), _VERTICES), points.levels)
    logs = np.vstack([fit.log_rates(along), fit.band(along)])
    line, low, high = np.exp(np.clip(logs, np.log(SMALLEST_RATE), 0))
    within = (along >= points.levels[0]) & (along <= points.levels[-1])
    axes.plot(along[within], line[within], color=colour, label=literal(each.series.name))
    axes.plot(along, line, "--", color=colour, linewidth=1)
    axes.fill_between(along, low, high, color=colour, alpha=0.2, linewidth=0)
    least = _draw_points(axes, points, colour)
    for level, rate, verdict in read:
        axes.plot(level, rate, ls="", color=colour, label=verdict, **MARKS[verdict])
    return float(min(least, *(rate for _, rate, _ in read)))


def _draw_points(axes: Axes, points: Points, colour: str) -> float:
    seen = points.rates > 0
    rates, style = points.rates[seen], dict[str, Any](ls="", color=colour)
    ends = np.array([*map(log_normal_interval, rates, points.errors[seen])])
    axes.errorbar(
        points.levels[seen], rates, abs(ends.T - rates), capsize=3, **style, **MARKS["ok"]
    )
    if bounds := [counted_interval(0, decisions)[1] for decisions in points.decisions[~seen]]:
        axes.plot(points.levels[~seen], bounds, label="no error", **style, **MARKS["upper bound"])
    return float(min([*rates, *bounds]))
