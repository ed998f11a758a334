import pytest

from support.published import PAPERS
from support.published.tables import Commands

TABLES = [
    pytest.param(
        table, id=table.title, marks=pytest.mark.campaign if table.slow else pytest.mark.thorough
    )
    for paper in PAPERS
    for table in paper.tables
]


@pytest.mark.parametrize("table", TABLES)
def test_issim_gives_the_true_column(table):
    for row, figure in zip(table.rows, table.measure(Commands()), strict=True):
        assert row.accepts(figure), (row, figure)
        assert figure.verdict != "unreliable", row
        if "Tables 2 to 4" in table.title:
            assert figure.evaluations <= 2_000_000
