from typing import ClassVar

import issim
from issim_plugins.true_law import TrueLaw


class NoBias(issim.Plugin):
    """Plain Monte Carlo: every input keeps its true law."""

    name: ClassVar[str] = "none"

    def objection(self, system: issim.System) -> str | None:
        return None

    def suitability(self, system: issim.System) -> float:
        return 0.1

    def design(
        self, system: issim.System, pilot: issim.Pilot, start: issim.State | None
    ) -> issim.Proposal:
        return TrueLaw(system, {})
