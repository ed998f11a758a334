"""What the function returns, as an error count or a margin for each entry."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from issim.own.draws.observing import as_array

_CLOSE = 1e-5  # relative: points that a transmitter and a receiver each worked out are the same
_NUMBERS = (int, float, np.int64, np.float64)
_OFTEN_KEPT = 0.25  # of hard decisions are the value sent; fewer of quantised soft ones are
_LOPSIDED = 0.35  # if one value errs so often and the other seldom, the threshold lies elsewhere
_WHOLE = 1e-3  # a value so near a whole number counts as one
_MOST_MULTIPLES, _MOST_BITS = 64, 2**20  # of the search for a rate's denominator

FORMS = (
    "It must return each trial's bit errors, or the pair (sent, decided), or their count or rate "
    "over the call; or a margin, with margin=True. A lambda around it can pick that out."
)


class Unreadable(Exception):
    """The text goes on from "it returned"."""


def is_pair(returned: Any) -> bool:
    return isinstance(returned, tuple | list) and len(returned) == 2


def parts(returned: Any, paired: bool) -> list[NDArray[Any]]:
    try:
        found = [as_array(each) for each in (returned if paired else [returned])]
    except (TypeError, ValueError, RuntimeError):
        raise Unreadable("values of several shapes") from None
    if {found[0].dtype.kind, found[-1].dtype.kind}.difference("biufc" if paired else "biuf"):
        raise Unreadable("nothing" if returned is None else f"a {type(returned).__name__}")
    if (
        paired
        and found[0].shape != found[1].shape
        and found[0].squeeze().shape != found[1].squeeze().shape
    ):
        raise Unreadable(f"a pair of the shapes {found[0].shape} and {found[1].shape}")
    return found


@dataclass(frozen=True)
class Answers:
    margin: bool = False
    paired: bool = False
    ratio: bool = False  # the pair is (errors, bits) of the whole call
    # Of (sent, decided) with two values: the higher, and half the distance to the lower.
    binary: tuple[float, float] | None = None
    soft: tuple[float, int] | None = None  # a threshold, and the side of it that means the higher

    @classmethod
    def of(cls, samples: Sequence[Any], margin: bool, paired: bool, total: bool) -> Self:
        """From what some calls returned at the true noise. A `total` does not grow with n."""
        found = [parts(each, paired) for each in samples]
        if not paired:
            return cls(margin)
        if margin:
            raise Unreadable("a pair, where margin=True asks for one array")
        sent, decided = (np.concatenate([x[i].ravel() for x in found]) for i in (0, 1))
        if total and np.ptp(decided.real) == 0 < decided[0] and (sent < decided).all():
            return cls(paired=True, ratio=True)
        if total and not (sent == decided).any():
            raise Unreadable("two numbers that are not (errors, bits)")
        if np.iscomplexobj(sent) or np.iscomplexobj(decided) or np.unique(sent).size > 2:
            if not np.isclose(sent, decided, _CLOSE).any():
                raise Unreadable("a pair whose second is never the symbol that was sent")
            return cls(paired=True)
        low, high = float(sent.min()), float(sent.max())
        binary = (high, (high - low) / 2) if low < high else (high or 1, abs(high or 1) / 2)
        hard = cls(paired=True, binary=binary)
        kept = [np.isclose(decided[sent == x], x, _CLOSE, 0).mean() for x in (low, high)]
        if min(kept) > _OFTEN_KEPT or np.isin(decided, sent).all():
            return hard
        chances = ((decided >= 0) & (decided <= 1)).all()
        rules = [
            replace(hard, soft=each) for each in ([(0.5, 1)] if chances else [(0, 1), (0, -1)])
        ]
        best = min(rules, key=lambda rule: int(rule((sent, decided)).sum()))
        rates = [best((sent, decided))[sent == x].mean() for x in {low, high}]
        if max(rates) > _LOPSIDED and (low == high or min(rates) < _LOPSIDED / 2):
            raise Unreadable("a pair whose second is no decision, nor an LLR with its sign")
        return best

    @property
    def symbols(self) -> bool:
        """Whether an entry is a symbol of several bits."""
        return self.paired and not (self.ratio or self.binary)

    def __call__(self, returned: Any) -> NDArray[Any]:
        """Flat."""
        if type(returned) in _NUMBERS and not self.paired and math.isfinite(returned):
            return np.array([returned])  # the same as below, for the many calls of one trial
        first, *second = [each.ravel() for each in parts(returned, self.paired)]
        if second and not self.ratio:
            return self._differing(first, second[0])
        if second and not is_whole(first, 0):
            raise Unreadable("two numbers that are not (errors, bits)")
        values = first / second[0] if second else first.copy()  # the function may use it again
        if values.dtype.kind == "f" and not np.isfinite(values).all():
            raise Unreadable(
                "a NaN or an infinite value. issim also tries a single trial, and noise far louder "
                "than usual, so guard roots and logarithms"
            )
        if self.margin and values.dtype.kind == "b":
            raise Unreadable("booleans, which are no margin")
        return values

    def _differing(self, sent: NDArray[Any], decided: NDArray[Any]) -> NDArray[np.bool_]:
        if self.binary and self.soft:
            higher = decided > self.soft[0] if self.soft[1] > 0 else decided < self.soft[0]
            return np.asarray(higher != (sent == self.binary[0]))
        if sent.dtype.kind in "biu" and decided.dtype.kind in "biu":
            return np.asarray(sent != decided)
        if self.binary:
            return np.asarray(~(np.abs(decided - sent) < self.binary[1]))
        return np.asarray(~np.isclose(sent, decided, _CLOSE))

    def wrong(self, values: NDArray[Any]) -> NDArray[np.bool_]:
        return values <= 0 if self.margin else values > 0


def denominator(values: NDArray[Any]) -> int:
    """The least number of bits that makes counts of these rates."""
    distinct = np.unique(np.append(values, 0).astype(np.float64))
    gaps = np.diff(distinct)
    if not is_whole(distinct, 0) and distinct[0] == 0 and distinct[-1] <= 1:
        for multiple in range(1, _MOST_MULTIPLES):
            bits = round(multiple / gaps[gaps > 0.1 / _MOST_BITS].min(initial=1))
            if bits <= _MOST_BITS and is_whole(distinct * bits) and gaps[0] * bits > 0.5:
                return int(bits)
    if distinct[0] < 0 or not is_whole(distinct, 0):
        raise Unreadable("numbers that are neither counts nor a count over its bits")
    return 1


def is_whole(values: NDArray[Any], within: float = _WHOLE) -> bool:
    """Single precision is allowed for."""
    slack = within and within + math.ldexp(float(np.abs(values).max(initial=0)), -21)
    return bool((np.abs(values - np.rint(values)) <= slack).all())
