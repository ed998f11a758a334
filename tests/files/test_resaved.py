"""Matrices, points, orders and samples, after a spreadsheet or a copy and paste."""

import numpy as np
import pytest

import issim
from issim.files.columns import read_column
from issim_plugins.blocks.codes import matrices, reliability
from issim_plugins.blocks.modulations.reading import read_points
from support.matrices import alist

SHIFTS = np.array([[0, 0, 2, -1], [0, 1, -1, 2]])
H = np.block([[np.roll(np.eye(3, dtype=int), s, 1) * (s >= 0) for s in row] for row in SHIFTS])
STAMPED = [f"2024-03-01 10:{i:02}:00,{i % 7}.5\n" for i in range(40)]


def text(rows, mark=","):
    return "".join(mark.join(map(str, row)) + "\n" for row in rows)


MATRICES = {
    "alist": alist(H),
    "circulants": text([(4, 2, 3), *SHIFTS]),
    "dense": text(H),
    "rows": text(np.flatnonzero(row) + 1 for row in H),
}
SAVINGS = ["```text\n{}```\n", "My code,,\n,,\n{}", "sep=,\n{}"]


@pytest.mark.parametrize("saving", SAVINGS, ids=range(3))
@pytest.mark.parametrize("name", MATRICES)
def test_a_matrix_under_a_title(name, saving, saved):
    file = saved(saving.format(MATRICES[name].replace("-", "−")))
    assert np.array_equal(matrices.find(file).sparse.toarray(), H)


def test_a_title_that_may_be_a_row_is_announced(saved):
    with pytest.warns(UserWarning, match="line 1: 'Rate 1/2' was taken for a title"):
        assert matrices.find(saved("Rate 1/2\n" + MATRICES["rows"])).checks == 6


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("about " + MATRICES["rows"], "line 1: 'about'"),
        ("0,5,9,14\n1,,7\n", "line 2: a cell between its numbers is empty"),
        ("0,5,9,14\n,2,7\n", "line 2: its first cell is empty"),
        ('0,5,9,14\n"1,002",7\n', "line 2: '1,002' could be one number or two"),
        ("0;5;9;14\n1 002;7\n", "line 2: '1 002' could be one number or two"),
        ("4 2 3\n0 0 2 –\n0 1 - 2\n", "line 2: .* Write -1 for a zero block"),
        ("row,column\n0,0,1,2,3,4,5,6,7\n", "line 2: a base graph's line"),
    ],
    ids=range(7),
)
def test_a_doubtful_line_of_a_matrix(content, words, saved):
    with pytest.raises(issim.InputError, match=words):
        matrices.find(saved(content), matrices.Sizes(lifting=5, n=25))


def test_an_address_table_with_three_on_every_line(saved, rng):
    table = [rng.choice(3600, 3, replace=False) for _ in range(35)]
    code = matrices.find(saved(text(table, " ")))
    assert (code.checks, code.bits) == (3600, 16200)
    assert {*code.sparse[:, [360]].nonzero()[0]} == {*table[1]}


def test_points_and_orders_in_a_code_fence(saved):
    assert read_points(saved("```csv\nlabel,level\n1,-1\n0,3\n```\n")).tolist() == [[3], [-1]]
    order = [0, 1, 2, 4, 3, 5, 6, 7]
    for content in (f"```\n{text([order])}```", " ".join(map(str, order)) + ",\n"):
        assert reliability.from_file(saved(content), 8).tolist() == order


def test_labels_are_not_taken_for_an_empty_column_of_levels(saved):
    with pytest.raises(issim.InputError, match="not clear"):
        read_points(saved("label,level\n0,\n1,\n3,\n2,\n"))


@pytest.mark.parametrize("read", [read_column, issim.read_table, issim.read_list])
@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("stamp,v\n" + "".join(STAMPED) + "Mean,3.4\n", "line 42: 'Mean,3.4' sums up"),
        ('h\n1.0\n""\n0.2\n0.1\n', "line 3: its cell is empty"),
    ],
    ids=range(2),
)
def test_what_is_no_sample_is_refused(read, content, words, saved):
    with pytest.raises(issim.InputError, match=words):
        read(saved(content))


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("about 0.9\n0.3\n0.1\n", "line 1: 'about 0.9'"),
        ('h\n""\n0.3\n0.1\n', "line 2: its empty cell"),
        ("stamp,v\n2024-03-01 09:59:00,\n" + "".join(STAMPED), "line 2: '2024"),
        ("1000\n" + "0.5\n0.25\n" * 500, "line 1: '1000' is taken for a header"),
    ],
    ids=range(4),
)
def test_a_first_row_that_is_left_out_gets_one_warning(content, words, saved):
    with pytest.warns(UserWarning, match=words) as caught:
        issim.read_list(saved(content))
    assert len(caught) == 1
