"""What a check is, and the steps that several checks share."""

import math
import pickle
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from issim.own.faults import located
from issim.running.packing import pack

Checks = Iterator[tuple[str, Callable[[], str | None]]]
"""Each has a name, and raises if it fails. It may return a remark."""

STANDARD_ERRORS = 4.5


@dataclass(frozen=True)
class Outcome:
    name: str
    passed: bool | None  # None: it does not apply
    remark: str


class Failed(Exception):
    pass


class Skipped(Exception):
    pass


def attempt(name: str, test: Callable[[], str | None]) -> Outcome:
    try:
        return Outcome(name, True, test() or "")
    except Skipped as reason:
        return Outcome(name, None, str(reason))
    except Failed as failure:
        return Outcome(name, False, str(failure))
    except Exception as failure:
        return Outcome(name, False, located(failure))


def require(condition: Any, otherwise: str) -> None:
    if not condition:
        raise Failed(otherwise)


def seeded(seed: int = 1) -> np.random.Generator:
    return np.random.default_rng(seed)


def same(one: Any, other: Any) -> bool:
    try:
        np.testing.assert_equal(one, other)
    except AssertionError:
        return False
    return True


def shipped(thing: Any) -> Any:
    """As a worker would get it."""
    return pickle.loads(pack(thing))


def require_agreement(value: float, error: float, truth: float, truth_error: float) -> str:
    allowed = STANDARD_ERRORS * math.hypot(error, truth_error) + 1e-9 * truth
    said = f"{value:.4g} against {truth:.4g}, to within {allowed / truth:.1%}"
    require(
        abs(value - truth) <= min(allowed, truth), f"it is {value / truth - 1:+.1%} off: {said}"
    )
    return said
