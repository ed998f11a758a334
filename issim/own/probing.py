"""Trials on the brink of an error, where the least disturbance changes an indicator."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from issim.kernels import Floats

PROBED = 37
"""A number of trials that no source's size is likely to equal."""

LOUDEST = 10
"""Times the noise, in the last of those trials, so that some of them err."""

OFTEN = 0.3
"""The fraction of a probe's trials that is made to err."""

_CALMER = 5.0  # the log of the factor between noise that is loud and noise that is harmless


def brinks(answers: Callable[[Floats], NDArray[Any]], n: int, loud: float, width: float) -> Floats:
    """For each of n trials, a level no more than `width` above one where its answer changes.

    A level is the log of a factor on the noise. A trial that is the same when loud stays there.
    """
    step = max(_CALMER, loud + 1)
    calm, levels = answers(np.full(n, loud - step)), np.full(n, loud)
    for _ in range(math.ceil(math.log2(step / width))):
        step /= 2
        levels -= step * (answers(levels - step) != calm).any(axis=1)
    return levels
