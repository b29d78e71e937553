"""The tables of indices, discards and mean sizes, as arrays. Each comes with its rows."""

from typing import Any

import numpy as np
import pandas as pd

from stockbook.arrays import Floats, Integers
from stockbook.errors import setting_error
from stockbook.models.integrated.changes import ZERO
from stockbook.models.integrated.observations import Discards, Indices, MeanSizes, SizesAtAge
from stockbook.models.integrated.schedules import NUMBERS, WEIGHT
from stockbook.models.integrated.setup.ageing import age_edges, ageing_errors
from stockbook.models.integrated.setup.book import Book
from stockbook.models.integrated.setup.frame import Frame
from stockbook.models.integrated.setup.occasions import Diary, bin_of
from stockbook.stock.sections import fishery
from stockbook.stock.sections.integrated import Index

_OF_A_FLEET = ("weight", "numbers", "effort")


def _each(rules: list[Any], name: str) -> Floats:
    return np.array([getattr(rule, name) or 0.0 for rule in rules], float)


def _steps(frame: Frame, rows: pd.DataFrame) -> Integers:
    return rows["year"].to_numpy(np.int64) - frame.years[0]


def _index_rows(frame: Frame) -> pd.DataFrame | None:
    """Lognormal indices, then anomalies. A lone value says nothing, unless it has settings."""
    found = []
    for name, value, sd in (("indices", "index", "cv"), ("anomalies", "value", "sd")):
        if (table := frame.table(name)) is not None:
            table = table.assign(index=table[value], sd=table[sd], logged=name == "indices")
            found.append(table.sort_values(["series", "year"]))
    if not found:
        return None
    rows = pd.concat(found, ignore_index=True)
    unused = [name for name, series in frame.settings.indices.items() if not series.use]
    rows = rows[~rows["series"].isin(unused)]
    section = frame.section.indices
    owners = [section.get(name, Index()).continues or name for name in rows["series"]]
    rules = {name: section.get(name, Index()) for name in owners}
    rows = rows.assign(owner=owners, q=[rules[name].catchability_as or name for name in owners])
    silent = [name for name in rules if name not in section and (rows["q"] == name).sum() == 1]
    rows = rows[~(rows["q"].isin(silent) & rows["logged"])].reset_index(drop=True)
    return rows if len(rows) else None


def _catchability(book: Book, name: str, rule: Index, logged: bool) -> Integers:
    """By [year, the five places of ``Indices``]."""
    owner = rule.catchability_as or name
    places = np.full((len(book.calendar), 5), ZERO)
    if not logged:
        places[:, 0] = book.yearly(f"q_{owner}", 1, -100, 100, f"Catchability, {owner}")
    elif book.section.indices.get(owner, Index()).catchability == "parameter":
        places[:, 0] = book.yearly(f"log_q_{owner}", 0, -30, 30, f"Log catchability, {owner}")
    for i, (wanted, key, start, lower, upper, about) in enumerate(
        [
            (rule.ratio, "q_ratio", 0, -10, 10, "Log ratio of catchabilities"),
            (rule.power, "q_power", 0, -0.9, 3, "Power of abundance, less 1"),
            (rule.offset, "q_offset", 0, -10, 10, "Offset of the index"),
            (rule.extra_sd, "extra_sd", 0.05, 0, 1, "Extra s.d. of the index"),
        ],
        1,
    ):
        if wanted:
            places[:, i] = book.add(
                f"{key}_{name}", start, lower, upper, f"{about}, {name}", phase=4
            )
    return places[1:]


