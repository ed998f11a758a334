import contextlib
import fcntl
import json
import os
import random
import resource
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

import pytest

import issim
from issim.running import stage
from issim.running.batches import Sampler
from support.checks import slow, thorough

LINE = "estimate awgn ebn0=6,12 --json --out r.jsonl"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", [*sys.path])


@pytest.fixture
def simulated(monkeypatch):
    """The trials of each span that is run."""
    spans, tally = [], Sampler.tally

    def counted(self, stream, start, stop, log_floor):
        spans.append(stop - start)
        return tally(self, stream, start, stop, log_floor)

    monkeypatch.setattr(Sampler, "tally", counted)
    monkeypatch.setattr(stage, "_FIRST_SAVE_SECONDS", 0)
    return spans


def digits(results):
    return [replace(result, seconds=0) for result in results]


def saved():
    return Path("r.jsonl").read_bytes()


def test_finished_work_is_not_done_again(cli, simulated):
    first, before = cli(LINE).records, saved()
    simulated.clear()
    assert cli(LINE).records == first
    assert (saved(), simulated) == (before, [])
    wider = cli(LINE.replace("6,12", "6,9,12")).records
    assert wider[::2] == first
    assert [result.to_dict() for result in issim.load("r.jsonl")] == [*first, wider[1]]
    assert cli(f"{LINE} --seed {first[0]['seed'] + 1}").records[0]["value"] != first[0]["value"]


@pytest.mark.parametrize(
    ("link", "short", "long"),
    [
        (issim.system("awgn", ebn0=9), {"precision": 0.002}, {"precision": 0.0015}),
        (issim.system("tcm", esn0=10), {"trials": 4001}, {"trials": 6000}),
    ],
)
def test_a_longer_run_goes_on_from_a_shorter(link, short, long, simulated):
    options = {"seed": 1, "workers": 1}
    fresh, whole = issim.estimate(link, **long, **options), sum(simulated)
    issim.estimate(link, out="r.jsonl", **short, **options)
    simulated.clear()
    assert digits([issim.estimate(link, out="r.jsonl", **long, **options)]) == digits([fresh])
    assert sum(simulated) < 0.6 * whole
    assert digits(issim.load("r.jsonl")) == digits([fresh])
    assert len(issim.load("r.jsonl", superseded=True)) == 2


def test_a_point_that_ran_out_of_time_goes_on():
    link, options = issim.system("awgn", ebn0=15), {"scheme": "none", "out": "r.jsonl"}
    first = issim.estimate(link, max_time=0.6, **options)
    assert issim.estimate(link, max_time=0.1, **options).trials > first.trials


@pytest.fixture
def script():
    """Its margin is a sum over five files, each 1.0."""
    files = {
        "my.py": "import issim, os, sys\nsys.path.append(os.path.abspath('lib'))\n"
        "import helper, distant\n"
        "def f(x=0.0):\n"
        "    t = 1.0 + helper.T + helper.read('level.txt') - distant.T\n"
        "    return issim.custom({'z': issim.source('gaussian')}, margin=lambda z: t - z)\n",
        "helper.py": "import pathlib\nread = lambda name: float(pathlib.Path(name).read_text())\n"
        "T = 1.0 + read('early.txt')\n",
        "lib/distant.py": "T = 2 - 1.0\n",
        "level.txt": "1.0",
        "early.txt": "1.0",
    }
    Path("lib").mkdir()
    for name, text in files.items():
        Path(name).write_text(text)
    yield "my.py:f"
    restart()


def restart():
    for name in ("helper", "distant"):
        sys.modules.pop(name, None)


def edit(name):
    Path(name).write_text(Path(name).read_text().replace("1.0", "2.00"))


@pytest.mark.thorough
@pytest.mark.parametrize(
    "changed", ["my.py", "helper.py", "lib/distant.py", "level.txt", "early.txt"]
)
@pytest.mark.parametrize("imported_before", [False, True])
@pytest.mark.filterwarnings("ignore:.*imported by a run with no results file")
def test_stale_results_are_never_mixed_in(script, changed, imported_before):
    def run(*values):
        return issim.sweep(script, {"x": values}, out="r.jsonl")

    if imported_before:
        issim.sweep(script, {})
    old = run(0, 1)
    assert run(0, 1) == old
    edit(changed)
    if imported_before:
        run(0)  # with the old modules still in force
    restart()
    assert run(0)[0].value < old[0].value / 10
    assert len(issim.load("r.jsonl")) == 1


