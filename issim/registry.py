"""Finds the installed plugins. One that is broken is reported, and the rest work."""

import os
import re
import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from importlib.metadata import EntryPoint, entry_points

import pluggy

from issim import hooks
from issim.errors import InputError, PluginWarning, abridge, suggest
from issim.parameters import Plugin, parameters_of, summary_of

AUTO = "auto"
PLAIN = "none"
NO_PLUGINS = "ISSIM_NO_PLUGINS"

METHODS = {
    "system": ("errors",),
    "source": ("sample", "log_density"),
    "scheme": ("objection", "design"),
    "estimator": ("estimate",),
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
        return summary_of(self.plugin)


class Registry:
    def __init__(self, points: Iterable[EntryPoint]) -> None:
        self.problems: list[str] = []
        self._entries: dict[str, dict[str, Entry]] = {kind: {} for kind in KINDS}
        owned = [(point.dist.name if point.dist else point.name, point) for point in points]
        # issim's own go first and the rest by name, so a contested name always goes the same way.
        owned.sort(key=lambda pair: (pair[0] != "issim", pair[0], pair[1].name))
        for distribution, point in owned:
            try:
                self._load(distribution, point)
            except (Exception, SystemExit) as failure:
                self._report(distribution, f"{point.value} failed to load: {_describe(failure)}")

    def _load(self, distribution: str, point: EntryPoint) -> None:
        # A manager each: in a shared one, a hook that raises would hide the other plugins' results.
        manager = pluggy.PluginManager("issim")
        manager.add_hookspecs(hooks)
        manager.register(point.load(), point.value)
        manager.check_pending()
        offered = [
            (kind, plugin)
            for kind in KINDS
            for plugins in getattr(manager.hook, f"issim_{kind}s")()
            for plugin in plugins
        ]
        if not offered:
            self._report(distribution, f"{point.value} offers nothing through issim.hookimpl")
        for kind, plugin in offered:
            if fault := self._fault(kind, plugin):
                self._report(distribution, fault)
            else:
                self._entries[kind][plugin.name] = Entry(kind, plugin, distribution)

    def _fault(self, kind: str, plugin: object) -> str | None:
        if not (isinstance(plugin, type) and issubclass(plugin, Plugin)):
            return f"the {kind} {abridge(plugin)} is not a subclass of issim.Plugin"
        name = getattr(plugin, "name", None)
        if not isinstance(name, str) or not re.fullmatch(r"[a-z0-9][a-z0-9_-]*", name):
            return f"the {kind} {plugin.__name__} needs a name of lower-case letters, digits and -"
        if taken := self._entries[kind].get(name):
            return f"the {kind} name {name} is already taken by {taken.distribution}"
        if name == AUTO:
            return f"the name {AUTO} is already taken by issim"
        if missing := [method for method in METHODS[kind] if not hasattr(plugin, method)]:
            return f"the {kind} {name} has no method {missing[0]}"
        required = [key for key, p in parameters_of(plugin).items() if p.field.is_required()]
        if kind == "scheme" and required:
            return f"the scheme {name} needs a default for {required[0]}"
        return None

    def _report(self, distribution: str, fault: str) -> None:
        self.problems.append(f"plugin {distribution}: {fault}. Skipped: mend it or uninstall it.")

    def entries(self, kind: str) -> list[Entry]:
        return list(self._entries[kind].values())

    def named(self, name: str, kinds: Iterable[str] = KINDS) -> list[Entry]:
        """Entries of this name, whatever its case and its choice of - or _."""
        wanted = name.strip().casefold().replace("_", "-")
        entries = (entry for kind in kinds for entry in self.entries(kind))
        return [entry for entry in entries if entry.name.replace("_", "-") == wanted]

    @staticmethod
    def check_instance(kind: str, thing: object) -> None:
        if isinstance(thing, type) or not all(hasattr(thing, name) for name in METHODS[kind]):
            raise InputError(
                f"{abridge(repr(thing))} is no {kind}. Give a name, or issim.{kind}(NAME, ...)."
            )

    def find(self, kind: str, name: str) -> type[Plugin]:
        if found := self.named(name, [kind]):
            return found[0].plugin
        known = [*self._entries[kind], *([AUTO] if kind == "scheme" else [])]
        raise InputError(f"There is no {kind} named {abridge(name)}. {suggest(name, known)}")


def _describe(failure: BaseException) -> str:
    return " ".join(f"{type(failure).__name__}: {failure}".split()).rstrip(".")


@cache
def installed() -> Registry:
    points = list(entry_points(group="issim"))
    if os.environ.get(NO_PLUGINS, "") not in ("", "0"):
        points = [point for point in points if point.dist and point.dist.name == "issim"]
    registry = Registry(points)
    for problem in registry.problems:
        warnings.warn(problem, PluginWarning, stacklevel=2)
    return registry
