"""The workers of a campaign: a pool that was given, or local ones once they are worth starting."""

import time
import warnings
from collections.abc import Callable, Iterable
from concurrent.futures import BrokenExecutor, CancelledError, Future
from typing import Any

from issim.errors import InputError, PluginError
from issim.running.packing import Parcel
from issim.running.pools import WorkerPool, versions

_WORTH_SENDING_SECONDS = 0.01  # less work than this is done before a worker could reply
# A reply is late after so many times what its work should take: less gives up on a busy worker.
_LATE_FACTOR, _LEAST_LATE_SECONDS = 20, 5


class Workers:
    """Sends tasks to them, and copes with one that is late, lost or cannot start."""

    def __init__(
        self, processes: int, pool: WorkerPool | None, worth_starting: float, rationed: bool
    ) -> None:
        """If `rationed`, a container's quota may lower the number of processes."""
        self._rationed = rationed
        self.remote, self.busy_seconds = pool is not None, 0.0
        self._pool, self._local, self._worth_starting = pool, processes - 1, worth_starting
        self._warming: list[Future[Any]] = []
        self._patience = 1.0

    @property
    def size(self) -> int:
        """With this process if it works too, and with local workers that have not started."""
        return max(self._pool.size, 1) if self.remote and self._pool else self._local + 1

    def ready(self, parcel: Parcel, seconds: float, warm: Callable[[], Future[Any]]) -> int:
        """The workers that can take part in so much work. `warm` has a new one load the parcel."""
        if self.remote:
            return self.size
        if not self._local or seconds < _WORTH_SENDING_SECONDS:
            return 0
        if not self._pool and self.busy_seconds + seconds < self._worth_starting:
            return 0
        if self._rationed:
            from loky import cpu_count  # short runs never pay for the import

            self._local, self._rationed = min(self._local, cpu_count() - 1), False
            return self.ready(parcel, seconds, warm)
        try:
            _ = parcel.packed
            self._pool = self._pool or _local_pool(self._local)
        except PluginError as failure:
            self._go_alone(str(failure))
            return 0
        self._warming = self._warming or [warm() for _ in range(self._local)]
        return sum(future.done() for future in self._warming)

    def submit(self, task: Callable[..., Any], *arguments: object) -> Future[Any]:
        assert self._pool
        return self._pool.submit(task, versions(), *arguments)

    def is_late(self, sent: float, seconds: float) -> bool:
        """Whether a task seems to hang, given when it was sent and how long it should take."""
        allowed = self._patience * (_LEAST_LATE_SECONDS + _LATE_FACTOR * seconds)
        return time.monotonic() > sent + allowed

    def give_up(self, future: Future[Any]) -> None:
        """On a late task that is to be sent again. The next gets longer, in case all are slow."""
        self.abandon([future])
        self._patience *= 2

    def result(self, future: Future[Any], here: Callable[[], Any]) -> Any:
        """What a local worker failed at, or is late with, is done `here`."""
        if not future.done():
            outcome = here()
            if not future.done():
                self._go_alone("a worker does not answer")
            return outcome
        if not self.remote and (failure := future.exception()):
            outcome = here()  # a plugin's exception comes again, with its traceback
            cause = "its process ended" if isinstance(failure, BrokenExecutor) else repr(failure)
            self._go_alone(f"a worker failed: {cause}")
            return outcome
        try:
            return future.result()
        except (InputError, PluginError):
            raise
        except (Exception, CancelledError) as lost:
            raise PluginError(
                f"a task was lost or failed on its worker ({lost!r}). Check that the cluster runs, "
                "and that its workers have the same packages."
            ) from lost

    def abandon(self, futures: Iterable[Future[Any]]) -> None:
        for future in futures if self.remote else ():
            future.cancel()

    def close(self) -> None:
        if self._pool:
            self._pool.close()

    def _go_alone(self, reason: str) -> None:
        if self._local:
            self._local = 0
            warnings.warn(f"{reason}. Going on with one core.", RuntimeWarning, stacklevel=2)


def _local_pool(size: int) -> WorkerPool:
    from issim.running.local_pool import LocalPool  # short runs never pay for importing loky

    try:
        return LocalPool(size)
    except Exception as failure:  # as in a daemon process, or on a system with no semaphores
        raise PluginError(f"the workers cannot start: {failure}") from failure
