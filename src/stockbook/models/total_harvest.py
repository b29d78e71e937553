"""The harvest of all fleets together, for the models that have a single fishery."""

import math
from dataclasses import dataclass

import numpy as np

from stockbook.arrays import Floats
from stockbook.compiled import kernel
from stockbook.errors import InputError, Problem, setting_error
from stockbook.stock import Stock

KNEE = 0.9
_ROOM = 0.099
# A harvest that falls 5% short costs as much as a residual of one standard deviation.
_SHORTFALL_WEIGHT = 200.0


@kernel
def capped(wanted: float) -> tuple[float, float, float, float]:
    """A harvest rate kept below 1, the penalty for the shortfall, and the slope of each."""
    if wanted <= KNEE:
        return wanted, 0.0, 1.0, 0.0
    bend = math.tanh((wanted - KNEE) / _ROOM)
    rate, slope = KNEE + _ROOM * bend, 1 - bend * bend
    short = math.log(wanted / rate)
    pull = 2 * _SHORTFALL_WEIGHT * short * (1 / wanted - slope / rate)
    return rate, _SHORTFALL_WEIGHT * short * short, slope, pull


@dataclass(frozen=True, eq=False)
class TotalHarvest:
    """Tonnes in each of ``years``. ``section`` is where stock.toml sets ``warm_up_years``."""

    years: range
    tonnes: Floats
    warm_up_years: int
    section: str

    def with_lead(self, lead: int) -> Floats:
        """The harvests after ``lead`` earlier years: unfished ones, then those of the warm-up."""
        warm_up = np.full(self.warm_up_years, self.tonnes[:2].mean())
        return np.concatenate([np.zeros(lead - self.warm_up_years), warm_up, self.tonnes])

    def cautions(self, taken: Floats) -> dict[str, str]:
        """What to say of a run that took ``taken`` tonnes in each year, its lead included."""
        cautions, lead = {}, len(taken) - len(self.years)
        short = taken < self.with_lead(lead) * (1 - 1e-3)
        when = ["the warm-up"] * bool(short[:lead].any())
        when += [str(year) for year, missed in zip(self.years, short[lead:], strict=True) if missed]
        if when:
            cautions["harvest_not_taken"] = (
                f"The model does not take the whole recorded harvest in {', '.join(when)}: it "
                f"exceeds {KNEE:.0%} of the exploitable biomass."
            )
        return cautions


def model_years(stock: Stock) -> range:
    """From first_year to last_year, which are by default those of the harvest."""
    recorded, settings = stock.tables["harvest"]["year"], stock.settings
    first = int(recorded.min()) if settings.first_year is None else settings.first_year
    last = int(recorded.max()) if settings.last_year is None else settings.last_year
    if last <= first:
        raise setting_error("last_year", "The model needs two years or more.", "Widen the span.")
    return range(first, last + 1)


def total_harvest(stock: Stock, warm_up_years: int, section: str) -> TotalHarvest:
    """The stock's harvest table summed over fleets, within its first and last years."""
    if "harvest" not in stock.tables:
        raise setting_error("tables.harvest", "The model needs a harvest table.", "Add one.")
    years, totals = model_years(stock), stock.tables["harvest"].groupby("year")["tonnes"].sum()
    tonnes = totals.reindex(years).to_numpy(float, copy=True)
    if np.isnan(tonnes).any():
        cause = f"There is no harvest for {years[int(np.isnan(tonnes).argmax())]}."
        raise InputError(Problem(cause, "Add the row, with 0 if none was taken.", "harvest.csv"))
    if not tonnes.any():
        cause = "Every harvest is zero, so nothing tells the size of the stock."
        raise InputError(Problem(cause, "Enter the harvests.", "harvest.csv"))
    return TotalHarvest(years, tonnes, warm_up_years, section)
