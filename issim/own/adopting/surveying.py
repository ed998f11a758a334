"""Runs the function as it is, to see what a trial draws and returns."""

import time
from typing import Any, NamedTuple

from issim.errors import ClaimError
from issim.own.adopting.answers import FORMS, Answers, Unreadable, is_pair, parts
from issim.own.adopting.evaluating import Caller
from issim.own.adopting.packing import outers
from issim.own.adopting.program import Failure, Program
from issim.own.adopting.sites import DEPENDS_ON_DATA, Key, Recording, Site
from issim.own.draws.observing import beyond_reach
from issim.own.probing import PROBED

# A count of bits may have to fill whole symbols or blocks.
_STEPS = (*range(1, 17), 20, 24, 32, 48, 64, 100, 128, 256, 512, 1000, 1024)
_STEPS_SECONDS, _ENTRIES = 3, 400  # for trying those; and the answers that show how they are meant


class Survey(NamedTuple):
    caller: Caller
    shape: tuple[int, ...]  # of a trial's answer
    # The outers that each site may have in a call, and last the answer; none if a call is a trial.
    choices: list[list[int]] | None


class _Recorded(NamedTuple):
    sites: dict[Key, Site]
    returned: Any


def surveyed(program: Program, margin: bool) -> Survey:
    started, faults = time.monotonic(), list[ClaimError]()
    for step in _STEPS[: 1 if program.fixed else None]:
        try:
            return _at(program, step, margin)
        except (Failure, _Misfit) as fault:
            faults.append(fault)
        except ClaimError:  # a larger step may only be past a limit
            if not faults:
                raise
            break
        except Unreadable as what:
            raise program.refusal(f"it returned {what}. {FORMS}") from None
        if time.monotonic() > started + _STEPS_SECONDS:
            break
    raise ClaimError(next((each for each in faults if isinstance(each, _Misfit)), faults[0]))


class _Misfit(ClaimError):
    """Another step may do."""


def _recorded(program: Program, n: int) -> _Recorded:
    with program.session(by := Recording(n)):
        return _Recorded(by.sites, program.run(n))


def _at(program: Program, step: int, margin: bool) -> Survey:
    program.warm(step, Recording(step))
    with beyond_reach() as (lines, _):
        one = _recorded(program, step)
        many = _recorded(program, step if program.fixed else PROBED * step)
    if lines:
        raise program.refusal(
            "issim cannot catch the draw at {}, line {}. Draw from numpy, scipy.stats or torch "
            "instead; or once, outside the function, if it is the same for all.".format(*lines[0])
        )
    if not many.sites:
        raise program.refusal(
            "it draws nothing that issim can catch. It must make its random numbers in each call, "
            "with numpy, scipy.stats or torch, and not in compiled code or another thread."
        )
    paired = is_pair(many.returned)
    shape, larger = (parts(each.returned, paired)[0] for each in (one, many))
    grows = larger.size != shape.size
    shared = _shared(program, one, many)
    if larger.size != shape.size * (PROBED if grows else 1) or not shape.size:
        raise _misfit(program, f"what it returns is not in proportion to {program.count_name}")
    single = not grows and len(shared) == len(one.sites)
    if not (grows or single) and shape.size > 1:
        raise Unreadable(f"{shape.size} numbers for the whole call")
    if grows and shared:
        raise program.refusal(
            f"all trials share {shared[0]} so it could not be biased for each. Draw it for each "
            "trial; or once, outside the function, if it is fixed. Or, if a call is one frame, "
            f"give its length, as in {program.count_name}=64."
        )
    if grows:  # enough entries to tell how soft values are meant
        samples = [
            _recorded(
                program, step * max(_ENTRIES // shape.size, PROBED) if paired else step
            ).returned
        ]
    else:
        samples = _samples(program, step, max(_ENTRIES // shape.size, PROBED) if paired else 1)
    answers = Answers.of(samples, margin, paired, not grows and shape.size == 1)
    if paired and not (grows or single or answers.ratio):
        raise Unreadable("two numbers that are not (errors, bits)")
    sites = [one.sites[key] for key in many.sites]
    choices = [
        [0] if each in shared else outers(many.sites[each.key].shape, PROBED) for each in sites
    ]
    choices.append(outers(larger.shape, PROBED) if grows else [0])
    alone = single or (margin and not grows)  # a least margin is no sum of its trials'
    return Survey(
        Caller(program, tuple(sites), step, answers), shape.shape, None if alone else choices
    )


def _samples(program: Program, step: int, calls: int) -> list[Any]:
    with program.session(Recording(calls * step)):
        return [program.run(step) for _ in range(calls)]


def _shared(program: Program, one: _Recorded, many: _Recorded) -> list[Site]:
    """The sites whose size is fixed. The others' must be in proportion."""
    for key, each in (many.sites | one.sites).items():
        few, more = (x.sites[key].size if key in x.sites else 0 for x in (one, many))
        if more not in (few, PROBED * few):
            what = f"{each} is not in proportion to {program.count_name}"
            raise _misfit(program, what, f" Or else {DEPENDS_ON_DATA}")
    return [each for key, each in one.sites.items() if each.size == many.sites[key].size]


def _misfit(program: Program, what: str, otherwise: str = "") -> _Misfit:
    return _Misfit(program.refusal(f"{what}. {program.for_streams}{otherwise}"))
