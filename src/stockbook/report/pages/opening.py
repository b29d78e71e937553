"""What a stock's summary shows: its recorded results, and three series less what is withheld."""

import json
import os
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from stockbook.charts.opening import SHARE
from stockbook.confidentiality.screen import Screen
from stockbook.errors import InputError
from stockbook.report.markup import STOCK_VARIABLE
from stockbook.report.pages.book import Assessed, last_assessed, standing
from stockbook.report.pages.ensemble import advised_posterior
from stockbook.report.pages.stock_page import StockPage
from stockbook.report.project import Project


class Biomass(NamedTuple):
    """``series`` has year, estimate, lower and upper. ``levels`` are the target and the limit."""

    series: pd.DataFrame
    title: str
    caption: str
    levels: dict[str, float]


def assessed(page: StockPage) -> Assessed:
    """The page's stock, with what its other chapters have recorded."""
    if (saved := os.environ.get(STOCK_VARIABLE)) and Path(saved).with_suffix(".summary").exists():
        summary = json.loads(Path(saved).with_suffix(".summary").read_bytes())
        if summary["stock"] == page.stock.key:
            return Assessed(page.stock.key, page.stock, summary)
    return last_assessed(Project.find(), page.stock, page.effort)


def _table(page: StockPage, name: str) -> pd.DataFrame | None:
    try:
        table = page.inputs.tables.get(name)
    except InputError:  # The chapter of the records that cannot be used says why.
        return None
    return table if table is not None and len(table) else None


def harvest_series(page: StockPage) -> tuple[pd.DataFrame, list[str]]:
    """year, fleet and tonnes, or else the catch as reported by method; and the table used."""
    if (harvest := _table(page, "harvest")) is not None:
        return page.withheld.harvest.stacked(harvest), ["harvest"]
    if (reported := _table(page, "reported_catch")) is not None:
        rows = reported.rename(columns={"method": "fleet"})[["year", "fleet", "tonnes"]]
        return rows.dropna(), ["reported_catch"]
    return pd.DataFrame(columns=["year", "fleet", "tonnes"]), []


def index_series(page: StockPage) -> pd.DataFrame:
    """series, year and index, for the indices in use. Each is over the mean of its years shown."""
    if (indices := _table(page, "indices")) is None:
        return pd.DataFrame(columns=["series", "year", "index"])
    unused = [name for name, series in page.stock.settings.indices.items() if not series.use]
    shown = page.withheld.of_indices(indices[~indices["series"].isin(unused)])
    means = shown.groupby("series")["index"].transform("mean")
    return shown.assign(index=shown["index"] / means).loc[means > 0, ["series", "year", "index"]]


def biomass_series(page: StockPage, stock: Assessed) -> Biomass | None:
    """Biomass as a share of unfished or, for a model that has no such series, in tonnes."""
    if not page.stock.settings.model:
        return None
    fit, now = page.fit(), standing(stock)
    sampled = stock.summary.get("advice", {}).get("intervals") == "posterior"
    posterior = advised_posterior(page, fit) if sampled else None
    if stock.summary.get("undetermined"):
        return None
    by_vpa = now is not None and now.by_vpa
    if by_vpa and "unfished_ratio" not in fit.derived:
        fit, posterior = page.fit(model="vpa"), None
    table, line = fit.trajectories, "the best fit"
    if posterior is not None and len(posterior.trajectories):
        table = posterior.trajectories.assign(estimate=posterior.trajectories["median"])
        line = f"the {'pooled' if stock.pooled else 'posterior'} median"
    if now and (table["quantity"] == f"{now.biomass}_depletion").any():
        name, title = f"{now.biomass}_depletion", SHARE
        what = f"{now.biomass.capitalize()} biomass against its target and limit"
        levels = {"Target": now.target, "Limit": now.limit}
    else:
        name, title, levels = "exploitable_biomass", "Biomass (t)", {}
        what = f"Exploitable biomass, by the {'VPA' if by_vpa else 'main model'}"
    series = table.loc[table["quantity"] == name, ["year", "estimate", "lower", "upper"]]
    series, lines = series.set_index("year"), ""
    hidden = series.index.isin(Screen(page.withheld, lambda: page.inputs).years)
    series.loc[hidden] = float("nan")
    if series["estimate"].isna().all():
        return None
    share = now.share.central if now and by_vpa else None
    if now and share and (unfished := series["estimate"].iloc[-1] / share) > 0:
        levels = {"Target": now.target * unfished, "Limit": now.limit * unfished}
        lines = " The target and limit are scaled from the last year's share of unfished."
    band = ", with its 95% interval" if series["lower"].notna().any() else ""
    caption = f"{what}: {line}{band}.{lines}" + " **Some years are withheld.**" * bool(hidden.any())
    return Biomass(series.reset_index(), title, caption, levels)
