"""Curves from elsewhere: AFF3CT's result files, and two columns of numbers."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from issim.errors import InputError, abridge
from issim.files.tables import MOST_TABLE_BYTES, read_table
from issim.files.text import open_text
from issim.kernels import Floats

_TITLES = {"eb/n0": "ebn0", "es/n0": "esn0", "ber": "ber", "fer": "fer", "fe": "errors"}


@dataclass(frozen=True)
class Curve:
    name: str
    columns: dict[str, Floats]  # by issim's names; x and y where the header does not say
    x_title: str = ""


def read_curve(path: str | Path) -> Curve:
    with open_text(path, MOST_TABLE_BYTES) as file:
        lines = file.readlines()
    if any(re.search(r"\|\s*FER\s*\|", line) for line in lines):
        return _from_aff3ct(path, lines)
    table = read_table(path)
    if table.values.shape[1] == 1:
        raise InputError(
            f"{path}: it reads as one column, where a curve has two: the level, then the rate. If "
            "its commas part the columns, add a header such as Eb/N0,BER."
        )
    if table.values.shape[1] > 2:
        raise InputError(
            f"{path}: it has {table.values.shape[1]} columns of numbers, where a curve has two: "
            "the level, then the rate. For issim's own, plot the file from --out or --json."
        )
    x, y = table.values.T
    if (wrong := np.flatnonzero((y < 0) | (y > 1))).size:
        raise InputError(
            f"{path}, {table.places[wrong[0]]}: {y[wrong[0]]:g} is no error rate. Give the level "
            "first, then the rate itself and not its logarithm."
        )
    level, rate = (re.sub(r"[^a-z0-9]", "", name.casefold()) for name in table.names)
    stated = re.fullmatch(r"(e[bs])n[0o](db)?", level)
    keys = f"{stated[1]}n0" if stated else "x", rate if rate in ("ber", "ser", "fer") else "y"
    return Curve(Path(path).stem, dict(zip(keys, (x, y), strict=True)), table.names[0])


def _from_aff3ct(path: str | Path, lines: list[str]) -> Curve:
    titles: list[str] = []
    rows, name = [], Path(path).stem
    for number, line in enumerate(lines, 1):
        cells = [cell.strip() for cell in re.split(r"\|+", line.lstrip("# "))]
        if line.startswith("title="):
            name = line.removeprefix("title=").strip() or name
        elif "FER" in cells:
            titles = [_TITLES.get(cell.casefold(), "") for cell in cells]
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
