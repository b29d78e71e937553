"""Decimal ages, plus groups, missing lengths, wrong units, totals and years left out."""

import numpy as np
import pandas as pd
import pytest
from support.monitoring import GROWTH, WEIGHT, saved_stock

from stockbook.biology.aged_fish import fish_table, growth_sample
from stockbook.biology.life_history import growth_of, longevity
from stockbook.cohorts.per_recruit_analysis import PerRecruitAnalysis
from stockbook.cohorts.sampled_ages import CatchAges
from stockbook.errors import InputError


def fish_of(age, **columns):
    length = 50 * -np.expm1(-0.3 * (age + 0.5))
    return pd.DataFrame({"fish": range(len(age)), "age": age, "length": length}).assign(**columns)


# Half die each year, and the four of age 9 or more are all written as 9.
HALVING = np.repeat(np.arange(1, 10), [512, 256, 128, 64, 32, 16, 8, 4, 4])


def test_decimal_ages_are_exact_for_growth_and_whole_for_keys(tmp_path):
    age = np.arange(4, 40) / 4
    stock = saved_stock(tmp_path, {"fish": fish_of(age)})
    assert growth_of(stock, "both").curve == pytest.approx((50, 0.3, -0.5), rel=1e-4)
    ages = CatchAges(stock, "fish")
    assert ages.numbers()[2].tolist() == pytest.approx([0, *[4] * 9])
    assert "completed years" in ages.notes[0]


@pytest.mark.parametrize("table", ["fish", "readings", "age_keys"])
def test_a_plus_group_biases_no_estimate(tmp_path, table):
    fish = fish_of(np.minimum(HALVING, 5) + 0.5, length=fish_of(HALVING + 0.5)["length"])
    fish["age"] = [str(age) if age < 5 else "5+" for age in HALVING]
    tables = {
        "fish": {"fish": fish},
        "readings": {
            "fish": fish.drop(columns="age"),
            "readings": fish[["fish", "age"]].assign(reader="a"),
        },
        "age_keys": {"age_keys": fish.groupby(["length", "age"]).size().reset_index(name="count")},
    }[table]
    stock = saved_stock(tmp_path, tables)
    curves = CatchAges(stock, next(iter(tables))).catch_curves().estimates
    assert curves["total_mortality"].tolist() == pytest.approx([np.log(2)] * 2)
    assert longevity(stock) is None
    if table != "age_keys":
        assert growth_of(stock, "both").curve == pytest.approx((50, 0.3, -0.5), rel=1e-4)


def test_aged_fish_without_lengths_serve_in_catch_curves_only(tmp_path):
    fish = fish_of(HALVING[:-4])
    fish.loc[::2, "length"] = np.nan
    for rows, count in ((fish, "510"), (fish.drop(columns="length"), "1,020")):
        stock = saved_stock(tmp_path, {"fish": rows})
        found = CatchAges(stock, "fish").catch_curves().estimates
        assert found["total_mortality"][0] == pytest.approx(np.log(2))
        assert f"{count} aged fish have no length" in " ".join(growth_sample(stock).notes)
    with pytest.raises(InputError, match="No fish has a length or an age"):
        saved_stock(tmp_path, {"fish": "fish,fl\na,30\n"})


def test_fish_without_dates_are_kept_beside_dated_ones(tmp_path):
    fish = fish_of(np.array([2, 2, 2]), date=["2001-01-01", None, "2009-01-01"])
    stock = saved_stock(tmp_path, {"fish": fish}, last_year=2005, monitoring={"birthday": "01-01"})
    readings, notes = growth_sample(stock)
    assert readings["decimal_age"].tolist() == [2, 2.5]
    assert "1 of 3 fish lie outside" in notes[0]
    early = saved_stock(tmp_path, {"fish": fish.dropna()}, first_year=2015)
    assert len(fish_table(early)) == 2


@pytest.mark.parametrize("settings", [{}, {"biology": {"weight": WEIGHT}}])
def test_weights_in_grams_are_queried(tmp_path, settings):
    fish = fish_of(np.arange(1, 9), weight=lambda rows: 0.01 * rows["length"] ** 3)
    with pytest.raises(InputError, match='weight = "g"'):
        saved_stock(tmp_path, {"fish": fish}, **settings)
    stock = saved_stock(
        tmp_path, {"fish": fish.rename(columns={"weight": "weight (g)"})}, **settings
    )
    assert stock.tables["fish"]["weight"].tolist() == pytest.approx(fish["weight"] / 1000)


def test_a_growth_curve_in_millimetres_is_queried(tmp_path):
    growth = {"growth": {"both": GROWTH | {"asymptotic_length": 600}}}
    with pytest.raises(InputError, match="far beyond the longest fish"):
        saved_stock(tmp_path, {"fish": fish_of(np.arange(1, 9))}, monitoring=growth)


@pytest.mark.parametrize(
    ("table", "text"),
    [
        ("reported_catch", "year,method,tonnes,days\n2001,net,3,9\n2001,All,3,9\n2002,net,1,2\n"),
        ("diaries", "year,stratum,catch\n2001,north,3\n2001,Total,3\n2002,north,1\n"),
        ("age_keys", "area,length,age,count\nbay,30,2,5\ncombined,30,2,5\n"),
        (
            "egg_tows",
            "period,area,tow,stage,age_from,age_to,density\nMay,a,1,I,0,1,2\nMay,a,1,,0,3,2\n",
        ),
    ],
)
def test_a_total_beside_its_parts_is_refused(tmp_path, table, text):
    with pytest.raises(InputError, match="count twice"):
        saved_stock(tmp_path, {table: text})


@pytest.mark.parametrize("table", ["fish", "otoliths", "key_readings"])
def test_a_block_pasted_in_twice_is_counted(tmp_path, table):
    block = fish_of(np.arange(40) % 9, year=2001, length=20 + np.arange(40) / 2)
    rows = pd.concat([block, block.assign(fish=block["fish"] + 40 * (table == "fish"))])
    rows = rows.assign(fleet="net") if table == "key_readings" else rows
    assert "40 of its 80 rows repeat" in " ".join(saved_stock(tmp_path, {table: rows}).notes)


def test_a_plus_age_that_stops_growth_is_pointed_out(tmp_path):
    def notes(plus_age):
        wanted = {"natural_mortality": 0.2, "fishing_mortality": 0.2, "plus_age": plus_age}
        monitoring = {"growth": {"both": GROWTH}, "per_recruit": wanted}
        stock = saved_stock(tmp_path, biology={"weight": WEIGHT}, monitoring=monitoring)
        return PerRecruitAnalysis(stock).notes()

    assert "Raise monitoring.per_recruit.plus_age" in notes(4)[0]
    assert not notes(30)
