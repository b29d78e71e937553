"""Small made-up stocks for testing SAIGE."""

import numpy as np
import pandas as pd

from stockbook.models import build_model
from stockbook.stock import Settings, Stock

YEARS = range(2000, 2016)

GROWTH = {
    "length_at_zero": 10.0,
    "length_at_zero_sd": 3.0,
    "length_at_oldest": 42.0,
    "asymptotic_length_sd": 5.0,
    "growth_rate": 0.25,
    "natural_mortality": 0.3,
}


def starts(**values):
    return {name: {"start": value} for name, value in values.items()}


def plain_stock(tonnes=60.0, years=YEARS, **changes):
    """One sex, one fleet, no observations."""
    settings = Settings.model_validate(
        {
            "format_version": 1,
            "name": "Test fish",
            "model": "saige",
            "biology": {
                "oldest_age": 8,
                "weight": {"coefficient": 1e-5, "exponent": 3},
                "maturity": {"at_age": [0, 0, 0.5, 1]},
            },
            "fleets": {"net": {}},
            "parameters": starts(
                log_r0=14.0,
                compensation_ratio=5.0,
                vulnerability_50_net=25.0,
                vulnerability_diff_net=3.0,
                **GROWTH,
            ),
        }
    )
    harvest = pd.DataFrame({"year": years, "fleet": "net", "tonnes": tonnes})
    return Stock("test", settings, {"harvest": harvest}).with_settings(changes)


def at_start(stock):
    model = build_model(stock)
    return model, model.parameters.start.copy()


def elaborate_stock(growth="random", scale=1.0, joint=False):
    """Two sexes, with every kind of fleet, limit and observation. The counts are noise."""
    rng = np.random.default_rng(7)
    fleets = {
        "net": {"vulnerability": "dome", "discard_mortality": 0.6},
        "line": {},
        "trap": {"vulnerability": "double_logistic"},
        "spear": {"same_as": "line"},
        "trawl": {"survey": True, "vulnerability": "flat"},
    }
    by_sex = {
        f"{name}_{sex}": value * factor
        for name, value in (GROWTH | {"natural_mortality_from_4": 0.2}).items()
        for sex, factor in (("female", 1.0), ("male", 0.9))
    }
    together = "joint" if joint else "separate"
    settings = {
        "format_version": 1,
        "name": "Elaborate fish",
        "model": "saige",
        "biology": {
            "sexes": 2,
            "oldest_age": 7,
            "weight": {"coefficient": 1e-5, "exponent": 3},
            "male_weight": {"coefficient": 2e-5, "exponent": 2.8},
            "total_length": {"intercept": 0.4, "slope": 1.1},
            "maturity": {"at_age": [0, 0.5, 1], "length_50": 26, "length_diff": 5},
            "fecundity": {"coefficient": 1e-3, "exponent": 3.4},
        },
        "fleets": fleets,
        "size_limits": [
            {"start": 2004, "minimum": 25},
            {"start": 2009, "minimum": 29, "maximum": 44, "fleets": ["line", "net"]},
        ],
        "discards": {"mortality": 0.2},
        "indices": {"counts": {"fleet": "trawl", "units": "numbers"}},
        "samples": {"length_bin": 3, "lengths_by_sex": together, "ages_by_sex": together},
        "ageing_error": {"a": {"sd": [0.2, 0.4, 0.7]}, "b": {"sd": [0.5], "mean": [0.2, 1.3]}},
        "saige": {
            "growth": growth,
            "threshold_age": 4,
            "reference_lengths": 21,
            "mortality_breaks": [4],
            "recruitment_deviations": {"first_year": 2000, "last_year": 2012},
        },
        "parameters": starts(
            log_r0=14.0,
            proportion_female=0.45,
            age_multiplier_0_female=0.0,
            age_multiplier_0_male=0.0,
            age_multiplier_1_female=0.4,
            age_multiplier_1_male=0.3,
            age_multiplier_6_male=0.8,
            **by_sex,
        ),
    }

    def grid(**levels):
        return pd.MultiIndex.from_product(levels.values(), names=levels).to_frame(index=False)

    harvest = grid(year=YEARS, fleet=["net", "line", "trap", "spear"])
    harvest["tonnes"] = scale * rng.uniform(0, 20, len(harvest)) * (rng.random(len(harvest)) > 0.15)
    indices = grid(series=["line", "counts"], year=YEARS[5:])
    indices = indices.assign(index=rng.lognormal(0, 0.15, len(indices)), cv=0.1)
    sexes = ["female", "male", "unknown"]
    lengths = grid(year=[2003, 2011], fleet=["net", "trawl"], sex=sexes, length=range(21, 45, 3))
    ages = grid(
        year=[2008, 2013], fleet=["trap"], sex=sexes, length=[27, 33, None], age=range(1, 10)
    )
    ages["length_to"] = np.where(ages["length"] == 33, 39, np.nan)
    ages["ageing_error"] = np.where(ages["year"] == 2008, "a", "b")
    tables = {
        "harvest": harvest,
        "indices": indices,
        "lengths": lengths.assign(count=rng.poisson(9, len(lengths)).astype(float)),
        "ages": ages.assign(count=rng.poisson(2, len(ages)).astype(float)),
    }
    return Stock("elaborate", Settings.model_validate(settings), tables)
