"""Pickles work for a worker that may have none of the user's files."""

import sys
import threading
from functools import cache
from importlib.metadata import entry_points
from types import ModuleType

from issim.own.faults import is_users

_LOCK = threading.Lock()  # cloudpickle's list of modules is global


def pack(thing: object) -> bytes:
    """Code from outside an installed package travels by value."""
    import cloudpickle  # short runs never pay for the import

    with _LOCK:
        listed = cloudpickle.list_registry_pickle_by_value()
        loose = [module for module in users_modules() if module.__name__ not in listed]
        for module in loose:
            cloudpickle.register_pickle_by_value(module)
        try:
            packed: bytes = cloudpickle.dumps(thing)
        finally:
            for module in loose:
                cloudpickle.unregister_pickle_by_value(module)
    return packed


def users_modules() -> list[ModuleType]:
    return [
        module
        for name, module in list(sys.modules.items())
        if isinstance(module, ModuleType)
        and vars(module).get("__name__") == name
        and name.partition(".")[0] not in _plugin_packages()
        and _is_loose(vars(module).get("__file__"))
    ]


@cache
def _is_loose(file: str | None) -> bool:
    return file is not None and file.endswith(".py") and is_users(file)


@cache
def _plugin_packages() -> set[str]:
    """These are installed, even if only as a link to their source folder."""
    points = entry_points(group="issim")
    return {"issim", *(point.module.partition(".")[0] for point in points)}
