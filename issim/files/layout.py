"""How a text table is laid out: its delimiter, decimal mark, header and first row."""

import itertools
import re
import warnings
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from issim.errors import InputError, abridge
from issim.files.numbers import UNIT, Quantity, plain_signs, quantity
from issim.files.tokens import COMMENT, FENCE, PADDING, tokenize

HEAD_LINES = 4000
"""The layout is read from so many lines, of which a preamble may take half."""

_MOST_SETTINGS = 100  # lines searched for a header: more may take a damaged row for one
_NUMERIC_FRACTION = 0.25  # of the fullest column's numbers: less lets in settings beside the data

_SPREADSHEET_ERROR = r"#N/A|#[A-Z/0]+[!?]"
_COMMENT = re.compile(rf"\s*(?!{_SPREADSHEET_ERROR})({COMMENT})")
_NO_VALUE = re.compile(rf"{_SPREADSHEET_ERROR}|\?+|n/?a|null|none|-+", re.IGNORECASE)
_DATE = re.compile(r"\d+[-/.]\w+[-/.]\d+|\d:\d\d")
_BLANK = ' \t;,"\n\xa0' + PADDING
_WITH_COMMA = re.compile(rf"\s*[-+−]?\d+,\d+([eE][-+]?\d+)?\s*({UNIT})?\s*")
_POINT_AFTER_COMMA = re.compile(r"\d,(?!\d{3}\.)\d+\.\d")
_GROUPED = re.compile(r"[-+−]?[1-9]\d{0,2}(,\d{3})+")
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+\.\d+")
_POINTED_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}(\.\d{3})+,\d+")
_NOTE = re.compile(rf"\s+(?!{_SPREADSHEET_ERROR})(#|//|%(?=\s*[^\W\d])).*|(?<=\d)#.*")
_STARTS_NUMERIC, _CELL_UNIT = re.compile(r'\s*"?[-+.]*\d'), re.compile(UNIT)
_COMPLEX = re.compile(r"\(?[-+.\d][-+.\deE ]*[ij]\)?")
_UNIT = re.compile(
    r"|-|[(\[].*[)\]]|[fpnuµμmk]?(s|v|a|w|hz|ui)|db\w?|°|deg\w*|rad\w*|sec\w*|volts?|sequence",
    re.IGNORECASE,
)

_SUMMARY = re.compile(
    r'\n"?((grand |sub)?totals?|sum|mean|average|avg|median|std)\b[^\w,;\t|]*[,;\t|]', re.IGNORECASE
)

Line = tuple[int, str]


@dataclass(frozen=True)
class Layout:
    delimiter: str | None  # None: runs of spaces
    decimal_comma: bool
    width: int = 0
    numeric: tuple[int, ...] = ()  # the columns that hold numbers
    names: tuple[str, ...] = ()  # of every column, with its unit; empty where there is no header
    first_line: int = 0
    grouped: bool = False  # beside its decimal comma, a point parts thousands
    units: bool = False  # whether cells have them, so that a setting such as 10 V could be a row
    labelled: bool = False  # whether every row begins with text, such as a date

    def cells(self, line: str) -> list[str]:
        """Without the empty ones at the end."""
        line = _without_note(line)
        cells = tokenize(line if self.delimiter else line.rstrip(", \n"), self.delimiter)
        if self.delimiter is None and len(cells) > 1:
            cells = _rejoined(cells)
        while cells and not cells[-1]:
            cells.pop()
        return cells

    def is_lost_value(self, line: str) -> bool:
        """In a lone column, CSV writers quote an empty cell to tell it from a blank row."""
        return self.width == 1 and line.strip() == '""'

    def has_summary(self, text: str) -> bool:
        """Beside a column of text, only its label tells a total from a row."""
        return self.labelled and bool(_SUMMARY.search(f"\n{text}"))

    def quantity(self, cell: str) -> Quantity | None:
        return quantity(cell, self.decimal_comma, self.grouped)

    def number(self, cell: str) -> float | None:
        found = self.quantity(cell)
        return found.value if found and (self.units or not found.unit) else None


def _without_note(line: str) -> str:
    line = plain_signs(line)
    return _NOTE.sub("", line) if _STARTS_NUMERIC.match(line) else line


