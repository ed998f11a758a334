"""The words in which a result is doubted."""

from collections.abc import Iterable
from typing import Literal, NamedTuple, get_args

Verdict = Literal["ok", "extrapolated", "caution", "unreliable"]
Bound = Literal["lower", "upper"]
Stopped = Literal["precision", "trials", "time", "interrupted"]


class Concern(NamedTuple):
    """A doubt about a result: the verdict that it earns, and its cause and remedy."""

    verdict: Verdict
    sentence: str


def warnings_of(concerns: Iterable[Concern]) -> list[str]:
    """As a record has them."""
    return [f"{verdict}: {sentence}" for verdict, sentence in concerns]


def worst(verdicts: Iterable[Verdict]) -> Verdict:
    return max(verdicts, key=get_args(Verdict).index, default="ok")
