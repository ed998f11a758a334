"""One column of a file that may hold many millions of rows."""

import io
import itertools
import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TextIO

import numpy as np

from issim.errors import InputError, abridge
from issim.files.arrays import read_arrays
from issim.files.choosing import choose
from issim.files.layout import HEAD_LINES, Layout, detect, holds_data, is_label
from issim.files.names import note_reading, split_name
from issim.files.numbers import Quantity
from issim.files.tables import (
    MOST_TABLE_BYTES,
    Table,
    Units,
    from_lines,
    from_whole_text,
    is_reading,
    is_whole_text,
    parsed_rows,
    table_in,
    value_of,
)
from issim.files.text import open_text, read_text
from issim.kernels import Floats

MOST_SAMPLES = 200_000_000

_MOST_BYTES = 16 * 2**30
_CHUNK_BYTES = 2**19  # larger is faster on clean text, and slower where one line is odd
_MOST_COLUMNS = 1000  # an array that is larger both ways is an image or a matrix, not a record
_ROWS_TO_SPOT_A_HEADER = 1000  # among fewer, a lone row of whole numbers may be chance
_TAP_STEP_SPREAD = 0.1  # more forgives coarser rounding of a time, and hides a gap
_ROWS_SLACK = 0.3  # in a symbol: likewise, and hides another rate
_FREQUENCY = re.compile(r"freq|(?<![a-z])[kmgt]?hz(?![a-z])|rad/s", re.I)
_IN_SYMBOLS = re.compile(r"(?<![a-z])(ui|symbols|t ?/ ?ts?)(?![a-z])|unit interval", re.I)
_LOOKS_NUMERIC = re.compile(r"[-+.(]*\d|[OolI\d.]+$|[OolI]\.\d")


@dataclass(frozen=True)
class Column:
    values: Floats
    name: str  # its title, or else its number
    first_line: int | None = None

    def place(self, path: str | Path, row: int) -> str:
        """Of a value, for a message."""
        if self.first_line:
            with open_text(split_name(path)[0], _MOST_BYTES) as file:
                lines = itertools.islice(enumerate(file, 1), self.first_line - 1, None)
                numbers = (number for number, line in lines if holds_data(line))
                if number := next(itertools.islice(numbers, row, None), None):
                    return f"line {number}"
        return f"value {row + 1}"


def read_column(
    name: str | Path, wanted: str | int | None = None, dtype: str | None = None
) -> Column:
    """By title or number from 1, which may follow a colon. Else the one that is no axis."""
    path, after = split_name(name)
    wanted = after or None if wanted is None else wanted
    if (arrays := read_arrays(path, _MOST_BYTES, dtype)) is not None:
        return _noted(path, _from_arrays(path, arrays, wanted))
    with open_text(path, _MOST_BYTES) as file:
        return _noted(path, _in_text(path, file, wanted)[0])


def _noted(path: str, column: Column) -> Column:
    start = f", from line {column.first_line}" if column.first_line else ""
    note_reading(path, f"{column.values.size:,} values in column {column.name}{start}")
    return column


def _in_text(path: str, file: TextIO, wanted: str | int | None) -> tuple[Column, Layout | None]:
    """And its layout, if it has a row for each value."""
    head = list(itertools.islice(file, HEAD_LINES))
    if is_whole_text(path, head):
        table = from_whole_text(path, head) if len(head) < HEAD_LINES else table_in(path)
        return _chosen(path, _columns(path, table.values, table.names), wanted), None
    layout = detect(path, head)
    head = head[layout.first_line - 1 :]
    if sum(map(holds_data, head)) == 1:
        return _from_row(path, layout, head[0]), None
    column = _from_text(path, file, layout, head, wanted)
    return column, replace(layout, first_line=column.first_line or 1)


def _from_row(path: str, layout: Layout, line: str) -> Column:
    """Only a label before or after the values is passed over."""
    cells, units = layout.cells(line), Units(path)
    labels = [
        not x
        or x == "="
        or (is_label(x) and not _LOOKS_NUMERIC.match(x) and not layout.quantity(x))
        for x in cells
    ]
    first, last = labels.index(False), len(cells) - labels[::-1].index(False)
    values = [value_of(path, layout.first_line, x, layout, units) for x in cells[first:last]]
    return Column(np.array(values) * units.factor, units.title("1"), layout.first_line)


