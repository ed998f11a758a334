"""Tables of numbers, as instruments and spreadsheets save them."""

import csv
import json
import math
import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from issim.errors import InputError, abridge
from issim.kernels import Floats

_MOST_BYTES = 20 * 2**20
_COMMENT = re.compile(r"\s*#(?!N/A|[A-Z/0]+[!?])")  # not a spreadsheet's #N/A or #DIV/0!


@dataclass(frozen=True)
class Table:
    names: list[str]  # each with its cell of a units row, if there is one; empty with no header
    values: Floats  # (rows, columns)
    places: list[str]  # of each row in the file, such as "line 7"


def read_table(path: str | Path) -> Table:
    """JSON (lists by name, or a list of rows), or text split by tabs, semicolons, commas or spaces.

    Lines before the first row of numbers are a preamble. After it, only blank lines and # comments
    are passed over: any other row that is not all numbers is an error. A column with no number at
    all is left out.
    """
    text = _text_of(Path(path))
    is_json = str(path).lower().endswith(".json") or re.match(r"\s*(\{|\[\s*[\[{])", text)
    names, rows = _from_json(path, text) if is_json else _from_text(text)
    if not rows:
        raise InputError(f"{path}: there is no row of numbers in it. Save it as CSV or JSON.")
    width = Counter(len(cells) for _, cells in rows).most_common(1)[0][0]
    for place, cells in rows:
        if len(cells) != width:
            raise InputError(f"{path}, {place}: {len(cells)} values, where others have {width}.")
    kept = [i for i in range(width) if any(not math.isnan(_number(cells[i])) for _, cells in rows)]
    rows = [(place, [cells[i] for i in kept]) for place, cells in rows]
    for place, cells in rows:
        if bad := [cell for cell in cells if not math.isfinite(_number(cell))]:
            raise InputError(
                f"{path}, {place}: '{abridge(bad[0])}' is no finite number. Mend that row."
            )
    values = np.array([[_number(cell) for cell in cells] for _, cells in rows])
    return Table(
        [names[i] if len(names) == width else "" for i in kept],
        values,
        [place for place, _ in rows],
    )


def _text_of(path: Path) -> str:
    try:
        with path.expanduser().open("rb") as file:
            data = file.read(_MOST_BYTES + 1)
    except OSError as failure:
        raise InputError(
            f"{path}: it cannot be read ({failure.strerror}). Check the name."
        ) from None
    if len(data) > _MOST_BYTES:
        raise InputError(f"{path}: a table has at most {_MOST_BYTES >> 20} MB. Thin out its rows.")
    if data[:2] in (b"\xff\xfe", b"\xfe\xff"):
        return data.decode("utf-16", "replace")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        return data.decode("cp1252", "replace")


def _number(cell: Any) -> float:
    """NaN if it is none. A comma within a cell is a decimal comma."""
    try:
        return float(str(cell).strip().lstrip("'").replace("−", "-").replace(",", "."))
    except ValueError:
        return math.nan


def _from_json(path: str | Path, text: str) -> tuple[list[str], list[tuple[str, list[Any]]]]:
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
    rows = data if isinstance(data, list) else []
    return names, [
        (f"row {i}", row if isinstance(row, list) else [row]) for i, row in enumerate(rows, 1)
    ]


def _from_text(text: str) -> tuple[list[str], list[tuple[str, list[Any]]]]:
    lines = [(i, line) for i, line in enumerate(text.splitlines(), 1) if line.strip(" \t;,\0\x1a")]
    body = [line for _, line in lines if not _COMMENT.match(line)]
    middle = body[len(body) * 3 // 4] if body else ""
    comma_separates = "," in middle and not re.search(r"\d\s+[-+−]?\d", middle)
    delimiter = next(
        (each for each in "\t;" if each in middle.strip()), "," if comma_separates else " "
    )
    usual = len(_cells(middle, delimiter))  # a damaged first row must not pass for a title
    header: list[list[str]] = []
    rows: list[tuple[str, list[Any]]] = []
    for number, line in lines:
        comment = _COMMENT.match(line)
        cells = _cells(line.lstrip().lstrip("#") if comment else line, delimiter)
        numbers = sum(not math.isnan(_number(cell)) for cell in cells)
        if not comment and (
            rows or 2 * numbers > len(cells) or (numbers and len(cells) == usual > 2)
        ):
            rows.append((f"line {number}", cells))
        elif not rows:
            header.append(cells)
    width = len(rows[0][1]) if rows else 0
    titles = [cells for cells in header[-2:] if len(cells) == width]
    return [" ".join(column) for column in zip(*titles, strict=True)], rows


def _cells(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return re.findall(r"\S+(?: [(\[][^)\]]*[)\]])?", line)  # a unit stays with its name
    cells = next(
        csv.reader(
            [line.replace("\0", "").strip(" ").strip(delimiter)],
            delimiter=delimiter,
            skipinitialspace=True,
        ),
        [],
    )
    return [cell.strip() for cell in cells]
