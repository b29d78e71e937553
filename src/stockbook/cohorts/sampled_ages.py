"""The ages in a monitoring study's samples, from fish records or ready-made keys.

They are not raised to any landings. They give keys, catch curves and a bootstrap for the
per-recruit analysis, and no model reads them.
"""

from collections.abc import Iterator
from functools import cached_property, partial
from itertools import combinations
from typing import NamedTuple

import numpy as np
import pandas as pd

from stockbook.arrays import Floats, Integers
from stockbook.biology.age_length_key import AgeLengthKey, age_length_key, compare_keys
from stockbook.biology.aged_fish import (
    aged_fish,
    fish_plus_group,
    fish_table,
    monitoring_settings,
    recruited_age,
)
from stockbook.biology.growth_bootstrap import ReadingPicker
from stockbook.biology.length_classes import length_class
from stockbook.biology.samples import NoEstimateError, each_group, require
from stockbook.cohorts.catch_curves import catch_curve, chapman_robson
from stockbook.errors import InputError
from stockbook.stock import Stock
from stockbook.stock.years import study_years

SEXES = ("female", "male", "unknown")
_SAMPLE = ["year", "area"]


def _labelled(frame: pd.DataFrame) -> pd.DataFrame:
    year = frame["year"].astype("Int64").astype("string").fillna("").astype(str)
    return frame.assign(year=year, area=frame["area"].fillna(""))


def _raise_to_measured(
    aged: pd.DataFrame, measured: pd.DataFrame, width: float
) -> tuple[pd.Series, list[str]]:
    """How many measured fish each aged one stands for, in its year, area and length class."""
    factor, measured = pd.Series(1.0, aged.index), measured.dropna(subset="length")
    borrowed, unused = 0, len(measured)
    samples = dict(iter(measured.groupby(_SAMPLE)["length"]))
    for sample, rows in aged.dropna(subset="length").groupby(_SAMPLE):
        edges, place = np.unique(length_class(rows["length"], width), return_inverse=True)
        distance = np.abs(length_class(samples[sample], width)[:, None] - edges)
        standing_for = np.bincount(distance.argmin(axis=1)) / np.bincount(place, rows["share"])
        factor[rows.index] = standing_for[place]
        borrowed, unused = borrowed + np.sum(distance.min(axis=1) > 0), unused - len(distance)
    notes = {
        "are in an empty length class of the key, and take the nearest class's ages": borrowed,
        "are from a year and area with no aged fish, and are not used": unused,
    }
    words = [f"{fish:,} measured fish {what}." for what, fish in notes.items() if fish]
    if unmeasured := aged["fish"][aged["length"].isna()].nunique():
        words.append(f"{unmeasured:,} aged fish have no length, and stand for themselves alone.")
    return factor, words


class CatchCurves(NamedTuple):
    """Total mortality by sample and method, and the numbers at age with the regression's line."""

    estimates: pd.DataFrame
    points: pd.DataFrame
    notes: list[str]


