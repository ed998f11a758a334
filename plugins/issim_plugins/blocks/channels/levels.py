"""Signal-to-noise ratios, as the systems take them."""

from typing import Any

import issim

LEAST_DB, MOST_DB = -100, 200  # far past any real link, and well within a double's range
REFERENCE_EBN0 = 6.0  # dB. One level for a whole sweep, so that its points can share a search


def ebn0_param() -> Any:
    return issim.param(None, help="energy per bit over N0", unit="dB", ge=LEAST_DB, le=MOST_DB)


def esn0_param() -> Any:
    return issim.param(None, help="energy per symbol over N0", unit="dB", ge=LEAST_DB, le=MOST_DB)


def require_one(system: str, **levels: float | None) -> None:
    given = [name for name, level in levels.items() if level is not None]
    if len(given) > 1:
        raise issim.InputError(f"{' and '.join(given)} each set the noise level. Give only one.")
    if not given:
        example = "sigma=0.1" if "sigma" in levels else "ebn0=0:2:10"
        raise issim.InputError(f"{system} needs {' or '.join(levels)}, as in {example}.")


def symbol_snr(ebn0: float | None, esn0: float | None, bits: float) -> float:
    """Es/N0 as a ratio, from whichever level is given, at `bits` of information per symbol."""
    if ebn0 is not None:
        return bits * 10 ** (ebn0 / 10)
    assert esn0 is not None
    return 10 ** (esn0 / 10)
