"""Each stated limit on a size, at its edge, in a process that may take 4 GB."""

import os
import shutil
import subprocess
import sys

import numpy as np
import pytest

import issim
from issim.files.columns import MOST_SAMPLES
from issim_plugins.sources import jakes

CAP = 4_000_000 * 1024  # as by ulimit -v 4000000
BRIEFLY = "--max-time 2 --workers 1 --seed 1"
CAPPED = """
import resource, sys
resource.setrlimit(resource.RLIMIT_AS, [int(sys.argv.pop(1))] * 2)
from issim.__main__ import run
sys.exit(run())
"""

LONGEST_RUN = "rayleigh length=4194304 branches=4"
LONGEST_FRAME = "link code.n=1048576"
LONGEST_SEARCH = "link code.n=262144 ebn0=14"
LONGEST_RS = "link code=reed-solomon code.n=65535"
WIDEST_TRELLIS = "link code=convolutional code.generators=557,663,711,765,473,525,637,751"
ONE_FADE = "channel=rayleigh channel.coherence=frame ebn0=40"
LONGEST_FEC = "serdes taps=1,0.5 dfe=1 sigma=0.3 fec=reed-solomon fec.n=1023"

SYSTEMS = [
    "awgn oversampling=1024 modulation=256qam ebn0=28",
    "isi taps=256.npy modulation=pam4 noise=before sigma=0.1",
    "msdd window=6 ebn0=40",
    "rls-diversity branches=16 symbol=256 modulation=qpsk",
    f"{LONGEST_RUN} modulation=256qam ebn0=10",
    f"{LONGEST_RUN} doppler=0 ebn0=10",
    f"{LONGEST_RUN} doppler=0.5 ebn0=10",
    "rayleigh length=262144 branches=64 doppler=0.5 ebn0=0",
    f"{LONGEST_FRAME} ebn0=15",
    f"{LONGEST_FRAME} channel=rician channel.k=10000 channel.branches=64 ebn0=0",
    "link modulation=4096-points.txt modulation.demapper=exact channel=rayleigh ebn0=80",
    "link channel=rayleigh channel.coherence=67108864 ebn0=20",
    "link code=repetition code.n=65535 modulation=64qam channel=rayleigh ebn0=30",
    f"{LONGEST_RS} code.k=63487 ebn0=8",
    f"{LONGEST_RS} code.k=64511 modulation=4096qam channel=rayleigh channel.coherence=7 ebn0=60",
    "link code=convolutional channel=rayleigh channel.coherence=131072 ebn0=20",
    f"{WIDEST_TRELLIS} modulation=256qam channel=rayleigh ebn0=20",
    f"{WIDEST_TRELLIS} code.length=65536 ebn0=7",
    f"{WIDEST_TRELLIS} code.length=65536 {ONE_FADE}",
    "link code=polar code.n=32768 code.k=16384 ebn0=4",
    "link code=polar code.n=32768 code.k=16384 code.list=32 code.crc=0x104C11DB7 ebn0=3",
    "ldpc matrix=most-columns.qc iterations=10000 ebn0=3",
    "ldpc matrix=most-ones.qc ebn0=10",
    "link code=ldpc code.matrix=most-columns.qc modulation=16qam ebn0=6",
    "serdes taps=2000.npy sigma=0.15 fec=kp4 interleave=16",
    "serdes pulse=pulse.npy oversampling=1024 sigma=0.15 rj=0.002",
    f"{LONGEST_FEC} fec.k=619",
    f"{LONGEST_FEC} fec.k=1015 modulation=nrz interleave=16",
]
METHODS = [
    f"{LONGEST_SEARCH} --scheme adaptive-mixture",
    f"{LONGEST_SEARCH} --scheme mean-shift",
    f"{LONGEST_SEARCH} --scheme variance-scaling",
    f"{LONGEST_SEARCH} --estimator subset",
    f"{LONGEST_SEARCH} --audit",
    f"{LONGEST_FRAME} {ONE_FADE} --scheme fade-mixture",
    f"{LONGEST_RUN} ebn0=30 --scheme cis-rayleigh",
    f"{LONGEST_RS} code.k=63487 ebn0=8 --scheme bounded-distance scheme.candidates=1024",
    "link code=polar code.n=32768 code.k=16384 ebn0=4 --scheme density-evolution scheme.steps=8192",
    "awgn oversampling=1024 modulation=256qam ebn0=28 --scheme sadowsky scheme.draws=1024",
    "serdes taps=2000.npy sigma=0.2 fec=kp4 --estimator bursts estimator.guard=4096",
]
RECORDS = [
    (MOST_SAMPLES, 1, "--threshold -2 estimator.share=0.25"),
    (MOST_SAMPLES, 2, "--two-level --estimator parzen"),
    (MOST_SAMPLES // 2, 8, "--levels 8"),
]
PAST_THE_EDGE = [
    ("estimate rayleigh length=4194304 branches=5 ebn0=0", "16,777,216"),
    (f"estimate {LONGEST_RS} code.k=63485 ebn0=8", "2,048"),
    (f"estimate {LONGEST_FEC} fec.k=615", "1,048,576"),
    (
        "estimate link code=convolutional channel=rayleigh channel.coherence=67108864 ebn0=9",
        "131,072",
    ),
    ("estimate link code.n=262145 ebn0=14 --estimator subset", "262,144"),
    ("estimate awgn modulation=16qam ebn0=9 --estimator parzen --trials 50000001", "50,000,000"),
    ("spectrum convolutional generators=561,753 --max-distance 100 --events", "200,000"),
]

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces RLIMIT_AS")


def capped(line, folder, cap=CAP):
    return subprocess.run(
        [sys.executable, "-c", CAPPED, str(cap), *line.split()],
        capture_output=True,
        text=True,
        cwd=folder,
        env={**os.environ, "OPENBLAS_NUM_THREADS": "1"},
        timeout=900,
    )


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder, rng = tmp_path_factory.mktemp("limits"), np.random.default_rng(1)
    for taps in (256, 2000):
        np.save(folder / f"{taps}.npy", np.r_[1, 0.001 * rng.normal(size=taps - 1)])
    times = np.arange(2000 * 1024) / 1024
    np.save(folder / "pulse.npy", np.exp(-4 * (times - 3) ** 2) + 0.001 * np.sin(1.3 * times))
    grid = np.indices((64, 64)).reshape(2, -1).T * 2 - 63
    np.savetxt(folder / "4096-points.txt", grid + 0.3 * rng.normal(size=grid.shape))
    for name, columns, rows, size in ("most-columns", 8, 3, 16384), ("most-ones", 256, 128, 64):
        shifts, header = rng.integers(size, size=(rows, columns)), f"{columns} {rows} {size}"
        np.savetxt(folder / f"{name}.qc", shifts, "%d", header=header, comments="")
    return folder


@on_linux
@pytest.mark.campaign
@pytest.mark.parametrize(
    "line", [f"{line} --scheme {name}" for line in SYSTEMS for name in ("none", "auto")] + METHODS
)
def test_an_estimate_at_the_edge_fits(line, folder):
    done = capped(f"estimate {line} {BRIEFLY}", folder)
    assert done.returncode in (0, 3), done.stderr


@on_linux
@pytest.mark.campaign
@pytest.mark.parametrize(("size", "levels", "options"), RECORDS)
def test_the_longest_record_fits(size, levels, options, tmp_path, rng):
    try:
        with (tmp_path / "record.f64").open("wb") as file:
            for _ in range(100):
                sent = 2 * rng.integers(levels, size=size // 100) - (levels - 1)
                rng.normal(sent, 0.25).tofile(file)
        done = capped(f"tail record.f64 {options}", tmp_path)
    finally:
        shutil.rmtree(tmp_path)  # pytest would keep its gigabytes
    assert done.returncode in (0, 3), done.stderr


@pytest.mark.parametrize(("line", "limit"), PAST_THE_EDGE)
def test_a_size_past_the_edge_is_refused(line, limit, cli):
    done = cli(line)
    assert done.status == 2
    assert limit in done.err


def test_a_function_s_trial_has_a_limit():
    sources = {"z": issim.source("gaussian", size=2**22 + 1)}
    with pytest.raises(issim.InputError, match="4,194,305 random values"):
        issim.estimate(issim.custom(sources, margin=lambda z: z[:, 0]), trials=1)


def test_an_eye_of_many_levels_has_a_lower_limit(monkeypatch, rng):
    monkeypatch.setattr("issim.tails.rails._MOST_IN_LEVELS", 5000)
    with pytest.raises(
        issim.InputError, match="5,001 samples, and with 4 levels the limit is 5,000"
    ):
        issim.tail(rng.normal(size=5001), levels=4)


@on_linux
def test_running_out_of_memory_is_told_plainly(tmp_path):
    done = capped(f"estimate {LONGEST_RUN} ebn0=10 --scheme none {BRIEFLY}", tmp_path, 400 * 2**20)
    assert done.returncode == 1
    assert done.stderr.startswith("failed: out of memory")
    assert done.stderr.count("\n") == 1


@pytest.mark.parametrize("doppler", [0.01, 0.5])
def test_a_run_of_fades_is_the_same_in_pieces(doppler, monkeypatch):
    whole = jakes.LongRuns(doppler, 1000, 1).sample(np.random.default_rng(1), 3)
    monkeypatch.setattr(jakes, "_AT_ONCE", 16)
    monkeypatch.setattr(jakes, "_MOST_KEPT", 48)
    pieces = jakes.LongRuns(doppler, 1000, 1).sample(np.random.default_rng(1), 3)
    np.testing.assert_allclose(pieces, whole, atol=1e-12)


def test_an_eye_is_dealt_the_same_in_pieces(monkeypatch, rng):
    samples = rng.normal(rng.choice([-1, 1], 50_000), 0.4)
    whole = issim.tail(samples, two_level=True).value
    monkeypatch.setattr("issim.tails.rails._AT_ONCE", 999)
    assert issim.tail(samples, two_level=True).value == pytest.approx(whole, rel=1e-6)
