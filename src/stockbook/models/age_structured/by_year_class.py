"""The statistical catch-at-age model of Bell et al. (2005, section 4.3).

Each well-sampled year class has its own recruitment. Earlier ones share the historical level, and
later ones repeat the last that was estimated. Recruitment does not depend on the stock, so the
model has no MSY and makes no forecasts.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from stockbook.arrays import Floats
from stockbook.cohorts.arranging import catch_data
from stockbook.cohorts.catch_data import CatchData
from stockbook.cohorts.schedules import listed_cells
from stockbook.errors import InputError, Problem, setting_error
from stockbook.inference.parameters import Parameter
from stockbook.models.age_structured import design
from stockbook.models.age_structured.compositions import Compositions, Sample
from stockbook.models.age_structured.model import AgeStructuredModel, Named, Run
from stockbook.models.total_harvest import total_harvest
from stockbook.stock import Stock
from stockbook.stock.sections.age_structured import AgeStructured
from stockbook.stock.sections.catch_at_age import CatchAtAge
from stockbook.words import briefly

_DEVIATION_BOUND = 4.0
# An age shows the strength of a year class once it makes up this share of the catch in numbers.
_TELLING_SHARE = 0.05


class CatchAtAgeModel(AgeStructuredModel):
    """A year's ``recruitment_deviation`` is the log of its recruitment over the historical one."""

    name = "catch-at-age"

    def __init__(
        self,
        stock: Stock,
        plan: design.Design,
        defaults: list[Parameter],
        spawning: Floats | None = None,
    ) -> None:
        """``spawning`` is stock weight times maturity, in kilograms by year and age."""
        super().__init__(stock, plan, defaults)
        self._spawning = spawning
        self.recruitment_lag = (stock.settings.catch_at_age or CatchAtAge()).years_to_age_zero
        estimated = plan.recruitment_years
        self._names = [f"recruitment_deviation_{year}" for year in estimated]
        self._places = [self.parameters.position[name] for name in self._names]
        born = np.arange(plan.first_year, self.years[-1] + 1) + 1
        # Zero is the historical level, and 1 the first estimated year.
        self._class = np.clip(born - estimated[0] + 1, 0, len(estimated))

    def _strength(self, values: Floats) -> Floats:
        return np.exp(np.append(0.0, values[self._places]))[self._class]

    def _strength_adjoint(self, d_log_strength: Floats, gradient: Named) -> None:
        sums = np.bincount(self._class, d_log_strength, len(self._names) + 1)
        gradient.update(zip(self._names, sums[1:], strict=True))

    def _series(self, run: Run) -> dict[str, Floats]:
        deviations = np.log(run.strength[self.design.lead - 1 : -1])
        series = super()._series(run) | {"recruitment_deviation": deviations}
        if self._spawning is not None:
            killed = run.life.late * np.outer(series["harvest_rate"], run.life.selectivity)
            spawners = run.r0 * run.numbers[self.design.lead : -1] * (1 - killed)
            series["spawning_biomass"] = (spawners * self._spawning).sum(axis=1) / 1000
        return series

    def cautions(self, values: Floats) -> dict[str, str]:
        cautions = super().cautions(values)
        extreme = np.abs(values[self._places]) >= _DEVIATION_BOUND - 1e-6
        if years := np.array(self.design.recruitment_years)[extreme].tolist():
            cautions["deviation_on_bound"] = f"Recruitment is on its bound in {briefly(years)}."
        return cautions


def catch_compositions(data: CatchData, years: range, oldest: int) -> Compositions:
    """A sample for each year of the catch at age. A gap is left out of that year's comparison."""
    notes, samples, weights = dict(data.notes), [], data.catch_weights()
    gaps = np.isnan(data.numbers)
    for y, year in enumerate(data.years):
        known = ~gaps[y]
        if year in years and known.sum() > 1 and data.numbers[y, known].sum() > 0:
            classes = np.full(oldest + 1, -1)
            classes[np.array(data.ages)[known]] = np.arange(known.sum())
            if data.plus_group:
                classes[data.ages[-1] :] = classes[data.ages[-1]]
            numbers = data.numbers[y, known, None]
            samples.append(
                Sample("ages", year, numbers, numbers * weights[y, known, None], classes)
            )
    used = np.isin(data.years, [sample.year for sample in samples])
    if (partial := gaps & used[:, None]).any():
        cells = listed_cells(partial, data.years, data.ages)
        notes["gaps"] = (
            f"There is no catch for {cells}; those years are fitted over their other ages."
        )
    if unused := np.array(data.years)[~used & (np.nansum(data.numbers, axis=1) > 0)].tolist():
        notes["years_left_out"] = (
            f"The catch at age of {briefly(unused)} is not fitted: it has only one age, or lies "
            "outside the years of the harvest."
        )
    if not samples:
        cause = "No year of the harvest has a catch at two or more ages."
        raise InputError(Problem(cause, "Add data, or check the years.", "catch_at_age.csv"))
    return Compositions(samples, np.array([0.0, 1.0]), "all fleets", notes)


