import shutil

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.cohorts import bare_stock, series, simulated, with_catch

from stockbook.cohorts.arranging import catch_data
from stockbook.cohorts.raising import keyed_catch
from stockbook.errors import InputError
from stockbook.inference import fit
from stockbook.models import build_model
from stockbook.stock import load_stock

# A fish of 10 cm weighs 1 kg, and one of 20 cm weighs 2 kg.
SETTINGS = {
    "biology": {"weight": {"coefficient": 0.1, "exponent": 1}},
    "samples": {"length_rounding": "nearest"},
    "fleets": {"beach": {}, "estuary": {}},
}
LANDINGS = [(2001, "beach", 7.0), (2001, "estuary", 5.0)]
BEACH = [(2001, "beach", 10, 1), (2001, "beach", 20, 3)]
ESTUARY = [(2001, "estuary", 10, 3), (2001, "estuary", 20, 1)]
READINGS = [
    *[(2001, "beach", "a", 10, age) for age in (1, 1, 2)],
    (2001, "estuary", "a", 10, 1),
    (2001, "beach", "b", 20, 3),
]


def sampled(landings=LANDINGS, lengths=BEACH + ESTUARY, readings=READINGS, **section):
    tables = {
        "harvest": pd.DataFrame(landings, columns=["year", "fleet", "tonnes"]),
        "lengths": pd.DataFrame(lengths, columns=["year", "fleet", "length", "count"]),
        "key_readings": pd.DataFrame(readings, columns=["year", "fleet", "fish", "length", "age"]),
    }
    tables["lengths"]["sex"] = "unknown"
    return bare_stock(tables, **SETTINGS, catch_at_age=section)


def test_a_fish_read_three_times_counts_once():
    # 4,000 fish of each length. At 10 cm, 1⅔ of the two fish aged are of age 1.
    result = keyed_catch(sampled())
    assert result.catch["number"].tolist() == pytest.approx([4000 * 5 / 6, 4000 / 6, 4000])
    assert result.catch["weight"].tolist() == pytest.approx([1, 1, 2])
    assert result.notes == {}


def test_keys_by_fleet_keep_their_own_fish_and_report_unkeyed_lengths():
    result = keyed_catch(sampled(keys="fleet"))
    assert result.catch["number"].tolist() == pytest.approx([4000 + 2000 / 3, 1000 / 3, 3000])
    assert result.strata["unkeyed"].tolist() == [0, 0.25]
    assert "12%" in result.notes["lengths_unkeyed"]


def test_the_first_rule_with_a_sample_lends_it():
    earlier = [(2000, "estuary", 10, 8)]
    rules = [
        {"fleet": "beach", "from_year": 2000},
        {"years": [1999], "from_fleet": "beach"},
        {"from_year": 1990},
        {"fleet": "estuary", "from_year": 2000},
        {"from_fleet": "beach"},
    ]
    result = keyed_catch(sampled(lengths=BEACH + earlier, borrow=rules))
    assert result.strata["lengths_from"].tolist() == ["", "estuary 2000"]
    assert result.strata["number"].tolist() == pytest.approx([4000, 5000])
    assert "42%" in result.notes["lengths_borrowed"]


def test_landings_with_no_sample_and_no_rule_take_the_other_fleets_ages():
    result = keyed_catch(sampled(lengths=BEACH))
    assert result.catch["number"].sum() == pytest.approx(4000 * 12 / 7)
    assert "estuary" in result.notes["strata_raised"]


def test_lengths_rounded_down_are_weighed_at_the_middle_of_their_class():
    down = sampled(LANDINGS[:1]).with_settings({"samples": {"length_rounding": "down"}})
    edges = down.with_settings({"samples": {"length_edges": [10, 14, 20, 22]}})
    assert keyed_catch(down).catch["number"].sum() == pytest.approx(7000 / 1.8)
    assert keyed_catch(edges).catch["number"].sum() == pytest.approx(7000 / (1.2 / 4 + 2.1 * 0.75))


@given(st.integers(0, 10_000), st.sampled_from(["year", "fleet"]))
def test_catch_at_age_weighs_what_was_landed(seed, keys):
    rng = np.random.default_rng(seed)
    fleets = ["beach", "estuary"]
    lengths = [(2001, rng.choice(fleets), x, rng.integers(1, 9)) for x in range(10, 14)]
    readings = [(2001, rng.choice(fleets), i, *rng.integers([9, 1], [15, 5])) for i in range(5)]
    catch = keyed_catch(sampled(lengths=lengths, readings=readings, keys=keys)).catch
    assert (catch["number"] * catch["weight"]).sum() == pytest.approx(12_000)


