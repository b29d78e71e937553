import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import norm
from support.age_models import (
    TRUTH,
    YEARS,
    assert_exact_gradient,
    logistic,
    sampled_stock,
    unsampled_stock,
)

from stockbook.errors import InputError
from stockbook.inference import fit
from stockbook.models import build_model
from stockbook.models.forecast import Forecasting, HarvestRule, SizeLimited
from stockbook.simulate.age_length import true_model

LIMITED = {
    "size_limits": [{"start": 1985, "minimum": 33, "maximum": 55}],
    "discards": {"mortality": 0.3},
}
LATE = {"age_structured": {"spawning": "after_fishing", "fecundity": {"rate": 0.04}}}


@pytest.fixture(scope="module")
def stock():
    return sampled_stock()


def by_growth_groups(tonnes, late):
    """Depletion and harvest rates from fish that keep their own lengths, with no classes."""
    z, ages = np.linspace(-5, 5, 201), np.arange(40)[:, None]
    length = np.minimum(TRUTH["length_at_one"] + 7.3 * (ages - 1) + 3.5 * z, 74.5)
    weight, selected = 1.2e-8 * length**3, logistic(length, 31, 3)
    eggs = np.select([ages == 0, ages == 1], [0, 0.8], 1) * (
        np.exp(0.04 * length) if late else weight
    )
    recruits = np.exp(16) * norm.pdf(z) / norm.pdf(z).sum()
    numbers, r = recruits * np.exp(-0.9 * ages), 7 / (1 - np.exp(-0.9))
    unfished, rows = (numbers * eggs).sum(), []
    for harvest in tonnes:
        rate = harvest / (numbers * selected * weight).sum()
        left = numbers * (1 - selected * rate)
        spawned = ((left if late else numbers) * eggs).sum() / unfished
        rows.append((spawned, rate))
        born = recruits * r * spawned / (1 + (r - 1) * spawned)
        numbers = np.vstack([born, left[:-1] * np.exp(-0.9)])
    return np.array(rows).T


@pytest.mark.parametrize("late", [False, True])
def test_the_population_matches_one_of_growth_groups(late):
    stock = unsampled_stock(**LATE if late else {})
    stock = stock.with_settings({"age_structured": {"length_step": 0.25}})
    model, tonnes = true_model(stock, TRUTH), stock.tables["harvest"]["tonnes"].to_numpy()
    eggs, rates = by_growth_groups([*[tonnes[:2].mean()] * 5, *tonnes], late)[:, 5:]
    series = model.trajectories(model.parameters.start)
    assert series["spawning_depletion"] == pytest.approx(eggs, rel=3e-3)
    assert series["harvest_rate"] == pytest.approx(rates, rel=3e-3)
    assert series["harvest_taken"] == pytest.approx(tonnes)


def test_the_likelihood_is_that_of_the_cumulative_distributions(stock):
    model = build_model(stock.with_settings({"age_structured": {"smoothing": 1e-4}}), "age-length")
    values, lengths, ages = model.parameters.start, stock.tables["lengths"], stock.tables["ages"]
    middles, distances = np.arange(75) + 0.5, {"lengths": [], "ages_and_lengths": []}
    used = slice(int(lengths["length"].min()), int(lengths["length"].max()) + 1)
    selected = logistic(
        middles, *(model.parameters[f"vulnerability_{n}"].start for n in ("50", "diff"))
    )
    for year, rows in lengths.groupby("year"):
        seen = np.bincount(rows["length"].astype(int), rows["count"], 75)[None] * middles**3
        expected = model.numbers(values)[year - YEARS[0]] * selected * middles**3
        aged = ages[ages["year"] == year]
        if len(aged):
            key = np.zeros((6, 75))
            key[aged["age"], aged["length"].astype(int)] = aged["count"]
            seen = seen * key / np.maximum(key.sum(axis=0), 1)
        else:
            expected = expected.sum(axis=0, keepdims=True)
        gaps = (seen / seen.sum() - expected / expected.sum()).cumsum(axis=0).cumsum(axis=1)
        gaps[:, used.stop - 1] = gaps[:, -1]
        distances["ages_and_lengths" if len(aged) else "lengths"] += [
            *np.abs(gaps[:, used]).mean(axis=1)
        ]
    for kind, found in distances.items():
        sigma = np.sqrt(np.mean(np.square(found)))
        expected = len(found) * np.log(sigma) + np.sum(np.square(found)) / (2 * sigma**2)
        assert model.components(values)[kind] == pytest.approx(expected, abs=0.02)


