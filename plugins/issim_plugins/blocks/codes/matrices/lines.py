"""A matrix file as lines of whole numbers, and the limits that every format keeps."""

import re
import warnings
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

import issim

_MOST_BITS = 2**17
_MOST_EDGES = 2**21
_SPREADSHEET_ERROR = re.compile(r"#(?:N/A|(?:DIV/0|VALUE|REF|NUM|NULL)!|NAME\?)")
_NUMBER = re.compile(r"[-+]?[0-9]+(\.[0-9]*)?([eE][-+]?[0-9]+)?")
_GROUPED = re.compile(r"[1-9][0-9]{0,2}([,\s][0-9]{3})+")
MOST_HEADINGS = 20  # lines of text above a matrix


class Line(NamedTuple):
    number: int
    values: list[int]


class Fault(Exception):
    def __init__(self, line: int, what: str) -> None:
        """Its text follows the file's name. Line 0 is the whole file."""
        super().__init__(f", line {line}: {what}" if line else f": {what}")


def numbered(text: str) -> Iterator[Line | Fault]:
    """Each line that is not blank; a fault stands for one that holds anything else."""
    for number, line in enumerate(text.split("\n"), 1):
        cells = _cells(line)
        words = [*filter(None, cells), *_SPREADSHEET_ERROR.findall(line)]  # which is no comment
        try:
            if words:
                values = [_whole_number(word, number) for word in words]
                _check_cells(number, line, cells)
                yield Line(number, values)
        except Fault as fault:
            yield fault


def _cells(line: str) -> list[str]:
    return issim.tokenize(line.replace('"', ""), comments=True)


def words_of(line: str) -> list[str]:
    return [cell for cell in _cells(line) if cell]


def _check_cells(number: int, line: str, cells: list[str]) -> None:
    """Either fault would pass for a shorter or a longer line."""
    if "  " in " ".join(cells).strip():
        raise Fault(number, "a cell between its numbers is empty. Fill it in, or close the gap.")
    line = re.split("#|%|//", line)[0]
    mark = ";" if ";" in line else ","
    fields = re.findall(rf'"[^"]*"|[^{mark}]+', line.strip()) if mark in line else []
    for field in fields if len(fields) > 1 else ():
        if _GROUPED.fullmatch(bare := field.strip('" ')):
            raise Fault(
                number,
                f"'{bare[:20]}' could be one number or two. Save it without thousands separators.",
            )


def check_aligned(text: str) -> None:
    """Where lines may be of any length, only the others show that a first cell is empty."""
    rows = {n: cells for n, line in enumerate(text.split("\n"), 1) if any(cells := _cells(line))}
    starts = {n: next(i for i, cell in enumerate(cells) if cell) for n, cells in rows.items()}
    least = min(starts.values(), default=0)
    for number in (n for n, start in starts.items() if start > least):
        raise Fault(number, "its first cell is empty. Fill it in, or close the gap.")


def without_titles(text: str) -> tuple[str, list[str]]:
    """They leave blank lines. Also a warning for each that has a digit, as a damaged row would."""
    lines, doubts = text.split("\n", MOST_HEADINGS), []
    for place, line in enumerate(lines[:MOST_HEADINGS]):
        if not (words := words_of(line)):
            continue
        pasted = "[" in line or line.rstrip().endswith("=")
        numbers = sum(bool(_NUMBER.fullmatch(word)) for word in words)
        if pasted or not words[0][0].isalpha() or 2 * numbers > len(words):
            break
        lines[place] = ""
        if re.search(r"\d", line):
            taken = f"line {place + 1}: '{line.strip()[:40]}' was taken for a title"
            doubts.append(f"{taken}. If it is a row of the matrix, mend it.")
    return "\n".join(lines), doubts


def _whole_number(word: str, line: int) -> int:
    """numpy's savetxt and MATLAB's save write 3 as 3.000e+00."""
    if _NUMBER.fullmatch(word) and abs(value := float(word)) < 1e18 and value.is_integer():
        return int(value)
    remedy = "Write -1 for a zero block" if word == "-" else "Mend it, or start a comment with #"
    raise Fault(line, f"'{word[:20]}' is no whole number. {remedy}.")


def check_size(line: Line, columns: int, rows: int) -> None:
    if max(columns, rows) > _MOST_BITS:
        claimed = f"{columns:,} columns and {rows:,} rows"
        raise Fault(line.number, f"it claims {claimed}, and the limit is {_MOST_BITS:,}.")


def check_ones(line: Line, ones: int) -> None:
    if not 0 < ones <= _MOST_EDGES:
        raise Fault(line.number, f"a matrix has 1 to {_MOST_EDGES:,} ones.")


def matrix_of(rows: Any, columns: Any, checks: int, bits: int, form: str) -> issim.ParityChecks:
    """From the places of its ones, with every bit sent. `form` names the file's in a warning."""
    if checks > bits:
        tall = f"the {form} has more rows than columns"
        warnings.warn(f"{tall}, so it is read transposed.", stacklevel=2)
        rows, columns, bits, checks = columns, rows, checks, bits
    return issim.ParityChecks.from_edges(rows, columns, checks, np.ones(bits))


def take(lines: list[Line], at: int, count: int, what: str) -> list[Line]:
    if at + count > len(lines):
        ended = f"the file ends after {max(len(lines) - at, 0):,} of its {count:,} {what}"
        raise Fault(lines[-1].number, f"{ended}. It is cut short: get it again.")
    return lines[at : at + count]


def check_end(lines: list[Line], at: int) -> None:
    if at < len(lines):
        raise Fault(
            lines[at].number, "there is more here than the header allows. Check the header."
        )
