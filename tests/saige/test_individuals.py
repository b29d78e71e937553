"""The dynamics against an individual-based simulation, through a change of size limit."""

import numpy as np
import pandas as pd
import pytest
from support.individuals import logistic, simulate_individuals
from support.saige import at_start, plain_stock, starts

YEARS = range(2000, 2012)
RECRUITS = 150_000
DEVIATIONS = np.array([0, 0.3, -0.2, 0.1, -0.4, 0.2, 0, 0.25, -0.25, 0, 0, 0])
HARVEST = np.column_stack([np.linspace(8.0, 7.0, 12), np.linspace(8.0, 2.0, 12)])


def both(growth, dome=False, maximum=None):
    shape = "double_logistic" if dome else "logistic"
    stock = plain_stock(
        fleets={"line": {"vulnerability": shape}},
        biology={"total_length": {"intercept": 1.0, "slope": 1.25}},
        size_limits=[
            {"start": 1990, "minimum": 31.0},
            {"start": 2006, "minimum": 38.5, "maximum": maximum and 1 + 1.25 * maximum},
        ],
        discards={"mortality": 0.25},
        samples={"length_bin": 2},
        saige={
            "growth": growth,
            "threshold_age": 5,
            "recruitment_deviations": {"first_year": 2000, "last_year": 2011},
        },
        parameters=starts(
            log_r0=np.log(RECRUITS),
            vulnerability_50_line=21.0,
            vulnerability_diff_line=4.0,
            age_multiplier_0=0.0,
            age_multiplier_1=0.5,
            **({"descent_50_line": 38.0, "descent_diff_line": 6.0} if dome else {}),
            **{f"recruitment_deviation_{y}": d for y, d in zip(YEARS, DEVIATIONS, strict=False)},
        ),
    )
    harvest = pd.DataFrame(HARVEST, index=pd.Index(YEARS, name="year"), columns=["net", "line"])
    lengths = {"year": 2011, "fleet": "net", "sex": "unknown", "length": [20.0, 54.0], "count": 1.0}
    stock = stock.with_tables(
        harvest=harvest.reset_index().melt("year", var_name="fleet", value_name="tonnes"),
        lengths=pd.DataFrame(lengths),
    )
    individuals = simulate_individuals(
        recruits=RECRUITS,
        oldest=8,
        growth=(10.0, 3.0, 42.0, 5.0, 0.25),
        mortality=0.3,
        compensation=5.0,
        maturity=np.array([0, 0, 0.5, *[1] * 6]),
        multiplier=np.array([0, 0.5, *[1] * 7]),
        fleets=[
            lambda x: logistic(x, 25, 3),
            lambda x: logistic(x, 21, 4) * (logistic(-x, -38, 6) if dome else 1),
        ],
        limits=[(24.0, np.inf)] * 6 + [(30.0, maximum or np.inf)] * 6,
        discard_mortality=0.25,
        harvest=HARVEST,
        deviations=DEVIATIONS,
        afresh=({"random": 8, "hybrid": 5, "deterministic": 0}[growth], 38 if dome else np.inf),
    )
    return *at_start(stock), *individuals


@pytest.mark.parametrize(
    "case",
    [
        {"growth": "random"},
        {"growth": "hybrid"},
        {"growth": "deterministic"},
        {"growth": "hybrid", "dome": True, "maximum": 42.0},
    ],
    ids=["random", "hybrid", "deterministic", "dome and maximum size"],
)
def test_the_model_follows_the_individuals(case):
    model, values, years, landed = both(**case)
    spawning = model.trajectories(values)["spawning_depletion"]
    assert spawning.min() < 0.55, "the fishery must be heavy enough to tell"
    np.testing.assert_allclose(spawning, years["spawning"], rtol=0.02)

    at_age = model.numbers(values).sum(axis=(1, 3))
    np.testing.assert_allclose(at_age, years[range(9)], rtol=0.05)

    catch = model.sampled_fish(values)[0, :, :, 0]
    edges = np.concatenate([[-np.inf], model.samples.edges[1:-1], [np.inf]])
    seen = np.histogram2d(
        landed["age"], landed["length"], [np.arange(10) - 0.5, edges], weights=landed["n"]
    )[0]
    for axis in (0, 1):
        np.testing.assert_allclose(
            catch.sum(axis) / catch.sum(), seen.sum(axis) / seen.sum(), atol=0.01
        )


def test_looking_back_gives_the_survival_of_individuals_by_their_present_length():
    """Ranks in length change much with age here, so that deterministic growth is plainly wrong."""
    shape = starts(length_at_zero=18.0, length_at_zero_sd=7.0, growth_rate=0.6, log_r0=13.0)
    tonnes, years = 38.0, range(2000, 2006)
    survival = {}
    for growth in ("random", "deterministic"):
        model, values = at_start(
            plain_stock(tonnes, years, saige={"growth": growth}, parameters=shape)
        )
        numbers = model.numbers(values)[:, 0, 4]
        survival[growth] = numbers[-1] / numbers[0]
        if growth == "random":
            rates = model.trajectories(values)["harvest_rate"][1:5]

    rng, left = np.random.default_rng(3), np.exp(-0.6 * np.arange(9))
    first = rng.normal(18, 7, 400_000)
    final = rng.normal((42 - 18 * left[8]) / (1 - left[8]), 5, len(first))
    length = np.outer(left[:5], first) + np.outer(1 - left[:5], final)
    open_to_net = rng.random(len(first)) < logistic(length[:4], 25, 3)
    alive = np.prod(1 - rates[:, None] * open_to_net, axis=0)
    score = (length[4] - length[4].mean()) / length[4].std()
    place = np.rint((score + 4) / 0.16).astype(int).clip(0, 50)
    expected = (np.bincount(place, alive) / np.bincount(place).clip(1))[12:39]
    np.testing.assert_allclose(survival["random"][12:39], expected, rtol=0.015)
    assert np.abs(survival["deterministic"][12:39] / expected - 1).max() > 0.05
