import subprocess
import sys

import pytest

# A child starts with its parent's peak, so a small interpreter stands between pytest and issim.
MEASURE = """
import resource, subprocess, sys
subprocess.run([sys.executable, "-m", "issim", *sys.argv[1:]], check=True, capture_output=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def peak_megabytes(scheme, trials):
    line = f"estimate awgn ebn0=8 --scheme {scheme} --trials {trials} --workers 1"
    peak = int(subprocess.check_output([sys.executable, "-c", MEASURE, *line.split()]))
    return peak / (2**20 if sys.platform == "darwin" else 2**10)


@pytest.mark.parametrize("scheme", ["none", "auto"])
def test_peak_memory_is_flat(scheme, report):
    short, long = peak_megabytes(scheme, "1e8"), peak_megabytes(scheme, "1e9")
    report(f"peak MB with --scheme {scheme}: {short:.1f} at 1e8 trials, {long:.1f} at 1e9")
    assert long <= min(1.1 * short, 300)
