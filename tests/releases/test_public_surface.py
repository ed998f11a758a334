"""A released name is a promise, so a line of public-surface.txt may be added but never lost.

`python tests/releases/test_public_surface.py` adds the new ones.
"""

import dataclasses
import inspect
import re
from pathlib import Path

import typer

import issim
from issim.cli import application
from issim.cli.status import Status
from issim.engine.options import Options
from issim.model import hooks
from issim.model.registry import KINDS, installed

PINNED = Path(__file__).parent / "public-surface.txt"
MANUAL = (Path(__file__).parents[2] / "docs" / "api.md").read_text(encoding="utf-8")
DOCUMENTED = set(re.findall(r"`\.?(?:\w+\.)?(\w+)", MANUAL))


def arguments(name, function):
    """A line each, so that a new argument with a default loses no line."""
    for place, each in enumerate(inspect.signature(function).parameters.values()):
        where = place if each.kind == each.POSITIONAL_OR_KEYWORD else each.kind.name.lower()
        default = "" if each.default is each.empty else f" = {each.default!r}"
        if each.name != "self":
            yield f"{name}({where}: {each.name}{default})"


def members(name, kind):
    own = [base for base in kind.__mro__ if base.__module__.startswith("issim")]
    found = {key for base in own for key in [*vars(base), *inspect.get_annotations(base)]}
    for key in found & DOCUMENTED - {"__version__"}:
        yield f"{name}.{key}"
        if inspect.isfunction(getattr(kind, key, None)):
            yield from arguments(f"{name}.{key}", getattr(kind, key))


def python_names():
    for module in (issim, issim.kernels, issim.testing):
        for key in module.__all__:
            name, thing = f"{module.__name__}.{key}", getattr(module, key)
            yield name
            if inspect.isfunction(thing):
                yield from arguments(name, thing)
            elif inspect.isclass(thing):
                yield from members(name, thing)
    for kind in (issim.Concern, issim.Reading, issim.Trellis, issim.ParityChecks):
        yield from arguments(f"issim.{kind.__name__}", kind)
    yield from (f"option {key}" for key in Options.model_fields)
    yield from (f"hook {key}" for key in vars(hooks) if key.startswith("issim_"))


def command_line():
    top = typer.main.get_command(application())
    for name, command in {"": top, **top.commands}.items():
        for flag in (flag for each in command.params for flag in each.opts):
            yield " ".join(f"command issim {name} {flag * flag.startswith('-')}".split())
    yield from (f"status {status.name} {status.value}" for status in Status)


def records():
    for kind in (issim.Result, issim.Solution):
        yield from (f"key {kind.__name__}.{field.name}" for field in dataclasses.fields(kind))


def plugins():
    for entry in (entry for kind in KINDS for entry in installed().entries(kind)):
        if entry.distribution == "issim":
            yield f"{entry.kind} {entry.name}"
            for key, field in entry.plugin.model_fields.items():
                default = "" if field.is_required() else f" = {field.default!r}"
                yield f"{entry.kind} {entry.name} {field.alias or key}{default}"


def surface():
    return {*python_names(), *command_line(), *records(), *plugins()}


def pinned():
    return set(PINNED.read_text(encoding="utf-8").splitlines())


def test_nothing_public_is_lost():
    assert sorted(pinned() - surface()) == []


def test_nothing_becomes_public_unnoticed():
    assert sorted(surface() - pinned()) == []


if __name__ == "__main__":
    PINNED.write_text("".join(f"{line}\n" for line in sorted(pinned() | surface())), "utf-8")
