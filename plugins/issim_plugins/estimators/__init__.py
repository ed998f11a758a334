"""The built-in estimators."""

import issim


@issim.hookimpl
def issim_estimators() -> dict[str, str]:
    return {
        "importance-sampling": ".importance_sampling:ImportanceSampling",
        "semi-analytic": ".semi_analytic:SemiAnalytic",
        "subset": ".subset:Subset",
        "ladder": ".ladder:Ladder",
        "bursts": ".bursts:Bursts",
        "tail-extrapolation": ".tails.tail_extrapolation:TailExtrapolation",
        "histogram": ".tails.histogram:Histogram",
        "gram-charlier": ".tails.gram_charlier:GramCharlier",
        "parzen": ".tails.parzen:Parzen",
    }
