"""Simulated stocks with catch at age, and the truth behind them."""

import numpy as np

from stockbook.simulate.catch_at_age import Recipe, draw, true_population
from stockbook.stock import Settings, Stock

RECIPE = {
    "first_year": 2001,
    "effort": [60, 70, 90, 120, 160, 190, 200, 170, 130, 100, 80, 90, 120, 150, 140],
    "weights": [0.2, 0.45, 0.75, 1.05, 1.3, 1.5, 1.65, 1.75],
    "catchability": 0.004,
    "age_50": 2.0,
    "age_diff": 1.0,
    "natural_mortality": 0.25,
    "recruitment": 5e8,
    "recruitment_sd": 0.5,
}


def bare_stock(tables, **settings):
    settings = Settings.model_validate({"format_version": 1, "name": "Test", **settings})
    return Stock("test", settings, tables)


def simulated(seed=1, section=None, **changes):
    """A stock, its true numbers and its true fishing mortality."""
    recipe = RECIPE | changes
    section = {"natural_mortality": 0.25, "vpa": {"bootstraps": 40}} | (section or {})
    stock = bare_stock({}, catch_at_age=section)
    tables = draw(stock, recipe, np.random.default_rng(seed))
    truth = true_population(Recipe(**recipe), np.random.default_rng(seed))
    return stock.with_tables(**tables), *truth


def with_catch(stock, where, number):
    """The stock with the catches that match a query replaced."""
    catch = stock.tables["catch_at_age"].copy()
    catch.loc[catch.eval(where), "number"] = number
    return stock.with_tables(catch_at_age=catch)


def without_years(stock, table, *years):
    rows = stock.tables[table]
    return stock.with_tables(**{table: rows[~rows["year"].isin(years)]})


def series(fit, quantity, column="estimate"):
    return fit.trajectories.query("quantity == @quantity")[column].to_numpy()
