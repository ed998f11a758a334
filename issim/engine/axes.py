"""Which setting a curve of results runs along, and in what unit."""

import math
from collections.abc import Sequence

from issim.engine import labels
from issim.engine.labels import Settings
from issim.errors import InputError, abridge, suggest

AXIS_NAMES = {"ebn0": "Eb/N0", "esn0": "Es/N0"}


def horizontal_key(rows: Sequence[Settings], across: str | None, gain: bool = False) -> str:
    """A level in dB if one is swept, else the number that takes most values.

    Gains go against a scheme's parameter first.
    """
    shared = [key for key in labels.all_keys(rows) if all(r.get(key) is not None for r in rows)]
    if across:
        meant = [key for key in shared if across in (key, key.partition(".")[2])]
        meant = [key for key in meant if key in labels.varying(rows)] or meant  # code.k, channel.k
        if rows and not meant:
            remedy = suggest(across, shared)
            raise InputError(f"--x {abridge(across)}: not every point has it. {remedy}")
        if across in meant or not rows:
            return across
        if len(meant) > 1:
            raise InputError(f"--x {across}: it could be {' or '.join(meant)}. Say which.")
        return meant[0]
    varying = labels.varying(rows)
    numeric = [key for key in shared if all(is_number(row[key]) for row in rows)]

    def rank(key: str) -> tuple[bool, bool, int]:
        is_bias = gain and key.startswith("scheme.")
        return is_bias, _unit(rows[0], key) == "dB", len({row[key] for row in rows})

    if swept := [key for key in numeric if key in varying]:
        return max(swept, key=rank)
    for key in varying:
        if any(_unit(row, key) == "dB" for row in rows) and key not in shared:
            raise InputError(
                f"Only some points have {key}, so they share no axis. Give them apart."
            )
    levels = [key for key in numeric if key in AXIS_NAMES]
    return [*varying, *levels, "system" if rows else "ebn0"][0]


def is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value)


def _unit(row: Settings, key: str) -> str:
    parameter = labels.parameter(row, key)
    return parameter.unit if parameter else ""


def axis_unit(rows: Sequence[Settings], across: str) -> str:
    return "dB" if across in AXIS_NAMES else _unit(rows[0], across) if rows else ""
