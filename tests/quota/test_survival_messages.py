"""Thin, empty and wrong records give a clear message, never a quiet number."""

import numpy as np
import pytest
from support.survival import BINS, GROWTH, SURVIVAL, arranged, in_sampled_years, tables

from stockbook.cohorts.survival.ages_at_length import fit_model_3
from stockbook.cohorts.survival.growth import SizeAtAge
from stockbook.cohorts.survival.partly_aged import fit_model_2
from stockbook.cohorts.survival.samples import survival_samples
from stockbook.errors import InputError

FITS = {2: fit_model_2, 3: lambda samples, **options: fit_model_3(samples, GROWTH, **options)}
pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def drawn():
    return tables()


def said(result, words):
    return any(words in note for note in result.notes)


def test_too_few_aged_fish(drawn):
    with pytest.raises(InputError, match=r"Too few fish.*30 are aged"):
        survival_samples(drawn["otoliths"].sample(30, random_state=1))


def test_no_age_beyond_recruitment(drawn):
    with pytest.raises(InputError, match=r"ages run from 0 to 7.*recruited_age"):
        arranged(drawn, recruited_age=7)


@pytest.mark.parametrize("model", FITS)
def test_no_cohort_with_enough_fish(drawn, model):
    with pytest.raises(InputError, match="no cohort has 100000"):
        FITS[model](arranged(drawn, fewest_fish=100_000), resamples=0)


@pytest.mark.parametrize("model", FITS)
def test_em_that_stops_short_says_so_and_gives_no_intervals(drawn, model):
    fit = FITS[model](arranged(drawn), most_iterations=3, resamples=20)
    assert not fit.converged
    assert fit.notes[0].startswith(f"Model {model} has not converged")
    assert fit.survival["lower"].isna().all()


@pytest.mark.parametrize("model", FITS)
def test_a_length_class_with_no_aged_fish_is_named_and_bridged(drawn, model):
    drawn["otoliths"] = drawn["otoliths"].query("not (year == 2003 and length == 16)")
    samples = arranged(drawn)
    assert said(samples, "no aged fish in the same year: 16.25 cm (class middles), in 2003")
    fit = in_sampled_years(FITS[model](samples, resamples=0))
    assert fit["survival"].tolist() == pytest.approx(SURVIVAL, abs=0.12)


def test_a_length_class_with_no_fish_at_all_is_named(drawn):
    samples = arranged({name: table.query("length != 16") for name, table in drawn.items()})
    assert said(samples, "empty in every year just above 8.25, 15.75")
    assert not said(arranged(drawn), "15.75")


def test_a_missing_cohort_withholds_its_two_estimates_and_spares_the_rest(drawn):
    whole = fit_model_3(arranged(drawn), GROWTH, resamples=0).survival.set_index("year")
    drawn["otoliths"] = drawn["otoliths"].query("year - age != 2001")
    fit = fit_model_3(arranged(drawn), GROWTH, resamples=40)
    assert fit.converged
    assert said(fit, "no survival for 2002 and 2003: too few fish")
    rest = in_sampled_years(fit).set_index("year")["survival"]
    assert rest.tolist() == pytest.approx(whole["survival"][rest.index].tolist(), abs=0.03)


@pytest.mark.parametrize("model", FITS)
def test_years_without_samples_break_the_series_and_no_more(model):
    drawn = tables(survival=[0.4] * 16, otoliths_a_class=60)
    drawn = {name: table.query("year < 2004 or year > 2012") for name, table in drawn.items()}
    fit = FITS[model](arranged(drawn), resamples=20)
    assert fit.converged
    assert said(fit, "no survival for 2003, 2004")
    kept = fit.survival.set_index("year")["survival"][[2000, 2001, 2002, 2013, 2014, 2015]]
    assert kept.tolist() == pytest.approx([0.4] * 6, abs=0.1)


@pytest.mark.parametrize("model", FITS)
def test_one_year_of_samples_gives_survival_for_earlier_years(drawn, model):
    drawn = {name: table.query("year == 2007") for name, table in drawn.items()}
    fit = FITS[model](arranged(drawn), resamples=20)
    assert fit.converged
    assert fit.survival["year"].iloc[-1] == 2006


@pytest.mark.parametrize("model", FITS)
@pytest.mark.parametrize("seed", range(4))
def test_sparse_samples_give_finite_survival(model, seed):
    samples = arranged(tables(seed, samples_a_year=2, fish_a_sample=40, otoliths_a_class=3))
    fit = FITS[model](samples, resamples=20, most_iterations=400)
    assert np.isfinite(fit.survival["survival"]).all()
    assert fit.ages.groupby("year")["proportion"].sum().tolist() == pytest.approx([1] * 8)
    assert fit.converged or said(fit, "has not converged")


def test_a_length_in_millimetres_is_pointed_out(drawn):
    drawn["otoliths"].loc[0, "length"] = 150
    samples = arranged(drawn)
    assert said(samples, "1 fish lie over 6 standard deviations")
    assert fit_model_3(samples, GROWTH, resamples=0).converged


def test_growth_in_other_units_is_pointed_out(drawn):
    growth = SizeAtAge.von_bertalanffy(206, 0.32, -2.7, 160)
    fit = fit_model_3(arranged(drawn), growth, resamples=0, most_iterations=50)
    assert said(fit, "misses the aged fish")


def test_a_size_limit_that_distorts_growth_is_pointed_out():
    growth = {"asymptotic_length": 40, "growth_rate": 0.05, "age_at_zero": -7, "variance": 4}
    drawn = tables(growth=growth, samples_a_year=40, otoliths_a_class=100)
    legal = arranged({name: table.query("length >= 16") for name, table in drawn.items()})
    assert said(fit_model_2(legal, resamples=0), "do not slow with age")
    assert not said(fit_model_2(arranged(drawn), resamples=0), "do not slow with age")


def test_older_fish_left_out_are_counted(drawn):
    older = (drawn["otoliths"]["age"] > 5).sum()
    assert said(arranged(drawn, oldest_age=5), f"{older} fish older than 5 are left out")


def test_recruitment_is_complete_a_year_after_the_peak_of_the_catch(drawn):
    assert arranged(drawn, recruited_age=None).recruited_age == 2
    # Otoliths from large fish only move the peak of the aged fish, but not that of the catch.
    fish = drawn["otoliths"]
    drawn["otoliths"] = fish[(fish["length"] > 17) | (fish.index % 8 == 0)]
    assert drawn["otoliths"]["age"].mode()[0] > 1
    assert arranged(drawn, recruited_age=None).recruited_age == 2


@pytest.mark.parametrize(
    ("column", "value"), [("length", np.nan), ("age", -1), ("otolith_weight", 0)]
)
def test_impossible_values_are_refused(drawn, column, value):
    drawn["otoliths"].loc[0, column] = value
    with pytest.raises(InputError):
        survival_samples(drawn["otoliths"], bins=BINS)
