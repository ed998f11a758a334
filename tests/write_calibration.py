"""Runs the calibration campaign, or the groups that begin with the words given, for its page."""

import re
import statistics
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from support.calibration import GROUPS, cases

PAGE, MARK = Path(__file__).parents[1] / "docs" / "calibration.md", "## Results\n"
VERDICTS = ("ok", "caution", "unreliable")


def line(*cells):
    return f"| {' | '.join(cells)} |\n"


def head(*first):
    names = [*first, *VERDICTS, "covered", "far off", "worst", "cost"]
    return line(*names) + "|---" * len(names) + "|\n"


def figures(counts, covered, far, worst, cost):
    share = f"{covered / counts[0]:.1%}" if counts[0] else ""
    return [*(f"{n:,}" for n in counts), share, str(far), f"{worst:.1f}", f"{cost:,.0f}"]


def row(case):
    outcomes = case.run(range(GROUPS[case.group]))
    good = [each for each in outcomes if each[0] == "ok"]
    counts = [sum(each[0] == verdict for each in outcomes) for verdict in VERDICTS]
    covered, far = sum(each[1] for each in good), sum(abs(each[2]) > 4 for each in good)
    worst = max((abs(each[2]) for each in good), default=0)
    cost = statistics.median(each[3] for each in outcomes) / 1000
    text = line(case.link, case.method, *figures(counts, covered, far, worst, cost))
    print(text, end="", file=sys.stderr)
    return text


def total(rows):
    """From the page's own rows, so that a group can be run again alone."""
    cells = (text.split("|")[3:-1] for text in rows)
    ok, *others, covered, far, worst, costs = zip(
        *([float(re.sub("[ ,%]", "", cell) or 0) for cell in each] for each in cells), strict=True
    )
    held = sum(round(n * share / 100) for n, share in zip(ok, covered, strict=True))
    counts = [int(sum(column)) for column in (ok, *others)]
    return figures(counts, held, int(sum(far)), max(worst), statistics.median(costs))


def page_rows(results):
    sections = (text.splitlines(True) for text in results.split("### ")[1:])
    return {lines[0].strip(): [x for x in lines[4:] if x.strip()] for lines in sections}


if __name__ == "__main__":
    for group in (group for group in GROUPS if group.startswith(tuple(sys.argv[1:]) or "")):
        with ProcessPoolExecutor() as pool:
            fresh = list(pool.map(row, [case for case in cases() if case.group == group]))
        text, _, results = PAGE.read_text("utf-8").partition(MARK)
        known = page_rows(results) | {group: fresh}
        rows = {name: known[name] for name in GROUPS if name in known}
        summary = "".join(line(name, *total(each)) for name, each in rows.items())
        tables = [f"### {n}\n\n{head('link', 'method')}{''.join(x)}" for n, x in rows.items()]
        PAGE.write_text("\n".join([text + MARK, head("group") + summary, *tables]), "utf-8")
