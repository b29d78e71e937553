"""Faults of raw landings and surveys, and of the plan that makes a harvest of them."""

from collections.abc import Iterator

import pandas as pd

from stockbook.errors import Problem, setting_problem
from stockbook.stock.checks.common import Tables, unknown
from stockbook.stock.checks.totals import table_totals
from stockbook.stock.sections.reconstruction import (
    ADDED_OVER,
    LOGBOOKS,
    NUMBERS,
    RECORD_TABLES,
    TABLES,
    TONNES,
    Reconstruction,
    Source,
    is_count,
    unit_size,
)
from stockbook.stock.settings import Settings


def _record_problems(plan: Reconstruction, name: str, frame: pd.DataFrame) -> Iterator[Problem]:
    file = f"{name}.csv"
    taken = {source for series in plan.series.values() for source in series.sources}
    taken |= {*plan.unused, *(s.calibrate_to for s in plan.sources.values() if s.calibrate_to)}
    labels = {plan.species, *plan.species_labels}
    kinds = frame[["source", "unit", "form", "species"]].fillna("").drop_duplicates()
    for row, source, unit, form, species in kinds.itertuples():
        rules = plan.sources.get(source, Source())
        faults = {}
        if source == LOGBOOKS:
            faults["source"] = f"'{LOGBOOKS}' is the name of the logbook totals.", "Rename it."
        elif source not in taken:
            remedy = "List it in a series' sources, or in reconstruction.unused."
            faults["source"] = f"No series takes the source '{source}'.", remedy
        if unit_size(unit) is None:
            remedy = f"Use {', '.join(TONNES)} or {NUMBERS}, or thousands or millions of them."
            faults["unit"] = f"'{unit}' is not a unit.", remedy
        elif is_count(unit) and rules.mean_weight is None and source not in plan.unused:
            remedy = f"Give mean_weight, in kg, under [reconstruction.sources.{source}]."
            faults["unit"] = "Numbers of fish need a mean weight.", remedy
        if form and form not in (forms := rules.whole_weight):
            remedy = f"Use {', '.join(forms)}, or give its factor in the source's forms."
            faults["form"] = f"'{form}' is not a known form.", remedy
        if species and species not in labels and species not in plan.unused:
            remedy = "Name it in reconstruction.species, groups or unused."
            faults["species"] = f"Nothing says whether '{species}' is of this stock.", remedy
        for column, (cause, remedy) in faults.items():
            yield Problem(cause, remedy, file, row, column)


def _series_problems(
    settings: Settings, plan: Reconstruction, sources: set[str], proxies: set[str]
) -> Iterator[Problem]:
    for name, series in plan.series.items():
        key = f"reconstruction.series.{name}"
        yield from unknown(f"{key}.sources", "source", set(series.sources), sources)
        fleet = series.fleet or name
        if settings.fleets and (fleet not in settings.fleets or settings.fleets[fleet].survey):
            fishing = ", ".join(n for n, f in settings.fleets.items() if not f.survey)
            cause = f"No fishing fleet is '{fleet}'."
            yield setting_problem(f"{key}.fleet", cause, f"Use: {fishing}.")
        if series.hindcast == "proxy" and series.proxy not in proxies:
            cause = f"effort_proxy.csv has no series '{series.proxy}'."
            remedy = "Add it, and list the table in stock.toml."
            yield setting_problem(f"{key}.proxy", cause, remedy)
    fed = {series.fleet or name for name, series in plan.series.items()}
    for name in () if "harvest" in settings.tables else settings.fleets:
        if name not in fed and not settings.fleets[name].survey:
            cause = f"No series gives the harvest of '{name}'."
            remedy = "Add one, or if the fleet only samples, give it survey = true."
            yield setting_problem("reconstruction.series", cause, remedy)
    for name, rules in plan.sources.items():
        named = {name, rules.calibrate_to or name}
        yield from unknown(f"reconstruction.sources.{name}", "source", named, sources)


def check(settings: Settings, tables: Tables) -> Iterator[Problem]:
    for table in ADDED_OVER.keys() & tables.keys():
        yield from table_totals(settings, tables[table], table, ADDED_OVER[table])[0]
    if (plan := settings.reconstruction) is None:
        return
    tables = {t.name: plan.spelt_as_planned(tables[t.name]) for t in TABLES if t.name in tables}
    sources = {LOGBOOKS} & set(settings.tables)
    for name in set(RECORD_TABLES) & set(tables):
        yield from _record_problems(plan, name, tables[name])
        sources |= set(tables[name]["source"])
    # A table that could not be read has its own problems; what it might hold is not missing.
    if set(settings.tables) & {table.name for table in TABLES} <= set(tables):
        proxies = set(tables["effort_proxy"]["series"]) if "effort_proxy" in tables else set()
        yield from _series_problems(settings, plan, sources, proxies)
    for group, members in plan.groups.items():
        if plan.species not in members:
            cause = "The group does not hold this stock's species."
            remedy = "Add reconstruction.species to it."
            yield setting_problem(f"reconstruction.groups.{group}", cause, remedy)
    if plan.ramp_from is not None and (settings.first_year or 0) > plan.ramp_from + 1:
        cause = f"The stock's first_year, {settings.first_year}, would cut the ramp off."
        remedy = f"Set first_year to {plan.ramp_from}."
        yield setting_problem("reconstruction.ramp_from", cause, remedy)
