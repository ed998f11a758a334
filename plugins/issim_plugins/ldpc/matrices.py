"""Reads alist and quasi-cyclic files. The header tells them apart: two numbers, or three."""

import re
import warnings
from functools import lru_cache
from typing import NamedTuple

import numpy as np

import issim

MOST_BITS = 2**17
MOST_EDGES = 2**21
_MOST_BYTES = 64 * 2**20


class _Line(NamedTuple):
    number: int
    values: list[int]


class _Fault(Exception):
    def __init__(self, line: int, what: str) -> None:
        super().__init__(f"line {line}: {what}")


def find(name: str) -> issim.ParityChecks:
    if name == "tanner-155":
        return _tanner()
    text = issim.read_text(name, _MOST_BYTES)
    try:
        return _parsed(text)
    except _Fault as fault:
        raise issim.InputError(f"{name}, {fault}") from None


@lru_cache(maxsize=1)
def _tanner() -> issim.ParityChecks:
    shifts = [[5**i * 2**j % 31 for j in range(5)] for i in range(3)]
    return _expanded(np.array(shifts), 31, np.ones(5, bool))


@lru_cache(maxsize=4)
def _parsed(text: str) -> issim.ParityChecks:
    lines = []
    for number, line in enumerate(text.split("\n"), 1):
        words = (
            re.split(r"[#%]|//", line)[0]
            .replace(",", " ")
            .replace(";", " ")
            .strip("\0\x1a")
            .split()
        )
        if wrong := [word for word in words if not re.fullmatch(r"[-+]?[0-9]{1,18}", word)]:
            raise _Fault(number, f"'{wrong[0][:20]}' is no whole number. Start a comment with #.")
        if words:
            lines.append(_Line(number, list(map(int, words))))
        if len(lines) == 1 and words:
            _check_header(lines[0])
    if not lines:
        raise _Fault(1, "the file is empty. Give an alist or a quasi-cyclic matrix.")
    return (_from_alist if len(lines[0].values) == 2 else _from_circulants)(lines)


def _check_header(header: _Line) -> None:
    if len(header.values) not in (2, 3) or min(header.values) < 1:
        raise _Fault(
            header.number,
            "an alist begins with its columns and rows, and a quasi-cyclic matrix with its block "
            "columns, block rows and block size. Check the format.",
        )
    columns, rows, size = [*header.values, 1][:3]
    if max(columns, rows) * size > MOST_BITS:
        claimed = f"{columns * size:,} columns and {rows * size:,} rows"
        raise _Fault(header.number, f"it claims {claimed}, and the limit is {MOST_BITS:,}.")


def _take(lines: list[_Line], at: int, count: int, what: str) -> list[_Line]:
    if at + count > len(lines):
        ended = f"the file ends after {max(len(lines) - at, 0):,} of its {count:,} {what}"
        raise _Fault(lines[-1].number, f"{ended}. It is cut short: get it again.")
    return lines[at : at + count]


def _check_end(lines: list[_Line], at: int) -> None:
    if at < len(lines):
        raise _Fault(
            lines[at].number, "there is more here than the header allows. Check the header."
        )


def _from_alist(lines: list[_Line]) -> issim.ParityChecks:
    bits, checks = lines[0].values
    (widest,) = _take(lines, 1, 1, "lines of largest degrees")
    if len(widest.values) != 2:
        raise _Fault(widest.number, "it must hold the largest degrees of a column and of a row.")
    if len(lines) > 2 and not _has_degrees(lines, bits, checks):
        by_column = _lists(_take(lines, 2, bits, "columns"), None, checks, "row")
        _check_end(lines, 2 + bits)
        _check_reduced(lines, by_column)
    else:
        column_degrees, at = _degrees(lines, 2, bits, "column")
        row_degrees, at = _degrees(lines, at, checks, "row")
        by_column = _lists(_take(lines, at, bits, "columns"), column_degrees, checks, "row")
        by_row = _lists(_take(lines, at + bits, checks, "rows"), row_degrees, bits, "column")
        _check_end(lines, at + bits + checks)
        if odd := by_row ^ {(row, column) for column, row in by_column}:
            row, column = min(odd)
            raise _Fault(
                lines[at + bits + row].number,
                f"row {row + 1} and column {column + 1} (line {lines[at + column].number}) "
                "disagree on whether they are joined. Mend one of them.",
            )
    if not 0 < len(by_column) <= MOST_EDGES:
        raise _Fault(lines[0].number, f"a matrix has 1 to {MOST_EDGES:,} ones.")
    columns, rows = np.array(list(by_column)).T
    if checks > bits:
        warnings.warn(
            "the alist has more rows than columns, so it is read transposed.", stacklevel=2
        )
        rows, columns, bits, checks = columns, rows, checks, bits
    return issim.ParityChecks.from_edges(rows, columns, checks, np.ones(bits))


