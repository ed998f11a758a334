from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from issim.parameters import identify
from issim.protocols import BiasingScheme, Estimator, System


@dataclass(frozen=True)
class Point:
    """One combination of a sweep, with `auto` resolved."""

    system: System
    scheme: BiasingScheme
    estimator: Estimator
    origin: object  # what the user named: the system itself, or the script that built it
    files: Mapping[str, str] = field(default_factory=dict)  # digests of those read to make it

    @property
    def identity(self) -> tuple[str, dict[str, Any]]:
        return identify(self.origin)
