import io

import numpy as np
import pandas as pd
import pytest

from stockbook.catch_rates import covariates
from stockbook.catch_rates.logbooks import annotated, logbook_totals
from stockbook.catch_rates.preparation import fisher_days, impute, prepare
from stockbook.stock.sections.catch_rates import CatchRates, Logbooks

ROWS = """date,fisher,species,catch,form,location,net_length,hours
2001-06-30,A,bream,10,,bay,400,2
2001-06-30,A,bream,10,fillet,river,590,3
2001-06-30,A,luderick,7,,bay,400,2
2001-07-01,A,luderick,9,,bay,210,4
2001-07-01,B,mullet,50,,bay,400,4
2001-07-02,B,bream,30,,bay,1200,5
2001-07-03,,bream,4,,bay,400,5
2001-07-04,B,bream,6,,river,1200,5
2001-07-05,C,bream,8,,bay,,180
"""
RULES = Logbooks.model_validate(
    {
        "species": ["bream"],
        "first_month": 7,
        "gear_rules": [
            {"gear": "tunnel", "where": {"net_length": {"above": 800}, "location": ["bay"]}},
            {"gear": "gill", "where": {"net_length": {"maximum": 800}}},
        ],
    }
)


@pytest.fixture
def rows():
    return pd.read_csv(io.StringIO(ROWS), parse_dates=["date"])


def dates(*texts):
    return pd.Series(pd.to_datetime(texts))


def test_each_rule_is_applied_and_counted(rows):
    series = CatchRates(
        formula="catch ~ year",
        associated_species=["luderick"],
        keep={"gear": ["gill"]},
        summed=["hours"],
        bins={"net_length": [200, 400, 600]},
    )
    records, removed, notes = prepare(rows, series, RULES)
    assert records[["year", "catch", "location", "net_length", "hours"]].to_numpy().tolist() == [
        [2001, 10 + 22, "river", 600, 5],
        [2002, 0, "bay", 200, 4],
    ]
    assert removed["removed"].tolist() == [0, 1, 1, 3, 2]
    assert removed["remaining"].tolist() == [9, 8, 7, 4, 2]
    assert notes == ("Zero catches inferred from associated species: 1.",)


def test_the_harvest_keeps_every_row_of_the_stock(rows):
    totals = logbook_totals(rows, RULES).set_index(["year", "gear"])["tonnes"] * 1000
    assert totals.to_dict() == pytest.approx(
        {(2001, "gill"): 32, (2002, "gill"): 4, (2002, "tunnel"): 30, (2002, ""): 14}
    )


def test_the_first_share_that_a_row_meets_applies(rows):
    shares = [{"share": 0.2, "where": {"location": ["river"]}}, {"share": 0.5}]
    catch = annotated(rows, Logbooks(species=["bream"], shares=shares))["catch"]
    assert catch[:3].tolist() == pytest.approx([5, 4.4, 0])


def test_exclusions_trimming_and_valid_ranges(rows):
    series = CatchRates(
        formula="catch ~ year",
        exclude=[{"fisher": ["A"], "year": [2001]}],
        valid={"hours": {"maximum": 24}},
        trim_quantile=0.9,
    )
    records, removed, _ = prepare(rows, series, RULES)
    assert records["catch"].tolist() == [6, 8]
    assert records["hours"].isna().tolist() == [False, True]
    assert "Left out if fisher is one of 1 listed and year is 2001" in set(removed["rule"])


def test_associated_species_are_no_zero_on_a_day_with_a_catch(rows):
    series = {"formula": "catch ~ year", "associated_species": ["luderick"]}
    twice = pd.concat([rows, rows.loc[[3]]], ignore_index=True)
    apart = prepare(twice, CatchRates(**series, collate=False), RULES).records
    assert apart.index[apart["catch"] == 0].tolist() == [3]
    trimmed = prepare(rows, CatchRates(**series, exclude=[{"catch": {"above": 9}}]), RULES).records
    assert trimmed["catch"].to_dict() == {3: 0, 7: 6, 8: 8}


def test_no_rule_is_described_by_a_fishers_code(rows):
    codes = rows["fisher"].map({"A": 7101, "B": 7102, "C": 7103})
    exclude = [{"fisher": {"minimum": 7101, "maximum": 7101}}, {"skipper": [7103]}]
    series = CatchRates(formula="catch ~ year", exclude=exclude)
    removed = prepare(rows.assign(fisher=codes, skipper=codes), series, RULES).removed
    assert removed["remaining"].iloc[-1] == 2
    assert "710" not in " ".join(removed["rule"])


def test_a_blank_makes_a_days_summed_effort_blank(rows):
    rows.loc[0, "hours"] = np.nan
    assert fisher_days(rows[:3], ["hours"])["hours"].isna().all()


def test_missing_effort_is_its_fishers_mean_and_stays_blank_without_one():
    records = pd.DataFrame({"fisher": list("AAABBBC"), "hours": [2, 4, None, 9, None, 11, None]})
    np.testing.assert_allclose(impute(records, "hours ~ fisher"), [2, 4, 3, 9, 10, 11, np.nan])


def test_luminance_at_eclipses():
    solar = dates("1976-10-23", "1999-08-11", "2012-11-13", "2017-08-21")
    lunar = dates("1982-07-06", "2000-07-16", "2018-07-27")
    assert covariates.luminance(solar).max() < 0.02
    assert covariates.luminance(lunar).min() > 0.98
    np.testing.assert_allclose(covariates.luminance(solar, 7.4), 0.5, atol=0.12)


def test_harmonics_close_at_the_end_of_any_year():
    waves = covariates.seasonal_harmonics(dates("2003-12-31", "2004-12-31", "2004-07-01"))
    np.testing.assert_allclose(waves["cos1"], [1, 1, -1])
    np.testing.assert_allclose(waves["cos2"], 1)
    np.testing.assert_allclose(waves["sin1"], 0, atol=1e-12)


def test_experience_counts_each_fishers_days_once():
    found = covariates.experience(
        pd.Series(list("AAAB")), dates("2001-03-01", "2000-01-01", "2000-01-01", "2005-01-01")
    )
    years = np.array([2, 1, 1, 1]) / 365.25
    np.testing.assert_allclose(found, np.log(years / (1 + years)))


def test_bins_form_around_the_commonest_values():
    values = pd.Series([50, 50, 50, 75, 75, 51, 62.5, 63, 300, None])
    expected = [50, 50, 50, 75, 75, 50, 50, 75, 75, np.nan]
    np.testing.assert_array_equal(covariates.binned(values, 2).astype(float), expected)
