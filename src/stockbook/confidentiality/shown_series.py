"""A standardised logbook series as it may be published."""

from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from stockbook.catch_rates.result import Standardisation
from stockbook.catch_rates.series import LogbookSeries
from stockbook.catch_rates.trend import change, end_years
from stockbook.confidentiality.catch_rates import WithheldSeries
from stockbook.confidentiality.rule import Rule
from stockbook.reading.formula import parse_formula
from stockbook.stock.sections.catch_rates import CatchRates


@dataclass(frozen=True, eq=False)
class ShownSeries:
    """Its tables by year have the withheld figures missing. ``analysis`` and ``result`` do not."""

    analysis: LogbookSeries
    settings: CatchRates
    withheld: WithheldSeries
    rule: Rule

    @property
    def result(self) -> Standardisation:
        return self.analysis.result

    @property
    def index(self) -> pd.DataFrame:
        return self.withheld.by_year(self.result.index)

    @property
    def nominal(self) -> pd.DataFrame:
        return self.withheld.by_year(self.result.nominal)

    @property
    def strata(self) -> pd.DataFrame:
        return self.withheld.by_year(self.result.strata)

    @property
    def steps(self) -> pd.DataFrame:
        return self.withheld.by_year(self.result.steps)

    @property
    def influence(self) -> pd.DataFrame:
        return self.withheld.by_year(self.result.influence)

    @cached_property
    def power(self) -> pd.DataFrame:
        """year and power, for the years shown."""
        # Forward selection may have dropped some of the columns that make up fishing power.
        named = self.settings.fishing_power
        columns = named and parse_formula(self.result.formula).columns & set(named)
        return self.withheld.by_year(self.result.fishing_power(columns)).dropna()

    @property
    def notes(self) -> list[str]:
        return [self.withheld.note(note) for note in self.result.notes]

    def pooled(self, classes: pd.Series) -> pd.Series:
        """Ordered classes of the records, joined until each has enough boats."""
        return self.rule.pooled(self.analysis.records, classes)

    @cached_property
    def facts(self) -> dict[str, object]:
        """What a chapter says of the series. A fact is None if it is unknown or withheld."""
        result, records, years = self.result, self.analysis.records, end_years(self.index, 3)
        index = self.index.set_index("year")["index"].dropna()
        largest = records.nlargest(len(records) // 10, "catch")
        top_share = largest["catch"].sum() / records["catch"].sum()
        per_effort = "offset(" in result.formula
        facts = {
            "last_year": index.index[-1],
            "latest": index.iloc[-1],
            "end_years": years,
            "change": change(self.index, years),
            "nominal_change": change(self.nominal, years),
            "nominal": "total catch over total effort" if per_effort else "mean catch per record",
            "zones": len(self.settings.areas) if self.settings.areas else None,
            "strata": len(result.strata),
            "imputed": result.strata["imputed"].sum(),
            "fishers": records["fisher"].nunique() or None,
            "top_tenth": top_share if self.rule.enough(largest) else None,
            "explained": result.terms.query("part == 'catch'")["explained"].sum(),
            "shape": result.shape,
            "dispersion": None if result.shape else result.dispersion,
        }
        return facts | dict.fromkeys(["strongest", "power_from", "power_to", "gain"]) | self._gain()

    def _gain(self) -> dict[str, object]:
        if (influence := self.influence).empty:
            return {}
        first, last = self.power.iloc[0], self.power.iloc[-1]
        departure = (influence["influence"] - 1).abs().groupby(influence["term"]).mean()
        return {
            "strongest": departure.idxmax(),
            "power_from": int(first["year"]),
            "power_to": int(last["year"]),
            "gain": last["power"] / first["power"],
        }