def in_a_new_process(code):
    start = "import issim, sys\nrun = lambda **out: issim.sweep('my.py:f', {}, seed=1, **out)[0]\n"
    line = [sys.executable, "-c", start + code]
    return subprocess.run(line, capture_output=True, text=True, check=True, timeout=50)


def test_only_a_results_file_installs_the_audit_hook(script):
    run = in_a_new_process("""
sys.addaudithook(lambda event, _: event == "sys.addaudithook" and print("installed"))
run()
issim.solve("awgn", "ebn0", 0, 9, target=1e-3)
print("with out")
run(out="r.jsonl")
run(out="r.jsonl")
""")
    assert run.stdout == "with out\ninstalled\n"


@pytest.mark.thorough
@pytest.mark.parametrize("changed", ["level.txt", "early.txt"])
@pytest.mark.parametrize(
    ("before", "warned"),
    [
        ("", False),
        ("run()", True),
        ("try: issim.sweep('my.py:g', {})\nexcept issim.InputError: pass", True),
        ("try: issim.sweep('my.py:g', {}, out='r.jsonl')\nexcept issim.InputError: pass", False),
    ],
    ids=["first", "after no out", "after a failure", "after a failure with out"],
)
def test_a_changed_data_file_is_seen_whatever_ran_before(script, changed, before, warned):
    code = f"{before}\nprint(run(out='r.jsonl').value)"
    old = in_a_new_process(code)
    edit(changed)
    assert float(in_a_new_process(code).stdout) < float(old.stdout) / 10
    assert ("Restart Python" in old.stderr) == warned


def test_files_that_swap_their_contents_and_swap_back(script):
    def run(level, early):
        Path("level.txt").write_text(level)
        Path("early.txt").write_text(early)
        restart()
        return issim.sweep(script, {}, out="r.jsonl")

    Path("my.py").write_text(Path("my.py").read_text().replace("helper.T", "2 * helper.T"))
    first, second = run("0", "1"), run("1", "0")
    assert second[0].value > 10 * first[0].value
    assert run("0", "1") == first == issim.load("r.jsonl")


def test_a_link_stands_for_its_file_as_it_was_read():
    def link(shifts):
        Path("h.qc").write_text(f"4 2 7\n0 0 0 0\n{shifts}\n")
        return issim.system("ldpc", matrix="h.qc", ebn0=5)

    links, options = [link("0 1 2 3"), link("0 0 0 0")], {"scheme": "none", "trials": 9000}
    fresh = [issim.estimate(each, seed=1, **options) for each in links]
    kept = [issim.estimate(each, seed=1, out="r.jsonl", **options) for each in links]
    assert digits(kept) == digits(fresh)
    assert fresh[0].value != fresh[1].value


def rewritten(*changes):
    """One point's record, once for each set of changes."""
    issim.estimate(issim.system("awgn", ebn0=9), out="r.jsonl")
    header, *_, record = map(json.loads, saved().splitlines())
    lines = [header, *(record | change for change in changes)]
    Path("r.jsonl").write_text("".join(json.dumps(line) + "\n" for line in lines))
    return issim.load("r.jsonl")


@pytest.mark.parametrize("order", [1, -1])
def test_a_finished_run_beats_a_longer_one_of_another_scheme(order):
    (best,) = rewritten(*[{"scheme": "none", "trials": 10**9, "stopped": "time"}, {}][::order])
    assert best.stopped == "precision"


@pytest.mark.parametrize(
    "damage", [{"trials": None}, {"point": []}, {"inputs": None}, {"std_error": "x"}]
)
def test_a_line_with_a_wrong_type_is_left_out(damage):
    with pytest.warns(UserWarning, match="line 3: it is damaged"):
        assert len(rewritten({}, damage)) == 1


def test_links_made_in_python_are_told_apart():
    def link(level):
        return issim.custom({"z": issim.source("gaussian")}, margin=lambda z: level - z)

    near, far, again = (issim.estimate(link(level), out="r.jsonl") for level in (3, 4, 3))
    assert near == again
    assert far.value < near.value / 10


@pytest.mark.parametrize("cut", [1, 2, 200, -20, 0])
def test_a_torn_line_loses_nothing_before_it(cli, cut):
    first = cli(f"{LINE} --seed 1").records
    Path("r.jsonl").write_bytes(saved()[:-cut])
    again = cli(f"{LINE} --seed 1")
    assert [r["value"] for r in again.records] == [r["value"] for r in first]
    assert (again.err, again.records[0] == first[0]) == ("", cut > 0)
    assert all(json.loads(line) for line in saved().splitlines())


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"ebn0,ber\n1,0.1\n", "no results file"),
        (b'{"a": 1}', "no results file"),
        (b"\x80\x04pickle", "no results file"),
        (b'{"issim": "results", "format": 2, "seed": 1}\n{"torn', "format 2"),
    ],
)
def test_another_file_is_left_untouched(cli, content, words):
    Path("r.jsonl").write_bytes(content)
    run = cli(LINE)
    assert (run.status, words in run.err, saved()) == (2, True, content)
    with pytest.raises(issim.InputError, match=words):
        issim.load("r.jsonl")


