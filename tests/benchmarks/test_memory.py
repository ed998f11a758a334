import subprocess
import sys

import numpy as np
import pytest

import issim

# A child starts with its parent's peak, so a small interpreter stands between pytest and issim.
MEASURE = """
import resource, subprocess, sys
subprocess.run([sys.executable, "-m", "issim", *sys.argv[1:]], check=True, capture_output=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def peak_megabytes(scheme, trials):
    return peak_of(f"estimate awgn ebn0=8 --scheme {scheme} --trials {trials} --workers 1")


def peak_of(line):
    peak = int(subprocess.check_output([sys.executable, "-c", MEASURE, *line.split()]))
    return peak / (2**20 if sys.platform == "darwin" else 2**10)


@pytest.mark.parametrize("scheme", ["none", "auto"])
def test_peak_memory_is_flat(scheme, report):
    short, long = peak_megabytes(scheme, "1e8"), peak_megabytes(scheme, "1e9")
    report(f"peak MB with --scheme {scheme}: {short:.1f} at 1e8 trials, {long:.1f} at 1e9")
    assert long <= min(1.1 * short, 300)


@pytest.mark.parametrize("estimator", ["tail-extrapolation", "gram-charlier", "parzen"])
def test_ten_million_samples(estimator, versus, report, rng, tmp_path):
    samples = rng.standard_normal(10**7)

    def tail(n):
        return lambda: issim.tail(samples[:n], 4, estimator=estimator)

    versus(f"{estimator}, 1e7 samples over 1e6", "at most 12", tail(10**6), 1, tail(10**7), 1)
    np.save(tmp_path / "samples.npy", samples)
    peak = peak_of(f"tail {tmp_path / 'samples.npy'} --threshold 4 --estimator {estimator}")
    report(f"peak MB for {estimator} on 1e7 samples: {peak:.0f}")
    assert peak < 1000
