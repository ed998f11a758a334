import csv
import io
import os
import pty
import select
import signal
import subprocess
import sys

import pytest

from issim.cli.formats import _cell
from issim_plugins.systems.awgn import Awgn


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("awgm ebn0=1", "Did you mean awgn?"),
        ("awgn ebno=1", "Did you mean ebn0?"),
        ("awgn ebn0=1 modulation=bspk", "Did you mean bpsk?"),
        ("awgn ebn0=1 --scheme luyao", "Did you mean lu-yao?"),
        ("awgn ebn0=1 --scheme lu-yao scheme.scal=2", "Did you mean scale?"),
        ("awgn ebn0=1 --shceme none", "--scheme"),
        ("awgn ebn0=abc", "ebn0=abc: ebn0 must be a number"),
        ("awgn ebn0=nan", "ebn0=nan: ebn0 must be a number"),
        ("awgn ebn0=5%", "must be a number"),
        ("awgn ebn0=0:0:10", "the step must not be zero"),
        ("awgn ebn0=10:1:0", "leads away"),
        ("awgn ebn0=0:10:2", "longer than the whole range"),
        ("awgn ebn0=0:10", "start:step:stop"),
        ("awgn ebn0=0:nan:10", "three finite numbers"),
        ("awgn ebn0=1 esn0=1", "Give only one"),
        ("awgn ebn0=1 ebn0=2", "twice"),
        ("awgn ebn0=1 EbN0=2", "twice"),
        ("awgn ebn0=0:1e-5:10", "10,000"),
        ("awgn ebn0=0:1e-999:10", "10,000"),
        ("awgn ebn0=0:0.01:10 oversampling=1:1:1000", "1,001,000 points"),
        ("awgn", "needs ebn0 or esn0"),
        ("awgn 10", "KEY=VALUE"),
        ("awgn ebn0=1 seed=3", "--seed 3"),
        ("awgn ebn0=1 scheme.scale=2", "Add --scheme"),
        ("awgn ebn0=1 --precision 5", "0.05 or 5%"),
        ("awgn ebn0=1 --metric fer", "ber or ser"),
        ("awgn ebn0=1 --json --csv", "Choose one"),
        ("awgn ebn0=1 --plot a.bmp", ".png"),
        ("awgn ebn0=1 --plot nowhere/a.png", "no folder"),
        ("awgn ebn0=1 modulation=dbpsk --scheme lu-yao", "not linear in the noise. These can:"),
        ("isi taps=0,0 sigma=1", "every tap is 0"),
        ("isi taps=1,nan sigma=1", "each a number"),
        ("isi taps=1 sigma=1e-20", "units"),
        ("rls-diversity rho=1.01", "at most 1"),
        ("rls-diversity symbol=12", "inside the 12 training symbols"),
        ("rls-diversity snr=nan", "snr must be a number"),
        ("rls-diversity snr=-inf", "snr must be a number"),
        ("rls-diversity rho=1 --scheme sgd-markov", "never changes"),
        ("rls-diversity --scheme sgd-markov scheme.rho=1", "below 1"),
        ("rls-diversity --scheme fade-mixture scheme.depth=9 scheme.routes=1,1", "has 10 routes"),
        ("rayleigh ebn0=9 --scheme cis-rayleigh scheme.beta=0", "beta must be a number, at least"),
        ("rayleigh ebn0=9 --scheme sgd-markov", "no Markov chain"),
        ("rayleigh ebn0=9 modulation=dqpsk", "It must be one of"),
        ("rayleigh ebn0=9 doppler=100", "at most 0.5"),
        ("rayleigh ebn0=9 branches=64 length=1e6", "Shorten the run"),
        ("msdd ebn0=9 window=7", "at most 6"),
        (
            "awgn ebn0=9 --scheme cis-rayleigh",
            "it has no fading source. These can: adaptive-mixture",
        ),
        ("convolutional", "needs ebn0 or esn0"),
        ("convolutional ebn0=5 generators=6,5", "catastrophic"),
        ("convolutional ebn0=5 generators=7,5 puncture=0,1", "catastrophic"),
        ("convolutional ebn0=5 generators=181,133", "digits are 0 to 7"),
        ("convolutional ebn0=5 generators=-7,5", "digits are 0 to 7"),
        ("convolutional ebn0=5 generators=7,0", "sends nothing"),
        ("convolutional ebn0=5 generators=171", "2 to 8 values"),
        ("convolutional ebn0=5 generators=1167,1545", "constraint length is 10"),
        ("convolutional ebn0=5 puncture=110,10", "equally long"),
        ("convolutional ebn0=5 puncture=111001", "each of the 2 generators"),
        ("convolutional ebn0=5 puncture=100,100", "rate is above 1"),
        ("convolutional ebn0=5 --scheme error-event scheme.max_distance=9", "free distance is 10"),
        ("convolutional ebn0=5 --scheme error-event scheme.max_distance=99", "too deep to list"),
        ("tcm esn0=9 parity_checks=04,16,23", "in that order"),
        ("tcm esn0=9 parity_checks=5,2 code=chen-16", "Give only one"),
        ("awgn ebn0=9 --scheme error-event", "it has no trellis"),
        ("convolutional ebn0=6 --scheme error-event scheme.alpha=75", "underflow"),
        ("satellite-msk uplink=12", "both uplink and downlink"),
        ("satellite-msk ebn0=9 uplink=9 downlink=12", "either ebn0"),
        ("satellite-tcm uplink=inf downlink=inf", "only one link may be inf"),
        ("satellite-msk ebn0=9 amplifier=huges", "no such file"),
        ("satellite-msk uplink=9 downlink=inf --estimator semi-analytic", "no last noise"),
        ("awgn ebn0=9 --estimator semi-analytic", "no last noise"),
        ("", "Missing argument"),
    ],
)
def test_bad_input_gets_one_line_and_status_2(cli, words, message):
    run = cli(f"estimate {words}")
    assert (run.status, run.out, run.err.count("\n")) == (2, "", 1)
    assert message in run.err


