"""Age–length keys: the distribution of age within each length class."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import chdtrc

from stockbook.arrays import Floats
from stockbook.biology.length_classes import length_class
from stockbook.biology.samples import TooFewFishError
from stockbook.errors import InputError, Problem

_LEAST_EXPECTED = 2.0


def _counts(count: ArrayLike | None, *columns: Floats) -> Floats:
    counts = np.ones(len(columns[0])) if count is None else np.asarray(count, float)
    if not all(np.all(np.isfinite(values) & (values >= 0)) for values in (*columns, counts)):
        raise InputError(
            Problem("A length, age or count is blank or negative.", "Leave that fish out.")
        )
    return counts


class AgeComposition(NamedTuple):
    """A key applied to a length sample.

    ``at_age`` has the number, proportion and standard error of the proportion, indexed by age.
    ``borrowed`` maps each length class with no aged fish to the class whose ages it was given.
    """

    at_age: pd.DataFrame
    borrowed: dict[float, float]


@dataclass(frozen=True, eq=False)
class AgeLengthKey:
    """Aged fish by length class (rows, by lower edge) and age (columns, with none skipped)."""

    counts: pd.DataFrame
    width: float

    @property
    def proportions(self) -> pd.DataFrame:
        """The share of each length class that is of each age."""
        return self.counts.div(self.counts.sum(axis=1), axis=0)

    def apply(
        self,
        length: ArrayLike,
        count: ArrayLike | None = None,
        *,
        empty: Literal["error", "nearest"] = "error",
    ) -> AgeComposition:
        """The ages of a sample of measured fish.

        A length class that holds measured fish but no aged ones is an error, unless it may borrow
        the ``nearest`` class's ages. Standard errors are those of two-phase sampling, and take
        ``count`` as the number of fish measured.
        """
        lengths = np.asarray(length, float)
        measured = pd.Series(_counts(count, lengths)).groupby(length_class(lengths, self.width))
        totals = measured.sum().loc[lambda fish: fish > 0]
        if totals.empty:
            raise InputError(Problem("No fish were measured.", "Give a length sample."))
        aged = self.counts.index.to_numpy()
        nearest = aged[np.abs(totals.index.to_numpy()[:, None] - aged).argmin(axis=1)]
        borrowed = {
            float(a): float(b) for a, b in zip(totals.index, nearest, strict=True) if a != b
        }
        if borrowed and empty == "error":
            classes = ", ".join(f"{edge:g}" for edge in borrowed)
            raise InputError(
                Problem(
                    f"Fish were measured, but none aged, in the length classes at {classes} cm.",
                    "Age some, widen the classes, or let them borrow the nearest class's ages.",
                )
            )
        totals = totals.groupby(nearest).sum()
        share = (totals / totals.sum()).to_numpy()[:, None]
        key = self.proportions.loc[totals.index].to_numpy()
        spare = np.maximum(self.counts.loc[totals.index].sum(axis=1).to_numpy() - 1, 1)[:, None]
        proportion = (share * key).sum(axis=0)
        within = share**2 * key * (1 - key) / spare
        between = share * (key - proportion) ** 2 / totals.sum()
        at_age = {
            "number": proportion * totals.sum(),
            "proportion": proportion,
            "se": np.sqrt((within + between).sum(axis=0)),
        }
        return AgeComposition(pd.DataFrame(at_age, index=self.counts.columns), borrowed)


def age_length_key(
    length: ArrayLike, age: ArrayLike, count: ArrayLike | None = None, *, width: float = 1.0
) -> AgeLengthKey:
    """A key from aged fish. ``count`` may be a fraction: 1/n for each of a fish's n readings."""
    lengths, ages = np.asarray(length, float), np.asarray(age, float)
    counts = _counts(count, lengths, ages)
    fish = pd.DataFrame(
        {"length": length_class(lengths, width), "age": ages.astype(int), "count": counts}
    )[counts > 0]
    if fish.empty:
        raise InputError(Problem("No fish were aged.", "An age–length key needs aged fish."))
    table = fish.groupby(["length", "age"])["count"].sum().unstack(fill_value=0.0)
    every_age = pd.RangeIndex(fish["age"].min(), fish["age"].max() + 1, name="age")
    return AgeLengthKey(table.reindex(columns=every_age, fill_value=0.0), width)


class KeyComparison(NamedTuple):
    """A chi-square test, summed over the length classes that could be compared."""

    chi_square: float
    degrees_of_freedom: int
    p_value: float
    length_classes: int


def _pooled(table: Floats) -> Floats:
    """Keys × ages, with neighbouring ages joined until every cell expects enough fish."""
    smallest_share = table.sum(axis=1).min() / table.sum()
    starts, held = [0], 0.0
    for age, fish in enumerate(table.sum(axis=0)):
        held += fish
        if held * smallest_share >= _LEAST_EXPECTED:
            starts.append(age + 1)
            held = 0.0
    return np.add.reduceat(table, starts[:-1] or [0], axis=1)


def compare_keys(keys: Sequence[AgeLengthKey]) -> KeyComparison:
    """Test whether keys have the same distribution of age within every length class.

    Each length class gives a contingency table of key by age. Sparse ages are pooled with their
    neighbours, so that every cell expects at least two fish.
    """
    if len({key.width for key in keys}) > 1:
        raise InputError(Problem("The keys' length classes differ.", "Use one class width."))
    stacked = pd.concat([key.counts for key in keys]).fillna(0.0).sort_index(axis=1)
    statistic, freedom, classes = 0.0, 0, 0
    for _, rows in stacked.groupby(level=0):
        table = _pooled(rows.to_numpy())
        if min(table.shape) > 1:
            expected = np.outer(table.sum(axis=1), table.sum(axis=0)) / table.sum()
            statistic += float(((table - expected) ** 2 / expected).sum())
            freedom += (table.shape[0] - 1) * (table.shape[1] - 1)
            classes += 1
    if not classes:
        raise TooFewFishError(
            Problem(
                "Too few fish: the keys share no length class with enough fish of two ages.",
                "Widen the length classes, or age more fish.",
            )
        )
    return KeyComparison(statistic, freedom, float(chdtrc(freedom, statistic)), classes)
