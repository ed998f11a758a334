"""Points a user to the line of their own that failed."""

import sysconfig
import traceback
from pathlib import Path

_OURS = str(Path(__file__).parents[1]), sysconfig.get_path("stdlib"), "<frozen"


def located(failure: BaseException) -> str:
    """Such as "ZeroDivisionError: division by zero (my.py, line 7)"."""
    said = f"{type(failure).__name__}: {failure}".rstrip(".: ")
    if isinstance(failure, SyntaxError):
        return f"SyntaxError: {failure.msg} ({failure.filename}, line {failure.lineno})"
    frames = traceback.extract_tb(failure.__traceback__)
    theirs = [
        frame
        for frame in frames
        if not frame.filename.startswith(_OURS) and not is_installed(frame.filename)
    ]
    last = (theirs or frames)[-1]
    return f"{said} ({last.filename}, line {last.lineno})"


def is_installed(file: str) -> bool:
    return bool({"site-packages", "dist-packages"} & set(Path(file).parts))
