"""Signal-to-noise ratios, as the systems take them."""

import math
from typing import Any

import issim


def ebn0_param() -> Any:
    return issim.param(None, help="energy per bit over N0", unit="dB", ge=-100, le=200)


def esn0_param() -> Any:
    return issim.param(None, help="energy per symbol over N0", unit="dB", ge=-100, le=200)


def require_one(system: str, **levels: float | None) -> None:
    given = [name for name, level in levels.items() if level is not None]
    if len(given) > 1:
        raise issim.InputError(f"{' and '.join(given)} each set the noise level. Give only one.")
    if not given:
        example = "sigma=0.1" if "sigma" in levels else "ebn0=0:2:10"
        raise issim.InputError(f"{system} needs {' or '.join(levels)}, as in {example}.")


def easier_level(ebn0: float | None, esn0: float | None) -> dict[str, float] | None:
    """The next multiple of 10 dB below whichever level is given, down to 0 dB."""
    name, level = ("esn0", esn0) if ebn0 is None else ("ebn0", ebn0)
    assert level is not None
    return {name: 10 * (math.ceil(level / 10) - 1)} if level > 0 else None


def symbol_snr(ebn0: float | None, esn0: float | None, bits: float) -> float:
    """Es/N0 as a ratio, from whichever level is given, at `bits` of information per symbol."""
    if ebn0 is not None:
        return bits * 10 ** (ebn0 / 10)
    assert esn0 is not None
    return 10 ** (esn0 / 10)
