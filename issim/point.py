from dataclasses import dataclass

from issim.protocols import BiasingScheme, Estimator, System


@dataclass(frozen=True)
class Point:
    """One combination of a sweep, with `auto` resolved."""

    system: System
    scheme: BiasingScheme
    estimator: Estimator
