"""Very low error rates of digital links, by importance sampling. docs/api.md lists these names."""

import importlib

from issim import kernels
from issim.api import (
    error_events,
    estimate,
    estimator,
    load,
    scheme,
    solve,
    source,
    spectrum,
    sweep,
    system,
    tail,
)
from issim.audit import witnesses
from issim.capabilities import (
    Anchored,
    Averaged,
    Bounded,
    ClosedForm,
    Coded,
    Deferred,
    Delegated,
    Density,
    Detailed,
    Distorted,
    Doubting,
    Easier,
    Fading,
    FromNormals,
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
    ParityChecked,
    Route,
    Routed,
    Suitability,
    UniformSymbols,
    Witnessed,
)
from issim.codes.parity import ParityChecks
from issim.codes.trellis import Trellis
from issim.errors import InputError, PluginError, PluginWarning
from issim.files.tables import read_table
from issim.files.text import read_text
from issim.hooks import hookimpl
from issim.job import Job
from issim.own.custom import custom
from issim.parameters import Plugin, param
from issim.protocols import (
    BiasingScheme,
    Draw,
    Estimator,
    NoiseSource,
    Proposal,
    State,
    System,
    rows_of,
    sample_sources,
)
from issim.result import Bound, Concern, Interrupted, Result
from issim.running.pilot import Pilot
from issim.search.inputs import Inputs, InputSpace
from issim.search.judge import Judge
from issim.search.splitting import Found, search_objection
from issim.shares import Share
from issim.solving import Solution
from issim.tails.model import Reading, Tail, TailModel
from issim.version import __version__

__all__ = [
    "Anchored",
    "Averaged",
    "BiasingScheme",
    "Bound",
    "Bounded",
    "ClosedForm",
    "Coded",
    "Concern",
    "Deferred",
    "Delegated",
    "Density",
    "Detailed",
    "Distorted",
    "Doubting",
    "Draw",
    "Easier",
    "Estimator",
    "Fading",
    "Found",
    "FromNormals",
    "GaussianNoise",
    "Gradient",
    "InputError",
    "InputSpace",
    "Inputs",
    "Integrable",
    "Interrupted",
    "Itemised",
    "Job",
    "Judge",
    "Marginal",
    "Margins",
    "MarkovFading",
    "Memoryless",
    "NamedUnit",
    "NoiseSource",
    "NoisyFading",
    "ParityChecked",
    "ParityChecks",
    "Pilot",
    "Plugin",
    "PluginError",
    "PluginWarning",
    "Proposal",
    "Reading",
    "Result",
    "Route",
    "Routed",
    "Share",
    "Solution",
    "State",
    "Suitability",
    "System",
    "Tail",
    "TailModel",
    "Trellis",
    "UniformSymbols",
    "Witnessed",
    "__version__",
    "custom",
    "error_events",
    "estimate",
    "estimator",
    "hookimpl",
    "kernels",
    "load",
    "param",
    "read_table",
    "read_text",
    "rows_of",
    "sample_sources",
    "scheme",
    "search_objection",
    "solve",
    "source",
    "spectrum",
    "sweep",
    "system",
    "tail",
    "witnesses",
]


def __getattr__(name: str) -> object:
    if name == "testing":  # imported on first use, since no estimate needs it
        return importlib.import_module("issim.testing")
    raise AttributeError(f"module 'issim' has no attribute {name!r}")
