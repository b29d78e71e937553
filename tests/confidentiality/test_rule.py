import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import null_space

from stockbook.confidentiality.rule import Rule, boats
from stockbook.words import spans

TABLES = [[], ["year"], ["zone"], ["year", "zone"]]


def records(**crews):
    rows = [(zone, boat) for zone, crew in crews.items() for boat in crew]
    return pd.DataFrame(rows, columns=["zone", "vessel"])


def withheld_zones(rows, minimum=5):
    total, zones = Rule(minimum).withheld(rows, [], ["zone"])
    return total.any(), set(rows["zone"][zones])


@given(st.integers(0, 10_000), st.integers(2, 5), st.permutations(TABLES))
def test_no_thin_figure_can_be_worked_out_from_the_published_ones(seed, minimum, tables):
    rng = np.random.default_rng(seed)
    shape = rng.integers(1, 6, 2)
    rows = pd.DataFrame(
        [
            (year, zone, f"boat {boat}")
            for year, zone in np.ndindex(*shape)
            for boat in rng.choice(9, rng.choice([0, 1, 2, 6, 8, 9]), replace=False)
        ]
        or [(0, 0, "boat 0")],
        columns=["year", "zone", "vessel"],
    )
    published, secret = [np.zeros(len(rows))], []
    thin = rows.groupby(["year", "zone"])["vessel"].transform("nunique") < minimum
    for by, hidden in zip(tables, Rule(minimum).withheld(rows, *tables), strict=True):
        for _, cell in rows.groupby(by or np.zeros(len(rows))):
            figure = rows.index.isin(cell.index)
            assert len(set(hidden[figure])) == 1
            if not hidden[figure].any():
                assert cell["vessel"].nunique() >= minimum
                published.append(figure)
            if 0 < rows["vessel"][figure & thin].nunique() < minimum:
                secret.append(figure & thin)
    # Each secret changes under some change of the catches that leaves every published sum alone.
    unseen = null_space(np.array(published, float))
    assert all(np.abs(figure.to_numpy(float) @ unseen).max() > 1e-6 for figure in secret)


def test_the_smallest_other_cell_goes_with_a_thin_one():
    assert withheld_zones(records(a="A", b="ABCDE", c="ABCDEF")) == (False, {"a", "b"})


def test_thin_cells_shelter_each_other_only_if_they_have_enough_boats_between_them():
    assert withheld_zones(records(a="ABC", b="DE", c="ABCDEF")) == (False, {"a", "b"})
    assert withheld_zones(records(a="ABC", b="AB", c="ABCDEF")) == (False, {"a", "b", "c"})


def test_five_boats_are_enough_and_four_are_not():
    assert withheld_zones(records(a="ABCDE", b="ABCDE")) == (False, set())
    assert withheld_zones(records(a="ABCD", b="ABCDABCD")) == (True, {"a", "b"})
    assert withheld_zones(records(a="A", b="B"), minimum=1) == (False, set())


@pytest.mark.parametrize(
    ("columns", "count"),
    [
        ({"vessel": ["V", "V", "V"], "fisher": ["a", "b", "c"]}, 1),
        ({"vessel": ["V", None, None], "fisher": ["a", "a", "b"]}, 2),
        ({"vessel": [None, None, None], "fisher": ["a", "b", None]}, 2),
        ({"fisher": ["a", "b", None, None], "club": ["X", "X", "X", "Y"]}, 3),
        ({"licence": [11, 12, 12]}, 2),
    ],
)
def test_a_boat_is_counted_once(columns, count):
    assert boats(pd.DataFrame(columns)).nunique() == count


def test_classes_are_pooled_until_each_has_enough_boats():
    rows = records(**{"1": "A", "2": "BC", "3": "ABC", "4": "ABC", "5": "A"})
    pooled = Rule(3).pooled(rows, rows["zone"].astype(int))
    assert dict(zip(rows["zone"], pooled, strict=True)) == {"1": 1, "2": 1, "3": 3, "4": 4, "5": 4}


def test_years_are_written_as_spans():
    assert spans([2007, 2001, 2003, 2002]) == "2001–2003 and 2007"
