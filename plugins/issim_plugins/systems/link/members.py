"""What a link can do, from what its blocks can."""

from functools import partial
from typing import Any

import issim
from issim_plugins.systems.link.chain import Chain
from issim_plugins.systems.link.dispersive import AmongNeighbours, NearestAmongNeighbours
from issim_plugins.systems.link.frames import (
    Frames,
    ParityCheckedWord,
    SuccessiveWord,
    ZeroWord,
    diagnose,
    frame_margins,
)
from issim_plugins.systems.link.symbols import NearestPoint, OneUse
from issim_plugins.systems.link.trellis import trellis_system


def members_of(chain: Chain) -> dict[str, Any]:
    """Those of `System`, and of each capability that holds."""
    system, code = _system(chain), chain.code
    members = {name: getattr(system, name) for name in dir(system) if not name.startswith("_")}
    if isinstance(system, Frames) and (coherence := chain.coherence(chain.uses(code.code_bits))):
        members |= {"coherence": coherence, "one_use": partial(OneUse, chain)}
    if isinstance(system, Frames) and hasattr(code, "margins") and chain.turns_signs:
        members["margins"] = partial(frame_margins, system, code)
    hard = isinstance(code, issim.BoundedDistance)
    if (
        isinstance(system, Frames)
        and not hard
        and (members.get("coherence") == 1 or chain.dispersive)
    ):
        members["threshold"] = _threshold(chain, system)
    if isinstance(system, Frames) and not (hard or isinstance(system, SuccessiveWord)):
        members |= {"diagnose": partial(diagnose, system, code), "code_bits": code.code_bits}
    if isinstance(system, ZeroWord) and chain.awgn and hasattr(code, "light_words"):
        members["light_words"] = code.light_words
    if isinstance(code, issim.BoundedDistance) and "one_use" in members:
        bits = code.code_bits if isinstance(system, Frames) else chain.modulation.bits
        members |= {"code_bits": bits, "symbol_bits": code.symbol_bits, "distance": code.distance}
    if derived := getattr(chain.channel, "derived", None):
        members["derived"] = derived
    return members


def _threshold(chain: Chain, system: Frames) -> float | None:
    if chain.awgn and isinstance(system, ZeroWord):
        return -float(chain.modulation.axes**-0.5)
    return getattr(chain.channel, "threshold", None)


def _one_symbol(chain: Chain, constellation: object) -> object:
    if not chain.dispersive:
        return (
            NearestPoint(chain, constellation)
            if constellation and chain.gaussian
            else OneUse(chain)
        )
    if constellation and hasattr(chain.channel, "gradient"):
        return NearestAmongNeighbours(chain, constellation)
    return AmongNeighbours(chain)


def _system(chain: Chain) -> object:
    code, modulation = chain.code, chain.modulation
    if found := trellis_system(chain):
        return found
    if not getattr(code, "framed", True):
        return _one_symbol(chain, getattr(modulation, "constellation", None))
    # Data cost a hard decoder's scheme nothing, so it gets the real encoder.
    if not chain.symmetric or isinstance(code, issim.BoundedDistance):
        return Frames(chain)
    if getattr(code, "unfrozen", None) is not None and chain.awgn:
        return SuccessiveWord(chain)
    by_checks = hasattr(code, "checks") and hasattr(code, "stuck")
    return (ParityCheckedWord if by_checks and chain.awgn and modulation.axes == 1 else ZeroWord)(
        chain
    )
