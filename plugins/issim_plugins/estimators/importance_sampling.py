from typing import ClassVar

import issim


class ImportanceSampling(issim.Plugin):
    """The mean of weight × errors over trials drawn from the scheme's proposal."""

    name: ClassVar[str] = "importance-sampling"

    def estimate(self, job: issim.Job) -> issim.Result:
        return job.measure(job.design())
