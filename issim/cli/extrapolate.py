"""issim extrapolate"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from issim.cli import running
from issim.cli.arguments import check_apart, check_plot, option
from issim.cli.formats import print_warnings, wrapped
from issim.cli.solve import crossing
from issim.cli.status import Status, status_of
from issim.cli.table import print_fitted
from issim.engine import labels
from issim.engine.solving import Solution
from issim.model.result import Result

if TYPE_CHECKING:
    from issim.engine.extrapolating import Extrapolated

_FILES = typer.Argument(help="From --out, --json or --csv; tables of rates; AFF3CT's results.")


def command(
    files: Annotated[list[Path], _FILES],
    to: Annotated[str | None, option("In dB, such as 12,14 or 10:1:14.", "LEVELS")] = None,
    target: Annotated[str | None, option("Find the level of this error rate.", "RATE")] = None,
    model: Annotated[str, option("q or exponential.", "NAME")] = "q",
    metric: Annotated[str | None, option("Fit only ber, ser or fer.", "NAME")] = None,
    start: Annotated[str | None, option("Leave out the points below it.", "LEVEL")] = None,
    x: Annotated[str | None, option("The level, if there are several.", "KEY")] = None,
    curve: Annotated[str | None, option("Fit only those with this in their name.", "NAME")] = None,
    json: running.Json = False,
    plot: Annotated[Path | None, option("Draw the points, the fit and its band.", "FILE")] = None,
) -> Status:
    """Extrapolate a curve of error rates along Eb/N0."""
    if plot:
        check_plot("--plot", plot)
        check_apart({"--plot": plot}, files)
    from issim.engine.extrapolating import Request, extrapolations

    request = Request.of(
        to, target=target, model=model, metric=metric, start=start, x=x, curve=curve
    )
    fits, everything = extrapolations(files, request), list[Result | Solution]()
    rows: list[labels.Settings] = []
    for each in fits:
        records = [each.solution] if each.solution else each.results
        if json:
            print(*(record.to_json() for record in records), sep="\n")
        else:
            print("\n" * bool(everything), end="")
            _print(each, request.model)
        everything += records
        level = each.series.parameter
        rows += [{"curve": each.series.name, level: r.params[level]} for r in records]
    print_warnings(rows, everything)
    if plot:
        from issim.plots.fits import fitted_curves
        from issim.plots.saving import save

        save(fitted_curves(fits), plot)
    return status_of(everything)


def _print(each: "Extrapolated", model: str) -> None:
    series, fit, points = each.series, each.fitted.fit, each.fitted.points
    fixed = {key: value for key, value in series.params.items() if key != series.parameter}
    name = fixed.get("curve") or labels.heading([{"system": series.system, **fixed}])
    levels, named = points.levels, ", ".join(f"{k} = {v:.4g}" for k, v in fit.named.items())
    lines = {
        "points": f"{len(levels)} from {levels[0]:g} to {levels[-1]:g} dB, with {points.basis}",
        "left out": ", ".join(f"{count} {why}" for why, count in series.left_out.items()),
        "fit": f"{fit.model.formula}, with {named}",
    }
    print(wrapped(f"{name} --model {model}", "  "))
    print(*(wrapped(x, " " * 12, f"  {key:10}") for key, x in lines.items() if x), sep="\n")
    if each.solution:
        print(f"  {crossing(each.solution, 'dB')}")
    else:
        print()
        print_fitted(series.parameter, each.results)
