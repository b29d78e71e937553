"""The tables of the recommendations chapter, as they are printed."""

import math
from collections.abc import Callable
from typing import Any

import pandas as pd

from stockbook.advice.outlook import Outlook
from stockbook.advice.rebuilding import HORIZON
from stockbook.advice.standing import Standing
from stockbook.advice.strategies import PUBLISHED_EFFORT, RecentHarvest
from stockbook.models.forecast import Equilibrium
from stockbook.models.reference import ReferencePoints
from stockbook.report.tabular.cells import Rounded, rounded, rounded_range
from stockbook.report.wording import MISSING, escape, percent, significant, tonnes
from stockbook.stock import Settings


def _ratio(value: float | None) -> str:
    return percent(value, 1)


def years_text(years: float, above: bool = False) -> str:
    """Years to rebuild, in words where it is none or never. ``above`` is the stock's state now."""
    if math.isnan(years):
        return "Falls below it" if above else f"Not within {HORIZON}"
    if not years:
        return "Already there"
    return f"Dips; back in {years:.0f}" if above else f"{years:.0f}"


def years_cell(years: float, above: bool = False) -> Rounded:
    """``years_text`` for a table, whose file has the number wherever there is one."""
    text = years_text(years, above)
    return Rounded(text, text if math.isnan(years) else years)


def years_table(times: pd.DataFrame, above: bool) -> pd.DataFrame:
    """``rebuilding_times`` with its years in words, which say when a stock collapses."""
    collapses = times.attrs.get("collapse", {})
    years = [
        f"Collapses in year {collapses[name]}" if collapses.get(name) else years_cell(count, above)
        for name, count in times["years"].items()
    ]
    return times.assign(years=pd.Series(years, times.index, dtype=object))


def years_layout(first_year: int) -> dict[str, Any]:
    """The formats and headers of ``years_table``, as arguments of ``page.table``."""
    harvests = dict.fromkeys(["first_harvest", "last_harvest"], lambda t: tonnes(round(t, 4)))
    headers = {
        "strategy": "Strategy",
        "years": "Years to target",
        "first_harvest": f"Harvest in {first_year}",
        "last_harvest": f"Harvest after {HORIZON} years",
        "depletion": f"Biomass after {HORIZON} years",
    }
    return {"formats": harvests | {"depletion": percent}, "headers": headers}


def performance_table(outlook: Outlook) -> pd.DataFrame:
    """How each strategy does, without the last year's chance if that is the year of the goal."""
    same = outlook.rebuilding.year == outlook.years[-1]
    return outlook.performance.drop(columns="at_target_end" if same else [])


def performance_layout(outlook: Outlook) -> dict[str, Any]:
    """The formats and headers of ``performance_table``, as arguments of ``page.table``."""
    year = outlook.rebuilding.year
    headers = {
        "strategy": "Strategy",
        "harvest": "Mean harvest",
        "depletion": f"Median biomass, {year}",
        "at_target": f"At target in {year}",
        "at_target_end": f"At target in {outlook.years[-1]}",
        "below_limit": "Ever below limit",
        "shortfall": "Any shortfall",
    }
    formats = dict.fromkeys(outlook.performance, percent) | {"harvest": tonnes}
    return {"formats": formats, "headers": headers}


def summary_caption(standing: Standing, summary: pd.DataFrame, settings: Settings) -> str:
    """Where the numbers of a ``summary_table`` come from."""
    caption = "Harvests are yearly, and estimates are the best fit's. "
    if standing.posterior:
        caption += "Medians and intervals are from the posterior."
    else:
        source = "a bootstrap" if standing.fit.hessian is None else "the curvature of the fit"
        caption += f"Any intervals are from {source}."
    if settings.published and "Published" in summary:
        caption += f" Published values are from {escape(settings.published.source)}."
    return caption