def index_arrays(book: Book, diary: Diary) -> tuple[Indices, pd.DataFrame] | None:
    frame, settings = diary.frame, diary.frame.settings
    if (rows := _index_rows(frame)) is None:
        return None
    section = frame.section.indices
    rules = [section.get(name, Index()) for name in rows["owner"]]
    shared = [settings.indices.get(name, fishery.Index()) for name in rows["series"]]
    fleets = [own.fleet or name for own, name in zip(shared, rows["series"], strict=True)]
    measures = [
        own.units if rule.measures == "catch_rate" else rule.measures
        for own, rule in zip(shared, rules, strict=True)
    ]
    fleets = [
        fleet if fleet in settings.fleets or measure in _OF_A_FLEET else frame.fleets[0]
        for fleet, measure in zip(fleets, measures, strict=True)
    ]
    for name, fleet, measure in zip(rows["series"], fleets, measures, strict=True):
        source = frame.fleet(fleet).samples_of or fleet
        if source not in (frame.fishing if measure == "effort" else frame.fleets):
            cause = "The series needs a fleet, and an index of effort needs one that fishes."
            raise setting_error(f"indices.{name}.fleet", cause, "Name one.")
    pooled = (section.get(name, Index()).pooled for name in rows["series"])
    members = diary.members(zip(rows["year"], fleets, len(rows) * ["landed"], pooled, strict=True))
    years = diary.years[members.occasion]
    by_year = {
        name: _catchability(book, name, rules[i], rows["logged"][i])
        for i, name in rows["owner"].drop_duplicates().items()
    }
    deviation = []
    for row, year in zip(members.row, years, strict=True):
        if (of := rules[row].of) and of not in frame.section.changes:
            key = f"integrated.indices.{rows['series'][row]}.of"
            raise setting_error(key, f"'{of}' has no deviations.", "Name a parameter that has.")
        deviation.append(book.place(f"{of}_deviation_{year}"))
    owners = {name: section.get(name, Index()) for name in rows["q"][rows["logged"]].unique()}
    owners = {name: rule for name, rule in owners.items() if rule.catchability != "parameter"}
    priors = [rule.log_q_prior for rule in owners.values()]
    steps = zip(rows["owner"].to_numpy()[members.row], years - frame.years[0], strict=True)
    bounds = [rule.log_q_bounds or (0, 1, 0) for rule in owners.values()]
    kinds, which = np.unique(measures, return_inverse=True)
    arrays = Indices(
        _steps(frame, rows), _each(rules, "weight"), rows["index"].to_numpy(float),
        rows["sd"].to_numpy(float), _each(rules, "freedom"), rows["logged"].to_numpy(bool),
        _each(rules, "mean_unbiased") > 0, members, tuple(kinds.tolist()), which[members.row],
        np.array(deviation),
        np.array([by_year[name][step] for name, step in steps]),
        np.array([rows["q"] == name for name in owners], float).reshape(-1, len(rows)),
        np.array([rule.catchability == "analytic_mean" for rule in owners.values()], float),
        np.array([(p.mean, p.sd**-2) if p else (0, 0) for p in priors], float).reshape(-1, 2),
        np.array(bounds, float).reshape(-1, 3),
        np.ones(len(rows)),
    )  # fmt: skip
    return arrays, rows.assign(fleet=fleets)


def discard_arrays(diary: Diary) -> tuple[Discards, pd.DataFrame] | None:
    frame = diary.frame
    if (rows := frame.table("discards")) is None:
        return None
    fleets = [frame.fleet(name) for name in rows["fleet"]]
    rules = [own.discards for own in fleets]
    pooled = (rule.pooled for rule in rules)
    members = diary.members(
        zip(rows["year"], rows["fleet"], len(rows) * ["all"], pooled, strict=True)
    )
    numbers = ["thousands" in (own.catch_units, own.discards.units) for own in fleets]
    error, units = (
        np.array([getattr(rule, name) for rule in rules]) for name in ("error", "units")
    )
    arrays = Discards(
        _steps(frame, rows), _each(rules, "weight"), rows["amount"].to_numpy(float),
        rows["sd"].to_numpy(float), _each(rules, "freedom"), error == "lognormal",
        error == "truncated", members, np.where(numbers, NUMBERS, WEIGHT)[members.row],
        (units == "fraction")[members.row],
    )  # fmt: skip
    return arrays, rows.reset_index(drop=True)


def _sized(diary: Diary, name: str, weight: str) -> tuple[pd.DataFrame, Floats] | None:
    if (rows := diary.frame.table(name, "part", "sex", "ageing_error")) is None:
        return None
    rows = rows.assign(part=rows["part"].astype(object).fillna("landed")).reset_index(drop=True)
    rows["occasion"] = list(map(diary.occasion, rows["year"], rows["fleet"], rows["part"]))
    return rows, _each([diary.frame.fleet(fleet) for fleet in rows["fleet"]], weight)


def mean_size_arrays(diary: Diary) -> tuple[MeanSizes, pd.DataFrame] | None:
    if not (found := _sized(diary, "mean_sizes", "mean_size_weight")):
        return None
    (rows, weight), frame = found, diary.frame
    mean = rows["mean"].to_numpy(float)
    arrays = MeanSizes(
        _steps(frame, rows), weight, mean, mean * rows["cv"].to_numpy(float),
        np.full(len(rows), float(frame.section.mean_size_freedom)), rows["occasion"].to_numpy(),
        (rows["measure"] == "weight").to_numpy(bool),
    )  # fmt: skip
    return arrays, rows


def size_at_age_arrays(book: Book, diary: Diary) -> tuple[SizesAtAge, pd.DataFrame] | None:
    if not (found := _sized(diary, "sizes_at_age", "size_at_age_weight")):
        return None
    (rows, weight), frame = found, diary.frame
    pairs = np.column_stack([rows["occasion"], rows["measure"] == "weight"])
    samples, sample = np.unique(pairs, axis=0, return_inverse=True)
    error, bins, ageing = ageing_errors(book, frame, rows)
    read = bin_of(age_edges(frame), rows["age"].to_numpy(float))
    sex = rows["sex"].astype(object)
    sexes = (
        np.column_stack([sex != "male", sex != "female"]) if frame.sexes == 2 else np.ones((1, 1))
    )
    arrays = SizesAtAge(
        _steps(frame, rows), weight, rows["mean"].to_numpy(float), rows["count"].to_numpy(float),
        sample.ravel(), 1.0 * sexes, error, read, bins, ageing, samples[:, 0], samples[:, 1] > 0,
    )  # fmt: skip
    return arrays, rows
