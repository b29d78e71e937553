"""A stock's length and age samples, arranged for the kernels and for showing the fit."""

import numpy as np
import pandas as pd
from scipy.special import ndtr

from stockbook.arrays import Floats
from stockbook.biology.length_classes import bin_edges, bin_of
from stockbook.models.saige.compositions import Compositions
from stockbook.stock import Settings, Stock
from stockbook.stock.sections.fishery import AgeingError

# ``sexes`` is female, male, unknown or joint. A class's ``x`` is its length bin or its age.
SAMPLE = ["kind", "year", "fleet", "sexes"]
MULTINOMIAL = [*SAMPLE, "first_bin", "last_bin", "reader"]
_CLASS = [*MULTINOMIAL, "sex", "x"]


def ages_read(settings: Settings) -> range:
    """The classes of age read. The end ones are open."""
    oldest = settings.biology.oldest_age or 0
    oldest = min(settings.samples.oldest_age or oldest, oldest)
    return range(min(settings.samples.youngest_age, oldest), oldest + 1)


def reading_matrix(error: AgeingError | None, read: range, ages: int) -> Floats:
    """The chance of each class of age read (rows), by true age (columns)."""
    true = np.arange(ages)
    mean, sd = true.astype(float), np.zeros(ages)
    if error is not None:
        sd = np.array(error.sd)[np.minimum(true, len(error.sd) - 1)]
        if error.mean is not None:
            bias = np.array(error.mean) - np.arange(len(error.mean))
            mean += bias[np.minimum(true, len(bias) - 1)]
    edges = np.concatenate([[-np.inf], np.array(read[:-1]) + 0.5, [np.inf]])
    chance = np.diff(ndtr((edges[:, None] - mean) / np.maximum(sd, 1e-9)), axis=0)
    return np.where(chance > 1e-12, chance, 0.0)


