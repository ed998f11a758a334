"""What issim raises, and the wording its messages share."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """The request cannot be run. The message names the cause and the remedy."""


class PluginError(RuntimeError):
    """A system, source, scheme or estimator broke its contract while running."""


class ClaimError(InputError, PluginError):
    """A plugin's capability disagrees with its own `sample` or `errors`, so nothing is run."""


class OutOfTime(BaseException):
    """Abandons work. Like Ctrl-C, it passes a plugin's `except Exception`."""


class PluginWarning(UserWarning):
    """An installed plugin could not be used. The others still work."""


def suggest(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known word, or else all of them."""
    choices = list(known)
    close = difflib.get_close_matches(word.casefold(), choices, n=1)
    close = close or [choice for choice in choices if word and choice.startswith(word.casefold())]
    if close:
        return f"Did you mean {' or '.join(close)}?"
    return f"Choose from: {', '.join(choices)}." if choices else "There is nothing to choose from."


def abridge(value: object) -> str:
    """A user's value as it can stand in a one-line message."""
    text = ",".join(map(str, value)) if isinstance(value, list | tuple) else str(value)
    text = " ".join(text.split())
    return text if len(text) <= 40 else text[:37] + "..."