@pytest.mark.parametrize(
    "changes", [{}, LIMITED | LATE, {"indices": {"line": {"units": "numbers"}}}]
)
@pytest.mark.parametrize(
    "moved", [{}, {"log_r0": 15.6}, {"growth_increment": 1.2}, {"growth_increment": 7.5}]
)
def test_the_gradient_is_exact(stock, changes, moved):
    model = build_model(stock.with_settings(changes), "age-length")
    smaller = {"length_at_one": 40} if moved.get("growth_increment") == 1.2 else {}
    assert_exact_gradient(model, model.parameters.starting_at(TRUTH | moved | smaller))


@pytest.mark.parametrize("changes", [{}, LIMITED | LATE])
def test_known_values_are_recovered_from_the_default_start(changes):
    changes = changes | ({"size_limits": [{"start": 1992, "minimum": 30}]} if changes else {})
    result = fit(build_model(sampled_stock(200_000, 0.005, **changes), "age-length"))
    assert result.converged
    assert result.estimates["log_r0"] == pytest.approx(16, abs=0.03)
    for name, true in TRUTH.items():
        assert result.estimates[name] == pytest.approx(true, rel=0.04), name


@given(st.floats(0.05, 0.85), st.floats(0.3, 1.5), st.booleans())
def test_a_constant_rate_leads_to_the_equilibrium(rate, mortality, late):
    stock = unsampled_stock(**LIMITED, **LATE if late else {})
    model = true_model(stock, TRUTH | {"natural_mortality": mortality, "log_r0": 18})
    forecast = model.forecast(model.parameters.start)
    path, steady = (
        forecast.project(HarvestRule(rate=rate), np.zeros(200)),
        forecast.equilibrium(rate),
    )
    ends = (path.harvest[-1], path.spawning_depletion[-1], path.exploitable_depletion[-1])
    assert ends == pytest.approx(steady[1:4], rel=1e-4)
    assert forecast.equilibrium(0.0)[2:] == pytest.approx([1, 1, 1, 1])


def test_a_projection_continues_the_fitted_years():
    stock = unsampled_stock(**LIMITED, **LATE)
    full, peeled = (true_model(stock.with_settings({"last_year": y}), TRUTH) for y in (2000, 1999))
    path = peeled.forecast(peeled.parameters.start).project(HarvestRule(tonnes=680), np.zeros(1))
    series = full.trajectories(full.parameters.start)
    for name in ("spawning_depletion", "exploitable_depletion", "harvest_rate"):
        assert getattr(path, name)[0] == pytest.approx(series[name][-1])


def test_deviations_and_the_hockey_stick_act_on_a_projection():
    model = true_model(unsampled_stock(), TRUTH)
    forecast, none = model.forecast(model.parameters.start), np.zeros(2)
    usual, strong = (forecast.project(HarvestRule(), d) for d in (none, np.array([0.5, 0])))
    assert strong.spawning_depletion[0] == usual.spawning_depletion[0]
    assert strong.spawning_depletion[1] > 1.1 * usual.spawning_depletion[1]
    now = usual.spawning_depletion[0]
    halved = forecast.project(HarvestRule(rate=0.4, closed_at=now - 0.1, full_at=now + 0.1), none)
    assert halved.harvest_rate[0] == pytest.approx(0.2)


def test_a_size_limit_protects_eggs_only_if_released_fish_live():
    def eggs(minimum, dying):
        model = true_model(unsampled_stock(discards={"mortality": dying}), TRUTH)
        assert isinstance(model, SizeLimited) and isinstance(model, Forecasting)
        forecast = model.forecast_with_limits(model.parameters.start, minimum, None)
        return forecast.equilibrium(0.6).spawning_per_recruit

    assert eggs(40, 0.0) > eggs(40, 0.5) > eggs(None, 0.5)
    assert eggs(40, 1.0) == pytest.approx(eggs(None, 0.0))
    assert eggs(200, 0.0) == pytest.approx(1)


