"""The parts of a reconstructed harvest that rest on too few boats, or would reveal one."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from stockbook.arrays import Flags
from stockbook.catch_rates.logbooks import annotated
from stockbook.confidentiality.rule import WITHHELD, Rule
from stockbook.errors import InputError
from stockbook.harvest.reconstruction import Reconstructed
from stockbook.inputs.fingerprints import made_series
from stockbook.inputs.tables import reconstructed_harvest
from stockbook.stock import Stock
from stockbook.stock.sections.reconstruction import LOGBOOKS, Reconstruction
from stockbook.words import spans

TOGETHER = "withheld fleets, together"

Cells = frozenset[tuple[str, int]]


def among(frame: pd.DataFrame, column: str, cells: Cells) -> Flags:
    """Whether each row's ``column`` and year are among the cells."""
    return np.array(
        [cell in cells for cell in zip(frame[column], frame["year"], strict=True)], bool
    )


@dataclass(frozen=True)
class WithheldHarvest:
    """The withheld (series, year) and (fleet, year), and the ``years`` whose total is withheld.

    ``factors`` and ``details`` are the estimated factors, and the descriptions of a value, that
    would reveal one of them.
    """

    series: Cells = frozenset()
    fleets: Cells = frozenset()
    years: frozenset[int] = frozenset()
    factors: frozenset[str] = frozenset()
    details: frozenset[str] = frozenset()

    def phrases(self) -> list[str]:
        """What is withheld, in plain words."""
        fleets = sorted({fleet for fleet, _ in self.fleets})
        when = {fleet: spans(year for f, year in self.fleets if f == fleet) for fleet in fleets}
        said = [f"the harvest of {fleet} in {years}" for fleet, years in when.items()]
        return said + [f"the total harvest in {spans(self.years)}"] * bool(self.years)

    def of(self, result: Reconstructed) -> Reconstructed:
        """The reconstruction with each withheld value missing. Do not add up its values."""
        values, factors = result.values, result.factors
        values = values.assign(
            tonnes=values["tonnes"].mask(among(values, "series", self.series)),
            detail=values["detail"].mask(values["detail"].isin(self.details), WITHHELD),
        )
        factors = factors.assign(value=factors["value"].mask(factors["factor"].isin(self.factors)))
        return replace(result, values=values, factors=factors)

    def by_year(self, harvest: pd.DataFrame) -> tuple[pd.DataFrame, pd.Series]:
        """Tonnes by year and fleet, and by year in all; missing where they are withheld."""
        wide = harvest.pivot(index="year", columns="fleet", values="tonnes")
        wide = wide[harvest["fleet"].unique()].fillna(0.0)
        hidden = [[(fleet, year) in self.fleets for fleet in wide] for year in wide.index]
        return wide.mask(np.array(hidden)), wide.sum(axis=1).mask(wide.index.isin(self.years))

    def stacked(self, harvest: pd.DataFrame) -> pd.DataFrame:
        """year, fleet and tonnes that add up to each published total, with no other years."""
        rows = harvest.assign(
            fleet=harvest["fleet"].mask(among(harvest, "fleet", self.fleets), TOGETHER)
        )
        rows = rows[~rows["year"].isin(self.years)]
        rows = rows.groupby(["fleet", "year"], sort=False, as_index=False)["tonnes"].sum()
        return rows.sort_values("fleet", key=lambda fleet: fleet == TOGETHER, kind="stable")


def _catches(stock: Stock, plan: Reconstruction) -> pd.DataFrame:
    """The logbook rows that hold a catch of this stock, with the series that takes each."""
    rows = annotated(stock.tables[LOGBOOKS], stock.settings.logbooks)
    rows = rows[rows["catch"] > 0]
    gear = plan.spelt_as_planned(rows[["gear"]].fillna(""))["gear"]
    return pd.concat(
        rows[gear.isin([g for g in gear.unique() if plan.takes(series, g)])].assign(series=name)
        for name, series in plan.series.items()
        if LOGBOOKS in series.sources
    )


