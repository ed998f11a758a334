"""The built-in systems."""

import issim
from issim_plugins.systems.awgn import Awgn
from issim_plugins.systems.isi import Isi


@issim.hookimpl
def issim_systems() -> list[type[issim.Plugin]]:
    return [Awgn, Isi]
