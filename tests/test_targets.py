"""The benchmarks' comparison with their targets, on a clock that only the test moves."""

import re
from collections import Counter
from pathlib import Path

import pytest

from support.targets import TARGETS, Target, at_least, at_most

pytest_plugins = ["pytester"]

HERE = Path(__file__).parent
BENCHMARK_RUN = "-m", "speed", "--benchmark-enable"
BENCHMARKS = """
import pytest

@pytest.fixture
def taking(monkeypatch, versus):
    now = [0]
    monkeypatch.setitem(versus.__globals__, "perf_counter", lambda: now[0])
    return lambda seconds: lambda: now.append(now.pop() + seconds)

def test_met(versus, taking):
    versus("normals over numpy", taking(2), 4, taking(3), 1)

def test_slow(versus, taking):
    versus("a whole command over the imports", taking(1), 1, taking(2), 1)

def test_two_misses(hold):
    hold("two workers over one", 1.7, "first")
    hold("Dask over two workers", 0.8, "second")

def test_no_peer(hold):
    pytest.skip("not installed")
"""


@pytest.fixture
def run(pytester, monkeypatch):
    """Runs those benchmarks beside one ordinary test, with the project's own settings."""
    monkeypatch.delenv("PYTEST_XDIST_WORKER", raising=False)  # it would turn benchmarks off
    folder = pytester.mkdir("tests") / "benchmarks"
    folder.mkdir()
    (pytester.path / "pyproject.toml").write_bytes((HERE.parent / "pyproject.toml").read_bytes())
    (folder / "conftest.py").write_bytes((HERE / "benchmarks" / "conftest.py").read_bytes())
    (folder / "test_some.py").write_text(BENCHMARKS)
    (folder.parent / "test_ordinary.py").write_text("def test_ordinary(): pass")
    brief = "--benchmark-max-time=0", "--benchmark-min-rounds=1", "-p", "no:xdist"
    return lambda *words: pytester.runpytest_inprocess(*brief, *words)


def section(result, title):
    found = re.search(rf"= {title} =+\n+(.*?)\n+[=-]", result.stdout.str(), re.DOTALL)
    return found[1].splitlines()


def test_each_miss_is_named_and_fails_the_benchmark_run(run):
    result = run(*BENCHMARK_RUN)
    assert result.ret == pytest.ExitCode.TESTS_FAILED
    result.assert_outcomes(passed=1, failed=2, skipped=1)
    assert section(result, "targets missed") == [
        "a whole command over the imports: 2, target at most 1.3 (2 s over 1)",
        "two workers over one: 1.7, target at least 1.8 (first)",
        "Dask over two workers: 0.8, target at least 0.85 (second)",
    ]
    assert len(section(result, "targets not measured")) == len(TARGETS) - 4


def test_a_run_that_meets_its_targets_passes(run):
    result = run(*BENCHMARK_RUN, "-k", "test_met or test_no_peer")
    assert (result.ret, section(result, "targets missed")) == (pytest.ExitCode.OK, ["none"])
    assert section(result, "ratios and memory") == [
        "normals over numpy: 6, target at least 5 (3 s over 0.5)"
    ]
    assert {*section(result, "targets not measured")} == {*TARGETS} - {"normals over numpy"}


@pytest.mark.parametrize(("words", "passed"), [((), 1), (("-m", "not campaign"), 4)])
def test_no_other_run_fails_on_a_miss(run, words, passed):
    result = run(*words)
    assert (result.ret, result.parseoutcomes()["passed"]) == (pytest.ExitCode.OK, passed)


def test_a_target_includes_its_limit_and_no_nan():
    figures = 1.9, 2, 2.1, float("nan")
    assert [*map(at_least(2).met_by, figures)] == [False, True, True, False]
    assert [*map(at_most(2).met_by, figures)] == [True, True, False, False]


def documented():
    """The targets in the page's `target` columns, and those that its prose gives as "at most"."""
    column = None
    for line in (HERE.parent / "docs" / "performance.md").read_text("utf-8").splitlines():
        cells = [cell.strip() for cell in line.split("|")]
        if not line.startswith("|"):
            column, stated = None, re.findall(r"at most \S+", line)
        elif "target" in cells:
            column, stated = cells.index("target"), []
        else:
            stated = [cells[column]] if column else []
        for words in stated:
            for number in re.findall(r"\d[\d.e]*", words.replace(",", "")):
                yield Target("at most" if "at most" in words else "at least", float(number))


def test_the_page_states_the_targets_that_are_compared():
    """One of the page's upper limits may stand for several benchmarks."""
    page, compared = Counter(documented()), Counter(TARGETS.values())
    assert page <= compared
    assert all(page[target] and target.side == "at most" for target in compared - page)
