"""Systems whose error rate is known, or is cheap to count."""

from collections.abc import Iterator
from typing import cast

from issim.api import estimate
from issim.capabilities import ClosedForm
from issim.errors import InputError
from issim.protocols import System
from issim.registry import PLAIN, installed

FINE = 0.0015
"""The relative standard error of a run that checks a figure to 1%."""


def references() -> Iterator[System]:
    """Each installed system at its `easy` parameters. Those with a closed form come first."""
    links = []
    for entry in installed().entries("system"):
        try:
            links.append(cast(System, entry.plugin(**(entry.plugin.easy or entry.plugin.example))))
        except InputError:
            continue
    return iter(sorted(links, key=lambda link: not isinstance(link, ClosedForm)))


def true_rate(system: System, precision: float) -> tuple[float, float]:
    """With its standard error."""
    exact = system.exact("ber") if isinstance(system, ClosedForm) else None
    if exact:
        return exact, 0.0
    return counted_rate(system, precision)


def counted_rate(system: System, precision: float) -> tuple[float, float]:
    result = estimate(system, scheme=PLAIN, precision=1.4 * precision, seed=1, max_time=30)
    return (result.value, result.std_error) if result.std_error else (result.value, result.value)
