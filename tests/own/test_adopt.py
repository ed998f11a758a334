# ruff: noqa: NPY002
import json
import math
import os
import pickle
import random
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest
from numpy.random import randn
from scipy import stats

import issim
from issim.running.packing import pack
from support import scripts
from support.checks import assert_gives, q, thorough

QUICK = ("frames of 1,000 bits",)
HELD, LEGACY = np.random.default_rng(5), np.random.RandomState(5)
FROZEN = stats.norm()


def counted(link, seed=1, scale=1.0, n=20_000):
    """Plain counting, with each normal made louder."""
    draw = issim.sample_sources(link.sources, np.random.default_rng(seed), n)
    louder = {name: x if x.dtype.kind == "i" else scale * x for name, x in draw.items()}
    return link.errors(louder).mean() / link.bits


def assert_counts(link, truth, n=20_000):
    assert abs(counted(link, n=n) - truth) < 4 * math.sqrt(truth / n)


@pytest.mark.parametrize("name", [x if x in QUICK else thorough(x) for x in scripts.SCRIPTS])
def test_an_unchanged_script_gives_its_rate(name, capsys):
    function, params, truth = scripts.SCRIPTS[name]
    result = issim.estimate(issim.adopt(function, **params), seed=1, max_time=600)
    assert_gives(result, truth)
    assert capsys.readouterr().out == ""


class Channel:
    shared = np.random.default_rng(2)

    def __init__(self):
        self.parts = {"rng": np.random.default_rng(1)}

    def __call__(self, n):
        return self.parts["rng"].normal(size=n)


def closed_over():
    rng = np.random.default_rng(1)
    return lambda n: rng.normal(size=n)


def into(n):
    HELD.standard_normal(out=(values := np.empty(n)))
    return values


NORMALS = {
    "default_rng": lambda n: np.random.default_rng(0).standard_normal(n, dtype=np.float32),
    "Generator": lambda n: np.random.Generator(np.random.PCG64()).normal(size=n),
    "RandomState": lambda n: np.random.RandomState(1).randn(n),
    "spawned": lambda n: np.random.default_rng(1).spawn(2)[1].normal(size=n),
    "module": lambda n: np.random.normal(np.zeros(n)),
    "imported by name": lambda n: randn(n),
    "a global": lambda n: HELD.normal(size=n),
    "a legacy global": lambda n: LEGACY.standard_normal(n),
    "a closure": closed_over(),
    "a default": lambda n, own=np.random.default_rng(1): own.normal(size=n),  # noqa: B008
    "an attribute": Channel(),
    "a class attribute": lambda n: Channel.shared.normal(size=n),
    "out": into,
    "scipy": lambda n: stats.norm.rvs(size=n),
    "scipy, seeded": lambda n: stats.norm.rvs(size=n, random_state=4),
    "scipy, frozen outside": lambda n: FROZEN.rvs(n),
    "scipy, joint": lambda n: stats.multivariate_normal.rvs(cov=[[1, 0.5], [0.5, 1]], size=n).T[1],
    "Box and Muller": lambda n: (
        np.sqrt(-2 * np.log(HELD.random(n))) * np.cos(HELD.uniform(0, 2 * np.pi, n))
    ),
    "halves": lambda n: (np.split(randn(2 * n), 2) * np.c_[[0.6, 0.8]]).sum(axis=0),
    "pairs": lambda n: randn(2 * n).reshape(n, 2) @ [0.6, 0.8],
    "a loop over taps": lambda n: sum(tap * randn(n) for tap in (0.6, 0.8)),
}


@pytest.mark.parametrize("name", NORMALS)
def test_each_way_to_draw_is_caught(name):
    noise = NORMALS[name]
    link = issim.adopt(lambda n: noise(n) > 1.5)
    assert_counts(link, q(1.5))
    draw = issim.sample_sources(link.sources, np.random.default_rng(1), 50)
    alone = [bool(np.ravel(each)[0]) for each in link.replay(draw)]
    assert link.errors(draw)[:, 0].tolist() == alone
    twin = pickle.loads(pack(link))
    assert np.array_equal(twin.errors(draw), link.errors(draw))


def noisy(n, shape=()):
    sent = HELD.integers(0, 2, (n, *shape))
    return sent, 2 * sent - 1 + HELD.normal(0, 1 / 1.5, sent.shape)


