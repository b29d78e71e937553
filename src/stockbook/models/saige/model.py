"""SAIGE bound to a stock, behind the protocols that fitting and advice use."""

import threading
from copy import copy
from typing import Any, Self

import numpy as np
import pandas as pd

from stockbook.arrays import Floats
from stockbook.biology.legal_sizes import legal_fork_lengths
from stockbook.models.forecast import median_recruitment
from stockbook.models.lognormal_indices import index_table
from stockbook.models.reference import reference_points, still_rising
from stockbook.models.registry import configured
from stockbook.models.saige import observations, parameters, tables
from stockbook.models.saige.dynamics import beverton_holt
from stockbook.models.saige.fishery import arrange_fishery, require_inputs
from stockbook.models.saige.forecast import SaigeForecast
from stockbook.models.saige.harvest_rates import KNEE
from stockbook.models.saige.objective import Data, Objective
from stockbook.models.saige.population import Population
from stockbook.models.saige.samples import Samples
from stockbook.stock import Stock
from stockbook.stock.index_errors import cv_caution

# How far the deviations' s.d. may pass its upper bound before a reader must be told.
_NOTABLE_SPREAD = 1.25


class Saige:
    """The age-and-length model of Leigh et al. (2019). See ``stockbook.inference.Model``.

    Spawning depletion is at mid-season. Exploitable biomass is at the start of the season, under
    the last year's size limits and the recent shares of the fleets, so that years are comparable.
    """

    name = "saige"
    recruitment_lag = 1
    earlier_fishing = "add the earlier harvests, even as rough estimates"

    def __init__(self, stock: Stock) -> None:
        require_inputs(stock)
        self.settings = settings = stock.settings
        defaults = parameters.default_parameters(stock)
        self.parameters = configured(defaults, stock, self.name, parameters.set_aside(stock))
        parameters.require_centimetres(stock, self.parameters, defaults)
        self.fishery = arrange_fishery(stock, parameters.youngest_age(settings, self.parameters))
        self.samples = Samples(stock, self.years)
        self.deviation_years = parameters.deviation_years(stock)
        self._indices = index_table(stock, self.years)
        self._arrangement = parameters.Arrangement(stock, self.parameters, self.fishery.fleets)
        self.data = Data(
            indices=observations.arrange_indices(stock, self.fishery, self._indices),
            slices=observations.arrange_slices(
                self.fishery, self.samples.edges, self.samples.groups
            ),
            compositions=self.samples.arrange(self.samples.classes),
            deviations=parameters.arrange_deviations(stock),
        )
        self._local = threading.local()

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_local"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _local=threading.local())

    @property
    def years(self) -> range:
        return self.fishery.years

    def _at(self, values: Floats, scored: bool = False) -> Objective:
        """This thread's arrays, run at ``values``; with ``scored``, as far as the likelihood."""
        local, values = self._local, np.asarray(values, dtype=float)
        if not hasattr(local, "run"):
            local.run, local.values = Objective(self.fishery, self.data), None
        if scored or local.values != values.tobytes():
            inputs, local.values, local.series = self._arrangement.spread(values), None, None
            local.value = (local.run.value if scored else local.run.population.run)(inputs)
            local.values = values.tobytes()
        return local.run

    def value(self, values: Floats) -> float:
        """The negative log-likelihood alone."""
        self._at(values, scored=True)
        return self._local.value

    def objective(self, values: Floats) -> tuple[float, Floats]:
        gradient = self._arrangement.gather(self._at(values, scored=True).gradient())
        return self._local.value, gradient

    def components(self, values: Floats) -> dict[str, float]:
        run = self._at(values, scored=True)
        parts = {"indices": run.index_scores.objective} if len(self._indices) else {}
        for kind in self.samples.samples["kind"].unique():
            parts[f"{kind}s"] = run.scores.objective[
                (self.samples.samples["kind"] == kind).to_numpy()
            ]
        components = {name: float(part.sum()) for name, part in parts.items()}
        if self.deviation_years:
            components["recruitment"] = run.recruitment()[0]
        return components | {"harvest_not_taken": run.population.penalty}

    def trajectories(self, values: Floats) -> dict[str, Floats]:
        population, local = self._at(values).population, self._local
        if local.series is None:
            local.series = tables.trajectories(population, self.settings)
            if not self.deviation_years:
                del local.series["recruitment_deviation"]
        return {name: series.copy() for name, series in local.series.items()}

    def derived(self, values: Floats) -> dict[str, float]:
        series = self.trajectories(values)
        latest = ("spawning_depletion", "exploitable_depletion", "harvest_rate")
        derived = {name: float(series[name][-1]) for name in latest}
        return derived | self._reference_points(values)

    def _reference_points(self, values: Floats) -> dict[str, float]:
        # They do not depend on the deviations, which are most of the parameters.
        local, targets = self._local, self.settings.targets
        key = np.asarray(values, dtype=float)[self._arrangement.others].tobytes()
        if getattr(local, "reference_key", None) != key:
            forecast = self._forecast(self._at(values).population, values, detach=False)
            points = reference_points(forecast, targets.basis, targets.biomass)
            local.reference, local.reference_key = points.as_derived(), key
        return local.reference

    def recruitment_curve(self, values: Floats, depletion: Floats) -> Floats:
        population = self._at(values).population
        ratio = population.now.inputs.recruitment[1]
        return population.r0 * np.array([beverton_holt(share, ratio) for share in depletion])

    def forecast(self, values: Floats) -> SaigeForecast:
        return self._forecast(self._at(values).population, values, detach=True)

    def forecast_with_limits(
        self, values: Floats, minimum: float | None, maximum: float | None
    ) -> SaigeForecast:
        fishery = self.fishery.with_limits(*legal_fork_lengths(self.settings, minimum, maximum))
        population = Population(fishery)
        population.run(self._arrangement.spread(values))
        return self._forecast(population, values, detach=False)

    def _forecast(self, population: Population, values: Floats, detach: bool) -> SaigeForecast:
        sd, corrected = self._at(values).recruitment()[1], self.data.deviations.bias_correction
        basis = self.settings.targets.basis
        return SaigeForecast(population, basis, sd, corrected, detach)

    def as_peel_of(self, full: Self) -> Self:
        """With exploitable biomass under the size limits and fleet shares of ``full``."""
        peel = copy(self)
        peel.fishery = self.fishery.measured_as(full.fishery)
        return peel

    def cautions(self, values: Floats) -> dict[str, str]:
        run, cautions = self._at(values), cv_caution(self._indices)
        population, (_, sd, unbounded_sd) = run.population, run.recruitment()
        if short := tables.years_short(population):
            cautions["harvest_not_taken"] = (
                "The model does not take the whole recorded harvest in "
                f"{', '.join(map(str, short))}: it exceeds {KNEE:.0%} of the exploitable biomass."
            )
        extreme = np.abs(population.now.inputs.deviations) >= parameters.DEVIATION_BOUND - 1e-6
        if extreme.any():
            years = ", ".join(map(str, np.array(self.years)[extreme]))
            cautions["deviation_on_bound"] = (
                f"The recruitment deviation is on its bound in {years}."
            )
        cautions |= still_rising(self._reference_points(values)["msy_harvest_rate"], KNEE)
        if unbounded_sd > _NOTABLE_SPREAD * sd:
            cautions["recruitment_sd_on_bound"] = (
                f"The recruitment deviations have an s.d. of {unbounded_sd:.2f}, but "
                f"the model holds it to {sd:.2f}. Intervals and projections understate "
                "the risk: raise saige.recruitment_deviations.sd_max."
            )
        if not self.data.deviations.bias_correction:
            cautions |= median_recruitment(sd)
        return cautions | tables.plus_group(population)

    def index_fit(self, values: Floats) -> pd.DataFrame:
        return tables.index_fit(self._at(values, scored=True), self._indices)

    def sample_fit(self, values: Floats) -> pd.DataFrame:
        return tables.sample_fit(self._at(values, scored=True), self.samples)

    def vulnerability(self, values: Floats) -> pd.DataFrame:
        return tables.vulnerability(self._at(values).population)

    def growth(self, values: Floats) -> pd.DataFrame:
        """Columns sex, age, mean and sd of length, and multiplier, in the unfished stock."""
        return tables.growth(self._at(values).population)

    def numbers(self, values: Floats) -> Floats:
        """Fish at the start of each season, by year, sex, age and reference length."""
        population = self._at(values).population
        shape = (len(self.years), *population.now.growth.mean.shape, -1)
        numbers = population.years.numbers.reshape(shape)[..., : self.fishery.layout.lengths]
        return numbers * population.r0

    def abundance(self, values: Floats) -> pd.DataFrame:
        """Columns year, fleet, tonnes and numbers: what each fleet could land at mid-season."""
        return tables.abundance(self._at(values).population)

    def sampled_fish(self, values: Floats) -> Floats:
        """Relative catch by sex, age, length bin and row of ``samples.groups``."""
        fish = self._at(values, scored=True).sampled.fish
        return fish[:, :-1, :, : len(self.samples.groups)].copy()
