"""The built-in sources."""

import issim
from issim_plugins.sources import gains


@issim.hookimpl
def issim_sources() -> dict[str, str]:
    return {
        "gaussian": ".gaussian:Gaussian",
        "complex-gaussian": ".complex_gaussian:ComplexGaussian",
        "uniform": ".uniform:Uniform",
        "symbols": ".symbols:Symbols",
        "rayleigh-fading": ".rayleigh_fading:RayleighFading",
        "fade-powers": ".fade_powers:FadePowers",
    }


@issim.hookimpl
def issim_from_normals(source: issim.NoiseSource) -> issim.FromNormals | None:
    """For any `Fading` source, a third party's too."""
    return (
        gains.Runs(source) if isinstance(source, issim.Fading) and gains.has_modes(source) else None
    )
