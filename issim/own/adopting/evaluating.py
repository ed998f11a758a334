"""From the values of some trials, or of some units of a trial, to their answers."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from issim.own.adopting.answers import FORMS, Answers, Unreadable, is_whole
from issim.own.adopting.packing import Packing, Values, in_chunks, rows_of
from issim.own.adopting.program import Program
from issim.own.adopting.sites import DEPENDS_ON_DATA, Recording, Serving, Site

T = TypeVar("T")

_TIMED, _TIMINGS = 64, 3  # trials, whose time tells a call's overhead from a trial's own; and tries
_LARGEST_CODE = 2**12  # of a total that holds several trials' counts as its digits


@dataclass(frozen=True)
class Caller:
    """Calls the function once for each row, which holds the values of m trials."""

    program: Program
    sites: tuple[Site, ...]  # of one trial
    step: int  # of the function's count, that make a trial
    answers: Answers
    scale: int = 1  # that makes counts of rates
    averaged: bool = False  # a call's one number is the mean of its trials', not their sum

    def __call__(self, wholes: Values, m: int = 1) -> NDArray[Any]:
        rows = self.each(wholes, m, self.read)
        if len({len(row) for row in rows}) > 1:
            raise self.program.refusal(f"the size of what it returns depends on the data. {FORMS}")
        return self.counted(np.array(rows) if rows[1:] else rows[0][None], m)

    def each(self, wholes: Values, m: int, read: Callable[[Any], T], quiet: bool = True) -> list[T]:
        """What is read from each call, before the next can use its arrays again."""
        program, by, found = self.program, Serving(self.sites), []
        if not program.is_warm:
            program.warm(self.step, Recording(self.step))
        with program.session(by, quiet):
            for flat in zip(*wholes, strict=True):
                by.load(flat)
                returned = program.run(m * self.step)
                if left := by.unserved:
                    raise program.refusal(
                        f"{left} is not the same in every call: {DEPENDS_ON_DATA}"
                    )
                found.append(read(returned))
        return found

    def read(self, returned: Any) -> NDArray[Any]:
        try:
            return self.answers(returned)
        except Unreadable as what:
            raise self.program.refusal(f"it returned {what}. {FORMS}") from None

    def counted(self, values: NDArray[Any], m: int) -> NDArray[Any]:
        if (factor := self.scale * (m if self.averaged else 1)) == 1:
            return values
        counts = values.astype(np.float64) * factor
        return np.rint(counts) if is_whole(counts) else counts


@dataclass(frozen=True)
class Trials:
    """As many in a call as it allows. With no packing, that is one."""

    caller: Caller
    packing: Packing | None
    most: int = 1  # errors in a trial

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "_digits"}

    def __call__(self, items: Values) -> NDArray[Any]:
        if not (packing := self.packing):
            return self.caller(items)
        if packing.answer:
            return in_chunks(lambda x: packing.run(self.caller, x, len(x[0])), items)
        if len(digits := self._digits) == 1 or len(items[0]) == 1:
            return self.caller(items)
        return in_chunks(partial(self._decoded, packing), items, int(digits.sum()))

    def _decoded(self, packing: Packing, items: Values) -> NDArray[Any]:
        """Trial i is repeated base^i times, so a call's total has each one's count as a digit."""
        digits, n = self._digits, len(items[0])
        groups = np.arange(math.ceil(n / len(digits)) * len(digits)).reshape(-1, len(digits)) % n
        repeated = rows_of(items, groups.repeat(digits, axis=1).ravel())
        totals = packing.run(self.caller, repeated, int(digits.sum()))
        if not is_whole(totals, 0) or totals.max() > self.most * digits.sum():
            return self.caller(items)  # which shows what is wrong
        return (totals.astype(np.int64) // digits % (self.most + 1)).reshape(-1, 1)[:n]

    @cached_property
    def _digits(self) -> NDArray[np.int64]:
        """So many that a call's overhead is shared best. The answers do not depend on it."""
        base = self.most + 1
        digits = base ** np.arange(max(int(math.log(_LARGEST_CODE, base)), 1))
        if len(digits) == 1:
            return digits
        one, many = (min(self._seconds(m) for _ in range(_TIMINGS)) for m in (1, _TIMED))
        costs = one + (digits.cumsum() - 1) * max(many - one, one / 8) / (_TIMED - 1)
        return digits[: 1 + int(np.argmin(costs / np.arange(1, len(digits) + 1)))]

    def _seconds(self, m: int) -> float:
        rng = np.random.default_rng(0)
        wholes = [sampled(each, rng, _TIMINGS, m * each.size) for each in self.caller.sites]
        started = time.perf_counter()
        self.caller(wholes, m)
        return time.perf_counter() - started


@dataclass(frozen=True)
class Units:
    """The `count` like parts of a trial, each of which is decided by its own values."""

    trials: Trials
    packing: Packing
    count: int

    def __call__(self, items: Values) -> NDArray[Any]:
        if not (self.packing.answer and all(self.packing.outers)):
            return self.alone(items)
        n = len(items[0])
        return self.together(rows_of(items, np.arange(n + -n % self.count) % n))[:n]

    def together(self, items: Values) -> NDArray[Any]:
        return self.packing.run(lambda wholes, _: self.trials(wholes), items, self.count)

    def alone(self, items: Values) -> NDArray[Any]:
        return in_chunks(lambda some: self.tiled(some)[1], items, self.count)

    def tiled(self, items: Values) -> tuple[NDArray[Any], NDArray[Any]]:
        """Each fills a trial with its copies. The answers of all the copies, and of one."""
        answers = self.together([x.repeat(self.count, axis=0) for x in items])
        return answers, answers[:: self.count] if self.packing.answer else answers / self.count


def sampled(site: Site, rng: np.random.Generator, n: int, size: int = 0) -> NDArray[Any]:
    shape = n, size or site.size
    return rng.integers(site.order, size=shape) if site.order else rng.standard_normal(shape)
