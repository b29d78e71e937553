"""An annual harvest for every fleet, from landings, surveys, logbooks and a proxy for effort."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from graphlib import CycleError, TopologicalSorter

import numpy as np
import pandas as pd

from stockbook.errors import InputError, setting_error
from stockbook.harvest.doubts import doubts, gear_problems
from stockbook.harvest.filling import Value, filled
from stockbook.harvest.idle_rules import idle_rules
from stockbook.harvest.overlaps import Taken
from stockbook.harvest.sources import annual, by_period, calibration, group_shares, weighed
from stockbook.stock.sections.reconstruction import (
    LOGBOOKS,
    PARTS,
    RECORD_TABLES,
    Reconstruction,
    Series,
    Source,
)
from stockbook.stock.settings import Years

_COLUMNS = ["source", "year", "amount", "unit", "species", "form"]


@dataclass(frozen=True, eq=False)
class Reconstructed:
    """A reconstruction, and how it was reached.

    ``values`` has year, series, fleet, tonnes, method (one of ``filling.METHODS``) and detail.
    ``records`` has each landing and survey record with its tonnes, before any calibration, and its
    ``fate``. ``factors`` lists the species shares, calibrations and ratios that were estimated.
    """

    values: pd.DataFrame
    records: pd.DataFrame
    factors: pd.DataFrame
    notes: tuple[str, ...]

    @property
    def harvest(self) -> pd.DataFrame:
        """year, fleet and tonnes: the table that the models read."""
        totals = self.values.groupby(["fleet", "year"], sort=False)["tonnes"].sum()
        return totals.reset_index()[["year", "fleet", "tonnes"]]

    @property
    def from_records(self) -> pd.Series:
        """Whether each value comes from a record of its own year."""
        return self.values["method"].isin(["recorded", "converted", "calibrated"])


def _error(key: str, cause: str, remedy: str) -> InputError:
    return setting_error(f"reconstruction.{key}", cause, remedy)


def _in_order(needs: Mapping[str, str | None], key: str) -> list[str]:
    """The names, each after the one that it needs."""
    for name, other in needs.items():
        if other is not None and other not in needs:
            raise _error(f"{key}.{name}", f"There is no '{other}'.", f"Use: {', '.join(needs)}.")
    try:
        graph = {name: [other] if other else [] for name, other in needs.items()}
        return list(TopologicalSorter(graph).static_order())
    except CycleError as error:
        cause = f"These depend on each other: {', '.join(error.args[1][1:])}."
        raise _error(key, cause, "Let one of them stand on its own records.") from None


class _Builder:
    def __init__(
        self,
        plan: Reconstruction,
        tables: Mapping[str, pd.DataFrame],
        logbooks: pd.DataFrame | None,
        until: int,
    ) -> None:
        self.plan, self.logbooks, self.until = plan, logbooks, until
        proxies = tables.get("effort_proxy", pd.DataFrame(columns=["series", "year", "value"]))
        self.proxies = plan.spelt_as_planned(proxies)
        columns = [*_COLUMNS, *PARTS, "table", "row"]
        frames = [
            tables[name].assign(table=name, row=tables[name].index).reindex(columns=columns)
            for name in RECORD_TABLES
            if name in tables
        ]
        records = pd.concat(frames or [pd.DataFrame(columns=columns)], ignore_index=True)
        records = plan.spelt_as_planned(records.astype({"species": object, "form": object}))
        self.supplied = records
        pairs = zip(records["source"], records["year"], strict=True)
        aside = [year in self.rules(source).set_aside or year > until for source, year in pairs]
        records["set_aside"] = np.array(aside, bool)
        self.unused = records[records["source"].isin(plan.unused)]
        shares = group_shares(records, plan)
        self.records = weighed(records.drop(self.unused.index), plan, shares)
        self.factors = [
            (f"Share of this stock in {group}", share, f"{source}, {year}")
            for group, share, source, year in shares.itertuples(index=False)
        ]
        self.taken: list[Taken] = []
        self.sources: dict[str, dict[int, Value]] = {}
        names = [*self.records["source"].unique(), *([LOGBOOKS] if logbooks is not None else [])]
        for name in _in_order({name: self.rules(name).calibrate_to for name in names}, "sources"):
            self.sources[name] = self._source(name)

    def rules(self, source: str) -> Source:
        return self.plan.sources.get(source, Source())

    def _logbook_years(self, gears: list[str] | None) -> pd.DataFrame:
        """A gear that the logbooks do not mention in a year that they cover took nothing."""
        assert self.logbooks is not None
        gear = self.logbooks["gear"]
        taken = ~gear.isin(self.plan.unused) if gears is None else gear.isin(gears)
        totals = (self.logbooks["tonnes"] * taken).groupby(self.logbooks["year"]).sum()
        rows = totals.reset_index(name="amount").assign(
            source=LOGBOOKS, unit="t", species=None, form=None
        )
        rows["set_aside"] = rows["year"].isin(self.rules(LOGBOOKS).set_aside)
        rows["set_aside"] |= rows["year"] > self.until
        return weighed(rows, self.plan, pd.DataFrame(columns=["group", "share"]))

    def _source(self, name: str, gears: list[str] | None = None) -> dict[int, Value]:
        rules, factor = self.rules(name), 1.0
        rows = (
            self._logbook_years(gears)
            if name == LOGBOOKS
            else self.records[self.records["source"] == name]
        )
        if absent := sorted(set(rules.set_aside) - set(rows["year"])):
            raise _error(
                f"sources.{name}.set_aside", f"The source has no {absent[0]}.", "Correct it."
            )
        # A year in which only other species were recorded says nothing of this one.
        rows = rows[
            rows["species"].isna() | rows["species"].isin([self.plan.species, *self.plan.groups])
        ]
        years = annual(rows, rules)
        if rules.calibrate_to is not None:
            whole = annual(self._logbook_years(None), rules) if name == LOGBOOKS else years
            reference = pd.Series(
                {y: v.tonnes for y, v in self.sources[rules.calibrate_to].items()}
            )
            if (found := calibration(whole["tonnes"], reference)) is None:
                cause = f"No year of '{rules.calibrate_to}' lies within the years of '{name}'."
                raise _error(
                    f"sources.{name}.calibrate_to", cause, "Choose a source that overlaps."
                )
            factor = found
            if gears is None:
                self.factors.append((f"Calibration of {name}", factor, f"to {rules.calibrate_to}"))
        values = {}
        for year, tonnes, steps in years.itertuples():
            steps = list(dict.fromkeys(steps))
            method = "calibrated" if rules.calibrate_to else "converted" if steps else "recorded"
            steps += [f"scaled to {rules.calibrate_to}"] * bool(rules.calibrate_to)
            values[int(year)] = Value(tonnes * factor, method, "; ".join([name, *steps]))
        return values

    def recorded(self, name: str, series: Series) -> dict[int, Value]:
        """A series' records, each year's from the first of its sources to have one."""
        values: dict[int, Value] = {}
        for source in series.sources:
            if source not in self.sources:
                cause, remedy = f"The source '{source}' has no records in use.", "Add them."
                raise _error(f"series.{name}.sources", cause, remedy)
            by_gear = source == LOGBOOKS and series.gears
            years = self._source(source, series.gears) if by_gear else self.sources[source]
            new = pd.Series([year for year in years if year not in values], dtype=int)
            for year, share in zip(
                new, by_period(series.shares.get(source, 1.0), new), strict=True
            ):
                values[year] = value = years[year]
                if share != 1:
                    method = "converted" if value.method == "recorded" else value.method
                    detail = f"{value.detail}; a share of {share:g}"
                    values[year] = Value(value.tonnes * share, method, detail)
                self.taken.append(Taken(name, source, year, share, values[year].tonnes))
        if not values and series.ratio is None:
            raise _error(f"series.{name}", "All its records are set aside.", "Keep at least one.")
        return values

    def by_ratio(
        self, name: str, series: Series, own: dict[int, Value], other: dict[int, Value]
    ) -> dict[int, Value]:
        ratio, shared = series.ratio, sorted(own.keys() & other.keys())
        if ratio is None:
            if not (total := sum(other[year].tonnes for year in shared)):
                cause = f"No year has both a record and a harvest of '{series.ratio_of}'."
                raise _error(f"series.{name}.ratio_of", cause, "Give the ratio.")
            ratio = sum(own[year].tonnes for year in shared) / total
            basis = ", ".join(map(str, shared))
            self.factors.append((f"Ratio of {name} to {series.ratio_of}", ratio, basis))
        detail = f"{ratio:.3g} × {series.ratio_of}"
        return {year: Value(ratio * v.tonnes, "ratio", detail) for year, v in other.items()} | own

    def series(
        self, name: str, own: dict[int, Value], done: Mapping[str, dict[int, Value]], years: range
    ) -> dict[int, Value]:
        series, key = self.plan.series[name], f"reconstruction.series.{name}"
        if series.ratio_of is not None:
            values = self.by_ratio(name, series, own, done[series.ratio_of])
        else:
            proxy = self.proxies[self.proxies["series"] == series.proxy].set_index("year")["value"]
            values = filled(key, series, own, proxy, years)
        for year, other in series.same_as.items():
            if year > self.until:
                continue
            if year in own or other not in own:
                cause = f"{year} must be a year without a record, and {other} a year with one."
                raise setting_error(f"{key}.same_as", cause, "Correct it, or set the year aside.")
            values[year] = Value(own[other].tonnes, "carried over", f"as in {other}")
        return values

    def fates(self, years: range) -> pd.DataFrame:
        rows, used = self.records, {(each.source, each.year) for each in self.taken}
        fates = {
            "set aside": rows["set_aside"] & (rows["year"] <= self.until),
            "another species": rows["share"] == 0,
            "outside the years": ~rows["year"].isin(years),
            "used": [key in used for key in zip(rows["source"], rows["year"], strict=True)],
        }
        flags = [np.asarray(flag, bool) for flag in fates.values()]
        rows = rows.assign(fate=np.select(flags, list(fates), "another source is used"))
        rows = pd.concat([rows, self.unused.assign(fate="unused source")]).sort_index()
        parts = [part for part in PARTS if rows[part].notna().any()]
        return rows[[*_COLUMNS, *parts, "tonnes", "fate"]]


def reconstruct(
    plan: Reconstruction,
    tables: Mapping[str, pd.DataFrame],
    logbooks: pd.DataFrame | None = None,
    within: Years | None = None,
) -> Reconstructed:
    """Follow ``plan`` through the tables landings, harvest_surveys and effort_proxy.

    ``logbooks`` holds totals: year, gear, tonnes, the first row, and the months with records.
    The result covers the years ``within``. Later records play no part, unless it cannot be had
    without them.
    """
    within = within or Years()
    if logbooks is not None:
        logbooks = plan.spelt_as_planned(logbooks)
        if problems := gear_problems(plan, logbooks):
            raise InputError(problems)
    try:
        return _followed(_Builder(plan, tables, logbooks, within.last), within)
    except InputError as error:
        if within.last == Years().last:
            raise
        result = _followed(_Builder(plan, tables, logbooks, Years().last), within)
        note = f"Records after {within.last} are used too. Without them: {error.problems[0].cause}"
        return replace(result, notes=(*result.notes, note))


def _followed(builder: _Builder, within: Years) -> Reconstructed:
    plan, logbooks = builder.plan, builder.logbooks
    recorded = {name: builder.recorded(name, series) for name, series in plan.series.items()}
    order = _in_order({name: series.ratio_of for name, series in plan.series.items()}, "series")
    span = [year for values in recorded.values() for year in values]
    sources = {source for series in plan.series.values() for source in series.sources}
    span += [year for source in sources for year in builder.rules(source).set_aside]
    held = [*builder.records["year"][builder.records["source"].isin(sources)]]
    held += [*logbooks["year"]] if logbooks is not None and LOGBOOKS in sources else []
    span += [year for year in held if year > builder.until]
    years = range(plan.first_year or min(span), (plan.last_year or max(span)) + 1)
    if not years:
        raise _error("last_year", f"It comes before the first year, {years.start}.", "Correct it.")
    if plan.ramp_from is not None and plan.ramp_from >= years.start:
        raise _error("ramp_from", f"It is not before the first year, {years.start}.", "Correct it.")

    done: dict[str, dict[int, Value]] = {}
    for name in order:
        done[name] = builder.series(name, recorded[name], done, years)
    rows = []
    for name, series in plan.series.items():
        values, zero = done[name], plan.ramp_from or years.start
        for year in range(zero, years.start):
            tonnes = values[years.start].tonnes * (year - zero) / (years.start - zero)
            values[year] = Value(tonnes, "ramp", f"a straight line from zero in {zero}")
        rows += [(y, name, series.fleet or name, *values[y]) for y in range(zero, years.stop)]
    taken = pd.DataFrame(builder.taken, columns=list(Taken._fields))
    kept = range(max(years.start, within.first), min(years.stop, within.last + 1))
    if not kept:
        cause = f"The reconstruction has only {years.start} to {years[-1]}."
        raise setting_error("first_year", cause, "Correct first_year and last_year.")
    return Reconstructed(
        within.of(pd.DataFrame(rows, columns=["year", "series", "fleet", *Value._fields])),
        builder.fates(kept),
        pd.DataFrame(builder.factors, columns=["factor", "value", "basis"]),
        (
            *doubts(plan, builder.records, logbooks, taken, years),
            *idle_rules(plan, builder.supplied, logbooks, taken, years),
        ),
    )
