"""Curves from elsewhere: AFF3CT's result files, and tables of rates against a level."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from issim.errors import InputError, abridge
from issim.files import evidence
from issim.files.names import split_name
from issim.files.tables import MOST_TABLE_BYTES, Table, read_table, table_in
from issim.files.text import open_text
from issim.kernels import Floats

AXES = {"ebn0": "Eb/N0", "esn0": "Es/N0", "p": "crossover probability"}

# Each is sought in a title's words.
_AXES = {
    "ebn0": r"\beb ?n ?[0o]",
    "esn0": r"\bes ?n ?[0o]",
    "p": r"^(ep|p|eps|epsilon)$|crossover|erasure prob|flip prob|transition prob",
}
_METRICS = {
    "ber": r"\bber\b|\bbit error (rat|prob)|^pb$",
    "fer": r"\b(fer|bler|per|wer|cer)\b(?! \w)|^(fer|bler)\b|"
    r"(frame|block|packet|word) error (rat|prob)",
    "ser": r"\bser\b|symbol error (rat|prob)",
}
_NO_RATE = re.compile(
    r"\b(errors|bits|frames|blocks|symbols|trials|count|time|seconds|throughput|iterations?|std|"
    r"stderr|sigma|deviation|ci|low|high|lower|upper|fra|be|fe|index|seed)\b"
)
_AFF3CT = {"eb/n0": "ebn0", "es/n0": "esn0", "ep": "p", "ber": "ber", "fer": "fer"}
_AFF3CT |= {"be": "ber errors", "fe": "fer errors", "fra": "fer total"}


@dataclass(frozen=True)
class Curve:
    name: str
    # By issim's names; x and y where the header does not say. Beside a rate such as ber may
    # stand its "ber errors", its "ber total" of decisions, and its standard error, "ber std".
    columns: dict[str, Floats]
    x_title: str = ""


def read_curves(path: str | Path) -> list[Curve]:
    file, titles = split_name(path)
    with open_text(file, MOST_TABLE_BYTES) as text:
        lines = text.readlines()
    if any(re.search(r"\|\s*FER\s*\|", line) for line in lines):
        return [_from_aff3ct(file, lines)]
    table = read_table(path) if titles else table_in(file, gaps=True)
    return curves_in(table, path, Path(file).stem)


def curves_in(table: Table, path: str | Path, stem: str) -> list[Curve]:
    """`path` stands for the table in messages, and `stem` names its curve if it has only one."""
    if len(table.names) == 1:
        raise InputError(
            f"{path}: it reads as one column, where a curve has two: the level, then the rate. If "
            "its commas part the columns, add a header such as Eb/N0,BER."
        )
    table = table if _may_have_rates(table) else evidence.with_rates(table)
    words = [*map(evidence.words_of, table.names)]
    axes, metrics = ([_first_of(each, x) for x in words] for each in (_AXES, _METRICS))
    beside = evidence.roles(table)
    rates = _rates(path, words, axes, metrics, set(beside))
    # Rates of different kinds are one curve's. Any others are curves of their own.
    apart = len(rates) > 1 and len({metrics[i] for i in rates} - {None}) < len(rates)
    curves: dict[str, Curve] = {}
    for i in rates:
        levels = _levels(axes, metrics, words, i)
        name = table.names[i].strip() if apart else stem
        name = f"{name} ({i + 1})" if apart and name in curves else name
        columns = {axes[j] or "x": table.values[:, j] for j in levels}
        curve = curves.setdefault(name, Curve(name, columns, table.names[levels[0]]))
        curve.columns[metrics[i] or "y"] = _rate(path, table, i, words[i], levels[0])
        others = [words[j] for j in rates if j != i]
        curve.columns.update(evidence.of_rate(table, beside, i, metrics[i] or "y", others, apart))
    return list(curves.values())


def _may_have_rates(table: Table) -> bool:
    """Whether any column could be one, beside its levels, counts and times."""
    beside = evidence.roles(table)
    words = [evidence.words_of(name) for i, name in enumerate(table.names) if i not in beside]
    others = [word for word in words if not _first_of(_AXES, word)]
    free = [word for word in others if _first_of(_METRICS, word) or not _NO_RATE.search(word)]
    return len(free) > (len(others) == len(words))  # with no named level, one of them is that


def _first_of(patterns: dict[str, str], words: str) -> str | None:
    return next((key for key, pattern in patterns.items() if re.search(pattern, words)), None)


def _rates(
    path: str | Path,
    words: list[str],
    axes: list[str | None],
    metrics: list[str | None],
    beside: set[int],
) -> list[int]:
    first = _levels(axes, metrics, words, 0)[0]
    others = [i for i, word in enumerate(words) if not axes[i] and word != words[first]]
    others = others if any(words) else [1]
    if len(words) == 2:
        return [1 - first]
    kept = [i for i in others if not _NO_RATE.search(words[i]) or words[i] in _METRICS]
    kept = [i for i in kept if i not in beside] or kept
    kept = [i for i in kept if metrics[i]] or kept
    if not kept or not all(words[i] for i in kept):
        raise InputError(
            f"{path}: among its {len(words)} columns of numbers, it is not clear which are rates. "
            "Name them in a header, or as in FILE:Eb/N0,BER,FER."
        )
    return kept


def _levels(
    axes: list[str | None], metrics: list[str | None], words: list[str], rate: int
) -> list[int]:
    """The columns that a rate goes against: of each kind, the nearest before it."""
    stated = [i for i, axis in enumerate(axes) if axis]
    if not stated:
        first = next((i for i, metric in enumerate(metrics) if not metric), 0)
        stated = [
            i for i, word in enumerate(words) if i == first or (word and word == words[first])
        ]
    nearest = {axes[i]: i for i in stated[::-1]} | {axes[i]: i for i in stated if i < rate}
    return sorted(nearest.values())


def _rate(path: str | Path, table: Table, column: int, words: str, level: int) -> Floats:
    given, title = table.values[:, column], table.names[column]
    with np.errstate(over="ignore"):
        logs = re.match(r"(log ?10|lg)\b", words)
        y = 10**given if logs else given / (100 if "%" in title or "percent" in words else 1)
    if (wrong := np.flatnonzero((y < 0) | (y > 1))).size:
        raise InputError(
            f"{path}, {table.places[wrong[0]]}: {given[wrong[0]]:g} is no error rate. Give the "
            "level first, then the rate itself; or title it with % or log10."
        )
    if (lost := np.flatnonzero(np.isnan(table.values[:, level]) & ~np.isnan(y))).size:
        raise InputError(f"{path}, {table.places[lost[0]]}: a rate has no level. Mend that row.")
    return np.asarray(y)


def _from_aff3ct(path: str | Path, lines: list[str]) -> Curve:
    titles: list[str] = []
    rows, name = [], Path(path).stem
    for number, line in enumerate(lines, 1):
        cells = [cell.strip() for cell in re.split(r"\|+", line.lstrip("# "))]
        if line.startswith("title="):
            name = line.removeprefix("title=").strip() or name
        elif "FER" in cells:
            titles = [_AFF3CT.get(cell.casefold(), "") for cell in cells]
        elif titles and line.strip() and not line.lstrip().startswith("#"):
            try:
                rows.append({t: float(cell) for t, cell in zip(titles, cells, strict=True) if t})
            except ValueError:
                raise InputError(
                    f"{path}, line {number}: '{abridge(line)}' does not fit the table's header. "
                    "Mend or delete that row."
                ) from None
    if not rows:
        raise InputError(f"{path}: its table has no rows. Run that simulation to its first point.")
    return Curve(name, {key: np.array([row.get(key, np.nan) for row in rows]) for key in rows[0]})
