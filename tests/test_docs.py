"""The manual's commands and examples run, and it lists the whole public API."""

import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import issim
import write_validation
from support.checks import slow, thorough
from support.published import PAPERS
from support.touchstone import EVEN, write_touchstone

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(language):
    text = "\n".join(page.read_text(encoding="utf-8") for page in PAGES)
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.DOTALL | re.MULTILINE)


COMMANDS = [
    line
    for block in blocks("sh")
    for line in block.splitlines()
    if line.startswith("issim ") and not re.search("student|reed-muller|laplace|--scheduler", line)
]


def write_files_named_in(command):
    rng = np.random.default_rng(1)
    if "scope.csv" in command:
        rows = np.c_[np.arange(10**5), rng.normal(0.4, 0.06, (10**5, 2))]
        np.savetxt("scope.csv", rows, delimiter=",", header="Time,CH1,CH2")
    if "bench.csv" in command:
        Path("bench.csv").write_text("Eb/N0,errors,bits\n4,1251,1e5\n6,238,1e5\n8,21,1e5\n")
    if command.startswith(("issim plot", "issim extrapolate")):
        issim.sweep("awgn", {"ebn0": "0:4:12"}, out="run.jsonl")
        issim.sweep("awgn", {"ebn0": 9, "scheme.scale": "0.6,1"}, scheme="lu-yao", out="gain.jsonl")
        Path("measured.csv").write_text("2,0.04\n6,0.003\n")
    if "my.py" in command:
        Path("my.py").write_text(next(code for code in blocks("python") if "# my.py" in code))
    if "sim.py" in command:
        Path("sim.py").write_text(next(code for code in blocks("python") if "# sim.py" in code))
    if "thru.s4p" in command:
        write_touchstone(Path("thru.s4p"), EVEN, pole=7e9)
        write_touchstone(Path("fext.s4p"), EVEN, gain=0.01, pole=7e9)
    if "eye.npy" in command:
        np.save("eye.npy", rng.choice([-0.4, 0.4], 10**6) + rng.normal(0, 0.06, 10**6))


@pytest.mark.thorough
@pytest.mark.parametrize("command", COMMANDS)
def test_commands(cli, command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_files_named_in(command)
    line, _, remark = command.removeprefix("issim ").partition("#")
    run = cli(line + (" --seed 1" if line.startswith("estimate") else ""))
    assert run.status == (3 if "unreliable" in remark else 0)
    assert run.out


SLOW = re.compile(r"stream\(|compare\(|limiter,|adopt\(")


@pytest.mark.parametrize(
    "code",
    [thorough(x) if SLOW.search(x) else x for x in blocks("python") if "print(" in x],
    ids=lambda code: str(len(code)),
)
def test_python_examples(code, capsys):
    exec(code, {"__name__": "__main__"})
    assert re.search(r"\b(ok|extrapolated)\b", capsys.readouterr().out)


@pytest.mark.parametrize("name", ["student", "reed_muller"])
def test_the_tutorials_are_the_example_plugins(name):
    code = (ROOT / "plugins" / "example" / f"issim_{name}.py").read_text()
    assert code in blocks("python")
    assert len(code.splitlines()) < 60
    assert (ROOT / "plugins" / "example" / "pyproject.toml").read_text() in blocks("toml")


def test_ci_runs_the_readmes_test_command():
    (command,) = (block.strip() for block in blocks("sh") if "pytest" in block)
    assert command in (ROOT / ".ci" / "run").read_text()


def test_every_public_name_is_listed():
    page = (ROOT / "docs" / "api.md").read_text("utf-8")
    names = issim.__all__ + issim.kernels.__all__
    assert [name for name in names if not re.search(rf"`{name}\b", page)] == []


SLOW_SCRIPTS = {"chen", "dekorsy"}


@pytest.mark.parametrize(
    "script",
    [
        (slow if script.stem in SLOW_SCRIPTS else thorough)(script)
        for script in sorted((ROOT / "docs" / "examples").glob("*.py"))
    ],
    ids=lambda p: p.stem,
)
def test_example_scripts(script, tmp_path):
    subprocess.run(
        [sys.executable, script], cwd=tmp_path, check=True, env={**os.environ, "MPLBACKEND": "agg"}
    )
    assert (tmp_path / f"{script.stem}.png").stat().st_size > 10_000


def test_the_validation_page_is_as_its_tables_say(monkeypatch):
    monkeypatch.setattr(write_validation, "section", lambda table: pytest.fail(table.title))
    page = write_validation.PAGE.read_text("utf-8")
    assert write_validation.rewritten(page, ["no table's title"]) == page
    for table in (table for paper in PAPERS for table in paper.tables):
        assert " ".join(write_validation.opening(table).split()) in " ".join(page.split())
    assert "**differs**" not in page


@pytest.mark.parametrize("paper", PAPERS, ids=lambda paper: paper.sheet)
def test_each_result_of_a_paper_is_checked_or_has_a_reason(paper):
    for item in paper.items:
        drawn = item.scripts or item.name.startswith("Table")
        assert (drawn and item.checks) or item.remark, item.name


@pytest.mark.thorough
@pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::ResourceWarning")
def test_the_notebook(tmp_path):
    import nbclient
    import nbformat

    notebook = nbformat.read(ROOT / "docs" / "examples" / "adopt.ipynb", 4)
    nbclient.execute(notebook, cwd=str(tmp_path), timeout=900)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert not [each for each in outputs if each.get("name") == "stderr"]
    shown = [each.get("data", {}) for each in outputs]
    page = "".join(each.get("text/html", "") for each in shown)
    assert sum("image/png" in each for each in shown) == 2
    assert '<progress value="5" max="5">' in page
    assert page.count(">ok</td>") == 11
    ratio, error = map(float, re.search(r"= (\S+) ± (\S+) \(ok", shown[-1]["text/plain"]).groups())
    assert abs(ratio - 4 / 3) < 4 * error


def test_the_readme_lists_every_page():
    manual = PAGES[0].read_text("utf-8").partition("## Manual")[2]
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in manual] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r'(?:\]\(|src=")([^)"#]*)#?([^)"]*)', page.read_text(encoding="utf-8"))
    for file, anchor in links:
        target = page.parent / file if file else page
        assert target.exists(), file
        headings = re.findall("^#+ (.*)", target.read_text("utf-8"), re.MULTILINE) if anchor else []
        slugs = [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]
        assert anchor in ["", *slugs], f"{file}#{anchor}"
