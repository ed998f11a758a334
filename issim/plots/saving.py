"""What every plot shares: its file, and the treatment of users' text."""

from __future__ import annotations

import importlib.util
import warnings
from pathlib import Path
from typing import TYPE_CHECKING

from issim.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMATS = (".png", ".svg", ".pdf")


def check_format(option: str, path: Path) -> None:
    """Refuses now what would otherwise fail after the run."""
    if path.suffix.lower() not in FORMATS:
        raise InputError(f"{option} {path}: the name must end in {', '.join(FORMATS)}.")
    if importlib.util.find_spec("matplotlib") is None:
        raise InputError("A plot needs the plot extra. Add it with: pip install matplotlib")


def new_figure() -> Figure:
    from matplotlib.figure import Figure

    return Figure(figsize=(7, 4.8), layout="constrained")


def save(figure: Figure, path: Path) -> None:
    import matplotlib

    # Text stays text, and in a PDF takes the kind of font that journals accept.
    settings = matplotlib.rc_context({"svg.fonttype": "none", "pdf.fonttype": 42})
    with settings, warnings.catch_warnings():
        warnings.filterwarnings("once", "Glyph")
        figure.savefig(path, dpi=150)


def literal(text: str) -> str:
    """Matplotlib would read $…$ as mathematics, and leave a name with a leading _ out."""
    return (" " if text.startswith("_") else "") + text.replace("$", r"\$")
