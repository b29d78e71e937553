"""Plus groups, units, fleets and years in the tables of catch at age."""

import numpy as np
import pandas as pd
import pytest
import tomli_w
from support.cohorts import bare_stock, simulated
from support.monitoring import saved_stock

from stockbook.cohorts.arranging import catch_data
from stockbook.cohorts.raising import keyed_catch
from stockbook.errors import InputError
from stockbook.inputs.effort import fishing_effort
from stockbook.models import build_model
from stockbook.stock import load_stock

# A steady stock with a million recruits, M = 0.2 and F = 0.3 at every age, and a plus group at 5.
YEARS = range(2001, 2009)
NUMBERS = 1e6 * np.exp(-0.5 * np.arange(5)) / [1, 1, 1, 1, 1 - np.exp(-0.5)]
CATCH, WEIGHTS = NUMBERS * 0.6 * (1 - np.exp(-0.5)), np.array([0.2, 0.5, 0.9, 1.3, 1.8])


def steady(folder, numbers=1.0, weights=1.0, harvest=1.0, units=None, mark="+", **section):
    rows = [f"{year},{','.join(map(str, CATCH * numbers))}\n" for year in YEARS]
    tables = {
        "catch_at_age": f"year,1,2,3,4,5{mark}\n{''.join(rows)}",
        "weight_at_age": pd.DataFrame({"age": range(1, 6), "weight": WEIGHTS * weights}),
        "effort": pd.DataFrame({"year": YEARS, "effort": 1.0}),
    }
    if harvest is not None:
        tonnes = harvest * CATCH @ WEIGHTS / 1000 if np.isscalar(harvest) else harvest
        tables["harvest"] = pd.DataFrame({"year": YEARS, "fleet": "net", "tonnes": tonnes})
    section = {k: v for k, v in ({"natural_mortality": 0.2} | section).items() if v is not None}
    content = saved_stock(folder, tables, catch_at_age=section, fleets={"net": {}}).settings
    content = content.model_dump(exclude_unset=True)
    for table, unit in (units or {}).items():
        content["tables"][table]["units"] = unit
    (folder / "stock.toml").write_text(tomli_w.dumps(content))
    return load_stock(folder)


def test_a_marked_plus_group_is_one_and_stays_out_of_catch_curves(tmp_path):
    marked = steady(tmp_path, curve_ages=[2, 5])
    data = catch_data(marked)
    assert data.plus_group
    assert (data.curve_ages, data.full_ages) == (range(2, 5), range(2, 6))
    said = steady(tmp_path, mark="", plus_group=True, curve_ages=[2, 5])
    assert catch_data(said).oldest_age == data.oldest_age
    assert not catch_data(steady(tmp_path, mark="")).plus_group


def test_hoenigs_mortality_is_not_taken_from_a_plus_group(tmp_path):
    with pytest.raises(InputError, match=r"plus group 5\+ hides"):
        build_model(steady(tmp_path, natural_mortality=None), "vpa")
    model = build_model(steady(tmp_path, natural_mortality=None, longevity=22), "vpa")
    assert model.parameters.start == pytest.approx([0.2016], abs=1e-4)


def test_a_plus_group_takes_the_mean_of_the_older_weights(tmp_path):
    ages = np.arange(1, 21)
    weights = pd.DataFrame({"year": np.nan, "age": ages, "weight": 0.3 * ages})
    data = catch_data(steady(tmp_path, harvest=None).with_tables(weight_at_age=weights))
    expected = np.average(0.3 * ages[4:], weights=np.exp(-0.5 * ages[4:]))
    assert data.catch_weights()[:, -1] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("wrong", "table", "column", "unit"),
    [
        ({"weights": 1000}, "weight_at_age", "weight", "g"),
        ({"weights": 1000, "harvest": None}, "weight_at_age", "weight", "g"),
        ({"numbers": 1e-3}, "catch_at_age", "number", "thousands"),
        ({"numbers": 1e-6}, "catch_at_age", "number", "millions"),
    ],
)
@pytest.mark.parametrize("model", ["vpa", "paloheimo"])
def test_units_out_by_thousands_are_queried_then_accepted(
    tmp_path, model, wrong, table, column, unit
):
    with pytest.raises(InputError, match=f'{column} = "{unit}" }} under .tables.{table}'):
        build_model(steady(tmp_path, **wrong), model)
    data = build_model(steady(tmp_path, units={table: {column: unit}}, **wrong), model).data
    assert (data.numbers * data.catch_weights())[0] == pytest.approx(CATCH * WEIGHTS)


