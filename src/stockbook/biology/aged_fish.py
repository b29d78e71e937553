"""A stock's fish and readings, joined so that every fish counts once."""

import datetime
from typing import NamedTuple

import numpy as np
import pandas as pd

from stockbook.stock import Stock
from stockbook.stock.sections.monitoring import Monitoring

_KEPT = ["fish", "date", "year", "area", "source", "catch", "sex", "length"]


def monitoring_settings(stock: Stock) -> Monitoring:
    return stock.settings.monitoring or Monitoring()


def fish_table(stock: Stock) -> pd.DataFrame:
    """The fish table, with the year taken from the date and the fishery as the default source."""
    fish = stock.tables["fish"]
    date = pd.to_datetime(fish["date"])
    year = fish["year"].astype(float).fillna(date.dt.year)
    return fish.assign(date=date, year=year, source=fish["source"].fillna("fishery"))


def _year_since_birthday(date: pd.Series, birthday: str | None) -> pd.Series:
    """The fraction of a year, or a half where it cannot be known."""
    if birthday is None:
        return pd.Series(0.5, date.index)
    born = datetime.date.fromisoformat(f"2001-{birthday}").timetuple().tm_yday
    day = date.dt.day_of_year - (date.dt.is_leap_year & (date.dt.month > 2))
    return ((day - born) % 365 / 365).fillna(0.5)


def readable(stock: Stock) -> pd.DataFrame:
    """The readings table, with no age where readability is below the least that is accepted."""
    readings = stock.tables["readings"]
    doubtful = readings["readability"].astype(float) < monitoring_settings(stock).least_readability
    return readings.assign(age=readings["age"].astype(float).mask(doubtful))


class AgedFish(NamedTuple):
    """One row a reading, with the fish's record, ``decimal_age`` and the ``share`` of the fish."""

    readings: pd.DataFrame
    notes: list[str]


def aged_fish(stock: Stock) -> AgedFish:
    """Every usable age: a fish's readings if it has any, or else the age in its own record."""
    settings, fish, notes = monitoring_settings(stock), fish_table(stock), []
    ages = fish[["fish", "age"]].astype({"age": float})
    if "readings" in stock.tables:
        read = readable(stock)
        if settings.ageing_method:
            read = read[read["method"] == settings.ageing_method]
            notes.append(f"Only readings by the {settings.ageing_method} method are used.")
        if lost := int(read["age"].isna().sum()):
            notes.append(
                f"{lost:,} of {len(read):,} readings have no age or a readability below "
                f"{settings.least_readability}, and are left out."
            )
        ages = pd.concat([read[["fish", "age"]], ages[~ages["fish"].isin(read["fish"])]])
    rows = ages.dropna().astype({"age": np.int64}).merge(fish[_KEPT], on="fish")
    undated = rows["date"].isna() | (settings.birthday is None)
    if count := rows["fish"][undated].nunique():
        notes.append(
            f"{count:,} fish are taken to be halfway through their year of age, for want of a "
            "date of capture or a birthday."
        )
    rows["decimal_age"] = rows["age"] + _year_since_birthday(rows["date"], settings.birthday)
    rows["share"] = 1 / rows.groupby("fish")["age"].transform("size")
    return AgedFish(rows, notes)


def recruited_age(stock: Stock, catch: pd.DataFrame) -> int:
    """The age of full recruitment: as set, or else the commonest in ``catch`` (age and share)."""
    if (given := monitoring_settings(stock).recruited_age) is not None:
        return given
    return int(catch.groupby("age")["share"].sum().idxmax()) if len(catch) else 0


def growth_sample(stock: Stock) -> AgedFish:
    """The readings that growth curves are fitted to.

    A fishery takes only the fast growers of young age classes. So where survey fish can stand in,
    the fishery's young fish are left out.
    """
    rows, notes = aged_fish(stock)
    fishery = rows["source"] == "fishery"
    if (first := monitoring_settings(stock).unselected_age) is None:
        first = recruited_age(stock, rows[fishery])
    young = fishery & (rows.groupby("fish")["age"].transform("mean") < first)
    if not (count := rows["fish"][young].nunique()):
        return AgedFish(rows, notes)
    which = f"{count:,} fishery fish younger than {first}, which are selected by size,"
    if fishery.all():
        warning = "for there are no survey fish. Lengths at young ages are likely to be too great."
        return AgedFish(rows, [*notes, f"{which} are kept, {warning}"])
    return AgedFish(rows[~young], [*notes, f"{which} are left out."])


def of_sex(stock: Stock, rows: pd.DataFrame, sex: str) -> pd.DataFrame:
    """One sex together with the unsexed fish that are too small to sex, or for "both" everyone."""
    if sex == "both":
        return rows
    small = rows["length"] < monitoring_settings(stock).sexing_length
    return rows[(rows["sex"] == sex) | ((rows["sex"] == "unknown") & small)]