def test_a_second_writer_is_refused(cli):
    cli(LINE)
    before = saved()
    with open("r.jsonl") as held:
        fcntl.flock(held, fcntl.LOCK_EX)
        run = cli(LINE.replace("6,12", "7"))
    assert (run.status, "another issim" in run.err, saved()) == (2, True, before)


def test_a_full_disk(cli):
    cli(LINE)
    before = saved()

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (len(before) + 100,) * 2)

    line = [sys.executable, "-m", "issim", *LINE.replace("6,12", "6,7,8").split()]
    run = subprocess.run(line, capture_output=True, text=True, preexec_fn=limit)
    assert (run.returncode, len(run.stdout.splitlines()), saved()) == (1, 2, before)
    assert "make room" in run.stderr


@pytest.mark.parametrize(("kills", "precision"), [thorough(3, 0.001), slow(20, 0.0004)])
def test_killed_at_random_moments(kills, precision):
    values, moments = {"ebn0": "6:2:14", "modulation": "bpsk,16qam"}, random.Random(1)
    words = f"estimate awgn ebn0=6:2:14 modulation=bpsk,16qam --precision {precision} --seed 1"
    line = [sys.executable, "-m", "issim", *words.split(), "--out", "r.jsonl"]
    unbroken = issim.sweep("awgn", values, precision=precision, seed=1, workers=1)
    # Together the spells are too short to finish the sweep, on a machine of any speed.
    spell = sum(result.seconds for result in unbroken) / kills / 2
    for _ in range(kills):
        with subprocess.Popen([*line, "--workers", "2", "--json"], stdout=subprocess.PIPE) as run:
            run.stdout.readline()  # it has a first result
            time.sleep(moments.uniform(0.2, 0.8) * spell)
            run.kill()
        assert run.returncode == -9
    assert os.path.getsize("r.jsonl") > 200
    resumed = issim.sweep("awgn", values, precision=precision, out="r.jsonl")
    assert digits(resumed) == digits(unbroken)


CAMPAIGN = """
import issim

def run(finer, **options):
    options |= {"metric": "fer", "seed": 1, "max_time": float("inf")}
    bch = {"code": "bch", "code.n": 255, "code.k": 239, "ebn0": "7:1:10"}
    yield from issim.sweep("link", bch, precision=0.01 / finer, **options)
    line = {"taps": "1,0.5", "dfe": 1, "fec": "kp4", "sigma": "0.22,0.25"}
    yield from issim.sweep("serdes", line, precision=0.1 / finer, **options)
    polar = {"code": "polar", "code.n": 64, "code.k": 32, "code.list": 4, "ebn0": "4,5,6"}
    yield from issim.sweep("link", polar, estimator="ladder", precision=0.1 / finer, **options)
"""


@pytest.mark.parametrize(("kills", "finer"), [thorough(4, 1), slow(200, 1.3)])
def test_a_mixed_campaign_killed_at_random_moments(kills, finer):
    """A campaign that ends is checked and begun again, until there have been so many kills."""
    exec(CAMPAIGN, script := {})
    started, moments = time.monotonic(), random.Random(1)
    unbroken = list(script["run"](finer, workers=1))
    spell = (time.monotonic() - started) / 2
    go = f"print(flush=True); list(run({finer}, workers=2, out='r.jsonl'))"
    while kills:
        before = saved() if os.path.exists("r.jsonl") else b""
        with subprocess.Popen([sys.executable, "-c", CAMPAIGN + go], stdout=subprocess.PIPE) as run:
            run.stdout.readline()
            with contextlib.suppress(subprocess.TimeoutExpired):
                run.wait(moments.uniform(0, spell))
            run.kill()
        assert run.returncode in (0, -9)
        kills -= run.returncode == -9
        if before:
            assert saved().startswith(before[: before.rfind(b"\n") + 1])
        if run.returncode == 0 or not kills:
            assert digits(script["run"](finer, workers=1, out="r.jsonl")) == digits(unbroken)
            os.remove("r.jsonl")
