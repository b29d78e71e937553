"""Forecasts from the Paloheimo model, under chosen efforts and two regimes of recruitment."""

from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd

from stockbook.arrays import Floats
from stockbook.errors import setting_error
from stockbook.inference import Fit
from stockbook.models.paloheimo import Paloheimo
from stockbook.models.paloheimo.regression import Regression

LONG_TERM, RECENT = "Long-term recruitment", "Recent recruitment at first"
_BASE_YEARS = 4


class EffortForecasts(NamedTuple):
    """``table`` has columns scenario, regime, quantity, year, estimate (median), lower and upper.

    Its quantities are catch_rate (tonnes for each unit of effort), harvest and exploitable_biomass
    (tonnes), with 95% limits. The rest is what the forecasts assumed; recruitments are medians.
    Tonnes are blank where either fit leaves the size of the stock undetermined.
    """

    table: pd.DataFrame
    base_years: range
    base_effort: float
    long_term_recruitment: float
    recent_recruitment: float
    recruitment_sd: float


def effort_forecasts(
    annual: Fit, constant: Fit, draws: int = 1000, seed: int = 1
) -> EffortForecasts:
    """Run on from the ``annual`` fit, with the ``constant`` fit's recruitment as the long-term one.

    Each run has its own parameters and recruitments, and every scenario meets the same ones.
    Recruitment does not depend on the stock, so only the first few years can be relied on.
    """
    regression, rng = Regression(annual), np.random.default_rng(seed)
    model, settings = regression.model, regression.model.data.settings.forecast
    recruited = [year for year in model.design.estimated_years if year in model.years]
    if len(recruited) < 2:
        cause = "Forecasts start from a fit with annual recruitment."
        raise setting_error("catch_at_age.paloheimo.recruitment", cause, 'Set it to "annual".')
    base_years = _base_years(model)
    base_effort = float(model.effort[list(base_years)].mean())
    long_term = float(constant.derived.at["mean_recruitment", "estimate"])
    recent = float(annual.derived.at["recent_recruitment", "estimate"])
    sd = float(np.std([annual.estimates[f"log_recruitment_{year}"] for year in recruited], ddof=1))

    start = _Start.of(model, regression.draws(draws, rng))
    variation = np.exp(sd * rng.standard_normal((settings.years, draws)))
    ahead = np.arange(settings.years)
    regimes = {
        LONG_TERM: np.full(settings.years, long_term),
        RECENT: np.where(ahead < settings.recent_years, recent, long_term),
    }
    tables = []
    for (scenario, multiples), regime in product(settings.scenarios.items(), regimes):
        effort = base_effort * np.array(multiples)[np.minimum(ahead, len(multiples) - 1)]
        runs = _project(model, start, effort, regimes[regime][:, None] * variation)
        for quantity, values in runs.items():
            lower, median, upper = np.percentile(values, [2.5, 50, 97.5], axis=1)
            labels = {"scenario": scenario, "regime": regime, "quantity": quantity}
            limits = {"estimate": median, "lower": lower, "upper": upper}
            tables.append(pd.DataFrame({**labels, "year": model.years.stop + ahead, **limits}))
    table = pd.concat(tables, ignore_index=True)
    if annual.undetermined or constant.undetermined:
        table.loc[table["quantity"] != "catch_rate", ["estimate", "lower", "upper"]] = np.nan
    return EffortForecasts(table, base_years, base_effort, long_term, recent, sd)


def _base_years(model: Paloheimo) -> range:
    given = model.data.settings.forecast.base_years
    years = model.years[-_BASE_YEARS:] if given is None else range(given[0], given[1] + 1)
    if missing := [str(year) for year in years if year not in model.effort.index]:
        cause = f"There is no effort for {', '.join(missing)}."
        raise setting_error("catch_at_age.forecast.base_years", cause, "Choose other years.")
    return years


class _Start(NamedTuple):
    """Runs by ages, but for catchability; ``survivors`` are at the end of the last year."""

    catchability: Floats
    selectivity: Floats
    natural: Floats
    survivors: Floats

    @classmethod
    def of(cls, model: Paloheimo, draws: Floats) -> "_Start":
        states = [model.population(values) for values in draws]
        return cls(
            draws[:, [model.parameters.position["catchability"]]],
            np.array([state.selectivity for state in states]),
            np.array([state.natural for state in states]),
            np.array([s.numbers[-1] * np.exp(-s.total[-1]) for s in states]),
        )


def _project(
    model: Paloheimo, start: _Start, effort: Floats, recruits: Floats
) -> dict[str, Floats]:
    """Each quantity by year and run."""
    survivors, rates, biomass = start.survivors, [], []
    for year_effort, year_recruits in zip(effort, recruits, strict=True):
        numbers = np.column_stack([year_recruits, survivors[:, :-1]])
        total = start.natural + start.catchability * year_effort * start.selectivity
        exploitable = numbers * start.selectivity * model.mean_weights / 1000
        alive = np.exp(model.log_caught_per_effort(total))
        rates.append((start.catchability * exploitable * alive).sum(axis=1))
        biomass.append(exploitable.sum(axis=1))
        survivors = numbers * np.exp(-total)
    return {
        "catch_rate": np.array(rates),
        "harvest": np.array(rates) * effort[:, None],
        "exploitable_biomass": np.array(biomass),
    }
