"""Which schemes fit a system, and which of them `auto` picks."""

import warnings
from typing import cast

from issim.capabilities import Suitability
from issim.errors import InputError, PluginWarning
from issim.parameters import identify
from issim.protocols import BiasingScheme, System
from issim.registry import installed


def fitting_schemes(system: System) -> dict[str, tuple[float, BiasingScheme]]:
    """Each scheme that can bias the system at its defaults, with how well it says it suits."""
    fitting = {}
    for entry in installed().entries("scheme"):
        try:
            scheme = cast(BiasingScheme, entry.plugin())
            if scheme.objection(system) is None:
                suits = scheme.suitability(system) if isinstance(scheme, Suitability) else 0
                fitting[entry.name] = float(suits), scheme
        except Exception as failure:  # nobody asked for this scheme, so it may not stop the run
            problem = f"plugin {entry.distribution}: the scheme {entry.name} raised {failure!r}"
            warnings.warn(f"{problem}, and was left out.", PluginWarning, stacklevel=2)
    return fitting


def best_scheme(system: System) -> BiasingScheme:
    suits, scheme = max(fitting_schemes(system).values(), key=lambda pair: pair[0])
    if suits <= 0:
        raise InputError(f"No scheme offers itself for {identify(system)[0]}. Name one.")
    return scheme


def check_pairing(scheme: BiasingScheme, system: System) -> None:
    if reason := scheme.objection(system):
        raise InputError(
            f"{identify(scheme)[0]} cannot bias {identify(system)[0]}: {reason}. "
            f"These can: {', '.join(sorted(fitting_schemes(system)))}."
        )