def _rejoined(cells: list[str]) -> list[str]:
    """A number and its unit are one cell."""
    joined = cells[:1]
    for cell in cells[1:]:
        if _CELL_UNIT.fullmatch(cell) and joined[-1][-1:].isdigit() and quantity(joined[-1], True):
            joined[-1] += f" {cell}"
        else:
            joined.append(cell)
    return joined


def is_gap(cell: str) -> bool:
    return cell.casefold() in ("", "nan") or bool(_NO_VALUE.fullmatch(cell))


def is_label(cell: str) -> bool:
    return any(map(str.isalpha, cell)) and not _NO_VALUE.fullmatch(cell)


def holds_data(line: str) -> bool:
    return bool(line.strip(_BLANK)) and not _COMMENT.match(line)


def detect(path: str | Path, head: Sequence[str], gaps: bool = False) -> Layout:
    """With `gaps`, a column may end early or begin late."""
    lines = [(n, _without_note(line)) for n, line in enumerate(head, 1) if line.strip(_BLANK)]
    lines = [line for line in lines if not line[1].startswith(FENCE)]
    rows = [line for line in lines if holds_data(line[1]) and re.search(r"\d", line[1])]
    body = rows[len(rows) // 2 :]
    layout = _with_columns(_marks(path, lines, body), body) if body else Layout(None, False)
    if gaps and layout.numeric and layout.delimiter:
        layout = _with_short_columns(layout, rows)
    first = _first_row(layout, lines, gaps) if layout.numeric else None
    if first is None:
        cause = "it is empty" if not lines else "there is no row of numbers in it"
        example = f" (line {body[-1][0]} is '{abridge(body[-1][1])}')" if body else ""
        raise InputError(f"{path}: {cause}{example}. Save plain numbers, as CSV or text.")
    if (above := lines[first][0] - 1) and layout.is_lost_value(head[above - 1]):
        taken = f"{path}, line {above}: its empty cell was taken for a blank row"
        warnings.warn(f"{taken}. If a value is lost, mend it.", stacklevel=2)
    # A line alone above several columns is their header.
    if first > (layout.width > 1) and _may_be_a_row(layout, (skipped := lines[first - 1])[1]):
        taken = f"{path}, line {skipped[0]}: '{abridge(skipped[1])}' was taken for a title"
        warnings.warn(f"{taken}. If it is a row of data, mend it.", stacklevel=2)
    return replace(layout, names=_names(layout, lines[:first]), first_line=lines[first][0])


def _marks(path: str | Path, lines: list[Line], body: list[Line]) -> Layout:
    texts = [line.strip() for _, line in body]

    def usual(pattern: str) -> bool:
        return 2 * sum(bool(re.search(pattern, text)) for text in texts) > len(texts)

    delimiter = next((mark for mark in "\t;|" if any(mark in text for text in texts[-3:])), None)
    if delimiter is None and any("," in text for text in texts):
        quoted = usual(r'^"[^"]*"$')
        pointed = [_POINTED_THOUSANDS.fullmatch(text) for text in texts if "." in text]
        if pointed and all(pointed) and (len(pointed) < len(texts) or len(_titles(lines)) == 1):
            return Layout(None, True, grouped=True)  # as 1.603,5 beside 998,2
        spaced = usual(r"^[^:.\"]*\d\s+[-+−]?\d[^:.\"]*$")
        if not (
            quoted
            or spaced
            or _in_thousands(path, lines, body)
            or _one_column_with_commas(path, lines, body)
        ):
            delimiter = ","
    layout = Layout(delimiter, False)
    cells = [(number, cell) for number, line in body for cell in layout.cells(line)]
    if any(_POINTED_THOUSANDS.fullmatch(cell) for _, cell in cells):
        return replace(layout, decimal_comma=True, grouped=True)
    commas = [(number, cell) for number, cell in cells if _WITH_COMMA.fullmatch(cell)]
    if commas and all(_GROUPED.fullmatch(cell) for _, cell in commas):
        if any(re.fullmatch(r"-?\d*\.\d+", cell) for _, cell in cells):
            return layout
        if any(re.fullmatch(r"-?\d{3}", cell) for _, cell in cells):
            raise InputError(
                f"{path}, line {commas[0][0]}: the comma in '{commas[0][1]}' could mark decimals "
                "or thousands. Save the numbers without a thousands separator."
            )
    return replace(layout, decimal_comma=bool(commas))


def _titles(lines: list[Line]) -> list[str]:
    """Those above the first number, if commas part them."""
    first = next((i for i, (_, line) in enumerate(lines) if _STARTS_NUMERIC.match(line)), 0)
    return Layout(",", False).cells(lines[first - 1][1]) if first else []


def _in_thousands(path: str | Path, lines: list[Line], body: list[Line]) -> bool:
    """Whether 1,603.047 is one number. It could also be a whole one, and another."""
    texts = [line.strip() for _, line in body]
    if not all(_THOUSANDS.fullmatch(text) for text in texts if "," in text):
        return False
    titles = _titles(lines)
    leads = [int(text.partition(",")[0]) for text in texts if "," in text]
    if len(leads) < len(texts) or any(re.search(r",0\d", text) for text in texts):
        return True
    if len(titles) > 1 or all(a < b for a, b in itertools.pairwise(leads)):  # an index
        return False
    if titles:
        return True
    raise InputError(
        f"{path}, line {body[0][0]}: '{abridge(texts[0])}' could be one number with a thousands "
        "separator, or two. Add a header that names each column."
    )


def _one_column_with_commas(path: str | Path, lines: list[Line], body: list[Line]) -> bool:
    """Whether 3,25 is one number. It could also be two whole ones."""
    paired = [line.strip().split(",") for _, line in body if _WITH_COMMA.fullmatch(line)]
    if paired and all(rest[-1:].isalpha() for _, rest in paired) and len(paired) == len(body):
        return not _rises(lines)  # they have units
    if 2 * len(paired) <= sum("," in line for _, line in body):
        return False
    bare = any("," not in line for _, line in body)
    if bare or any(whole == "-0" or re.match(r"0\d", rest) for whole, rest in paired):
        return True
    first = next(i for i, (_, line) in enumerate(lines) if re.match(r'\s*"?[-+−]?[\d.]+,', line))
    above = [Layout(",", False).cells(line) for _, line in lines[max(first - 2, 0) : first]]
    titles = above[-1] if above else []
    if len(titles) > 1 and any(len(t) > 1 and not _UNIT.fullmatch(t[-1]) for t in above):
        return False
    if _POINT_AFTER_COMMA.search(lines[first][1]):
        return False
    if len(paired) < len(body) or any(re.match(r"\d+[eE]", rest) for _, rest in paired):
        return True
    if titles:
        return len(titles) == 1
    if _rises(lines):
        return False
    raise InputError(
        f"{path}, line {lines[0][0]}: '{abridge(lines[0][1])}' could be one number with a decimal "
        "comma, or two. Add a header that names each column."
    )


def _rises(lines: list[Line]) -> bool:
    """Whether what stands before the comma is an index or a time."""
    firsts = [int(line.partition(",")[0]) for _, line in lines if _WITH_COMMA.fullmatch(line)]
    return len(firsts) > 2 and all(a < b for a, b in itertools.pairwise(firsts))


def _with_columns(layout: Layout, body: list[Line]) -> Layout:
    rows = [layout.cells(line) for _, line in body]
    cells = [
        (column, cell, layout.quantity(cell)) for row in rows for column, cell in enumerate(row)
    ]
    united = Counter(column for column, _, found in cells if found and found.unit)
    layout = replace(layout, units=2 * max(united.values(), default=0) > len(rows))
    numbers = Counter(
        column
        for column, cell, found in cells
        if (found and (layout.units or not found.unit)) or _COMPLEX.fullmatch(cell)
    )
    least = _NUMERIC_FRACTION * max(numbers.values(), default=0)
    numeric = tuple(sorted(column for column, count in numbers.items() if count >= least))
    width = Counter(map(len, rows)).most_common(1)[0][0]
    width = max([width, *(column + 1 for column in numeric)])
    labelled = 0 not in numeric and all(row and row[0] for row in rows)
    return replace(layout, width=width, numeric=numeric, labelled=labelled)


def _with_short_columns(layout: Layout, lines: list[Line]) -> Layout:
    rows = [layout.cells(line) for _, line in lines]
    rows = [row for row in rows if all(is_gap(x) or layout.number(x) is not None for x in row)]
    filled = {i for row in rows for i, cell in enumerate(row) if not is_gap(cell)}
    numeric = tuple(sorted({*layout.numeric, *filled}))
    return replace(layout, numeric=numeric, width=max(layout.width, numeric[-1] + 1))


def _first_row(layout: Layout, lines: list[Line], gaps: bool) -> int | None:
    """A damaged row must not pass for a title, nor a setting such as `Points,1000` for a row."""

    (column, *more), last = layout.numeric, layout.cells(lines[-1][1])
    after_gap = column and not more and last[column - 1 : column] == [""]

    def is_row(line: str) -> bool:
        cells = layout.cells(line)
        if not holds_data(line) or len(cells) <= layout.numeric[0]:
            return False
        values = [cells[column] for column in layout.numeric if column < len(cells)]
        if gaps and all(layout.number(cell) is None for cell in values):
            return False
        if gaps and len(cells) > 1:
            values = [cell or "0" for cell in values] + ["0"] * (len(layout.numeric) - len(values))
            if layout.number(cells[layout.numeric[0]] or "0") is None and is_label(
                cells[layout.numeric[0]]
            ):
                return False
        like = [layout.number(cell) is not None or _is_spoilt(cell) for cell in values]
        if len(values) < len(layout.numeric):
            return all(like) and (len(values) > 1 or (layout.delimiter or "\0") in line)
        if len(values) > 1 and all(layout.number(cell) is None for cell in values):
            return False
        numbers = [int(cell) for cell in values[1:] if cell.isdecimal() and len(cell) < 3]
        if not like[0] and len(numbers) == len(values) - 1 and numbers == sorted({*numbers}):
            return False  # channels titled by their numbers
        if after_gap and cells[layout.numeric[0] - 1]:
            return False
        if len(cells) > layout.width and not all(layout.number(cell) is not None for cell in cells):
            return all(like) and layout.delimiter is not None  # else a title: 1000 points
        return bool(like[0]) or 2 * sum(map(bool, like)) > len(like)

    rows = [is_row(line) for _, line in lines]
    if not any(rows):
        return None
    first = rows.index(True)
    if layout.numeric[0]:  # rows begin with text, as settings do, so only a header parts them
        early = range(first, min(_MOST_SETTINGS, len(lines) // 2))
        titles = [i for i in early if holds_data(lines[i][1]) and _is_title(layout, lines[i][1])]
        first = rows.index(True, titles[-1]) if titles and any(rows[titles[-1] :]) else first
    return first


def _may_be_a_row(layout: Layout, line: str) -> bool:
    """It has a row's date; or it ends in a decimal number, and is no setting with a name."""
    if layout.labelled and (layout.delimiter or "\0") in line and _DATE.match(line.lstrip('"')):
        return True
    named = layout.delimiter and any(re.fullmatch(r"\D+", cell) for cell in layout.cells(line))
    ends = re.search(r"\d\.\d+([eE][-+]?\d+)?$|^\S+ -?[\d.]+[,;\t]-?\d+$", line.rstrip(_BLANK))
    return holds_data(line) and bool(ends) and not named


def _is_spoilt(cell: str) -> bool:
    """Meant for a number, as 1/4 or #N/A is, and a date is not."""
    meant = _NO_VALUE.fullmatch(cell) or re.fullmatch(r"[-+(.]?\d\S*", cell)
    return bool(meant) and not _DATE.search(cell)


def _is_title(layout: Layout, line: str) -> bool:
    cells = layout.cells(line)
    return len(cells) >= layout.width and not any(re.match(r"[-+.]?\d", cell) for cell in cells)


def _names(layout: Layout, preamble: list[Line]) -> tuple[str, ...]:
    """From the last line, with the one before it if the last holds units."""
    titles = [layout.cells(line.lstrip("#%/ ")) for _, line in preamble[-2:]]
    if layout.width == 1 and not layout.delimiter:
        titles = [[line.strip(_BLANK + "#%")] for _, line in preamble[-2:]]
    if len(titles) == 2 and layout.delimiter and all(map(_UNIT.fullmatch, titles[1])):
        titles[1] += [""] * (len(titles[0]) - len(titles[1]))  # the last columns have no unit
    if not titles or len(titles[-1]) <= layout.numeric[-1]:
        return ()
    if layout.delimiter is None and len(titles[-1]) > layout.width:  # some title has a space
        return ()
    units = [titles[-1][column] for column in layout.numeric]
    has_units = all(map(_UNIT.fullmatch, units))
    if not has_units or len(titles[0]) <= layout.numeric[-1]:
        titles = titles[-1:]
    return tuple(
        " ".join(column).strip().removesuffix(" -") for column in zip(*titles, strict=False)
    )
