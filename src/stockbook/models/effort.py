"""Fishing effort and an index of abundance: given either, the harvest gives the other."""

import pandas as pd

from stockbook.arrays import Floats
from stockbook.biology.catch_at_age import CatchData
from stockbook.errors import setting_error
from stockbook.stock import Stock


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
    return name, rows[rows["series"] == name].set_index("year")["index"].sort_index()


def fishing_effort(stock: Stock, data: CatchData) -> tuple[pd.Series, dict[str, str]]:
    """Effort by year, from the effort table or as harvest over catch rate, with any note on it."""
    if "effort" in stock.tables:
        return stock.tables["effort"].set_index("year")["effort"].sort_index(), {}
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
