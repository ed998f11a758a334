"""How a decoder's failures divide: other codewords, trapping sets by class, and non-convergence."""

from collections import defaultdict
from decimal import Decimal
from typing import Any

import numpy as np

from issim.kernels import Floats, Ints
from issim.stats.tally import Tally, tally_parts

FAILURES = -1
"""The label of the part of a tally whose own parts are the kinds of failure."""

_LARGEST_SET = 24  # bits
_UNDETECTED, _NOT_CONVERGED, _BASE = 0, 1, 32  # a class (a, b) has the label a × _BASE + b


def tally_failures(stuck: Ints, log_masses: Floats, trials: int, length: int) -> Tally:
    """Of failing frames' wrong bits a and unsatisfied checks b, in a code of about that length.

    A trapping set has b ≤ a ≤ √length. A decoder that is stuck on more has simply not converged.
    """
    a, b = stuck.T
    small = a <= min(_LARGEST_SET, length**0.5)
    labels = np.where((b <= a) & small, a * _BASE + b, _NOT_CONVERGED)
    labels = np.where(b == 0, _UNDETECTED, labels)
    marks = np.ones((len(stuck), 1), bool)
    return Tally(trials, parts=tally_parts(labels, marks, log_masses[:, None]) if a.size else {})


def details(*tallies: Tally) -> dict[str, Any]:
    """Each tally estimates its own part of the failures."""
    masses = defaultdict[int, Decimal](Decimal)
    for kinds in (tally.parts[FAILURES] for tally in tallies if FAILURES in tally.parts):
        for label, part in kinds.parts.items():
            masses[label] += part.total / kinds.trials
    if not (total := sum(masses.values())):
        return {}
    order = sorted(masses, key=lambda label: (-masses[label], label))
    found = {label: float(masses[label] / total) for label in order if masses[label]}
    undetected, rest = found.pop(_UNDETECTED, 0.0), found.pop(_NOT_CONVERGED, 0.0)
    by_kind = {
        "undetected": undetected,
        "trapping_sets": float(sum(found.values())),
        "non_convergence": rest,
        "classes": [{"a": k // _BASE, "b": k % _BASE, "share": x} for k, x in found.items()],
    }
    return {"failures": by_kind}
