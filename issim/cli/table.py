"""The table of results. Its columns are fixed beforehand, so each row prints when it is done."""

import os
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import typer

from issim.cli.formats import width, wrapped
from issim.engine import labels, recording
from issim.engine.labels import Settings
from issim.engine.options import Options
from issim.engine.point import Point
from issim.model.display import BOUND_SIGNS
from issim.model.result import Result
from issim.model.streams import Streamed
from issim.tails.model import TailModel

_GAP = "  "
_COLOURS = {"ok": "green", "caution": "yellow", "extrapolated": "yellow", "unreliable": "red"}


@dataclass(frozen=True)
class _Column:
    title: str
    width: int
    cell: Callable[[Result], str]
    optional: int = 0  # on a narrow screen the highest go first; 0 stays


class _Table:
    def __init__(self, columns: list[_Column], last: int) -> None:
        """Prints the titles. `last` is the width of the verdicts."""
        self._columns = columns
        print(_styled(self._line([column.title for column in columns]) + "verdict", bold=True))
        print("─" * (_span(columns) + last), flush=True)

    def write(self, result: Result) -> None:
        line = self._line([column.cell(result) for column in self._columns])
        print(line + _styled(result.verdict, _COLOURS[result.verdict]), flush=True)

    def _line(self, cells: list[str]) -> str:
        return "".join(c.rjust(k.width) + _GAP for c, k in zip(cells, self._columns, strict=True))


class TableWriter(_Table):
    def __init__(self, points: Sequence[Point], rows: Sequence[Settings], options: Options) -> None:
        wanted = [*_setting_columns(rows), *_figure_columns(points, options.metric)]
        modelled = any(isinstance(point.estimator, TailModel) for point in points)
        last = len(_GAP + ("extrapolated" if modelled else "unreliable"))
        wanted = [column for column in wanted if not (modelled and column.title == "gain")]
        kept: list[_Column] = []
        for column in sorted(wanted, key=lambda column: column.optional):
            if not column.optional or _span([*kept, column]) + last <= width():
                kept.append(column)
        print(wrapped(f"{labels.heading(rows)} --seed {options.seed}", "  "))
        for name, what in {k: v for point in points for k, v in point.readings.items()}.items():
            print(wrapped(f"{name}: {what}", "  "))
        print()
        super().__init__([column for column in wanted if column in kept], last)


def print_fitted(level: str, results: Sequence[Result]) -> None:
    """Those that were read from one fitted curve."""
    widest = max(map(len, [level, *(_setting(level, result) for result in results)]))
    columns = [
        _Column(level, widest, partial(_setting, level)),
        _Column(results[0].metric.upper(), 10, _value),
        _Column("95% interval", 19, _interval),
        _Column("decades out", 11, partial(_decades, "decades")),
        _Column("model risk", 10, partial(_decades, "model_risk")),
    ]
    table = _Table(columns, len(_GAP + "extrapolated"))
    for result in results:
        table.write(result)


def _span(columns: list[_Column]) -> int:
    return sum(column.width + len(_GAP) for column in columns) - len(_GAP)


def _styled(text: str, colour: str | None = None, bold: bool = False) -> str:
    plain = not sys.stdout.isatty() or os.environ.get("NO_COLOR")
    return text if plain else typer.style(text, fg=colour, bold=bold)


def _setting_columns(rows: Sequence[Settings]) -> list[_Column]:
    """The settings that differ, and those that a scheme tunes."""
    differing = labels.varying(rows)
    columns = []
    for key in labels.all_keys(rows):
        title = key.rpartition(".")[2] if labels.is_method(key) else key
        width = max(map(len, [title, *(labels.brief(row.get(key)) for row in rows)]))
        unset = (labels.parameter(row, key) for row in rows if row.get(key, 0) is None)
        tuned = next(unset, None) if key.startswith("scheme.") else None
        if tuned and tuned.is_tuned and not tuned.is_list:
            optional = 0 if key in differing else 3
            columns.append(_Column(title, max(width, 10), partial(_tuned, key), optional))
        elif key in differing:
            columns.append(_Column(title, width, partial(_setting, key)))
    return columns


def _setting(key: str, result: Result) -> str:
    return labels.brief(labels.used(result).get(key))


def _tuned(key: str, result: Result) -> str:
    value = labels.used(result).get(key)
    return f"{value:.5g}" if isinstance(value, float) else labels.brief(value)


def _figure_columns(points: Sequence[Point], metric: str) -> list[_Column]:
    columns = [
        _Column(metric.upper(), 10, _value),
        _Column("± s.e.", 6, _relative_error),
        _Column("95% interval", 19, _interval, 4),
        _Column("exact", 9, lambda r: _rate(r.exact, 3) if r.exact else "", 1),
        _Column("gain", 7, lambda r: _rounded(r.gain) if r.gain else "", 2),
        _Column("trials", 7, lambda r: _rounded(r.trials), 5),
        _Column("time", 6, lambda r: f"{r.seconds:.{2 if r.seconds < 100 else 0}f}s", 6),
    ]
    if not any(recording.exact(point, metric) for point in points):
        del columns[3]
    if any(isinstance(point.system, Streamed) and point.system.framing for point in points):
        columns[2:2] = [
            _Column("pre-FEC BER", 11, partial(_detail, "pre_fec_ber"), 1),
            _Column("binomial FER", 12, partial(_detail, "binomial_fer"), 1),
        ]
    return columns


def _detail(key: str, result: Result) -> str:
    return _rate(result.details[key], 2) if result.details.get(key) else ""


def _decades(key: str, result: Result) -> str:
    return "" if result.details[key] is None else f"{result.details[key]:.1f}"


def _rate(value: float, decimals: int) -> str:
    """A three-digit exponent takes the place of a decimal."""
    return f"{value:.{decimals - (0 < value < 1e-99)}e}"


def _value(result: Result) -> str:
    if result.bound:
        return BOUND_SIGNS[result.bound] + _rate(result.value, 2)
    return _rate(result.value, 3) if result.value else "no hit"


def _relative_error(result: Result) -> str:
    if result.std_error is None or not result.value:
        return ""
    relative = result.std_error / result.value
    if relative >= 10:
        return ">999%"
    return f"{relative:.{1 if relative >= 0.01 else 2 if relative >= 0.001 else 3}%}"


def _interval(result: Result) -> str:
    return " – ".join(_rate(end, 2) if end else "0" for end in result.interval)


def _rounded(number: float) -> str:
    if number < 100:
        return f"{number:.3g}"
    if number < 1e5:
        return f"{number:,.0f}"
    return f"{number:.1e}".replace("e+0", "e").replace("e+", "e")