ANSWERS = {
    "logits": lambda s, y: (s, 3 * y),
    "clipped LLRs": lambda s, y: [s, np.clip(-1e9 * y, -20, 20)],
    "quantised LLRs": lambda s, y: (s, np.clip(np.ceil(3 * y), -7, 7)),
    "chances": lambda s, y: (s, stats.norm.cdf(9 * y)),
    "signs": lambda s, y: (2 * s - 1, np.sign(y)),
    "points": lambda s, y: ((2 * s - 1) / math.sqrt(2), np.sign(y) * math.sqrt(0.5)),
    "booleans": lambda s, y: ((y > 0) != s).T,
    "a list of rates": lambda s, y: ((y > 0) != s).mean(axis=1).tolist(),
    "a rate": lambda s, y: np.float32(((y > 0) != s).mean()),
    "errors and bits": lambda s, y: (int(((y > 0) != s).sum()), s.size),
}


@pytest.mark.parametrize("name", ANSWERS)
def test_each_form_of_answer_gives_the_ber(name):
    assert_counts(issim.adopt(lambda n: ANSWERS[name](*noisy(n, (3,)))), q(1.5), 4000)


def test_a_count_is_out_of_the_bits_that_are_given():
    def total(n):
        sent, received = noisy(n, (3,))
        return ((received > 0) != sent).sum()

    assert_counts(issim.adopt(total, bits=3), q(1.5), 4000)
    assert_counts(issim.adopt(total, n=2, bits=6), q(1.5), 2000)


