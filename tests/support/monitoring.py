"""Small stocks with monitoring records, written to disk and loaded as a user's would be."""

import numpy as np
import tomli_w

from stockbook.simulate import fish_samples
from stockbook.stock import Settings, Stock, load_stock

WEIGHT = {"coefficient": 1e-5, "exponent": 3.0}
GROWTH = {"asymptotic_length": 60.0, "growth_rate": 0.3, "age_at_zero": -0.5, "length_cv": 0.06}
RECIPE = {
    "year": 2001,
    "area": "bay",
    "catches": 30,
    "fish_per_catch": 40,
    "survey_fish": 300,
    "growth": {"female": GROWTH, "male": GROWTH | {"asymptotic_length": 50.0}},
    "natural_mortality": 0.3,
    "fishing_mortality": 0.4,
    "size_limit": 25,
    "maturity_50": {"female": 35, "male": 28},
    "maturity_diff": 6,
    "reading_sd": {"whole": 0.15, "sectioned": 0.5},
}


def saved_stock(folder, tables=None, **settings):
    """Tables are frames or CSV text."""
    tables = tables or {}
    for name, table in tables.items():
        text = table if isinstance(table, str) else table.to_csv(index=False)
        (folder / f"{name}.csv").write_text(text)
    listed = {name: {"origin": "simulated"} for name in tables}
    everything = {"format_version": 1, "name": "Test", "tables": listed, **settings}
    (folder / "stock.toml").write_text(tomli_w.dumps(everything))
    return load_stock(folder)


def sampled_stock(folder, seed=1, **monitoring):
    """A stock whose fish and readings are drawn, individual by individual, from ``RECIPE``."""
    usual = {"birthday": "10-01", "ageing_method": "whole", "recruited_age": 3}
    settings = {"biology": {"weight": WEIGHT}, "monitoring": usual | monitoring}
    empty = Stock("test", Settings(format_version=1, name="Test", **settings), {})
    tables = fish_samples.draw(empty, RECIPE, np.random.default_rng(seed))
    return saved_stock(folder, tables, **settings)
