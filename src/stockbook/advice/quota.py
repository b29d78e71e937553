"""A stock's quota, from its ``[quota]`` settings and the indicators that they name."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from stockbook.advice.quota_indicators import IndicatorSeries, harvest_tables, indicator_series
from stockbook.advice.quota_interval import QuotaInterval, quota_interval
from stockbook.advice.quota_rules import OVERALL, quota_options, survival_at
from stockbook.cohorts.survival.analysis import SurvivalAnalysis
from stockbook.errors import setting_error
from stockbook.inputs.tables import reconstructed_harvest
from stockbook.stock import Stock
from stockbook.stock.sections.quota import Indicator, Quota
from stockbook.stock.years import outside_years
from stockbook.words import briefly, listed

RULES = {"previous": "previous quota", "average": "average harvest"}
TRANSFORMATIONS = {"cube_root": "cube-root", "square_root": "square-root", "linear": "linear"}

# Survival is known up to the year before the last sample, which is itself a year or two old.
_USUAL_LAG = 4
_SECTIONS = {"quota", "survival", "length_weights", "catch_rates", "logbooks", "reconstruction"}


@dataclass(frozen=True, eq=False)
class QuotaAdvice:
    """The quota under every rule and transformation, and what it rests on.

    ``indicators`` has a row for each: indicator, first_year, last_year, mean, target, ratio and
    limit. ``history`` has indicator, year, value, lower, upper and recent. ``options`` is as from
    ``quota_options``, and ``bases`` has the tonnes that each rule scales. ``tables`` names
    those that the quota rests on. There is an ``interval`` if any indicator has errors.
    """

    settings: Quota
    indicators: pd.DataFrame
    history: pd.DataFrame
    options: pd.DataFrame
    bases: dict[str, float]
    tables: tuple[str, ...]
    simulated: bool
    converged: bool
    notes: tuple[str, ...]
    interval: QuotaInterval | None = None

    @property
    def overall(self) -> pd.DataFrame:
        """The options that combine all the indicators, by rule and transformation."""
        combined = self.options[self.options["indicator"] == OVERALL]
        return combined.set_index(["rule", "transformation"]).sort_index()

    @property
    def tonnes(self) -> float:
        """The quota under the chosen rule and transformation."""
        return float(self.overall["tonnes"][self.settings.rule, self.settings.transformation])

    @property
    def limits(self) -> tuple[float, float] | None:
        """The 95% interval of ``tonnes``, from the errors of the indicators."""
        if self.interval is None:
            return None
        lower, upper = self.interval.limits.loc[self.settings.rule, self.settings.transformation]
        return float(lower), float(upper)

    def _interval_sentence(self) -> str:
        if self.interval is None:
            return ""
        exact = self.interval.exact
        return (
            f"The indicators' errors give it a 95% interval of {_span(pd.Series(self.limits))}"
            + (f", which leaves out the unknown error of {listed(exact)}." if exact else ".")
        )

    def table(self, rule: str, transformation: str) -> pd.DataFrame:
        """One option, step by step, with a column for each indicator and for all together."""
        recent = self.history[self.history["recent"]]
        lags = recent.groupby("indicator").cumcount(ascending=False)
        steps = recent.assign(lag=lags).pivot(index="lag", columns="indicator", values="value")[
            ::-1
        ]
        steps.index = [f"lag_{lag}" for lag in steps.index]
        option = self.options.query("rule == @rule and transformation == @transformation")
        parts = [
            steps,
            self.indicators.set_index("indicator")[["mean", "target"]].T,
            option.set_index("indicator")[["multiplier", "tonnes"]].T,
        ]
        return pd.concat(parts)[option["indicator"]]

    def sentence(self) -> str:
        """The result in plain words, with any warning that must go wherever it does."""
        quota, tonnes = self.settings, self.overall["tonnes"]
        capped = self.overall["capped"][quota.rule, quota.transformation]
        words = [
            "" if self.converged else "A fit behind this quota has not converged: do not use it.",
            f"The control rule gives a quota of {format_tonnes(self.tonnes)} t for {quota.year}, "
            f"from the {RULES[quota.rule]} of {format_tonnes(self.bases[quota.rule])} t and the "
            f"{TRANSFORMATIONS[quota.transformation]} multiplier"
            f"{', held at the maximum' if capped else ''}.",
            self._interval_sentence(),
            "Across the three transformations, "
            + " and ".join(
                f"scaling the {RULES[rule]} gives {_span(tonnes[rule])}" for rule in self.bases
            )
            + ".",
            "It rests on simulated data and is not advice." if self.simulated else "",
        ]
        return " ".join(filter(None, words))

    def summary(self) -> dict[str, Any]:
        """The result as plain values, for summary.json."""
        tonnes = self.overall["tonnes"]
        return {
            "year": self.settings.year,
            "tonnes": self.tonnes,
            **dict(zip(("lower", "upper"), self.limits or (None, None), strict=True)),
            "rule": self.settings.rule,
            "transformation": self.settings.transformation,
            "options": {rule: tonnes[rule].to_dict() for rule in self.bases},
            "maximum_tonnes": self.settings.maximum_tonnes,
            "simulated": self.simulated,
            "converged": self.converged,
            "notes": list(self.notes),
            "sentence": self.sentence(),
        }


def format_tonnes(tonnes: float) -> str:
    """To the tonne from 100 t, and to three figures below that."""
    return f"{tonnes:,.0f}" if tonnes >= 100 else f"{tonnes:.3g}"


def _span(tonnes: pd.Series) -> str:
    return " to ".join(dict.fromkeys(format_tonnes(t) for t in (tonnes.min(), tonnes.max()))) + " t"


def _yearly_harvest(stock: Stock, quota: Quota) -> pd.Series:
    harvest = stock.tables.get("harvest")
    if harvest is None:
        harvest = reconstructed_harvest(stock).harvest
    if quota.fleets:
        harvest = harvest[harvest["fleet"].isin(quota.fleets)]
    return harvest.groupby("year")["tonnes"].sum()


def quota_uptake(stock: Stock, hidden: Collection[int] = ()) -> tuple[pd.DataFrame, list[str]]:
    """Year, quota, harvest and the share of the quota taken; and the tables that they rest on.

    If the past_quotas table gives no harvests, they are the stock's own, but for ``hidden`` years.
    """
    past, tables = stock.tables["past_quotas"].sort_values("year"), {"past_quotas"}
    own = "harvest" in stock.tables or stock.settings.reconstruction
    if past["harvest"].isna().all() and own and stock.settings.quota:
        totals = _yearly_harvest(stock, stock.settings.quota)
        past = past.assign(harvest=past["year"].map(totals).mask(past["year"].isin(hidden)))
        tables |= harvest_tables(stock) & stock.settings.tables.keys()
    taken = past["harvest"] / past["quota"].where(past["quota"] > 0)
    return past.assign(taken=taken).reset_index(drop=True), sorted(tables)


def _average_harvest(stock: Stock, quota: Quota, first: int, last: int) -> float:
    totals = _yearly_harvest(stock, quota).reindex(range(first, last + 1))
    if totals.isna().any():
        cause = f"There is no harvest for {briefly(totals.index[totals.isna()])}."
        raise setting_error("quota.average_period", cause, "Add those years, or change the period.")
    return float(totals.mean())


def _target(indicator: Indicator, values: pd.Series, natural_mortality: float) -> float:
    if indicator.target is not None:
        return indicator.target
    if indicator.target_mortality is not None:
        return survival_at(natural_mortality, indicator.target_mortality)
    reference = values.reindex(indicator.target_years)
    if reference.isna().any() or not reference.mean() > 0:
        lacking = briefly(reference.index[~(reference > 0)])
        cause = f"Indicator '{indicator.name}' has no value above zero for {lacking}."
        raise setting_error("quota.indicators", cause, "Change its target_years.")
    return float(reference.mean())


def _status(
    indicator: Indicator, history: pd.DataFrame, quota: Quota, assessed: pd.Series
) -> dict[str, Any]:
    values = history[assessed].set_index("year")["value"]
    if len(values) < quota.recent_years:
        raise setting_error(
            "quota.indicators",
            f"Indicator '{indicator.name}' has {len(values)} values before {quota.year}, and the "
            f"rule averages {quota.recent_years}.",
            "Add years, or lower quota.recent_years.",
        )
    recent, mortality = values.tail(quota.recent_years), quota.natural_mortality or np.nan
    target = _target(indicator, history.set_index("year")["value"], mortality)
    return {
        "indicator": indicator.name,
        "first_year": recent.index[0],
        "last_year": recent.index[-1],
        "mean": recent.mean(),
        "target": target,
        "ratio": recent.mean() / target,
        "limit": survival_at(mortality, indicator.limit_mortality or np.nan),
    }


def _doubts(
    indicator: Indicator, status: dict[str, Any], series: IndicatorSeries, quota: Quota
) -> Iterator[str]:
    name, years = f"Indicator '{indicator.name}'", series.values["year"]
    if (later := years >= quota.year).any():
        yield f"{name} has values for {briefly(years[later])}, too late for a {quota.year} quota."
    if status["last_year"] - status["first_year"] >= quota.recent_years:
        yield f"{name} has gaps, so its mean spans {status['first_year']} to {status['last_year']}."
    if quota.year - status["last_year"] > _USUAL_LAG:
        yield f"{name} ends in {status['last_year']}, long before {quota.year}."
    if status["mean"] < status["limit"]:
        yield f"{name} is below its limit of {status['limit']:.3f}."
    if status["target"] < status["limit"]:
        yield f"{name} has a target below its limit of {status['limit']:.3f}."
    if not 1 / 3 < status["ratio"] < 3:
        yield f"{name} is {status['ratio']:.3g} times its target. Check that they share one scale."


def quota_advice(stock: Stock, survival: SurvivalAnalysis | None = None) -> QuotaAdvice:
    """Apply the control rules. Survival is estimated here if needed and not passed in."""
    if (quota := stock.settings.quota) is None:
        raise setting_error("quota", "The stock has no [quota] section.", "Add one.")
    found = indicator_series(stock, quota.indicators, survival)
    rows, histories, notes = [], [], []
    for indicator, series in zip(quota.indicators, found, strict=True):
        history = series.values[series.values["year"] < quota.year]
        named = history["year"].isin(indicator.target_years or ())
        if (outside := outside_years(stock, history["year"]) & ~named).any():
            notes.append(
                f"Indicator '{indicator.name}' leaves out {briefly(history['year'][outside], 6)}, "
                "outside first_year and last_year."
            )
            history = history[~outside]
        assessed = history["year"] <= (stock.settings.last_year or quota.year)
        status = _status(indicator, history, quota, assessed)
        recent = (history["year"] >= status["first_year"]) & assessed
        rows.append(status)
        histories.append(history.assign(indicator=indicator.name, recent=recent))
        notes += [*series.notes, *_doubts(indicator, status, series, quota)]
    indicators = pd.DataFrame(rows)

    tables = set().union(*(series.tables for series in found))
    bases = {"previous": quota.previous_tonnes, "average": quota.average_tonnes}
    if quota.average_period:
        bases["average"] = _average_harvest(stock, quota, *quota.average_period)
        tables |= harvest_tables(stock)
    origins = {name: t.origin for name, t in stock.settings.tables.items() if name in tables}
    given = {rule: tonnes for rule, tonnes in bases.items() if tonnes is not None}
    ratios = dict(zip(indicators["indicator"], indicators["ratio"], strict=True))
    targets = dict(zip(indicators["indicator"], indicators["target"], strict=True))
    history = pd.concat(histories, ignore_index=True)
    return QuotaAdvice(
        quota,
        indicators,
        history,
        quota_options(ratios, given, quota.maximum_tonnes),
        given,
        tuple(sorted(origins)),
        "simulated" in origins.values(),
        all(series.converged for series in found),
        tuple(dict.fromkeys(notes)),
        quota_interval(quota, history, targets, given, stock.settings.seed),
    )


def quota_scenarios(stock: Stock) -> list[str]:
    """The scenarios that change a section which the quota may rest on."""
    return [name for name, changes in stock.settings.scenarios.items() if _SECTIONS & set(changes)]
