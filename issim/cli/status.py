from enum import IntEnum


class Status(IntEnum):
    """The command's exit status."""

    DONE = 0
    FAILED = 1
    BAD_INPUT = 2
    UNRELIABLE = 3
    INTERRUPTED = 130
