"""A matrix with no header: an array, its 0s and 1s, each row's columns, or index pairs."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy

import issim
from issim_plugins.blocks.codes.matrices.lines import (
    MOST_HEADINGS,
    Fault,
    Line,
    check_aligned,
    check_ones,
    check_size,
    matrix_of,
    numbered,
    words_of,
)

Read = tuple[str, issim.ParityChecks]
"""The format's name, and the matrix."""

_WHOLE = Line(0, [])
_MOST_BESIDE_PAIRS = 6  # numbers in a line
_ENTRY = re.compile(r"val(ue)?s?|entry|data|h")
_FORMS = ("dense", "rows", "pairs")
_BITS = re.compile(r"[01]{4,}")
_OCTAVE = re.compile(r"# type: sparse.*\n# nnz: \d+\n# rows: (\d+)\n# columns: (\d+)")
_ROW, _COLUMN = (
    re.compile(r"rows?|i|r|checks?|cn|m"),
    re.compile(r"col(umn)?s?|j|c|bits?|var.*|vn|n"),
)
_PASTED = re.compile(r"^\s*(\w+\s*=)?\s*([\w.]*array\()?\[*|\]*(, dtype=\w+)?\)?[;,]?\s*$", re.M)


def from_arrays(arrays: dict[str, Any], choice: str) -> Read:
    matrices = {k: x for k, x in arrays.items() if x.ndim == 2 and min(x.shape) > 1}
    named = [name for name in matrices if name == choice or (not choice and len(matrices) == 1)]
    if len(named) != 1:
        listing = (
            f"Choose one as FILE:NAME, from {', '.join(matrices)}." if matrices else "Save one."
        )
        raise Fault(0, f"it does not hold just one such matrix. {listing}")
    array = matrices[named[0]]
    check_size(_WHOLE, *array.shape[::-1])
    if array.dtype.kind not in "biuf":
        raise Fault(0, f"its entries are of the type {array.dtype}, and must be 0s and 1s.")
    if hasattr(array, "check_format"):
        try:
            array.check_format()
        except ValueError as failure:
            raise Fault(0, f"it is damaged ({failure}). Save it again.") from None
    ones = scipy.sparse.coo_array(array, dtype=np.float64)
    ones.sum_duplicates()
    ones.eliminate_zeros()
    if (odd := np.flatnonzero(ones.data != 1)).size:
        place = f"row {ones.row[odd[0]] + 1}, column {ones.col[odd[0]] + 1}"
        raise Fault(0, f"the entry at {place} is {ones.data[odd[0]]:g}. They must be 0s and 1s.")
    return f"the array {named[0]}".strip(), _matrix(ones.row, ones.col, *array.shape)


def titled(file: str, text: str) -> Read | None:
    """If its format is plain from what stands above it."""
    if size := _OCTAVE.search(text):
        return _pairs(_lines(text), 1, int(size[1]), int(size[2]))
    head = text.split("\n", MOST_HEADINGS)[:MOST_HEADINGS]
    narrow = all(
        sum(x[-1].isdigit() for x in words_of(line)) <= _MOST_BESIDE_PAIRS for line in head
    )
    for line in head if narrow else ():  # a 5G base graph has the same titles
        if all(_titled(pattern, words_of(line)) is not None for pattern in (_ROW, _COLUMN)):
            return _titled_pairs(file)
    return None


def check_choice(choice: str) -> None:
    if choice not in ("", *_FORMS):
        raise Fault(
            0, f"'{choice[:20]}' is no format. After the colon, write {' or '.join(_FORMS)}."
        )


def written_out(text: str, choice: str) -> Read | None:
    """If its format is named, or is plain from its entries."""
    first = next((x for line in text.split("\n", 200)[:200] if any(x := words_of(line))), [""])
    if choice == "pairs":
        return _pairs(_lines(text))
    if choice == "rows":
        check_aligned(text)
        return _rows(_lines(text))
    if len(first) == 1 and _BITS.fullmatch(first[0]):
        text = re.sub(r"(?<=[01])(?=[01])", " ", text)
    text = _PASTED.sub("", text) if "[" in "".join(first) or first[-1].endswith("=") else text
    top = [line for _, line in zip(range(3), numbered(text), strict=False)]
    binary = all(isinstance(x, Line) and {*x.values} <= {0, 1} and len(x.values) > 2 for x in top)
    return _dense(_lines(text)) if choice or (top and binary) else None


