"""Curves from elsewhere."""

import itertools
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from issim.errors import InputError
from issim.files.curves import AXES, Curve
from issim.plots.saving import literal
from issim.stats.intervals import log_normal_interval


def shared_column(others: Sequence[Curve], names: Sequence[str], unnamed: str) -> str | None:
    """The first of the names that every curve can be drawn by."""
    fits = (name for name in names if all({name, unnamed} & c.columns.keys() for c in others))
    return next(fits, None)


def draw_others(
    axes: Axes, others: Sequence[Curve], across: str, metrics: Sequence[str], first_colour: int
) -> None:
    colours = itertools.count(first_colour)
    for curve in others:
        columns = curve.columns
        for metric in ["y"] if "y" in columns else [m for m in metrics if m in columns] or metrics:
            x, y = (
                columns.get("x", columns.get(across.removeprefix("channel."))),
                columns.get(metric),
            )
            if x is None:
                own = [name for name in AXES if name in columns] or ["ebn0"]
                raise InputError(
                    f"{curve.name}: it goes against {AXES[own[0]]}, and the others against "
                    f"{AXES.get(across, across)}. Plot them apart, or choose --x."
                )
            if y is None:
                raise InputError(f"{curve.name}: it has no {metric} to draw. Choose --metric.")
            order = [row for row in np.argsort(x) if y[row] > 0]
            spread = None
            if {"fer", "fer errors"} <= columns.keys() and order:  # frames are what is independent
                errors = np.maximum(columns["fer errors"], 1) ** -0.5 * np.sqrt(1 - columns["fer"])
                ends = np.array([log_normal_interval(y[row], errors[row]) for row in order])
                spread = np.abs(ends.T - y[order])
            several = len(metrics) > 1 and metric != "y"
            name = f"{curve.name}, {metric.upper()}" if several else curve.name
            style = {"color": f"C{next(colours) % 10}", "linewidth": 1}
            axes.plot(x[order], y[order], "s-.", mfc="none", ms=5, label=literal(name), **style)  # type: ignore[arg-type]
            axes.errorbar(x[order], y[order], spread, ls="", capsize=2, **style)  # type: ignore[arg-type]
