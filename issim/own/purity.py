"""Whether a function's answer for a trial depends on that trial's inputs alone."""

import contextlib
from collections.abc import Iterable, Mapping
from functools import partial
from types import SimpleNamespace
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from issim.errors import InputError, PluginError
from issim.kernels import Floats
from issim.model.protocols import Draw, NoiseSource, System, rows_of, sample_sources, trials_in
from issim.own.calls import Calls
from issim.own.draws.holders import holders
from issim.own.draws.observing import Line, fresh_draw
from issim.own.pacing import LANES, Function, Pace, chunk, timed
from issim.own.probing import LOUDEST, OFTEN, PROBED, brinks
from issim.sampling.evaluator import Evaluator
from issim.sampling.inputs import InputSpace
from issim.sampling.ladders import erring_of, scalings, scan

_CUTS = (1, 4, 16)  # the probe is tried again in parts of unequal sizes, one a single trial
_ROUNDING = 1e-4  # of the largest answer: allows single precision, and hides a weaker coupling
# Of `_wavers`: trials, a brink's width in the log, the time allowed, and calls on the brink.
_SCANNED, _BRINK_WIDTH, _BRINK_SECONDS, _REPEATS = 16, 1e-11, 1.0, 8
_MOST_VALUES = 2**22  # in a trial, so that the probes fit in 4 GB


class Impurity(NamedTuple):
    repeats: bool  # so it is other trials that matter
    line: Line | None = None  # of a draw


def impurity(
    sources: Mapping[str, NoiseSource],
    function: Function,
    pace: Pace,
    roots: Iterable[object],
    indicators: int,
) -> Impurity | None:
    """`roots` are the user's own functions. So many first columns of the answer are errors."""
    rng = np.random.default_rng(0)
    one = sample_sources(sources, np.random.default_rng(0), 1)
    if (values := sum(np.size(each) for each in one.values())) > _MOST_VALUES:
        raise InputError(
            f"A trial has {values:,} random values, and the limit is {_MOST_VALUES:,}. Make a "
            "trial one frame, or one decision."
        )
    draw = sample_sources(sources, rng, PROBED)
    for name, source in sources.items():
        if hasattr(source, "sigma"):
            draw[name] = (draw[name].T * np.geomspace(1, LOUDEST, PROBED)).T
    probed = partial(_probed, function, pace, pace.rows)  # the same cuts, for the same rounding
    first = probed(draw)
    with contextlib.suppress(PluginError):  # compiled code may not take a generator's stand-in
        if line := fresh_draw(partial(function, chunk(draw, 0, LANES)), holders(*roots)):
            return Impurity(False, line)
    if not np.array_equal(first, probed(draw)):
        return Impurity(False)
    for rows in np.array_split(rng.permutation(PROBED), _CUTS):
        part, expected = probed(rows_of(draw, rows)), first[rows]
        if np.abs(1.0 * part - expected).max() > _ROUNDING * np.abs(1.0 * first).max():
            return Impurity(True)
    if indicators and _wavers(sources, function, pace, indicators):
        return Impurity(False)
    return None


def _probed(function: Function, pace: Pace, most: int, draw: Draw) -> NDArray[Any]:
    parts: list[NDArray[Any]] = []
    while (done := sum(map(len, parts))) < trials_in(draw):
        values, seconds = timed(function, chunk(draw, done, most))
        pace.note(len(values), seconds)
        parts.append(values.copy())
    return np.concatenate(parts)


def _wavers(sources: Mapping[str, NoiseSource], function: Function, pace: Pace, units: int) -> bool:
    """On the brink, noise of its own flips an indicator however small it is."""
    calls, rng = Calls(pace, _BRINK_SECONDS), np.random.default_rng(0)

    def errors(draw: Draw) -> NDArray[Any]:
        return calls.values(function, draw)[:, :units] > 0

    system = cast(System, SimpleNamespace(sources=sources, bits=1, errors=errors))
    # A run may never need noise so loud that the function fails on it.
    with calls.active(), contextlib.suppress(PluginError):
        evaluator = Evaluator(space := InputSpace(system), "fer")
        probe = space.sample(rng, _SCANNED)
        seen, loud, powers = scan(erring_of(evaluator, probe), scalings(space), OFTEN)
        few = probe[evaluator.error_fractions(probe.with_z(probe.z * np.exp(loud * powers))) > 0]
        few = few[:LANES]

        def at(levels: Floats) -> Draw:
            return space.draw(few.with_z(few.z * np.exp(np.outer(levels, powers))))

        if seen:
            draw = at(brinks(lambda x: errors(at(x)), len(few), loud, _BRINK_WIDTH))
            return len({function(draw).tobytes() for _ in range(_REPEATS)}) > 1
    return False
