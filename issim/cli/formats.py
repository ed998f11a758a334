"""Results for programs and spreadsheets, and their warnings for people."""

import csv
import json
import sys
import textwrap
import zipfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, redirect_stdout
from pathlib import Path
from shutil import get_terminal_size
from typing import Any, TextIO, TypeVar

import numpy as np

from issim.engine import labels
from issim.engine.failing import Failures
from issim.engine.labels import Settings
from issim.engine.solving import Solution
from issim.files.writing import replacing
from issim.model import display
from issim.model.result import Result, json_value

_MOST_PLACES = 3  # points named before a warning: more would bury it
_NARROWEST, _PIPED_WIDTH = 60, 80  # columns

T = TypeVar("T")
Writer = Callable[[Result], None]


def aside() -> AbstractContextManager[object]:
    """What a user's code prints must not mix with the results."""
    return redirect_stdout(sys.stderr)


def each_aside(work: Iterator[T]) -> Iterator[T]:
    while True:
        with aside():
            if (found := next(work, None)) is None:
                return
        yield found


def write_json(result: Result) -> None:
    print(result.to_json(), flush=True)


def csv_writer(rows: Sequence[Settings], file: TextIO) -> Writer:
    """The header is written at once."""
    table, keys = csv.writer(file, lineterminator="\n"), labels.all_keys(rows)
    table.writerow(map(_cell, [*keys, *display.FIGURES]))

    def write(result: Result) -> None:
        settings, figures = labels.used(result), json_value(display.figures(result))
        table.writerow(map(_cell, [*map(settings.get, keys), *figures.values()]))
        file.flush()

    return write


def _cell(value: Any) -> Any:
    if isinstance(value, list | tuple | dict | bool):
        return json.dumps(json_value(value))
    if isinstance(value, str) and value.startswith(("=", "+", "-", "@", "\t", "\r")):
        return "'" + value  # or a spreadsheet would run it as a formula
    return value


def save_failures(found: Failures, path: Path) -> None:
    """A source that is called weights gets an underscore."""
    arrays = {name + "_" * (name == "weights"): values for name, values in found.draw.items()}
    # np.savez would refuse a source that is called file.
    with replacing(path) as new, zipfile.ZipFile(new, "w") as file:
        for name, values in (arrays | {"weights": found.weights}).items():
            with file.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.save(member, values)
    for line in [f"{path}: {len(found)} failing inputs ({found.verdict})", *found.warnings]:
        print(line, file=sys.stderr)


def print_warnings(rows: Sequence[Settings], results: Sequence[Result | Solution]) -> None:
    """Each sentence once, after the points that it concerns."""
    differing = labels.varying(rows)
    places: dict[str, list[str]] = {}
    for row, result in zip(rows, results, strict=False):
        given = [key for key in differing if row.get(key) is not None]
        place = " ".join(f"{key}={labels.brief(row[key])}" for key in given)
        for warning in result.warnings:
            where = places.setdefault(warning, [])
            where += [place] if place and place not in where else []
    for warning, where in places.items():
        more = len(where) - _MOST_PLACES
        listed = ", ".join(where[:_MOST_PLACES]) + (f" and {more} more" if more > 0 else "")
        line = f"{listed}: {warning}" if listed else warning
        print(wrapped(line, "  ") if sys.stderr.isatty() else line, file=sys.stderr)


def width() -> int:
    return max(get_terminal_size().columns, _NARROWEST) if sys.stdout.isatty() else _PIPED_WIDTH


def wrapped(text: str, indent: str = "", first: str = "") -> str:
    return textwrap.fill(
        text, width(), initial_indent=first, subsequent_indent=indent, break_on_hyphens=False
    )