def summary_table(
    status: pd.DataFrame,
    recent: RecentHarvest,
    outlook: Outlook | None,
    times: pd.DataFrame | None,
    settings: Settings,
    basis: str,
) -> pd.DataFrame:
    """The summary table of Leigh et al. (2019), with intervals and any published values."""
    year = recent.years[-1]
    target = percent(settings.targets.biomass)
    published = settings.published.model_dump() if settings.published else {}
    other = "exploitable" if basis == "spawning" else "spawning"
    rows: list[tuple[object, ...]] = []

    def result(label: str, name: str, write: Callable[[float | None], str]) -> None:
        if name in status.index:
            row = status.loc[name]
            interval = rounded_range(row["lower"], row["upper"], write)
            if row["defined"] < 1 and interval != MISSING:
                interval.text += f" (in {percent(row['defined'], 1)} of draws)"
                interval.more["share_of_draws"] = row["defined"]
            found = [rounded(row["estimate"], write), rounded(row["median"], write), interval]
            # A published figure gains no digits that it did not have.
            earlier = rounded(published.get(name), lambda x: write(x).replace(".0%", "%"))
            rows.append((label, *found, earlier))

    for kind in (basis, other):
        result(f"{kind.capitalize()} biomass / unfished, {year}", f"{kind}_depletion", _ratio)
    result(f"{basis.capitalize()} biomass at MSY / unfished", "bmsy_ratio", _ratio)
    result("The same, per recruit", "bmsy_per_recruit", _ratio)
    result("MSY", "msy_tonnes", tonnes)
    result(f"Equilibrium harvest at {target}", "target_yield_tonnes", tonnes)
    result(f"The same, at {target} per recruit", "target_yield_per_recruit_tonnes", tonnes)
    result(f"Harvest rate, {year}", "harvest_rate", significant)
    result("Harvest rate at MSY", "msy_harvest_rate", significant)
    result(f"Harvest rate at {target}", "target_harvest_rate", significant)
    potential = f"a spawning potential of {percent(settings.integrated.reference.spr)}"
    result(f"Equilibrium harvest at {potential}", "spr_yield_tonnes", tonnes)
    result(f"Harvest rate at {potential}", "spr_harvest_rate", significant)
    if recent.tonnes is not None:
        earlier = rounded(published.get("recent_harvest_tonnes"), tonnes)
        span = f"{recent.years[0]}–{year}"
        rows.append((f"Mean harvest, {span}", rounded(recent.tonnes, tonnes), "", "", earlier))
    if len(recent.shares) > 1:
        rows += [
            (f"Share, {name}", rounded(s, percent), "", "", "") for name, s in recent.shares.items()
        ]
    if outlook is not None and times is not None:
        rows += _rebuilding_rows(status, outlook, times, settings, basis)
    table = pd.DataFrame(
        rows, columns=["Quantity", "Estimate", "Median", "95% interval", "Published"]
    )
    return table.loc[:, ~table.isin([MISSING, ""]).all()]


def _rebuilding_rows(
    status: pd.DataFrame, outlook: Outlook, times: pd.DataFrame, settings: Settings, basis: str
) -> list[tuple[object, ...]]:
    year, probability, harvest, _, _ = outlook.rebuilding
    target, published = percent(settings.targets.biomass), settings.published
    found = (
        "None will do"
        if harvest is None
        else "Any"
        if math.isinf(harvest)
        else rounded(harvest, tonnes)
    )
    cells = (found, "") if status["median"].isna().all() else ("", found)
    label = f"Harvest for {target} in {year}, with probability {100 * probability:g}%"
    rows: list[tuple[object, ...]] = [(label, *cells, "", "")]
    if steady := outlook.effort:
        for label, cell in (
            ("Harvest rate for the same, at constant effort", rounded(steady.rate, significant)),
            (f"Its harvest in {outlook.years[0]}", rounded(steady.first_tonnes, tonnes)),
        ):
            rows.append((label, *(cell if shown != "" else "" for shown in cells), "", ""))
    if status.loc[f"{basis}_depletion", "estimate"] >= settings.targets.biomass:
        return [*rows, (f"Years to {target}", years_cell(0), "", "", "")]
    names = {strategy.rule.tonnes: strategy.name for strategy in outlook.strategies}
    harvests: dict[float, object] = {harvest: ""} if harvest else {}
    if published and (advised := published.rebuild_harvest_tonnes):
        printed = rounded(published.rebuild_years, "g")
        harvests[advised] = printed if published.rebuild_rule == "harvest" else ""
        for years in times["years"][times.index.str.startswith(PUBLISHED_EFFORT)]:
            label = f"Years to {target} at the effort that first takes {tonnes(advised)}"
            rows.append((label, years_cell(years), "", "", printed))
    for value, earlier in harvests.items():
        if value in names:
            label = (
                f"Years to {target} at {'the published ' if earlier else ''}{tonnes(value)} a year"
            )
            rows.append((label, years_cell(times.loc[names[value], "years"]), "", "", earlier))
    return rows