def pairs_of_bits(n):
    sent, received = noisy(n // 2, (2,))
    return ((received > 0) != sent).sum(axis=1)


@pytest.mark.parametrize(
    ("function", "bits"),
    [
        (pairs_of_bits, 2),
        (lambda n: pairs_of_bits(n).sum(), 2),
        (lambda n: pairs_of_bits(n).sum(), 1),
        (lambda n: pairs_of_bits(n).sum(), None),
        (lambda n: pairs_of_bits(n // 2 * 4).sum(), 2),  # of each of an even number of symbols
    ],
)
def test_a_count_of_bits_that_must_fill_symbols(function, bits):
    assert_counts(issim.adopt(function, bits=bits), q(1.5), 4000)


@pytest.mark.parametrize("odds", [0.45, 0.02])
def test_bits_may_have_uneven_odds(odds):
    def shaped(n):
        sent = HELD.random(n) < odds
        return sent, 2 * sent - 1 + randn(n) / 1.5 > 0

    assert_counts(issim.adopt(shaped), q(1.5))


@pytest.mark.thorough
def test_symbols_are_not_passed_off_as_bits():
    def pam4(n, rng):
        sent = rng.integers(4, size=(n, 8))
        return sent, np.clip(np.rint(sent + rng.normal(0, 0.1, sent.shape)), 0, 3)

    link = issim.adopt(pam4)
    assert_gives(issim.estimate(link, metric="ser", seed=1), 1.5 * q(5))
    (warning,) = issim.estimate(link, trials=100, seed=1).warnings[-1:]
    assert "rate of wrong symbols" in warning


@pytest.mark.thorough
def test_a_frame_of_like_units_has_its_own_frame_error_rate():
    link = issim.adopt(scripts.bpsk, ebn0=10, length=16)
    p = q(math.sqrt(20))
    assert_gives(issim.estimate(link, metric="bler", seed=1), 1 - (1 - p) ** 16)


def frame(change):
    def simulate(n, rng):
        sent = 2 * rng.integers(2, size=(n, 200)) - 1
        return np.sign(change(sent + rng.normal(0, 0.14, sent.shape))) != sent

    return simulate


def with_feedback(y):
    y[:, 1:] += 0.5 * (np.abs(y[:, :-1]) > 1.9)
    return y


@pytest.mark.parametrize(
    ("change", "units"),
    [
        (lambda y: y, 200),
        (lambda y: y + 0.1 * np.tile([1, 0], 100), 100),
        (lambda y: y + 0.003 * (np.arange(200) == 77), 1),
        (lambda y: y + 0.003 * np.roll(y, 1, axis=1), 1),
        (lambda y: y - 0.01 * y.mean(axis=1, keepdims=True), 1),
        (with_feedback, 1),
    ],
)
def test_a_frame_is_split_only_into_units_that_are_alike_and_apart(change, units):
    assert issim.adopt(frame(change)).view_for("ber", True).bits == 200 // units


def retransmitting(n):
    first = 1 + 0.14 * randn(n)
    weak = first < 0.1
    first[weak] += 1 + 0.14 * randn(weak.sum())
    return first < 0


def until_errors(n):
    errors = trials = 0
    while errors < 100:
        errors, trials = errors + (1 + 0.14 * randn(10_000) < 0).sum(), trials + 10_000
    return errors / trials


def one_fade(n):
    gain = np.random.rayleigh()
    return gain + 0.01 * randn(n) < 0


def pythons(n):
    dither = [random.gauss(0, 1e-9) for _ in range(n)]
    return 1 + 0.14 * randn(n) + dither < 0


def systems(n):
    sent = np.frombuffer(os.urandom(n), np.uint8) % 2
    return sent, sent + 0.07 * randn(n) > 0.5


def shuffled(n):
    order = HELD.permutation(n)
    return 1 + 0.14 * randn(n)[order] < 0


@pytest.mark.parametrize(
    ("function", "offset", "words"),
    [
        (retransmitting, 3, "depends on the data.*np.where"),
        (until_errors, 3, "no loop that waits"),
        (one_fade, 1, "Draw it for each trial"),
        (pythons, 1, "Draw from numpy"),
        (systems, 1, "Draw from numpy"),
        (shuffled, 1, "np.argsort"),
    ],
)
def test_a_refused_draw_is_named_by_its_line(function, offset, words):
    line = function.__code__.co_firstlineno + offset
    with pytest.raises(issim.InputError, match=f"test_adopt.py, line {line}[,.].*{words}"):
        issim.adopt(function)


def measured_power(n):
    sent = 2 * HELD.integers(4, size=n) - 3
    return np.abs(0.06 * np.sqrt(np.mean(sent**2)) * randn(n)) > 1


def filtered(n):
    sent = HELD.choice([-1, 1], n)
    return np.sign(np.convolve(sent, [1, 0.02])[:n] + 0.14 * randn(n)) != sent


def scrambled(n):
    key = np.random.default_rng(1).integers(2, size=n)
    decided = key + 0.07 * randn(n) > 0.5
    return decided != np.random.default_rng(1).integers(2, size=n)


def raw(n):
    return 1 + 0.14 * randn(n) + 1e-2 * (np.random.PCG64().random_raw(n) / 2**64) < 0


def errors_and_samples(n):
    sent = HELD.choice([-1, 1], n)
    received = sent + 0.2 * randn(n)
    return np.sign(received) != sent, received


def two_counts(n):
    wrong = 1 + 0.14 * randn(n, 4) < 0
    return wrong.sum(axis=1), wrong.any(axis=1)


@pytest.mark.parametrize(
    ("function", "params", "words"),
    [
        (measured_power, {}, "nominal power"),
        (filtered, {}, "as in n=64"),
        (lambda n: filtered(n).mean(), {}, "as in n=64"),
        (scripts.echo, {"sigma": 0.1}, "as in n=64"),
        (scrambled, {}, "same values twice"),
        (raw, {}, "different answers to the same draws"),
        (two_counts, {}, "neither is what was sent"),
        (errors_and_samples, {}, "neither is what was sent|nor an LLR"),
        (lambda n: (x := HELD.integers(2, size=n), x + 0.1 * randn(n)), {}, "nor an LLR"),
        (lambda n: (e := (randn(n) > 7).sum(), e / n), {}, "not .errors, bits."),
        (lambda n: ((randn(n) > 7).mean(), n), {}, "not .errors, bits."),
        (lambda n: np.zeros(n), {}, "draws nothing"),
        (lambda n: randn(n) * 0, {}, "no error however loud"),
        (lambda n: (randn(n, 2) > 7).sum(axis=1), {}, "bits="),
        (lambda n: (randn(n) > 7).sum(), {"n": 100}, "bits="),
        (lambda n: 7 + randn(n), {}, "margin=True"),
        (lambda n: stats.norm.sf(30 * HELD.rayleigh(size=n)), {}, "neither counts"),
        (lambda n: randn(n) > 7, {"margin": True}, "no margin"),
        (lambda n: (randn(n, 5) > 7).mean(axis=0), {}, "5 numbers for the whole call"),
        (lambda n: {"ber": randn(n)}, {}, "a dict"),
        (lambda n: randn(n) is None or None, {}, "returned nothing"),
        (lambda n: randn(n)[:, 3], {}, r"IndexError.*test_adopt.py, line \d+"),
        (lambda n: randn(n, 2**20), {}, "past the limit"),
        (scripts.bpsk, {"ebno": 3}, "Did you mean ebn0"),
        (scripts.bpsk, {}, "ebn0"),
        (lambda n, bits=8: randn(n, bits) > 7, {"bits": 4}, "wrapper"),
        (Channel, {}, "instance"),
    ],
)
def test_what_cannot_be_adopted_is_told_the_way_out(function, params, words):
    with pytest.raises(issim.InputError, match=words):
        issim.adopt(function, **params)


def process():
    states = np.random.get_state()[1].tolist(), np.random.get_state()[2:], random.getstate()
    names = {
        **vars(np.random),
        "held": HELD,
        "randn": randn,
        "seed": random.seed,
        "out": sys.stdout,
    }
    return states, HELD.bit_generator.state, names, np.geterr(), sys.getprofile()


@pytest.mark.parametrize("failure", [None, RuntimeError, KeyboardInterrupt])
def test_the_process_is_left_as_it_was(failure):
    calls = iter(range(10**9))

    def simulate(n):
        np.random.seed(1)
        random.seed(1)
        noise = randn(n) + HELD.normal(size=n) + np.random.normal(size=n)
        if failure and next(calls) > 20:
            raise failure
        return noise > 5

    before = process()
    if failure:
        with pytest.raises((issim.InputError, KeyboardInterrupt)):
            issim.adopt(simulate)
    else:
        issim.estimate(issim.adopt(simulate), scheme="none", trials=100, seed=1)
    assert process() == before


def test_another_thread_keeps_its_own_draws():
    seen = []

    def draw():
        seen.append(np.random.default_rng(1).normal())

    def simulate(n):
        if len(seen) < 30:
            (thread := threading.Thread(target=draw)).start()
            thread.join()
        return randn(n) > 5

    issim.adopt(simulate)
    assert set(seen) == {np.random.default_rng(1).normal()}


def test_threads_give_the_same_digits():
    run = partial(
        issim.estimate, issim.adopt(scripts.bpsk, ebn0=6), scheme="none", trials=10**6, seed=1
    )
    with ThreadPoolExecutor(2) as executor:
        assert run(executor=executor).value == run(workers=1).value


SCRIPT = """
import numpy as np

rng = np.random.default_rng(1)

def simulate(n, level, taps=np.array([0.6, 0.8]), soft=False):
    print("running")
    margin = level + rng.normal(size=(n, len(taps))) @ (1 * taps)
    return margin if soft else margin < 0
"""


def test_the_command_line(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", [*sys.path])
    (tmp_path / "sim.py").write_text(SCRIPT)
    words = "sim.py:simulate --adopt soft=true adopt.margin=true --json --seed 1 --precision 10%"
    records = cli(f"estimate {words} level=4,4.5 taps=1,0 --out run.jsonl").records
    for record, level in zip(records, (4, 4.5), strict=True):
        assert (record["params"]["level"], record["verdict"]) == (level, "ok")
        assert abs(record["value"] - q(level)) < 4 * record["std_error"]
    assert cli(f"estimate {words} level=4,4.5 taps=1,0 --out run.jsonl").records == records
    for wrong, message in {
        "sim.py:simulate --adopt": "needs level",
        "sim.py:simulate --adopt level=4 soft=true": "margin=True",
        "awgn --adopt ebn0=3": "FILE.py:FUNCTION",
    }.items():
        run = cli(f"estimate {wrong}")
        assert (run.status, message in run.err) == (2, True)


@pytest.mark.thorough
def test_workers_give_the_same_digits(tmp_path):
    mark = tmp_path / "helped"
    dawdling = f"""
    import os, pathlib, time
    if os.getppid() != {os.getpid()}:
        pathlib.Path({str(mark)!r}).touch()
    elif n > 5000 and not os.path.exists({str(mark)!r}):
        time.sleep(0.2)
"""
    (tmp_path / "sim.py").write_text(SCRIPT.replace('    print("running")\n', dawdling))
    words = "-m issim estimate sim.py:simulate --adopt level=3 --scheme none --trials 8e6 --seed 1"
    line = [sys.executable, *words.split(), "--json", "--workers"]
    two, one = (subprocess.run([*line, n], capture_output=True, cwd=tmp_path) for n in "21")
    assert (one.stderr, two.stderr, mark.exists()) == (b"", b"", True)
    assert json.loads(one.stdout) | {"seconds": 0} == json.loads(two.stdout) | {"seconds": 0}
