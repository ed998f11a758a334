"""A whole `issim` command, with the most memory that it held."""

import subprocess
import sys

# A child starts with its parent's peak, so a small interpreter stands between pytest and issim.
MEASURE = """
import resource, subprocess, sys
subprocess.run([sys.executable, "-m", "issim", *sys.argv[1:]], check=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def lines_and_peak(command):
    """What it printed, and its megabytes."""
    words = [sys.executable, "-c", MEASURE, *command.split()]
    *lines, peak = subprocess.check_output(words, text=True).splitlines()
    return lines, int(peak) / (2**20 if sys.platform == "darwin" else 2**10)