def reference_table(points: ReferencePoints, target: float) -> pd.DataFrame:
    """Each reference point's equilibrium, as true and per-recruit ratios side by side."""
    basis, share = points.basis, percent(target)
    equilibria: dict[str, Equilibrium | None] = {
        "MSY": points.msy,
        f"Target: {share}, true ratio": points.target,
        f"For comparison: {share} per recruit": points.per_recruit_target,
    }
    rows = [
        {
            "Reference point": name,
            "Harvest rate": rounded(e.harvest_rate),
            "Harvest": rounded(e.yield_tonnes, tonnes),
            f"{basis.capitalize()}, true": rounded(getattr(e, basis), _ratio),
            f"{basis.capitalize()}, per recruit": rounded(
                getattr(e, f"{basis}_per_recruit"), _ratio
            ),
            "Spawning, true": rounded(e.spawning, _ratio),
            "Spawning, per recruit": rounded(e.spawning_per_recruit, _ratio),
        }
        for name, e in equilibria.items()
        if e is not None
    ]
    return pd.DataFrame(rows)


def decision_table(decisions: pd.DataFrame) -> pd.DataFrame:
    """A row for each strategy and a column for each state: depletion (chance of the target)."""
    columns = {
        f"{str(state).capitalize()}: {percent(rows['now'].iloc[0])} now": {
            row.strategy: Rounded(
                f"{percent(row.depletion)} ({percent(row.at_target)})",
                row.depletion,
                chance_of_target=row.at_target,
            )
            for row in rows.itertuples()
        }
        for state, rows in decisions.groupby("state", sort=False)
    }
    return pd.DataFrame(columns).rename_axis("Strategy")


def size_limit_table(effects: pd.DataFrame) -> pd.DataFrame:
    """The effects of other limits, with changes from the first row, which is the present one."""

    def limits(minimum: float, maximum: float) -> str:
        if math.isnan(maximum):
            return "No limits" if math.isnan(minimum) else f"From {minimum:g} cm"
        return f"Up to {maximum:g} cm" if math.isnan(minimum) else f"{minimum:g} to {maximum:g} cm"

    def signed(share: float) -> str:
        return f"{'+' if share >= 0.0005 else ''}{percent(share, 1)}"

    def change(values: pd.Series) -> list[object]:
        if not values.iloc[0] > 0:
            return [MISSING] * len(values)
        shares = values.iloc[1:] / values.iloc[0] - 1
        return ["", *(rounded(share, signed) for share in shares)]

    columns = {
        "Legal total length": [
            "As now",
            *map(limits, effects["minimum"][1:], effects["maximum"][1:]),
        ],
        "Harvest": effects["yield_tonnes"].map(rounded, write=tonnes),
        "Change in harvest": change(effects["yield_tonnes"]),
        "Spawning / unfished": effects["spawning"].map(rounded, write=_ratio),
        "Change in spawning": change(effects["spawning"]),
        "MSY": effects["msy_tonnes"].map(rounded, write=tonnes),
        "Harvest at spawning target": effects["target_yield_tonnes"].map(rounded, write=tonnes),
    }
    return pd.DataFrame(columns)
