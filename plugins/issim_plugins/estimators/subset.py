from typing import ClassVar

import issim
from issim_plugins.splitting import Repeats


class Subset(issim.Plugin):
    """Subset simulation: a population is walked down to the errors, a tenth surviving each level.

    The levels are of the margin, or with none, of the noise's scale. A pilot fixes them, so every
    repeat is unbiased, and the error bar comes from the spread of the repeats. A trial is one
    repeat. It costs far more than a good scheme does, but needs no model of the errors.
    """

    name: ClassVar[str] = "subset"
    paper: ClassVar[str] = "Au and Beck's method"
    takes_scheme: ClassVar[bool] = False

    def objection(self, system: issim.System) -> str | None:
        return issim.search_objection(system)

    def estimate(self, job: issim.Job) -> issim.Result:
        return job.measure(job.design(_Levels()))


class _Levels:
    name = "subset"

    def objection(self, system: issim.System) -> None:
        return None

    def design(
        self, system: issim.System, pilot: issim.Pilot, start: issim.State | None
    ) -> issim.Proposal:
        found = pilot.search(system, by_margin=True) or pilot.search(system)
        if found is None:
            raise issim.PluginError(
                "subset found no way down to an error in time. Raise --max-time, or check that "
                "this link can err at all."
            )
        return Repeats(found, pilot)