@pytest.mark.parametrize(
    ("words", "key", "values"),
    [
        ("ebn0=10dB modulation=BPSK,16-QAM", "modulation", ["bpsk", "16qam"]),
        ("ebn0=-2:1:4", "ebn0", [-2, -1, 0, 1, 2, 3, 4]),
        ("Eb/N0 = 10 dB", "ebn0", [10]),
        ("ebn0=1, 2", "ebn0", [1, 2]),
    ],
)
def test_what_people_type(cli, words, key, values):
    run = cli(f"estimate awgn {words} --json --precision 10% --seed 1")
    assert run.status == 0
    assert [record["params"][key] for record in run.records] == values


@pytest.mark.parametrize(
    "words",
    [
        "awgn ebn0=0:2:16",
        "rayleigh ebn0=10,144",
        "msdd ebn0=40,45 --scheme cis-rayleigh,ais-fading",
        "awgn ebn0=27,30 modulation=bpsk,256qam",
        "awgn ebn0=6,7 oversampling=1,2 --scheme variance-scaling,lu-yao,none",
        "isi sigma=0.1 taps=1" + ",0.001" * 100,
    ],
)
def test_the_table_fits_80_columns_and_prints_the_seed(cli, words):
    run = cli(f"estimate {words} --seed 77")
    assert max(map(len, run.out.splitlines())) <= 80
    assert "--seed 77" in " ".join(run.out.split())


def test_table_json_and_csv_agree(cli, tmp_path):
    line = "estimate isi taps=1,-0.3 sigma=0.1,0.2 --seed 1"
    records, table = cli(line, "--json").records, cli(line).out
    rows = list(csv.DictReader(io.StringIO(cli(line, "--csv").out)))
    assert [float(row["value"]) for row in rows] == [record["value"] for record in records]
    assert all(f"{record['value']:.3e}" in table for record in records)
    assert cli(line, "--csv", tmp_path / "a.csv").out == table
    assert len((tmp_path / "a.csv").read_text().splitlines()) == 3


def test_text_in_csv_is_no_formula():
    assert [_cell(value) for value in ("=1+1", "bpsk", -1.0)] == ["'=1+1", "bpsk", -1.0]


def test_an_unreliable_point_gives_status_3_and_a_warning(cli):
    run = cli("estimate awgn ebn0=12 --scheme lu-yao scheme.scale=1,3 --json --seed 1")
    assert run.status == 3
    assert [record["verdict"] for record in run.records] == ["ok", "unreliable"]
    assert run.err.startswith("scheme.scale=3: unreliable:")


def test_no_error_seen_never_prints_as_zero(cli):
    run = cli("estimate awgn ebn0=15 --scheme none --trials 1e6")
    assert run.status == 0
    assert "< 3.69e-06" in run.out


def test_a_failure_while_running_gives_status_1_and_no_traceback(cli, monkeypatch):
    monkeypatch.setattr(Awgn, "errors", lambda self, draw: 1 / 0)
    run = cli("estimate awgn ebn0=1 --json")
    assert (run.status, run.err.count("\n")) == (1, 1)
    assert "ZeroDivisionError" in run.err
    assert "test_estimate.py" in run.err


@pytest.mark.parametrize(("name", "magic"), [("a.png", b"\x89PNG"), ("a.pdf", b"%PDF")])
@pytest.mark.parametrize("words", ["ebn0=3", "ebn0=15,40 --scheme none,mean-shift scheme.shift=1"])
def test_plot(cli, tmp_path, name, magic, words):
    cli(f"estimate awgn {words} --trials 100 --plot", tmp_path / name)
    assert (tmp_path / name).read_bytes().startswith(magic)


def test_on_a_terminal_there_is_a_bar_and_ctrl_c_prints_what_is_known():
    ours, theirs = pty.openpty()
    line = "estimate awgn ebn0=4 --scheme none --trials 1e15 --json"
    with subprocess.Popen(
        [sys.executable, "-m", "issim", *line.split()],
        stdout=subprocess.PIPE,
        stderr=theirs,
        env={**os.environ, "TERM": "xterm"},
    ) as process:
        screen = b""
        while b"estimating" not in screen and select.select([ours], [], [], 30)[0]:
            screen += os.read(ours, 4096)
        process.send_signal(signal.SIGINT)
        out, _ = process.communicate(timeout=30)
    os.close(ours)
    os.close(theirs)
    assert b"point 1/1: estimating" in screen
    assert process.returncode == 130
    assert b'"stopped": "interrupted"' in out


def test_the_heading_gives_a_parameter_that_only_one_block_has(cli):
    run = cli("estimate link channel=rayleigh,rician channel.k=10 ebn0=10 --seed 1 --workers 1")
    assert "channel.k=10" in run.out.splitlines()[0]
