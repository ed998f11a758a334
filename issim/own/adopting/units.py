"""Finds whether a trial is many like units, such as the symbols of an uncoded frame.

Then one unit has the trial's bit error rate, and far fewer inputs to bias. A wrong guess would give
a wrong number, so units on the brink of an error must keep their answers at every place in the
frame, and beside any others.
"""

import itertools
import math
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from issim.own.adopting import trying
from issim.own.adopting.evaluating import Trials, Units
from issim.own.adopting.packing import (
    Packing,
    Values,
    divisors,
    in_chunks,
    outers,
    packings,
    rows_of,
)
from issim.own.adopting.sites import Site

_FEWEST_UNITS = 4  # in a trial, for a split to be tried
_MOST_COUNTS, _MOST_PACKINGS = 6, 16  # that are tried: more find an odder layout, and take longer
_MOST_SHARED = 64  # values of a trial that are no unit's own, such as a fade
_COMMON = 0.08  # of the bits, that are made to err
_MOST_NORMALS = 64  # of a unit
_POOL, _LEAST_PROBED, _PER_NORMAL = 64, 128, 24  # units; so that each normal tips some, either way
_TRIALS, _SHARED_VALUES = 12, 3  # of each kind of mixture; and tries where a site is shared


def units_of(
    trials: Trials, shape: tuple[int, ...], bits: int, rng: np.random.Generator
) -> Units | None:
    """`shape` is that of a trial's answer, each entry of which is out of `bits`."""
    sites, entries = trials.caller.sites, math.prod(shape)
    counts = [
        count
        for count in divisors(entries if entries > 1 else bits)[::-1]
        if count >= _FEWEST_UNITS
        and 0 < _normals(sites, count) <= _MOST_NORMALS
        and sum(each.size for each in sites if each.size % count) <= _MOST_SHARED
    ]
    for count in counts[:_MOST_COUNTS]:
        choices = [outers(each.shape, count) for each in sites]
        choices.append(outers(shape, count) if entries > 1 else [0])
        tried = list(itertools.islice(packings(choices), _MOST_PACKINGS))
        tries = 1 if all(tried[0].outers) else _SHARED_VALUES
        for _ in range(tries):
            tried = _surviving(trials, tried, count, bits, rng)
        if tried:
            return Units(trials, tried[0], count)
    return None


def _normals(sites: Sequence[Site], count: int) -> int:
    return sum(each.size // count for each in sites if not (each.size % count or each.order))


def _surviving(
    trials: Trials, tried: list[Packing], count: int, bits: int, rng: np.random.Generator
) -> list[Packing]:
    """The first that holds, for one value of what is shared."""
    if not tried:
        return []
    sites, answers = trials.caller.sites, trials.caller.answers
    free = [bool(outer) for outer in tried[0].outers]
    probed = max(_LEAST_PROBED, _PER_NORMAL * _normals(sites, count))
    frames = trying.sharing(trying.drawn(sites, rng, math.ceil(probed / count)), free)

    def rate(some: Values) -> float:
        found = trials(some)
        return float(np.mean(answers.wrong(found) if answers.margin else found / bits))

    if not (loud := trying.loudness(rate, frames, free, _COMMON)):
        return []
    probe = rows_of(tried[0].unpacked(frames, count), slice(probed))
    pool = trying.loud_and_wild(rng, rows_of(probe, slice(_POOL)), loud, free)
    holds = partial(_holds, rng=rng, pool=pool, probe=probe, loud=loud)
    return next(([each] for each in tried if holds(Units(trials, each, count))), [])


def _holds(
    units: Units, rng: np.random.Generator, pool: Values, probe: Values, loud: trying.Loudness
) -> bool:
    margin = units.trials.caller.answers.margin

    def at_every_place(items: Values) -> NDArray[Any]:
        """NaN if the places differ."""
        found, own = (1.0 * each for each in units.tiled(items))
        copies = (own if margin else np.rint(own)).repeat(units.count, axis=0)
        return np.where(trying.differing(found, copies, margin).any(), np.nan, own)

    def alike(items: Values) -> bool:
        """At every place among its own copies, and at some among others."""
        expected = in_chunks(at_every_place, items, units.count)
        if np.isnan(expected).any():
            return False
        picks = rng.integers(len(expected), size=_TRIALS * units.count)
        found = units.together(rows_of(items, picks))
        return not trying.differing(found, expected[picks], margin).any()

    if not alike(rows_of(pool, slice(0, None, 8))) or not alike(pool):
        return False
    if margin:
        return alike(probe)
    sides = trying.either_side(units, probe, loud)
    return bool(sides and all(map(alike, [*sides, trying.joined(*sides, pool)])))
