"""The harvest strategies that are compared, and the recent harvest that they start from."""

from typing import Literal, NamedTuple

import pandas as pd

from stockbook.advice.rebuilding import rate_for_harvest
from stockbook.confidentiality.harvest import withheld_harvest
from stockbook.inference import Fit
from stockbook.models.forecast import Forecasting, HarvestRule
from stockbook.stock import Stock

REBUILDING_EFFORT, PUBLISHED_EFFORT = "Rebuilding effort", "Published effort"


class Strategy(NamedTuple):
    name: str
    kind: Literal["constant harvest", "constant effort", "hockey stick"]
    rule: HarvestRule


class RecentHarvest(NamedTuple):
    """Means over ``years``: tonnes a year, the share by sector, and the fit's harvest rate."""

    years: range
    tonnes: float | None
    shares: dict[str, float]
    rate: float | None


def recent_harvest(stock: Stock, fit: Fit) -> RecentHarvest:
    """The harvest of the last ``targets.recent_years``, from a stock with its model's inputs.

    A mean or share that takes in a confidential harvest is left out, as advice would quote it.
    """
    years = fit.model.years[-stock.settings.targets.recent_years :]
    withheld = withheld_harvest(stock)
    if withheld.years.intersection(years):
        return RecentHarvest(years, None, {}, None)
    series = fit.trajectories[fit.trajectories["year"].isin(years)]
    means = series.groupby("quantity")["estimate"].mean().dropna().to_dict()
    harvest = stock.tables.get("harvest", pd.DataFrame(columns=["year"]))
    harvest = harvest[harvest["year"].isin(years)]
    if harvest["year"].nunique() < len(years):
        return RecentHarvest(years, means.get("harvest_taken"), {}, means.get("harvest_rate"))
    sectors = {name: fleet.sector or name for name, fleet in stock.settings.fleets.items()}
    by_sector = harvest.groupby(harvest["fleet"].map(lambda f: sectors.get(f, f)))["tonnes"].sum()
    total = float(by_sector.sum())
    shares = (by_sector[by_sector > 0] / total).sort_values(ascending=False).to_dict()
    shares = {} if any(year in years for _, year in withheld.fleets) else shares
    return RecentHarvest(years, total / len(years), shares, means.get("harvest_rate"))


def tonnes(value: float) -> str:
    """A harvest to three figures, or to the tonne from 1,000."""
    return f"{value:,.0f} t" if value >= 999.5 else f"{value:.3g} t"


def strategies(
    stock: Stock,
    fit: Fit,
    recent: RecentHarvest,
    rebuilding_tonnes: float | None,
    rebuilding_rate: float | None = None,
) -> list[Strategy]:
    """Constant harvests from zero up, constant efforts, and a hockey stick.

    Rates come from the fit, and are the same in every projection: a manager cannot know which draw
    is true.
    """
    targets, derived = stock.settings.targets, fit.derived["estimate"].dropna()
    harvests: dict[float, str] = {0.0: "No harvest"}
    if (chosen := stock.settings.projections.harvests) is not None:
        harvests = {value: f"{value:,.10g} t" for value in chosen} | harvests
    elif recent.tonnes:
        for share in (0.5, 0.75, 1.25):
            harvests[share * recent.tonnes] = (
                f"{tonnes(share * recent.tonnes)} ({share:.0%} of recent)"
            )
    published, published_rate = stock.settings.published, None
    advised = published.rebuild_harvest_tonnes if published else None
    if advised and published and published.rebuild_rule == "effort":
        assert isinstance(fit.model, Forecasting)
        published_rate = rate_for_harvest(fit.model.forecast(fit.values), advised)
    labels: dict[float, list[str]] = {}
    for value, label in (
        (advised, "published advice"),
        (derived.get("target_yield_tonnes"), "yield at target"),
        (rebuilding_tonnes, "to meet target"),
        (recent.tonnes, "recent"),
    ):
        if value:
            labels.setdefault(value, []).append(label)
    harvests |= {value: f"{tonnes(value)} ({', '.join(each)})" for value, each in labels.items()}
    found = [
        Strategy(harvests[value], "constant harvest", HarvestRule(tonnes=float(value)))
        for value in sorted(harvests)
    ]
    target_rate = derived.get("target_harvest_rate")
    for rate, label in (
        (recent.rate and recent.rate / 2, "Half recent effort"),
        (recent.rate, "Recent effort"),
        (target_rate, "Target effort"),
        (rebuilding_rate, REBUILDING_EFFORT),
        (published_rate, PUBLISHED_EFFORT),
    ):
        if rate:
            name = f"{label} (rate {rate:.3f})"
            found.append(Strategy(name, "constant effort", HarvestRule(rate=float(rate))))
    if target_rate and targets.limit < targets.biomass:
        rule = HarvestRule(
            rate=float(target_rate), closed_at=targets.limit, full_at=targets.biomass
        )
        found.append(Strategy("Hockey stick", "hockey stick", rule))
    return found
