"""Runs the calibration campaign, and writes its table into docs/calibration.md."""

import statistics
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from support.calibration import GROUPS, cases

MARK = "## Results\n"


def figures(outcomes):
    good = [each for each in outcomes if each[0] == "ok"]
    verdicts = [
        sum(each[0] == verdict for each in outcomes) for verdict in ("ok", "caution", "unreliable")
    ]
    covered = f"{sum(each[1] for each in good) / len(good):.1%}" if good else ""
    far = sum(abs(each[2]) > 4 for each in good)
    cost = statistics.median(each[3] for each in outcomes)
    return " | ".join([*(f"{n:,}" for n in verdicts), covered, str(far), f"{cost / 1000:,.0f} |"])


def table(first, rows):
    head = f"| {first} | ok | caution | unreliable | covered | far off | cost |"
    return "\n".join([head, "|---" * (head.count("|") - 1) + "|", *rows, ""])


def run(case):
    outcomes = case.run(range(200 if case.group in GROUPS[:4] else 48))
    print(case.link, case.method, figures(outcomes), file=sys.stderr)
    return outcomes


if __name__ == "__main__":
    every = list(cases())
    with ProcessPoolExecutor() as pool:
        results = list(zip(every, pool.map(run, every), strict=True))
    pooled = {g: [o for case, found in results if case.group == g for o in found] for g in GROUPS}
    pooled["**All**"] = [outcome for _, found in results for outcome in found]
    parts = [table("group", [f"| {group} | {figures(found)}" for group, found in pooled.items()])]
    for group in GROUPS:
        rows = [
            f"| {c.link} | {c.method} | {figures(found)}"
            for c, found in results
            if c.group == group
        ]
        parts += [f"### {group}\n", table("link | method", rows)]
    page = Path(__file__).parents[1] / "docs" / "calibration.md"
    text = page.read_text("utf-8").partition(MARK)[0]
    page.write_text("\n".join([text + MARK, *parts]), "utf-8")
