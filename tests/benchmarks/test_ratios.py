"""issim against itself: one core, through the public API."""

import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from threadpoolctl import threadpool_limits

import issim
from issim import kernels
from support import links
from support.levels import level_for
from support.targets import BLACK_BOXES

BLOCK = 2**16


def run(link, scheme, trials):
    return lambda: issim.estimate(link, scheme=scheme, trials=trials, workers=1, seed=1)


def test_normals(versus, rng):
    def blocks(generate):
        return lambda: [generate(BLOCK)[0] for _ in range(50)]

    ours, theirs = blocks(lambda n: kernels.normals(rng, n)), blocks(rng.standard_normal)
    versus("normals over numpy", ours, 50 * BLOCK, theirs, 50 * BLOCK)


def test_time_to_five_per_cent_on_the_satellite_link(versus):
    link, n = issim.system("satellite-msk", ebn0=14), 200_000

    def biased():
        return issim.estimate(link, workers=1, seed=1)

    needed = 1 / (0.05**2 * biased().value)
    versus("satellite MSK to 5%, over plain", biased, 1, run(link, "none", n), n / needed)


@pytest.mark.parametrize("part", ["decoder", "chain"])
def test_quantised_min_sum(part, versus, rng):
    def job(**quantised):
        code = issim.code("ldpc", schedule="layered", **quantised)
        if part == "chain":
            return run(issim.system("link", code=code, ebn0=3), "none", len(llrs))
        return lambda: code.decode(llrs)

    sigma = issim.system("ldpc", ebn0=3).sigma
    llrs = 2 / sigma**2 * rng.normal(1, sigma, (50_000, 155))
    name = f"quantised min-sum over single precision, the {part}"
    versus(name, job(message_bits=6, step=0.5), 1, job(), 1)


def test_serdes(versus, rng):
    taps, sigma, n, steps = np.append([0.05, 1], 0.35 * 0.7 ** np.arange(28)), 0.34, 4096, 2720
    link = issim.system("serdes", taps=taps, dfe=12, sigma=sigma, fec="kp4")

    def by_hand():
        """Vectorised over trials, with a loop over time."""
        levels = 2.0 * rng.integers(4, size=(steps + 29, n)) - 3
        decided, backwards = levels.copy(), taps[::-1].copy()
        for k in range(steps):
            y = backwards @ levels[k : k + 30] - backwards[16:28] @ decided[k + 16 : k + 28]
            y += sigma * rng.standard_normal(n)
            decided[k + 28] = np.clip(2 * np.floor(y / 2) + 1, -3, 3)
        wrong = (decided != levels)[28:-1].reshape(544, 5, n).any(axis=1)
        return (wrong.sum(axis=0) > 15).mean()

    def ours():
        return issim.estimate(link, scheme="none", metric="fer", trials=10 * n, workers=1, seed=1)

    rate = ours().value
    assert abs(by_hand() - rate) < 4 * (1.1 * rate / n) ** 0.5 < rate
    with threadpool_limits(1):
        versus("plain serdes over numpy", ours, 10 * n, by_hand, n)


def test_cost_of_a_weighted_trial(versus):
    link, n = issim.system("awgn", ebn0=8), 2 * 10**8
    plain, weighted = run(link, "none", n), run(link, "auto", n)
    versus("a weighted BPSK trial over a plain one", plain, n, weighted, n)


@pytest.mark.parametrize("modulation", ["bpsk", "16qam"])
def test_cost_of_composing(modulation, versus):
    n = 5 * 10**7
    fixed, composed = (
        run(issim.system(name, modulation=modulation, ebn0=8), "none", n)
        for name in ("awgn", "link")
    )
    versus(f"an uncoded {modulation} link over awgn", fixed, n, composed, n, tracked=composed)


@pytest.mark.parametrize(
    ("name", "params"),
    [("awgn", {}), ("rayleigh", {}), ("rayleigh", {"branches": 4}), ("convolutional", {})],
    ids=str,
)
def test_cost_is_flat_in_the_error_rate(name, params, versus):
    def to_five_per_cent(rate):
        ebn0 = level_for(issim.system(name, ebn0=0, **params), rate)
        return lambda: issim.estimate(issim.system(name, ebn0=ebn0, **params), workers=1, seed=1)

    link = f"{params['branches']}-branch {name}" if params else name
    versus(f"{link} at 1e-15 over 1e-6", to_five_per_cent(1e-6), 1, to_five_per_cent(1e-15), 1)


@pytest.mark.parametrize(
    ("name", "plugins"),
    [("a whole command over the imports", 0), ("the same with 100 more plugins", 100)],
)
def test_start_up(name, plugins, versus, tmp_path):
    if plugins:
        (info := tmp_path / "many-1.dist-info").mkdir()
        (info / "METADATA").write_text("Name: many\nVersion: 1\n")
        (info / "entry_points.txt").write_text("[issim]\nmany = many\n")
        offered = {f"code-{n}": f"many_{n}:Code" for n in range(plugins)}
        hook = f"import issim\n@issim.hookimpl\ndef issim_codes(): return {offered}\n"
        (tmp_path / "many.py").write_text(hook)
    # Both have their bytecode cached, as after an install.
    environment = {
        **os.environ,
        "PYTHONPYCACHEPREFIX": str(tmp_path),
        "PYTHONDONTWRITEBYTECODE": "",
        "PYTHONPATH": str(tmp_path),
    }

    def process(*words):
        return lambda: subprocess.run(words, check=True, capture_output=True, env=environment)

    imports = process(sys.executable, "-c", "import numpy, scipy.special, typer")
    command = process(Path(sys.executable).with_name("issim"), "estimate", "awgn", "ebn0=15")
    versus(name, imports, 1, command, 1, tracked=command)


@pytest.mark.parametrize("name", BLACK_BOXES)
def test_own_time_on_a_black_box(name, hold):
    """Over the time in the user's function, or 1 µs an evaluation if that is more."""
    sources, margin, truth = getattr(links, name)()
    calls = []

    def timed(**draw):
        started, values = time.perf_counter(), margin(**draw)
        calls.append((time.perf_counter() - started, len(values)))
        return values

    issim.estimate(links.as_system(links.golay_hard())[0], workers=1, seed=2)  # for its imports
    system = links.as_system((sources, timed, truth))[0]
    seconds = issim.estimate(system, workers=1, seed=1, max_time=120).seconds
    theirs, evaluations = np.sum(calls, axis=0)
    own = seconds - theirs
    detail = f"{own / evaluations * 1e6:.2f} µs an evaluation, {own / theirs:.2g} × the function's"
    hold(f"issim's own time on {name}", own / max(theirs, 1e-6 * evaluations), detail)
