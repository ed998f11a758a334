"""Work with a pilot, as a task that any worker can run to the same digits."""

import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Generic, NamedTuple, TypeVar

from issim.kernels.clock import allowing
from issim.running.streams import Stream
from issim.sampling.pilot import Pilot

T = TypeVar("T")


class Piloted(NamedTuple, Generic[T]):
    outcome: T
    evaluations: int
    cut_short: bool


@dataclass(frozen=True)
class PilotTask(Generic[T]):
    work: Callable[[Pilot], T]
    stream: Stream
    metric: str
    precision: float
    seconds: float  # after which it should settle for what it has
    most_seconds: float  # after which it raises OutOfTime

    def __call__(self) -> Piloted[T]:
        deadline = time.monotonic() + self.seconds
        pilot = Pilot(self.stream.generator(0), self.metric, deadline, self.precision)
        # BLAS' digits can depend on its number of threads, and workers differ in that.
        with _libraries("scipy.linalg" in sys.modules).limit(limits=1), allowing(self.most_seconds):
            outcome = self.work(pilot)
        return Piloted(outcome, pilot.spent, pilot.cut_short)


@lru_cache(maxsize=1)
def _libraries(with_scipy: bool) -> Any:
    """Finding them is slow. The argument only renews the cache, once scipy loads its own BLAS."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()
