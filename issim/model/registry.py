"""Finds the installed plugins. One that is broken is reported, and the rest work."""

import inspect
import os
import re
import sys
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from importlib.metadata import EntryPoint, entry_points
from importlib.util import resolve_name
from typing import Any

import pluggy

from issim.errors import InputError, PluginWarning, abridge, suggest
from issim.model import blocks, hooks
from issim.model.capabilities import FromNormals
from issim.model.parameters import Plugin, parameters_of, spelling

AUTO = "auto"
PLAIN = "none"
NO_PLUGINS = "ISSIM_NO_PLUGINS"

METHODS = {
    "system": ("errors",),
    "source": ("sample", "log_density"),
    "scheme": ("objection", "design"),
    "estimator": ("estimate",),
    **blocks.METHODS,
}
KINDS = tuple(METHODS)


@dataclass(frozen=True)
class Entry:
    kind: str
    plugin: type[Plugin]
    distribution: str

    @property
    def name(self) -> str:
        return self.plugin.name

    @property
    def summary(self) -> str:
        return inspect.cleandoc(self.plugin.__doc__ or "").partition("\n")[0]


@dataclass(frozen=True)
class _Lazy:
    """A plugin that is not imported yet."""

    module: str
    attribute: str
    distribution: str


class Registry:
    def __init__(self, points: Iterable[EntryPoint]) -> None:
        self._offers: dict[str, dict[str, Entry | _Lazy]] = {kind: {} for kind in KINDS}
        self._mappers: list[pluggy.HookCaller] = []
        owned = [(point.dist.name if point.dist else point.name, point) for point in points]
        # issim's own go first and the rest by name, so a contested name always goes the same way.
        owned.sort(key=lambda pair: (pair[0] != "issim", pair[0], pair[1].name))
        for distribution, point in owned:
            with _reporting(distribution, point.value):
                self._load(distribution, point)

    def _load(self, distribution: str, point: EntryPoint) -> None:
        # A manager each: in a shared one, a hook that raises would hide the other plugins' results.
        manager = pluggy.PluginManager("issim")
        manager.add_hookspecs(hooks)
        manager.register(point.load(), point.value)
        manager.check_pending()
        offered: list[tuple[str, object, object]] = []
        for kind in KINDS:
            for given in getattr(manager.hook, f"issim_{kind}s")():
                if isinstance(given, Mapping):
                    offered += [(kind, n, _lazy(x, point, distribution)) for n, x in given.items()]
                else:
                    offered += [(kind, getattr(plugin, "name", None), plugin) for plugin in given]
        if manager.hook.issim_from_normals.get_hookimpls():
            self._mappers.append(manager.hook.issim_from_normals)
        elif not offered:
            _report(distribution, f"{point.value} offers nothing through issim.hookimpl")
        for kind, name, plugin in offered:
            self._offer(kind, name, plugin, distribution)

    def _offer(self, kind: str, name: Any, plugin: Any, distribution: str) -> None:
        lazy = isinstance(plugin, _Lazy)
        if not lazy and (fault := _class_fault(kind, plugin, name)):
            _report(distribution, fault)
        elif not isinstance(name, str) or not re.fullmatch(r"[a-z0-9][a-z0-9_-]*", name):
            title = plugin.attribute if lazy else plugin.__name__
            _report(
                distribution, f"the {kind} {title} needs a name of lower-case letters, digits and -"
            )
        elif taken := self._offers[kind].get(name):
            _report(
                distribution, f"the {kind} name {name} is already taken by {taken.distribution}"
            )
        elif name == AUTO:
            _report(distribution, f"the name {AUTO} is already taken by issim")
        else:
            self._offers[kind][name] = plugin if lazy else Entry(kind, plugin, distribution)

    def _imported(self, keys: Iterable[tuple[str, str]]) -> list[Entry]:
        """Of these kinds and names. One that turns out to be broken is dropped."""
        found = []
        for kind, name in list(keys):
            if isinstance(offer := self._offers[kind].get(name), _Lazy):
                if entry := _import(kind, name, offer):
                    self._offers[kind][name] = entry
                else:
                    self._offers[kind].pop(name, None)
            if isinstance(known := self._offers[kind].get(name), Entry):
                found.append(known)
        return found

    def _keys(self, kinds: Iterable[str]) -> list[tuple[str, str]]:
        return [(kind, name) for kind in kinds for name in list(self._offers[kind])]

    def entries(self, *kinds: str) -> list[Entry]:
        """Of these kinds, or else of all."""
        return self._imported(self._keys(kinds or KINDS))

    def distribution_of(self, thing: object) -> str | None:
        """The one that registered just this class, if any."""
        own, name = type(thing), str(getattr(type(thing), "name", ""))
        for kind, offers in self._offers.items():
            offer = offers.get(name)
            if isinstance(offer, _Lazy) and offer.module not in sys.modules:
                continue
            if any(entry.plugin is own for entry in self._imported([(kind, name)])):
                return offers[name].distribution
        return None

    def from_normals(self, source: object) -> FromNormals | None:
        """The first map that a plugin offers for this source."""
        return next((found for ask in self._mappers for found in ask(source=source)), None)

    def named(self, name: str, kinds: Iterable[str] = KINDS) -> list[Entry]:
        """Entries of this name, whatever its case and its choice of - or _. 16-QAM is a block's."""
        wanted, keys = name.strip().casefold().replace("_", "-"), self._keys(kinds)
        found = [key for key in keys if key[1].replace("_", "-") == wanted]
        parts = (key for key in keys if key[0] in blocks.METHODS)
        return self._imported(found or (key for key in parts if spelling(key[1]) == spelling(name)))

    @staticmethod
    def check_instance(kind: str, thing: object) -> None:
        if isinstance(thing, type) or not all(hasattr(thing, name) for name in METHODS[kind]):
            raise InputError(
                f"{abridge(repr(thing))} is no {kind}. Give a name, or issim.{kind}(NAME, ...)."
            )

    def find(self, kind: str, name: str) -> type[Plugin]:
        if found := self.named(name, [kind]):
            return found[0].plugin
        known = [*self._offers[kind], *([AUTO] if kind == "scheme" else [])]
        remedy = suggest(name, known)
        if kind in blocks.METHODS and remedy.endswith("?"):  # a near name may be another thing
            remedy += f" Choose from: {', '.join(known)}."
        raise InputError(f"There is no {kind} named {abridge(name)}. {remedy}")

    def find_all(self, name: str) -> list[Entry]:
        """KIND=NAME; or of every kind that has the name, but a block only if no other has."""
        kind, equals, rest = (part.strip() for part in name.casefold().partition("="))
        if equals and kind not in KINDS:
            raise InputError(f"There is no kind named {abridge(kind)}. {suggest(kind, KINDS)}")
        if equals:
            return self.named(self.find(kind, rest).name, [kind])
        if found := self.named(name):
            return [entry for entry in found if entry.kind not in blocks.METHODS] or found
        known = dict.fromkeys(each for _, each in self._keys(KINDS))
        raise InputError(f"There is nothing named {abridge(name)}. {suggest(name, known)}")


