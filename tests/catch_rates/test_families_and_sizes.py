"""Families side by side, and the size of club fish, on records with known truth."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from stockbook.biology.samples import TooFewFishError
from stockbook.catch_rates import standardise
from stockbook.catch_rates.club_sizes import club_sizes, weighed_trips
from stockbook.catch_rates.families import compare_families
from stockbook.stock.sections.biology import PowerCurve
from stockbook.stock.sections.catch_rates import CatchRates


def records(seed=1):
    rng = np.random.default_rng(seed)
    rows = pd.DataFrame({"year": rng.integers(2001, 2007, 9000), "skill": rng.normal(size=9000)})
    logs = 4 - 0.1 * (rows["year"] - 2001) + 0.8 * rows["skill"]
    return rows.assign(catch=rng.lognormal(logs, 0.5))


def compared(rows, formula="sqrt(catch) ~ year + skill", **options):
    return compare_families(
        rows, standardise(rows, formula), CatchRates(formula=formula), **options
    )


def test_the_true_family_has_the_best_residuals_and_the_textbook_r_squared():
    rows = records()
    found = compared(rows)
    table = found.table.set_index("family")
    assert table["skew"].abs().idxmin() == "lognormal" and table["spread"]["quasi-Poisson"] > 0.2
    design = pd.get_dummies(rows["year"]).assign(skill=rows["skill"]).to_numpy(float)
    squares = np.linalg.lstsq(design, np.log(rows["catch"]))[1].item()
    r2 = 1 - squares / (9000 - 7) / np.log(rows["catch"]).var()
    assert table["adjusted_r2"]["lognormal"] == pytest.approx(r2)
    truth = np.exp(-0.1 * np.arange(6))
    for index in found.indices.values():
        assert index["index"].to_numpy() == pytest.approx(truth / truth.mean(), rel=0.08)


def test_families_that_drop_zeros_part_from_the_rest_and_withheld_years_leave_no_trace():
    rows = records()
    rows.loc[(rows["year"] == 2006) & (rows.index % 2 == 0), "catch"] = 0
    table = compared(rows, "catch ~ year + skill").table.set_index("family")
    assert table["gap"]["gamma"] > 0.6 > 0.15 > table["gap"]["two-part"]
    for index in compared(rows, without=[2002, 2003]).indices.values():
        assert index["year"].tolist() == [2001, 2004, 2005, 2006]
        assert index["index"].mean() == pytest.approx(1)


def test_a_fall_in_size_is_found_though_clubs_move_to_where_fish_are_larger():
    rng, year = np.random.default_rng(1), np.repeat(np.arange(1980, 1990), 80)
    far = rng.random(800) < 0.1 + 0.08 * (year - 1980)
    length = 38 - 0.2 * (year - 1980) + 5 * far + rng.normal(0, 1, 800)
    trips = pd.DataFrame({"year": year, "location": far, "month": 5, "club": "A"})
    trips["catch"] = rng.poisson(3, 800)
    trips["catch_weight"] = trips["catch"] * 1e-5 * length**3
    weighed = weighed_trips(trips)
    found = club_sizes(weighed, PowerCurve(coefficient=1e-5, exponent=3))
    assert stats.linregress(year, length).slope > 0
    assert found.trend[1] < -0.2 < found.trend[2] < -0.1
    # With no other term, the two tests of year are an analysis of variance and a regression.
    near = weighed[~weighed["location"]].assign(kg=lambda rows: rows.catch_weight / rows.catch)
    line = stats.linregress(near["year"], near["kg"])
    by_year = stats.f_oneway(*(kg for _, kg in near.groupby("year")["kg"])).statistic
    ratios = club_sizes(near, None).tests["f_ratio"].tolist()
    assert ratios == pytest.approx([by_year, (line.slope / line.stderr) ** 2])
    with pytest.raises(TooFewFishError):
        club_sizes(weighed[weighed["year"] < 1983], None)