def test_years_set_aside_leave_nothing_to_work_from():
    with pytest.raises(InputError, match="No year has landings"):
        keyed_catch(sampled(unsampled_years=[2001]))


@pytest.mark.parametrize("model", ["paloheimo", "vpa"])
def test_a_stock_with_only_the_usual_four_tables_is_recovered(model):
    stock, numbers, _ = simulated(weights=[1, 2, 3, 4, 5, 6, 7, 8, *[8] * 22])
    fish = stock.tables["catch_at_age"].rename(columns={"number": "count"}).query("count > 0")
    fish = fish.assign(fleet="beach", sex="unknown", length=10.0 * fish["age"].clip(upper=8))
    harvest = stock.tables["harvest"].assign(fleet="beach")
    rate = harvest["tonnes"] / stock.tables["effort"]["effort"]
    tables = {
        "harvest": harvest,
        "lengths": fish.drop(columns="age"),
        "ages": fish,
        "indices": pd.DataFrame({"series": "beach", "year": harvest["year"], "index": rate}),
    }
    section = {"natural_mortality": 0.25, "oldest_age": 8, "vpa": {"bootstraps": 40}}
    result = fit(build_model(bare_stock(tables, **SETTINGS, catch_at_age=section), model))
    assert series(result, "recruitment") == pytest.approx(numbers[:, 0], rel=0.01)
    assert "effort_from_index" in result.cautions


def test_older_ages_are_pooled_with_their_own_mean_weight():
    stock = simulated(section={"youngest_age": 2, "oldest_age": 6})[0]
    data, old = catch_data(stock), stock.tables["catch_at_age"].query("year == 2001 and age >= 6")
    assert (data.ages, data.plus_group) == (range(2, 7), True)
    assert data.numbers[0, -1] == old["number"].sum()
    expected = np.average([1.5, 1.65, 1.75], weights=old["number"])
    assert data.catch_weights()[0, -1] == pytest.approx(expected)
    assert "under age 2" in data.notes["young_fish"]
    gapped = catch_data(with_catch(stock, "year == 2001 and age == 8", np.nan))
    assert np.isnan(gapped.numbers[0, -1])


def test_weights_fall_back_from_the_year_to_the_mean(examples):
    data = catch_data(load_stock(examples / "sea-mullet"))
    assert data.weights([1995, 1997], [1, 20]).tolist() == [[0.40661, 1.26], [0.47165, 1.26]]


def test_natural_mortality_is_by_age_or_else_hoenigs_with_a_note():
    by_age = catch_data(simulated(section={"natural_mortality": [2, 0.8, 0.3]})[0])
    assert by_age.natural_mortality([1, 2, 9]).tolist() == [0.8, 0.3, 0.3]
    unknown = catch_data(simulated(section={"natural_mortality": None, "longevity": 13})[0])
    assert unknown.natural_mortality([1]) == pytest.approx(0.3383, abs=1e-4)
    assert "Hoenig" in unknown.notes["natural_mortality_assumed"]


@pytest.mark.parametrize("model", ["paloheimo", "vpa"])
@pytest.mark.parametrize("table", ["catch_at_age", "effort", "weight_at_age"])
def test_a_missing_table_is_named(model, table):
    with pytest.raises(InputError, match=f"tables.{table}"):
        build_model(simulated()[0].with_tables(**{table: None}), model)


def test_check_lists_every_problem(examples, tmp_path):
    folder = shutil.copytree(examples / "sea-mullet", tmp_path / "mullet")
    text = (folder / "stock.toml").read_text("utf-8").replace("[4, 7]", "[4, 17]")
    text += '[[catch_at_age.borrow]]\nfrom_fleet = "trawl"\n'
    text += '[tables.key_readings]\norigin = "observed"\n'
    (folder / "stock.toml").write_text(text, "utf-8")
    rows = "year,fleet,fish,length,age\n1995,commercial,a,30,2\n1995,commercial,a,31,2\n"
    (folder / "key_readings.csv").write_text(rows)
    with pytest.raises(InputError) as caught:
        load_stock(folder)
    places = {p.setting or (p.file, p.row) for p in caught.value.problems}
    assert places == {"catch_at_age.curve_ages", "catch_at_age.borrow", ("key_readings.csv", 3)}
