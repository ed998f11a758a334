"""The built-in sources."""

import issim
from issim_plugins.sources.gaussian import Gaussian
from issim_plugins.sources.rayleigh_fading import RayleighFading
from issim_plugins.sources.symbols import Symbols


@issim.hookimpl
def issim_sources() -> list[type[issim.Plugin]]:
    return [Gaussian, Symbols, RayleighFading]
