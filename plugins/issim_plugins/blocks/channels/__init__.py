"""The built-in channels, with their filters and amplifiers."""

import issim


@issim.hookimpl
def issim_channels() -> dict[str, str]:
    return {
        "awgn": ".awgn:AwgnChannel",
        "bsc": ".binary:Bsc",
        "bec": ".binary:Bec",
        "rayleigh": ".fading:RayleighChannel",
        "rician": ".fading:Rician",
        "nakagami": ".fading:Nakagami",
        "satellite": ".satellite.block:Satellite",
    }
