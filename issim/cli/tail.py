"""issim tail"""

from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from issim.cli.arguments import check_apart, check_plot, flag, option, parse_settings
from issim.cli.formats import print_warnings, wrapped
from issim.cli.status import Status, status_of
from issim.engine.api import DEFAULT_TAIL_MODEL
from issim.engine.sample_tails import Decision, extrapolate, tail_model
from issim.errors import InputError, abridge
from issim.model.display import BOUND_SIGNS
from issim.model.result import Result

_SETTINGS = typer.Argument(metavar="estimator.KEY=VALUE", help="The estimator's parameters.")
_THRESHOLD = option("Where errors begin, in the samples' unit.", "T")
_ESTIMATOR = option("tail-extrapolation, histogram, gram-charlier or parzen.", "NAME")


def command(
    file: Annotated[
        Path, typer.Argument(help="Decision samples: text, CSV, JSON, .npy, .mat or raw")
    ],
    settings: Annotated[list[str] | None, _SETTINGS] = None,
    threshold: Annotated[str | None, _THRESHOLD] = None,
    estimator: Annotated[str, _ESTIMATOR] = DEFAULT_TAIL_MODEL,
    column: Annotated[str | None, option("Its title, or its number from 1.", "C")] = None,
    two_level: Annotated[bool, flag("--two-level", "The samples are a binary eye.")] = False,
    levels: Annotated[str | None, option("Of the eye: 4 for PAM4.", "N")] = None,
    dtype: Annotated[str | None, option("Of a raw file, such as float32.", "TYPE")] = None,
    json: Annotated[bool, flag("--json", "Print the record.")] = False,
    plot: Annotated[Path | None, option("Draw the data and the fit on a Q scale.", "FILE")] = None,
) -> Status:
    """Extrapolate an error rate from recorded decision samples."""
    if plot:
        check_plot("--plot", plot)
        check_apart({"--plot": plot}, [file])
    values = parse_settings(settings or [])
    for key in values:
        if not key.startswith("estimator."):
            raise InputError(
                f"{abridge(key)}: write estimator.KEY=VALUE, or an option such as --threshold 0."
            )
    model = tail_model(estimator, {key.partition(".")[2]: value for key, value in values.items()})
    decision = Decision.given(threshold=threshold, two_level=two_level, levels=levels)
    result, fitted = extrapolate(file, column, decision, model, dtype)
    print(result.to_json() if json else _summary(result))
    print_warnings([{}], [result])
    if plot:
        from issim.plots.q_scale import q_scale
        from issim.plots.saving import save

        save(q_scale(fitted, result), plot)
    return status_of([result])


def _summary(result: Result) -> str:
    params, tails = result.params, result.details["tails"]
    start = f", from line {params['first_line']}" if params["first_line"] else ""
    side = "between two rails" if params["two_level"] else f"{tails[0]['side']} tail"
    side = f"between {params['levels']} levels" if params["levels"] > 2 else side
    thresholds = ", ".join(f"{each:.6g}" for each in np.ravel(params["threshold"]))
    rate = f"{BOUND_SIGNS[result.bound]}{result.value:.3e}"
    rows = {
        "samples": f"{result.trials:,} in column {params['column']}{start}",
        "threshold": f"{thresholds} ({side}), with {result.hits:,} samples beyond it",
        "error rate": rate if result.value else "none that this model can give",
        "95% interval": " – ".join(f"{end:.2e}" if end else "0" for end in result.interval),
    }
    if risks := [tail["model_risk"] for tail in tails if tail.get("model_risk")]:
        rows["model risk"] = f"the methods differ by {max(risks):.1f} decades"
    rows["verdict"] = result.verdict
    lines = [wrapped(text, " " * 14, name.ljust(14)) for name, text in rows.items()]
    return "\n".join([f"{params['file']} --estimator {result.estimator}", "", *lines])
