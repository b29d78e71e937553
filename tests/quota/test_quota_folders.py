"""A user's own folder: the standard tables serve, and mistakes are named."""

import pandas as pd
import pytest
from support.survival import SURVIVAL, in_sampled_years, tables

from stockbook.advice.quota import quota_advice
from stockbook.cohorts.survival.analysis import estimate_survival, stock_samples
from stockbook.errors import InputError
from stockbook.stock import load_stock

QUOTA = "[quota]\nyear = 2009\nprevious_tonnes = 100\n[[quota.indicators]]\nname = 'A'\n"


@pytest.fixture(scope="module")
def drawn():
    zones = {"north": {"first_share": 4}, "south": {"extra_length": 1.0}}
    return tables(otoliths_a_class=100, samples_a_year=30, zones=zones)


@pytest.fixture
def load(tmp_path):
    def load(settings, **frames):
        text = f"format_version = 1\nname = 'Mine'\n{settings}\n"
        for name, frame in frames.items():
            frame.to_csv(tmp_path / f"{name}.csv", index=False)
            text += f"[tables.{name}]\norigin = 'observed'\n"
        (tmp_path / "stock.toml").write_text(text)
        return load_stock(tmp_path)

    return load


def test_the_standard_tables_give_the_same_survival_and_a_quota(load, drawn):
    ages = drawn["otoliths"].groupby(["year", "length", "age"]).size().reset_index(name="count")
    lengths = drawn["length_samples"].groupby(["year", "length"], as_index=False)["count"].sum()
    settings = "[samples]\nlength_bin = 0.5\n[survival]\n[fleets.net]\n" + QUOTA
    settings += "source = 'survival'\nseries = 'model_3'\ntarget = 0.5"
    standard = load(settings, ages=ages.assign(fleet="net"), lengths=lengths.assign(fleet="net"))
    own = load(
        settings,
        otoliths=drawn["otoliths"].drop(columns="otolith_weight"),
        length_samples=drawn["length_samples"],
    )
    first, second = (estimate_survival(stock, resamples=0) for stock in (standard, own))
    pd.testing.assert_frame_equal(first.model_2.survival, second.model_2.survival, atol=1e-5)
    survival = in_sampled_years(first.model_3)["survival"]
    assert survival.tolist() == pytest.approx(SURVIVAL, abs=0.1)
    advice = quota_advice(standard)
    assert advice.tonnes == pytest.approx(100 * survival.tail(2).mean() / 0.5)
    assert (advice.simulated, list(advice.bases)) == (False, ["previous"])


def test_weights_reach_the_models_and_later_years_are_left_out(load, drawn):
    settings = "last_year = 2005\n[length_weights]\nareas = {north = 1, south = 9}\n[survival]\n"
    plain, weighted = (
        stock_samples(load(settings + more, **drawn)) for more in ("", "weighting = 'area'")
    )
    assert weighted.years[-1] == 2005
    assert weighted.measured.sum(1) == pytest.approx(plain.measured.sum(1))
    shift = (weighted.measured - plain.measured) @ plain.classes / plain.measured.sum(1)
    assert shift.mean() == pytest.approx(0.6, abs=0.15)


def test_growth_from_aged_fish_alone_is_doubted_in_the_quota(load, drawn):
    settings = "[survival]\n" + QUOTA + "source = 'survival'\nseries = 'model_3'\ntarget = 0.5"
    alone, both = load(settings, otoliths=drawn["otoliths"]), load(settings, **drawn)
    assert "aged fish alone" in " ".join(quota_advice(alone).notes)
    assert "aged fish alone" not in " ".join(quota_advice(both).notes)


def test_a_plus_group_is_left_out(load, drawn):
    fish = drawn["otoliths"].assign(age=drawn["otoliths"]["age"].clip(upper=5))
    samples = stock_samples(load("[samples]\noldest_age = 5\n[survival]", otoliths=fish))
    assert samples.ages[-1] == 4
    assert "plus group" in samples.notes[0]


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        (QUOTA + "series = 'survivl'\ntarget = 1", "Did you mean 'survival'"),
        (QUOTA + "series = 'survival'", "one of target, target_years and target_mortality"),
        (QUOTA + "series = 'survival'\ntarget_mortality = 1.5", "need natural_mortality"),
        (
            QUOTA + "series = 'x'\nsource = 'catch_rates'\ntarget = 1",
            r"no \[catch_rates\] analysis 'x'",
        ),
        (
            QUOTA + "series = 'model_2'\nsource = 'survival'\ntarget = 1",
            r"Add a \[survival\] section",
        ),
        ("[survival]", "needs aged fish"),
        ("[survival]\nweighting = 'area'", "Give length_weights.areas"),
        ("[length_weights]\nareas = {north = 1}", "'south' is sampled but has no weight"),
    ],
)
def test_mistakes_in_the_settings(load, drawn, settings, words):
    indicators = pd.DataFrame({"series": "survival", "year": [2007, 2008], "value": 0.4})
    with pytest.raises(InputError, match=words):
        load(
            settings, quota_indicators=indicators, length_samples=drawn["length_samples"].head(900)
        )


def test_a_sample_in_two_zones(load, drawn):
    samples = drawn["length_samples"].head(100).copy()
    samples.loc[3, "zone"] = "east"
    with pytest.raises(InputError, match=r"length_samples\.csv, row 5, column 'zone'"):
        load("", length_samples=samples)


def test_otoliths_may_have_a_plus_group_decimal_ages_and_no_length(load, drawn):
    fish = drawn["otoliths"].dropna(subset="age")
    expected = stock_samples(load("[survival]\noldest_age = 5", otoliths=fish.iloc[3:]))
    written = fish.assign(age=["6+" if age >= 6 else age + 0.7 for age in fish["age"]])
    written.loc[written.index[:3], "length"] = None
    found = stock_samples(load("[survival]\noldest_age = 7", otoliths=written))
    assert (found.aged == expected.aged).all()
    assert "3 otoliths have no length" in found.notes[0]
    assert "plus group" in found.notes[1]


def test_a_zone_weight_that_matches_no_sample_is_named(load, drawn):
    settings = "[length_weights]\nareas = {north = 1, south = 9, east = 2}\n[survival]\n"
    assert "names east" in stock_samples(load(settings + "weighting = 'area'", **drawn)).notes[0]