def listed(lines: Sequence[Line]) -> Read | None:
    """Pairs or rows, if they name every column. A standard's table or a damaged file does not."""
    if len(lines) < 2:
        return None
    paired = all(len(line.values) == 2 for line in lines)
    if paired and all(map(_covers, zip(*(line.values for line in lines), strict=True))):
        return _pairs(lines)
    rows = [_unpadded(line.values) for line in lines]
    distinct = all(len({*row}) == len(row) > 1 for row in rows)
    return _rows(lines) if distinct and _covers([x for row in rows for x in row]) else None


def _titled(pattern: re.Pattern[str], titles: Sequence[str]) -> int | None:
    words = (re.sub(r"[ _]?(index|idx)?( \W*)?$", "", title.casefold()) for title in titles)
    return next((i for i, word in enumerate(words) if pattern.fullmatch(word)), None)


def _titled_pairs(file: str) -> Read:
    table = issim.read_table(file)
    places = [i for x in (_ROW, _COLUMN) if (i := _titled(x, table.names)) is not None]
    entries = [i for i, name in enumerate(table.names) if _ENTRY.fullmatch(name.casefold())]
    numbers = [int(place.rpartition(" ")[2]) for place in table.places]
    if len(places) < 2:
        pairs = "its titles name a row and a column, but they do not head such pairs"
        raise Fault(numbers[0], f"{pairs}. Mend this line, or the one above it.")
    values = table.values[:, places + entries[:1]]
    for row in np.flatnonzero((values % 1 != 0).any(axis=1) | (values > 2**31).any(axis=1)):
        raise Fault(numbers[row], "a row and a column are whole numbers. Mend that line.")
    return _pairs(list(map(Line, numbers, values.clip(-1).astype(np.int64).tolist())))


def _covers(indices: Sequence[int]) -> bool:
    return min(indices) in (0, 1) and len({*indices}) == max(indices) + 1 - min(indices)


def _lines(text: str) -> list[Line]:
    lines = list(numbered(text))
    for fault in (line for line in lines if isinstance(line, Fault)):
        raise fault
    if not lines:
        raise Fault(0, "it holds no numbers. Save the matrix again.")
    return [line for line in lines if isinstance(line, Line)]


def _dense(lines: list[Line]) -> Read:
    width = len(lines[0].values)
    for number, values in lines:
        if len(values) != width:
            raise Fault(number, f"it has {len(values)} entries, where the first row has {width}.")
        if odd := {*values} - {0, 1}:
            raise Fault(number, f"it has the entry {min(odd)}. They must be 0s and 1s.")
    rows, columns = np.nonzero([line.values for line in lines])
    return "0s and 1s", _matrix(rows, columns, len(lines), width)


def _unpadded(values: list[int]) -> list[int]:
    """Only a list that rises to its padding can tell a last 0 from a column."""
    end = max((i + 1 for i, x in enumerate(values) if x > 0), default=0)
    return values[:end] if values[:end] == sorted(values[:end]) else values


def _rows(lines: Sequence[Line]) -> Read:
    rows = [_unpadded(line.values) for line in lines]
    base = min(min((x for row in rows for x in row), default=1), 1)
    for (number, _), row in zip(lines, rows, strict=True):
        if len({*row}) < len(row) or min(row, default=0) < 0:
            raise Fault(number, "it names a column twice, or one below 0. Mend that line.")
    columns = np.array([x for row in rows for x in row], np.int64) - base
    owners = np.repeat(np.arange(len(rows)), [len(row) for row in rows])
    return f"rows' columns from {base}", _matrix(
        owners, columns, len(rows), columns.max(initial=0) + 1
    )


def _pairs(lines: Sequence[Line], base: int | None = None, *shape: int) -> Read:
    seen: dict[tuple[int, ...], int] = {}
    for number, values in lines:
        if len(values) not in (2, 3) or values[2:] not in ([], [1]) or min(values) < (base or 0):
            raise Fault(number, "it must hold a row and a column, and perhaps the entry 1.")
        if (before := seen.setdefault(tuple(values[:2]), number)) != number:
            raise Fault(number, f"it repeats line {before}. Delete one of them.")
    pairs = np.array(list(seen))
    base = min(int(pairs.min()), 1) if base is None else base
    rows, columns = (pairs - base).T
    sizes = np.maximum(shape or (0, 0), (rows.max() + 1, columns.max() + 1)).tolist()
    return f"index pairs from {base}", _matrix(rows, columns, *sizes)


def _matrix(rows: Any, columns: Any, checks: int, bits: int) -> issim.ParityChecks:
    check_size(_WHOLE, bits, checks)
    check_ones(_WHOLE, len(rows))
    return matrix_of(rows, columns, checks, bits, "matrix")
