"""MacKay's alist, whole or reduced to its columns."""

import numpy as np

import issim
from issim_plugins.blocks.codes.matrices.lines import (
    Fault,
    Line,
    check_end,
    check_ones,
    matrix_of,
    take,
)


def from_alist(lines: list[Line]) -> issim.ParityChecks:
    bits, checks = lines[0].values
    (widest,) = take(lines, 1, 1, "lines of largest degrees")
    if len(widest.values) != 2:
        raise Fault(widest.number, "it must hold the largest degrees of a column and of a row.")
    if len(lines) > 2 and not _has_degrees(lines, bits, checks):
        by_column = _lists(take(lines, 2, bits, "columns"), None, checks, "row")
        check_end(lines, 2 + bits)
        _check_reduced(lines, by_column)
    else:
        column_degrees, at = _degrees(lines, 2, bits, "column")
        row_degrees, at = _degrees(lines, at, checks, "row")
        by_column = _lists(take(lines, at, bits, "columns"), column_degrees, checks, "row")
        by_row = _lists(take(lines, at + bits, checks, "rows"), row_degrees, bits, "column")
        check_end(lines, at + bits + checks)
        if odd := by_row ^ {(row, column) for column, row in by_column}:
            row, column = min(odd)
            raise Fault(
                lines[at + bits + row].number,
                f"row {row + 1} and column {column + 1} (line {lines[at + column].number}) "
                "disagree on whether they are joined. Mend one of them.",
            )
    check_ones(lines[0], len(by_column))
    columns, rows = np.array(list(by_column)).T
    return matrix_of(rows, columns, checks, bits, "alist")


def _check_reduced(lines: list[Line], by_column: set[tuple[int, int]]) -> None:
    """With no degrees and no rows to compare, only the header can show a fault."""
    checks, widest = lines[0].values[1], lines[1].values[0]
    for number, values in lines[2:]:
        if np.count_nonzero(values) > widest:
            raise Fault(number, f"it names more rows than the largest degree, {widest}. Mend one.")
    if all(row < checks - 1 for _, row in by_column):
        raise Fault(
            lines[0].number,
            f"no column names row {checks}. If the rows count from 0, add 1 to each.",
        )


def _has_degrees(lines: list[Line], bits: int, checks: int) -> bool:
    """A reduced alist has only its columns, and none of those is as long as a list of degrees."""
    return len(lines[2].values) > lines[1].values[0] or len(lines) == 4 + bits + checks


def _degrees(lines: list[Line], at: int, count: int, kind: str) -> tuple[list[int], int]:
    """The list may be wrapped over several lines."""
    degrees, first = list[int](), at
    while len(degrees) < count:
        degrees, at = degrees + take(lines, at, 1, f"lines of {kind} degrees")[0].values, at + 1
    if len(degrees) > count:
        raise Fault(
            lines[first].number, f"it must hold {count:,} {kind} degrees, as the header says."
        )
    return degrees, at


def _lists(
    lines: list[Line], degrees: list[int] | None, limit: int, kind: str
) -> set[tuple[int, int]]:
    pairs = set[tuple[int, int]]()
    for place, (number, values) in enumerate(lines):
        members = [value for value in values if value]  # zeros only pad
        if outside := [value for value in members if not 1 <= value <= limit]:
            raise Fault(
                number, f"{kind} {outside[0]} is out of range: they count from 1 to {limit}."
            )
        if len(set(members)) < len(members):
            raise Fault(number, f"it names a {kind} twice. Mend that line.")
        if degrees and len(members) != degrees[place]:
            stated = f"it names {len(members)} {kind}s, where its degree is {degrees[place]}"
            raise Fault(number, f"{stated}. Mend one of them; indices count from 1.")
        pairs.update((place, value - 1) for value in members)
    return pairs
