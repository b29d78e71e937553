"""Faults of raw landings and surveys, and of the plan that makes a harvest of them."""

from collections.abc import Iterator, Mapping

import pandas as pd

from stockbook.errors import Problem, setting_problem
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
    known = f"The sources are: {', '.join(sorted(sources)) or 'none'}."
    for name, series in plan.series.items():
        key = f"series.{name}"
        for source in set(series.sources) - sources:
            yield setting_problem(
                f"reconstruction.{key}.sources", f"There is no source '{source}'.", known
            )
        fleet = series.fleet or name
        if settings.fleets and (fleet not in settings.fleets or settings.fleets[fleet].survey):
            fishing = ", ".join(n for n, f in settings.fleets.items() if not f.survey)
            yield setting_problem(
                f"reconstruction.{key}.fleet", f"No fishing fleet is '{fleet}'.", f"Use: {fishing}."
            )
        if series.hindcast == "proxy" and series.proxy not in proxies:
            cause = f"effort_proxy.csv has no series '{series.proxy}'."
            yield setting_problem(
                f"reconstruction.{key}.proxy", cause, "Add it, and list the table in stock.toml."
            )
    fed = {series.fleet or name for name, series in plan.series.items()}
    for name in () if "harvest" in settings.tables else settings.fleets:
        if name not in fed and not settings.fleets[name].survey:
            remedy = "Add one, or if the fleet only samples, give it survey = true."
            yield setting_problem(
                "reconstruction.series", f"No series gives the harvest of '{name}'.", remedy
            )
    for name, rules in plan.sources.items():
        for source in {name, rules.calibrate_to or name} - sources:
            yield setting_problem(
                f"reconstruction.sources.{name}", f"There is no source '{source}'.", known
            )


def check(settings: Settings, tables: Mapping[str, pd.DataFrame]) -> list[Problem]:
    plan, problems = settings.reconstruction, list[Problem]()
    for table in ADDED_OVER.keys() & tables.keys():
        problems += table_totals(settings, tables[table], table, ADDED_OVER[table])[0]
    if plan is None:
        return problems
    tables = {t.name: plan.spelt_as_planned(tables[t.name]) for t in TABLES if t.name in tables}
    sources = {LOGBOOKS} & set(settings.tables)
    for name in set(RECORD_TABLES) & set(tables):
        problems += _record_problems(plan, name, tables[name])
        sources |= set(tables[name]["source"])
    # A table that could not be read has its own problems; what it might hold is not missing.
    if set(settings.tables) & {table.name for table in TABLES} <= set(tables):
        proxies = set(tables["effort_proxy"]["series"]) if "effort_proxy" in tables else set()
        problems += _series_problems(settings, plan, sources, proxies)
    for group, members in plan.groups.items():
        if plan.species not in members:
            cause = "The group does not hold this stock's species."
            problems.append(
                setting_problem(
                    f"reconstruction.groups.{group}", cause, "Add reconstruction.species to it."
                )
            )
    if None not in (plan.ramp_from, settings.first_year) and (
        (settings.first_year or 0) > (plan.ramp_from or 0) + 1
    ):
        cause = f"The stock's first_year, {settings.first_year}, would cut the ramp off."
        problems.append(
            setting_problem(
                "reconstruction.ramp_from", cause, f"Set first_year to {plan.ramp_from}."
            )
        )
    return problems
