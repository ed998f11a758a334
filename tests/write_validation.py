"""Writes docs/validation.md from fresh runs.

With arguments, it runs only the tables that are new or whose titles hold one of them.
"""

import re
import sys
import textwrap
from pathlib import Path

import numpy as np

from support.published import PAPERS
from support.published.tables import Commands

PAGE = Path(__file__).parents[1] / "docs" / "validation.md"
KEPT = "## Polar and LDPC codes against AFF3CT"  # it rests on files that issim does not ship
HEAD = """\
# Validation

Each table sets a paper's figure beside the true value and issim's. The true values come from closed
forms or from separate programs, and several published ones are wrong. "±" is one standard error.
`python tests/write_validation.py` runs every command and writes this page, but for its last
section; given words, it reruns only the tables with one of them in their title. The tests hold
issim to the true column, or to the published one where a table has none.

Each paper begins with a list of its figures and tables of results. The scripts draw its figures,
and its tables are redrawn here. The papers were read without their images, so only captions, tables
and numbers in the text are compared.
"""


def number(value, digits):
    if 0.1 <= value < 1e5:
        return f"{float(f'{value:.{digits}g}'):,g}"
    return np.format_float_scientific(value, digits - 1, trim="-", exp_digits=1).replace("e+", "e")


def measured(row, figure):
    ours = number(
        figure.value,
        6 if isinstance(figure.value, int) else 4 if figure.error or figure.value < 1e-4 else 3,
    )
    if figure.error:
        ours += f" ± {figure.error / figure.value:.1%}"
    if figure.verdict not in ("", "ok"):
        ours += f" ({figure.verdict})"
    return ours + ("" if row.accepts(figure) else " **differs**")


def markdown(columns):
    heading, *rows = (
        f"| {' | '.join(x)} |" for x in [columns, *zip(*columns.values(), strict=True)]
    )
    return "\n".join([heading, "|" + "---|" * len(columns), *rows, ""])


def opening(table):
    return f"### {table.title}\n\n{textwrap.fill(table.note, 100, break_on_hyphens=False)}\n"


def section(table):
    run, rows = Commands(), table.rows
    figures = table.measure(run)
    columns = {"case": [row.case for row in rows], table.heading: [row.published for row in rows]}
    columns |= table.columns
    if table.independent:
        columns["true"] = [number(row.true, 6) if row.true else "" for row in rows]
    columns["issim"] = [measured(*pair) for pair in zip(rows, figures, strict=True)]
    commands = ["\n".join(["```text", *run.lines, "```", ""])] if run.lines else []
    return "\n".join([opening(table), markdown(columns), *commands])


def inventory(paper):
    def script(name):
        return f"[{name}.py](examples/{name}.py)"

    def check(start):
        (title,) = (table.title for table in paper.tables if table.title.startswith(start))
        anchor = re.sub(r"[^\w -]", "", title).lower().replace(" ", "-")
        return f"[{title.partition(' (Tab')[0].partition(' (Fig')[0]}](#{anchor})"

    columns = {
        "result": [item.name for item in paper.items],
        "shows": [item.shows for item in paper.items],
        "drawn by": [", ".join(map(script, item.scripts.split())) for item in paper.items],
        "checked in": ["; ".join(map(check, item.checks)) for item in paper.items],
        "remarks": [item.remark for item in paper.items],
    }
    picture = f"![The figures that {paper.sheet}.py redraws](images/{paper.sheet}.png)"
    return f"## {paper.title}\n\n{markdown(columns)}\n{paper.diagrams}\n\n{picture}\n"


def rewritten(page, words):
    sections = {part.partition("\n")[0]: part for part in re.split(r"\n(?=##+ )", page)}
    parts = [HEAD]
    for paper in PAPERS:
        parts.append(inventory(paper))
        for table in paper.tables:
            chosen = not words or any(word in table.title for word in words)
            kept = None if chosen else sections.get(f"### {table.title}")
            parts.append(kept or section(table))
    return "\n".join([*parts, KEPT + page.partition(KEPT)[2]])


if __name__ == "__main__":
    PAGE.write_text(rewritten(PAGE.read_text("utf-8"), sys.argv[1:]), "utf-8")
