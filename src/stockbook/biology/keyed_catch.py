"""Catch at age from landings, length samples and age–length keys, stratum by stratum.

A stratum is a fleet in a year. Its landings are divided by the mean weight of its length sample,
spread over lengths as the sample is, and over ages by the year's key.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from stockbook.arrays import Floats
from stockbook.biology.age_length_key import AgeLengthKey, age_length_key, length_class
from stockbook.errors import InputError, Problem, setting_error
from stockbook.stock import Stock
from stockbook.stock.sections.catch_at_age import Borrowing, CatchAtAge
from stockbook.stock.sections.fishery import Samples

_OTHER_FLEETS = "the year's other fleets"


class KeyedCatch(NamedTuple):
    """``catch`` has columns year, age, number and weight (the mean, in kilograms).

    ``strata`` has a row for each stratum of a sampled year: year, fleet, tonnes, number, measured,
    aged, lengths_from and key_from (blank where its own), and unkeyed, the share of its fish whose
    length class held no aged fish. ``notes`` say what was borrowed or left out.
    """

    catch: pd.DataFrame
    strata: pd.DataFrame
    notes: dict[str, str]


def weighted_readings(readings: pd.DataFrame) -> pd.DataFrame:
    """The readings with a ``count`` of 1/n for each of a fish's n, so each fish counts once."""
    times_read = readings.groupby(["year", "fleet", "fish"])["age"].transform("size")
    return readings.assign(count=1 / times_read)


def keyed_catch(stock: Stock) -> KeyedCatch:
    """The catch at age of every year that has landings, measured fish and aged fish."""
    settings, notes = stock.settings, dict[str, str]()
    section = settings.catch_at_age or CatchAtAge()
    if settings.biology.weight is None:
        cause = "Landings cannot be turned into numbers of fish without a length-weight curve."
        raise setting_error("biology.weight", cause, "Add one, or a catch_at_age table.")
    aged, measured = _aged_fish(stock, notes), _measured_fish(stock)
    samples = {
        stratum: rows
        for stratum, rows in measured.groupby(["year", "fleet"])
        if stratum[0] not in section.unsampled_years
    }
    landings = stock.tables["harvest"].query("tonnes > 0")
    width = _class_width(settings.samples)
    catches, strata = [], []
    for year, fleets in landings.groupby("year"):
        of_year = aged[aged["year"] == year]
        if of_year.empty or year in section.unsampled_years:
            continue
        pooled = _key(of_year, width)
        found, rows = [], []
        for fleet, tonnes in zip(fleets["fleet"], fleets["tonnes"], strict=True):
            row = {"year": year, "fleet": fleet, "tonnes": tonnes, "lengths_from": _OTHER_FLEETS}
            if lender := _lender(year, fleet, samples, section.borrow):
                own = of_year[of_year["fleet"] == lender[1]]
                by_fleet = section.keys == "fleet" and not own.empty
                key = _key(own, width) if by_fleet else pooled
                at_age, unkeyed = _spread(tonnes, samples[lender], key)
                found.append(at_age)
                key_from = lender[1] if by_fleet else "all fleets"
                row |= {
                    "number": at_age["number"].sum(),
                    "measured": samples[lender]["count"].sum(),
                    "aged": key.counts.to_numpy().sum(),
                    "lengths_from": "" if lender == (year, fleet) else f"{lender[1]} {lender[0]}",
                    "key_from": "" if section.keys == "year" or key_from == fleet else key_from,
                    "unkeyed": unkeyed,
                }
            rows.append(row)
        if found:
            total = pd.concat(found).groupby("age").sum()
            per_tonne = total / (total["kilograms"].sum() / 1000)
            catches.append((per_tonne * fleets["tonnes"].sum()).reset_index().assign(year=year))
            strata += [{"number": r["tonnes"] * per_tonne["number"].sum()} | r for r in rows]
    if not catches:
        cause = "No year has landings, measured fish, and aged fish of known length."
        raise InputError(Problem(cause, "Add them, or give a catch_at_age table.", "ages.csv"))
    columns = ["year", "fleet", "tonnes", "number", "measured", "aged", "lengths_from", "key_from"]
    table = pd.DataFrame(strata)[[*columns, "unkeyed"]].fillna({"key_from": ""})
    return KeyedCatch(_every_age(pd.concat(catches)), table, notes | _borrowing_notes(table))


def _class_width(samples: Samples) -> float:
    edges = samples.length_edges
    return samples.length_bin if edges is None else float(np.diff(edges).min())


def _classes(length: pd.Series, samples: Samples) -> tuple[Floats, Floats]:
    """The lower edge and the middle of the class of each length."""
    recorded = length.to_numpy(float)
    if samples.length_edges is None:
        lower = length_class(recorded, samples.length_bin)
        middle = lower + samples.length_bin / 2
    else:
        edges = np.array(samples.length_edges)
        place = np.maximum(np.searchsorted(edges, recorded + 1e-9) - 1, 0)
        widths = np.diff(edges)[np.minimum(place, len(edges) - 2)]
        lower, middle = edges[place], edges[place] + widths / 2
    return lower, recorded if samples.length_rounding == "nearest" else middle


