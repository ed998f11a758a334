"""Sorts the files of a plot or a fit into issim's results and other curves."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from issim.engine import labels
from issim.engine.labels import Settings
from issim.errors import InputError, abridge
from issim.files.curves import Curve, read_curves
from issim.files.names import split_name
from issim.files.text import open_text
from issim.journal import entries
from issim.journal.spreadsheets import results_in
from issim.model.result import Result


def gathered(
    files: Sequence[Path], metric: str | None
) -> tuple[list[Settings], list[Result], list[Curve]]:
    if metric not in (None, "ber", "ser", "fer"):
        raise InputError(f"--metric {abridge(metric)}: it must be ber, ser or fer.")
    rows, results, others = list[Settings](), list[Result](), list[Curve]()
    origins = []
    for file in dict.fromkeys(files):
        with open_text(split_name(file)[0], entries.MOST_BYTES) as text:
            first = entries.as_entry(text.readline(2**26))
        if first is not None and "format" in first:
            found = [(each.result, each.asked) for each in entries.read(file)]
        elif (listed := results_in(split_name(file)[0])) is not None:
            found = [(each, None) for each in listed]
        else:
            others += read_curves(file)
            continue
        saved = [each for each in found if metric in (None, each[0].metric)]
        if not saved:
            raise InputError(f"{file}: it holds no {metric or 'finished'} result. Run it further.")
        guessed = _without_tuned(own := [result for result, _ in saved])
        rows += [asked or guess for (_, asked), guess in zip(saved, guessed, strict=True)]
        results += own
        origins += [str(file)] * len(saved)
    return _told_apart(rows, results, origins), results, others


def settings_of(results: Sequence[Result]) -> list[Settings]:
    """Of bare records."""
    return _told_apart(_without_tuned(results), results, [])


def _told_apart(
    rows: list[Settings], results: Sequence[Result], files: list[str]
) -> list[Settings]:
    """Points that nothing else tells apart go by their metric, then their file, then their seed."""
    if len({result.metric for result in results}) > 1:
        rows = [{**row, "metric": r.metric.upper()} for row, r in zip(rows, results, strict=True)]
    for key, marks in (("file", files), ("seed", [result.seed for result in results])):
        if marks and len({str(row) for row in rows}) < len(rows):
            rows = [{**row, key: mark} for row, mark in zip(rows, marks, strict=True)]
    return rows


def _without_tuned(results: Sequence[Result]) -> list[Settings]:
    """A bare record does not say what was tuned. What was swept differs on the same link."""
    rows = [labels.used(result) for result in results]
    links = [str((result.system, result.params, result.scheme)) for result in results]
    repeated = {link for link, count in Counter(links).items() if count > 1}
    swept: set[str] = set()
    for link in repeated:
        same = [row for row, its in zip(rows, links, strict=True) if its == link]
        swept.update(labels.varying(same))
    return [{k: v for k, v in r.items() if k in swept or not labels.is_method(k)} for r in rows]
