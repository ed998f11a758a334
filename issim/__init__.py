"""Very low error rates of digital links, by importance sampling. docs/api.md lists these names."""

import importlib

from issim import kernels as kernels
from issim.bursts.eye import Eye as Eye
from issim.codes.fec import Fec as Fec
from issim.codes.parity import ParityChecks as ParityChecks
from issim.codes.trellis import Trellis as Trellis
from issim.engine.api import channel as channel
from issim.engine.api import code as code
from issim.engine.api import compare as compare
from issim.engine.api import error_events as error_events
from issim.engine.api import estimate as estimate
from issim.engine.api import estimator as estimator
from issim.engine.api import extrapolate as extrapolate
from issim.engine.api import eye as eye
from issim.engine.api import failures as failures
from issim.engine.api import load as load
from issim.engine.api import modulation as modulation
from issim.engine.api import scheme as scheme
from issim.engine.api import solve as solve
from issim.engine.api import source as source
from issim.engine.api import spectrum as spectrum
from issim.engine.api import sweep as sweep
from issim.engine.api import system as system
from issim.engine.api import tail as tail
from issim.engine.comparing import Comparison as Comparison
from issim.engine.failing import Failures as Failures
from issim.engine.job import Job as Job
from issim.engine.solving import Solution as Solution
from issim.errors import InputError as InputError
from issim.errors import PluginError as PluginError
from issim.errors import PluginWarning as PluginWarning
from issim.files.arrays import read_arrays as read_arrays
from issim.files.columns import read_list as read_list
from issim.files.names import note_reading as note_reading
from issim.files.names import split_name as split_name
from issim.files.tables import read_table as read_table
from issim.files.text import read_text as read_text
from issim.files.tokens import tokenize as tokenize
from issim.kernels.clock import checkpoint as checkpoint
from issim.model.accounting import unaccounted_sources as unaccounted_sources
from issim.model.back_doors import Averaged as Averaged
from issim.model.back_doors import Bounded as Bounded
from issim.model.back_doors import Delegated as Delegated
from issim.model.back_doors import Detailed as Detailed
from issim.model.back_doors import Distorted as Distorted
from issim.model.back_doors import Doubting as Doubting
from issim.model.back_doors import Marginal as Marginal
from issim.model.back_doors import MarkovFading as MarkovFading
from issim.model.back_doors import NoisyFading as NoisyFading
from issim.model.back_doors import Route as Route
from issim.model.back_doors import Routed as Routed
from issim.model.back_doors import Witnessed as Witnessed
from issim.model.blocks import BoundedDistance as BoundedDistance
from issim.model.blocks import Channel as Channel
from issim.model.blocks import Code as Code
from issim.model.blocks import Modulation as Modulation
from issim.model.capabilities import Anchored as Anchored
from issim.model.capabilities import Caveats as Caveats
from issim.model.capabilities import ChannelUses as ChannelUses
from issim.model.capabilities import ClosedForm as ClosedForm
from issim.model.capabilities import Coded as Coded
from issim.model.capabilities import Deferred as Deferred
from issim.model.capabilities import Density as Density
from issim.model.capabilities import Derived as Derived
from issim.model.capabilities import Diagnosed as Diagnosed
from issim.model.capabilities import Easier as Easier
from issim.model.capabilities import Fading as Fading
from issim.model.capabilities import FromNormals as FromNormals
from issim.model.capabilities import GaussianNoise as GaussianNoise
from issim.model.capabilities import GivesUp as GivesUp
from issim.model.capabilities import Gradient as Gradient
from issim.model.capabilities import HardDecoded as HardDecoded
from issim.model.capabilities import Integrable as Integrable
from issim.model.capabilities import Itemised as Itemised
from issim.model.capabilities import LightWords as LightWords
from issim.model.capabilities import Margins as Margins
from issim.model.capabilities import Memoryless as Memoryless
from issim.model.capabilities import NamedUnit as NamedUnit
from issim.model.capabilities import ParityChecked as ParityChecked
from issim.model.capabilities import Powers as Powers
from issim.model.capabilities import SoftDecoded as SoftDecoded
from issim.model.capabilities import SuccessivelyDecoded as SuccessivelyDecoded
from issim.model.capabilities import Suitability as Suitability
from issim.model.capabilities import UniformSymbols as UniformSymbols
from issim.model.capabilities import Weakenable as Weakenable
from issim.model.composed import Composed as Composed
from issim.model.hooks import hookimpl as hookimpl
from issim.model.parameters import Plugin as Plugin
from issim.model.parameters import param as param
from issim.model.protocols import BiasingScheme as BiasingScheme
from issim.model.protocols import Draw as Draw
from issim.model.protocols import Estimator as Estimator
from issim.model.protocols import NoiseSource as NoiseSource
from issim.model.protocols import Proposal as Proposal
from issim.model.protocols import State as State
from issim.model.protocols import System as System
from issim.model.protocols import rows_of as rows_of
from issim.model.protocols import sample_sources as sample_sources
from issim.model.protocols import true_log_density as true_log_density
from issim.model.report import Report as Report
from issim.model.result import Interrupted as Interrupted
from issim.model.result import Result as Result
from issim.model.result import Results as Results
from issim.model.streams import Receiver as Receiver
from issim.model.streams import Sliced as Sliced
from issim.model.streams import Streamed as Streamed
from issim.model.trellises import TrellisCode as TrellisCode
from issim.model.trellises import TrellisDecoded as TrellisDecoded
from issim.own.adopting.request import adopt as adopt
from issim.own.custom import custom as custom
from issim.own.stream import stream as stream
from issim.plots import plot as plot
from issim.sampling.evaluator import Evaluator as Evaluator
from issim.sampling.inputs import Inputs as Inputs
from issim.sampling.inputs import InputSpace as InputSpace
from issim.sampling.mixtures import Covariance as Covariance
from issim.sampling.mixtures import GaussianMixture as GaussianMixture
from issim.sampling.mixtures import log_sum_exp as log_sum_exp
from issim.sampling.pilot import Pilot as Pilot
from issim.sampling.pilot import Round as Round
from issim.sampling.reach import audit_samples as audit_samples
from issim.sampling.reach import out_of_reach as out_of_reach
from issim.sampling.saturation import saturated as saturated
from issim.sampling.searching import search_objection as search_objection
from issim.sampling.splitting import Found as Found
from issim.sampling.splitting import Islands as Islands
from issim.stats.concerns import Bound as Bound
from issim.stats.concerns import Concern as Concern
from issim.stats.subtotals import Subtotal as Subtotal
from issim.tails.generalised import generalised_log_tail as generalised_log_tail
from issim.tails.model import Reading as Reading
from issim.tails.model import Tail as Tail
from issim.tails.model import TailModel as TailModel
from issim.version import __version__ as __version__

Judge, Share, witnesses = Evaluator, Subtotal, audit_samples  # as released in 0.1.0

__all__ = ["__version__", "kernels"]
__all__ += [n for n, v in vars().items() if n[0] != "_" and not isinstance(v, type(importlib))]


def __getattr__(name: str) -> object:
    if name == "testing":  # imported on first use, since no estimate needs it
        return importlib.import_module("issim.testing")
    raise AttributeError(f"module 'issim' has no attribute {name!r}")
