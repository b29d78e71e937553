"""Raising samples of length and age to the landings, for a stock with no catch_at_age table.

A stratum is a fleet in a year. Its landings are divided by the mean weight of its length sample,
spread over lengths as the sample is, and over ages by the year's key. Without lengths, its aged
fish are taken as a random sample, and weighed by the weights at age.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from stockbook.arrays import Floats
from stockbook.biology.age_length_key import AgeLengthKey, age_length_key
from stockbook.biology.conversions import weight_by_sex
from stockbook.biology.length_classes import bin_edges, bin_of, class_middles, length_class
from stockbook.cohorts.schedules import AtAge
from stockbook.errors import InputError, Problem, setting_error
from stockbook.stock import Stock
from stockbook.stock.sections.catch_at_age import CatchAtAge
from stockbook.stock.sections.fishery import Samples
from stockbook.stock.years import outside_years, study_years
from stockbook.words import briefly

_OTHER_FLEETS = "the year's other fleets"
_AGED = ["year", "fleet", "sex", "length", "age", "count"]
Row = dict[str, object]


class KeyedCatch(NamedTuple):
    """``catch`` has columns year, age, number and weight (the mean, in kilograms).

    ``strata`` has a row for each stratum of a sampled year: year, fleet, tonnes, number, measured,
    aged, lengths_from and key_from (blank where its own), and unkeyed, the share of its fish whose
    length class held no aged fish. None are measured where the ages alone serve, and lengths_from
    then names the lender of those. ``notes`` say what was borrowed or left out.
    """

    catch: pd.DataFrame
    strata: pd.DataFrame
    notes: dict[str, str]


def weighted_readings(readings: pd.DataFrame) -> pd.DataFrame:
    """The readings with a ``count`` of 1/n for each of a fish's n, so each fish counts once."""
    times_read = readings.groupby(["year", "fleet", "fish"])["age"].transform("size")
    return readings.assign(count=1 / times_read)


def keyed_plus_group(stock: Stock) -> int | None:
    """The age from which the samples pool their fish, if they do."""
    marks = [stock.plus_group(table) for table in ("ages", "key_readings")]
    marks.append(stock.settings.samples.oldest_age)
    return min((int(mark) for mark in marks if mark is not None), default=None)


