"""Tables and chart data that set several fits side by side."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from stockbook.advice.age_models import MortalityCases
from stockbook.cohorts.arranging import CatchData
from stockbook.inference import Fit
from stockbook.report.tabular.cells import Rounded, rounded
from stockbook.report.tabular.diagnostic_tables import descriptions
from stockbook.report.wording import MISSING, escape, number, percent, significant

# The published assessments' symbols, which keep a table of many fits narrow.
_SYMBOLS = {
    "log_r0": "log $R_0$",
    "natural_mortality": "$M$",
    "vulnerability_50": "$x_{50}$",
    "vulnerability_diff": "$x_{95} - x_{50}$",
    "length_at_one": r"$\mu_1$",
    "length_sd": r"$\sigma$",
    "growth_increment": r"$\delta$",
    "intrinsic_growth_rate": "$r$",
    "carrying_capacity": "$K$ (t)",
    "age_one_selectivity": "Age 1 selected",
    "spawning_depletion": "Eggs / unfished",
    "exploitable_depletion": "Biomass / unfished",
    "harvest_rate": "Harvest rate",
    "msy_tonnes": "MSY (t)",
}
_DOUBTS = {
    "no_growth": "r near 0",
    "better_fit_without_growth": "r = 0 fits better",
    "harvest_not_taken": "harvest not taken",
    "index_not_followed": "index not followed",
    "harvest_above_biomass": "harvest above biomass",
}

# The formats and headers of ``per_recruit_by_limit``, as arguments of ``page.table``.
PER_RECRUIT_LAYOUT = {
    "formats": {"minimum": "g", "yield_kg": significant, "eggs": percent},
    "headers": {
        "minimum": "Minimum total length (cm)",
        "yield_kg": "Yield (kg)",
        "eggs": "Eggs / unfished",
    },
}


def labelled(name: str, fit: Fit) -> str:
    doubts = ["not converged"] * (not fit.converged) + ["size undetermined"] * bool(
        fit.undetermined
    )
    return f"{name} ({', '.join(doubts)})" if doubts else name


def results(fit: Fit) -> pd.Series:
    """The estimates of a fit's parameters and derived quantities, by name."""
    return pd.concat([fit.parameters["estimate"], fit.derived["estimate"]])


def headers(names: Sequence[str]) -> dict[str, str]:
    """Markdown headings for those of a table's columns that have a symbol."""
    return {name: _SYMBOLS[name] for name in names if name in _SYMBOLS}


def mortality_runs(best: Fit, cases: MortalityCases, chosen: float | None) -> dict[str, Fit]:
    """The best fit and those of its ``cases`` that could be met, by their names in a table."""
    runs = {"Best fit": best, "Low M": cases.lower, "High M": cases.upper}
    runs[f"Age 1 at {percent(chosen)}"] = cases.by_selectivity
    return {label: run for label, run in runs.items() if run is not None}


def grid_levels(grid: Mapping[str, Mapping[str, Mapping[str, Any]]]) -> str:
    """Markdown that lists the levels of each axis of a grid of scenarios."""
    return "\n\n".join(
        f"{escape(axis.replace('_', ' ').capitalize())}:\n\n{descriptions(levels, 'As set.')}"
        for axis, levels in grid.items()
    )


def run_table(fits: Mapping[str, Fit], names: Sequence[str], heading: str) -> pd.DataFrame:
    """A row for each fit: the parameters and results ``names``, its log-likelihood, and doubts."""
    rows = []
    for label, fit in fits.items():
        found = results(fit)
        doubts = [words for kind, words in _DOUBTS.items() if kind in fit.cautions]
        doubts += ["on a bound"] * bool(fit.on_bounds)
        rows.append(
            {
                heading: labelled(label, fit),
                **{
                    name: Rounded(
                        significant(found[name], 4 if name == "log_r0" else 3), found[name]
                    )
                    for name in names
                    if name in found
                },
                "Log-lik.": Rounded(number(-fit.objective, 1), -fit.objective),
                "Caution": "; ".join(doubts).replace("_", " ") or MISSING,
            }
        )
    table = pd.DataFrame(rows).fillna(MISSING)
    return table.loc[:, (table != MISSING).any()]


def stacked_series(fits: Mapping[str, Fit], quantities: Sequence[str]) -> pd.DataFrame:
    """The fits' trajectories, with a column fit, for those of ``quantities`` that any has."""
    series = pd.concat(fit.trajectories.assign(fit=labelled(n, fit)) for n, fit in fits.items())
    return pd.concat([series[series["quantity"] == name] for name in quantities]).drop(columns="se")


def year_classes(fits: Mapping[str, Fit]) -> pd.DataFrame:
    """As ``stacked_series`` for recruitment, by the year of birth whatever the age of a recruit."""
    series = stacked_series(fits, ["recruitment"])
    ages = {
        labelled(name, fit): data.ages[0]
        for name, fit in fits.items()
        if isinstance(data := getattr(fit.model, "data", None), CatchData)
    }
    return series.assign(year=series["year"] - series["fit"].map(ages).fillna(0).astype(int))


def with_limits(row: pd.Series | None) -> Rounded:
    """An estimate, with its 95% limits where it has them."""
    if row is None:
        return rounded(None)
    limits = row[["lower", "upper"]] if row["upper"] > row["lower"] else None
    return rounded(row["estimate"], limits=limits)


def hyperstability_sentences(exponents: pd.DataFrame) -> str:
    """Markdown on each series' exponent, from its estimate, lower and upper."""
    sentences = []
    for series, row in exponents.iterrows():
        verdict = "there is no evidence of hyperstability"
        if pd.isna(row["upper"]):
            verdict = "its limits are unknown"
        elif row["estimate"] < 0 and row["upper"] < 1:
            verdict = "the index and the samples disagree on the direction of the trend"
        elif row["upper"] < 1:
            verdict = "this suggests hyperstability"
        elif row["lower"] > 1:
            verdict = "this suggests an index that falls faster than the stock"
        sentences.append(rf"For {escape(str(series))}, $\beta$ is {with_limits(row)}: {verdict}.")
    return " ".join(sentences)


def scenario_results(fits: Mapping[str, Mapping[str, Fit]], names: Sequence[str]) -> pd.DataFrame:
    """Columns scenario, model, quantity and estimate, from fits by model and then scenario."""
    rows = [
        (scenario, model, name, results(fit)[name])
        for model, scenarios in fits.items()
        for scenario, fit in scenarios.items()
        for name in names
    ]
    return pd.DataFrame(rows, columns=["scenario", "model", "quantity", "estimate"])


def in_year(fit: Fit, year: int) -> pd.DataFrame:
    """A fit's trajectories in one year, with its other derived quantities, by name."""
    series = fit.trajectories[fit.trajectories["year"] == year].set_index("quantity")
    constant = fit.derived.drop(fit.trajectories["quantity"].unique(), errors="ignore")
    return pd.concat([series.drop(columns="year"), constant])
