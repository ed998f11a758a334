"""Results for programs and spreadsheets, and their warnings for people."""

import csv
import json
import shutil
import sys
import textwrap
from collections.abc import Sequence
from typing import Any, Protocol, TextIO

from issim import labels
from issim.labels import Settings
from issim.result import Result, json_value

_FIGURES = (
    *("metric", "value", "std_error", "interval_low", "interval_high", "bound", "exact", "verdict"),
    *("trials", "hits", "evaluations", "tuning_evaluations", "gain", "ess", "pareto_k"),
    *("stopped", "seconds", "seed", "warnings"),
)


class Writer(Protocol):
    def write(self, result: Result) -> None: ...


class JsonWriter:
    def write(self, result: Result) -> None:
        print(result.to_json(), flush=True)


class CsvWriter:
    def __init__(self, rows: Sequence[Settings], file: TextIO) -> None:
        self._file = file
        self._csv = csv.writer(file, lineterminator="\n")
        self._keys = labels.all_keys(rows)
        self._csv.writerow(map(_cell, [*self._keys, *_FIGURES]))

    def write(self, result: Result) -> None:
        settings, record = labels.used(result), result.to_dict()
        record["interval_low"], record["interval_high"] = result.interval
        record["warnings"] = " ".join(result.warnings)
        cells = [*map(settings.get, self._keys), *(record[key] for key in _FIGURES)]
        self._csv.writerow(map(_cell, cells))
        self._file.flush()


def _cell(value: Any) -> Any:
    if isinstance(value, list | tuple | dict | bool):
        return json.dumps(json_value(value))
    if isinstance(value, str) and value.startswith(("=", "+", "-", "@", "\t", "\r")):
        return "'" + value  # or a spreadsheet would run it as a formula
    return value


def print_warnings(rows: Sequence[Settings], results: Sequence[Result]) -> None:
    """Each sentence once, after the points that it concerns."""
    differing = labels.varying(rows)
    places: dict[str, list[str]] = {}
    for row, result in zip(rows, results, strict=False):
        place = " ".join(
            f"{key}={labels.brief(row[key])}" for key in differing if row.get(key) is not None
        )
        for warning in result.warnings:
            where = places.setdefault(warning, [])
            where += [place] if place and place not in where else []
    for warning, where in places.items():
        listed = ", ".join(where[:3]) + (f" and {len(where) - 3} more" if len(where) > 3 else "")
        line = f"{listed}: {warning}" if listed else warning
        print(wrapped(line, "  ") if sys.stderr.isatty() else line, file=sys.stderr)


def width() -> int:
    return max(shutil.get_terminal_size().columns, 60) if sys.stdout.isatty() else 80


def wrapped(text: str, indent: str = "", first: str = "") -> str:
    return textwrap.fill(
        text, width(), initial_indent=first, subsequent_indent=indent, break_on_hyphens=False
    )