class CatchAges:
    """Aged fish from the fishery, from the stock's ``table``: "fish" or "age_keys".

    ``rows`` has year, area, sex, length, age, the ``share`` of a fish, and its ``number`` once
    raised to the lengths measured. Numbers add up to the fish aged in each year and area. The
    age ``plus_group``, if there is one, holds all older fish too.
    """

    def __init__(self, stock: Stock, table: str, area: str | None = None) -> None:
        self.stock, self.table, self.width = stock, table, monitoring_settings(stock).key_width
        self.notes: list[str] = []

        def wanted(frame: pd.DataFrame) -> pd.DataFrame:
            frame = frame if table == "age_keys" else frame[frame["source"] == "fishery"]
            return _labelled(frame if area is None else frame[frame["area"] == area])

        if table == "age_keys":
            self.plus_group = stock.plus_group(table)
            rows, self.notes = study_years(stock, stock.tables[table], "rows of the keys")
            rows = wanted(rows).rename(columns={"count": "share"}).query("share > 0")
            aged = rows.groupby([*_SAMPLE, "sex", "length"])["share"].transform("sum")
            factor = (rows["measured"] / aged).fillna(1.0)
        else:
            self.plus_group, rows = fish_plus_group(stock), wanted(aged_fish(stock).readings)
            factor, self.notes = _raise_to_measured(rows, wanted(fish_table(stock)), self.width)
            given = (stock.tables[t]["age"] for t in ("fish", "readings") if t in stock.tables)
            if any((age % 1 > 0).any() for age in given):
                self.notes.append("Decimal ages are rounded down to completed years here.")
        if self.plus_group:
            self.notes.append(
                f"Age {self.plus_group}+ is a plus group. The regression stops short of it, and "
                "the other estimates allow for it."
            )
        require(rows["share"].sum(), 1, "aged fish from the fishery", "the ages of the catch")
        rows = rows.assign(number=rows["share"] * factor)
        totals = rows.groupby(_SAMPLE)[["share", "number"]].transform("sum")
        self.rows = rows.assign(number=rows["number"] * totals["share"] / totals["number"])
        self._ages = int(rows["age"].max()) + 1
        self._cell = pd.Index(SEXES).get_indexer(rows["sex"]) * self._ages + rows["age"].to_numpy(
            int
        )
        self._share, self._number = self.rows[["share", "number"]].to_numpy().T

    @property
    def recruited_age(self) -> int:
        exact = self.rows[self.rows["age"] != self.plus_group]
        return recruited_age(self.stock, exact.assign(share=exact["number"]))

    def keys(self) -> dict[tuple[str, str, str], AgeLengthKey]:
        """A key for each year, area and sex."""
        return {
            name: age_length_key(rows["length"], rows["age"], rows["share"], width=self.width)
            for name, rows in self.rows.dropna(subset="length").groupby([*_SAMPLE, "sex"])
        }

    def key_comparisons(self) -> tuple[pd.DataFrame, list[str]]:
        """Tests between the sexes, years or areas, each with the other two held the same.

        Where no two keys differ in just one of those ways, every pair is tested.
        """
        keys = self.keys()

        def families() -> Iterator[list[tuple[str, str, str]]]:
            for held in ((0, 1), (1, 2), (0, 2)):
                alike: dict[tuple[str, ...], list[tuple[str, str, str]]] = {}
                for name in keys:
                    if held != (0, 1) or name[2] != "unknown":
                        alike.setdefault(tuple(name[i] for i in held), []).append(name)
                yield from (names for names in alike.values() if len(names) > 1)

        tested = list(families()) or [list(pair) for pair in combinations(keys, 2)]
        groups = (("; ".join(map(key_name, names)), [keys[n] for n in names]) for names in tested)
        results, notes = each_group(groups, compare_keys)
        return pd.DataFrame([{"keys": k, **r._asdict()} for k, r in results.items()]), notes

    def catch_curves(self) -> CatchCurves:
        """Both estimators for each area with all years pooled, and by sex where sex is known."""
        first = self.recruited_age

        def groups() -> Iterator[tuple[str, pd.DataFrame]]:
            for area, rows in self.rows.groupby("area"):
                sexed = rows[rows["sex"] != "unknown"]
                for sex, fish in (("all fish", rows), *sexed.groupby("sex")):
                    yield ", ".join(filter(None, (area, sex))), fish

        estimates, points, notes = [], [], []
        for sample, rows in groups():
            at_age = rows.groupby("age", as_index=False)["number"].sum().assign(sample=sample)
            at_age["fitted"], fish = np.nan, at_age["number"][at_age["age"] >= first].sum()
            exact = at_age["age"] != self.plus_group
            for method, fit in (
                ("Regression", partial(catch_curve, at_age["age"], at_age["number"] * exact)),
                (
                    "Chapman–Robson",
                    partial(
                        chapman_robson, at_age["age"], at_age["number"], plus_group=not exact.all()
                    ),
                ),
            ):
                try:
                    curve = fit(first)
                except InputError as error:
                    lead = method if isinstance(error, NoEstimateError) else "Too few fish"
                    notes.append(f"{lead} ({sample}). {error.problems[0].cause}")
                    continue
                estimates.append((sample, method, fish, *curve[:4]))
                if method == "Regression":
                    line = np.exp(curve.intercept - curve.total_mortality * at_age["age"])
                    at_age["fitted"] = line.where(exact & (at_age["age"] >= first))
            points.append(at_age)
        columns = ["sample", "method", "fish", "total_mortality", "se", "lower", "upper"]
        return CatchCurves(pd.DataFrame(estimates, columns=columns), pd.concat(points), notes)

    def _tally(self, rows: Integers | slice, numbers: Floats) -> Floats:
        return np.bincount(self._cell[rows], numbers, 3 * self._ages).reshape(3, -1).astype(float)

    def numbers(self) -> Floats:
        """Numbers at age, with a row for each of ``SEXES``."""
        return self._tally(slice(None), self._number)

    @cached_property
    def _picker(self) -> ReadingPicker:
        return ReadingPicker(self.rows["fish"])

    @cached_property
    def catches(self) -> list[Integers]:
        """The aged fish of each catch. A fish with no catch recorded is a catch by itself."""
        if self.table == "age_keys":
            return []
        fish = self.rows.drop_duplicates("fish")
        catch = fish["catch"].fillna("fish " + fish["fish"])
        return list(fish.assign(catch=catch).groupby([*_SAMPLE, "catch"]).indices.values())

    def draw(self, rng: np.random.Generator) -> Floats:
        """A resample of ``numbers``: one reading a fish, then catches, then fish within catches.

        Ready-made keys do not tell catches apart, so their fish are resampled singly.
        """
        each = self._number / self._share
        if not self.catches:
            fish = rng.multinomial(round(self._share.sum()), self._share / self._share.sum())
            return self._tally(slice(None), fish * each)
        chosen = [self.catches[i] for i in rng.integers(len(self.catches), size=len(self.catches))]
        sizes = np.array([len(catch) for catch in chosen])
        within = np.repeat(np.cumsum(sizes) - sizes, sizes) + rng.integers(np.repeat(sizes, sizes))
        rows = self._picker.pick(rng)[np.concatenate(chosen)[within]]
        return self._tally(rows, each[rows])


def key_name(name: tuple[str, str, str]) -> str:
    year, area, sex = name
    return " ".join(filter(None, (area, year, "unsexed" if sex == "unknown" else sex)))


def age_tables(stock: Stock) -> list[str]:
    """The stock's tables that hold ages of the catch, the more detailed first."""
    tables = ["age_keys"] if "age_keys" in stock.tables else []
    if "fish" in stock.tables and (aged_fish(stock).readings["source"] == "fishery").any():
        tables.insert(0, "fish")
    return tables