def read_list(path: str | Path, per_symbol: int | None = None) -> list[float]:
    """The value of a parameter such as taps: linear, and one for each step of any index.

    A time that is counted in symbols must have `per_symbol` rows in each.
    """
    file, after = split_name(path)
    if (arrays := read_arrays(file, _MOST_BYTES)) is not None:
        column = _from_arrays(file, arrays, after or None)
    else:
        text = read_text(file, MOST_TABLE_BYTES)
        column, layout = _in_text(file, io.StringIO(text), after or None)
        if layout:
            lines = text.split("\n")
            _check_count(file, column, lines[layout.first_line - 1])
            table = from_lines(file, lines, layout)
            _check_axes(path, table, column, per_symbol)
            _check_steps(path, column, table.values)
    if re.search(r"(?<![a-z])db", column.name.casefold()):
        raise InputError(
            f"{path}: '{abridge(column.name)}' is in dB. Give linear values, with signs."
        )
    return list(_noted(file, column).values.tolist())


def _check_axes(path: str | Path, table: Table, column: Column, per_symbol: int | None) -> None:
    for title, values in zip(table.names, table.values.T, strict=False):
        if title == column.name or len(values) < 2 or (steps := np.diff(values)).min() <= 0:
            continue
        if _FREQUENCY.search(title):
            raise InputError(
                f"{path}: it goes against '{abridge(title)}', so it is a frequency response. Give "
                "the response in time, which is its inverse Fourier transform."
            )
        found = 1 / steps.mean()
        if per_symbol and _IN_SYMBOLS.search(title) and abs(found - per_symbol) > _ROWS_SLACK:
            raise InputError(
                f"{path}: by '{abridge(title)}' it has {found:.4g} rows a symbol, where "
                f"{per_symbol} are expected. Resample it, or set oversampling if there is one."
            )


def _check_steps(path: str | Path, column: Column, table: Floats) -> None:
    others = table[:, (column.values != table.T).any(axis=1)]
    for steps in np.diff(others, axis=0).T if len(table) > 2 else ():
        rises = steps.min() >= 0 or steps.max() <= 0
        if rises and np.ptp(steps) > _TAP_STEP_SPREAD * np.abs(steps).max():
            raise InputError(f"{path}: its rows are unevenly spaced. Fill the gaps with zeros.")


def _check_count(path: str, column: Column, line: str) -> None:
    count, *rest = column.values.tolist()
    if count == len(rest) > 1 and not column.name[0].isalpha() and line.strip('" \t\n,;').isdigit():
        raise InputError(
            f"{path}, line {column.first_line}: {len(rest)} could be the first value, or the count "
            f"of the others. Delete it, or write {len(rest)}.0."
        )


def _from_arrays(path: str, arrays: dict[str, Any], wanted: str | int | None) -> Column:
    """A lone number beside others is a setting."""
    longer = {k: x for k, x in arrays.items() if np.size(x) > 1} or arrays
    columns = [
        (f"{title} {name}".strip(), values)
        for name, array in longer.items()
        for title, values in _columns(path, np.asanyarray(array), [])
    ]
    if wanted is None and any(np.iscomplexobj(array) for array in longer.values()):
        raise InputError(
            f"{path}: its samples are complex. Choose real or imag, as FILE:real or in issim tail "
            "by --column real."
        )
    if not columns:
        raise InputError(f"{path}: it holds no array of numbers. Save the values as one.")
    return _chosen(path, columns, wanted)


def _columns(path: str, array: np.ndarray, names: Sequence[str]) -> list[tuple[str, np.ndarray]]:
    if array.dtype.names:
        names, columns = array.dtype.names, [array[name] for name in array.dtype.names]
    else:
        array = np.atleast_1d(array.squeeze())
        if array.ndim > 2 or (array.ndim == 2 and min(array.shape) > _MOST_COLUMNS):
            raise InputError(f"{path}: its shape is {array.shape}. Save the samples as one column.")
        by_rows = array.ndim == 2 and len(array) < array.shape[1] and not any(names)
        columns = [array] if array.ndim == 1 else list(array if by_rows else array.T)
    titled = zip(names if len(names) == len(columns) else [""] * len(columns), columns, strict=True)
    return [
        (f"{part} {title}".strip(), getattr(values, part or "T"))
        for title, values in titled
        for part in (("real", "imag") if np.iscomplexobj(values) else ("",))
    ]


