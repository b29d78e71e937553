"""What cannot be estimated is handled or named, and never comes out as a NaN."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.catch_records import gamma_catches

from stockbook.catch_rates import standardise
from stockbook.errors import InputError

FAMILIES = [
    "quasipoisson",
    "lognormal",
    "gamma",
    "negative_binomial",
    "two_part",
    "cube_root_normal",
]
FORMULA = "catch ~ year + fisher + month"


@pytest.fixture
def records():
    return gamma_catches(1, 1200).assign(catch=lambda r: np.ceil(r["catch"]))


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("year", [2001, 2006])
@pytest.mark.parametrize("fault", ["zeros", "strangers"])
def test_a_year_that_says_nothing_is_named_and_leaves_the_others_alone(
    records, family, year, fault
):
    rows = records["year"] == year
    expected = standardise(records[~rows], FORMULA, family).index
    if fault == "zeros":
        records.loc[rows, "catch"] = 0
    else:
        records.loc[rows, "fisher"] = "stranger " + records.loc[rows, "fisher"]
    result = standardise(records, FORMULA, family)
    np.testing.assert_allclose(result.index, expected, rtol=1e-5)
    assert any(str(year) in note for note in result.notes)
    assert not any("F0" in note for note in result.notes)
    assert result.removed["removed"].sum() == rows.sum()


def test_of_two_eras_with_no_fisher_in_common_the_longer_is_kept(records):
    records["fisher"] += np.where(records["year"] < 2005, " early", " late")
    result = standardise(records, FORMULA)
    assert result.index["year"].tolist() == list(range(2005, 2013))
    assert "2001, 2002, 2003 and 2004 cannot be compared" in result.notes[0]


def test_a_year_linked_only_by_a_zero_is_not_given_an_absurd_index(records):
    strangers = records["year"] == 2012
    records.loc[strangers, "fisher"] = "stranger"
    link = {"year": 2011, "fisher": "stranger", "month": 1, "catch": 0.0}
    result = standardise(pd.concat([records, pd.DataFrame([link])]), FORMULA)
    assert 2012 not in set(result.index["year"])
    assert result.index["index"].between(0.3, 3).all()
    assert any("2012" in note for note in result.notes)


def test_aliased_unused_and_constant_levels_change_nothing(records):
    expected = standardise(records, FORMULA).index
    records["port"] = records["fisher"].str[:3]
    records["state"] = "one"
    records["month"] = pd.Categorical(records["month"], categories=range(20))
    result = standardise(records, f"{FORMULA} + port + state")
    np.testing.assert_allclose(result.index, expected, rtol=1e-6)
    assert result.coefficients.query("term == 'port'")["aliased"].all()
    assert [("port" in note, "state" in note) for note in result.notes] == [(1, 0), (0, 1)]
    assert not result.terms.isna().any(axis=None)


def test_a_fisher_who_never_catches_is_counted_out(records):
    idle = records["fisher"] == "F010"
    expected = standardise(records[~idle], FORMULA).index
    result = standardise(records.assign(catch=records["catch"] * ~idle), FORMULA)
    np.testing.assert_allclose(result.index, expected)
    assert result.removed.iloc[-1].tolist()[:2] == [
        "In a level of fisher with only zeros",
        idle.sum(),
    ]


def test_blanks_are_counted_by_column(records):
    records.loc[:2, "year"], records.loc[3:7, "hours"] = np.nan, 0
    result = standardise(records, f"{FORMULA} + offset(log(hours))")
    removed = dict(zip(result.removed["rule"], result.removed["removed"], strict=True))
    assert removed == {"Records supplied": 0, "No value for year": 3, "No value for log(hours)": 5}
    assert result.index["year"].dtype.kind == "i"


@pytest.mark.parametrize(
    ("written", "meant", "family"),
    [
        ("catch^0.5", "sqrt(catch)", "quasipoisson"),
        ("I(sqrt(catch))", "sqrt(catch)", "quasipoisson"),
        ("I(catch^(1/3))", "cbrt(catch)", "quasipoisson"),
        ("catch^(1/3)", "catch", "cube_root_normal"),
        ("(log(catch / sqrt(hours)))", "catch / hours^0.5", "lognormal"),
    ],
)
def test_a_transformed_catch_is_turned_back_however_it_is_written(records, written, meant, family):
    first, second = (standardise(records, f"{y} ~ year", family).index for y in (written, meant))
    np.testing.assert_allclose(first, second)


@pytest.mark.parametrize("kind", [int, str])
def test_a_chosen_reference_year_changes_neither_order_nor_imputation(records, kind):
    records = records.query("not (year == 2007 and zone == 'west')")
    options = {"zone": "zone", "min_records": 5}
    expected = standardise(records, "catch ~ year * zone", **options).index
    order = [kind(year) for year in (2006, *range(2001, 2006), *range(2007, 2013))]
    relevelled = records.assign(year=pd.Categorical(records["year"].map(kind), order))
    result = standardise(relevelled, "catch ~ year * zone", **options)
    np.testing.assert_allclose(result.index.astype(float), expected, rtol=1e-6)


def test_numbers_held_as_objects_are_a_covariate(records):
    expected = standardise(records, "catch ~ year + hours").index
    result = standardise(records.astype({"hours": object}), "catch ~ year + hours")
    np.testing.assert_allclose(result.index, expected)


@pytest.mark.parametrize(
    ("formula", "options", "note"),
    [
        ("log(catch + 1) ~ year", {"family": "lognormal"}, "the constant flattens"),
        ("catch ~ year", {"family": "two_part", "presence": "zone"}, "presence model has no year"),
        ("catch ~ year + typed", {}, "typed is text"),
    ],
)
def test_a_model_that_may_not_be_the_one_meant_is_doubted(records, formula, options, note):
    records["typed"] = records["hours"].round().astype(str).replace("2.0", "2 h")
    assert note in " ".join(standardise(records, formula, **options).notes)


def test_records_that_are_not_one_plain_table_are_refused(records):
    with pytest.raises(InputError, match="not a pandas data frame"):
        standardise(records.to_dict("list"), FORMULA)
    with pytest.raises(InputError, match="Two columns"):
        standardise(pd.concat([records, records["month"]], axis=1), FORMULA)


def test_public_coefficients_name_no_fisher_under_any_heading(records):
    result = standardise(
        records.assign(skipper=records["fisher"]), "catch ~ year + month + skipper * hours"
    )
    assert set(result.public_coefficients["term"]) == {"(Intercept)", "month", "hours"}


@pytest.mark.parametrize(
    ("change", "formula", "options", "message"),
    [
        ({}, "catch ~ year + depth", {}, "no column 'depth'"),
        ({}, "catch ~ month", {}, "no term for 'year'"),
        ({}, FORMULA, {"family": "poison"}, "no family 'poison'"),
        ({}, "log(catch) ~ year", {}, "cannot turn log"),
        ({}, "I(log(catch + 1)) ~ year", {}, "cannot turn"),
        ({}, "catch^0.25 ~ year", {}, "cannot turn"),
        ({}, "sqrt(catch) / hours ~ year", {}, "cannot turn"),
        ({}, "sqrt(log1p(catch)) ~ year", {}, "cannot turn"),
        ({}, "catch^0.5 ~ year", {"family": "gamma"}, "cannot turn"),
        ({}, FORMULA, {"dispersion": "fisher"}, "Only the cube_root_normal"),
        ({}, "catch ~ year + log(zone)", {}, "row 0, column 'zone'"),
        ({}, "catch ~ year + season(hours)", {}, "column of dates"),
        ({}, "catch ~ year * zone", {"areas": {"north": 1, "south": 1}}, "differ in west"),
        ({"catch": -1.0}, FORMULA, {}, "negative"),
        ({"catch": 0.0}, FORMULA, {}, "only zero catches"),
        ({"year": 2001}, FORMULA, {}, "Fewer than two years"),
        ({"price": lambda r: r["year"] ** 2}, "catch ~ price + year", {}, "Fewer than two years"),
        (
            {"fisher": lambda r: r["fisher"] + r["zone"]},
            "catch ~ year * zone + fisher",
            {"zone": "zone"},
            "can be compared with the other zones",
        ),
    ],
)
def test_refusals(records, change, formula, options, message):
    with pytest.raises(InputError, match=message):
        standardise(records.assign(**change), formula, **options)


@settings(max_examples=80)
@given(st.sampled_from(FAMILIES), st.booleans(), st.integers(4, 60), st.integers(0, 10**6))
def test_sparse_records_give_finite_tables_or_a_refusal(family, zones, count, seed):
    rng = np.random.default_rng(seed)
    records = pd.DataFrame(
        {
            name: rng.integers(0, levels, count)
            for name, levels in (("year", 4), ("fisher", 5), ("zone", 2))
        }
    ).assign(catch=rng.negative_binomial(0.7, 0.2, count))
    formula = "catch ~ year * zone + fisher" if zones else "catch ~ year + fisher"
    options = {"zone": "zone", "min_records": 2} if zones else {}
    if family == "cube_root_normal":
        options["dispersion"] = "zone"
    try:
        result = standardise(records, formula, family, **options)
    except InputError:
        return
    assert np.isfinite(result.index).all(axis=None)
    assert result.index["index"].mean() == pytest.approx(1)
    assert result.index["index"].min() > 1e-4
    for table in (result.terms, result.steps, result.influence, result.residuals, result.strata):
        assert not table.isna().any(axis=None)
    lost = set(records["year"]) - set(result.index["year"])
    assert all(str(year) in " ".join(result.notes) for year in lost)
