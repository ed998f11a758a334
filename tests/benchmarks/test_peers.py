"""issim beside other toolkits: one core, through the public API."""

import importlib
import math
import time
import timeit

import numpy as np
import pytest

import issim
from support.checks import assert_gives
from support.levels import level_for
from support.matrices import alist, ccsds
from support.peers import Batch
from support.problems import union

PEERS = {"numpy": "by_hand", "komm": "with_komm", "Sionna": "with_sionna", "IT++": "with_itpp"}

# Each job's system, its parameters, issim's trials, and the targets by peer.
JOBS = {
    "bpsk": ("awgn", {"ebn0": 8}, 10**8, {"numpy": 13, "komm": 1, "Sionna": 1, "IT++": 1}),
    "rayleigh": (
        "rayleigh",
        {"ebn0": 6, "branches": 4},
        10**7,
        {"numpy": 22, "Sionna": 1, "IT++": 1},
    ),
    "viterbi": ("convolutional", {"ebn0": 4}, 4000, {"komm": 120, "Sionna": 1, "IT++": 1}),
    "ldpc": ("ldpc", {"ebn0": 6}, 500_000, {"IT++": 60, "Sionna": 1}),
}
PAIRS = [(job, peer) for job, (*_, targets) in JOBS.items() for peer in targets]
CODE_RATES = {"viterbi": 0.5, "ldpc": 0.5}


def peers_batch(job, peer, ebn0):
    sigma = (2 * CODE_RATES.get(job, 1) * 10 ** (ebn0 / 10)) ** -0.5
    return getattr(importlib.import_module(f"support.peers.{PEERS[peer]}"), job)(sigma)


@pytest.fixture
def link_of(tmp_path):
    (tmp_path / "ccsds").write_text(alist(ccsds()))

    def link(job, **changes):
        name, params, *_ = JOBS[job]
        matrix = {"matrix": tmp_path / "ccsds"} if job == "ldpc" else {}
        return issim.system(name, **params | matrix | changes)

    return link


@pytest.mark.parametrize(("job", "peer"), PAIRS)
def test_the_peer_simulates_the_same_link(job, peer, link_of):
    theirs = peers_batch(job, peer, 2)()
    link = link_of(job, ebn0=2, **{"scale": 1} if job == "ldpc" else {})
    ours = issim.estimate(link, scheme="none", metric="fer" if job == "ldpc" else "ber", seed=1)
    error = math.sqrt(1 / (ours.gain * theirs.units * ours.value))  # the gain allows for bursts
    assert_gives(ours, theirs.errors / theirs.units, error)


@pytest.mark.parametrize(("job", "peer"), PAIRS)
def test_plain_monte_carlo(job, peer, link_of, benchmark, report):
    _, params, trials, targets = JOBS[job]
    link, theirs = link_of(job), peers_batch(job, peer, params["ebn0"])

    def ours():
        result = issim.estimate(link, scheme="none", trials=trials, workers=1, seed=1)
        return Batch(result.seconds, result.evaluations, result.hits)

    best, other = np.min([[nanoseconds(ours()), nanoseconds(theirs())] for _ in range(7)], axis=0)
    benchmark.extra_info["ratio"] = other / best
    figures = f"{best:.3g} ns against {other:.3g}; target {targets[peer]}"
    report(f"plain {job} over {peer}: {other / best:.3g} ({figures})")
    benchmark(ours)


def nanoseconds(batch):
    return batch.seconds / batch.units * 1e9


@pytest.mark.parametrize("job", ["bpsk", "rayleigh", "viterbi"])
def test_time_to_five_per_cent_at_one_in_a_billion(job, link_of, benchmark, report):
    """The peer is given 400 errors, though bursts would make it need more."""
    ebn0, rates = level_for(link_of(job), 1e-9), {}
    for peer in JOBS[job][3]:
        try:
            batch = peers_batch(job, peer, ebn0)
        except pytest.skip.Exception:
            continue
        rates[peer] = min(nanoseconds(batch()) for _ in range(5))
    if not rates:
        pytest.skip("no peer is installed")

    def ours():
        return issim.estimate(link_of(job, ebn0=ebn0), workers=1, seed=1)

    fastest, seconds = min(rates, key=rates.get), min(timeit.repeat(ours, number=1, repeat=5))
    ratio = benchmark.extra_info["ratio"] = 400 * rates[fastest] / seconds
    report(f"{job} to 5% at 1e-9, over {fastest}: {ratio:.2g} ({seconds:.2g} s; target 1e5)")
    benchmark(ours)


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
