"""The lengths and ages tables, pooled over fleets and sexes into one sample a year."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from stockbook.arrays import Floats, Integers
from stockbook.biology.age_length_key import age_length_key
from stockbook.biology.conversions import weight_by_sex
from stockbook.biology.length_classes import bin_edges, bin_of
from stockbook.models.age_structured.compositions import Compositions, Sample
from stockbook.stock import Stock
from stockbook.stock.sections.age_structured import AgeStructured
from stockbook.words import briefly

_COLUMNS = ["year", "fleet", "sex", "length", "length_to", "age", "count"]


class FishSamples:
    """The fish measured and aged in ``years``, for a population of ages 0 to ``oldest``.

    ``measured`` holds each year's numbers and kilograms by length bin [2, bins], with each fleet's
    sample raised to its harvest. ``keyed`` are the aged fish whose length bin is known, from any
    fleet. ``unkeyed`` are the other aged fish, which are taken as a random sample of the harvest.
    """

    def __init__(self, stock: Stock, years: range, oldest: int) -> None:
        self._stock, settings = stock, stock.settings
        self.notes: dict[str, str] = {}
        section = settings.age_structured or AgeStructured()
        lengths, ages = (_rows(stock, name, years) for name in ("lengths", "ages"))
        surveys = [name for name, fleet in settings.fleets.items() if fleet.survey]
        every = pd.concat([lengths["fleet"], ages["fleet"]]).unique()
        fleets = section.fleets or [name for name in every if name not in surveys]
        if others := sorted(set(every) - set(fleets)):
            self.notes["samples_left_out"] = (
                f"The samples of {briefly(others)} do not stand for the harvest, and are not "
                "fitted; their aged fish serve only in the age–length keys."
            )
        self.fleet = fleets[0] if len(fleets) == 1 else "all fleets"
        lengths = lengths[lengths["fleet"].isin(fleets)]
        sizes = pd.concat([lengths["length"], ages["length"]]).dropna().to_numpy(float)
        self.longest = float(sizes.max(initial=0.0))
        self.edges = bin_edges(settings.samples, sizes)
        self.middles = (self.edges[:-1] + self.edges[1:]) / 2

        top = min(settings.samples.oldest_age or oldest, oldest)
        self.youngest = min(settings.samples.youngest_age, top - 1)
        self.classes: Integers = np.clip(np.arange(oldest + 1), self.youngest, top) - self.youngest
        ages = ages.assign(
            age=ages["age"].clip(self.youngest, top).astype(int),
            bin=bin_of(self.edges, ages["length"].to_numpy(float)),
        )
        upper = bin_of(self.edges, np.fmax(ages["length"], ages["length_to"]).to_numpy(float))
        in_one_bin = ages["length"].notna() & (upper == ages["bin"])
        self.keyed, own = ages[in_one_bin], ages["fleet"].isin(fleets)
        self._aged = self.keyed.groupby("year")["count"].sum().to_dict()
        self.unkeyed = ages[~in_one_bin & own]
        if "lengths" not in stock.tables and (in_one_bin & own).any():
            lengths = ages[in_one_bin & own]
            self.notes["aged_fish_as_random"] = (
                "There is no lengths table, so the aged fish are taken as a random sample."
            )
        self.sizes = lengths.groupby("year")["count"].sum()
        self.measured = self._raised(lengths)
        if settings.ageing_error and len(ages):
            self.notes["ageing_error_ignored"] = "This model takes ages as read, without error."

    def _raised(self, fish: pd.DataFrame) -> dict[int, Floats]:
        """In a year when a sampled fleet took no harvest, the samples are added as they are."""
        if fish.empty:
            return {}
        biology, harvest = self._stock.settings.biology, self._stock.tables["harvest"]
        place = bin_of(self.edges, fish["length"].to_numpy(float))
        each = weight_by_sex(biology, self.middles[place], fish["sex"])
        landed = harvest.groupby(["year", "fleet"])["tonnes"].sum()
        strata = pd.MultiIndex.from_frame(fish[["year", "fleet"]])
        fish = fish.assign(
            kg=fish["count"] * each, tonnes=landed.reindex(strata).fillna(0).to_numpy()
        )
        factor = 1000 * fish["tonnes"] / fish.groupby(["year", "fleet"])["kg"].transform("sum")
        factor = factor.where(fish.groupby("year")["tonnes"].transform("min") > 0, 1.0)
        years, row = np.unique(fish["year"], return_inverse=True)
        raised = np.zeros((len(years), len(self.middles), 2))
        np.add.at(raised, (row, place), fish[["count", "kg"]].mul(factor, axis=0).to_numpy())
        return {int(year): amounts.T for year, amounts in zip(years, raised, strict=True)}

    def key(self, year: int | None = None) -> Floats:
        """The share of each length bin that is of each age [ages, bins], in one year or in all.

        A bin with no aged fish takes the ages of the nearest that has some.
        """
        fish = self.keyed if year is None else self.keyed[self.keyed["year"] == year]
        shares = age_length_key(fish["bin"], fish["age"], fish["count"]).proportions
        shares = shares.reindex(np.arange(len(self.middles), dtype=float), method="nearest")
        ages = self.youngest + np.arange(self.classes[-1] + 1)
        return shares.reindex(columns=ages, fill_value=0.0).to_numpy(float).T

    def aged(self, year: int) -> float:
        return float(self._aged.get(year, 0.0))

    def random_samples(self, aged_otherwise: Iterable[int]) -> list[Sample]:
        """The unkeyed fish of years that have no other source of ages. Other years' are noted."""
        ranged = self.unkeyed.groupby("year")["length"].count()
        years = sorted(set(ranged.index[ranged == 0]) - set(aged_otherwise))
        if (unused := self.unkeyed["count"][~self.unkeyed["year"].isin(years)].sum()) > 0:
            self.notes["ages_without_length"] = (
                f"{unused:,.0f} aged fish have no single length bin, and are not fitted."
            )
        samples = []
        for year in map(int, years):
            fish = self.unkeyed[self.unkeyed["year"] == year]
            place, count = fish["age"].to_numpy(int) - self.youngest, fish["count"].to_numpy(float)
            counted = np.bincount(place, count, self.classes[-1] + 1).astype(float)[:, None]
            samples.append(Sample("ages", year, counted, None, self.classes, aged=counted.sum()))
        return samples

    def note_unmeasured_years(self) -> None:
        if years := sorted(set(self.keyed["year"]) - set(self.measured)):
            self.notes["ages_without_lengths"] = (
                f"The fish aged in {briefly(years)} are not fitted: there is no length sample of "
                "the harvest in the same year to apply their key to."
            )

    def note_borrowing(self, key_years: dict[int, int | None]) -> None:
        """Say how much of the harvest is of lengths that its key (a year's, or all) lacks."""
        shares, years, bins = [], self.keyed["year"].to_numpy(), self.keyed["bin"].to_numpy()
        for year, own in key_years.items():
            kilograms, aged = self.measured[year][1], bins if own is None else bins[years == own]
            shares.append(1 - kilograms[np.unique(aged)].sum() / kilograms.sum())
        if shares and np.mean(shares) > 1e-9:
            self.notes["lengths_unkeyed"] = (
                f"{100 * np.mean(shares):.2g}% of the sampled weight is of lengths at which no "
                "fish was aged, and takes the ages of the nearest length bin."
            )

    def compositions(self, samples: list[Sample]) -> Compositions:
        ordered = sorted(samples, key=lambda sample: sample.year)
        return Compositions(ordered, self.edges, self.fleet, self.notes)


def _rows(stock: Stock, name: str, years: range) -> pd.DataFrame:
    table = stock.tables.get(name, pd.DataFrame()).reindex(columns=_COLUMNS)
    table = table.astype({"fleet": object, "length": float, "length_to": float, "count": float})
    return table[table["year"].isin(years) & (table["count"] > 0)]
