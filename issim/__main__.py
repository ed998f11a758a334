import sys

from issim.cli import run

sys.exit(run())