def _resting_on(stock: Stock, result: Reconstructed, rows: pd.DataFrame) -> WithheldHarvest:
    """All that moves when these rows' catches do: interpolations, hindcasts, ratios and so on."""
    logbooks, cell = stock.tables[LOGBOOKS], rows.groupby(["series", "year"]).ngroup()
    scale = np.random.default_rng(0).uniform(2, 3, len(rows))[cell]
    scales = pd.Series(scale, rows.index).groupby(level=0).first()
    moved = logbooks.assign(catch=logbooks["catch"] * scales.reindex(logbooks.index, fill_value=1))
    other = reconstructed_harvest(stock.with_tables(**{LOGBOOKS: moved}))
    values = result.values[result.values["tonnes"] != other.values["tonnes"]]
    return WithheldHarvest(
        series=frozenset(zip(values["series"], values["year"], strict=True)),
        fleets=frozenset(zip(values["fleet"], values["year"], strict=True)),
        factors=frozenset(
            result.factors["factor"][result.factors["value"] != other.factors["value"]]
        ),
        details=frozenset(
            result.values["detail"][result.values["detail"] != other.values["detail"]]
        ),
    )


def _beside(rule: Rule, rows: pd.DataFrame, years: set[int], last: int) -> set[int]:
    """A further year for each run of ``years`` that has too few boats in all.

    The fall in a model's biomass across a run gives the run's harvest. Its biomass in the ``last``
    year is always published, so that year is a run of its own, and can shelter no other.
    """
    further, recorded = set[int](), set(rows["year"])
    earlier = pd.Series(sorted(year for year in years if year < last), dtype=int)
    for _, run in earlier.groupby(earlier.diff().ne(1).cumsum()):
        if not rule.enough(rows[rows["year"].isin(run)]):
            either = (run.iloc[0] - 1, run.iloc[-1] + 1)
            further.update([year for year in either if year in recorded and year < last][:1])
    return further


def withheld_harvest(stock: Stock) -> WithheldHarvest:
    """What to withhold. A year's total is kept if it can be, at the cost of a second series."""
    plan, rule = stock.settings.reconstruction, Rule.of(stock, LOGBOOKS)
    ready = "harvest" in stock.tables and not made_series(stock, "harvest")
    if ready or not (plan and rule.on and any(LOGBOOKS in s.sources for s in plan.series.values())):
        return WithheldHarvest()
    try:
        rows = _catches(stock, plan)
        if not (hidden := rule.thin(rows, ["series", "year"])).any():
            return WithheldHarvest()
        result = reconstructed_harvest(stock)
    except InputError:  # There is then no harvest to publish.
        return WithheldHarvest()
    values = result.values
    logged = values["detail"].str.split(";").str[0] == LOGBOOKS
    used = among(
        rows,
        "series",
        frozenset(zip(values["series"][logged], values["year"][logged], strict=True)),
    )
    totals, parts = rule.withheld(rows[used], ["year"], ["year", "series"])
    hidden = hidden.copy()
    hidden[used] |= parts
    years = set(rows["year"][used][totals])
    # A given ratio adds nothing to what its year's total says; any other estimate says more.
    given = values["series"].map(lambda name: plan.series[name].ratio is not None)
    estimated = ~logged & ~(given & (values["method"] == "ratio"))
    last = stock.settings.last_year or int(values["year"].max())
    while True:
        found = _resting_on(stock, result, rows[hidden | (used & rows["year"].isin(years))])
        years |= set(values["year"][estimated & among(values, "series", found.series)])
        years |= _beside(rule, rows[used], years, last) if stock.settings.model else set()
        if not (more := used & rows["year"].isin(years).to_numpy() & ~hidden).any():
            return replace(found, years=frozenset(map(int, years)))
        hidden |= more
