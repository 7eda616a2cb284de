"""Random expressions mean in a spreadsheet what they mean to mpmath."""

from expressions import BATCHES, written
from hypothesis import settings
from spreadsheets import Live


@settings(max_examples=8)
@BATCHES
def test_in_formualizer(tmp_path_factory, exprs):
    expected = written(exprs, path := tmp_path_factory.mktemp("printer") / "book.xlsx")
    live = Live(path).set({})
    assert [live["Sheet", row, 1] for row in range(2, len(exprs) + 2)] == expected
