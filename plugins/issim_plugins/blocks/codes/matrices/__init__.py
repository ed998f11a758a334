"""Reads a parity-check matrix. The first line of numbers tells the formats apart."""

import contextlib
import itertools
import warnings
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

import issim
from issim_plugins.blocks.codes.matrices.addresses import from_addresses
from issim_plugins.blocks.codes.matrices.alist import from_alist
from issim_plugins.blocks.codes.matrices.base_graph import from_base_graph, is_first_entry
from issim_plugins.blocks.codes.matrices.circulants import expanded, from_circulants
from issim_plugins.blocks.codes.matrices.lines import (
    MOST_HEADINGS,
    Fault,
    Line,
    check_aligned,
    check_size,
    numbered,
    without_titles,
)
from issim_plugins.blocks.codes.matrices.plain import (
    Read,
    check_choice,
    from_arrays,
    listed,
    titled,
    written_out,
)
from issim_plugins.blocks.codes.matrices.sizes import Sizes as Sizes

_MOST_BYTES = 64 * 2**20
_UNSET, _STANDARDS = Sizes(), ("a 5G base graph", "a table of parity addresses")
_COUNTED = "an alist", "a quasi-cyclic matrix"  # their headers show a lost number


def find(name: str, sizes: Sizes = _UNSET) -> issim.ParityChecks:
    if name == "tanner-155":
        sizes.refuse_any()
        return _tanner()
    file, choice = issim.split_name(name)
    try:
        if (arrays := issim.read_arrays(file, _MOST_BYTES)) is not None:
            form, checks = from_arrays(arrays, choice)
        else:
            form, checks = _parsed(file, issim.read_text(file, _MOST_BYTES), choice, sizes)
    except Fault as fault:
        raise issim.InputError(f"{file}{fault}") from None
    if form not in _STANDARDS:
        sizes.refuse_any()
    sized = f"{checks.checks:,} checks on {checks.bits:,} bits"
    issim.note_reading(file, f"{form}, {sized}, with {checks.columns.size:,} ones")
    return checks


@lru_cache(maxsize=1)
def _tanner() -> issim.ParityChecks:
    shifts = [[5**i * 2**j % 31 for j in range(5)] for i in range(3)]
    return expanded(np.array(shifts), 31, np.ones(5, bool))


@lru_cache(maxsize=4)
def _parsed(file: str, text: str, choice: str, sizes: Sizes) -> Read:
    check_choice(choice)
    if found := titled(file, text):
        return found
    bare, doubts = without_titles(text)
    if not (found := written_out(bare, choice)):
        if entries := _base_graph(numbered(text)):
            return _STANDARDS[0], from_base_graph(entries, sizes)
        first = next(rest := numbered(bare), None)
        if not isinstance(first, Line):
            state = "holds no numbers" if text.strip() else "is empty"
            raise first or Fault(1, f"the file {state}. Give an alist or a quasi-cyclic matrix.")
        found = _by_first_line(first, rest, sizes)
        if found[0] not in _COUNTED:
            check_aligned(bare)
    for doubt in doubts:
        warnings.warn(f"{file}, {doubt}", stacklevel=2)
    return found


def _by_first_line(first: Line, rest: Iterator[Line | Fault], sizes: Sizes) -> Read:
    lines = _whole(first, rest)
    if len(first.values) > 3 and len(set(first.values)) == len(first.values):
        return (sizes == _UNSET and listed(lines)) or (_STANDARDS[1], from_addresses(lines, sizes))
    try:
        _check_header(first)
        if len(first.values) == 2:
            return _COUNTED[0], from_alist(lines)
        return _COUNTED[1], from_circulants(lines)
    except Fault:
        if found := listed(lines):
            return found
        if all(len(line.values) == 3 for line in lines):  # a table's lines may all be that short
            with contextlib.suppress(Fault, issim.InputError):
                return _STANDARDS[1], from_addresses(lines, sizes)
        raise


def _base_graph(lines: Iterator[Line | Fault]) -> list[Line] | None:
    """Its headings may hold numbers too. Its first entry is at row 0 and column 0."""
    headed = False
    for line in itertools.islice(lines, MOST_HEADINGS + 1):
        if isinstance(line, Fault):
            headed = True
        elif is_first_entry(line):
            return _whole(line, lines)
        elif not headed or len(line.values) in (2, 3):  # another format's first line
            break
        elif line.values[:2] == [0, 0] and max(line.values) > 1:
            raise Fault(line.number, "a base graph's line has a row, a column and eight shifts.")
    return None


def _whole(first: Line, rest: Iterator[Line | Fault]) -> list[Line]:
    lines = [first]
    for line in rest:
        if isinstance(line, Fault):
            raise line
        lines.append(line)
    return lines


def _check_header(header: Line) -> None:
    if len(header.values) not in (2, 3) or min(header.values) < 1:
        raise Fault(
            header.number,
            "an alist begins with its columns and rows, a quasi-cyclic matrix with its block "
            "columns, block rows and block size, a 5G base graph with 0, 0 and eight shifts, and "
            "a DVB-S2 table with four or more addresses. Check the format, or name another: "
            "FILE:dense, FILE:rows or FILE:pairs.",
        )
    columns, rows, size = [*header.values, 1][:3]
    check_size(header, columns * size, rows * size)
