"""One core, through the public API, beside the script that a user would otherwise write."""

import math
import subprocess
import time
from concurrent.futures import wait
from pathlib import Path

import numpy as np
import psutil
import pytest
from distributed import Client

import issim
from issim import kernels
from support.checks import assert_gives
from support.cluster import cluster
from support.matrices import alist, ccsds
from support.problems import union

BLOCK = 2**16


def run(link, scheme, trials):
    return lambda: issim.estimate(link, scheme=scheme, trials=trials, workers=1, seed=1)


def test_normals(versus, rng):
    def blocks(generate):
        return lambda: [generate(BLOCK)[0] for _ in range(50)]

    ours, theirs = blocks(lambda n: kernels.normals(rng, n)), blocks(rng.standard_normal)
    versus("normals over numpy's", "target 5", ours, 50 * BLOCK, theirs, 50 * BLOCK)


def test_plain_bpsk(versus, rng):
    def by_hand():
        errors = 0
        for _ in range(100):
            bits = rng.integers(0, 2, BLOCK)
            received = 1 - 2 * bits + 0.28 * rng.standard_normal(BLOCK)
            errors += np.count_nonzero((received < 0) != bits)
        return errors

    ours = run(issim.system("awgn", ebn0=8), "none", 5 * 10**7)
    versus("plain BPSK over numpy", "target 6", ours, 5 * 10**7, by_hand, 100 * BLOCK)


def test_plain_rayleigh(versus, rng):
    def gains():
        return (rng.standard_normal((BLOCK, 4)) + 1j * rng.standard_normal((BLOCK, 4))) / np.sqrt(2)

    def by_hand():
        errors = 0
        for _ in range(5):
            bits, fading = rng.integers(0, 2, BLOCK), gains()
            received = fading * (1 - 2 * bits)[:, None] + 0.5 * gains()
            errors += np.count_nonzero(((fading.conj() * received).sum(axis=1).real < 0) != bits)
        return errors

    ours = run(issim.system("rayleigh", ebn0=6, branches=4), "none", 5 * 10**6)
    versus("plain 4-branch Rayleigh over numpy", "target 15", ours, 5 * 10**6, by_hand, 5 * BLOCK)


def test_plain_viterbi(versus, rng):
    komm = pytest.importorskip("komm", reason="pip install komm to compare with it")
    frames, length = 250, 1000  # it decodes many frames at once
    bits = frames * length
    # komm's lowest bit multiplies the newest input, so these are 171 and 133 reversed.
    code = komm.TerminatedConvolutionalCode(komm.ConvolutionalCode([[0o117, 0o155]]), length)
    decoder = komm.ViterbiDecoder(code, input_type="soft")

    def theirs():
        data = rng.integers(0, 2, (frames, length))
        sent = 1 - 2 * code.encode(data)
        return np.count_nonzero(
            decoder.decode(sent + 0.63 * rng.standard_normal(sent.shape)) != data
        )

    assert theirs() < bits / 100
    link = issim.system("convolutional", ebn0=4)
    ours = run(link, "none", 4000)
    versus("plain 64-state Viterbi over komm", "target 60", ours, ours().evaluations, theirs, bits)


def test_plain_ldpc(benchmark, report, tmp_path):
    source, peer = Path(__file__).parent / "peers" / "itpp_ldpc.cpp", tmp_path / "peer"
    if subprocess.run(["c++", "-O3", source, "-litpp", "-o", peer], capture_output=True).returncode:
        pytest.skip("install libitpp-dev to compare with it")
    (tmp_path / "h").write_text(alist(ccsds()))
    link, best, theirs = issim.system("ldpc", matrix=tmp_path / "h", ebn0=6), math.inf, math.inf
    ours = run(link, "none", 500_000)
    for _ in range(7):
        seconds, errors = subprocess.check_output(
            [peer, tmp_path / "h", str(link.sigma), "8000"]
        ).split()
        best, theirs = min(best, ours().seconds / 500_000), min(theirs, float(seconds) / 8000)
        assert int(errors) <= 1
    report(f"plain LDPC over IT++: {theirs / best:.3g} ({best * 1e9:.3g} ns a frame; target 40)")
    benchmark(ours)


def test_time_to_five_per_cent_on_the_satellite_link(versus):
    link, n = issim.system("satellite-msk", ebn0=14), 200_000

    def biased():
        return issim.estimate(link, workers=1, seed=1)

    needed = 1 / (0.05**2 * biased().value)
    versus(
        "satellite MSK to 5%, over plain",
        "target 1000",
        biased,
        1,
        run(link, "none", n),
        n / needed,
    )


def test_cost_of_a_weighted_trial(versus):
    link, n = issim.system("awgn", ebn0=8), 3 * 10**7
    versus(
        "plain BPSK over weighted", "at most 3", run(link, "none", n), n, run(link, "auto", n), n
    )


@pytest.mark.parametrize("dimension", [50, 400])
def test_a_black_box_against_openturns(dimension, benchmark, report):
    ot = pytest.importorskip("openturns", reason="pip install openturns to compare with it")
    sources, margin, truth = union(1e-9, 8, dimension)
    ot.TBB.Disable()
    function = ot.PythonFunction(dimension, 1, func_sample=lambda z: margin(np.asarray(z))[:, None])
    vector = ot.CompositeRandomVector(function, ot.RandomVector(ot.Normal(dimension)))
    theirs = ot.SubsetSampling(ot.ThresholdEvent(vector, ot.Less(), 0.0))
    theirs.setBlockSize(1000)
    theirs.setMaximumOuterSampling(20)
    started = time.process_time()
    theirs.run()
    # Its cost is in proportion to its samples, so a shorter run is scaled to its own figure of 5%.
    error = theirs.getResult().getCoefficientOfVariation()
    peer = (time.process_time() - started) * (error / 0.05) ** 2
    link, started = issim.custom(sources, margin=margin), time.process_time()
    assert_gives(issim.estimate(link, workers=1, seed=1), truth)
    ours = time.process_time() - started
    label = f"union of 8 in {dimension} dimensions, over OpenTURNS"
    report(f"{label}: {peer / ours:.3g} ({ours:.2g} s against {peer:.3g}; target 5)")
    benchmark(issim.estimate, link, workers=1, seed=1)


def test_two_workers_and_dask(report):
    link = issim.system("convolutional", ebn0=4)

    def seconds(trials, **where):
        return issim.estimate(link, scheme="none", trials=trials, max_time=600, **where).seconds

    trials = int(2000 * 25 / seconds(2000, workers=1))
    one, two = seconds(trials, workers=1), seconds(trials, workers=2)
    with cluster() as running, Client(running.address) as client:
        seconds(2000, executor=client)
        dask = seconds(trials, executor=client)
        scheduler = psutil.Process(running.scheduler.pid)
        before, pool = sum(scheduler.cpu_times()[:2]), client.get_executor(pure=False)
        started = time.process_time()
        wait([pool.submit(len, bytes(20_000)) for _ in range(2000)])
        costs = sum(scheduler.cpu_times()[:2]) - before, time.process_time() - started
    report(f"two workers over one, on {one:.0f} s: {one / two:.3g} (target 1.8)")
    report(f"Dask over two workers: {two / dask:.3g} (target 0.85)")
    report(f"ms of a task, in the scheduler and the caller: {costs[0] / 2:.2g}, {costs[1] / 2:.2g}")
