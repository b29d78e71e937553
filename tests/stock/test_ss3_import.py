import math

import numpy as np
import pytest
from support.ss3_files import CONTROL, DATA, advanced, fixed, imported, line, starts, write_model

from stockbook.errors import InputError
from stockbook.exchange.ss3.writing import import_ss3
from stockbook.models import build_model


def rows(stock, table, *columns):
    return stock.tables[table][list(columns)].fillna(-1).to_numpy().tolist()


def test_tables(tmp_path):
    stock, left_out, changed = imported(tmp_path)
    assert rows(stock, "harvest", "year", "tonnes")[:2] == [[2001, 0], [2002, 12]]
    assert "1 fleet-year with no catch record" in changed
    # 0.1 of variance adjustment and 0.05 of extra s.d.; 2007 has a negative fleet.
    assert rows(stock, "indices", "year", "cv") == [
        [2003, 0.35],
        [2006, 0.45],
        [2009, 0.35],
        [2010, 0.35],
    ]
    assert stock.settings.indices["Survey"].units == "numbers"
    assert "1 index value with a negative fleet" in left_out
    lengths = stock.tables["lengths"].groupby(["year", "fleet", "sex"])["count"].sum().to_dict()
    assert lengths == {
        (2005, "Trawl", "female"): 12,
        (2005, "Trawl", "male"): 8,
        (2006, "Trawl", "unknown"): 10,
        (2006, "Survey", "female"): 8,
        (2006, "Survey", "male"): 2,
    }
    unsexed = stock.tables["lengths"].query("sex == 'unknown'")
    assert unsexed[["length", "count"]].to_numpy().tolist() == [[20, 5], [30, 5]]
    assert "male columns of unsexed length samples from Trawl" in left_out
    assert "1 length sample from Trawl with a negative fleet or outside" in left_out
    assert rows(stock, "ages", "sex", "length", "length_to", "age", "count") == [
        ["female", 30, -1, 1, 2],
        ["female", 30, -1, 2, 4],
        ["male", 30, 40, 2, 2],
        ["male", 30, 40, 3, 2],
        ["unknown", -1, -1, 1, 8],
        ["unknown", -1, -1, 2, 2],
    ]
    samples = stock.settings.samples
    assert (samples.lengths_by_sex, samples.ages_by_sex) == ("joint", "separate")
    assert (samples.length_edges, samples.youngest_age, samples.oldest_age) == (
        [20, 30, 40, 50],
        1,
        3,
    )
    assert stock.settings.ageing_error["reader_1"].mean == [0, 1, 2, 3, 4, 5, 6, 6.9, 7.8]


def test_parameters_move_to_mid_year(tmp_path):
    stock, _, _ = imported(tmp_path)
    settings, start = stock.settings, starts(stock)
    asymptote = 20 + 30 / (1 - math.exp(-0.25 * 5))
    for name, age in (("length_at_zero_female", 0.5), ("length_at_oldest_female", 8.5)):
        assert start[name] == pytest.approx(
            asymptote - (asymptote - 20) * math.exp(-0.25 * (age - 1))
        )
    recruits = 1000 * math.exp(7) * (math.exp(-0.15) + math.exp(-0.2)) / 2
    assert math.exp(start["log_r0"]) == pytest.approx(recruits, rel=1e-5)
    assert start["compensation_ratio"] == 16
    assert 1 / (1 + math.exp(-0.25 * settings.biology.maturity.length_diff)) == pytest.approx(0.95)
    assert settings.biology.maturity.at_age == [0, 0, 1]
    assert {name for name, entry in settings.parameters.items() if not entry.fixed} == {
        "log_r0",
        "natural_mortality_female",
        "length_at_zero_female",
        "length_at_oldest_female",
        "growth_rate_female",
        "vulnerability_50_Trawl",
    }
    assert (start["vulnerability_50_Trawl"], start["vulnerability_diff_Trawl"]) == (32, 6)
    assert start["age_multiplier_0_male"] == 0
    assert settings.fleets["Survey"].survey and settings.fleets["Survey"].vulnerability == "flat"
    span = settings.saige.recruitment_deviations
    assert (span.first_year, span.sd_min, span.sd_max) == (2003, 0.5, 0.5)


