"""Stocks drawn from known models, sound or with a fault, for ``false_alarms.py``.

Each function takes a random generator and returns a stock whose ``model`` drew its data.
"""

from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from stockbook.inference import fit
from stockbook.inputs.tables import with_model_inputs
from stockbook.models import build_model
from stockbook.simulate import age_length, catch_at_age, saige
from stockbook.simulate.recipe import read_recipe
from stockbook.stock import Settings, Stock, load_stock

EXAMPLES = Path(__file__).parents[1] / "data"
YEARS = np.arange(1991, 2021)
# The harvest rises, is cut, and rises again, as a share of its peak.
HARVEST = np.interp(YEARS, [1991, 2004, 2010, 2020], [0.2, 1.0, 0.4, 0.7])
BIOLOGY = {
    "oldest_age": 12,
    "weight": {"coefficient": 1e-5, "exponent": 3},
    "maturity": {"at_age": [0, 0, 0.5, 1]},
}


def _stock(model, peak=None, **settings):
    content = {"format_version": 1, "name": "Drawn", "model": model, **settings}
    stock = Stock("drawn", Settings.model_validate(content), {})
    if peak is None:
        return stock
    harvest = pd.DataFrame({"year": YEARS, "fleet": "net", "tonnes": peak * HARVEST})
    return stock.with_tables(harvest=harvest).with_settings({"fleets": {"net": {}}})


def _starts(values, fixed=()):
    return {name: {"start": value, "fixed": name in fixed} for name, value in values.items()}


def schaefer(rng):
    stock = _stock("schaefer", 600)
    index = pd.DataFrame({"series": "net", "year": YEARS, "index": 1.0, "cv": 0.15})
    true = build_model(stock.with_tables(indices=index)).index_fit(np.array([0.35, 5000, 1]))
    drawn = true["predicted"] * rng.lognormal(0, 0.15, len(YEARS))
    return stock.with_tables(indices=index.assign(index=drawn))


def small_saige(rng):
    known = {"length_at_zero": 10, "length_at_zero_sd": 3, "length_at_oldest": 42}
    known |= {"asymptotic_length_sd": 5, "growth_rate": 0.25, "compensation_ratio": 5}
    truth = {"log_r0": 14.6, "natural_mortality": 0.3}
    truth |= {"vulnerability_50_net": 25, "vulnerability_diff_net": 3}
    deviations = {"first_year": 2003, "last_year": 2017, "sd_min": 0.3, "sd_max": 0.4}
    section = {"reference_lengths": 21, "recruitment_deviations": deviations}
    parameters = _starts(known | truth, known)
    stock = _stock("saige", 150, biology=BIOLOGY, saige=section, parameters=parameters)
    stock = stock.with_settings({"samples": {"length_bin": 2}})
    span = {"fleet": "net", "last_year": 2020}
    recipe = {
        "parameters": known | truth,
        "recruitment_sd": 0.35,
        "longest": 60,
        "indices": [span | {"first_year": 2001, "cv": 0.15, "sd": 0.15}],
        "samples": [span | {"first_year": 2009, "measured": 150, "aged_per_bin": 3}],
    }
    tables = saige.draw(stock, recipe, rng)
    return stock.with_tables(**{name: tables[name] for name in ("indices", "lengths", "ages")})


def small_age_length(rng):
    truth = {"log_r0": 15.9, "natural_mortality": 0.9, "vulnerability_50": 31}
    truth |= {"vulnerability_diff": 3, "length_at_one": 29, "length_sd": 3.5}
    truth |= {"growth_increment": 7.3}
    section = {"longest": 75, "length_step": 1}
    biology = BIOLOGY | {"oldest_age": 5, "maturity": {"at_age": [0, 0.8, 1]}}
    stock = _stock("age-length", 600, biology=biology, age_structured=section)
    recipe = {
        "parameters": truth,
        "fleet": "net",
        "indices": [
            {"series": "net", "first_year": 1996, "last_year": 2020, "cv": 0.15, "sd": 0.15}
        ],
        "measured": dict.fromkeys(range(2002, 2021, 2), 300),
        "aged_years": list(range(2008, 2021, 2)),
    }
    tables = age_length.draw(stock, recipe, rng)
    return stock.with_tables(**{name: tables[name] for name in ("indices", "lengths", "ages")})


def _caught_at_age(model, rng, **noise):
    recipe = {
        "first_year": 2006,
        "effort": [60, 70, 90, 120, 160, 190, 200, 170, 130, 100, 80, 90, 120, 150, 140],
        "weights": [0.2, 0.45, 0.75, 1.05, 1.3, 1.5, 1.65, 1.75],
        "catchability": 0.003,
        "age_50": 2.0,
        "age_diff": 1.0,
        "natural_mortality": 0.25,
        "recruitment": 5e6,
        "recruitment_sd": 0.5,
    }
    section = {"natural_mortality": 0.25, "vpa": {"bootstraps": 40}}
    stock = _stock(model, catch_at_age=section)
    return stock.with_tables(**catch_at_age.draw(stock, recipe | noise, rng))


def paloheimo(rng):
    return _caught_at_age("paloheimo", rng, catch_sd=0.3)


def vpa(rng):
    return _caught_at_age("vpa", rng, catchability_sd=0.3)


@cache
def _fitted_example(name, simulator):
    stock = with_model_inputs(load_stock(EXAMPLES / name))
    recipe = read_recipe(EXAMPLES / name)[simulator]
    estimates = fit(build_model(stock), standard_errors=False).estimates
    recipe["parameters"] = {name: estimates[name] for name in recipe["parameters"]}
    recipe.pop("bias_correction", None)
    return stock, recipe


def example(name, simulator, rng):
    """An example's indices and samples, drawn afresh at its fitted parameters."""
    stock, recipe = _fitted_example(name, simulator)
    tables = {"saige": saige, "age_length": age_length}[simulator].draw(stock, recipe, rng)
    return stock.with_tables(**{name: tables[name] for name in ("indices", "lengths", "ages")})


def with_creep(stock, yearly=0.1, years=8):
    """The stock with a rise in fishing power over its last years that the model is not told of."""
    name, column, sign = (
        ("effort", "effort", -1) if "effort" in stock.tables else ("indices", "index", 1)
    )
    rows = stock.tables[name]
    power = (1 + yearly) ** (rows["year"] - rows["year"].max() + years).clip(lower=0)
    return stock.with_tables(**{name: rows.assign(**{column: rows[column] * power**sign})})


def with_unreported_catch(stock, share=0.5, years=5):
    """The stock with only a share of its last years' catch on record."""

    def cut(rows, column):
        late = rows["year"] > rows["year"].max() - years
        return rows.assign(**{column: rows[column] * np.where(late, share, 1.0)})

    columns = {"harvest": "tonnes", "catch_at_age": "number"}
    given = {
        name: cut(stock.tables[name], c) for name, c in columns.items() if name in stock.tables
    }
    return stock.with_tables(**given)
