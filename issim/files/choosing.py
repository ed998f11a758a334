"""Which of a file's columns is meant."""

import re
import warnings
from pathlib import Path

import numpy as np

from issim.errors import InputError, abridge
from issim.kernels import Floats

_AXIS_STEP_SPREAD = 0.01  # more forgives a time's coarser rounding, and takes a rise for one
_AXIS_STEPS = 30  # rises in a row that mark an axis: fewer may be a short list that rises
_AXIS = re.compile(r"(time|t|index|idx|n|k|tap|delay|sequence|second|sample ?(no|#))s?\b", re.I)
_TITLE = "title="


def choose(
    path: str | Path, titles: dict[int, str], starts: dict[int, Floats], wanted: str | int | None
) -> int:
    """`starts` holds the first values of each column."""
    if wanted is None:
        found = [i for i in titles if not _is_axis(titles[i], starts[i], len(titles) == 1)]
        varying = [i for i in found if len(set(starts[i].tolist())) > 1]
        found = varying if len(varying) == 1 else found
        problem = "several columns could be meant" if found else "it holds only a time or an index"
    else:
        found = _matching(path, titles, str(wanted).strip().casefold())
        problem = f"{'several columns match' if found else 'no column is'} '{abridge(wanted)}'"
    if len(found) == 1:
        return found[0]
    listed = ", ".join(f"{i + 1} {abridge(title)}".strip() for i, title in [*titles.items()][:20])
    raise InputError(
        f"{path}: {problem}. Choose one as FILE:COLUMN, or in issim tail give --column "
        f"from: {listed}."
    )


def _matching(path: str | Path, titles: dict[int, str], word: str) -> list[int]:
    """A number is a position, unless only a title has it."""
    title = word.removeprefix(_TITLE)
    beginning = re.compile(rf"{re.escape(title)}(?!\w)")
    titled = [i for i in titles if title == titles[i].casefold()]
    titled = titled or [i for i in titles if beginning.match(titles[i].casefold())]
    placed = [i for i in titles if word == str(i + 1)]
    if placed and titled and placed != titled:
        warnings.warn(
            f"{path}: {word} is taken as a position, and that column is titled "
            f"'{abridge(titles[placed[0]])}'. For the one titled {word}, ask for {_TITLE}{word}.",
            stacklevel=2,
        )
    return placed or titled


def _is_axis(title: str, values: Floats, alone: bool) -> bool:
    steps = np.diff(values[np.isfinite(values)])
    if not steps.size or steps.min() < 0 or not steps.any():
        return False
    even = np.ptp(steps) <= _AXIS_STEP_SPREAD * steps.max()
    if alone:  # sorted samples rise too
        return bool(even and (_AXIS.match(title) or steps.size >= _AXIS_STEPS))
    return bool(_AXIS.match(title)) or steps.size >= _AXIS_STEPS or (even and steps.size > 1)
