from collections import Counter

from hypothesis import given
from hypothesis import strategies as st

from stockbook.report.tabular.layout import LINE, lay_out


@given(st.lists(st.integers(1, 28), min_size=1, max_size=40), st.integers(0, 120))
def test_every_cell_is_printed_once_under_its_header_and_within_the_page(lengths, count):
    rows = [["x" * length for length in lengths]] * (count + 1)
    printed = Counter()
    for piece in lay_out(rows):
        assert sum(piece.widths) * piece.scale <= LINE + 1e-6 and piece.scale >= 0.8
        for i, cell in enumerate(piece.cells):
            across = i % len(piece.columns)
            if cell:
                assert piece.cells[across] == (0, cell[1])
                assert piece.widths[across] > lengths[cell[1]]
                printed[cell] += 1
    assert len(printed) == (count + 1) * len(lengths)
    assert all(times == 1 for (row, column), times in printed.items() if row and column)


def test_a_long_narrow_table_reads_down_each_fold_in_turn():
    (piece,) = lay_out([["Year"], *[["2000"]] * 31])
    assert piece.cells[3:6] == [(1, 0), None, (17, 0)]
    assert piece.cells[-3:] == [(16, 0), None, None]
