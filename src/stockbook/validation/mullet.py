"""The sea mullet assessment of Bell et al. (2005), recomputed from its printed inputs."""

import numpy as np
import pandas as pd

from stockbook.biology.natural_mortality import hoenig_mortality
from stockbook.cohorts.catch_curves import longitudinal_curves
from stockbook.inference import fit
from stockbook.models.paloheimo import Paloheimo
from stockbook.models.paloheimo.regression import Regression
from stockbook.stock import Settings, Stock
from stockbook.validation import Comparison, printed

_SETTINGS = {
    "format_version": 1,
    "name": "Sea mullet",
    "biology": {"oldest_age": 13},
    "catch_at_age": {
        "natural_mortality": 0.33,
        "curve_ages": [4, 7],
        "paloheimo": {"form": "published", "initial_cohorts": 4, "initial_total_mortality": 0.9567},
        "vpa": {"last_year": 2002},
    },
}

_ANNUAL, _CONSTANT = "Paloheimo model, annual recruitment", "Paloheimo model, constant recruitment"
# The published value, the tolerance, where it is printed, and what it is.
_PUBLISHED = {
    "annual.q": (5.0788e-6, 5e-9, "Table 5.1", f"{_ANNUAL}: catchability"),
    "annual.a50": (2.1618, 0.002, "Table 5.1", f"{_ANNUAL}: age at 50% selectivity"),
    "annual.a95": (3.2880, 0.002, "Table 5.1", f"{_ANNUAL}: age at 95% selectivity"),
    "annual.rss": (19.345, 0.002, "section 5.1.4", f"{_ANNUAL}: residual sum of squares"),
    "annual.recent_recruits": (10.628, 0.005, "section 5.4.1.2", "Million recruits, 2001 to 2003"),
    "constant.q": (5.6246e-6, 5e-9, "Table 5.2", f"{_CONSTANT}: catchability"),
    "constant.a50": (2.613, 0.002, "Table 5.2", f"{_CONSTANT}: age at 50% selectivity"),
    "constant.a95": (4.0388, 0.002, "Table 5.2", f"{_CONSTANT}: age at 95% selectivity"),
    "constant.rss": (43.117, 0.002, "section 5.1.5", f"{_CONSTANT}: residual sum of squares"),
    "constant.recruits": (20.956, 0.005, "section 5.4.1.1", f"{_CONSTANT}: million recruits"),
    "hoenig_m": (0.3383, 0.0002, "section 4.2.7", "Hoenig's natural mortality, oldest age 13"),
    "catch_curve_z": (0.9567, 0.05, "Table 10.5", "Longitudinal catch curve with one slope"),
    "biomass_ratio": (0.59, 0.04, "section 5.1.6", "Equilibrium biomass over unfished"),
}


def _by_year_and_age(rows: dict[str, list[float]], name: str) -> pd.DataFrame:
    cells = [(int(y), age, float(x)) for y, row in rows.items() for age, x in enumerate(row, 1)]
    return pd.DataFrame(cells, columns=["year", "age", name])


def published_stock() -> Stock:
    """The printed inputs, with the Paloheimo model in its published form."""
    inputs = printed("sea_mullet")
    years = inputs["first_year"] + np.arange(len(inputs["effort"]))
    weights, index = inputs["weights"], np.exp(inputs["year_effects"])
    harvest = [(int(year), "commercial", float(t)) for year, t in inputs["harvest"].items()]
    tables = {
        "catch_at_age": _by_year_and_age(inputs["catch"], "number"),
        "effort": pd.DataFrame({"year": years, "effort": inputs["effort"]}),
        "indices": pd.DataFrame({"series": "commercial", "year": years, "index": index}),
        "harvest": pd.DataFrame(harvest, columns=["year", "fleet", "tonnes"]),
        "weight_at_age": pd.DataFrame(
            {"year": np.nan, "age": range(len(weights)), "weight": weights}
        ),
    }
    return Stock("sea-mullet", Settings.model_validate(_SETTINGS), tables)


def published_vpa_mortality() -> pd.DataFrame:
    """Table 5.4, with columns year, age (as the table heads it) and fishing_mortality."""
    return _by_year_and_age(printed("sea_mullet")["vpa_mortality"], "fishing_mortality")


def published_statistical_fits() -> dict[float, list[float]]:
    """Table 5.3 by natural mortality: ages at 50% and 95% selectivity, then million recruits."""
    return {float(rate): row for rate, row in printed("sea_mullet")["statistical_fits"].items()}


def comparisons() -> list[Comparison]:
    stock, computed = published_stock(), dict[str, float]()
    for recruitment in ("annual", "constant"):
        changes = {"catch_at_age": {"paloheimo": {"recruitment": recruitment}}}
        model = Paloheimo(stock.with_settings(changes))
        result = fit(model, standard_errors=False)
        derived = result.derived["estimate"]
        found = {
            "q": result.estimates["catchability"],
            "a50": result.estimates["age_50"],
            "a95": derived["age_95"],
            "rss": Regression(result).rss,
            "recruits": derived["mean_recruitment"] / 1e6,
            "recent_recruits": derived["recent_recruitment"] / 1e6,
        }
        computed |= {f"{recruitment}.{name}": value for name, value in found.items()}
        if recruitment == "annual":
            # The report rounds total mortality to 0.95 here.
            computed["biomass_ratio"] = model.steady_state(result.values).biomass_ratio(0.95 - 0.33)
    index = stock.tables["indices"].set_index("year")["index"]
    curves = longitudinal_curves(stock.tables["catch_at_age"], index, 4, 7)
    computed |= {"hoenig_m": hoenig_mortality(13), "catch_curve_z": curves.total_mortality}
    return [
        Comparison(
            f"mullet.{name}",
            value,
            float(computed[name]),
            within,
            f"Bell et al. (2005), {at}",
            what,
        )
        for name, (value, within, at, what) in _PUBLISHED.items()
    ]
