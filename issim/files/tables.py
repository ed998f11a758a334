"""Tables of numbers, as instruments and spreadsheets save them."""

import itertools
import json
import math
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from issim.errors import InputError, abridge
from issim.files.layout import HEAD_LINES, Layout, Line, detect, holds_data, is_gap, is_label
from issim.files.names import note_reading, split_name
from issim.files.numbers import Quantity, base_of, quantity
from issim.files.pasted import is_pasted, pasted_rows
from issim.files.text import open_text
from issim.kernels import Floats

MOST_TABLE_BYTES = 20 * 2**20
_OVERLOAD = 9.9e37  # what an instrument writes for a reading out of range


@dataclass(frozen=True)
class Table:
    names: list[str]  # each with its unit from a units row or its cells; empty with no header
    values: Floats  # (rows, columns)
    places: list[str]  # of each row in the file, such as "line 7"


def read_table(path: str | Path) -> Table:
    """JSON, a pasted array, or text split by tabs, semicolons, commas or spaces.

    Lines before the first row of numbers are a preamble. After it, only blank lines and comments
    are passed over: any other row that is not all numbers is an error.
    Columns of text are left out. FILE:a,b,c gives the columns those titles.
    """
    file, titles = split_name(path)
    table = table_in(file)
    if titles:
        if len(names := titles.split(",")) != len(table.names):
            raise InputError(
                f"{path}: {len(names)} titles follow the colon, for {len(table.names)} columns of "
                "numbers. Give one for each."
            )
        table = replace(table, names=names)
    columns = ", ".join(table.names) if any(table.names) else f"{len(table.names)} column(s)"
    note_reading(file, f"{len(table.values):,} rows of {columns}")
    return table


def table_in(path: str | Path, gaps: bool = False) -> Table:
    """With `gaps`, an empty cell is NaN."""
    with open_text(path, MOST_TABLE_BYTES) as file:
        lines = file.readlines()
    if is_whole_text(path, lines):
        return from_whole_text(path, lines)
    return from_lines(path, lines, detect(path, lines[:HEAD_LINES], gaps), gaps)


def from_lines(path: str | Path, lines: list[str], layout: Layout, gaps: bool = False) -> Table:
    numbered = itertools.islice(enumerate(lines, 1), layout.first_line - 1, None)
    units = {column: Units(path) for column in layout.numeric}
    rows = dict(parsed_rows(path, layout, numbered, units, gaps))
    names = [layout.names[column] if layout.names else "" for column in layout.numeric]
    return Table(
        [own.title(name) for name, own in zip(names, units.values(), strict=True)],
        np.array(list(rows.values())) * [own.factor for own in units.values()],
        [f"line {number}" for number in rows],
    )


class Units:
    """Those in the cells of one column. It keeps the one that all have, or else takes no prefix."""

    def __init__(self, path: str | Path) -> None:
        self._path, self._seen = path, dict[str, float]()  # and each one's size in the first

    def taken(self, found: Quantity, number: int, cell: str) -> float:
        """In the first unit seen. `factor` then leads to the column's."""
        if found.unit not in self._seen and (found.value or found.unit):
            first = next(iter(self._seen), found.unit)
            (base, size), (own, own_size) = base_of(first), base_of(found.unit)
            if own != base:
                others = f"are in {first}" if first else "have no unit"
                raise InputError(
                    f"{self._path}, line {number}: '{abridge(cell)}' stands among values that "
                    f"{others}. Give all of them the same kind of unit."
                )
            self._seen[found.unit] = own_size / size
        return found.value * self._seen.get(found.unit, 1)

    @property
    def unit(self) -> str:
        first = next(iter(self._seen), "")
        return base_of(first)[0] if len(self._seen) > 1 else first

    @property
    def factor(self) -> float:
        return base_of(next(iter(self._seen)))[1] if len(self._seen) > 1 else 1.0

    def title(self, name: str) -> str:
        if not self.unit:
            return name
        bare = re.sub(r"[(\[].*[)\]]", "", name).strip()
        return f"{bare} ({self.unit})".strip()


def is_whole_text(path: str | Path, lines: Sequence[str]) -> bool:
    """Whether it is JSON or a pasted array, which are not read line by line."""
    return _is_json(path, lines) or is_pasted(lines)


def _is_json(path: str | Path, lines: Sequence[str]) -> bool:
    start = "".join(line[:20] for line in lines[:5])
    return str(path).lower().endswith(".json") or bool(re.match(r"\s*(\{|\[\s*[\[{\d-])", start))


