"""issim show"""

import inspect
from typing import Annotated, Any

import typer

from issim import labels
from issim.cli.formats import wrapped
from issim.errors import InputError, abridge, suggest
from issim.own.scripts import Script, load_script, names_script
from issim.parameters import Parameter, identify, parameters_of
from issim.registry import AUTO, KINDS, Entry, installed
from issim.selection import best_scheme, fitting_schemes


def command(
    name: Annotated[str, typer.Argument(help="A name from issim list, or FILE.py:FUNCTION")],
) -> None:
    """Show a plugin's parameters, what it pairs with, and its paper."""
    if name.casefold() == AUTO:
        print(wrapped(f"{AUTO} asks each scheme how well it suits the system, and runs the best."))
        return
    if names_script(name):
        entries = [Entry("system", load_script(name), "a script")]
    else:
        entries = installed().named(name)
    if not entries:
        known = [entry.name for kind in KINDS for entry in installed().entries(kind)]
        raise InputError(f"There is nothing named {abridge(name)}. {suggest(name, known)}")
    print("\n\n".join(block for entry in entries for block in _blocks(entry)))


def _blocks(entry: Entry) -> list[str]:
    plugin = entry.plugin
    blocks = [f"{entry.name} ({entry.kind}, from {entry.distribution})"]
    for paragraph in filter(None, inspect.cleandoc(plugin.__doc__ or "").split("\n\n")):
        blocks.append(paragraph if paragraph.startswith(" ") else wrapped(paragraph))
    if parameters := parameters_of(plugin).values():
        prefix = f"{entry.kind}." if entry.kind in ("scheme", "estimator") else ""
        lines = [_parameter(prefix, parameter, entry.kind) for parameter in parameters]
        blocks.append("\n".join(["parameters", *lines]))
    facts = _pairings(entry) + ([f"paper: {plugin.paper}"] if plugin.paper else [])
    return [*blocks, "\n".join(wrapped(fact, "  ") for fact in facts)] if facts else blocks


def _parameter(prefix: str, parameter: Parameter, kind: str) -> str:
    if parameter.field.is_required():
        default = "required"
    elif parameter.field.default is None:
        default = (
            "tuned if unset" if kind == "scheme" and parameter.is_tuned else "unset by default"
        )
    else:
        default = f"default {labels.text(parameter.field.default)}"
    about = "; ".join(filter(None, [parameter.field.description, parameter.accepts]))
    return f"  {prefix}{parameter.name} ({default})\n{wrapped(about, ' ' * 6, ' ' * 6)}"


def _pairings(entry: Entry) -> list[str]:
    if entry.kind == "scheme":
        examples = {system.name: _example(system) for system in installed().entries("system")}
        fits = [
            name for name, link in examples.items() if link and entry.name in fitting_schemes(link)
        ]
        return [f"systems: {', '.join(fits) or 'none that is installed'}"]
    if entry.kind != "system" or not (link := _example(entry)):
        return []
    words = "".join(f" {key}={labels.text(value)}" for key, value in entry.plugin.example.items())
    return [
        f"example: issim estimate {entry.name}{words}",
        f"schemes: {', '.join(fitting_schemes(link))}; "
        f"{AUTO} picks {identify(best_scheme(link))[0]} for the example",
    ]


def _example(entry: Entry) -> Any:
    try:
        example = entry.plugin(**entry.plugin.example)
        return example.build() if isinstance(example, Script) else example
    except InputError:
        return None
