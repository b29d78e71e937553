"""Faults across the ``[integrated]`` section and its tables."""

from collections.abc import Iterator

from stockbook.errors import Problem, setting_problem
from stockbook.reading.findings import quoted
from stockbook.stock.checks.common import Tables, bad_rows, unknown, unknown_fleets
from stockbook.stock.settings import Settings
from stockbook.words import briefly

_WORDS = {"part": ("all", "landed", "discarded"), "measure": ("length", "weight")}
_OBSERVED = ("catch_details", "discards", "mean_sizes", "sizes_at_age", "anomalies")


def _fleets(settings: Settings) -> Iterator[Problem]:
    section = settings.integrated
    yield from unknown_fleets("integrated.fleets", section.fleets, settings)
    for key in ("reference", "projections"):
        shares = getattr(section, key).relative_f
        yield from unknown_fleets(f"integrated.{key}.relative_f", shares, settings)
    for name, own in section.fleets.items():
        for key in ("samples_of", "retention_as"):
            setting, other = f"integrated.fleets.{name}.{key}", getattr(own, key)
            yield from unknown_fleets(setting, [other], settings)
            if other in section.fleets and getattr(section.fleets[other], key):
                cause = f"Fleet {quoted(other)} names another in its turn."
                yield setting_problem(setting, cause, "Name that one.")
        if own.samples_of and name in settings.fleets and not settings.fleets[name].survey:
            cause = "Only a survey can be the samples of another fleet."
            yield setting_problem(f"fleets.{name}.survey", cause, "Set it to true.")
        if own.fishing_years is not None and own.fishing != "free":
            cause = "These are the years of a fleet whose fishing mortality is free."
            key = f"integrated.fleets.{name}.fishing_years"
            yield setting_problem(key, cause, 'Set fishing = "free".')
        if own.retention_by == "age" and own.retention != "none" and settings.size_limits:
            cause = "Retention cannot go by age where there are size limits."
            yield setting_problem(f"integrated.fleets.{name}.retention_by", cause, "Use length.")


def _series(settings: Settings, tables: Tables) -> Iterator[Problem]:
    def named(*kinds: str) -> set[str]:
        return {name for kind in kinds if kind in tables for name in tables[kind]["series"]}

    section, series = settings.integrated, named("indices", "anomalies")
    if not (settings.catch_rates or settings.clubs):
        for name, own in section.indices.items():
            others = [name, own.catchability_as, own.continues]
            yield from unknown(f"integrated.indices.{name}", "series", others, series)
    for name, age in section.estimated_ageing.items():
        key = f"integrated.estimated_ageing.{name}"
        yield from unknown(key, "ageing error", [name], settings.ageing_error)
        if age >= (settings.biology.oldest_age or age + 1):
            yield setting_problem(key, "It is not below the oldest age.", "Reduce it.")
    for name, change in section.changes.items():
        key = f"integrated.changes.{name}"
        yield from unknown(f"{key}.covariate", "covariate", [change.covariate], named("covariates"))
        if len({first for first, _ in change.blocks}) < len(change.blocks):
            yield setting_problem(f"{key}.blocks", "Two begin in one year.", "Correct one.")


def _rows(settings: Settings, tables: Tables) -> Iterator[Problem]:
    fishing = [name for name, fleet in settings.fleets.items() if not fleet.survey]
    for name in (name for name in (*_OBSERVED, "body_weights") if name in tables):
        table = tables[name]
        fleets = fishing if name in ("catch_details", "discards") else list(settings.fleets)
        known = _WORDS | {"fleet": fleets, "ageing_error": list(settings.ageing_error)}
        for column in known.keys() & set(table):
            bad = table[column].notna() & ~table[column].isin(known[column])
            remedy = (
                f"Use one of: {briefly(known[column], 20, 'or')}."
                if known[column]
                else "Remove it."
            )
            yield from bad_rows(
                name, bad, column, f"This is no {column} that the table can have.", remedy
            )
        if name in _OBSERVED and "harvest" in tables:
            years = tables["harvest"]["year"]
            early = (table["year"] < years.min()) & (settings.first_year is None)
            late = (table["year"] > years.max()) & (settings.last_year is None)
            remedy = "Correct it, or set first_year and last_year to leave such rows out."
            yield from bad_rows(
                name, early | late, "year", "It is outside the harvest's years.", remedy
            )
    if "body_weights" in tables and settings.size_limits and settings.model == "integrated":
        cause = "With weights at age, the catch does not depend on length."
        yield setting_problem("size_limits", cause, "Remove them, or the body_weights table.")


def check(settings: Settings, tables: Tables) -> Iterator[Problem]:
    yield from _fleets(settings)
    yield from _series(settings, tables)
    yield from _rows(settings, tables)