class _Strata:
    """Finds the samples that serve each stratum, and remembers which rules lent them."""

    def __init__(self, stock: Stock, notes: dict[str, str]) -> None:
        self.section = section = stock.settings.catch_at_age or CatchAtAge()
        self.width, self.rules_used = _class_width(stock.settings.samples), set[int]()
        aged = _aged_fish(stock, notes)
        aged = aged[~aged["year"].isin(section.unsampled_years)]
        self.keyed, self.lengths = aged.dropna(subset="length"), {}
        self.weights = _weights_at_age(stock, self.keyed)
        if "lengths" in stock.tables and (len(self.keyed) or self.weights is None):
            measured = _weighed(stock, stock.tables["lengths"].query("count > 0"))
            measured = measured[~measured["year"].isin(section.unsampled_years)]
            self.lengths = dict(iter(measured.groupby(["year", "fleet"])))
            self.keyed = self.keyed.assign(
                length=_classes(self.keyed["length"], stock.settings.samples)[0]
            )
            aged = aged[aged["length"].isna()]
        self.unmeasured = aged[aged["length"].isna()]
        self.ages = dict(iter(aged.groupby(["year", "fleet"]))) if self.weights else {}
        self.ages_used: set[tuple[int, str]] = set()

    def _lender(
        self, year: int, fleet: str, sampled: Iterable[tuple[int, str]]
    ) -> tuple[int, str] | None:
        """The stratum whose sample serves this one: itself, if it has one."""
        if (year, fleet) in sampled:
            return year, fleet
        for place, rule in enumerate(self.section.borrow):
            lender = rule.from_year or year, rule.from_fleet or fleet
            applies = rule.fleet in (None, fleet) and (rule.years is None or year in rule.years)
            if applies and lender in sampled:
                self.rules_used.add(place)
                return lender
        return None

    def at_age(self, year: int, fleet: str, tonnes: float) -> tuple[pd.DataFrame, Row] | None:
        """A stratum's number and kilograms by age, and what they rest on."""
        of_year = self.keyed[self.keyed["year"] == year]
        if len(of_year) and (lender := self._lender(year, fleet, self.lengths)):
            own = of_year[of_year["fleet"] == lender[1]]
            by_fleet = self.section.keys == "fleet" and not own.empty
            key = _key(own if by_fleet else of_year, self.width)
            at_age, unkeyed = _spread(tonnes, self.lengths[lender], key)
            key_from = lender[1] if by_fleet else "all fleets"
            row = {
                "measured": self.lengths[lender]["count"].sum(),
                "aged": key.counts.to_numpy().sum(),
                "key_from": "" if self.section.keys == "year" or key_from == fleet else key_from,
                "unkeyed": unkeyed,
            }
        elif self.weights and (
            # Ages are never carried to another year, which would blur the year classes.
            lender := self._lender(year, fleet, [s for s in self.ages if s[0] == year])
        ):
            self.ages_used.add(lender)
            fish = self.ages[lender].groupby("age")["count"].sum()
            kilograms = fish * self.weights.by_year([year], fish.index)[0]
            at_age = pd.DataFrame({"number": fish, "kilograms": kilograms})
            at_age *= 1000 * tonnes / kilograms.sum()
            row = {"measured": 0.0, "aged": fish.sum(), "unkeyed": 0.0}
        else:
            return None
        lent = "" if lender == (year, fleet) else f"{lender[1]} {lender[0]}"
        return at_age, row | {"number": at_age["number"].sum(), "lengths_from": lent}

    def notes(self) -> dict[str, str]:
        notes = {}
        if idle := sorted(set(range(len(self.section.borrow))) - self.rules_used):
            notes["borrowing_unmatched"] = (
                f"Rule {briefly(place + 1 for place in idle)} of catch_at_age.borrow lends "
                "nothing: no stratum that it names lacks a sample, or its lender has none."
            )
        strata = zip(self.unmeasured["year"], self.unmeasured["fleet"], strict=True)
        unused = np.array([stratum not in self.ages_used for stratum in strata], dtype=bool)
        if (fish := self.unmeasured["count"][unused].sum()) > 0:
            notes["ages_without_length"] = (
                f"{fish:,.0f} aged fish have no single length class, and are not used."
                + " A weight_at_age table would let them serve." * (self.weights is None)
            )
        return notes


def keyed_catch(stock: Stock) -> KeyedCatch:
    """The catch at age of every year that has landings and aged fish."""
    notes = dict[str, str]()
    samples, landings = _Strata(stock, notes), stock.tables["harvest"].query("tonnes > 0")
    catches, strata = [], []
    for year, fleets in landings[~outside_years(stock, landings["year"])].groupby("year"):
        found, rows = [], []
        for fleet, tonnes in zip(fleets["fleet"], fleets["tonnes"], strict=True):
            row = {"year": year, "fleet": fleet, "tonnes": tonnes, "lengths_from": _OTHER_FLEETS}
            if result := samples.at_age(year, fleet, tonnes):
                found.append(result[0])
                row |= result[1]
            rows.append(row)
        if found:
            total = pd.concat(found).groupby("age").sum()
            per_tonne = total / (total["kilograms"].sum() / 1000)
            catches.append((per_tonne * fleets["tonnes"].sum()).reset_index().assign(year=year))
            strata += [{"number": r["tonnes"] * per_tonne["number"].sum()} | r for r in rows]
    if not catches:
        cause = "No year has landings and aged fish, with either lengths or weights at age."
        remedy = "Add lengths for the catch and the aged fish, a weight_at_age or a catch_at_age."
        raise InputError(Problem(cause, remedy, "ages.csv"))
    columns = ["year", "fleet", "tonnes", "number", "measured", "aged", "lengths_from", "key_from"]
    table = pd.DataFrame(strata).reindex(columns=[*columns, "unkeyed"])
    table["key_from"] = table["key_from"].astype(object).fillna("").astype(str)
    notes |= samples.notes() | _borrowing_notes(table)
    if samples.lengths and (longest := stock.plus_group("lengths", "length")):
        notes["length_plus_group"] = (
            f"Fish of {longest:g} cm and over are weighed as if in that one class, so the numbers "
            "caught are too high if many are much longer."
        )
    return KeyedCatch(_every_age(pd.concat(catches)), table, notes)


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
        edges = bin_edges(samples, recorded)
        lower, middle = edges[bin_of(edges, recorded)], class_middles(length, samples)
    return lower, recorded if samples.length_rounding == "nearest" else middle


