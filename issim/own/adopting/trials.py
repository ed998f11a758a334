"""Finds how a call holds its trials, and checks that each is a function of its own draws."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from issim.errors import ClaimError
from issim.own.adopting import trying
from issim.own.adopting.answers import FORMS, Unreadable, denominator, parts
from issim.own.adopting.evaluating import Caller, Trials
from issim.own.adopting.packing import Packing, Values, packings, rows_of
from issim.own.adopting.surveying import Survey
from issim.own.adopting.trying import Loudness
from issim.own.probing import OFTEN, PROBED

_POOL = 96  # trials that are each given a call
_MIXED = (5, 16, 101)  # trials in the calls that mix them
_FAR_LOUDER = 30  # times one site, so that whatever follows it changes
STRAYS = 0.06
"""The fraction of trials that rounding may tip over the brink, in a call of another size."""


class Fitted(NamedTuple):
    trials: Trials
    bits: int  # in each entry of a trial's answer
    loud: Loudness | None


def fitted(survey: Survey, bits: int | None, rng: np.random.Generator) -> Fitted:
    caller, choices = survey.caller, survey.choices
    free = [each != [0] for each in choices[:-1]] if choices else [True] * len(caller.sites)
    items = trying.sharing(trying.drawn(caller.sites, rng, _POOL), free)
    # Whatever the true packing is, a call holds independent values.
    rough = Trials(caller, next(packings(choices)) if choices and choices[-1][0] else None)
    probe = rows_of(items, slice(PROBED))
    loud = trying.loudness(
        lambda x: float(caller.answers.wrong(rough(x)).any(axis=1).mean()), probe, free, OFTEN
    )
    if not loud and not caller.answers.margin:
        raise caller.program.refusal(
            "it made no error however loud its draws were, so nothing could be checked. Its noise "
            "must come from numpy, scipy.stats or torch. If only a narrow band errs, return a "
            "margin, with margin=True."
        )
    pool = trying.loud_and_wild(rng, items, loud, free)
    caller, bits = _counting(caller, pool, bits, bool(choices and not choices[-1][0]))
    if caller.answers.paired and not caller.answers.ratio:
        _check_sent(caller, probe)
    expected = _repeated(caller, pool)
    packing = None
    if choices:
        caller, packing = _best_packing(caller, choices, pool, expected)
    trials = Trials(caller, packing if all(free) else None, bits)
    if loud and not caller.answers.margin:
        quick = trials if packing and packing.answer else caller
        sides = trying.either_side(quick, probe, loud)
        if sides:
            pool = trying.joined(*sides, rows_of(pool, slice(0, None, 3)))
            expected = _repeated(caller, pool)
    if packing:
        groups = [rng.integers(len(expected), size=m) for m in _MIXED]
        strays = sum(_strays(caller, packing, rows_of(pool, x), expected[x]) for x in groups)
        if strays > STRAYS * sum(_MIXED) * bool(packing.answer):
            raise coupled(caller)
    return Fitted(trials, bits, loud)


def coupled(caller: Caller) -> ClaimError:
    return caller.program.refusal(
        "a trial's answer depends on other trials, or on seeded random numbers that issim cannot "
        "catch. If the noise follows the measured power of the signal, use its nominal power. "
        + caller.program.for_streams
    )


def _counting(caller: Caller, pool: Values, bits: int | None, total: bool) -> tuple[Caller, int]:
    """With rates made counts; and the bits that a count is out of. A `total` is a whole call's."""
    program, answers = caller.program, caller.answers
    if answers.margin:
        return caller, 1
    values = caller(pool)
    try:
        scale = denominator(values)
    except Unreadable as what:
        raise program.refusal(f"it returned {what}. {FORMS}") from None
    if scale > 1 or answers.ratio:
        scale = int(np.lcm(scale, bits or 1))
        return replace(caller, scale=scale), scale
    if answers.paired:
        return caller, 1
    most = bits or 1
    if total and (not bits or values.max() > bits):  # so they are those of each of the n
        most *= caller.step
    if values.max() > most:
        raise program.refusal(
            f"it counted {values.max():g} errors in {most} bit(s). Say how many bits a trial's "
            "count is out of, with bits=. If that is a margin, give margin=True."
        )
    if program.fixed and values.shape[1] == 1 and values.dtype.kind == "i" and not bits:
        raise program.refusal("it returned a count. Say how many bits that is out of, with bits=.")
    return caller, most


def _check_sent(caller: Caller, items: Values) -> None:
    """What was sent does not follow the noise, as a count of errors would."""

    def pairs(some: Values) -> list[list[bytes]]:
        return caller.each(some, 1, lambda pair: [x.tobytes() for x in parts(pair, True)])

    usual, changes = pairs(items), set()
    for number in (i for i, x in enumerate(items) if x.dtype.kind == "f"):
        louder = pairs([x * _FAR_LOUDER if i == number else x for i, x in enumerate(items)])
        changes.add(
            sum(any(a[i] != b[i] for a, b in zip(usual, louder, strict=True)) for i in (0, 1))
        )
        if 1 in changes:
            return
    if 2 in changes:
        raise caller.program.refusal(
            "both of the pair that it returned change with the noise, so neither is what was "
            f"sent. {FORMS}"
        )


def _repeated(caller: Caller, items: Values) -> NDArray[Any]:
    """Each one's answer, in a call of its own."""
    if not np.array_equal(answers := caller(items), caller(items)):
        raise caller.program.refusal(
            "it gives different answers to the same draws. So it keeps state between calls, or has "
            "random numbers that issim cannot catch, as in compiled code or another thread. Draw "
            "those with numpy, scipy.stats or torch, in the function, and pass them in. Put a "
            "torch model in eval mode."
        )
    return answers


def _best_packing(
    caller: Caller, choices: list[list[int]], pool: Values, expected: NDArray[Any]
) -> tuple[Caller, Packing]:
    callers = [caller] if choices[-1][0] else [caller, replace(caller, averaged=True)]
    # One total may be right by chance.
    cuts = [slice(None)] if choices[-1][0] else [slice(i, None, 7) for i in range(7)]
    tried = []
    for packing in packings(choices):
        for each in callers:
            strays = sum(_strays(each, packing, rows_of(pool, x), expected[x]) for x in cuts)
            tried.append((strays, each, packing))
            if not strays:
                return each, packing
    return min(tried, key=lambda each: each[0])[1:]


def _strays(caller: Caller, packing: Packing, items: Values, expected: NDArray[Any]) -> int:
    """Any error is alike, since a change of rounding makes a failing decoder lose other bits."""
    found, margin = packing.run(caller, items, len(expected)), caller.answers.margin
    if packing.answer and not margin:
        return int(np.sum(found.any(axis=1) != expected.any(axis=1)))
    return int(trying.differing(found, expected, margin).sum())