def _chosen(path: str, columns: list[tuple[str, np.ndarray]], wanted: str | int | None) -> Column:
    starts = {i: as_samples(x[:HEAD_LINES], path, False) for i, (_, x) in enumerate(columns)}
    chosen = choose(path, {i: title for i, (title, _) in enumerate(columns)}, starts, wanted)
    return Column(as_samples(columns[chosen][1], path), columns[chosen][0] or str(chosen + 1))


def as_samples(values: object, origin: object, checked: bool = True) -> Floats:
    try:
        array = np.asarray(values)
    except ValueError:
        array = np.array(None)
    if array.dtype.kind not in "iuf" or sum(length > 1 for length in array.shape) > 1:
        raise InputError(
            f"{origin}: these are {array.dtype} values of shape {array.shape}. Give one column of "
            "real numbers."
        )
    if np.ma.is_masked(values):
        raise InputError(f"{origin}: some samples are masked. Take them out, or fill them in.")
    _check_length(origin, array.size)
    array = array.astype(np.float64, copy=False).ravel()
    if checked and not (readings := is_reading(array)).all():
        bad = int(readings.argmin())
        raise InputError(f"{origin}, row {bad + 1}: {array[bad]} is no reading. Mend or delete it.")
    return array


def _check_length(origin: object, length: int) -> None:
    if length > MOST_SAMPLES:
        raise InputError(f"{origin}: the limit is {MOST_SAMPLES:,} samples. Give a part of them.")


def _from_text(
    path: str | Path, file: TextIO, layout: Layout, lines: list[str], wanted: str | int | None
) -> Column:
    rows = [layout.cells(line) for line in lines if holds_data(line)]
    starts = {
        i: np.array([layout.number(cells[i]) for cells in rows if i < len(cells)], float)
        for i in layout.numeric
    }
    titles = {i: layout.names[i] if layout.names else "" for i in layout.numeric}
    chosen, first = choose(path, titles, starts, wanted), layout.first_line
    header, skipped = f"{path}, line {first}: '{abridge(lines[0])}'", _numbers_as_titles(rows)
    lines, number = lines[skipped:], first + skipped
    pieces, units = [], Units(path)
    while lines:
        piece = None if layout.units or layout.grouped else _quickly(layout, lines, chosen)
        if piece is None:
            parsed = parsed_rows(path, layout, enumerate(lines, number), {chosen: units})
            piece = np.array([value for _, (value,) in parsed])
        elif piece.any():
            units.taken(Quantity(1), number, lines[0])
        pieces.append(piece)
        _check_length(path, number - first)
        number, lines = number + len(lines), file.readlines(_CHUNK_BYTES)
    values = np.concatenate(pieces)
    values *= units.factor
    counted = values[0] - len(values) in (-1, 0) and len(values) >= _ROWS_TO_SPOT_A_HEADER
    if counted := counted and not skipped and layout.width == 1:
        values = values[1:]
    if skipped or counted:
        warnings.warn(f"{header} is taken for a header.", stacklevel=2)
    return Column(
        values, units.title(titles[chosen] or str(chosen + 1)), first + bool(skipped or counted)
    )


def _numbers_as_titles(rows: list[list[str]]) -> bool:
    """pandas writes 0,1,… above unnamed columns, and some instruments the number of rows."""
    whole = [all(cell.isdigit() for cell in cells) for cells in rows]
    counts = rows[0] == [str(i) for i in range(len(rows[0]))] or len(rows[0][-1]) > 3
    return len(rows) >= _ROWS_TO_SPOT_A_HEADER and whole[0] and counts and not any(whole[1:])


def _quickly(layout: Layout, lines: list[str], column: int) -> Floats | None:
    """None where any line needs a closer look."""
    text, rows = "".join(lines), len(lines) - lines.count("\n")
    if layout.delimiter is None:
        regular = layout.width == 1 or len(text.split()) == rows * layout.width
    else:
        trailing = text.count(layout.delimiter + "\n")
        regular = text.count(layout.delimiter) == rows * (layout.width - 1) + trailing
    if not regular or not text.strip() or any(mark in text for mark in "#%"):
        return None
    if layout.has_summary(text):
        return None
    if layout.decimal_comma:
        if layout.delimiter == ",":
            return None
        lines = text.replace(",", ".").split("\n")
    used = None if layout.width == 1 else layout.numeric
    try:
        values = np.loadtxt(lines, delimiter=layout.delimiter, usecols=used, quotechar='"', ndmin=2)
    except ValueError:
        return None
    chosen = values[:, layout.numeric.index(column)].copy()
    return chosen if values.shape[1] == len(layout.numeric) and is_reading(chosen).all() else None
