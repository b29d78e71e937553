"""The tables and chart data of the chapters on models of the catch at age."""

from collections.abc import Mapping
from itertools import product

import numpy as np
import pandas as pd

from stockbook.advice.effort_forecast import LONG_TERM, RECENT, EffortForecasts
from stockbook.inference import Fit
from stockbook.models.paloheimo.regression import Regression
from stockbook.report.tabular.cells import Rounded, rounded
from stockbook.report.wording import number, percent, significant

# Paloheimo fits, by their recruitment and their form.
Regressions = Mapping[tuple[str, str], Regression]


def named_series(series: pd.DataFrame, names: Mapping[str, str]) -> pd.DataFrame:
    """The trajectories that ``names`` names, with those names in a column case."""
    rows = series[series["quantity"].isin(names)]
    return rows.assign(case=rows["quantity"].map(names))


def selectivities(fits: Mapping[str, Fit]) -> pd.DataFrame:
    """Each fit's selectivity by age, with its name in a column case."""
    curves = [
        fit.model.vulnerability(fit.values).assign(case=case)  # type: ignore[attr-defined]
        for case, fit in fits.items()
    ]
    return pd.concat(curves).rename(columns={"x": "age", "vulnerability": "selectivity"})


def paloheimo_estimates(fits: Regressions) -> pd.DataFrame:
    """A column of estimates, with 95% limits, for each fit."""
    columns = {f"{r.capitalize()}, {form}": _estimates(fit) for (r, form), fit in fits.items()}
    return pd.DataFrame(columns).rename_axis("Quantity")


def _estimates(found: Regression) -> dict[str, Rounded]:
    model, limits, derived = found.model, found.limits(), found.fit.derived["estimate"]

    def interval(name: str, scale: float = 1.0) -> Rounded:
        estimate, *ends = limits.loc[name] * scale
        return rounded(estimate, significant, ends, "–")

    def to_four(value: float) -> Rounded:
        return rounded(value, lambda x: significant(x, 4))

    effort = model.effort.loc[list(model.years)].mean()
    return {
        "Fishing mortality at mean effort": interval("catchability", effort),
        "Age at 50% selectivity": interval("age_50"),
        "Age at 95% selectivity": interval("age_95"),
        "Catchability": to_four(found.fit.estimates["catchability"]),
        "Geometric mean recruitment (million)": to_four(derived["mean_recruitment"] / 1e6),
        "Recent recruitment (million)": to_four(derived["recent_recruitment"] / 1e6),
        "Residual sum of squares": rounded(found.rss, ".3f"),
        "Degrees of freedom": rounded(found.df, "g"),
    }


def paloheimo_recruits(fits: Regressions, form: str) -> pd.DataFrame:
    """Millions by year and case: each annual fit and the constant one, with limits in ``form``."""
    years, series = fits["annual", form].model.design.estimated_years, []
    for (recruitment, its_form), found in fits.items():
        logs = found.limits().filter(like="log_recruitment", axis=0)
        if recruitment == "annual" or its_form == form:
            yearly = logs if recruitment == "annual" else logs.iloc[[0] * len(years)]
            millions = (yearly if its_form == form else yearly[["estimate"]]).apply(np.exp) / 1e6
            case = f"{recruitment.capitalize()}, {its_form}"
            series.append(millions.assign(year=years, case=case))
    return pd.concat(series)


def relative_catch_rates(
    annual: Regression, forecasts: EffortForecasts
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Forecast and past catch rates over their past mean, since the unit of effort is arbitrary."""
    model = annual.model
    taken = pd.Series(model.trajectories(annual.fit.values)["harvest_taken"], model.years)
    past = pd.DataFrame({"observed": model.data.harvest, "estimate": taken})
    past = past.div(model.effort, axis=0)
    usual = past["observed" if past["observed"].notna().any() else "estimate"].mean()
    rates = forecasts.table.query("quantity == 'catch_rate'").copy()
    rates[["estimate", "lower", "upper"]] /= usual
    return rates, (past / usual).dropna(how="all").rename_axis("year").reset_index()


def forecast_table(annual: Regression, forecasts: EffortForecasts) -> pd.DataFrame:
    """The harvest in the first, third and last years, for each scenario of effort and regime."""
    plan, rows = annual.model.data.settings.forecast, []
    harvests = forecasts.table.query("quantity == 'harvest'").groupby(["scenario", "regime"])
    places = sorted({0, min(2, plan.years - 1), plan.years - 1})
    for (scenario, multiples), regime in product(plan.scenarios.items(), [LONG_TERM, RECENT]):
        shown = harvests.get_group((scenario, regime)).iloc[places].to_dict("records")
        rows.append(
            {
                "Scenario": scenario,
                "Effort by year": ", ".join(f"{m:.3g}" for m in multiples),
                "Regime": regime.split()[0],
                **{
                    str(r["year"]): rounded(r["estimate"], number, (r["lower"], r["upper"]), "–")
                    for r in shown
                },
            }
        )
    return pd.DataFrame(rows)


def vpa_limits(fit: Fit) -> pd.DataFrame:
    """A VPA's reference points and catch limits, with their intervals."""
    last = fit.model.years[-1]
    rows = {
        "fishing_mortality": (f"Fishing mortality in {last}", 1, 2),
        "f01": ("F0.1", 1, 2),
        "f01_catch_tonnes": (f"Catch in {last + 1} at F0.1 (t)", 1, 0),
        "status_quo_catch_tonnes": (f"Catch in {last + 1} at status quo (t)", 1, 0),
        "unfished_ratio": (f"Exploitable biomass in {last} over unfished", 1, 2),
        "mean_recruitment": ("Geometric mean recruitment (million)", 1e6, 2),
    }
    found = fit.derived[["estimate", "lower", "upper"]].T
    cells = [
        [label, *(Rounded(number(x, decimals), x) for x in found[name] / unit)]
        for name, (label, unit, decimals) in rows.items()
    ]
    return pd.DataFrame(cells, columns=["Quantity", "Estimate", "Lower", "Upper"])


def biomass_change(fit: Fit, years: range) -> float:
    """Exploitable biomass in the last of ``years``, over that in the first."""
    biomass = fit.series("exploitable_biomass").query("year >= @years.start")["estimate"]
    return biomass.iloc[-1] / biomass.iloc[0]


def statistical_estimates(fits: Mapping[str, Fit], years: range) -> pd.DataFrame:
    """A column for each fit of the statistical model, whose ages begin with ``years``."""
    first, last = years[0], years[-1]

    def column(fit: Fit) -> dict[str, Rounded]:
        biomass, rates = fit.series("exploitable_biomass").iloc[-1], fit.series("harvest_rate")
        rate = rates["estimate"][rates["year"].isin(years)].mean()
        half, gap = fit.estimates["vulnerability_50"], fit.estimates["vulnerability_diff"]
        return {
            "Negative log-likelihood": rounded(fit.objective, ",.2f"),
            "Historical recruitment (million)": rounded(np.exp(fit.estimates["log_r0"]) / 1e6),
            "Age at 50% selectivity": rounded(half, ".2f"),
            "Age at 95% selectivity": rounded(half + gap, ".2f"),
            f"Mean harvest rate, {first}–{last}": rounded(rate, percent),
            f"Exploitable biomass in {last} (t)": rounded(biomass["estimate"]),
            "Its standard error (t)": rounded(biomass["se"], lambda x: significant(x, 2)),
            f"Biomass in {last} over that of {first}": rounded(biomass_change(fit, years), ".2f"),
        }

    return pd.DataFrame({case: column(fit) for case, fit in fits.items()}).rename_axis("Quantity")
