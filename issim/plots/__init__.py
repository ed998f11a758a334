"""Pictures. The modules here import matplotlib, which is slow and optional, so only to draw one."""

import importlib.util
from collections.abc import Iterable
from typing import Any

from issim.errors import InputError, abridge
from issim.model.result import Result


def require_matplotlib() -> None:
    if importlib.util.find_spec("matplotlib") is None:
        raise InputError("A plot needs the plot extra. Add it with: pip install matplotlib")


def plot(
    results: Result | Iterable[Result],
    ax: Any = None,
    *,
    x: str | None = None,
    label: str | None = None,
) -> Any:
    """Draws error rates with their intervals and verdicts, and returns the matplotlib Axes.

    With no `ax` it makes a figure of pyplot's. `x` is the parameter along the horizontal axis, and
    `label` names the curves in the legend.
    """
    listed = list(results) if isinstance(results, Iterable) else [results]
    if not listed or not all(isinstance(each, Result) for each in listed):
        raise InputError(
            f"plot needs results, as from sweep or load, not {abridge(repr(results))}."
        )
    require_matplotlib()
    from issim.engine import gathering
    from issim.plots import curves, saving

    if ax is not None and not hasattr(ax, "errorbar"):
        raise InputError(f"ax={abridge(repr(ax))}: it must be one Axes, as from plt.subplots().")
    axes = ax or saving.new_figure(in_pyplot=True).subplots()
    choices = curves.Choices(x, label=label)
    curves.draw_curves(axes, gathering.settings_of(listed), listed, (), choices)
    return axes
