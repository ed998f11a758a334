"""Very low error rates of digital links, by importance sampling. docs/api.md lists these names."""

from issim import kernels
from issim.api import estimate, estimator, scheme, source, sweep, system
from issim.capabilities import (
    Anchored,
    ClosedForm,
    Density,
    Detailed,
    Easier,
    Fading,
    GaussianNoise,
    Gradient,
    Margins,
    MarkovFading,
    Memoryless,
    NamedUnit,
    NoisyFading,
    Route,
    Routed,
    Suitability,
    UniformSymbols,
    Witnessed,
)
from issim.errors import InputError, PluginError, PluginWarning
from issim.hooks import hookimpl
from issim.job import Job
from issim.parameters import Plugin, param
from issim.protocols import (
    BiasingScheme,
    Draw,
    Estimator,
    NoiseSource,
    Proposal,
    State,
    System,
    sample_sources,
)
from issim.result import Interrupted, Result
from issim.running.pilot import Pilot
from issim.version import __version__

__all__ = [
    "Anchored",
    "BiasingScheme",
    "ClosedForm",
    "Density",
    "Detailed",
    "Draw",
    "Easier",
    "Estimator",
    "Fading",
    "GaussianNoise",
    "Gradient",
    "InputError",
    "Interrupted",
    "Job",
    "Margins",
    "MarkovFading",
    "Memoryless",
    "NamedUnit",
    "NoiseSource",
    "NoisyFading",
    "Pilot",
    "Plugin",
    "PluginError",
    "PluginWarning",
    "Proposal",
    "Result",
    "Route",
    "Routed",
    "State",
    "Suitability",
    "System",
    "UniformSymbols",
    "Witnessed",
    "__version__",
    "estimate",
    "estimator",
    "hookimpl",
    "kernels",
    "param",
    "sample_sources",
    "scheme",
    "source",
    "sweep",
    "system",
]
