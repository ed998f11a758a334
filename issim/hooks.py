"""The pluggy hooks. Each returns `issim.Plugin` subclasses."""

from collections.abc import Iterable

import pluggy

from issim.parameters import Plugin

hookspec = pluggy.HookspecMarker("issim")
hookimpl = pluggy.HookimplMarker("issim")


@hookspec
def issim_systems() -> Iterable[type[Plugin]] | None:
    """Classes that follow `System`."""


@hookspec
def issim_sources() -> Iterable[type[Plugin]] | None:
    """Classes that follow `NoiseSource`."""


@hookspec
def issim_schemes() -> Iterable[type[Plugin]] | None:
    """Classes that follow `BiasingScheme`, with a default for every parameter."""


@hookspec
def issim_estimators() -> Iterable[type[Plugin]] | None:
    """Classes that follow `Estimator`."""
