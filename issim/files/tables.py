"""Tables of numbers, as instruments and spreadsheets save them."""

import itertools
import json
import math
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from issim.errors import InputError, abridge
from issim.files.layout import HEAD_LINES, Layout, Line, detect, holds_data, is_label
from issim.files.text import open_text
from issim.kernels import Floats

MOST_TABLE_BYTES = 20 * 2**20
_OVERLOAD = 9.9e37  # what an instrument writes for a reading out of range


@dataclass(frozen=True)
class Table:
    names: list[str]  # each with its cell of a units row, if there is one; empty with no header
    values: Floats  # (rows, columns)
    places: list[str]  # of each row in the file, such as "line 7"


def read_table(path: str | Path) -> Table:
    """JSON (lists by name, or a list of rows), or text split by tabs, semicolons, commas or spaces.

    Lines before the first row of numbers are a preamble. After it, only blank lines and comments
    are passed over: any other row that is not all numbers is an error.
    Columns of text are left out.
    """
    with open_text(path, MOST_TABLE_BYTES) as file:
        lines = file.readlines()
    if is_json(path, lines):
        return _from_json(path, "".join(lines))
    layout = detect(path, lines[:HEAD_LINES])
    numbered = itertools.islice(enumerate(lines, 1), layout.first_line - 1, None)
    rows = dict(parsed_rows(path, layout, numbered, layout.numeric))
    return Table(
        [layout.names[column] if layout.names else "" for column in layout.numeric],
        np.array(list(rows.values())),
        [f"line {number}" for number in rows],
    )


def is_json(path: str | Path, lines: Sequence[str]) -> bool:
    start = "".join(line[:20] for line in lines[:5])
    return str(path).lower().endswith(".json") or bool(re.match(r"\s*(\{|\[\s*[\[{\d-])", start))


def parsed_rows(
    path: str | Path, layout: Layout, lines: Iterable[Line], columns: Sequence[int]
) -> Iterator[tuple[int, list[float]]]:
    """The numbers in these columns, with each row's line."""
    for number, line in lines:
        if not holds_data(line):
            continue
        cells, place = layout.cells(line), f"{path}, line {number}"
        # A further number may mean that the others have slipped, but a note does no harm.
        slipped = any(layout.number(cell) is not None for cell in cells[layout.width :])
        if slipped or len(cells) <= max(columns):
            raise InputError(
                f"{place}: {len(cells)} values in '{abridge(line)}', where other rows have "
                f"{layout.width}. Mend or delete that row."
            )
        for cell in (cells[i] for i in layout.numeric if i < len(cells)):
            if layout.number(cell) is None and is_label(cell):  # as in a footer: Mean,0.4
                _finite(place, None, cell)
        yield number, [_finite(place, layout.number(cells[i]), cells[i]) for i in columns]


def is_reading(values: Floats) -> np.ndarray:
    return np.abs(values) < _OVERLOAD


def _finite(place: str, value: float | None, cell: object) -> float:
    if value is not None and abs(value) < _OVERLOAD:
        return value
    overload = value is not None and math.isfinite(value)
    what = "an instrument's mark for an overload" if overload else "no finite number"
    raise InputError(f"{place}: '{abridge(cell)}' is {what}. Mend or delete that row.")


def _from_json(path: str | Path, text: str) -> Table:
    try:
        data = json.loads(text)
    except (ValueError, RecursionError) as failure:
        raise InputError(f"{path}: it is not valid JSON ({failure}).") from None
    names: list[str] = []
    if isinstance(data, dict):
        columns = {name: column for name, column in data.items() if isinstance(column, list)}
        if len(set(map(len, columns.values()))) > 1:
            lengths = ", ".join(f"{name} has {len(column)}" for name, column in columns.items())
            raise InputError(f"{path}: its lists must be equally long, but {lengths}.")
        names, data = list(columns), [list(row) for row in zip(*columns.values(), strict=True)]
    elif isinstance(data, list) and data and all(isinstance(row, dict) for row in data):
        names, data = list(data[0]), [[row.get(name) for name in data[0]] for row in data]
    rows = [r if isinstance(r, list) else [r] for r in data] if isinstance(data, list) else []
    places, layout = [f"row {i}" for i in range(1, len(rows) + 1)], Layout(None, True)
    for place, row in zip(places, rows, strict=True):
        if len(row) != len(rows[0]):
            raise InputError(f"{path}, {place}: {len(row)} values, where row 1 has {len(rows[0])}.")
    numbers = [[layout.number(str(cell)) for cell in row] for row in rows]
    kept = [i for i, cells in enumerate(zip(*numbers, strict=True)) if set(cells) != {None}]
    if not kept:
        raise InputError(f"{path}: there is no row of numbers in it. Give a list for each column.")
    values = [
        [_finite(f"{path}, {place}", found[i], row[i]) for i in kept]
        for place, row, found in zip(places, rows, numbers, strict=True)
    ]
    return Table([names[i] if names else "" for i in kept], np.array(values), places)