def test_spread_of_length_is_kept(tmp_path):
    stock, _, _ = imported(tmp_path)
    model = build_model(stock)
    growth = model.growth(model.parameters.start).query("age >= 2")
    np.testing.assert_allclose(growth["sd"] / growth["mean"], 0.1, rtol=0.1)


def test_male_offsets(tmp_path):
    stock, left_out, _ = imported(
        tmp_path, offsets="2", male_mortality=fixed(0), male_growth=fixed(0, 0, 0.2)
    )
    assert starts(stock)["natural_mortality_male"] == 0.3
    assert starts(stock)["growth_rate_male"] == pytest.approx(0.25 * math.exp(0.2))
    assert "ties between parameters, for male natural mortality" in left_out


def test_seasons_and_catch_in_numbers(tmp_path):
    stock, left_out, changed = imported(
        tmp_path,
        seasons="2 6 6",
        fleets="1 -1 1 2 0 Trawl\n3 1 1 1 0 Survey",
        catches="2001 1 1 3 0.01\n2001 2 1 7 0.01",
        lengths="2005 7 1 1 0 40  0 5 0 0  0 0 0 0",
    )
    assert rows(stock, "harvest", "tonnes")[0] == [pytest.approx(10 * 1e-5 * 35**3)]
    assert "2 seasons" in left_out and "was in numbers" in changed


def test_catchability_blocks_split_an_index(tmp_path):
    block = line(-2, 1, varying="0 0 0 0 0 1 2") + "-5 5 0 0 99 0 1"
    stock, left_out, _ = imported(
        tmp_path, blocks="1 1 2008 2010", catchability=f"2 1 0 0 0 0\n-9999 0 0 0 0 0\n{block}"
    )
    assert rows(stock, "indices", "series") == [["Survey"]] * 2 + [["Survey_from_2008"]] * 2
    assert "over time" not in left_out


def test_a_dome_and_a_mirror(tmp_path):
    dome = line(30, 2) + fixed(-10) + line(4, 2) + line(5, 2) + fixed(-999, -999)
    stock, _, _ = imported(tmp_path, patterns_by_length="24 0 0 0\n15 0 0 1", selectivity=dome)
    fleets = stock.settings.fleets
    assert (fleets["Trawl"].vulnerability, fleets["Survey"].same_as) == ("double_logistic", "Trawl")
    model = build_model(stock)
    curve = model.vulnerability(model.parameters.start).query("fleet == 'Trawl'")
    high = curve.loc[curve["vulnerability"] >= curve["vulnerability"].max() / 2, "x"]
    # A half-normal limb is at half its height sqrt(log 2 × its width) from the plateau's edge.
    assert high.min() == pytest.approx(30 - math.sqrt(math.log(2) * math.e**4), abs=1)
    assert high.max() == pytest.approx(32 + math.sqrt(math.log(2) * math.e**5), abs=1)


def test_years_that_count_from_one(tmp_path):
    stock, _, changed = imported(
        tmp_path, years="1 10", catches="1 1 1 5 0.01", deviations="1 3 8 2 0"
    )
    assert rows(stock, "harvest", "year", "tonnes")[0] == [2001, 5] and "2000 was added" in changed
    assert stock.settings.saige.recruitment_deviations.first_year == 2003


def test_priors_with_no_weight_are_dropped(tmp_path):
    stock, left_out, _ = imported(tmp_path, lambdas="1 1  11 1 1 0 1  -9999 0 0 0 0")
    assert stock.settings.parameters["natural_mortality_female"].prior is None
    assert "Priors, whose lambda is 0" in left_out


