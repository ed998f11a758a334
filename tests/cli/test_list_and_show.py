import inspect
import os
import subprocess
import sys

import pytest

import issim
from issim.model.parameters import parameters_of
from issim.model.registry import KINDS, installed

ENTRIES = [entry for kind in KINDS for entry in installed().entries(kind)]


def test_list(cli):
    records = cli("list --json").records
    assert all(set(r) == {"kind", "name", "summary", "distribution"} for r in records)
    assert all(record["summary"] for record in records)
    assert {record["kind"] for record in cli("list schemes --json").records} == {"scheme"}
    text = cli("list").out
    assert all(record["name"] in text for record in records)
    assert max(map(len, text.splitlines())) <= 80


@pytest.mark.parametrize("entry", ENTRIES, ids=lambda entry: f"{entry.kind}={entry.name}")
def test_show_gives_every_parameter_with_its_help(cli, entry):
    run = cli("show", f"{entry.kind}={entry.name}")
    assert max(map(len, run.out.splitlines())) <= 80
    for name, parameter in parameters_of(entry.plugin).items():
        assert f"{name} (" in run.out
        assert parameter.field.description in " ".join(run.out.split())


@pytest.mark.parametrize("entry", ENTRIES, ids=lambda entry: f"{entry.kind}={entry.name}")
def test_show_keeps_the_lines_of_formulas_and_examples(cli, entry):
    paragraphs = inspect.cleandoc(entry.plugin.__doc__).split("\n\n")
    out = cli("show", f"{entry.kind}={entry.name}").out
    assert [p for p in paragraphs if p.startswith((" ", ">>>")) and f"\n{p}\n" not in out] == []


def test_show_gives_the_bit_order_of_a_convolutional_code(cli):
    code = issim.system("convolutional").trellis
    response = code.labels.take(issim.kernels.encode([[1, 0, 0, 0, 0, 0, 0]], code.next_states))
    assert " ".join(f"{label:02b}" for label in response[0]) == "11 10 11 11 00 01 11"
    assert "11 10 11 11 00 01 11" in cli("show convolutional").out


def test_show_gives_pairings_and_the_paper(cli):
    assert "systems: awgn, isi\n" in cli("show lu-yao").out
    assert "auto picks lu-yao" in " ".join(cli("show awgn").out.split())
    assert "Chen" in cli("show awgn").out


@pytest.mark.parametrize(
    ("line", "hint"), [("show sadowski", "sadowsky"), ("list sheme", "schemes")]
)
def test_misspelt_names(cli, line, hint):
    run = cli(line)
    assert (run.status, run.err.endswith(f"Did you mean {hint}?\n")) == (2, True)


def test_a_reader_that_stops_early_gets_no_complaint():
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-u", "-m", "issim", "show", "awgn"]
    done = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE, text=True, timeout=60)
    os.close(writer)
    assert (done.returncode, done.stderr) == (1, "")


def test_a_broken_pipe_in_a_users_function_is_still_told(cli, tmp_path):
    (script := tmp_path / "piped.py").write_text(
        "import issim\n\ndef margin(z):\n    raise BrokenPipeError('to the simulator')\n\n"
        "def link():\n    return issim.custom({'z': issim.source('gaussian')}, margin=margin)\n"
    )
    run = cli(f"estimate {script}:link")
    assert run.status != 0
    assert "to the simulator" in run.err
