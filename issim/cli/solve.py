"""issim solve"""

import math
import sys
from contextlib import closing
from typing import Annotated

import typer

from issim.cli import running
from issim.cli.arguments import option, parse_settings
from issim.cli.formats import each_aside, wrapped
from issim.cli.status import Status, status_of
from issim.engine import labels
from issim.engine.point import DEFAULT_ESTIMATOR
from issim.engine.progress import ProgressBar
from issim.engine.solving import Solution, solutions
from issim.errors import InputError
from issim.model.registry import AUTO

_SETTINGS = typer.Argument(metavar="KEY=LOW:HIGH KEY=VALUE", help="One range to search.")


def command(
    context: typer.Context,
    system: running.SystemName,
    settings: Annotated[list[str], _SETTINGS],
    target: Annotated[float, option("The error rate to reach, such as 1e-12.", "RATE")],
    scheme: running.Scheme = AUTO,
    estimator: running.Estimator = DEFAULT_ESTIMATOR,
    metric: running.Metric = "ber",
    precision: running.Precision = None,
    max_time: running.MaxTime = "60",
    seed: running.Seed = None,
    workers: running.Workers = None,
    scheduler: running.Scheduler = None,
    out: running.Out = None,
    adopt: running.Adopt = False,
    json: running.Json = False,
) -> Status:
    """Find the value of a parameter at which a link reaches a target rate."""
    values = parse_settings(settings, system)
    ranges = [key for key, value in values.items() if value.count(":") == 1]
    if len(ranges) != 1:
        raise InputError("solve needs one parameter with a range LOW:HIGH, as in ebn0=0:20.")
    low, high = values.pop(ranges[0]).split(":")
    options = running.options(context)
    found = []
    with closing(ProgressBar(None)) as bar:
        wanted = ranges[0], low, high, target
        try:
            for each in each_aside(
                solutions(system, values, *wanted, scheme, estimator, options, bar.update)
            ):
                bar.finish_point()
                found.append(each)
                print(each.to_json() if json else _summary(each), flush=True)
                for warning in each.warnings:
                    print(warning, file=sys.stderr)
        except KeyboardInterrupt:
            print("Interrupted. With --out, the same command resumes.", file=sys.stderr)
            return Status.INTERRUPTED
    return status_of(found)


def _summary(solution: Solution) -> str:
    fixed = {key: value for key, value in solution.params.items() if key != solution.parameter}
    row = {"system": solution.system, **fixed}
    declared = labels.parameter(row, solution.parameter)
    heading = wrapped(f"{labels.heading([row])} --seed {solution.seed}", "  ")
    return f"{heading}\n  {crossing(solution, declared.unit if declared else '')}"


def crossing(solution: Solution, unit: str) -> str:
    decimals = max(1 - math.floor(math.log10(solution.std_error or abs(solution.value) or 1)), 0)
    value, low, high = (f"{x:.{decimals}f}" for x in (solution.value, *solution.interval))
    return (
        f"{solution.metric.upper()} {solution.target:g} at {solution.parameter} = "
        f"{f'{value} {unit}'.strip()}, 95% interval {low} – {high} ({solution.verdict})"
    )
