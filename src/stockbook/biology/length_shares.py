"""The shares of measured fish that are female, and that are large."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import expit, ndtri, stdtr, stdtrit

from stockbook.biology.aged_fish import fish_table
from stockbook.biology.allometry import fit_line
from stockbook.biology.samples import each_group, require
from stockbook.stock import Stock

_Z = float(ndtri(0.975))
_MOST_CLASSES = 30
_FEWEST_FISH = 10


def measured_fish(stock: Stock) -> tuple[pd.DataFrame, list[str]]:
    """Year, fleet, sex, length and count, and the table that they are from.

    That is the lengths table, or else the fish table, whose sources stand for fleets. Aged fish
    are left out, because they are often chosen by length.
    """
    columns = ["year", "fleet", "sex", "length", "count"]
    if "lengths" in stock.tables:
        rows = stock.settings.years.of(stock.tables["lengths"])
        return rows.loc[rows["count"] > 0, columns], ["lengths"]
    if "fish" in stock.tables:
        fish = fish_table(stock).dropna(subset="length")
        return fish.assign(fleet=fish["source"], count=1.0)[columns], ["fish"]
    return pd.DataFrame(columns=columns), []


def shares(rows: pd.DataFrame, counted: pd.Series, by: Sequence[str]) -> pd.DataFrame:
    """For each group: its fish, the share of them ``counted``, and Wilson's 95% limits."""
    sums = rows.assign(part=rows["count"] * counted).groupby(list(by))[["count", "part"]].sum()
    fish, share = sums["count"].astype(float), (sums["part"] / sums["count"]).astype(float)
    middle = (fish * share + _Z**2 / 2) / (fish + _Z**2)
    margin = _Z * np.sqrt(fish * share * (1 - share) + _Z**2 / 4) / (fish + _Z**2)
    table = {"fish": fish, "share": share, "lower": middle - margin, "upper": middle + margin}
    return pd.DataFrame(table).reset_index()


class SexRatios(NamedTuple):
    """The share female among sexed fish, as from ``shares``, by fleet and by what each names.

    Groups of under ten fish are left out of ``by_length`` and ``by_year``. Length classes are
    ``width`` centimetres wide, and named by their lower edge.
    """

    overall: pd.DataFrame
    by_length: pd.DataFrame
    by_year: pd.DataFrame
    width: int
    unsexed: float


def sex_ratios(rows: pd.DataFrame) -> SexRatios | None:
    """From ``measured_fish``; None unless both sexes were recorded."""
    sexed = rows[rows["sex"].isin(["female", "male"])]
    if sexed["sex"].nunique() < 2:
        return None
    width = max(int(np.ceil(np.ptp(sexed["length"]) / _MOST_CLASSES)), 1)
    sexed, female = sexed.assign(length=sexed["length"] // width * width), sexed["sex"] == "female"
    by_length, by_year = (
        shares(sexed, female, ["fleet", name]).query(f"fish >= {_FEWEST_FISH}")
        for name in ("length", "year")
    )
    unsexed = 1 - sexed["count"].sum() / rows["count"].sum()
    return SexRatios(shares(sexed, female, ["fleet"]), by_length, by_year, width, float(unsexed))


class LargeFish(NamedTuple):
    """The share of fish of ``length`` or more, by fleet and year, with the ``fitted`` trend.

    ``trends`` has a row for each fleet: years, the yearly ``change`` in the odds of a fish being
    large, its lower and upper 95% limits, and p_value.
    """

    length: float
    by_year: pd.DataFrame
    trends: pd.DataFrame
    notes: list[str]


def large_fish(rows: pd.DataFrame, length: float | None = None) -> LargeFish | None:
    """From ``measured_fish``; None if no fleet has a trend. By default, a tenth of fish are large.

    A straight line is fitted to the logits of the shares, with half a fish added to each side.
    Years count equally, since schools make them differ by far more than their sample sizes allow.
    """
    if rows.empty:
        return None
    if length is None:
        lengths, counts = rows[["length", "count"]].to_numpy(float).T
        length = float(np.quantile(lengths, 0.9, weights=counts, method="inverted_cdf"))
    by_year = shares(rows, rows["length"] >= length, ["fleet", "year"]).assign(fitted=np.nan)

    def trend(years: pd.DataFrame) -> dict[str, float]:
        require(((years["share"] > 0) & (years["share"] < 1)).sum(), 4, "years with both large "
                "and small fish", "a trend")  # fmt: skip
        large, year = years["fish"] * years["share"], years["year"] - years["year"].mean()
        line = fit_line(year, np.log((large + 0.5) / (years["fish"] - large + 0.5)))
        by_year.loc[years.index, "fitted"] = expit(line.intercept + line.slope * year)
        se, freedom = max(np.sqrt(line.covariance[1, 1]), 1e-12), len(years) - 2
        limits = np.expm1(line.slope + stdtrit(freedom, 0.975) * se * np.array([0, -1, 1]))
        found = dict(zip(("change", "lower", "upper"), limits, strict=True))
        return {"years": len(years), **found, "p_value": 2 * stdtr(freedom, -abs(line.slope) / se)}

    trends, notes = each_group(by_year.groupby("fleet"), trend)
    table = pd.DataFrame([{"fleet": fleet, **row} for fleet, row in trends.items()])
    return LargeFish(length, by_year, table, notes) if trends else None
