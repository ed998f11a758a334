"""Whether a receiver forgets its past within a guard, as independent bursts need.

It couples pairs of receivers with different pasts, one of them long and full of errors: both get
the same inputs. If neither errs during the guard, they must afterwards err at the very same step.
"""

import numpy as np

from issim.bursts.tilts import Steps
from issim.kernels import Ints
from issim.model.streams import Receiver
from issim.sampling.pilot import Pilot

_PAIRS, _SCANNED = 4096, 128  # more pairs show a fainter memory; receivers, to find the loudness
_AGE, _AHEAD = 384, 256  # steps: of the long past, and in which a pair is compared
_LOUDNESS, _ERRING, _AGEING = 1.2 ** np.arange(60), 0.7, 2  # so that this many err ahead; and more
_MOST_APART, _FEWEST_USABLE = 0.002, 0.02  # of the pairs
_LONGEST = 512  # steps of a guard that is tried


def guard_needed(receiver: Receiver, guard: int, pilot: Pilot) -> int | None:
    """That one, if it does; else a doubling of it that does, or None."""
    rng, ahead = pilot.rng, max(_AHEAD, 2 * guard)

    def fresh(n: int) -> np.ndarray:
        return receiver.reset(Steps.drawn(rng, receiver, n, 0, receiver.history).symbols)

    def run(loudness: float, steps: int, *coupled: np.ndarray) -> list[Ints]:
        own = Steps.drawn(rng, receiver, len(coupled[0]), steps)
        pilot.evaluations += len(coupled) * len(coupled[0]) * steps
        return [receiver.step(each, own.symbols, loudness * own.normals)[0] for each in coupled]

    rates = ((s, (run(s, ahead, fresh(_SCANNED))[0] < ahead).mean()) for s in _LOUDNESS)
    loudness, aged = next((s for s, rate in rates if rate > _ERRING), 1), fresh(_PAIRS)
    for _ in range(_AGE):
        run(_AGEING * loudness, 1, aged)
    for tried in (guard << i for i in range(max((_LONGEST // guard).bit_length(), 1))):
        coupled = aged.copy(), fresh(_PAIRS)
        usable = np.flatnonzero(np.minimum(*run(1, tried, *coupled)) == tried)
        one, other = run(loudness, ahead, *(each[usable] for each in coupled))
        if usable.size > _FEWEST_USABLE * _PAIRS and (one != other).mean() <= _MOST_APART:
            return tried
    return None
