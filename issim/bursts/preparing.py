"""How a receiver's bursts are started, and the guard after which they count as independent."""

import math
from typing import NamedTuple

import numpy as np

from issim.bursts import slicing
from issim.bursts.forgetting import guard_needed
from issim.bursts.learning import learnt
from issim.bursts.library import Grower
from issim.bursts.planning import explored
from issim.bursts.rates import Renewal
from issim.bursts.wander import wander_of
from issim.codes.fec import Fec
from issim.errors import PluginError
from issim.model.streams import Sliced, Streamed
from issim.sampling.pilot import Pilot
from issim.stats.concerns import Concern

MOST_GUARD = 2048  # steps: a longer one leaves less dependence, and each clone runs through it

_FEWEST_STARTS = 4  # that are reckoned with, since the tail itself may favour more of them
_NEGLECTED = 0.4  # of the precision: the effect of what hangs together across the guard
_FEWEST_GAPS = 0.1  # that a guard is chosen for, since errors may come in clumps
_MOST_HAZARD = 1.0  # over a guard: with more, too few receivers are quiet
_MOST_OUT_OF_REACH = 0.02  # of the islands' first errors
_COUNT = "Where errors are common enough, --scheme none counts them."


class Dependence(NamedTuple):
    """How far the rate may be off, since bursts are not quite independent."""

    always: float = 0
    apart: float = 0  # more, if the errors of a lost codeword are in several bursts
    gaps: float = 0  # between those, if the errors were spread evenly

    def allowance(self, bursts: float) -> float:
        """Relative, given about how many a lost codeword has."""
        return self.always + self.apart * min(max(self.gaps, bursts - 1, 0), 1)


class Prepared(NamedTuple):
    grower: Grower
    dependence: Dependence
    concerns: list[Concern]


def shortest_guard(system: Streamed) -> int:
    """Two bursts must not share a symbol of the FEC. A right decision says something of the data
    too, so a black box gets its memory twice."""
    receiver, fec = system.receiver, system.framing
    memory = receiver.memory * (1 if isinstance(receiver, Sliced) else 2)
    return max(memory, fec.symbol_steps - 1 if fec else 1, 1)


def prepared(system: Streamed, pilot: Pilot, least_guard: int) -> Prepared:
    receiver, guard = system.receiver, max(shortest_guard(system), least_guard)
    if isinstance(receiver, Sliced):
        return _by_taps(system, receiver, guard, pilot)
    concerns = []
    if (needed := guard_needed(receiver, guard, pilot)) != guard:
        remedy = (
            f"Raise its memory to {math.ceil(needed / 2)}."
            if needed
            else (f"It never seems to forget, as with an adaptive loop: freeze that. {_COUNT}")
        )
        cause = f"after {guard} right decisions the receiver still remembers its past"
        concerns.append(Concern("unreliable", f"{cause}, so bursts are not independent. {remedy}"))
    if not (found := learnt(receiver, guard, pilot)):
        raise PluginError(
            "bursts found no error in time. Raise --max-time, or check that this receiver can err."
        )
    if found[1] > _MOST_OUT_OF_REACH:
        cause = f"independent islands found first errors that are hardly sampled, {found[1]:.0%}"
        concerns.append(Concern("unreliable", f"{cause} of them, so it may be too low. {_COUNT}"))
    return Prepared(Grower(receiver, system.framing, found[0], guard), Dependence(), concerns)


def _by_taps(system: Streamed, receiver: Sliced, shortest: int, pilot: Pilot) -> Prepared:
    """A step's worth of excess hazard raises the rate by each pair's chance of lying there.

    The pairs are those of the errors that start by themselves in a lost codeword. Only those in
    different bursts count, and many errors leave few gaps longer than a long guard.
    """
    saddles, fec = slicing.saddles(receiver), system.framing
    rate = max(float(np.exp(saddles.log_rates).sum()), 1e-305)
    own = slicing.excess(receiver, saddles.strengths[0])
    excess = np.hstack([np.full(receiver.memory, np.inf), own, np.zeros(shortest + 1)])
    pairs, gaps, wander = 0.0, np.zeros(excess.size), None
    if fec and ((own > 0) & (own < np.inf)).any():
        starts = _starts(Grower(receiver, fec, saddles.tilts(None), shortest), fec, pilot)
        pairs = starts * (starts - 1) / (fec.n * fec.symbol_steps)
        gaps = (starts - 1) * np.maximum(1 - np.arange(excess.size) / fec.steps, 0.5) ** starts
        wander = wander_of(receiver, saddles.strengths[0], starts)
    effects = excess * (rate + pairs * np.clip(gaps, _FEWEST_GAPS, 1))
    wanted = int(np.argmax(effects <= _NEGLECTED * pilot.precision))
    guard = max(shortest, min(wanted, int(min(_MOST_HAZARD / rate, MOST_GUARD))))
    beyond = min(float(excess[guard]), 1e9)
    dependence = Dependence(rate * beyond, pairs * beyond, float(gaps[guard]))
    return Prepared(Grower(receiver, fec, saddles.tilts(wander), guard, wander), dependence, [])


def _starts(grower: Grower, fec: Fec, pilot: Pilot) -> float:
    """Roughly, by the shortest guard. The wait for each offsets some of the rate's power."""
    plan, _ = explored(grower, Renewal(fec, fec.line_bits, grower.guard), pilot)
    starts = plan.powers[-1] + plan.anchor.totals[0] * fec.steps / fec.interleave
    return float(np.clip(starts, _FEWEST_STARTS, max(fec.t + 1, _FEWEST_STARTS)))
