"""issim estimate"""

import contextlib
import re
import sys
from pathlib import Path
from typing import Annotated

import typer

from issim import labels, plots
from issim.api import DEFAULT_ESTIMATOR, run_points
from issim.cli.arguments import check_plot, check_writable, option, parse_settings
from issim.cli.formats import CsvWriter, JsonWriter, Writer, print_warnings
from issim.cli.progress import ProgressBar
from issim.cli.status import Status, status_of
from issim.cli.table import TableWriter
from issim.errors import InputError
from issim.options import Options
from issim.registry import AUTO
from issim.result import Result
from issim.sweeps import plan_points


def command(
    system: Annotated[
        str, typer.Argument(help="A name from issim list systems, or FILE.py:FUNCTION")
    ],
    settings: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="KEY=VALUE...",
            help="The system's parameters, and scheme.KEY or estimator.KEY for the others'. "
            "A list (a,b,c) or a range (start:step:stop) is swept.",
        ),
    ] = None,
    scheme: Annotated[str, option("One or several; none is plain Monte Carlo.", "NAMES")] = AUTO,
    estimator: Annotated[str, option("From: issim list estimators", "NAME")] = DEFAULT_ESTIMATOR,
    metric: Annotated[str, option("ber, ser or fer.", "NAME")] = "ber",
    precision: Annotated[
        str | None, option("Relative standard error to reach; 5% unless given.", "SHARE")
    ] = None,
    trials: Annotated[str | None, option("Report exactly this many trials instead.", "N")] = None,
    max_time: Annotated[str, option("For each point.", "SECONDS")] = "60",
    seed: Annotated[str | None, option("Fresh, and printed, unless given.", "N")] = None,
    workers: Annotated[str | None, option("Processes; one per core unless given.", "N")] = None,
    audit: Annotated[
        bool, typer.Option("--audit", help="Also search for errors that the scheme misses.")
    ] = False,
    json: Annotated[bool, typer.Option("--json", help="Print a record per line.")] = False,
    csv: Annotated[
        bool, typer.Option("--csv", help="Print CSV, or write it to a NAME.csv that follows.")
    ] = False,
    plot: Annotated[Path | None, option("Draw the curves: .png, .svg or .pdf.", "FILE")] = None,
) -> Status:
    """Estimate a link's error rate, at one point or over a sweep."""
    words = list(settings or [])
    csv_file = _take_csv_file(words) if csv else None
    if json and csv and not csv_file:
        raise InputError("--json and --csv both print. Choose one, or write --csv NAME.csv.")
    if plot:
        check_plot("--plot", plot)
    options = Options.given(
        metric=metric,
        precision=precision,
        trials=trials,
        max_time=max_time,
        seed=seed,
        workers=workers,
        audit=audit,
    )
    points = plan_points(system, parse_settings(words), scheme, estimator, options.metric)
    rows = [labels.requested(point) for point in points]

    results: list[Result] = []
    interrupted = False
    with contextlib.ExitStack() as stack:
        writers: list[Writer] = []
        if csv_file:
            opened = stack.enter_context(csv_file.open("w", encoding="utf-8", newline=""))
            writers.append(CsvWriter(rows, opened))
        if json:
            writers.append(JsonWriter())
        elif csv and not csv_file:
            writers.append(CsvWriter(rows, sys.stdout))
        else:
            writers.append(TableWriter(points, rows, options))
        stack.callback(print_warnings, rows, results)
        bar = stack.enter_context(ProgressBar(len(points)))
        try:
            for result in run_points(points, options, bar.update):
                bar.finish_point()
                results.append(result)
                for writer in writers:
                    writer.write(result)
        except KeyboardInterrupt:
            interrupted = True
    if plot and results:
        plots.save(plots.curves(rows[: len(results)], results), plot)
    if interrupted:
        print(f"Interrupted, with {len(results)} of {len(points)} points shown.", file=sys.stderr)
        return Status.INTERRUPTED
    return status_of(results)


def _take_csv_file(words: list[str]) -> Path | None:
    for word in words:
        if re.fullmatch(r"[^=]+\.[a-z]+", word, re.IGNORECASE):
            if not word.lower().endswith(".csv"):
                raise InputError(f"--csv {word}: the name must end in .csv.")
            words.remove(word)
            check_writable("--csv", Path(word))
            return Path(word)
    return None
