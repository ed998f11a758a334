"""The modules that are the user's own, and so exist on no worker."""

import sys
from functools import cache
from types import ModuleType

from issim.errors.locating import is_users
from issim.model.registry import points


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
    return {"issim", *(point.module.partition(".")[0] for point in points())}