def build_catch_at_age(stock: Stock) -> CatchAtAgeModel:
    settings, section = stock.settings, stock.settings.age_structured or AgeStructured()
    data = catch_data(stock).checked(scale="harvest" not in stock.tables)
    landed = stock if "harvest" in stock.tables else stock.with_tables(harvest=_weighed(data))
    harvest = total_harvest(landed, section.warm_up_years, "age_structured")
    oldest = max(settings.biology.oldest_age or 0, data.ages[-1] + (not data.plus_group))
    compositions, every = catch_compositions(data, harvest.years, oldest), range(oldest + 1)
    estimated = _recruitment_years(data, compositions, section, settings.last_year)
    lead = max(section.warm_up_years, harvest.years[0] - estimated[0]) + 1

    rates, mature = data.natural_mortalities(harvest.years, every), data.maturity(every)
    mortality, usual = float(rates[0, data.ages].mean()), data.mean_weights(every)
    spawning = mature is not None and mature.any()

    def tabulated(by_year: Callable[[range, range], Any]) -> Floats:
        values = by_year(harvest.years, every)
        if data.plus_group and oldest == data.ages[-1]:
            pooled = data.pooled(by_year(data.years, data.population_ages))[:, -1]
            yearly = pd.Series(pooled, data.years)
            values[:, -1] = yearly.reindex(harvest.years, fill_value=pooled.mean())
        return values

    fishing = design.fishing_at_age(tabulated(data.weights), lead, settings.targets.recent_years)
    # The first year's natural mortality holds before it, and later years depart from that.
    fishing.spared[:-1] = np.exp(rates[0] - rates)
    plan = design.Design(
        harvest=harvest,
        lead=lead,
        ages=oldest + 1,
        size=np.array(every, dtype=float),
        eggs=data.mean_stock_weights(every)
        / 1000
        * (mature if mature is not None and spawning else 1.0),
        spawning="spawning_biomass" if spawning else None,
        mortality=rates[0] / mortality,
        fishing=fishing,
        compositions=compositions,
        recruitment_years=estimated,
    )
    selectivity = design.age_selectivity(compositions, oldest)
    selected = design.logistic(plan.size, *(p.start for p in selectivity)) * usual / 1000
    defaults = [
        design.scale_parameter(harvest, selected, mortality),
        design.mortality_parameter(mortality, fixed=True),
        *selectivity,
        *(
            Parameter(
                f"recruitment_deviation_{year}", 0.0, -_DEVIATION_BOUND, _DEVIATION_BOUND,
                role="deviation", description=f"Log of {year} recruitment over the historical",
            )
            for year in estimated
        ),
    ]  # fmt: skip
    return CatchAtAgeModel(
        stock, plan, defaults, tabulated(data.spawning_weights) if spawning else None
    )


def _weighed(data: CatchData) -> pd.DataFrame:
    """The harvest as the weight of the catch at age, for a stock with no table of it."""
    if (gaps := np.isnan(data.numbers)).any():
        cause = (
            "Without a harvest table the harvest is the weight of the catch at age, which is "
            f"unknown for {listed_cells(gaps, data.years, data.ages)}."
        )
        raise setting_error("tables.harvest", cause, "Add a harvest table, or fill the gaps.")
    tonnes = (data.numbers * data.catch_weights()).sum(axis=1) / 1000
    return pd.DataFrame({"year": data.years, "fleet": "all fleets", "tonnes": tonnes})


def _recruitment_years(
    data: CatchData, samples: Compositions, section: AgeStructured, last_year: int | None
) -> range:
    """By default, every year class that was sampled at an age that is common in the catch."""
    first, last = samples.samples[0].year, samples.samples[-1].year
    caught = np.nansum(data.numbers, axis=0)[: len(data.ages) - data.plus_group]
    common = caught >= min(_TELLING_SHARE * np.nansum(data.numbers), caught.max())
    telling = np.array(data.ages)[: len(caught)][common]
    if section.recruitment_years is None:
        return range(first - int(telling[-1]), last - int(telling[0]) + 1)
    start, stop = section.recruitment_years
    earliest, latest = first - data.ages[-1], last - data.ages[0]
    if last_year is not None and stop > last - telling[0]:
        # Data that stop early, as in a retrospective, cannot show the latest year classes.
        stop = last - int(telling[0])
    if not earliest <= start <= stop <= latest:
        cause = f"Only the year classes of {earliest} to {latest} were sampled."
        raise setting_error("age_structured.recruitment_years", cause, "Keep within those years.")
    return range(start, stop + 1)