def test_grams_of_a_small_fish_and_one_wrong_year_show_against_the_harvest(tmp_path):
    with pytest.raises(InputError, match="in grams"):
        build_model(steady(tmp_path, weights=20, harvest=0.02), "vpa")
    tonnes = CATCH @ WEIGHTS * np.where(np.array(YEARS) == 2004, 1e-6, 1e-3)
    with pytest.raises(InputError, match="In 2004"):
        build_model(steady(tmp_path, harvest=tonnes), "vpa")


def test_lesser_or_intended_differences_from_the_harvest_are_cautions(tmp_path):
    assert not catch_data(steady(tmp_path, harvest=1.1)).notes
    assert "catch_weight_differs" in build_model(steady(tmp_path, numbers=2), "vpa").notes
    meant = steady(tmp_path, numbers=1e-3, matches_harvest=False)
    assert "catch_weight_differs" in build_model(meant, "vpa").notes
    # This model takes only proportions from the table.
    shares = build_model(steady(tmp_path, numbers=1e-6), "catch-at-age")
    assert "catch_weight_differs" in shares.design.compositions.notes


def test_with_no_harvest_the_units_are_put_to_the_reader_until_stated(tmp_path):
    note = catch_data(steady(tmp_path, harvest=None)).notes["units_unchecked"]
    assert f"{CATCH.sum():,.0f} fish" in note
    stated = {"catch_at_age": {"number": "fish"}, "weight_at_age": {"weight": "kg"}}
    assert not catch_data(steady(tmp_path, harvest=None, units=stated)).notes


def test_stock_weights_in_another_unit_are_refused(tmp_path):
    stock = steady(tmp_path)
    grams = stock.tables["weight_at_age"].assign(weight=WEIGHTS * 100)
    with pytest.raises(InputError, match="100 times the catch weights"):
        catch_data(stock.with_tables(stock_weight_at_age=grams))


def two_fleets():
    """Fishing mortality is shared unevenly, and a net's unit of effort is worth 40 hooks'."""
    stock = simulated()[0]
    effort, harvest = stock.tables["effort"], stock.tables["harvest"]
    share = np.linspace(0.9, 0.4, len(effort))
    efforts, harvests = [], []
    for fleet, part, unit in (("net", share, 1), ("hook", 1 - share, 40)):
        efforts.append(effort.assign(fleet=fleet, effort=effort["effort"] * part * unit))
        harvests.append(harvest.assign(fleet=fleet, tonnes=harvest["tonnes"] * part))
    by_fleet = {"effort": pd.concat(efforts), "harvest": pd.concat(harvests)}
    return stock.with_tables(**by_fleet), effort["effort"].to_numpy()


def test_effort_by_fleet_is_put_in_one_unit():
    stock, truth = two_fleets()
    gapped = stock.with_tables(effort=stock.tables["effort"].query("year > 2003 or fleet == 'net'"))
    weights = {"catch_at_age": {"effort_weights": {"net": 1, "hook": 1 / 40}}}
    for case in (stock, gapped, stock.with_tables(harvest=None).with_settings(weights)):
        assert fishing_effort(case, catch_data(case))[0].to_numpy() == pytest.approx(truth)
    bare = gapped.with_tables(harvest=None)
    effort, notes = fishing_effort(bare, catch_data(bare))
    assert effort.index[0] == 2004
    assert "as they stand" in notes["effort_added"]