def parsed_rows(
    path: str | Path,
    layout: Layout,
    lines: Iterable[Line],
    columns: dict[int, Units],
    gaps: bool = False,
) -> Iterator[tuple[int, list[float]]]:
    """The numbers in these columns, with each row's line."""
    for number, line in lines:
        if layout.is_lost_value(line):
            raise InputError(f"{path}, line {number}: its cell is empty. Mend or delete that row.")
        if not holds_data(line):
            continue
        if layout.has_summary(line):
            raise InputError(
                f"{path}, line {number}: '{abridge(line)}' sums up other rows. Delete that row."
            )
        cells = layout.cells(line)
        cells += [""] * (layout.width - len(cells)) * (gaps and layout.delimiter is not None)
        # A further number may mean that the others have slipped, but a note does no harm.
        slipped = any(layout.number(cell) is not None for cell in cells[layout.width :])
        if slipped or len(cells) <= max(columns):
            raise InputError(
                f"{path}, line {number}: {len(cells)} values in '{abridge(line)}', where other "
                f"rows have {layout.width}. Mend or delete that row."
            )
        for cell in (cells[i] for i in layout.numeric if i < len(cells) and i not in columns):
            if is_label(cell) and not layout.quantity(cell):  # as in a footer: Mean,0.4
                _finite(f"{path}, line {number}", None, cell)
        yield (
            number,
            [
                math.nan
                if gaps and is_gap(cells[i])
                else value_of(path, number, cells[i], layout, own)
                for i, own in columns.items()
            ],
        )


def value_of(path: str | Path, number: int, cell: str, layout: Layout, units: Units) -> float:
    if not (found := layout.quantity(cell)) or not abs(found.value) < _OVERLOAD:
        return _finite(f"{path}, line {number}", found and found.value, cell)
    return units.taken(found, number, cell)


def is_reading(values: Floats) -> np.ndarray:
    return (values < _OVERLOAD) & (values > -_OVERLOAD)  # with no copy of a long record


def _finite(place: str, value: float | None, cell: object) -> float:
    if value is not None and abs(value) < _OVERLOAD:
        return value
    if re.search(r"[\d.][ij]\)?$", str(cell)):
        raise InputError(
            f"{place}: '{abridge(cell)}' is complex, where a real number belongs. For points, "
            "write I and Q in a column each."
        )
    if cell == "...":
        raise InputError(f"{place}: '...' stands for values that were not printed. Save them all.")
    overload = value is not None and math.isfinite(value)
    what = "an instrument's mark for an overload" if overload else "no finite number"
    raise InputError(f"{place}: '{abridge(cell)}' is {what}. Mend or delete that row.")


def from_whole_text(path: str | Path, lines: list[str]) -> Table:
    try:
        return _from_json(path, json.loads("".join(lines)))
    except (json.JSONDecodeError, RecursionError) as failure:
        if str(path).lower().endswith(".json") or not is_pasted(lines):
            raise InputError(f"{path}: it is not valid JSON ({failure}).") from None
    rows, scale = pasted_rows(path, lines)
    if not rows:
        raise InputError(f"{path}: there is no number in its array. Paste it again.")
    layout, units = Layout(None, False), [Units(path) for _ in rows[0]]
    values = [
        [value_of(path, *cell, layout, own) for cell, own in zip(row, units, strict=True)]
        for row in rows
    ]
    scaled = np.array(values) * [scale * own.factor for own in units]
    return Table([own.title("") for own in units], scaled, [f"line {row[0][0]}" for row in rows])


def _from_json(path: str | Path, data: object) -> Table:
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
    places = [f"row {i}" for i in range(1, len(rows) + 1)]
    for place, row in zip(places, rows, strict=True):
        if len(row) != len(rows[0]):
            raise InputError(f"{path}, {place}: {len(row)} values, where row 1 has {len(rows[0])}.")
    found = [[quantity(str(cell), True) for cell in row] for row in rows]
    numbers = [[x.value if x and not x.unit else None for x in row] for row in found]
    kept = [i for i, cells in enumerate(zip(*numbers, strict=True)) if set(cells) != {None}]
    if not kept:
        raise InputError(f"{path}: there is no row of numbers in it. Give a list for each column.")
    values = [
        [_finite(f"{path}, {place}", own[i], row[i]) for i in kept]
        for place, row, own in zip(places, rows, numbers, strict=True)
    ]
    return Table([names[i] if names else "" for i in kept], np.array(values), places)
