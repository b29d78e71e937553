"""What a chapter that does not apply the rule itself may publish.

Chapters of the model know nothing of boats. Their figures are recognised by the names that the
package gives to columns and quantities, and those of withheld years are taken out.
"""

import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from stockbook.confidentiality.rule import WITHHELD, Rule
from stockbook.confidentiality.withheld import Withheld
from stockbook.stock import Stock

Row = dict[str, Any]

# Columns that place a row and measure nothing.
_PLACES = {"year", "age", "group", "fleet", "series", "target", "limit"}
_RATES = ("harvest_rate", "fishing_mortality")
_RATE_ROW = r"(mean )?(harvest rate|fishing mortality)(?! at)"
_SENTENCE = re.compile(r"(?<=\.)(\s+)(?=[A-Z@*-])")
_AMOUNT = re.compile(r"(?<![\d.,])\d[\d,.]*(?:\s?%|\st\b|(?=\stimes\b))(?!\s(?:interval|limits))")
_QUOTA = "The quota is withheld, since it would reveal figures that rest on too few boats."


@dataclass(frozen=True, eq=False)
class Screen:
    """``inputs`` is the stock with its model's harvest and indices."""

    withheld: Withheld
    inputs: Callable[[], Stock]

    @property
    def active(self) -> bool:
        """Whether any harvest or index is withheld."""
        return bool(self.withheld.harvest.series or self._cells)

    @cached_property
    def _cells(self) -> set[tuple[str, int]]:
        return {(name, y) for name, series in self.withheld.indices.items() for y in series.years}

    @cached_property
    def _values(self) -> set[float]:
        """The withheld values of the indices, which a hindcast repeats in the next year."""
        if not self._cells or (table := self.inputs().tables.get("indices")) is None:
            return set()
        return {
            r["index"] for r in table.to_dict("records") if (r["series"], r["year"]) in self._cells
        }

    @cached_property
    def years(self) -> set[int]:
        """The years in which no result of a model is shown. A cohort model's effort is its harvest
        over its index, so for those a withheld index counts too."""
        years = set(self.withheld.harvest.years)
        settings = self.withheld.stock.settings
        if {"paloheimo", "vpa"} & {settings.model, *settings.other_models} or settings.catch_at_age:
            years |= {year for _, year in self._cells}
        return years

    @cached_property
    def _totals(self) -> pd.Series:
        settings = self.withheld.stock.settings
        totals = self.inputs().tables["harvest"].groupby("year")["tonnes"].sum()
        return totals.loc[settings.first_year : settings.last_year]

    @property
    def last(self) -> bool:
        """Whether the last year's harvest is withheld, and so its rate and the years projected."""
        return bool(self.withheld.harvest.years) and self._totals.index[-1] in self.years

    @property
    def _peak(self) -> bool:
        return bool(self.withheld.harvest.years) and self._totals.idxmax() in self.years

    def unfit(self, rests_on: Collection[str], label: str) -> bool:
        """Whether something drawn straight from these tables has to be withheld whole."""
        withheld, stock = self.withheld, self.withheld.stock
        tests = {
            "harvest": lambda: withheld.harvest.series,
            "logbooks": lambda: (
                withheld.harvest.series
                or any(series.parts for name, series in withheld.indices.items() if name != "clubs")
            ),
            "club_trips": lambda: withheld.clubs.years,
            "vessel_positions": lambda: Rule.of(stock, "vessel_positions").on,
            "length_samples": lambda: "vessel" in label and Rule.of(stock, "length_samples").on,
        }
        return any(tests[table]() for table in rests_on if table in tests)

    def _hides(self, row: Row) -> bool:
        if "x" in row or row.get("data", "index") != "index":  # Length and age samples.
            return False
        if "log_abundance" in row:  # A catch curve, whose group is a year or a cohort.
            return not self.years.isdisjoint([row["group"], row["group"] + row["age"]])
        if not isinstance(year := row.get("year"), int | float):
            return row.get("quantity") in _RATES and self.last
        return (
            year in self.years
            or (self.last and year > self._totals.index[-1])
            or ("series" in row and (str(row["series"]), year) in self._cells)
            or ("tonnes" in row and (str(row.get("fleet")), year) in self.withheld.harvest.fleets)
            or ("series" in row and row.get("value") in self._values)
        )

    def chart(self, label: str, spec: Mapping[str, Any]) -> dict[str, Any] | None:
        """A chart with gaps in its data, or None if it cannot be shown. Unchanged, it is equal."""
        datasets = dict(spec.get("datasets", {}))
        # Draws of the last year's harvest rate have no column to be known by.
        if label in ("traces", "densities", "pairs") and self.last and "Harvest rate" in str(spec):
            return None
        for name, rows in datasets.items():
            if not (isinstance(rows, list) and rows and isinstance(rows[0], dict)):
                continue
            hidden = [row for row in rows if self._hides(row)]
            if not hidden:
                continue
            # A Kobe plot's axis is set by its highest rate, and its cloud is of the last year's.
            kobe = {"biomass", "harvest_rate"} <= rows[0].keys() and (
                self.last or max(rows, key=lambda row: row["harvest_rate"] or 0) in hidden
            )
            if len(rows) > 2 and (kobe or len(hidden) == len(rows)):
                return None
            shown = {row.get("series") for row in rows if not self._hides(row)} | {None}
            datasets[name] = [
                _emptied(row) if self._hides(row) else row
                for row in rows
                if row.get("series") in shown
            ]
        return {**spec, "datasets": datasets} if datasets else dict(spec)

    def table(self, label: str, frame: pd.DataFrame) -> pd.DataFrame:
        """A table with the word "withheld" in some cells, or else the same frame."""
        names = [str(name).lower() for name in frame.columns]
        cells = pd.DataFrame(False, range(len(frame)), range(len(names)))
        if not names:
            return frame
        if "year" in names:
            rows = frame.set_axis(range(len(names)), axis=1).itertuples(index=False)
            hidden = [self._hides(dict(zip(names, row, strict=True))) for row in rows]
            cells.loc[hidden, [name not in _PLACES for name in names]] = True
        titles = [_RATE_ROW] * self.last
        # The bounds on a stock's size are set from its largest harvest.
        titles += ["carrying_capacity|log_r0"] * (label == "priors" and self._peak)
        if titles:
            hidden = frame.iloc[:, 0].astype(str).str.match("|".join(titles), case=False)
            cells.loc[hidden.to_numpy(), 1:] = True
            cells.loc[:, [self.last and name in _RATES for name in names]] = True
        return (
            frame.astype(object).mask(cells.to_numpy(), WITHHELD) if cells.any(axis=None) else frame
        )

    def effects(self, frame: pd.DataFrame) -> pd.DataFrame:
        """A table of coefficients without its intercept, if that is one fisher's catch rate."""
        if not any(series.coefficients for series in self.withheld.indices.values()):
            return frame
        return frame[~frame.isin(["(Intercept)"]).any(axis=1)]

    def text(self, text: str) -> str:
        """Prose without the amounts in a sentence on the harvest of a withheld year."""
        if not re.search("harvest|catch|biomass", text, re.I) or not self.withheld.harvest.years:
            return text
        year = "|".join(map(str, self.years))
        subjects = [rf"^(?=.*\b({year})\b).*(harvest|catch|biomass\swent)"]
        subjects += [r"harvest\srate\s(was|run)"] * self.last
        subjects += [r"harvest.*(largest|peak)"] * self._peak
        about = re.compile("|".join(subjects), re.I | re.S)
        return "".join(
            _AMOUNT.sub(f"({WITHHELD})", part) if about.search(part) else part
            for part in _SENTENCE.split(text)
        )

    def results(self, value: Any, key: str = "") -> Any:
        """Plain results for summary.json, with None for each number that is withheld."""
        if (key in _RATES and self.last) or (key == "quota" and self.withheld.quota):
            gone = _nulled(value)
            return gone | {"sentence": _QUOTA, "notes": []} if key == "quota" else gone
        if isinstance(value, dict):
            return {name: self.results(member, name) for name, member in value.items()}
        if isinstance(value, list):
            return [self.results(member, key) for member in value]
        return self.text(value) if key == "warnings" and isinstance(value, str) else value


def _emptied(row: Row) -> Row:
    return {
        k: None if k not in _PLACES and isinstance(v, int | float) else v for k, v in row.items()
    }


def _nulled(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: member if key == "year" else _nulled(member) for key, member in value.items()}
    return value if isinstance(value, bool | str) else None
