"""Faults that show only across the settings of a fishery and the rows of its four tables."""

from collections.abc import Collection, Iterable, Iterator
from itertools import pairwise

import pandas as pd

from stockbook.errors import Problem, setting_problem
from stockbook.reading import limits
from stockbook.reading.findings import Findings, quoted, suggestion, toml_key
from stockbook.stock.checks.common import Tables, stated_units, unknown_fleets
from stockbook.stock.checks.samples import plus_group_problems
from stockbook.stock.checks.units import harvest_spikes, unit_problems, usual_length
from stockbook.stock.settings import Settings
from stockbook.words import spans

_LARGEST_CV = 3.0
_WITHOUT_FLEETS = {None, "schaefer"}


def _fleet_problems(settings: Settings) -> Iterator[Problem]:
    fleets, seen = settings.fleets, set()
    if len(fleets) > limits.FLEETS:
        yield setting_problem("fleets", f"The limit is {limits.FLEETS} fleets.", "Combine some.")
    for name, fleet in fleets.items():
        if name.casefold() in seen or name != " ".join(name.split()) or not name:
            cause = "The name is blank, has stray spaces, or differs from another only in case."
            yield setting_problem(f"fleets.{name}", cause, "Rename it.")
        seen.add(name.casefold())
        key = f"fleets.{name}.same_as"
        yield from unknown_fleets(key, [fleet.same_as], settings)
        if fleet.same_as in fleets and fleets[fleet.same_as].same_as is not None:
            cause = f"Fleet {quoted(fleet.same_as)} has no curve of its own."
            yield setting_problem(key, cause, "Name a fleet that has.")
    for name, index in settings.indices.items():
        yield from unknown_fleets(f"indices.{name}.fleet", [index.fleet], settings)


def _size_limit_problems(settings: Settings) -> Iterator[Problem]:
    fishing = [name for name, fleet in settings.fleets.items() if not fleet.survey]
    earlier: dict[tuple[str, int, bool], int] = {}
    for number, limit in enumerate(settings.size_limits, 1):
        key = f"size_limits[{number}]"
        if limit.minimum and limit.maximum and limit.minimum >= limit.maximum:
            cause = f"The minimum, {limit.minimum:g}, is not below the maximum, {limit.maximum:g}."
            yield setting_problem(key, cause, "Correct one of them.")
        if not limits.FIRST_YEAR <= limit.first_year <= limits.LAST_YEAR:
            yield setting_problem(
                f"{key}.start", "This is not a year.", "Write 1995 or 1995-03-01."
            )
        if (usual := usual_length(settings)) and (limit.minimum or 0) > 3 * usual:
            cause = f"{limit.minimum:g} cm is far beyond this fish's {usual:g} cm."
            yield setting_problem(f"{key}.minimum", cause, "Give it in centimetres.")
        yield from unknown_fleets(f"{key}.fleets", limit.fleets, settings)
        for name in limit.fleets or fishing:
            first = earlier.setdefault((name, limit.first_year, bool(limit.fleets)), number)
            other = settings.size_limits[first - 1]
            if (other.minimum, other.maximum) != (limit.minimum, limit.maximum):
                cause = f"Limit {first} also takes effect in {limit.first_year} for {quoted(name)}."
                yield setting_problem(key, cause, "Keep the one in force on 1 July.")
                break


def _unknown(names: Iterable[str], known: Collection[str]) -> list[str]:
    return [name for name in names if name not in known]


def _range_problems(settings: Settings) -> Iterator[Problem]:
    first, last, samples = settings.first_year, settings.last_year, settings.samples
    if first is not None and last is not None and last < first:
        yield setting_problem("last_year", "It comes before first_year.", "Correct one.")
    if any(low >= high for low, high in pairwise(samples.length_edges or [])):
        yield setting_problem("samples.length_edges", "They do not increase.", "Sort them.")
    oldest = samples.oldest_age or settings.biology.oldest_age
    if oldest is not None and samples.youngest_age >= oldest:
        cause = f"It is not below the oldest age, {oldest}."
        yield setting_problem("samples.youngest_age", cause, "Reduce it.")


