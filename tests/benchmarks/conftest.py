import time

import pytest

_figures = []


def pytest_collection_modifyitems(items):
    for item in items:
        if item.path.parent.name == "benchmarks":
            item.add_marker(pytest.mark.speed)


@pytest.fixture
def report():
    """Adds a line to the summary."""
    return _figures.append


@pytest.fixture
def versus(benchmark, report):
    """Times ours, and reports how many times as fast as a peer it is at the same work.

    The two take turns and the best time of each counts, so a busy machine slows both alike.
    """

    def compare(label, target, ours, our_count, theirs, their_count, tracked=None):
        times = [[_seconds(ours) / our_count, _seconds(theirs) / their_count] for _ in range(7)]
        best, peer = map(min, zip(*times, strict=True))
        benchmark.extra_info["ratio"] = peer / best
        report(f"{label}: {peer / best:.3g} ({peer:.3g} s over {best:.3g}; {target})")
        benchmark(tracked or ours)

    return compare


def _seconds(function):
    started = time.perf_counter()
    function()
    return time.perf_counter() - started


def pytest_terminal_summary(terminalreporter):
    if _figures:
        terminalreporter.section("ratios and memory")
        terminalreporter.write_line("\n".join(_figures))
