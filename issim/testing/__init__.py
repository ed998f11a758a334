"""The conformance suite: what every plugin must satisfy. `issim check NAME` runs it.

In a plugin's own tests:

    def test_it_conforms():
        issim.testing.assert_conforms("my-scheme")
"""

from collections.abc import Iterator

from issim.errors import InputError, abridge, suggest
from issim.parameters import Plugin
from issim.registry import KINDS, METHODS, installed
from issim.testing import estimators, schemes, sources, systems
from issim.testing.outcomes import Outcome, attempt

__all__ = ["Outcome", "assert_conforms", "check"]

_SUITES = {"system": systems, "source": sources, "scheme": schemes, "estimator": estimators}


def check(plugin: str | object) -> Iterator[Outcome]:
    """Each check's outcome, for a registered name, a class or an instance."""
    for kind, subject in _subjects(plugin):
        if isinstance(subject, type) and issubclass(subject, Plugin):
            subject = subject(**(subject.easy or subject.example))
        for name, test in _SUITES[kind].checks(subject):
            yield attempt(name, test)


def assert_conforms(plugin: str | object) -> None:
    if failed := [outcome for outcome in check(plugin) if outcome.passed is False]:
        raise AssertionError("\n".join(f"{each.name}: {each.remark}" for each in failed))


def _subjects(plugin: str | object) -> list[tuple[str, object]]:
    if not isinstance(plugin, str):
        kinds = [k for k, needed in METHODS.items() if all(hasattr(plugin, m) for m in needed)]
        if not kinds:
            raise InputError(f"{abridge(plugin)} is no system, source, scheme or estimator.")
        return [(kinds[0], plugin)]
    if entries := installed().named(plugin):
        return [(entry.kind, entry.plugin) for entry in entries]
    known = [entry.name for kind in KINDS for entry in installed().entries(kind)]
    raise InputError(f"There is nothing named {abridge(plugin)}. {suggest(plugin, known)}")
