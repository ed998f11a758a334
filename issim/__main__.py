"""The `issim` process."""

import gc
import sys

_OBJECTS_BETWEEN_COLLECTIONS = 200_000  # fewer pauses, for a little more memory


def run() -> int:
    """Collecting the garbage of its imports would slow a quick command."""
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    from issim.cli import main

    try:
        return main(sys.argv[1:])
    finally:
        gc.freeze()


if __name__ == "__main__":
    sys.exit(run())
