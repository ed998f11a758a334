"""The `issim` command. Its files parse and print; the core computes."""

import os
import re
import sys
import traceback
import warnings
from collections.abc import Sequence
from importlib import import_module
from typing import Annotated

import typer

from issim.cli.arguments import flag
from issim.cli.status import Status
from issim.errors import InputError, PluginError
from issim.model.registry import NO_PLUGINS
from issim.version import __version__

_COMMANDS = {  # and the module of each
    "estimate": "estimate",
    "solve": "solve",
    "plot": "plot",
    "extrapolate": "extrapolate",
    "tail": "tail",
    "eye": "eye",
    "spectrum": "spectrum",
    "list": "listing",
    "show": "show",
    "check": "check",
}


def application(asked: str | None = None) -> typer.Typer:
    """With only that command, if it is one, since each takes time to import."""
    app = typer.Typer(
        add_completion=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback(invoke_without_command=True)(_top)
    for name in [asked] if asked in _COMMANDS else _COMMANDS:
        app.command(name)(import_module(f"issim.cli.{_COMMANDS[name]}").command)
    return app


def _top(
    version: Annotated[bool, flag("--version", "Print it.")] = False,
    no_plugins: Annotated[bool, flag("--no-plugins", "Use only the built-in ones.")] = False,
) -> None:
    """Very low error rates of digital links, by importance sampling.

    Try: issim estimate awgn ebn0=0:2:16
    """
    if no_plugins:
        os.environ[NO_PLUGINS] = "1"  # so that the workers see it too
    if version:
        print(f"issim {__version__}")
        raise typer.Exit


def main(arguments: Sequence[str]) -> int:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a terminal without σ or ± must not end the run
            stream.reconfigure(errors="replace")
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: _say(f"warning: {message}")
        try:
            words = list(arguments) or ["--help"]
            return int(application(words[0])(words, "issim", standalone_mode=False) or 0)
        except InputError as error:
            _say(str(error))
            return Status.BAD_INPUT
        except typer.TyperException as error:
            _say(_usage_fault(error))
            return Status.BAD_INPUT
        except (Exception, SystemExit) as failure:  # a plugin's exit is no success
            if os.environ.get("ISSIM_TRACEBACK"):
                raise
            exited = isinstance(failure, SystemExit)  # as typer does after `| head`
            if not (exited and isinstance(failure.__context__, BrokenPipeError)):
                _say(f"failed: {_describe(failure)}")
            return Status.FAILED


def _usage_fault(error: typer.TyperException) -> str:
    message = f"{error.format_message().rstrip('.')}.".replace("?.", "?")
    if unknown := re.fullmatch(r"No such option: --([\w.]+)\.", message):
        message += f" If it is a parameter, write {unknown[1]}=VALUE."
    return f"{message} See issim --help."


def _describe(failure: BaseException) -> str:
    if isinstance(failure, PluginError | OSError):
        return str(failure)
    if isinstance(failure, MemoryError):
        wanted = f" ({str(failure).rstrip('.')})" if str(failure) else ""
        return (
            f"out of memory{wanted}. Make the frames, runs or files smaller, lower --workers, or "
            "allow the process more memory."
        )
    frame = traceback.extract_tb(failure.__traceback__)[-1]
    return (
        f"{type(failure).__name__}: {failure} ({frame.filename}, line {frame.lineno}). "
        "Set ISSIM_TRACEBACK=1 to see the traceback."
    )


def _say(message: str) -> None:
    print(" ".join(message.split()), file=sys.stderr)