def test_mortality_by_age(tmp_path):
    by_age = "3\n" + "0.6 0.4 0.2 0.2 0.2 0.2 0.2 0.2 0.2\n" * 2
    stock, _, _ = imported(tmp_path, mortality_type=by_age, female_mortality="", male_mortality="")
    assert stock.settings.saige.mortality_breaks == [1, 2]
    assert starts(stock)["natural_mortality_from_2_male"] == 0.2


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"lambdas": "1 1\n1 2 1 0 1\n-9999 0 0 0 0"}, "Index Survey, whose lambda is 0"),
        ({"index_kinds": "1 1 0 0\n2 30 0 0"}, "an index of spawning biomass"),
        ({"deviations": "1 1997 2008 2 0"}, "4 initial age deviations"),
        ({"deviations": advanced(early="-20 3")}, "8 initial age deviations"),
        ({"deviations": advanced(bounds="-2 2")}, "bounds on recruitment deviations, -2 and 2"),
        ({"variation": fixed(0.5) + line(0, 3) + fixed(0)}, "shift in the recruitment regime"),
        ({"variation": fixed(0.5, 0) + line(0, 3)}, "Autocorrelation"),
        ({"fishing": "0.2 2005 3 3 4"}, "ballpark fishing mortality for 2005"),
        ({"indices": "2003 -7 2 9 0.2 2004 -7 -2 9 0.2 2006 7 2 8 0.2"}, "super-periods of index"),
        ({"lambdas": "1 1 8 1 1 0 1 -9999 0 0 0 0"}, "lambdas on catches"),
        ({"curve": "2 0 0\n" + line(7, 1)}, "Ricker"),
        ({"other_data": "0 1 2001 1 0.5 -9999 0 0 0 0 0 0"}, "1 environmental record"),
        (
            {"catchability": "2 1 0 0 0 0 -9999 0 0 0 0 0\n" + line(0)},
            "fixed catchability of Survey",
        ),
        (
            {
                "catches": "-999 1 1 5 0.01\n" + DATA["catches"],
                "fishing": CONTROL["fishing"] + "\n0 1 0.1 0 99 0 1",
            },
            "Fishing before 2001",
        ),
        (
            {
                "discards": "1 1 2 -1 2005 7 1 0.2 0.1 -9999 0 0 0 0",
                "patterns_by_length": "1 1 0 0\n0 0 0 0",
                "selectivity": CONTROL["selectivity"] + fixed(30, 2, 10, 0),
            },
            "Discards by Trawl",
        ),
    ],
)
def test_what_is_left_out_is_listed(tmp_path, changes, words):
    _, left_out, _ = imported(tmp_path, **changes)
    assert words in left_out
    assert words in " ".join((tmp_path / "stock" / "import-notes.md").read_text().split())


def test_an_existing_folder_is_left_alone(tmp_path):
    (target := tmp_path / "stock").mkdir()
    with pytest.raises(InputError, match="exists already"):
        import_ss3(write_model(tmp_path / "ss3"), target)
    assert not list(target.iterdir())


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"seasons": "1 3"}, "add up to 3 months"),
        ({"files": "other.dat model.ctl"}, "other.dat, which is not in the folder"),
        ({"population_bins": "2 2,5 4 70"}, r"model.dat, row 26: '2,5' is not a number"),
        ({"female_weight": fixed(-1, 3)}, "biology.weight.coefficient"),
    ],
)
def test_a_failed_import_names_the_cause_and_leaves_nothing(tmp_path, changes, words):
    with pytest.raises(InputError, match=words):
        import_ss3(write_model(tmp_path / "ss3", **changes), tmp_path / "stock")
    assert [path.name for path in tmp_path.iterdir()] == ["ss3"]


def test_a_missing_starter_file_is_listed(tmp_path):
    source = write_model(tmp_path / "ss3")
    (source / "starter.ss").unlink()
    account = import_ss3(source, tmp_path / "stock")
    assert any("starter file, which the folder lacks" in text for text in account.left_out)


def test_a_target_under_a_file_is_refused(tmp_path):
    (tmp_path / "notes").write_text("")
    with pytest.raises(InputError, match="It is a file"):
        import_ss3(write_model(tmp_path / "ss3"), tmp_path / "notes" / "stock")
