"""Each kind of job at its usual size, and at ten times that."""

import json

import numpy as np
import pytest
from scipy import sparse

from support import problems, scripts
from support.composed import bch, rs
from support.processes import lines_and_peak

FRAMES = "--metric fer --precision 10%"
COUNTED = "--scheme none --trials 4000"


def ldpc(n):
    """Of rate 1/2, with three checks on each bit."""
    rng, size = np.random.default_rng(1), n // 6
    blocks = [
        [sparse.eye(size, format="csr")[np.roll(np.arange(size), shift)] for shift in row]
        for row in rng.integers(size, size=(3, 6))
    ]
    sparse.save_npz("h.npz", sparse.bmat(blocks, "csr"))
    return f"link code=ldpc code.matrix=h.npz code.iterations=20 ebn0=2 {COUNTED}"


def serdes(cursors):
    np.savetxt("taps.txt", np.append([0.05, 1], 0.3 / np.arange(1, cursors - 1) ** 1.5))
    return f"serdes taps=taps.txt dfe=12 sigma=0.23 fec=kp4 {FRAMES}"


def black_box(inputs):
    with open("box.py", "w") as file:
        file.write(
            "import issim\nfrom support.problems import union\n\n"
            f"def link():\n    sources, margin, _ = union(1e-9, 8, {inputs})\n"
            "    return issim.custom(sources, margin=margin)\n"
        )
    return "box.py:link"


def polar(n, more):
    return f"link code=polar code.n={n} code.k={n // 2} {more}"


SATELLITE = "modulation=qpsk channel=satellite channel.pulse=rrc channel.receive=rrc ebn0=16"
JOBS = {  # the two sizes, and the command for one
    "BCH, bits": (255, 2550, lambda n: f"link {bch(n, n - 2 * n.bit_length())} ebn0=11 {FRAMES}"),
    "Reed-Solomon, symbols": (255, 2550, lambda n: f"link {rs(n, n - 16)} ebn0=9 {FRAMES}"),
    "convolutional, bits": (
        1000,
        10_000,
        lambda n: f"link code=convolutional code.length={n} ebn0=7 {FRAMES}",
    ),
    "polar, bits": (1024, 8192, lambda n: polar(n, f"ebn0=5 {FRAMES}")),
    "polar with a list, counted, bits": (
        1024,
        8192,
        lambda n: polar(n, f"code.list=8 ebn0=1.5 {COUNTED}"),
    ),
    "LDPC, counted, bits": (1200, 12_000, ldpc),
    "satellite, a pulse's symbols": (
        8,
        80,
        lambda n: f"link {SATELLITE} channel.backoff=10 channel.rolloff={4 / n}",
    ),
    "serdes, cursors": (30, 300, serdes),
    "a black box, inputs": (50, 500, black_box),
    "an adopted frame, bits": (
        100,
        1000,
        lambda n: f"{scripts.__file__}:bpsk --adopt ebn0=12 length={n}",
    ),
    "a sweep, points": (40, 400, lambda n: f"link modulation=16qam ebn0=10:{10 / n}:{20 - 10 / n}"),
    "a ladder, points": (
        4,
        40,
        lambda n: polar(64, f"code.list=2 ebn0={3 + 2 / n}:{2 / n}:5 --estimator ladder {FRAMES}"),
    ),
}


@pytest.mark.parametrize("job", JOBS)
def test_time_and_memory_grow_no_faster_than_the_job(job, hold, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHONPATH", problems.__file__.rpartition("support")[0])
    *sizes, command = JOBS[job]
    found = []
    for size in sizes:
        line = f"estimate {command(size)} --max-time 300 --workers 1 --seed 1 --json"
        lines, peak = lines_and_peak(line)
        records = [*map(json.loads, lines)]
        assert all(each["stopped"] != "time" for each in records)
        # A ladder's seconds all run from its start.
        seconds = (max if "ladder" in line else sum)(each["seconds"] for each in records)
        found.append((seconds, peak))
    growth = np.divide(found[1], found[0]) / (sizes[1] / sizes[0])
    detail = "; ".join(
        f"{n:,}: {s:.2g} s, {mb:.0f} MB" for n, (s, mb) in zip(sizes, found, strict=True)
    )
    hold(f"growth over the job's: {job}", growth.max(), detail)
