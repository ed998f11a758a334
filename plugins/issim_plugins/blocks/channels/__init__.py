"""The built-in channels, with their filters and amplifiers."""

import issim
from issim_plugins.blocks.channels.awgn import AwgnChannel
from issim_plugins.blocks.channels.binary import Bec, Bsc
from issim_plugins.blocks.channels.fading import Nakagami, RayleighChannel, Rician
from issim_plugins.blocks.channels.satellite.block import Satellite


@issim.hookimpl
def issim_channels() -> list[type[issim.Plugin]]:
    return [AwgnChannel, Bsc, Bec, RayleighChannel, Rician, Nakagami, Satellite]
