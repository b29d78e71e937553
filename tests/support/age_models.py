"""Small stocks for the production and age-structured models, and plain loops that run them."""

import numpy as np
import pandas as pd

from stockbook.simulate.age_length import draw
from stockbook.stock import Settings, Stock

YEARS = np.arange(1971, 2001)
TRUTH = {
    "log_r0": 16.0,
    "natural_mortality": 0.9,
    "vulnerability_50": 31.0,
    "vulnerability_diff": 3.0,
    "length_at_one": 29.0,
    "length_sd": 3.5,
    "growth_increment": 7.3,
}


def stock_of(tables, **settings):
    content = {"format_version": 1, "name": "Test", **settings}
    return Stock("test", Settings.model_validate(content), tables)


def harvest_table(tonnes, years=YEARS, fleet="line"):
    return pd.DataFrame({"year": years, "fleet": fleet, "tonnes": tonnes})


def index_table(index, years=YEARS, series="line", cv=0.01):
    return pd.DataFrame({"series": series, "year": years, "index": index, "cv": cv})


def unsampled_stock(**changes):
    stock = stock_of(
        {"harvest": harvest_table(np.linspace(150, 680, len(YEARS)))},
        biology={
            "oldest_age": 5,
            "weight": {"coefficient": 1.2e-5, "exponent": 3.0},
            "maturity": {"at_age": [0, 0.8, 1]},
        },
        fleets={"line": {}},
        age_structured={"warm_up_years": 5, "longest": 75, "length_step": 1},
    )
    return stock.with_settings(changes)


def sampled_stock(fish=2000, sd=0.1, seed=1, **changes):
    """Data drawn from the age-length model at TRUTH."""
    stock = unsampled_stock(**changes)
    years = [1974, 1980, 1986, 1990, 1994, 1997, 1999, 2000]
    recipe = {
        "parameters": TRUTH,
        "fleet": "line",
        "indices": [
            {"series": "line", "first_year": 1975, "last_year": 2000, "cv": 0.01, "sd": sd}
        ],
        "measured": dict.fromkeys(years, fish),
        "aged_years": years[3:],
        "aged_per_bin": fish // 20,
    }
    tables = draw(stock, recipe, np.random.default_rng(seed))
    return stock.with_tables(**{name: tables[name] for name in ("indices", "lengths", "ages")})


def logistic(x, half, difference):
    return 1 / (1 + 19.0 ** (-(x - half) / difference))


def ages_by_loop(tonnes, weights, mortality, selectivity, r0, recruits):
    """Numbers and catch by year and age, from unfished. ``recruits(t, numbers)`` follow year t."""
    numbers = r0 * np.exp(-mortality * np.arange(len(weights)))
    numbers[-1] /= 1 - np.exp(-mortality)
    history, catches = [], []
    for t, harvest in enumerate(tonnes):
        caught = numbers * selectivity * 1000 * harvest / (numbers * selectivity * weights).sum()
        history.append(numbers)
        catches.append(caught)
        left = (numbers - caught) * np.exp(-mortality)
        numbers = np.array([recruits(t, numbers), *left[:-2], left[-2] + left[-1]])
    return np.array(history), np.array(catches)


def catch_stock(catches, weights, tonnes, sampled, ages, **settings):
    """A stock with a catch_at_age table, for the ``sampled`` years and the ``ages`` given."""
    rows = [(year, age, catches[year - YEARS[0], age]) for year in sampled for age in ages]
    tables = {
        "harvest": harvest_table(tonnes),
        "catch_at_age": pd.DataFrame(rows, columns=["year", "age", "number"]),
        "weight_at_age": pd.DataFrame(
            {"year": np.nan, "age": range(len(weights)), "weight": weights}
        ),
    }
    biology = {"oldest_age": len(weights) - 1, "maturity": {"at_age": [0, 0, 0.5, 1]}}
    return stock_of(tables, biology=biology, fleets={"line": {}}, **settings)


def assert_exact_gradient(model, values):
    steps = np.diag(1e-6 * np.maximum(np.abs(values), 1))
    differences = [
        (model.objective(values + h)[0] - model.objective(values - h)[0]) / (2 * h.sum())
        for h in steps
    ]
    objective, gradient = model.objective(values)
    np.testing.assert_allclose(gradient, differences, rtol=2e-5, atol=1e-7 * np.abs(gradient).max())
    np.testing.assert_allclose(sum(model.components(values).values()), objective)
