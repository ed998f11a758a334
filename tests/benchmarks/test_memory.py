import numpy as np
import pytest

import issim
from support.composed import rs
from support.processes import lines_and_peak


def peak_megabytes(scheme, trials):
    return peak_of(f"estimate awgn ebn0=8 --scheme {scheme} --trials {trials} --workers 1")


def peak_of(line):
    return lines_and_peak(line)[1]


@pytest.mark.parametrize("scheme", ["none", "auto"])
def test_peak_memory_is_flat(scheme, hold):
    short, long = peak_megabytes(scheme, "1e8"), peak_megabytes(scheme, "1e9")
    hold(f"peak MB with --scheme {scheme}", long, "1e9 trials")
    name = f"peak with --scheme {scheme}, 1e9 trials over 1e8"
    hold(name, long / short, f"{long:.1f} MB over {short:.1f}")


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("RS (65535,65503)", f"{rs(65535, 65503)} ebn0=11.5 --trials 1200"),
        (
            "64 Rician branches",
            f"{rs(255, 239)} channel=rician channel.k=5 channel.branches=64 ebn0=-9",
        ),
    ],
)
def test_peak_memory_of_a_link(name, words, hold):
    peak = peak_of(f"estimate link {words} --metric fer --max-time 300 --workers 1 --seed 1")
    hold(f"peak MB for {name}", peak, "with auto")


def test_peak_memory_of_a_long_pulse(hold, tmp_path):
    t = np.arange(2000 * 64) / 64 - 3
    np.savetxt(
        file := tmp_path / "p.csv", np.exp(-3 * t**2) + 0.1 * (t > 0.5) / (1 + abs(t)) ** 1.3
    )
    link = f"serdes pulse={file} oversampling=64 dfe=12 rj=0.01 sigma=0.23 fec=kp4"
    peak = peak_of(f"estimate {link} --metric fer --precision 10% --workers 1 --seed 1")
    hold("peak MB for serdes with 2,000 cursors", peak, "with auto")


@pytest.mark.parametrize("estimator", ["tail-extrapolation", "gram-charlier", "parzen"])
def test_ten_million_samples(estimator, versus, hold, rng, tmp_path):
    samples = rng.standard_normal(10**7)

    def tail(n):
        return lambda: issim.tail(samples[:n], 4, estimator=estimator)

    versus(f"{estimator}, 1e7 samples over 1e6", tail(10**6), 1, tail(10**7), 1)
    np.save(tmp_path / "samples.npy", samples)
    peak = peak_of(f"tail {tmp_path / 'samples.npy'} --threshold 4 --estimator {estimator}")
    hold(f"peak MB for {estimator} on 1e7 samples", peak, "from a .npy file")
