"""Fishing effort and an index of abundance: given either, the harvest gives the other."""

import numpy as np
import pandas as pd

from stockbook.arrays import Floats
from stockbook.cohorts.arranging import CatchData
from stockbook.errors import setting_error
from stockbook.stock import Stock
from stockbook.stock.years import outside_years
from stockbook.words import briefly


def _series(stock: Stock, data: CatchData) -> tuple[str, pd.Series] | None:
    """The series that the settings name, or else the one in use that covers most of the years."""
    rows = stock.tables.get("indices", pd.DataFrame({"series": [], "year": []}))
    name = data.settings.index
    if name is not None and name not in set(rows["series"]):
        known = ", ".join(rows["series"].unique()) or "none"
        cause = f"The indices have no series '{name}'."
        raise setting_error("catch_at_age.index", cause, f"The series are: {known}.")
    if name is None:
        unused = [series for series, index in stock.settings.indices.items() if not index.use]
        usable = rows[rows["year"].isin(data.years) & ~rows["series"].isin(unused)]
        if usable.empty:
            return None
        name = str(usable.groupby("series").size().idxmax())
    rows = rows[(rows["series"] == name) & ~outside_years(stock, rows["year"])]
    return name, rows.set_index("year")["index"].sort_index()


def _combined(
    stock: Stock, data: CatchData, rows: pd.DataFrame
) -> tuple[pd.Series, dict[str, str]]:
    """The effort of several fleets as one series, and how it was made.

    A day of one gear is not a day of another. Where the fleets have harvests, a unit of each one's
    effort counts by its geometric mean catch rate, in the years when all of them fished.
    """
    effort = rows.pivot(index="year", columns="fleet", values="effort")
    landings = stock.tables.get("harvest", pd.DataFrame({"year": [], "fleet": [], "tonnes": []}))
    landed = landings.pivot(index="year", columns="fleet", values="tonnes").reindex(effort.index)
    own = landed.reindex(columns=effort.columns)
    effort = effort.mask(own == 0, effort.fillna(0.0)).mask((own > 0) & (effort == 0))
    rates = (own / effort).where((own > 0) & (effort > 0)).dropna()
    kind = "effort_by_fleet"
    if (given := data.settings.effort_weights) is not None:
        weights = pd.Series(given).loc[lambda weight: weight > 0]
        total = (effort[weights.index] * weights).sum(axis=1, skipna=False)
        how = f"Effort is that of {briefly(weights.index)}, by catch_at_age.effort_weights."
    elif rates.empty:
        total, kind = effort.sum(axis=1, skipna=False), "effort_added"
        how = (
            f"The efforts of {briefly(effort.columns)} are added as they stand, for want of each "
            "one's harvest. Unless a unit of each catches alike, set catch_at_age.effort_weights."
        )
    else:
        main, power = own.sum().idxmax(), np.exp(np.log(rates).mean())
        weights = power / power[main]
        covered = own.where(effort.notna()).sum(axis=1) / landed.sum(axis=1)
        standard = effort * weights
        total = standard.sum(axis=1) / covered.where(covered > 0)
        total = total.fillna(standard.sum(axis=1, skipna=False))
        worth = briefly(f"{fleet} {weight:.3g}" for fleet, weight in weights.drop(main).items())
        how = f"Effort is in the units of {main}; by catch rate, the others' are worth: {worth}."
        if (raised := covered.between(0, 1 - 1e-9, inclusive="neither")).any():
            years = briefly(covered.index[raised], 6)
            how += f" In {years} it is raised for harvest that has no effort."
    if total.isna().any():
        how += f" It is unknown in {briefly(total.index[total.isna()], 6)}, which a fleet lacks."
    return total, {kind: how}


def _tabulated(stock: Stock, data: CatchData) -> tuple[pd.Series, dict[str, str]]:
    rows, notes = stock.tables["effort"], dict[str, str]()
    named = rows["year"].between(*(data.settings.forecast.base_years or (0, 0)))
    rows = rows[named | ~outside_years(stock, rows["year"])]
    if "fleet" in rows and rows["fleet"].nunique(dropna=False) > 1:
        effort, notes = _combined(stock, data, rows.fillna({"fleet": "unnamed"}))
    else:
        effort = rows.set_index("year")["effort"].sort_index()
    series = set(stock.tables["indices"]["series"]) if "indices" in stock.tables else set()
    if (name := data.settings.index) is not None and name not in series:
        notes["index_unmatched"] = f"catch_at_age.index names '{name}', which is no series."
    if (idle := effort == 0).any():
        notes["effort_zero"] = f"An effort of 0 is taken as unknown: {briefly(effort.index[idle])}."
    return effort[effort > 0], notes


def fishing_effort(stock: Stock, data: CatchData) -> tuple[pd.Series, dict[str, str]]:
    """Effort by year, from the effort table or as harvest over catch rate, with any note on it."""
    if "effort" in stock.tables:
        return _tabulated(stock, data)
    if data.harvest.empty or (found := _series(stock, data)) is None:
        raise setting_error(
            "tables.effort",
            "The model needs fishing effort in the years that have catch at age.",
            "Add an effort table, or a harvest and an index from which to work it out.",
        )
    name, index = found
    effort = data.harvest / index
    note = f"Effort is taken as the harvest of all fleets divided by the index '{name}'."
    if name in stock.settings.indices and stock.settings.indices[name].units == "numbers":
        note += " That index counts fish, so a trend in their mean weight would bias the effort."
    return effort[effort > 0], {"effort_from_index": note}


def abundance_index(stock: Stock, data: CatchData) -> pd.Series | None:
    """Abundance by year: a series of the indices, or else harvest over effort; None without."""
    if (found := _series(stock, data)) is not None:
        return found[1]
    if "effort" in stock.tables and not data.harvest.empty:
        return (data.harvest / fishing_effort(stock, data)[0]).dropna()
    return None


def light_fishing(by_age: Floats) -> dict[str, str]:
    """A caution if fishing mortality takes too little of a cohort to reveal its size."""
    if not by_age.sum() < 1:
        return {}
    return {
        "lightly_fished": f"Fishing mortality sums to only {by_age.sum():.2g} over the fitted "
        "ages. Below about 1, stock size rests more on the natural mortality assumed than on the "
        "catches."
    }
