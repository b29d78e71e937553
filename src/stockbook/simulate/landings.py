"""Landings, surveys and an effort proxy, recorded with each source's quirks from a true harvest."""

from typing import Any, Literal

import numpy as np
import pandas as pd
from pydantic import Field, NonNegativeFloat, PositiveFloat

from stockbook.errors import InputError, Problem
from stockbook.harvest.filling import log_linear
from stockbook.harvest.reconstruction import reconstruct
from stockbook.harvest.sources import by_period
from stockbook.reading.section import Section
from stockbook.simulate.recipe import RECIPE
from stockbook.stock import Stock
from stockbook.stock.sections.reconstruction import (
    LOGBOOKS,
    NUMBERS,
    RECORD_TABLES,
    TONNES,
    WHOLE_WEIGHT,
    Reconstruction,
    Source,
)


class Mixture(Section):
    """Until ``identified_from``, this stock is recorded within ``group``, as ``share`` of it."""

    group: str
    other: str
    share: float = Field(gt=0, lt=1)
    identified_from: int


class SourcePlan(Section):
    """A source that sees one fleet's harvest in some ``years``, or in a ``span`` of them.

    ``units``, ``bias`` and ``filleted`` (a share) go by the first year of each period.
    """

    table: Literal["landings", "harvest_surveys"] = "landings"
    fleet: str
    years: list[int] = Field(default_factory=list)
    span: tuple[int, int] | None = None
    units: dict[int, Literal["t", "kg", "lb", "fish"]] = Field(min_length=1)
    bias: PositiveFloat | dict[int, PositiveFloat] = 1.0
    filleted: dict[int, NonNegativeFloat] = Field(default={0: 0.0}, min_length=1)
    sd: NonNegativeFloat = 0.0
    mixture: Mixture | None = None


class Recipe(Section):
    """``proxies`` give each series in some years. Logbooks are complete from ``logbooks_from``."""

    sources: dict[str, SourcePlan]
    proxies: dict[str, dict[int, PositiveFloat]] = Field(default_factory=dict)
    logbooks_from: int | None = None


def _records(
    name: str, source: SourcePlan, plan: Reconstruction, true: pd.Series, rng: np.random.Generator
) -> pd.DataFrame:
    rules = plan.sources.get(name, Source())
    span = range(source.span[0], source.span[1] + 1) if source.span else ()
    years = pd.Series(sorted({*source.years, *span}))
    tonnes = true.loc[years].to_numpy() * rng.lognormal(0, source.sd, len(years))
    tonnes *= by_period(source.bias, years) / by_period(rules.share, years)
    each = by_period(rules.mean_weight or np.nan, years) / 1000
    filleted, mixture, rows = by_period(source.filleted, years), source.mixture, []
    for i, year in enumerate(years):
        unit = source.units[max((y for y in source.units if y <= year), default=min(source.units))]
        amount = tonnes[i] / (each[i] if unit == NUMBERS else TONNES[unit])
        species: dict[str | None, float] = {None: 1.0}
        if mixture is not None and year < mixture.identified_from:
            species = {mixture.group: 1 / mixture.share}
        elif mixture is not None:
            species = {plan.species: 1.0, mixture.other: 1 / mixture.share - 1}
        forms: dict[str | None, float] = {None: 1.0}
        if filleted[i]:
            factor = (WHOLE_WEIGHT | rules.forms)["fillet"]
            forms = {"whole": 1 - filleted[i], "fillet": filleted[i] / factor}
        rows += [
            (name, year, amount * many * part, unit, label, form)
            for label, many in species.items()
            for form, part in forms.items()
        ]
    return pd.DataFrame(rows, columns=["source", "year", "amount", "unit", "species", "form"])


def _logbook_totals(plan: Reconstruction, true: pd.DataFrame, first: int) -> pd.DataFrame:
    frames = [
        true.loc[first:, series.fleet or name]
        .reset_index(name="tonnes")
        .assign(gear=series.gears[0] if series.gears else "", row=0, months=12)
        for name, series in plan.series.items()
        if LOGBOOKS in series.sources
    ]
    return pd.concat(frames, ignore_index=True)


def draw(stock: Stock, recipe: dict[str, Any], rng: np.random.Generator) -> dict[str, pd.DataFrame]:
    """Record the ``harvest`` that an earlier step drew, and replace it with its reconstruction.

    Later steps therefore take the reconstruction as the truth. A fleet that has no logbooks has
    its records scaled so that the reconstruction keeps its mean over ``targets.recent_years``.
    """
    shape, plan = Recipe.model_validate(recipe), stock.settings.reconstruction
    if plan is None or "harvest" not in stock.tables:
        cause = "It needs [reconstruction] in stock.toml, and an earlier step that draws a harvest."
        raise InputError(Problem(cause, "Add them.", RECIPE, setting="landings"))
    true = stock.tables["harvest"].pivot(index="year", columns="fleet", values="tonnes")
    records = {n: _records(n, s, plan, true[s.fleet], rng) for n, s in shape.sources.items()}
    totals = _logbook_totals(plan, true, shape.logbooks_from) if shape.logbooks_from else None
    proxies = []
    for name, anchors in shape.proxies.items():
        years = range(min(anchors), max(anchors) + 1)
        values = log_linear(pd.Series(anchors), years).round(3)
        proxies.append(pd.DataFrame({"series": name, "year": years, "value": values}))

    def tables(scales: pd.Series) -> dict[str, pd.DataFrame]:
        found = {"effort_proxy": pd.concat(proxies, ignore_index=True)} if proxies else {}
        for table in RECORD_TABLES:
            parts = [
                records[name].assign(amount=records[name]["amount"] * scales.get(source.fleet, 1))
                for name, source in shape.sources.items()
                if source.table == table
            ]
            if parts:
                frame = pd.concat(parts, ignore_index=True).dropna(axis=1, how="all")
                found[table] = frame.assign(amount=[float(f"{a:.4g}") for a in frame["amount"]])
        return found

    first = reconstruct(plan, tables(pd.Series()), totals).harvest
    recent = true.index[-stock.settings.targets.recent_years :]
    estimated = first[first["year"].isin(recent)].groupby("fleet")["tonnes"].mean()
    drawn = tables((true.loc[recent].mean() / estimated).dropna())
    return drawn | {"harvest": reconstruct(plan, drawn, totals).harvest}
