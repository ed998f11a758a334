"""Very low error rates of digital links, by importance sampling. docs/api.md lists these names."""

from issim import kernels
from issim.api import error_events, estimate, estimator, scheme, source, spectrum, sweep, system
from issim.capabilities import (
    Anchored,
    Bounded,
    ClosedForm,
    Coded,
    Density,
    Detailed,
    Easier,
    Fading,
    GaussianNoise,
    Gradient,
    Itemised,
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
from issim.codes.trellis import Trellis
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
from issim.result import Bound, Interrupted, Result
from issim.running.pilot import Pilot
from issim.shares import Share
from issim.version import __version__

__all__ = [
    "Anchored",
    "BiasingScheme",
    "Bound",
    "Bounded",
    "ClosedForm",
    "Coded",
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
    "Itemised",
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
    "Share",
    "State",
    "Suitability",
    "System",
    "Trellis",
    "UniformSymbols",
    "Witnessed",
    "__version__",
    "error_events",
    "estimate",
    "estimator",
    "hookimpl",
    "kernels",
    "param",
    "sample_sources",
    "scheme",
    "source",
    "spectrum",
    "sweep",
    "system",
]
