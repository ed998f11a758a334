"""The built-in schemes."""

import issim
from issim_plugins.schemes.adaptive_mixture import AdaptiveMixture
from issim_plugins.schemes.ais_fading import AisFading
from issim_plugins.schemes.cis_rayleigh import CisRayleigh
from issim_plugins.schemes.error_event import ErrorEvent
from issim_plugins.schemes.fade_mixture import FadeMixture
from issim_plugins.schemes.lu_yao import LuYao
from issim_plugins.schemes.mean_shift import MeanShift
from issim_plugins.schemes.none import NoBias
from issim_plugins.schemes.sadowsky import Sadowsky
from issim_plugins.schemes.sgd_markov import SgdMarkov
from issim_plugins.schemes.trapping_set import TrappingSet
from issim_plugins.schemes.variance_scaling import VarianceScaling


@issim.hookimpl
def issim_schemes() -> list[type[issim.Plugin]]:
    return [
        NoBias,
        MeanShift,
        VarianceScaling,
        LuYao,
        Sadowsky,
        CisRayleigh,
        AisFading,
        SgdMarkov,
        FadeMixture,
        ErrorEvent,
        AdaptiveMixture,
        TrappingSet,
    ]
