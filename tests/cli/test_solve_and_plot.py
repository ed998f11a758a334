import math
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest
from scipy import stats

import issim
from issim.engine.gathering import gathered
from issim.plots.curves import Choices, curves

AFF3CT = """\
[metadata]
title=Their $code$
[trace]
# Es/N0 | Eb/N0 |  FRA |  BE |  FE |      BER |      FER || SIM_THR |    ET/RT
#  (dB) |  (dB) |      |     |     |          |          ||  (Mb/s) | (hhmmss)
# ------|-------|------|-----|-----|----------|----------||---------|---------
  -1.01 |  2.00 |  400 | 900 | 100 | 3.50e-02 | 2.50e-01 ||    0.10 | 00h00'00
   2.99 |  6.00 | 2e+4 | 700 | 100 | 2.00e-03 | 5.00e-03 ||    0.50 | 00h00'02
# End of the simulation.
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_solve(cli):
    (record,) = cli("solve awgn ebn0=0:20 --target 1e-12 --json --seed 1").records
    assert (record["parameter"], record["verdict"]) == ("ebn0", "ok")
    assert record["value"] == pytest.approx(13.934, abs=0.02)
    assert "ebn0 = 13.9" in cli("solve awgn Eb/N0=20dB:0dB --target 1e-12").out


@pytest.mark.parametrize(
    ("link", "parameter", "ends", "truth"),
    [
        (
            issim.system("awgn", ebn0=0),
            "ebn0",
            (0, 40),
            20 * math.log10(stats.norm.isf(1e-9) / 2**0.5),
        ),
        (issim.system("isi", taps=[1], sigma=1), "sigma", (0.01, 2), 1 / stats.norm.isf(1e-9)),
        (issim.system("rayleigh", ebn0=0), "ebn0", (60, 100), 10 * math.log10(0.25e9)),
    ],
)
@pytest.mark.thorough
def test_its_interval_covers(link, parameter, ends, truth):
    found = [issim.solve(link, parameter, *ends, target=1e-9, seed=seed) for seed in range(12)]
    offs = [(each.value - truth) / each.std_error for each in found]
    assert stats.chi2.ppf(1e-4, 12) < sum(off**2 for off in offs) < stats.chi2.isf(1e-4, 12)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("awgn ebn0=0:10 --target 1e-12", "outside the range: the rate is"),
        ("awgn ebn0=0:1:10 --target 1e-3", "LOW:HIGH"),
        ("awgn ebn0=5:5 --target 1e-3", "differ"),
        ("awgn ebn0=0:9 --target 2", "below 0.5"),
        ("rayleigh ebn0=9 branches=1:8 --target 1e-6", "any number"),
    ],
)
def test_solve_refuses(cli, words, message):
    run = cli(f"solve {words}")
    assert (run.status, message in run.err) == (2, True), run.err


def drawn(*files, **choices):
    found = gathered([Path(file) for file in files], choices.get("metric"))
    (axes,) = curves(*found, Choices(**choices)).axes
    return axes, {line.get_label(): line.get_xydata().tolist() for line in axes.lines}


def test_curves_beside_others(cli):
    cli("estimate awgn modulation=bpsk,qpsk ebn0=2,6 --out a.jsonl")
    Path("b.jsonl").write_text(cli("estimate rayleigh ebn0=2,6 --json").out)
    Path("theirs.txt").write_text(AFF3CT)
    Path("lab.csv").write_text("Eb/N0;BER\n6;0,004\n2;0,05\n9;0\n")
    _, lines = drawn("a.jsonl", "b.jsonl", "theirs.txt", "lab.csv")
    assert {"awgn, bpsk", "awgn, qpsk", "rayleigh, bpsk"} <= lines.keys()
    assert lines[r"Their \$code\$"] == [[2, 0.035], [6, 0.002]]
    assert lines["lab"] == [[2, 0.05], [6, 0.004]]
    _, lines = drawn("theirs.txt", metric="fer", across="esn0")
    assert lines[r"Their \$code\$"] == [[-1.01, 0.25], [2.99, 0.005]]
    for name, magic in (("p.png", b"\x89PNG"), ("p.pdf", b"%PDF"), ("p.svg", b"<?xml")):
        assert cli(f"plot a.jsonl theirs.txt --out {name}").status == 0
        assert Path(name).read_bytes().startswith(magic)


def test_a_column_is_drawn_only_as_what_its_header_says(cli):
    Path("theirs.txt").write_text(AFF3CT)
    Path("lab.csv").write_text("Es/N0 (dB),FER\n0,0.1\n3,0.004\n")
    _, lines = drawn("lab.csv", "theirs.txt")
    assert lines[r"Their \$code\$"] == [[-1.01, 0.25], [2.99, 0.005]]
    cli("estimate awgn ebn0=2,4 --out a.jsonl")
    run = cli("plot a.jsonl lab.csv")
    assert (run.status, "lab: it goes against Es/N0" in run.err) == (2, True)


def test_solve_says_when_it_saw_no_errors(cli):
    run = cli("solve awgn ebn0=0:20 --target 1e-12 --scheme none --max-time 0.01 --workers 1")
    assert (run.status, "saw no errors" in run.err) == (3, True)


@pytest.mark.parametrize("how", ["--out g.jsonl", "--json"])
def test_gain_against_a_schemes_parameter(cli, how):
    run = cli(f"estimate rayleigh ebn0=20,30 --scheme cis-rayleigh scheme.beta=0.02,0.2 {how}")
    if how == "--json":
        Path("g.jsonl").write_text(run.out)
    axes, lines = drawn("g.jsonl", gain=True)
    assert axes.get_xlabel() == "scheme.beta"
    assert lines["ebn0=30"] == [
        [r.scheme_params["beta"], r.gain] for r in issim.load("g.jsonl")[2:]
    ]


@pytest.mark.parametrize("name", ["$a^$", "[bold]x", "=1+1"])
def test_a_name_stays_text(cli, name):
    script = "import issim\ndef f(t=1.0, tag=''):\n    return issim.system('awgn', ebn0=t)\n"
    Path("s.py").write_text(script)
    words = ["estimate s.py:f t=1,2 --out r.jsonl --csv r.csv", f"tag={name},plain"]
    assert name in cli(*words).out
    assert f",{chr(39) * name.startswith('=')}{name}," in Path("r.csv").read_text()
    assert cli("plot r.jsonl --out p.svg").status == 0
    assert f">{name}<" in Path("p.svg").read_text()


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("1,2,3\n4,5,6\n", "3 columns"),
        ("1.0,-3.5\n2.0,-4.5\n", "line 1: -3.5 is no error rate"),
        (AFF3CT + "  4.0 | 7.0 | 12\n", "line 10"),
        (replace(issim.estimate(issim.system("awgn", ebn0=0)), format=2).to_json(), "format 2"),
    ],
    ids=["columns", "logs", "torn", "newer"],
)
def test_plot_refuses(cli, content, words):
    Path("f.txt").write_text(content)
    run = cli("plot f.txt")
    assert (run.status, words in run.err) == (2, True), run.err


def test_without_matplotlib_only_a_picture_is_refused_and_before_the_run():
    program = (
        "import runpy, sys; sys.modules['matplotlib'] = None; "
        "runpy.run_module('issim', run_name='__main__')"
    )
    command = [sys.executable, "-c", program, "estimate", "awgn", "ebn0=4"]
    subprocess.run(command, capture_output=True, check=True, timeout=60)
    run = subprocess.run([*command, "--plot", "a.png"], capture_output=True, text=True, timeout=60)
    assert (run.returncode, run.stdout) == (2, "")
    assert "pip install matplotlib" in run.stderr