def _lazy(target: str, point: EntryPoint, distribution: str) -> _Lazy:
    module, _, attribute = target.partition(":")
    package = sys.modules[point.module].__package__
    return _Lazy(resolve_name(module, package), attribute, distribution)


def _import(kind: str, name: str, offer: _Lazy) -> Entry | None:
    with _reporting(offer.distribution, f"{offer.module}:{offer.attribute}"):
        plugin = getattr(import_module(offer.module), offer.attribute)
        if not (fault := _class_fault(kind, plugin, name)):
            return Entry(kind, plugin, offer.distribution)
        _report(offer.distribution, fault)
    return None


def _class_fault(kind: str, plugin: object, name: object) -> str | None:
    if not (isinstance(plugin, type) and issubclass(plugin, Plugin)):
        return f"the {kind} {abridge(plugin)} is not a subclass of issim.Plugin"
    if (own := getattr(plugin, "name", None)) != name:
        return f"the {kind} offered as {name} is named {own}"
    if missing := [method for method in METHODS[kind] if not hasattr(plugin, method)]:
        return f"the {kind} {name or plugin.__name__} has no method {missing[0]}"
    required = [key for key, p in parameters_of(plugin).items() if p.field.is_required()]
    if kind == "scheme" and required:
        return f"the scheme {name} needs a default for {required[0]}"
    return None


@contextmanager
def _reporting(distribution: str, target: str) -> Iterator[None]:
    try:
        yield
    except PluginWarning:  # the user has made warnings errors
        raise
    except (Exception, SystemExit) as failure:
        described = " ".join(f"{type(failure).__name__}: {failure}".split()).rstrip(".")
        _report(distribution, f"{target} failed to load: {described}")


def _report(distribution: str, fault: str) -> None:
    problem = f"plugin {distribution}: {fault}. Skipped: mend it or uninstall it."
    warnings.warn(problem, PluginWarning, stacklevel=2)


@cache
def points() -> list[EntryPoint]:
    """Finding them reads every installed distribution's metadata, so it is done once."""
    return list(entry_points(group="issim"))


@cache
def installed() -> Registry:
    if os.environ.get(NO_PLUGINS, "") in ("", "0"):
        return Registry(points())
    return Registry(point for point in points() if point.dist and point.dist.name == "issim")