class Samples:
    """``classes`` has a row for each class in which fish were seen."""

    def __init__(self, stock: Stock, years: range) -> None:
        self._settings = settings = stock.settings
        tables = {
            kind: table[table["year"].isin(years) & (table["count"] > 0)]
            for kind, name in (("length", "lengths"), ("age", "ages"))
            if (table := stock.tables.get(name)) is not None
        }
        lengths = [
            t[c].dropna() for t in tables.values() for c in ("length", "length_to") if c in t
        ]
        self.edges = bin_edges(settings.samples, np.concatenate([np.empty(0), *lengths]))
        self._read = ages_read(settings)
        parts = [self._classes(kind, table) for kind, table in tables.items() if len(table)]
        classes = pd.concat(parts) if parts else pd.DataFrame(columns=[*_CLASS, "count"])
        self.classes = classes.groupby(_CLASS, as_index=False)["count"].sum()
        self.groups = self.classes[["year", "fleet"]].drop_duplicates().reset_index(drop=True)
        self.samples = self.classes.groupby(SAMPLE, as_index=False)["count"].sum()

    def _classes(self, kind: str, table: pd.DataFrame) -> pd.DataFrame:
        settings, last = self._settings, len(self.edges) - 2
        classes = table[["year", "fleet", "count"]].assign(kind=kind, first_bin=0, last_bin=last)
        two_sexes = settings.biology.sexes == 2 and "sex" in table
        classes["sex"] = table["sex"] if two_sexes else "unknown"
        joint = getattr(settings.samples, f"{kind}s_by_sex") == "joint"
        classes["sexes"] = classes["sex"].mask(joint & (classes["sex"] != "unknown"), "joint")
        lengths = table["length"].to_numpy(float)
        if kind == "length":
            return classes.assign(x=bin_of(self.edges, lengths), reader="")
        table = table.reindex(columns=["age", "length_to", "ageing_error"])
        upper = np.fmax(lengths, table["length_to"].to_numpy(float))
        only_reader = next(iter(settings.ageing_error)) if len(settings.ageing_error) == 1 else ""
        return classes.assign(
            first_bin=np.where(np.isnan(lengths), 0, bin_of(self.edges, lengths)),
            last_bin=np.where(np.isnan(upper), last, bin_of(self.edges, upper)),
            x=table["age"].clip(self._read[0], self._read[-1]).astype(int),
            reader=table["ageing_error"].astype(object).fillna(only_reader).astype(str),
        )

    def every_class(self) -> pd.DataFrame:
        """As ``classes``, with those in which no fish was seen."""
        sexes = [(s, s) for s in ("female", "male", "unknown")] + [
            ("joint", "female"),
            ("joint", "male"),
        ]
        places = [("length", k) for k in range(len(self.edges) - 1)] + [
            ("age", a) for a in self._read
        ]
        every = self.classes[MULTINOMIAL].drop_duplicates()
        every = every.merge(pd.DataFrame(sexes, columns=["sexes", "sex"]))
        every = every.merge(pd.DataFrame(places, columns=["kind", "x"]))
        return every.merge(self.classes, how="left").fillna({"count": 0.0})

    def arrange(self, classes: pd.DataFrame) -> Compositions:
        settings, count = self._settings, classes["count"].to_numpy(float, copy=True)
        multinomial = classes.groupby(MULTINOMIAL).ngroup().to_numpy(np.int64, copy=True)
        wholes = classes.groupby(MULTINOMIAL, as_index=False)["count"].sum()
        sample = wholes.groupby(SAMPLE).ngroup().to_numpy(np.int64, copy=True)
        readers = ["", *settings.ageing_error]
        ages = (settings.biology.oldest_age or 0) + 1
        matrices = [reading_matrix(settings.ageing_error.get(r), self._read, ages) for r in readers]

        aged, x = (classes["kind"] == "age").to_numpy(bool), classes["x"].to_numpy(np.int64)
        reader = pd.Index(readers).get_indexer(classes["reader"])
        parts = self._tallies(classes, "sex")
        parts[aged, 5] = (1 + reader * len(self._read) + x - self._read[0])[aged]
        parts[~aged, 3], parts[~aged, 4] = x[~aged], x[~aged] + 1

        possible = np.where(wholes["kind"] == "age", len(self._read), len(self.edges) - 1)
        seen = np.bincount(multinomial, count > 0, len(wholes))
        sizes, cap = self.samples["count"].to_numpy(float), settings.samples.largest_effective_size
        observed = count / wholes["count"].to_numpy(float)[multinomial]
        weights = np.pad(np.concatenate(matrices), [(1, 0), (0, 1)])
        weights[0, -1] = 1.0
        counted = weights > 0
        span = [counted.argmax(axis=1), ages + 1 - counted[:, ::-1].argmax(axis=1)]
        return Compositions(
            tallies=np.concatenate([parts, self._tallies(wholes, "sexes")]),
            age_weights=weights,
            age_range=np.column_stack(span),
            counts=count,
            log_observed=np.log(np.where(count > 0, observed, 1.0)),
            multinomial=multinomial,
            possible=possible * np.where(wholes["sexes"] == "joint", 2.0, 1.0),
            sample=sample,
            freedom=np.bincount(sample, seen - 1, len(sizes)).astype(float),
            largest_ratio=np.where(self.samples["kind"] == "age", 1, np.minimum(1, cap / sizes)),
            floor=float(settings.samples.floor),
        )

    def _tallies(self, rows: pd.DataFrame, sex: str) -> np.ndarray:
        """Tallies of every age, over the rows' bins and the sexes that column ``sex`` names."""
        places = {tuple(group): g for g, group in enumerate(self.groups.to_numpy())}
        columns = [
            [places[group] for group in zip(rows["year"], rows["fleet"], strict=True)],
            rows[sex] == "male",
            np.where(rows[sex] == "female", 1, self._settings.biology.sexes),
            rows["first_bin"],
            rows["last_bin"] + 1,
            np.zeros(len(rows)),
        ]
        return np.column_stack([np.asarray(column, dtype=np.int64) for column in columns])

    def comparison(self, classes: pd.DataFrame, predicted: Floats, ratio: Floats) -> pd.DataFrame:
        """Observed and predicted proportions. Ages are of the fish aged, given their lengths."""
        expected = predicted * classes.groupby(MULTINOMIAL)["count"].transform("sum")
        table = classes.assign(expected=expected).merge(self.samples[SAMPLE].assign(ratio=ratio))
        table = table.groupby(["kind", "year", "fleet", "sex", "x"], as_index=False).agg(
            count=("count", "sum"), expected=("expected", "sum"), ratio=("ratio", "first")
        )
        totals = table.groupby(["kind", "year", "fleet", "sex"])[["count", "expected"]].transform(
            "sum"
        )
        middles = dict(enumerate((self.edges[:-1] + self.edges[1:]) / 2))
        table = table.assign(
            x=table["x"].astype(float).mask(table["kind"] == "length", table["x"].map(middles)),
            observed=table["count"] / totals["count"],
            predicted=table["expected"] / totals["expected"],
            size=totals["count"],
            effective_size=totals["count"] * table["ratio"],
        )
        return table[table["size"] > 0].drop(columns=["count", "expected", "ratio"])
