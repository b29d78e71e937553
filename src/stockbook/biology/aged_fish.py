"""A stock's fish and readings, joined so that every fish counts once."""

import datetime
from typing import NamedTuple

import numpy as np
import pandas as pd

from stockbook.stock import Stock
from stockbook.stock.sections.monitoring import Monitoring
from stockbook.stock.years import study_years

_KEPT = ["fish", "date", "year", "area", "source", "catch", "sex", "length"]


def monitoring_settings(stock: Stock) -> Monitoring:
    return stock.settings.monitoring or Monitoring()


def _in_years(stock: Stock) -> tuple[pd.DataFrame, list[str]]:
    fish = stock.tables["fish"]
    date = pd.to_datetime(fish["date"])
    year = fish["year"].astype(float).fillna(date.dt.year)
    fish = fish.assign(date=date, year=year, source=fish["source"].fillna("fishery"))
    return study_years(stock, fish, "fish")


def fish_table(stock: Stock) -> pd.DataFrame:
    """The fish of the stock's years. A blank year is the date's, and a blank source the fishery."""
    return _in_years(stock)[0]


def fish_notes(stock: Stock) -> list[str]:
    """Which records ``fish_table`` leaves out."""
    return _in_years(stock)[1]


def _year_since_birthday(date: pd.Series, birthday: str | None) -> pd.Series:
    """The fraction of a year, or a half where it cannot be known."""
    if birthday is None:
        return pd.Series(0.5, date.index)
    born = datetime.date.fromisoformat(f"2001-{birthday}").timetuple().tm_yday
    day = date.dt.day_of_year - (date.dt.is_leap_year & (date.dt.month > 2))
    return ((day - born) % 365 / 365).fillna(0.5)


def _readings(stock: Stock) -> pd.DataFrame:
    readings = stock.tables["readings"]
    if "fish" in stock.tables:
        readings = readings[readings["fish"].isin(fish_table(stock)["fish"])]
    doubtful = readings["readability"].astype(float) < monitoring_settings(stock).least_readability
    return readings.assign(age=readings["age"].astype(float).mask(doubtful))


def readable(stock: Stock) -> pd.DataFrame:
    """The readings in whole years, with no age where readability is below the least accepted."""
    return _readings(stock).assign(age=lambda rows: np.floor(rows["age"]))


class AgedFish(NamedTuple):
    """One row a reading, with the fish's record, ``decimal_age`` and the ``share`` of the fish.

    ``age`` is in whole years. A fish in a plus group has no ``decimal_age``.
    """

    readings: pd.DataFrame
    notes: list[str]


def fish_plus_group(stock: Stock) -> int | None:
    """The age from which the fish or their readings are pooled, if they are."""
    marks = (stock.plus_group(table) for table in ("fish", "readings"))
    return min((int(mark) for mark in marks if mark is not None), default=None)


def _ages_of(rows: pd.DataFrame) -> pd.DataFrame:
    """A column with any decimals is one of exact ages, its whole numbers included."""
    age = rows["age"].astype(float)
    return rows[["fish"]].assign(age=age, exact=(age % 1 > 0).any())


def aged_fish(stock: Stock) -> AgedFish:
    """Every usable age: a fish's readings if it has any, or else the age in its own record."""
    settings, (fish, notes) = monitoring_settings(stock), _in_years(stock)
    ages = _ages_of(fish)
    if "readings" in stock.tables:
        read = _readings(stock)
        if settings.ageing_method:
            read = read[read["method"] == settings.ageing_method]
            notes.append(f"Only readings by the {settings.ageing_method} method are used.")
        if lost := int(read["age"].isna().sum()):
            notes.append(
                f"{lost:,} of {len(read):,} readings have no age or a readability below "
                f"{settings.least_readability}, and are left out."
            )
        ages = pd.concat([_ages_of(read), ages[~ages["fish"].isin(read["fish"])]])
    elif settings.ageing_method:
        notes.append("monitoring.ageing_method does nothing, for there is no readings table.")
    rows = ages.dropna().merge(fish[_KEPT], on="fish")
    exact, plus = rows.pop("exact"), fish_plus_group(stock)
    if exact.any():
        notes.append(
            "Decimal ages are used as they are for growth and maturity, and as completed years for "
            "keys and catch curves."
        )
    undated = ~exact & (rows["date"].isna() | (settings.birthday is None))
    if count := rows["fish"][undated].nunique():
        notes.append(
            f"{count:,} fish are taken to be halfway through their year of age, for want of a "
            "date of capture or a birthday."
        )
    part = _year_since_birthday(rows["date"], settings.birthday).mask(exact, 0.0)
    rows["decimal_age"] = (rows["age"] + part).mask(rows["age"] >= (plus or np.inf))
    rows["age"] = np.floor(rows["age"].clip(upper=plus)).astype(np.int64)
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
    if (first := monitoring_settings(stock).unselected_age) is None:
        first = recruited_age(stock, rows[rows["source"] == "fishery"])
    for column, why in (("decimal_age", "are in a plus group"), ("length", "have no length")):
        if (unknown := rows[column].isna()).any():
            notes.append(f"{rows['fish'][unknown].nunique():,} aged fish {why}, and are left out.")
            rows = rows[~unknown]
    if longest := stock.plus_group("fish", "length"):
        notes.append(f"Lengths are pooled at {longest:g} cm and over, so L∞ is too low.")
    fishery = rows["source"] == "fishery"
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


def by_sex(stock: Stock, rows: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """``of_sex`` for each sex that was recorded."""
    sexes = (sex for sex in ("female", "male") if (rows["sex"] == sex).any())
    return {sex: of_sex(stock, rows, sex) for sex in sexes}


def staged_fish(stock: Stock) -> dict[str, pd.DataFrame]:
    """The fish whose maturity is known, each at its mean age, by sex or else as "both"."""
    fish = fish_table(stock)
    if fish["mature"].isna().all():
        return {}
    mean_age = aged_fish(stock).readings.groupby("fish")["decimal_age"].mean()
    fish = fish.assign(age=fish["fish"].map(mean_age).astype(float))
    groups = by_sex(stock, fish) or {"both": fish}
    return {
        sex: rows.dropna(subset="mature").astype({"mature": float}) for sex, rows in groups.items()
    }


def age_sources(stock: Stock) -> list[str]:
    """The tables from which the ages of single fish come."""
    return [name for name in ("fish", "readings") if name in stock.tables]
