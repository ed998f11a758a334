"""Points a user to the line of their own that failed."""

import os
import re
import sysconfig
import traceback
from pathlib import Path

_NOT_THEIRS = str(Path(__file__).parents[1]) + os.sep, sysconfig.get_path("stdlib"), "<frozen"


def located(failure: BaseException) -> str:
    """Such as "ZeroDivisionError: division by zero (my.py, line 7)"."""
    said = f"{type(failure).__name__}: {failure}".rstrip(".: ")
    if isinstance(failure, SyntaxError):
        return f"SyntaxError: {failure.msg} ({failure.filename}, line {failure.lineno})"
    frames = traceback.extract_tb(failure.__traceback__)
    theirs = [frame for frame in frames if is_users(frame.filename)]
    last = (theirs or frames)[-1]
    return f"{said} ({last.filename}, line {last.lineno})"


def is_users(file: str) -> bool:
    """Whether a file is neither issim's, nor Python's, nor an installed package's."""
    installed = {"site-packages", "dist-packages"} & set(re.split(r"[/\\]", file))
    return not installed and not file.startswith(_NOT_THEIRS)
