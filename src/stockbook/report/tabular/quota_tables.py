"""Tables of survival by cohort, and of the quota."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from stockbook.advice.quota import RULES, TRANSFORMATIONS, QuotaAdvice, format_tonnes
from stockbook.cohorts.survival.mixture import SurvivalFit
from stockbook.report.tabular.cells import Rounded, rounded
from stockbook.stock.sections.quota import Indicator
from stockbook.words import listed


def survival_limits(row: Any) -> Rounded:
    """A survival's interval. Where a resample lacks a cohort, the upper limit is unbounded."""
    upper = f"{row.upper:.2f}" if row.upper < 10 else "over 10"
    return Rounded(f"{row.lower:.2f} to {upper}", lower=row.lower, upper=row.upper)


def survival_table(model_2: pd.DataFrame, model_3: pd.DataFrame) -> pd.DataFrame:
    """Both models' survival by year, with its interval and the fish aged."""
    columns: dict[str, pd.Series] = {}
    for name, survival in {"Model 2": model_2, "Model 3": model_3}.items():
        rows = survival.set_index("year")
        limits = {row.Index: survival_limits(row) for row in rows.dropna().itertuples()}
        columns |= {name: rows["survival"], f"{name} interval": pd.Series(limits, dtype=object)}
    columns["Aged fish"] = model_3.set_index("year")["fish"]
    return pd.DataFrame(columns).sort_index().rename_axis("Year")


def growth_settings_table(fits: Mapping[str, SurvivalFit]) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "Growth setting": name,
            "asymptote": fit.growth.asymptotic_length,
            "rate": fit.growth.growth_rate,
            "zero": fit.growth.age_at_zero,
            "variance": fit.growth.variance,
            "Median survival": fit.survival["survival"].median(),
            "Converged": "Yes" if fit.converged else "No",
        }
        for name, fit in fits.items()
    )


def _basis(indicator: Indicator) -> str:
    if indicator.target_mortality:
        return f"Survival at {indicator.target_mortality:g} × M"
    return f"Mean of {listed(indicator.target_years)}" if indicator.target_years else "Given"


def indicators_table(advice: QuotaAdvice) -> pd.DataFrame:
    """Each indicator against its target, and how the target was set."""
    status = advice.indicators
    years = (sorted({row.first_year, row.last_year}) for row in status.itertuples())
    return pd.DataFrame(
        {
            "Indicator": status["indicator"],
            "Years": ["–".join(map(str, ends)) for ends in years],
            "Mean": status["mean"],
            "Target": status["target"],
            "Basis of target": [_basis(indicator) for indicator in advice.settings.indicators],
            "Ratio": status["ratio"],
        }
    )


def steps_table(advice: QuotaAdvice, rule: str, transformation: str) -> pd.DataFrame:
    """One option, step by step. The steps are named in Markdown."""
    symbols = {f"lag_{lag}": f"$I_{{k-{lag}}}$" for lag in range(advice.settings.recent_years)}
    symbols |= {"lag_0": "$I_k$", "mean": r"$\bar I$", "target": r"$I_\text{target}$"}
    symbols |= {"multiplier": r"$\theta$", "tonnes": "$Q$ (t)"}
    steps = advice.table(rule, transformation)
    shown = steps.map(rounded, write=",.4f")
    shown.loc["tonnes"] = steps.loc["tonnes"].map(rounded, write=format_tonnes)
    return shown.rename(index=symbols).rename_axis(index="Step", columns=None)


def _with_limits(advice: QuotaAdvice, rule: str, transformation: str) -> object:
    quota = advice.overall["tonnes"][rule, transformation]
    if advice.interval is None:
        return rounded(quota, format_tonnes)
    return rounded(quota, format_tonnes, tuple(advice.interval.limits.loc[rule, transformation]))


def quota_scenarios_table(results: Mapping[str, QuotaAdvice]) -> pd.DataFrame:
    """The overall quota of each scenario, by base and transformation."""
    return pd.DataFrame(
        {
            "Scenario": name + ("" if result.converged else " (not converged)"),
            "Data": "Simulated" if result.simulated else "Real",
            "Base": RULES[rule].capitalize(),
            **{
                words.capitalize(): _with_limits(result, rule, key)
                for key, words in TRANSFORMATIONS.items()
            },
        }
        for name, result in results.items()
        for rule in result.bases
    )
