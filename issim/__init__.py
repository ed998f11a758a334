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
    Distorted,
    Easier,
    Fading,
    GaussianNoise,
    Gradient,
    Integrable,
    Itemised,
    Marginal,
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
from issim.tables import read_table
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
    "Distorted",
    "Draw",
    "Easier",
    "Estimator",
    "Fading",
    "GaussianNoise",
    "Gradient",
    "InputError",
    "Integrable",
    "Interrupted",
    "Itemised",
    "Job",
    "Marginal",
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
    "read_table",
    "sample_sources",
    "scheme",
    "source",
    "spectrum",
    "sweep",
    "system",
]