def test_fleets_are_added_but_not_to_their_total(tmp_path):
    catch = "year,fleet,1,2,3\n2001,net,1,2,3\n2001,hook,10,20,\n"
    tables = {"catch_at_age": catch + "2002,net,5,5,5\n", "effort": "year,net,hook\n2001,1,2\n"}
    fleets = {"net": {}, "hook": {}}
    data = catch_data(saved_stock(tmp_path, tables, fleets=fleets))
    assert data.numbers[0] == pytest.approx([11, 22, np.nan], nan_ok=True)
    assert "hook (2002)" in data.notes["fleets_absent"]
    with pytest.raises(InputError, match="'Total' looks like the total"):
        saved_stock(tmp_path, {"catch_at_age": catch + "2001,Total,11,22,3\n2002,net,1,1,1\n"})
    with pytest.raises(InputError, match="no effort for 'nett'"):
        saved_stock(tmp_path, tables, fleets=fleets, catch_at_age={"effort_weights": {"nett": 1}})


@pytest.mark.parametrize("name", ["vpa", "paloheimo"])
def test_nothing_outside_the_stocks_years_reaches_a_model(name):
    stock = simulated()[0].with_settings({"first_year": 2004, "last_year": 2012})
    weights = stock.tables["catch_at_age"].query("year != 2008").assign(weight=1.0)
    stock = stock.with_tables(weight_at_age=weights)
    values = {"catch_at_age": "number", "effort": "effort", "harvest": "tonnes"}
    changed = {}
    for table, column in (values | {"weight_at_age": "weight"}).items():
        rows = changed[table] = stock.tables[table].copy()
        rows[column] = rows[column] * np.where(rows["year"].between(2004, 2012), 1, 3)
    first, second = (build_model(s, name) for s in (stock, stock.with_tables(**changed)))
    assert first.derived(first.parameters.start) == second.derived(second.parameters.start)
    assert first.data.harvest.equals(second.data.harvest)


def aged_only(rows, **section):
    tables = {
        "harvest": pd.DataFrame({"year": 2001, "fleet": ["net", "hook"], "tonnes": [10.0, 5.0]}),
        "ages": pd.DataFrame(rows, columns=["year", "fleet", "age", "count"]),
        "weight_at_age": pd.DataFrame({"year": np.nan, "age": [1, 2, 3], "weight": [1.0, 2, 4]}),
    }
    return bare_stock(tables, catch_at_age=section)


NET = [(2001, "net", 1, 40), (2001, "net", 2, 10), (2001, "net", 3, 10)]


def test_ages_without_lengths_are_raised_to_each_fleets_harvest():
    # The net's sample weighs 100 kg and the hook's 20 kg. A survey's fish are no part of the catch.
    found = keyed_catch(aged_only([*NET, (2001, "hook", 3, 5), (2001, "survey", 1, 900)]))
    assert found.catch["number"].tolist() == pytest.approx([4000, 1000, 1000 + 1250])
    assert "900 aged fish" in found.notes["ages_without_length"]
    assert catch_data(aged_only(NET)).numbers[0] == pytest.approx([6000, 1500, 1500])


def test_rules_and_years_that_match_nothing_are_named():
    rules = [{"fleet": "net", "from_fleet": "hook"}, {"from_fleet": "net"}]
    notes = catch_data(aged_only(NET, borrow=rules, unsampled_years=[2010])).notes
    assert "Rule 1 of" in notes["borrowing_unmatched"]
    assert "2010" in notes["unsampled_years_unmatched"]


def test_samples_are_pooled_at_the_youngest_plus_group_of_either_table(tmp_path):
    tables = {
        "harvest": "year,fleet,tonnes\n2001,net,1\n",
        "ages": "year,fleet,1,2,3+\n2001,net,4,3,2\n",
        "key_readings": "year,fleet,fish,age\n2001,net,a,6.4\n",
        "weight_at_age": "age,weight\n1,1\n",
    }
    data = catch_data(saved_stock(tmp_path, tables, fleets={"net": {}}))
    assert data.numbers[0] == pytest.approx([400, 300, 300])
    assert data.table_plus_group == 3
    assert "net 2001" in data.notes["aged_fish_in_two_tables"]
