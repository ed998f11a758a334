"""Fills in the record of a finished run."""

import math
from typing import Any

from issim.capabilities import ClosedForm, Coded, Delegated, Detailed, Itemised
from issim.codes.bounds import union_bound
from issim.parameters import identify
from issim.point import Point
from issim.protocols import Proposal
from issim.registry import PLAIN
from issim.shares import Share
from issim.tails.extrapolation import Extrapolation
from issim.tails.model import TailModel
from issim.tally import Tally
from issim.verdict import Finding


def settings(point: Point, proposal: Proposal) -> dict[str, Any]:
    """The keys that say what ran."""
    system, params = point.identity
    scheme, scheme_params = identify(point.scheme)
    estimator, estimator_params = identify(point.estimator)
    scheme_params |= proposal.state
    if isinstance(proposal, Delegated) and proposal.ran != (scheme, estimator):
        (scheme, estimator), scheme_params, estimator_params = proposal.ran, {}, {}
    return {
        "system": system,
        "params": params,
        "scheme": scheme,
        "scheme_params": scheme_params,
        "estimator": estimator,
        "estimator_params": estimator_params,
    }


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


def details(point: Point, proposal: Proposal, tally: Tally, metric: str) -> dict[str, Any]:
    entries = dict(proposal.details) if isinstance(proposal, Detailed) else {}
    if isinstance(proposal, Itemised):
        parts = sorted(tally.parts.items())
        entries |= proposal.itemise({label: Share(part, tally.trials) for label, part in parts})
    if isinstance(point.system, Coded):
        entries["union_bound"] = union_bound(point.system, metric)
    return entries


def exact(point: Point, metric: str) -> float | None:
    rate = point.system.exact(metric) if isinstance(point.system, ClosedForm) else None
    return rate or None  # a rate that underflows is not known to be 0


def _gain(finding: Finding, evaluations: int) -> float | None:
    if not finding.std_error or finding.value >= 1:
        return None
    # In this order, because the square of a standard error can underflow.
    gain = (1 - finding.value) * (finding.value / finding.std_error) / evaluations
    gain /= finding.std_error
    return gain if math.isfinite(gain) else None
