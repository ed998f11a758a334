"""The built-in estimators."""

import issim
from issim_plugins.estimators.bursts import Bursts
from issim_plugins.estimators.importance_sampling import ImportanceSampling
from issim_plugins.estimators.ladder import Ladder
from issim_plugins.estimators.semi_analytic import SemiAnalytic
from issim_plugins.estimators.subset import Subset
from issim_plugins.estimators.tails.gram_charlier import GramCharlier
from issim_plugins.estimators.tails.histogram import Histogram
from issim_plugins.estimators.tails.parzen import Parzen
from issim_plugins.estimators.tails.tail_extrapolation import TailExtrapolation


@issim.hookimpl
def issim_estimators() -> list[type[issim.Plugin]]:
    return [
        ImportanceSampling,
        SemiAnalytic,
        Subset,
        Ladder,
        Bursts,
        TailExtrapolation,
        Histogram,
        GramCharlier,
        Parzen,
    ]
