"""The built-in estimators."""

import issim
from issim_plugins.estimators.importance_sampling import ImportanceSampling
from issim_plugins.estimators.semi_analytic import SemiAnalytic


@issim.hookimpl
def issim_estimators() -> list[type[issim.Plugin]]:
    return [ImportanceSampling, SemiAnalytic]
