"""The modified Paloheimo model of Bell et al. (2005), fitted by least squares on log catch."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from stockbook.arrays import Floats
from stockbook.biology.conversions import LOG_19, logistic
from stockbook.biology.steady_state import SteadyState
from stockbook.cohorts.arranging import catch_data
from stockbook.errors import InputError, Problem
from stockbook.inference.parameters import Parameter, Parameters
from stockbook.inputs.effort import fishing_effort, light_fishing
from stockbook.models.paloheimo.design import design_of
from stockbook.models.registry import configured
from stockbook.stock import Stock

# The published form takes log((1 − exp(−Z)) / Z) as −Z divided by this.
_DIVISOR = 2.05
# Whole ages cannot tell a steeper selectivity from a knife edge.
_STEEPEST = 0.5


class Population(NamedTuple):
    """Years by population ages. ``fishing`` also covers the initial cohorts' earlier years.

    ``natural`` is by age alone: the mean of the last three years, which holds for the future.
    """

    selectivity: Floats
    natural: Floats
    fishing: Floats
    numbers: Floats
    catch: Floats
    total: Floats


class Paloheimo:
    """Fishing mortality is catchability × effort × logistic selectivity at age.

    The objective is n/2 × log(RSS / n): the negative log-likelihood, less a constant, at the best
    error variance. With no stock-recruitment curve there is no depletion or MSY.
    """

    name = "paloheimo"

    def __init__(self, stock: Stock) -> None:
        self.data = data = catch_data(stock).checked()
        self.effort, effort_notes = fishing_effort(stock, data)
        self.design = design = design_of(data, self.effort)
        self.recruitment_lag = design.ages[0] + data.settings.years_to_age_zero
        self.notes = data.notes | effort_notes | design.notes
        self.approximate = self.spares_a_year = data.settings.paloheimo.form == "published"
        self.weights = data.weights(design.years, design.ages)
        self.mean_weights = data.mean_weights(design.ages)
        self.fleet = next(iter(stock.settings.fleets)) if len(stock.settings.fleets) == 1 else "all"
        mortality = data.natural_mortalities(design.years, design.ages)[0]
        fished = range(design.years[0] - design.lead, design.years.stop)
        self._mortality_shape = data.natural_mortalities(fished, design.ages) / mortality[-1]
        self._stock_weights = data.stock_weights(design.years, design.ages)
        self._spawning_weights = data.spawning_weights(design.years, design.ages)
        self._ages = np.array(design.ages, dtype=float)
        self._observed = design.observations["observed"].to_numpy()
        self._aged = design.observations["age"].notna().to_numpy()
        self._paths_back, self._sums_back = design.paths.T.tocsr(), design.sums.T.tocsr()
        self._spared = (design.cohort < design.lead) * self._mortality_shape[design.cohort, 0]
        self.parameters = configured(self._defaults(mortality[-1]), stock, self.name)
        if len(self._observed) < len(self.parameters.estimated) + 3:
            cause = (
                f"{len(self._observed)} catches are too few to estimate "
                f"{len(self.parameters.estimated)} parameters and their errors."
            )
            remedy = 'Add years, or set catch_at_age.paloheimo.recruitment = "constant".'
            raise InputError(Problem(cause, remedy, file="catch_at_age.csv"))

    def _defaults(self, mortality: float) -> Parameters:
        ages, per_effort = self.data.ages, 1 / self.design.effort.mean()
        commonest = ages[int(np.nansum(self.data.numbers, axis=0).argmax())]
        yearly_catch = np.nansum(self.data.numbers) / (self.data.numbers > 0).any(axis=1).sum()
        level = float(np.log(2 * yearly_catch) + mortality * (commonest - ages[0]))
        recruits = f"Logarithm of the number of fish aged {ages[0]} at the start of"
        yearly = [
            Parameter(
                f"log_recruitment_{year}",
                *(level, level - 12, level + 12),
                description=f"{recruits} {year}",
            )
            for year in self.design.estimated_years
        ]
        constant = Parameter(
            "log_recruitment", level, level - 12, level + 12, description=f"{recruits} a year"
        )
        return Parameters(
            [
                Parameter(
                    "catchability",
                    *(mortality * per_effort, 1e-3 * per_effort, 10 * per_effort),
                    floor=0.0,
                    description="Full fishing mortality for each unit of effort",
                    role="scale",
                ),
                Parameter(
                    "age_50",
                    *(commonest - 0.5, ages[0] - 3.0, ages[-1] + 1.0),
                    description="Age at 50% selectivity",
                ),
                Parameter(
                    "age_diff",
                    *(max(1.0, (commonest - ages[0]) / 2), _STEEPEST, 2.0 * len(ages)),
                    floor=0.0,
                    description="Years from 50% to 95% selectivity",
                ),
                Parameter(
                    "natural_mortality",
                    *(mortality, mortality / 5, mortality * 5),
                    fixed=True,
                    floor=0.0,
                    description="Natural mortality a year, at the oldest age"
                    + " in the first year" * self.data.mortality_varies,
                    role="mortality",
                ),
                *(yearly or [constant]),
            ]
        )

    @property
    def years(self) -> range:
        return self.design.years

    def log_recruitment(self, values: Floats) -> Floats:
        """For every cohort, from the oldest of the initial ones."""
        return self.design.recruitment @ values[4:]

    def log_caught_per_effort(self, total: Floats) -> Floats:
        """log((1 − exp(−Z)) / Z), the mean share of a year's fish that are alive to be caught."""
        return -total / _DIVISOR if self.approximate else np.log(-np.expm1(-total) / total)

    def population(self, values: Floats) -> Population:
        design = self.design
        catchability, age_50, age_diff, mortality = values[:4]
        selectivity = logistic(self._ages, age_50, age_diff)
        natural = mortality * self._mortality_shape
        fishing = (catchability * design.effort)[:, None] * selectivity
        total = fishing + natural
        logs = self.log_recruitment(values)[design.cohort] - design.paths @ total.ravel()
        logs += self.spares_a_year * mortality * self._spared - design.decay
        numbers = np.exp(logs).reshape(len(design.years), -1)
        alive = np.exp(self.log_caught_per_effort(total[design.lead :]))
        catch = numbers * fishing[design.lead :] * alive
        return Population(selectivity, natural[-3:].mean(axis=0), fishing, numbers, catch, total)

    def residuals(self, values: Floats) -> Floats:
        """Observed less predicted log catch, in the order of ``design.observations``."""
        return self._observed - np.log(self.design.sums @ self.population(values).catch.ravel())

    def objective(self, values: Floats) -> tuple[float, Floats]:
        design, state = self.design, self.population(values)
        predicted = design.sums @ state.catch.ravel()
        residuals = self._observed - np.log(predicted)
        variance = residuals @ residuals / len(residuals)

        # Each by_x is the derivative of the objective with respect to x.
        by_log_catch = state.catch.ravel() * (self._sums_back @ (-residuals / predicted / variance))
        by_cell = by_log_catch.reshape(state.catch.shape)
        by_total = -(self._paths_back @ by_log_catch).reshape(state.fishing.shape)
        total = state.total[design.lead :]
        slope = -1 / _DIVISOR if self.approximate else 1 / np.expm1(total) - 1 / total
        by_total[design.lead :] += by_cell * slope
        by_log_selectivity = (by_total * state.fishing).sum(axis=0) + by_cell.sum(axis=0)
        by_logit = by_log_selectivity * (1 - state.selectivity) * LOG_19 / values[2]

        gradient = np.empty(len(values))
        gradient[0] = by_log_selectivity.sum() / values[0]
        gradient[1] = -by_logit.sum()
        gradient[2] = -by_logit @ (self._ages - values[1]) / values[2]
        gradient[3] = np.vdot(by_total, self._mortality_shape)
        if self.spares_a_year:
            gradient[3] += by_log_catch @ self._spared
        gradient[4:] = np.bincount(design.cohort, by_log_catch) @ design.recruitment
        return float(len(residuals) / 2 * np.log(variance)), gradient

    def components(self, values: Floats) -> dict[str, float]:
        squares = self.residuals(values) ** 2
        each = (np.log(squares.mean()) + squares / squares.mean() - 1) / 2
        parts = {"catch_at_age": each[self._aged], "gross_catch": each[~self._aged]}
        return {name: float(part.sum()) for name, part in parts.items() if len(part)}

    def steady_state(self, values: Floats) -> SteadyState:
        state = self.population(values)
        return SteadyState(state.natural, state.selectivity, self.mean_weights)

    def derived(self, values: Floats) -> dict[str, float]:
        series = self.trajectories(values)
        mean_mortality = float(series["fishing_mortality"].mean())
        recent = series["recruitment"][-self.data.settings.forecast.recent_years :]
        return {
            "age_95": float(values[1] + values[2]),
            "harvest_rate": float(series["harvest_rate"][-1]),
            "fishing_mortality": float(series["fishing_mortality"][-1]),
            "mean_fishing_mortality": mean_mortality,
            "equilibrium_biomass_ratio": self.steady_state(values).biomass_ratio(mean_mortality),
            "exploitable_biomass_tonnes": float(series["exploitable_biomass"][-1]),
            "mean_recruitment": float(np.exp(self.log_recruitment(values).mean())),
            "recent_recruitment": float(np.exp(np.log(recent).mean())),
        }

    def trajectories(self, values: Floats) -> dict[str, Floats]:
        """Biomass is that at the start of the year."""
        state = self.population(values)
        tonnes = state.numbers * self.weights / 1000
        taken = (state.catch * self.weights).sum(axis=1) / 1000
        mature = self._spawning_weights
        spawning = None if mature is None else (state.numbers * mature).sum(axis=1) / 1000
        return {
            **({} if spawning is None else {"spawning_biomass": spawning}),
            "exploitable_biomass": tonnes @ state.selectivity,
            "total_biomass": (state.numbers * self._stock_weights).sum(axis=1) / 1000,
            "recruitment": state.numbers[:, 0],
            "fishing_mortality": values[0] * self.design.effort[self.design.lead :],
            "harvest_rate": taken / (tonnes @ state.selectivity),
            "harvest_taken": taken,
        }

    def index_fit(self, values: Floats) -> pd.DataFrame:
        """Empty: catch rates enter through effort."""
        return pd.DataFrame(columns=["series", "year", "observed", "predicted", "sd"])

    def cautions(self, values: Floats) -> dict[str, str]:
        cautions = dict(self.notes)
        fishing = self.population(values).fishing[self.design.lead :, : len(self.data.ages)]
        cautions |= light_fishing(fishing.mean(axis=0))
        if self.spares_a_year and self.design.lead:
            cautions["published_form"] = (
                "This is the form as published. It spares the cohorts recruited before "
                f"{self.years[0]} a year of natural mortality, and approximates the catch equation."
            )
        return cautions

    def sample_fit(self, values: Floats) -> pd.DataFrame:
        """Proportions of the catch at the fitted ages. Sample sizes play no part in the fit."""
        rows = self.design.observations
        catch = np.exp(rows[["observed"]].assign(predicted=self._observed - self.residuals(values)))
        catch, year = catch[self._aged], rows["year"][self._aged]
        shares = catch / catch.groupby(year).transform("sum")
        labels = {"kind": "age", "year": year, "fleet": self.fleet, "sex": "unknown"}
        table = pd.DataFrame({**labels, "x": rows["age"][self._aged]}).join(shares)
        return table.assign(size=np.nan, effective_size=np.nan).reset_index(drop=True)

    def vulnerability(self, values: Floats) -> pd.DataFrame:
        shown = len(self.data.ages)
        curve = {"x": self._ages[:shown], "vulnerability": self.population(values)[0][:shown]}
        return pd.DataFrame({"fleet": self.fleet, "kind": "age", **curve})


def build(stock: Stock) -> Paloheimo:
    """The model in the form that ``[catch_at_age.paloheimo]`` asks for."""
    return Paloheimo(stock)