def setting_problems(settings: Settings) -> list[Problem]:
    """The faults that need no table."""
    checks = (_fleet_problems, _size_limit_problems, unit_problems, _range_problems)
    return [problem for check in checks for problem in check(settings)]


def _flag(found: Findings, rows: pd.DataFrame, column: str, cause: str, remedy: str) -> None:
    """Record a fault of some rows; ``cause`` is formatted with the column's value."""
    found.each(rows.index.tolist(), (cause.format(value) for value in rows[column]), remedy, column)


def _labels(found: Findings, frame: pd.DataFrame, column: str, known: Collection[str]) -> None:
    section = "fleets" if column == "fleet" else column
    for name in _unknown(frame[column].dropna().unique(), known)[:20]:
        rows = frame.index[frame[column] == name]
        others = f" ({len(rows):,} rows)" * (len(rows) > 1)
        cause = f"There is no {column} {quoted(name)} in stock.toml{others}."
        add = f"{'Correct it, or add' if known else 'Add'} [{section}.{toml_key(name)}]"
        remedy = suggestion(name, known, f"{add} to stock.toml.")
        found.problem(cause, remedy, int(rows[0]), column)


def _harvest(found: Findings, frame: pd.DataFrame, settings: Settings) -> None:
    surveys = [name for name, fleet in settings.fleets.items() if fleet.survey]
    taken = frame[frame["fleet"].isin(surveys) & (frame["tonnes"] > 0)]
    remedy = "Remove the row, or the fleet's survey = true."
    _flag(found, taken, "fleet", "'{}' is a survey, which takes no harvest.", remedy)
    first = settings.first_year or int(frame["year"].min())
    last = settings.last_year or int(frame["year"].max())
    if not 0 <= last - first < limits.YEARS:
        cause = f"The years run from {first} to {last}; a stock has 1 to {limits.YEARS:,} years."
        found.problem(cause, "Correct the years, or first_year and last_year in stock.toml.")
        return
    harvest_spikes(found, frame, settings)
    for name in _unknown(settings.fleets, surveys):
        years = set(frame.loc[frame["fleet"] == name, "year"])
        missing = [year for year in range(first, last + 1) if year not in years]
        if missing and (years or settings.reconstruction is None):
            cause = f"Fleet {quoted(name)} has no harvest for {spans(missing)}."
            remedy = "A missing year is not a zero: add each, with 0 if nothing was caught."
            found.problem(cause, remedy + " If it only samples, set survey = true." * (not years))


def _years(found: Findings, frame: pd.DataFrame, harvest: pd.DataFrame, settings: Settings) -> None:
    """Records beyond the harvest's years, unless first_year or last_year leaves them out."""
    first, last = int(harvest["year"].min()), int(harvest["year"].max())
    for key, outside in (
        ("first_year", frame["year"] < first),
        ("last_year", frame["year"] > last),
    ):
        if getattr(settings, key) is None:
            cause = f"{{:.0f}} is outside the harvest's years, {first}–{last}."
            remedy = f"Correct it, extend the harvest, or set {key} to leave such rows out."
            _flag(found, frame[outside], "year", cause, remedy)


