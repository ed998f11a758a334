from dataclasses import replace

import pytest

import issim
from issim import labels, plots


@pytest.fixture(scope="module")
def results():
    values = {"modulation": "bpsk,8psk", "ebn0": "0,8,16"}
    return issim.sweep("awgn", values, scheme="none", trials=10**5, seed=1)


def test_the_picture_shows_estimates_intervals_closed_forms_and_verdicts(results):
    (axes,) = plots.curves([labels.used(r) for r in results], results).axes
    legend = [text.get_text() for text in axes.get_legend().get_texts()]
    assert legend == ["bpsk", "8psk", "closed form", "caution", "upper bound"]
    assert (axes.get_xlabel(), axes.get_yscale()) == ("Eb/N0 (dB)", "log")
    heights = {y for line in axes.lines for y in line.get_ydata()}
    assert {r.value for r in results} | {r.exact for r in results} <= heights
    bars = [tuple(bar[:, 1]) for group in axes.collections for bar in group.get_segments()]
    assert pytest.approx(results[0].interval) in bars


def test_a_code_shows_its_union_bound_and_stays_one_curve_where_auto_changes_scheme():
    results = issim.sweep("convolutional", {"generators": "7,5", "ebn0": "1,5,8"}, seed=1)
    assert [result.scheme for result in results] == ["none", "error-event", "error-event"]
    rows = [{"system": "convolutional", **r.params, "scheme": r.scheme} for r in results]
    (axes,) = plots.curves(rows, results).axes
    assert [text.get_text() for text in axes.get_legend().get_texts()] == [
        "estimate",
        "union bound",
    ]
    assert results[-1].details["union_bound"] in {
        y for line in axes.lines for y in line.get_ydata()
    }


def test_a_name_stays_text(results, tmp_path):
    named = [replace(result, system="a$\\b$") for result in results]
    plots.save(plots.curves([labels.used(result) for result in named], named), tmp_path / "a.svg")
    assert "a$\\b$" in (tmp_path / "a.svg").read_text()
