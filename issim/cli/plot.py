"""issim plot"""

from pathlib import Path
from typing import Annotated

import typer

from issim.cli.arguments import check_apart, check_plot, flag, option
from issim.engine.options import metric_named

_FILES_HELP = "From --out, --json or --csv; also tables of rates, and AFF3CT's results."


def command(
    files: Annotated[list[Path], typer.Argument(help=_FILES_HELP)],
    out: Annotated[Path, option("The picture: .png, .svg or .pdf.", "FILE")] = Path("ber.png"),
    x: Annotated[str | None, option("The parameter along the horizontal axis.", "KEY")] = None,
    gain: Annotated[bool, flag("--gain", "Draw the gain, not the rate.")] = False,
    laws: Annotated[bool, flag("--laws", "Draw a stream's laws of bursts instead.")] = False,
    metric: Annotated[str | None, option("Draw only ber, ser or fer.", "NAME")] = None,
    title: Annotated[str | None, option("In place of the shared settings.", "TEXT")] = None,
) -> None:
    """Draw results files as curves, beside curves from elsewhere."""
    check_plot("--out", out)
    check_apart({"--out": out}, files)
    from issim.engine.gathering import gathered
    from issim.plots.curves import Choices, curves
    from issim.plots.laws import laws as laws_of
    from issim.plots.saving import save

    metric = metric and metric_named(metric)
    rows, results, others = gathered(files, metric)
    choices = Choices(x, gain, metric, title)
    save(laws_of(rows, results) if laws else curves(rows, results, others, choices), out)
    print(f"{out}: points of issim's: {len(results)}; other curves: {len(others)}")
