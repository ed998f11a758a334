"""The pluggy hooks. All but the last offer `issim.Plugin` subclasses."""

from collections.abc import Iterable, Mapping

import pluggy

from issim.model.capabilities import FromNormals
from issim.model.parameters import Plugin
from issim.model.protocols import NoiseSource

Offered = Iterable[type[Plugin]] | Mapping[str, str] | None
"""The classes; or each name's "module:Class", which is imported only once it is asked for.

A module that begins with a dot is relative to the package of the hook.
"""

hookspec = pluggy.HookspecMarker("issim")
hookimpl = pluggy.HookimplMarker("issim")


@hookspec
def issim_systems() -> Offered:
    """Classes that follow `System`."""


@hookspec
def issim_sources() -> Offered:
    """Classes that follow `NoiseSource`."""


@hookspec
def issim_schemes() -> Offered:
    """Classes that follow `BiasingScheme`, with a default for every parameter."""


@hookspec
def issim_estimators() -> Offered:
    """Classes that follow `Estimator`."""


@hookspec
def issim_codes() -> Offered:
    """Classes that follow `Code`."""


@hookspec
def issim_modulations() -> Offered:
    """Classes that follow `Modulation`."""


@hookspec
def issim_channels() -> Offered:
    """Classes that follow `Channel`."""


@hookspec
def issim_from_normals(source: NoiseSource) -> FromNormals | None:
    """A map from standard normals for a kind of source that has none of its own, else None."""