def _indices(found: Findings, frame: pd.DataFrame, settings: Settings) -> None:
    needs_fleet = settings.fleets and {settings.model, *settings.other_models} - _WITHOUT_FLEETS
    for name, rows in frame.groupby("series", sort=False):
        index, row = settings.indices.get(name), int(rows.index[0])
        if index is not None and not index.use:
            continue
        if len(rows) < 2 and name not in settings.integrated.indices:
            cause = f"Series {quoted(name)} has one year, which shows no trend."
            remedy = f"Add years, or set use = false under [indices.{name}]."
            found.problem(cause, remedy, row, "series")
        if needs_fleet and not (index and index.fleet) and name not in settings.fleets:
            remedy = f'Add fleet = "…" under [indices.{name}] in stock.toml.'
            remedy = suggestion(name, [*settings.indices.keys() - {name}, *settings.fleets], remedy)
            found.problem(f"Series {quoted(name)} belongs to no fleet.", remedy, row, "series")
    if "cv" not in stated_units(settings, "indices"):
        option = found.option('units = { cv = "percent" } (or "proportion")')
        cause = "A cv of {:g} looks like a percentage."
        remedy = f"Write 20% as 0.2, or set {option}."
        _flag(found, frame[frame["cv"] > _LARGEST_CV], "cv", cause, remedy)
    if not (settings.catch_rates or settings.clubs):
        series = {*frame["series"], *settings.integrated.indices}
        for name in _unknown(settings.indices, series):
            cause = "The indices table has no such series."
            found.problems.append(
                setting_problem(f"indices.{name}", cause, suggestion(name, sorted(series)))
            )


def _lengths(found: Findings, frame: pd.DataFrame, settings: Settings) -> None:
    fish = frame[(frame["count"] > 0) & frame["length"].notna()]
    if fish.empty or found.problems:
        return
    usual, median, samples = usual_length(settings), fish["length"].median(), settings.samples
    if usual and not usual / 20 < median < 3 * usual:
        unit = "mm" if median > usual else "m"
        cause = f"The median length is {median:g} cm, for a fish that grows to about {usual:g} cm."
        option = found.option(f'units = {{ length = "{unit}" }}')
        found.problem(cause, f"Correct the lengths, or set {option}.", column="length")
    elif usual:
        cause = f"{{:g}} cm is far beyond this fish's {usual:g} cm."
        _flag(found, fish[fish["length"] > 4 * usual], "length", cause, "Correct it.")
    if (
        samples.length_edges is None
        and fish["length"].max() > limits.LENGTH_BINS * samples.length_bin
    ):
        cause = f"A length of {fish['length'].max():g} cm needs over {limits.LENGTH_BINS:,} bins."
        remedy = "Correct it, or widen samples.length_bin."
        found.problem(cause, remedy, int(fish["length"].idxmax()), "length")


def _ages(found: Findings, frame: pd.DataFrame, settings: Settings) -> None:
    if "ageing_error" in frame:
        _labels(found, frame, "ageing_error", settings.ageing_error)
    if "length_to" in frame:
        ranged = frame[frame["length_to"].notna()]
        cause = "A range that ends at {:g} needs a length at or below that."
        backwards = ranged[~(ranged["length"] <= ranged["length_to"])]
        _flag(found, backwards, "length_to", cause, "Correct the length or length_to.")


def table_problems(settings: Settings, tables: Tables) -> list[Problem]:
    """The faults of the four tables, as far as the stock has them."""
    given = {name: frame for name, frame in tables.items() if not frame.empty}
    problems = []
    for name in (name for name in ("harvest", "indices", "lengths", "ages") if name in given):
        frame, found = given[name], Findings(f"{name}.csv", name)
        if name in ("lengths", "ages"):
            _lengths(found, frame, settings)
        if name == "indices":
            _indices(found, frame, settings)
            unused = [series for series, index in settings.indices.items() if not index.use]
            frame = frame[~frame["series"].isin(unused)]
        else:
            _labels(found, frame, "fleet", settings.fleets)
        if name == "ages":
            _ages(found, frame, settings)
        if name == "harvest":
            _harvest(found, frame, settings)
        elif "harvest" in given:
            _years(found, frame, given["harvest"], settings)
        problems += found.problems
    return [*problems, *plus_group_problems(settings, given)]


def check(settings: Settings, tables: Tables) -> list[Problem]:
    return setting_problems(settings) + table_problems(settings, tables)


def check_age_structured(settings: Settings, tables: Tables) -> Iterator[Problem]:
    if section := settings.age_structured:
        yield from unknown_fleets("age_structured.fleets", section.fleets, settings)
