"""issim estimate"""

import contextlib
import re
import sys
import warnings
from pathlib import Path
from typing import Annotated

import typer

from issim import labels, plots
from issim.api import DEFAULT_ESTIMATOR
from issim.cli import running
from issim.cli.arguments import check_plot, check_writable, option, parse_settings
from issim.cli.formats import CsvWriter, JsonWriter, Writer, print_warnings
from issim.cli.progress import ProgressBar
from issim.cli.status import Status, status_of
from issim.cli.table import TableWriter
from issim.errors import InputError
from issim.options import Options
from issim.registry import AUTO
from issim.result import Result
from issim.running.campaign import Campaign
from issim.sweeps import plan_points


def command(
    system: running.SystemName,
    settings: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="KEY=VALUE",
            help="The system's parameters, and scheme.KEY or estimator.KEY for the others'. "
            "A list (a,b,c) or a range (start:step:stop) is swept.",
        ),
    ] = None,
    scheme: running.Scheme = AUTO,
    estimator: running.Estimator = DEFAULT_ESTIMATOR,
    metric: running.Metric = "ber",
    precision: running.Precision = None,
    trials: Annotated[str | None, option("Report exactly this many trials instead.", "N")] = None,
    max_time: running.MaxTime = "60",
    seed: running.Seed = None,
    workers: running.Workers = None,
    scheduler: running.Scheduler = None,
    out: running.Out = None,
    audit: Annotated[
        bool, typer.Option("--audit", help="Also search for errors that the scheme misses.")
    ] = False,
    json: running.Json = False,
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
    if out and out.resolve() in [path.resolve() for path in (csv_file, plot) if path]:
        raise InputError(f"--out {out}: another option writes there too. Give each its own name.")
    if out and out.suffix.lower() == ".csv":
        warnings.warn(f"--out writes JSON lines. For a table, use --csv {out}.", stacklevel=1)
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
        scheduler=scheduler,
        out=out,
    )
    points = plan_points(system, parse_settings(words, system), scheme, estimator, options.metric)
    rows = [labels.requested(point) for point in points]

    results: list[Result] = []
    interrupted = False
    with contextlib.ExitStack() as stack:
        bar = ProgressBar(len(points))
        campaign = stack.enter_context(Campaign(options, bar.update))
        writers: list[Writer] = []
        if csv_file:
            opened = stack.enter_context(csv_file.open("w", encoding="utf-8", newline=""))
            writers.append(CsvWriter(rows, opened))
        if json:
            writers.append(JsonWriter())
        elif csv and not csv_file:
            writers.append(CsvWriter(rows, sys.stdout))
        else:
            writers.append(TableWriter(points, rows, campaign.options))
        stack.callback(print_warnings, rows, results)
        stack.enter_context(bar)
        try:
            for result in campaign.run(points):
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
