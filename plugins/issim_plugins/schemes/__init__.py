"""The built-in schemes."""

import issim


@issim.hookimpl
def issim_schemes() -> dict[str, str]:
    return {
        "none": ".none:NoBias",
        "mean-shift": ".shift.mean_shift:MeanShift",
        "variance-scaling": ".shift.variance_scaling:VarianceScaling",
        "lu-yao": ".shift.lu_yao:LuYao",
        "sadowsky": ".shift.sadowsky:Sadowsky",
        "cis-rayleigh": ".fading.cis_rayleigh:CisRayleigh",
        "ais-fading": ".fading.ais_fading:AisFading",
        "sgd-markov": ".fading.sgd_markov:SgdMarkov",
        "fade-mixture": ".fading.fade_mixture:FadeMixture",
        "error-event": ".error_event.error_event:ErrorEvent",
        "adaptive-mixture": ".adaptive.adaptive_mixture:AdaptiveMixture",
        "trapping-set": ".trapping_set.trapping_set:TrappingSet",
        "low-weight": ".low_weight:LowWeight",
        "bounded-distance": ".cells.bounded_distance:BoundedDistance",
        "density-evolution": ".evolution.density_evolution:DensityEvolution",
    }