def _measured_fish(stock: Stock) -> pd.DataFrame:
    fish, biology = stock.tables["lengths"].query("count > 0"), stock.settings.biology
    lower, middle = _classes(fish["length"], stock.settings.samples)
    assert biology.weight is not None
    female, male = (
        curve.coefficient * middle**curve.exponent
        for curve in (biology.weight, biology.male_weight or biology.weight)
    )
    sex = fish["sex"].to_numpy()
    weight = np.select([sex == "female", sex == "male"], [female, male], (female + male) / 2)
    return fish.assign(length=lower, kilograms=weight * fish["count"])


def _aged_fish(stock: Stock, notes: dict[str, str]) -> pd.DataFrame:
    parts = []
    if "key_readings" in stock.tables:
        parts.append(weighted_readings(stock.tables["key_readings"]))
    if "ages" in stock.tables:
        ages = stock.tables["ages"]
        keyed = ages["length"].notna()
        if "length_to" in ages:
            keyed &= ~(ages["length_to"] > ages["length"])
        if (unused := ages["count"][~keyed].sum()) > 0:
            notes["ages_without_length"] = (
                f"{unused:,.0f} aged fish have no single length class, and are not in the keys."
            )
        parts.append(ages[keyed])
    fish = pd.concat(parts)[["year", "fleet", "length", "age", "count"]].query("count > 0")
    return fish.assign(length=_classes(fish["length"], stock.settings.samples)[0])


def _key(fish: pd.DataFrame, width: float) -> AgeLengthKey:
    return age_length_key(fish["length"], fish["age"], fish["count"], width=width)


def _lender(
    year: int, fleet: str, sampled: Iterable[tuple[int, str]], rules: list[Borrowing]
) -> tuple[int, str] | None:
    """The stratum whose length sample serves this one: itself, if it has one."""
    offers = [
        (rule.from_year or year, rule.from_fleet or fleet)
        for rule in rules
        if rule.fleet in (None, fleet) and (rule.years is None or year in rule.years)
    ]
    return next((stratum for stratum in [(year, fleet), *offers] if stratum in sampled), None)


def _spread(tonnes: float, sample: pd.DataFrame, key: AgeLengthKey) -> tuple[pd.DataFrame, float]:
    """Number and kilograms by age, and the share of fish that took the nearest class's ages."""
    by_number = key.apply(sample["length"], sample["count"], empty="nearest")
    by_weight = key.apply(sample["length"], sample["kilograms"], empty="nearest")
    at_age = {"number": by_number.at_age["number"], "kilograms": by_weight.at_age["number"]}
    unkeyed = np.isin(length_class(sample["length"], key.width), list(by_number.borrowed))
    share = sample["count"][unkeyed].sum() / sample["count"].sum()
    return pd.DataFrame(at_age) * 1000 * tonnes / sample["kilograms"].sum(), float(share)


def _every_age(catch: pd.DataFrame) -> pd.DataFrame:
    ages = range(catch["age"].min(), catch["age"].max() + 1)
    cells = pd.MultiIndex.from_product([catch["year"].unique(), ages], names=["year", "age"])
    full = catch.set_index(["year", "age"]).reindex(cells, fill_value=0.0).reset_index()
    full["weight"] = full["kilograms"] / full["number"].where(full["number"] > 0)
    return full.drop(columns="kilograms")


def _borrowing_notes(strata: pd.DataFrame) -> dict[str, str]:
    def landed(rows: pd.Series) -> str:
        return f"{strata['tonnes'][rows].sum() / strata['tonnes'].sum():.0%} of the landings"

    raised = strata["lengths_from"] == _OTHER_FLEETS
    lent, keyless = (strata["lengths_from"] != "") & ~raised, strata["key_from"] != ""
    unkeyed = (strata["unkeyed"] * strata["number"]).sum() / strata["number"].sum()
    notes = {}
    if lent.any():
        notes["lengths_borrowed"] = f"Length samples were borrowed, by rule, for {landed(lent)}."
    if raised.any():
        fleets = ", ".join(strata["fleet"][raised].unique())
        notes["strata_raised"] = (
            f"There is no length sample for {landed(raised)} ({fleets}), which take the ages of "
            f"{_OTHER_FLEETS}. Rules under catch_at_age.borrow can choose a closer match."
        )
    if keyless.any():
        notes["keys_borrowed"] = f"Other fleets' aged fish made the key for {landed(keyless)}."
    if unkeyed > 0:
        notes["lengths_unkeyed"] = (
            f"{100 * unkeyed:.2g}% of the catch is of lengths at which no fish was aged, and takes "
            "the ages of the nearest length class."
        )
    return notes