def _weighed(stock: Stock, fish: pd.DataFrame) -> pd.DataFrame:
    """Counts of fish with their length classes and their ``kilograms``."""
    if (biology := stock.settings.biology).weight is None:
        cause = "Landings cannot be turned into numbers of fish without a length-weight curve."
        raise setting_error("biology.weight", cause, "Add one, or a catch_at_age table.")
    lower, middle = _classes(fish["length"], stock.settings.samples)
    weight = weight_by_sex(biology, middle, fish["sex"])
    return fish.assign(length=lower, kilograms=weight * fish["count"])


def _weights_at_age(stock: Stock, keyed: pd.DataFrame) -> AtAge | None:
    """From their table; or, where no other fish were measured, from the aged fish's lengths."""
    if "weight_at_age" in stock.tables:
        rows = stock.tables["weight_at_age"].query("weight > 0")
        return AtAge.of(study_years(stock, rows, "weights")[0], "weight") if len(rows) else None
    if "lengths" in stock.tables or keyed.empty:
        return None
    sums = _weighed(stock, keyed).groupby(["year", "age"])[["kilograms", "count"]].sum()
    return AtAge.of(sums.assign(weight=sums["kilograms"] / sums["count"]).reset_index(), "weight")


def _aged_fish(stock: Stock, notes: dict[str, str]) -> pd.DataFrame:
    """Year, fleet, sex, length (blank unless of one class), age and count."""
    parts = []
    if "key_readings" in stock.tables:
        parts.append(weighted_readings(stock.tables["key_readings"]).assign(sex="unknown"))
        known = stock.settings.fleets
        if strange := sorted(set(parts[0]["fleet"]) - set(known)):
            notes["key_fleets_unmatched"] = (
                f"key_readings names {briefly(strange)}, and the fleets are {briefly(known)}. "
                "Those fish serve only in a key for all fleets."
            )
    if "ages" in stock.tables:
        ages = stock.tables["ages"].reindex(columns=[*_AGED, "length_to"])
        parts.append(ages.assign(length=ages["length"].mask(ages["length_to"] > ages["length"])))
    if len(parts) == 2:
        first, second = (set(zip(part["year"], part["fleet"], strict=True)) for part in parts)
        if both := sorted(first & second):
            notes["aged_fish_in_two_tables"] = (
                f"Both ages and key_readings have fish for {briefly(f'{f} {y}' for y, f in both)}. "
                "Any that are listed in both count twice."
            )
    fish = pd.concat(parts, ignore_index=True)[_AGED].query("count > 0")
    fish = fish.assign(age=fish["age"].clip(upper=keyed_plus_group(stock)))
    return fish[~outside_years(stock, fish["year"])]


def _key(fish: pd.DataFrame, width: float) -> AgeLengthKey:
    return age_length_key(fish["length"], fish["age"], fish["count"], width=width)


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
        notes["lengths_borrowed"] = f"Samples were borrowed, by rule, for {landed(lent)}."
    if (direct := strata["measured"] == 0).any():
        notes["ages_as_random_sample"] = (
            f"For {landed(direct)}, the aged fish are taken as a random sample of the catch. If "
            "they were chosen by length, give their lengths and a lengths table."
        )
    if raised.any():
        fleets = ", ".join(strata["fleet"][raised].unique())
        notes["strata_raised"] = (
            f"There is no sample for {landed(raised)} ({fleets}), which take the ages of "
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
