"""Fills in the record of a finished run."""

import math
from typing import Any

from issim.codes import bounds
from issim.engine.point import Point
from issim.model.accounting import unaccounted_sources
from issim.model.back_doors import Distorted
from issim.model.capabilities import ClosedForm, Coded, Derived
from issim.model.parameters import identify
from issim.model.protocols import State
from issim.model.registry import PLAIN
from issim.model.report import Report
from issim.stats import failures
from issim.stats.subtotals import Subtotal
from issim.stats.tally import Tally
from issim.stats.verdict import Finding
from issim.tails.extrapolation import Extrapolation
from issim.tails.model import TailModel


def settings(point: Point, state: State, report: Report) -> dict[str, Any]:
    """The keys that say what ran."""
    keys: dict[str, Any] = {}
    keys["system"], keys["params"] = point.identity
    keys["scheme"], keys["scheme_params"] = identify(point.scheme)
    keys["estimator"], keys["estimator_params"] = identify(point.estimator)
    keys["scheme_params"] |= state
    if report.ran and report.ran != (keys["scheme"], keys["estimator"]):
        keys["scheme"], keys["estimator"] = report.ran
        keys["scheme_params"], keys["estimator_params"] = {}, {}
    return keys


def figures(finding: Finding, tally: Tally) -> dict[str, Any]:
    """The keys that say what was found."""
    found = ("value", "std_error", "interval", "bound", "ess", "pareto_k", "verdict", "warnings")
    return {
        **{key: getattr(finding, key) for key in found},
        **{key: getattr(tally, key) for key in ("trials", "hits", "evaluations")},
        "gain": _gain(finding, tally.evaluations),
    }


def extrapolated(fitted: Extrapolation, model: TailModel, trials: int) -> dict[str, Any]:
    """The keys that a model of the tail fills in."""
    name, params = identify(model)
    return {
        **figures(fitted.finding, Tally(trials, trials, fitted.hits)),
        "gain": None,
        "scheme": PLAIN,
        "scheme_params": {},
        "estimator": name,
        "estimator_params": {**params, **fitted.tails[0].params},
        "details": fitted.details,
    }


def details(point: Point, report: Report, tally: Tally, metric: str) -> dict[str, Any]:
    entries = dict(report.details) | failures.details(tally)
    if report.itemiser:
        own = sorted(label for label in tally.parts if label != failures.FAILURES)
        entries |= report.itemiser.itemise({k: Subtotal(tally.parts[k], tally.trials) for k in own})
    if readings := point.readings:
        entries["read"] = readings
    if isinstance(point.system, Derived):
        entries |= point.system.derived
    if isinstance(point.system, Coded):
        entries["union_bound"] = union_bound(point.system, metric)
    return entries


def union_bound(system: Coded, metric: str) -> float | None:
    """None unless the channel is AWGN."""
    if system.sigma is None or isinstance(system, Distorted) or unaccounted_sources(system):
        return None
    return bounds.union_bound(system.trellis, system.sigma, system.hard, metric)


def exact(point: Point, metric: str) -> float | None:
    rate = point.system.exact(metric) if isinstance(point.system, ClosedForm) else None
    return rate or None  # a rate that underflows is not known to be 0


def _gain(finding: Finding, evaluations: int) -> float | None:
    if not finding.std_error or finding.value >= 1 or not evaluations:
        return None
    # In this order, because the square of a standard error can underflow.
    gain = (1 - finding.value) * (finding.value / finding.std_error) / evaluations
    gain /= finding.std_error
    return gain if math.isfinite(gain) else None
