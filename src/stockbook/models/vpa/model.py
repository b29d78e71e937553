"""The tuned VPA as a model of a stock, with intervals from a bootstrap."""

from dataclasses import replace

import numpy as np
import pandas as pd

from stockbook.arrays import Flags, Floats
from stockbook.biology.steady_state import SteadyState
from stockbook.cohorts.arranging import catch_data
from stockbook.cohorts.schedules import listed_cells
from stockbook.errors import InputError, Problem, setting_error
from stockbook.inference import Fit, Parameter, Parameters
from stockbook.inputs.effort import fishing_effort, light_fishing
from stockbook.models.registry import configured
from stockbook.models.vpa.cohorts import share_caught, unseen_cohorts
from stockbook.models.vpa.limits import Limits
from stockbook.models.vpa.tuning import Tuned, Tuning
from stockbook.stock import Stock
from stockbook.words import spans

# Below this mean fishing mortality, catches say next to nothing about the size of the stock.
_NEGLIGIBLE = 1e-3
_Results = tuple[dict[str, Floats], dict[str, Floats]]


class Vpa:
    """A Laurec–Shepherd VPA. It has no likelihood, and its one parameter is fixed."""

    name = "vpa"

    def __init__(self, stock: Stock) -> None:
        self.data = data = catch_data(stock).checked()
        self.recruitment_lag = data.ages[0] + data.settings.years_to_age_zero
        self._lifespan = stock.settings.biology.oldest_age or 0
        self.settings, self.seed = data.settings.vpa, stock.settings.seed
        effort, effort_notes = fishing_effort(stock, data)
        sampled = np.array(data.years)[(data.numbers > 0).any(axis=1)]
        wanted = sampled[sampled <= (self.settings.last_year or np.inf)]
        usable = wanted[np.isin(wanted, effort.index)]
        if len(usable) < 3:
            cause = "The VPA needs at least three years with both catch at age and effort."
            raise InputError(Problem(cause, "Add years of either.", file="catch_at_age.csv"))
        self._years = years = range(data.years[0], usable[-1] + 1)
        catch = data.numbers[: len(years)]
        unsampled = ~np.isin(years, sampled) & np.isnan(catch).any(axis=1)
        mortality = float(data.natural_mortalities(years, data.population_ages)[0, -1])
        rate = Parameter(
            "natural_mortality",
            mortality,
            fixed=True,
            floor=0.0,
            description="Natural mortality a year, at the oldest age"
            + " in the first year" * data.mortality_varies,
            role="mortality",
        )
        self.parameters = self._fixed(Parameters([rate]), stock)
        self._mortality_shape = data.natural_mortalities(years, data.population_ages) / mortality
        cells = data.years, data.population_ages
        self._kilograms = {
            name: data.pooled(weights)[: len(years)]
            for name, weights in (
                ("spawning_biomass", data.spawning_weights(*cells)),
                ("total_biomass", data.stock_weights(*cells)),
            )
            if weights is not None
        }
        self.tuning = Tuning(
            catch=catch,
            natural=self._natural(self.parameters.start)[:, : len(data.ages)],
            weights=data.catch_weights()[: len(years)],
            effort=effort.reindex(years).to_numpy(float),
            gross=np.where(unsampled, 1000 * data.harvest.reindex(years).to_numpy(float), np.nan),
            plus_group=data.plus_group,
            averaged_ages=self.settings.averaged_ages,
            equation=self.settings.equation,
        )
        self._refuse_untunable()
        self.notes = data.notes | effort_notes | self._filled_in()

    def _fixed(self, defaults: Parameters, stock: Stock) -> Parameters:
        rate = configured(defaults, stock, self.name)["natural_mortality"]
        if not rate.fixed:
            cause = "A VPA cannot estimate natural mortality."
            raise setting_error("parameters.natural_mortality", cause, "Set fixed = true.")
        return Parameters([rate])

    def _refuse_untunable(self) -> None:
        if self.settings.averaged_ages > self.tuning.oldest:
            cause = f"Only {self.tuning.oldest} fitted ages lie below the oldest true age."
            raise setting_error("catch_at_age.vpa.averaged_ages", cause, "Reduce it.")
        if len(thin := np.flatnonzero(self.tuning.informative.sum(axis=0) < 2)):
            raise setting_error(
                "catch_at_age",
                f"Age {', '.join(str(self.data.ages[a]) for a in thin)} cannot be tuned. It takes "
                "two years with effort and a catch at the age, from cohorts caught again later.",
                "Add years, or leave out sparse ages with youngest_age and oldest_age.",
            )

    def _filled_in(self) -> dict[str, str]:
        tuning, years, ages = self.tuning, np.array(self.years), self.data.ages
        scaled = tuning.gross > 0
        gaps = np.isnan(tuning.catch) & ~scaled[:, None]
        unseen = unseen_cohorts(tuning.catch[:, : tuning.oldest + 1])[:, 0]
        later = max([self.data.years[-1], *self.data.harvest.index])

        notes = {
            "gross_catch": scaled.any()
            and f"There is no catch at age for {spans(years[scaled])}: fishing mortality there "
            "follows mean catchability at age, scaled to take the recorded harvest.",
            "catch_gaps": gaps.any()
            and f"The catch is not known at {listed_cells(gaps, self.years, ages)}"
            ": fishing mortality there is mean catchability times effort.",
            "zero_catches": (tuning.catch == 0).any()
            and f"No fish were caught at {listed_cells(tuning.catch == 0, self.years, ages)}: "
            "fishing mortality there is zero, and is left out of the tuning.",
            "years_without_effort": np.isnan(tuning.effort).any()
            and f"Effort is not known for {spans(years[np.isnan(tuning.effort)])}: the tuning "
            "omits it.",
            "recruitment_assumed": unseen.any()
            and f"The recruits of {spans(years[unseen])} are in no catch at age, and are set to "
            "the geometric mean.",
            "ends_early": later > years[-1]
            and f"The VPA ends in {years[-1]}, so its catch limits are for {years[-1] + 1}.",
        }
        return {kind: note for kind, note in notes.items() if isinstance(note, str)}

    @property
    def years(self) -> range:
        return self._years

    def _natural(self, values: Floats) -> Floats:
        return values[0] * self._mortality_shape

    def _tuned(self, values: Floats) -> tuple[Tuning, Tuned, Limits]:
        tuning = replace(self.tuning, natural=self._natural(values)[:, : len(self.data.ages)])
        with np.errstate(all="ignore"):
            tuned = tuning.solve()
            limits = Limits(self.data, tuning, tuned, self._natural(values), self._lifespan)
        return tuning, tuned, limits

    def _results(self, tuning: Tuning, tuned: Tuned, limits: Limits) -> _Results:
        """Derived quantities and trajectories, each with replicates on its first axis."""
        tonnes = tuned.numbers * tuning.weights / 1000
        exploitable = (tonnes * limits.selectivity(tuned.status_quo)[:, None]).sum(axis=-1)
        taken = (tonnes * share_caught(tuned.fishing, tuning.natural, tuning.equation)).sum(axis=-1)
        biomass = {
            name: (tuned.numbers * kg).sum(-1) / 1000 for name, kg in self._kilograms.items()
        }
        total = biomass.pop("total_biomass")
        series = {
            **biomass,
            "exploitable_biomass": exploitable,
            "total_biomass": total,
            "recruitment": tuned.numbers[..., 0],
            "fishing_mortality": tuned.fishing[..., limits.full].mean(axis=-1),
            "harvest_rate": taken / exploitable,
            "harvest_taken": taken,
        }
        runs = zip(tuned.numbers, tuned.fishing, tuned.status_quo, strict=True)
        rows = pd.DataFrame([limits.results(*run) for run in runs])
        derived = {"fishing_mortality": tuned.assumed[:, -1, limits.full].mean(axis=-1)}
        derived |= {name: rows[name].to_numpy() for name in rows}
        derived["harvest_rate"] = series["harvest_rate"][:, -1]
        derived["exploitable_biomass_tonnes"] = exploitable[:, -1]
        return derived, series

    def derived(self, values: Floats) -> dict[str, float]:
        return {name: float(x[0]) for name, x in self._results(*self._tuned(values))[0].items()}

    def trajectories(self, values: Floats) -> dict[str, Floats]:
        """Biomass is that of the fitted ages at the start of the year."""
        return {name: x[0] for name, x in self._results(*self._tuned(values))[1].items()}

    def at_age(self, values: Floats) -> pd.DataFrame:
        """Year, age, numbers, fishing_mortality and residual (of log catchability, if tuned)."""
        tuning, tuned, _ = self._tuned(values)
        residuals = np.full(tuning.catch.shape, np.nan)
        residuals[:, : tuning.oldest] = tuning.residuals(tuned)
        columns = {"numbers": tuned.numbers, "fishing_mortality": tuned.fishing}
        cells = pd.MultiIndex.from_product([self.years, self.data.ages], names=["year", "age"])
        table = pd.DataFrame({name: x.ravel() for name, x in columns.items()}, index=cells)
        return table.assign(residual=residuals.ravel()).reset_index()

    def steady_state(self, values: Floats) -> SteadyState:
        _, tuned, limits = self._tuned(values)
        return limits.steady_state(tuned.status_quo[0])

    def objective(self, values: Floats) -> tuple[float, Floats]:
        return np.nan, np.full(len(values), np.nan)

    def components(self, values: Floats) -> dict[str, float]:
        return {}

    def index_fit(self, values: Floats) -> pd.DataFrame:
        """Empty: catch rates enter through effort."""
        return pd.DataFrame(columns=["series", "year", "observed", "predicted", "sd"])

    def cautions(self, values: Floats) -> dict[str, str]:
        _, tuned, limits = self._tuned(values)
        cautions, ages = self.notes | light_fishing(tuned.status_quo[0]), self.data.ages
        fish = np.append(
            tuned.numbers[0, -1], limits.older_fish(tuned.numbers[0], tuned.fishing[0])
        )
        kilograms = fish * self.data.stock_weights(self.years[-1:], self.data.population_ages)[0]
        if (share := kilograms[len(ages) :].sum() / kilograms.sum()) >= 0.005:
            cautions["older_fish"] = (
                f"Fish older than {ages[-1]} are in no catch at age, and are about {share:.0%} of "
                f"the stock's weight in {self.years[-1]}. Biomass over unfished counts them, but "
                "the biomass series and catch limits do not. If the last age holds them, write it "
                f"as {ages[-1]}+."
            )
        return cautions

    def solve(self) -> Fit:
        """Tune and bootstrap. The limits are the 2.5th and 97.5th percentiles of the replicates."""
        values = self.parameters.start
        tuning, tuned, limits = self._tuned(values)
        cautions, failures = self.cautions(values), []
        with np.errstate(all="ignore"):
            derived, series = self._results(tuning, tuned, limits)
            spread: _Results = ({}, {})
            if _solved(tuned, limits)[0]:
                rng = np.random.default_rng(self.seed)
                runs = tuning.bootstrap(tuned, self.settings.bootstraps, rng)
                solved = _solved(runs, limits)
                if solved.sum() > 1:
                    spread = self._results(tuning, runs.only(solved), limits)
                if not solved.all():
                    cautions["bootstrap_failures"] = (
                        f"{(~solved).sum()} of {len(solved)} bootstrap runs found no solution and "
                        "are left out, so the intervals are too narrow."
                    )
                if (unfished := _unfished(runs, limits).mean()) > 0.025:
                    cautions["scale_undetermined"] = (
                        f"In {unfished:.0%} of bootstrap runs fishing mortality went to nothing, "
                        "so the size of the stock has no upper limit."
                    )
            else:
                failures.append(
                    f"The tuning found no solution in {tuned.iterations} iterations: fishing "
                    f"mortality in {self.years[-1]} went to {derived['fishing_mortality'][0]:.2g}. "
                    "Check natural mortality, and that the oldest ages are fully selected."
                )
        trajectories = [
            _summary(x[0], spread[1].get(name)).assign(quantity=name, year=self.years)
            for name, x in series.items()
        ]
        rows = {name: _summary(x, spread[0].get(name)) for name, x in derived.items()}
        rate = self.parameters["natural_mortality"]
        parameter = {"estimate": rate.start, "se": np.nan, "estimated": False}
        parameter |= {"lower_bound": rate.lower, "upper_bound": rate.upper, "on_bound": False}
        columns = ["quantity", "year", "estimate", "se", "lower", "upper"]
        return Fit(
            model=self,
            values=values,
            objective=np.nan,
            max_gradient=np.nan,
            components={},
            parameters=pd.DataFrame(
                {**parameter, "description": rate.description},
                index=pd.Index([rate.name], name="parameter"),
            ),
            derived=pd.concat(rows.values()).set_axis(pd.Index(list(rows), name="quantity")),
            trajectories=pd.concat(trajectories, ignore_index=True)[columns],
            hessian=None,
            covariance=None,
            failures=tuple(failures),
            cautions=cautions,
            evaluations=tuned.iterations,
        )


def _unfished(tuned: Tuned, limits: Limits) -> Flags:
    return tuned.assumed[:, -1, limits.full].mean(axis=-1) <= _NEGLIGIBLE


def _solved(tuned: Tuned, limits: Limits) -> Flags:
    return tuned.converged & ~_unfished(tuned, limits)


def _summary(estimate: Floats, replicates: Floats | None) -> pd.DataFrame:
    if replicates is None:
        return pd.DataFrame({"estimate": estimate, "se": np.nan, "lower": np.nan, "upper": np.nan})
    lower, upper = np.percentile(replicates, [2.5, 97.5], axis=0)
    se = replicates.std(axis=0, ddof=1)
    return pd.DataFrame({"estimate": estimate, "se": se, "lower": lower, "upper": upper})


def build(stock: Stock) -> Vpa:
    """The VPA as ``[catch_at_age.vpa]`` sets it up."""
    return Vpa(stock)
