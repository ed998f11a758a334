"""What every system made of a user's function shares: its pace, and checks as it runs."""

import contextlib
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from issim.errors import OutOfTime, PluginError
from issim.model.protocols import Draw, NoiseSource, System, rows_of, sample_sources
from issim.model.registry import installed
from issim.own import calls
from issim.own.pacing import Pace, timed

_PACED = 2  # calls of one trial that time it, since the first may load or compile something
_RARE = 0.05  # a batch with fewer errors, or fewer successes, is not worth a recheck


class Own(ABC):
    bits: int
    _sources: dict[str, NoiseSource]
    _rechecks = 10  # batches, each at one more call
    _timed: tuple[int, ...] = ()  # further calls, so that an overhead is not taken for slowness

    def __getstate__(self) -> dict[str, Any]:
        """With no pace, since a pickle also names the work in a results file."""
        return {key: value for key, value in vars(self).items() if key != "pace"} | {"_rechecks": 0}

    @cached_property
    def pace(self) -> Pace:
        draw = sample_sources(self._sources, np.random.default_rng(0), 1)
        pace = Pace(row_bytes=sum(values.nbytes for values in draw.values()))
        for _ in range(_PACED):
            with contextlib.suppress(PluginError):  # the probe shows a fault better
                pace.note(1, timed(self._checked, draw)[1])
        for n in (n for n in self._timed if n <= pace.rows):
            draw = sample_sources(self._sources, np.random.default_rng(0), n)
            pace.note(n, timed(self._checked, draw)[1])
        return pace

    def view_for(self, metric: str, split: bool) -> System:
        """The view that gives that rate. If `split`, its trial may be one unit of the link's."""
        return self  # type: ignore[return-value]

    def within(self, link: Any, draw: Draw, rng: np.random.Generator) -> Draw:
        """Trials of the `link` that this is a view of, which hold this draw's."""
        return draw

    def as_given(self, draw: Draw) -> Draw:
        """As the function gets it."""
        return draw

    @abstractmethod
    def _checked(self, draw: Draw) -> NDArray[Any]:
        """The function's values, a row for each trial."""

    @abstractmethod
    def _coupled(self) -> PluginError: ...

    def _agrees(self, again: NDArray[Any], first: NDArray[Any]) -> bool:
        return np.array_equal(again, first)

    def _call(self, draw: Draw) -> NDArray[Any]:
        paced = calls.current.get()
        return paced.values(self._checked, draw) if paced else self._checked(draw)

    def _counts(self, draw: Draw, read: Callable[[NDArray[Any]], NDArray[Any]]) -> NDArray[Any]:
        """An indicator shows a fault only near its boundary, so some batches are tried again."""
        counts = read(self._call(draw))
        if self._rechecks and _RARE < counts.any(axis=1).mean() < 1 - _RARE:
            self._rechecks -= 1
            erring = np.flatnonzero(counts.any(axis=1))
            with contextlib.suppress(OutOfTime):  # these trials are done, and may count
                if not self._agrees(read(self._call(rows_of(draw, erring))), counts[erring]):
                    raise self._coupled()
        return counts


def pace_of(system: System) -> Pace | None:
    """None unless it is a user's function."""
    return system.pace if isinstance(system, Own) else None


def view_for(system: System, metric: str, split: bool = True) -> System:
    return system.view_for(metric, split) if isinstance(system, Own) else system


def name_of(function: object) -> str:
    """For a record, which must not pass for that of a registered system."""
    name = getattr(getattr(function, "func", function), "__name__", type(function).__name__)
    return name.strip("<>") + "()" * bool(installed().named(name, ["system"]))


def place_of(function: object) -> str:
    """Such as " (my.py, line 7)", if that is known."""
    code = getattr(function, "__code__", None)
    return f" ({code.co_filename}, line {code.co_firstlineno})" if code else ""
