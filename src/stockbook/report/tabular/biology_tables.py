"""Tables of a stock's biology, and of the studies that monitor it."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from stockbook.biology.conversions import fork_length, total_length
from stockbook.biology.growth import GrowthFit
from stockbook.biology.maturity import Ogive
from stockbook.report.wording import escape, p_value
from stockbook.stock import Settings
from stockbook.stock.sections.biology import Biology
from stockbook.words import listed

GROWTH_SYMBOLS = {
    "asymptotic_length": r"$L_\infty$ (cm)",
    "growth_rate": "$K$ (per year)",
    "age_at_zero": "$t_0$ (years)",
}

_TEST_HEADERS = {
    "comparison": "Comparison",
    "method": "Method",
    "fish": "Fish",
    "agreement": "Agree (%)",
    "ape": "APE (%)",
    "cv": "CV (%)",
    "changs_d": "$D$ (%)",
    "difference": "Mean difference",
    "unread": "Unread (%)",
    "readability": "Mean readability",
    "otolith_correlation": "$r$",
    "keys": "Keys",
    "chi_square": r"$\chi^2$",
    "degrees_of_freedom": "df",
    "p_value": "$p$",
    "length_classes": "Length classes",
    "sex": "Sex",
    "year_as": "Year as a",
    "term": "Term",
    "f_ratio": "$F$",
    "residual_freedom": "Error df",
    "kruskal_wallis": "Kruskal–Wallis $p$",
}
_TEST_FORMATS = {
    **dict.fromkeys(["agreement", "ape", "cv", "changs_d", "unread", "chi_square"], ".1f"),
    **dict.fromkeys(["difference", "readability", "otolith_correlation", "f_ratio"], ".2f"),
    **dict.fromkeys(["p_value", "kruskal_wallis"], p_value),
}

# Headers and formats for ``page.table``: of any test, of paired ages, and of conversions.
TESTS: dict[str, Any] = {"headers": _TEST_HEADERS, "formats": _TEST_FORMATS}
PAIRS: dict[str, Any] = TESTS | {"headers": _TEST_HEADERS | {"fish": "Pairs"}}
LINES: dict[str, Any] = {
    "headers": {name: name.capitalize() for name in ("response", "predictor", "intercept", "slope")}
    | {"intercept_se": "SE", "slope_se": "SE", "fish": "Fish"},
    "formats": dict.fromkeys(["intercept", "intercept_se", "slope", "slope_se"], ".3f"),
}


def f_tests(tests: pd.DataFrame) -> pd.DataFrame:
    """A linear model's tests, with their columns in the order for printing with ``TESTS``."""
    order = ["year_as", "term", "degrees_of_freedom", "f_ratio", "residual_freedom", "p_value"]
    return tests.filter(["sex", *order])


def source_of(settings: Settings, table: str) -> str:
    """The sentence of a caption that says where a table came from."""
    return f"Source: {escape((settings.tables[table].source or 'not stated').rstrip('.'))}."


def legal_sizes_table(settings: Settings) -> pd.DataFrame:
    """Each legal size, in total length and in fork length."""
    limits = pd.DataFrame(
        {
            "From": str(limit.start),
            "First model year": limit.first_year if settings.model else None,
            "Fleets": listed(limit.fleets or ["all"]),
            "Minimum total": limit.minimum,
            "Maximum total": limit.maximum,
        }
        for limit in sorted(settings.size_limits, key=lambda limit: limit.first_year)
    ).astype({"Minimum total": float, "Maximum total": float})
    for end in ("Minimum", "Maximum"):
        limits[f"{end} fork"] = fork_length(settings.biology, limits[f"{end} total"])
    return limits.dropna(axis="columns", how="all")


def conversions_table(rows: pd.DataFrame) -> pd.DataFrame:
    """Conversions with their measurements in words."""
    names = {"length": "fork length", "weight": "ln weight (g)"}
    logged = np.where(rows["response"] == "weight", "ln ", "")
    return rows.assign(
        response=rows["response"].replace(names).str.replace("_", " "),
        predictor=logged + rows["predictor"].replace(names).str.replace("_", " "),
    )[["response", "predictor", "intercept", "intercept_se", "slope", "slope_se", "fish"]]


def maturity_table(ogives: Mapping[str, Mapping[str, Ogive]]) -> pd.DataFrame:
    """The sizes at 50% and 95% maturity, from ogives by kind of size and then by sex."""
    rows = [
        (sex, size, ogive.fish, *ogive.size_at(0.5), *ogive.size_at(0.95), ogive.converged)
        for size, by_sex in ogives.items()
        for sex, ogive in by_sex.items()
    ]
    columns = ["Sex", "By", "Fish", "50%", "SE of 50%", "95%", "SE of 95%", "Converged"]
    return pd.DataFrame(rows, columns=columns)


def growth_table(fits: Mapping[str, GrowthFit], draws: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """Each sex's parameters, named in Markdown, with limits from the resamples that converged."""
    rows = []
    for sex, fit in fits.items():
        limits = draws[sex].query("converged")[list(GROWTH_SYMBOLS)].quantile([0.025, 0.975])
        for name, value, se in zip(GROWTH_SYMBOLS, fit.curve, fit.standard_errors, strict=True):
            rows.append((sex, round(fit.fish), GROWTH_SYMBOLS[name], value, se, *limits[name]))
    columns = ["Sex", "Fish", "Parameter", "Estimate", "SE", "2.5%", "97.5%"]
    return pd.DataFrame(rows, columns=columns)


def replicates_table(states: pd.DataFrame, biology: Biology) -> pd.DataFrame:
    """The distribution of each result of a per-recruit analysis, over its replicates."""
    fork, total = states["best_limit"], total_length(biology, states["best_limit"])
    quantities = {
        "Natural mortality (per year)": states["natural_mortality"],
        "Fishing mortality (per year)": states["fishing_mortality"],
        "Yield per recruit (g)": 1000 * states["yield"],
        "Spawning per recruit (% of unfished)": 100 * states["spawning_ratio"],
        "Best limit, total length (cm)": total,
        "Best limit, fork length (cm)": np.nan if np.allclose(total, fork) else fork,
        "Gain in yield at the best limit (%)": 100 * states["gain"],
    }
    spread = pd.DataFrame(quantities).dropna(axis="columns").describe([0.025, 0.5, 0.975]).T
    return spread[["mean", "std", "2.5%", "50%", "97.5%"]].rename_axis("Quantity")