def _check_reduced(lines: list[_Line], by_column: set[tuple[int, int]]) -> None:
    """With no degrees and no rows to compare, only the header can show a fault."""
    checks, widest = lines[0].values[1], lines[1].values[0]
    for number, values in lines[2:]:
        if np.count_nonzero(values) > widest:
            raise _Fault(number, f"it names more rows than the largest degree, {widest}. Mend one.")
    if all(row < checks - 1 for _, row in by_column):
        raise _Fault(
            lines[0].number,
            f"no column names row {checks}. If the rows count from 0, add 1 to each.",
        )


def _has_degrees(lines: list[_Line], bits: int, checks: int) -> bool:
    """A reduced alist has only its columns, and none of those is as long as a list of degrees."""
    return len(lines[2].values) > lines[1].values[0] or len(lines) == 4 + bits + checks


def _degrees(lines: list[_Line], at: int, count: int, kind: str) -> tuple[list[int], int]:
    """The list may be wrapped over several lines."""
    degrees, first = list[int](), at
    while len(degrees) < count:
        degrees, at = degrees + _take(lines, at, 1, f"lines of {kind} degrees")[0].values, at + 1
    if len(degrees) > count:
        raise _Fault(
            lines[first].number, f"it must hold {count:,} {kind} degrees, as the header says."
        )
    return degrees, at


def _lists(
    lines: list[_Line], degrees: list[int] | None, limit: int, kind: str
) -> set[tuple[int, int]]:
    pairs = set[tuple[int, int]]()
    for place, (number, values) in enumerate(lines):
        members = [value for value in values if value]  # zeros only pad
        if outside := [value for value in members if not 1 <= value <= limit]:
            raise _Fault(
                number, f"{kind} {outside[0]} is out of range: they count from 1 to {limit}."
            )
        if len(set(members)) < len(members):
            raise _Fault(number, f"it names a {kind} twice. Mend that line.")
        if degrees and len(members) != degrees[place]:
            stated = f"it names {len(members)} {kind}s, where its degree is {degrees[place]}"
            raise _Fault(number, f"{stated}. Mend one of them; indices count from 1.")
        pairs.update((place, value - 1) for value in members)
    return pairs


def _from_circulants(lines: list[_Line]) -> issim.ParityChecks:
    columns, rows, size = lines[0].values
    blocks, marks = _take(lines, 1, rows, "rows"), lines[1 + rows : 2 + rows]
    _check_end(lines, 2 + rows)
    for number, values in blocks + marks:
        if len(values) != columns:
            raise _Fault(number, f"it has {len(values)} entries, where the header says {columns}.")
    for number, values in blocks:
        if outside := [value for value in values if not -1 <= value < size]:
            raise _Fault(number, f"the shift {outside[0]} is out of range: −1, or 0 to {size - 1}.")
    if marks and (set(marks[0].values) - {0, 1} or not any(marks[0].values)):
        raise _Fault(
            marks[0].number,
            "a line after the rows must mark each block column: 1 if it is sent, 0 if punctured.",
        )
    shifts = np.array([line.values for line in blocks])
    if not 0 < (shifts >= 0).sum() * size <= MOST_EDGES:
        raise _Fault(lines[0].number, f"a matrix has 1 to {MOST_EDGES:,} ones.")
    return _expanded(shifts, size, np.array(marks[0].values if marks else [1] * columns, bool))


def _expanded(shifts: np.ndarray, size: int, sent: np.ndarray) -> issim.ParityChecks:
    """Row i of a block joins its column (i + shift) mod size."""
    (down, across), within = np.nonzero(shifts >= 0), np.arange(size)
    rows = down[:, None] * size + within
    columns = across[:, None] * size + (within + shifts[down, across, None]) % size
    return issim.ParityChecks.from_edges(
        rows.ravel(), columns.ravel(), len(shifts) * size, sent.repeat(size)
    )
