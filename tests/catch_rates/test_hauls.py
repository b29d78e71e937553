"""A catch stays with its effort, and survey hauls are read as they come."""

import numpy as np
import pandas as pd
import pytest
from support.record_folders import checked, harvest, index, logged, notes, year_of

from stockbook.catch_rates import standardise_series
from stockbook.errors import InputError

LEVEL = pytest.approx([1] * 5)
OFFSET = "catch ~ year + offset(log(hours))"


def section(formula, more=""):
    return f'[catch_rates.net]\nformula = "{formula}"\n{more}\n'


def hauls(hours):
    """A level stock, with a haul more on each day in each later year."""
    rows = logged()
    rows = rows.loc[rows.index.repeat(year_of(rows) - 2000)]
    rows = rows.assign(number=rows.groupby(level=0).cumcount()).reset_index(drop=True)
    rows["hours"] = hours(rows)
    return rows.assign(catch=rows["catch"] * rows["hours"])


def varied(rows):
    return 1 + rows["number"] / 2


@pytest.mark.parametrize(
    ("formula", "more", "hours"),
    [
        (OFFSET, "", varied),
        (OFFSET, "", lambda rows: 0.5),
        (OFFSET, 'summed = ["hours"]', varied),
        ("catch / hours ~ year", "", varied),
        ("catch ~ year + log(hours)", "", varied),
        ("rate ~ year", "", varied),
        ("catch ~ year + offset(logged)", 'summed = ["logged"]', varied),
        ("catch ~ year + offset(log(hours * width))", 'summed = ["hours", "width"]', varied),
    ],
)
def test_more_hauls_a_day_do_not_raise_the_index(tmp_path, formula, more, hours):
    rows = hauls(hours)
    rows = rows.assign(rate=rows["catch"] / rows["hours"], logged=np.log(rows["hours"]), width=2)
    assert index(checked(tmp_path, section(formula, more), logbooks=rows)) == LEVEL


def test_numbered_hauls_are_the_effort(tmp_path):
    rows = hauls(lambda rows: 1)
    plain = checked(tmp_path, section("catch ~ year"), logbooks=rows)
    assert "1.0 rows in 2001 but 5.0 in 2005" in notes(plain)
    numbered = rows.rename(columns={"number": "Haul no."})
    assert index(checked(tmp_path, section("catch ~ year"), logbooks=numbered)) == LEVEL


@pytest.mark.parametrize("place", ["station", "ground"])
def test_a_hauls_rows_by_sex_share_its_effort(tmp_path, place):
    rows = hauls(lambda rows: 0.5).assign(**{place: lambda rows: rows["number"] // 2}, sex="f")
    later = year_of(rows) > 2002
    rows.loc[later, "catch"] /= 2
    rows = pd.concat([rows, rows[later].assign(sex="m")])
    assert index(checked(tmp_path, section(OFFSET), logbooks=rows)) == LEVEL


def test_a_days_hours_on_each_of_its_rows_count_once(tmp_path):
    rows = hauls(lambda rows: rows["date"].str[5:7].astype(int))
    rows["catch"] /= year_of(rows) - 2000
    stock = checked(tmp_path, section(OFFSET), logbooks=rows)
    assert index(stock) == LEVEL
    assert "taken as the day's" in notes(stock)
    rows = hauls(lambda rows: 8)
    rows["catch"] /= year_of(rows) - 2000
    stock = checked(tmp_path, section(OFFSET, 'daily = ["hours"]'), logbooks=rows)
    assert (index(stock), stock.notes) == (LEVEL, ())


@pytest.mark.parametrize("more", ["", 'summed = ["hours"]', "collate = false"])
def test_a_haul_of_other_species_alone_is_effort_too(tmp_path, more):
    rows = hauls(varied).rename(columns={"number": "tow"})
    ours = rows[rows["tow"] == 0].assign(species="cod")
    others = rows[(rows["tow"] > 0) | (rows["fisher"] == "boat1")].assign(species="dab")
    settings = section(OFFSET, f'associated_species = ["dab"]\n{more}')
    settings += '[logbooks]\nspecies = ["cod"]'
    rates = 1 / np.cumsum(1 + np.arange(5) / 2)
    found = index(checked(tmp_path, settings, logbooks=pd.concat([ours, others])))
    assert found == pytest.approx(rates / rates.mean())


@pytest.mark.parametrize(
    "dropped", [["fisher"], ["date"], ["date", "day"], ["date", "day", "month"]]
)
def test_logbooks_without_a_fisher_or_a_date(tmp_path, dropped):
    rows = logged(year=year_of, month=lambda rows: rows["date"].str[5:7].astype(int), day=15)
    settings = section("catch ~ year") + '[reconstruction.series.net]\nsources = ["logbooks"]'
    stock = checked(tmp_path, settings, logbooks=rows.drop(columns=dropped))
    assert (index(stock), harvest(stock)) == (LEVEL, pytest.approx([0.54] * 5))


def test_logbooks_need_a_year_and_a_harvest_needs_every_catch(tmp_path):
    with pytest.raises(InputError, match="no column 'date', nor one of years"):
        checked(tmp_path, "", logbooks=logged().drop(columns="date"))
    rows = logged()
    rows.loc[3, "catch"] = None
    assert "want of catch: 1." in notes(checked(tmp_path, section("catch ~ year"), logbooks=rows))
    with pytest.raises(InputError, match=r"row 5, column 'catch'.*a blank is not a zero"):
        checked(tmp_path, '[reconstruction.series.net]\nsources = ["logbooks"]', logbooks=rows)


def test_angling_drifts_as_they_come_give_rs_fit(tmp_path, reference_data):
    folder = reference_data / "angling-drifts"
    stock = checked(
        tmp_path,
        section(
            "catch ~ year + month + area + site + offset(log(angler_hours))",
            'keep.excluded = [0]\nkeep.area = ["an", "pl", "bl", "pb"]\n'
            "keep.angler_hours.above = 0",
        ),
        'columns = { catch = "fish_caught" }',
        logbooks=pd.read_csv(folder / "drifts.csv", dtype=str, keep_default_na=False),
    )
    known = pd.read_csv(folder / "reference_fit_R.csv").query("model == 'quasipoisson'")
    years = np.exp([0, *known["estimate"][known["term"].str.contains("year")]])
    result = standardise_series(stock, "net").result
    assert len(result.residuals) == 5961
    assert index(stock) == pytest.approx(years / years.mean(), rel=1e-5)
