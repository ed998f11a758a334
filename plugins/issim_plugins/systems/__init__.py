"""The built-in systems."""

import issim


@issim.hookimpl
def issim_systems() -> dict[str, str]:
    return {
        "awgn": ".awgn:Awgn",
        "isi": ".isi:Isi",
        "rayleigh": ".rayleigh:Rayleigh",
        "msdd": ".msdd:Msdd",
        "rls-diversity": ".rls_diversity:RlsDiversity",
        "convolutional": ".convolutional:Convolutional",
        "tcm": ".tcm:Tcm",
        "satellite-msk": ".satellite_msk:SatelliteMsk",
        "satellite-tcm": ".satellite_tcm:SatelliteTcm",
        "ldpc": ".ldpc:Ldpc",
        "link": ".link:Link",
        "serdes": ".serdes:Serdes",
    }