def test_fleets_samples_are_raised_to_their_harvests(stock):
    lengths = pd.DataFrame(
        {
            "year": 1990,
            "fleet": ["line", "net", "survey"],
            "length": [30.0, 40.0, 20.0],
            "count": [10, 500, 99],
        }
    )
    line = stock.tables["harvest"]
    mixed = stock.with_settings({"fleets": {"net": {}, "survey": {"survey": True}}}).with_tables(
        harvest=pd.concat([line, line.assign(fleet="net", tonnes=line["tonnes"] / 3)]),
        lengths=lengths,
        ages=None,
    )
    model = build_model(mixed, "age-length")
    shares = model.sample_fit(model.parameters.start, by_weight=True).set_index("x")
    assert shares["observed"][[30.5, 40.5]].tolist() == pytest.approx([0.75, 0.25])
    assert shares["predicted"].sum() == pytest.approx(1)
    assert "survey" in model.cautions(model.parameters.start)["samples_left_out"]


def test_ages_that_cannot_be_used_are_named(stock):
    ages, lengths = stock.tables["ages"], stock.tables["lengths"]
    blank = ages[ages["year"] == 2000].groupby("age", as_index=False)["count"].sum()
    blank = blank.assign(fleet="line", sex="unknown")
    changed = stock.with_tables(
        ages=pd.concat([ages, blank.assign(year=2000), blank.assign(year=1998)]),
        lengths=lengths[lengths["year"] != 1994],
    )
    model = build_model(changed, "age-length")
    cautions = model.cautions(model.parameters.start)
    assert "1994" in cautions["ages_without_lengths"]
    assert f"{blank['count'].sum():,} aged fish" in cautions["ages_without_length"]
    assert "ages" in model.components(model.parameters.start)
    assert_exact_gradient(model, model.parameters.start)


@pytest.mark.parametrize("absent", [["ages"], ["lengths"], ["ages", "lengths"], ["indices"]])
def test_tables_may_be_absent(stock, absent):
    model = pickle.loads(
        pickle.dumps(build_model(stock.with_tables(**dict.fromkeys(absent)), "age-length"))
    )
    assert_exact_gradient(model, model.parameters.start)
    totals = (
        model.sample_fit(model.parameters.start)
        .groupby(["kind", "year"])[["observed", "predicted"]]
        .sum()
    )
    assert totals.to_numpy() == pytest.approx(1)
    assert model.index_fit(model.parameters.start).empty == ("indices" in absent)


def test_later_data_are_left_out_of_a_retrospective(stock):
    model = build_model(stock.with_settings({"last_year": 1996}), "age-length")
    values = model.parameters.start
    assert model.sample_fit(values)["year"].max() == 1994
    assert model.index_fit(values)["year"].max() == model.years[-1] == 1996


@pytest.mark.parametrize(
    ("changes", "absent", "reason"),
    [
        ({"biology": {"maturity": None}}, [], "biology.maturity"),
        ({"age_structured": {"longest": 40}}, [], "was measured"),
        ({"age_structured": {"length_step": 20}}, [], "4 length classes"),
        ({"age_structured": {"longest": None}}, ["ages", "lengths"], "No fish was measured"),
        ({}, ["ages", "lengths", "indices"], "no indices or samples"),
    ],
)
def test_what_cannot_be_fitted_is_refused(stock, changes, absent, reason):
    with pytest.raises(InputError, match=reason):
        build_model(stock.with_settings(changes).with_tables(**dict.fromkeys(absent)), "age-length")


@pytest.mark.parametrize(("mortality", "warned"), [(0.9, False), (0.2, True)])
def test_linear_growth_of_old_fish_is_warned_of(mortality, warned):
    model = true_model(unsampled_stock(), TRUTH | {"natural_mortality": mortality})
    assert ("linear_growth" in model.cautions(model.parameters.start)) == warned


def test_an_index_that_runs_against_the_model_is_named(stock):
    def cautions(changed):
        model = build_model(changed, "age-length")
        return model.cautions(model.parameters.starting_at(TRUTH))

    indices = stock.tables["indices"]
    rising = stock.with_tables(indices=indices.assign(index=1 / indices["index"]))
    assert "line" in cautions(rising)["index_not_followed"]
    assert "index_not_followed" not in cautions(stock)


def test_harvest_rates_near_and_beyond_the_limit_are_told_apart():
    model, kinds = true_model(unsampled_stock(), TRUTH), []
    values = model.parameters.start.copy()
    for values[0] in np.arange(16, 15.3, -0.02):
        rate = model.trajectories(values)["harvest_rate"].max()
        found = [kind for kind in model.cautions(values) if kind.startswith("harvest")]
        assert bool(found) == (rate > 0.9) and rate < 1
        kinds += found
    assert list(dict.fromkeys(kinds)) == ["harvest_rate_at_limit", "harvest_not_taken"]
