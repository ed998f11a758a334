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

BLOCK = {"code.n": 255, "code.k": 239, "ebn0": 6.6}
QUANTISED = {"code.schedule": "layered", "code.message_bits": 6, "code.step": 0.5}
POLAR = {"code": "polar", "code.n": 1024, "code.k": 512}

# Each job's system, its parameters, issim's trials, and the peers that can do it.
JOBS = {
    "bpsk": ("awgn", {"ebn0": 8}, 5 * 10**8, ["numpy", "komm", "Sionna", "IT++"]),
    "rayleigh": ("rayleigh", {"ebn0": 6, "branches": 4}, 5 * 10**7, ["numpy", "Sionna", "IT++"]),
    "viterbi": ("convolutional", {"ebn0": 4}, 20_000, ["komm", "Sionna", "IT++"]),
    "viterbi_8_bits": (
        "link",
        {"code": "convolutional", "code.soft_bits": 8, "ebn0": 4},
        40_000,
        ["komm"],
    ),
    "ldpc_quantised": ("link", {"code": "ldpc", **QUANTISED, "ebn0": 6}, 2 * 10**6, ["IT++"]),
    "ldpc": ("ldpc", {"ebn0": 6}, 2 * 10**6, ["IT++", "Sionna"]),
    "bch": ("link", {"code": "bch", **BLOCK}, 100_000, ["IT++"]),
    "rs": ("link", {"code": "reed-solomon", **BLOCK}, 15_000, ["IT++"]),
    "polar": ("link", {**POLAR, "ebn0": 3}, 50_000, ["Sionna"]),
    "polar_list": (
        "link",
        {**POLAR, "code.list": 8, "code.crc": "0xE21", "ebn0": 2},
        5000,
        ["Sionna"],
    ),
}
PAIRS = [(job, peer) for job, (*_, peers) in JOBS.items() for peer in peers]
CODE_RATES = dict.fromkeys(["viterbi", "ldpc", "polar", "polar_list"], 0.5)
CODE_RATES |= dict.fromkeys(["bch", "rs"], 239 / 255)
EASY_LEVELS = {
    "bch": 5,
    "rs": 5.7,
    "polar_list": 1,
}  # dB, where some frames fail and some do not; else 2


UNQUANTISED = {"viterbi_8_bits": "viterbi", "ldpc_quantised": "ldpc"}  # as the peer does them


def peers_batch(job, peer, ebn0):
    job = UNQUANTISED.get(job, job)
    sigma = (2 * CODE_RATES.get(job, 1) * 10 ** (ebn0 / 10)) ** -0.5
    return getattr(importlib.import_module(f"support.peers.{PEERS[peer]}"), job)(sigma)


@pytest.fixture
def link_of(tmp_path):
    (tmp_path / "ccsds").write_text(alist(ccsds()))

    def link(job, **changes):
        name, params, *_ = JOBS[job]
        key = {"ldpc": "matrix", "ldpc_quantised": "code.matrix"}.get(job)
        matrix = {key: tmp_path / "ccsds"} if key else {}
        return issim.system(name, **params | matrix | changes)

    return link


@pytest.mark.parametrize(("job", "peer"), [x for x in PAIRS if x[0] not in UNQUANTISED])
def test_the_peer_simulates_the_same_link(job, peer, link_of):
    ebn0, metric = (
        EASY_LEVELS.get(job, 2),
        "ber" if job in ("bpsk", "rayleigh", "viterbi") else "fer",
    )
    theirs = peers_batch(job, peer, ebn0)()
    link = link_of(job, ebn0=ebn0, **{"scale": 1} if job == "ldpc" else {})
    ours = issim.estimate(link, scheme="none", metric=metric, seed=1)
    error = math.sqrt(1 / (ours.gain * theirs.units * ours.value))  # the gain allows for bursts
    assert_gives(ours, theirs.errors / theirs.units, error)


@pytest.mark.parametrize(("job", "peer"), PAIRS)
def test_plain_monte_carlo(job, peer, link_of, benchmark, hold):
    _, params, trials, _ = JOBS[job]
    link, theirs = link_of(job), peers_batch(job, peer, params["ebn0"])

    def ours():
        result = issim.estimate(link, scheme="none", trials=trials, workers=1, seed=1)
        return Batch(result.seconds, result.evaluations, result.hits)

    best, other = np.min([[nanoseconds(ours()), nanoseconds(theirs())] for _ in range(7)], axis=0)
    benchmark.extra_info["ratio"] = other / best
    hold(f"plain {job} over {peer}", other / best, f"{best:.3g} ns against {other:.3g}")
    benchmark(ours)


def nanoseconds(batch):
    return batch.seconds / batch.units * 1e9


@pytest.mark.parametrize("job", ["bpsk", "rayleigh", "viterbi"])
def test_time_to_five_per_cent_at_one_in_a_billion(job, link_of, benchmark, hold):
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
    hold(f"{job} to 5% at 1e-9, over the fastest peer", ratio, f"{seconds:.2g} s; {fastest}")
    benchmark(ours)


@pytest.mark.parametrize("dimension", [50, 400])
def test_a_black_box_against_openturns(dimension, benchmark, hold):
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
    name = f"union of 8 in {dimension} dimensions, over OpenTURNS"
    hold(name, peer / ours, f"{ours:.2g} s against {peer:.3g}")
    benchmark(issim.estimate, link, workers=1, seed=1)
