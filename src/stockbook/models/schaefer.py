"""The Schaefer surplus-production model (Leigh and O'Neill 2004, chapter 6).

    B[t+1] = B[t] + r B[t] (1 − B[t] / K) − C[t]

The kernels work with depletion, B / K, and with harvests as shares of K.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.optimize import minimize_scalar

from stockbook.arrays import Floats
from stockbook.compiled import kernel
from stockbook.errors import setting_error
from stockbook.inference.parameters import Parameter, Parameters
from stockbook.models.forecast import Equilibrium, HarvestRule, Projection
from stockbook.models.lognormal_indices import LognormalIndices
from stockbook.models.registry import configured
from stockbook.models.total_harvest import capped, total_harvest
from stockbook.stock import Stock

# Below this, a stock takes over two centuries to grow from 10% to 50% of unfished.
_NO_GROWTH = 0.01
_FEWEST_INDICES = 4
# Starting values to try: r, and MSY over the largest harvest.
_RATES, _YIELDS = (0.1, 0.2, 0.4, 0.8), np.geomspace(0.3, 3, 25)


@kernel
def _run(r: float, harvest: Floats, rule: Floats, biomass: Floats, taken: Floats) -> float:
    """Fill ``biomass`` on from its first value, and return the penalty for harvest not taken.

    ``rule`` is a further harvest rate, and the depletions at which it is zero and whole.
    """
    penalty = 0.0
    for t in range(len(harvest)):
        b, rate = biomass[t], rule[0]
        if rule[2] > rule[1]:
            rate *= min(max((b - rule[1]) / (rule[2] - rule[1]), 0.0), 1.0)
        grown = max(b + r * b * (1 - b), 1e-100)
        share, cost, _, _ = capped((harvest[t] + rate * b) / grown)
        taken[t], biomass[t + 1] = share * grown, (1 - share) * grown
        penalty += cost
    return penalty


@kernel
def _adjoint(
    r: float, harvest: Floats, biomass: Floats, d_biomass: Floats
) -> tuple[float, float, float]:
    """The derivatives by r, by log K and by the first biomass."""
    d_r = d_log_k = 0.0
    d_next = d_biomass[len(harvest)]
    for t in range(len(harvest) - 1, -1, -1):
        b = biomass[t]
        grown = max(b + r * b * (1 - b), 1e-100)
        wanted = harvest[t] / grown
        share, _, slope, pull = capped(wanted)
        d_log_wanted = (pull - d_next * grown * slope) * wanted
        d_grown = d_next * (1 - share) - d_log_wanted / grown if grown > 1e-100 else 0.0
        d_log_k -= d_log_wanted
        d_r += d_grown * b * (1 - b)
        d_next = d_grown * (1 + r * (1 - 2 * b)) + d_biomass[t]
    return d_r, d_log_k, d_next


@dataclass(frozen=True)
class SchaeferForecast:
    """The model has one biomass and no recruits, so all four of its ratios are the same."""

    r: float
    capacity: float
    depletion: float
    recruitment_sd: float = 0.0

    @property
    def largest_rate(self) -> float:
        return self.r

    def equilibrium(self, harvest_rate: float) -> Equilibrium:
        ratio = max(1 - harvest_rate / self.r, 0.0)
        return Equilibrium(harvest_rate, harvest_rate * ratio * self.capacity, *[ratio] * 4)

    def project(self, rule: HarvestRule, deviations: Floats) -> Projection:
        years = len(deviations)
        biomass, taken = np.full(years + 1, self.depletion), np.empty(years)
        control = np.array([rule.rate, rule.closed_at, rule.full_at], dtype=float)
        _run(self.r, np.full(years, rule.tonnes / self.capacity), control, biomass, taken)
        return Projection(taken * self.capacity, taken / biomass[:-1], biomass[:-1], biomass[:-1])


class Schaefer:
    """See ``stockbook.inference.Model``. Results are for the start of each year."""

    name = "schaefer"

    def __init__(self, stock: Stock) -> None:
        section, self._target = stock.settings.schaefer, stock.settings.targets.biomass
        self._record = total_harvest(stock, section.warm_up_years, "schaefer")
        self._lead = section.warm_up_years
        self._harvest = self._record.with_lead(self._lead)
        self._late = 0.5 if section.biomass == "mid_year" else 0.0
        self._indices = LognormalIndices(stock, self.years, self._lead)
        if len(self._indices) < _FEWEST_INDICES:
            cause = (
                f"The schaefer model needs {_FEWEST_INDICES} or more index values in the years "
                f"assessed, and has {len(self._indices)} in use."
            )
            raise setting_error("tables.indices", cause, "Add an index, or choose another model.")
        self.parameters = configured(self._defaults(), stock, self.name)

    @property
    def years(self) -> range:
        return self._record.years

    @property
    def earlier_fishing(self) -> str | None:
        start = self.parameters["initial_depletion"]
        unfished = start.fixed and start.start == 1 and not self._lead
        return "set schaefer.warm_up_years" if unfished else None

    def _population(self, values: Floats) -> tuple[Floats, Floats, float]:
        r, capacity, start = values
        biomass, taken = np.full(len(self._harvest) + 1, start), np.empty(len(self._harvest))
        penalty = _run(r, self._harvest / capacity, np.zeros(3), biomass, taken)
        return biomass, taken * capacity, penalty

    def _indexed(self, biomass: Floats) -> Floats:
        seen = (1 - self._late) * biomass[:-1] + self._late * biomass[1:]
        return np.array([seen, seen])

    def objective(self, values: Floats) -> tuple[float, Floats]:
        biomass, _, penalty = self._population(values)
        score = self._indices.score(self._indexed(biomass))
        d_biomass = np.convolve(score.pull.sum(axis=0), [1 - self._late, self._late])
        d_r, d_log_k, d_start = _adjoint(values[0], self._harvest / values[1], biomass, d_biomass)
        return score.objective + penalty, np.array([d_r, d_log_k / values[1], d_start])

    def components(self, values: Floats) -> dict[str, float]:
        biomass, _, penalty = self._population(values)
        indices = self._indices.score(self._indexed(biomass)).objective
        return {"indices": indices, "harvest_not_taken": penalty}

    def trajectories(self, values: Floats) -> dict[str, Floats]:
        biomass, taken, _ = self._population(values)
        depletion, taken = biomass[self._lead : -1], taken[self._lead :]
        return {
            "exploitable_biomass": depletion * values[1],
            "exploitable_depletion": depletion,
            "harvest_rate": taken / (depletion * values[1]),
            "harvest_taken": taken,
        }

    def derived(self, values: Floats) -> dict[str, float]:
        r, capacity, target = float(values[0]), float(values[1]), self._target
        series = self.trajectories(values)
        return {
            "exploitable_depletion": float(series["exploitable_depletion"][-1]),
            "harvest_rate": float(series["harvest_rate"][-1]),
            "msy_tonnes": r * capacity / 4,
            "bmsy_ratio": 0.5,
            "msy_harvest_rate": r / 2,
            "target_yield_tonnes": r * capacity * target * (1 - target),
            "target_harvest_rate": r * (1 - target),
        }

    def index_fit(self, values: Floats) -> pd.DataFrame:
        return self._indices.fitted(self._indexed(self._population(values)[0]))

    def forecast(self, values: Floats) -> SchaeferForecast:
        now = float(self._population(values)[0][-1])
        return SchaeferForecast(float(values[0]), float(values[1]), now)

    def cautions(self, values: Floats) -> dict[str, str]:
        biomass, taken, _ = self._population(values)
        cautions = self._record.cautions(taken) | self._indices.cautions(self._indexed(biomass))
        r = self.parameters["intrinsic_growth_rate"]
        if not r.fixed and values[0] <= _NO_GROWTH:
            cautions["no_growth"] = (
                f"The growth rate r has gone towards zero ({values[0]:.2g} a year): the fit treats "
                "the stock as one that is mined and never replaces itself. Its biomass and MSY "
                "mean nothing. Fix r, give it a prior, or start it higher."
            )
        elif not r.fixed and (gain := self.gain_without_growth(values)) > 0:
            cautions["better_fit_without_growth"] = (
                f"This is a local optimum. With r near zero the log-likelihood is {gain:.2g} "
                "higher, though no real stock is like that. The indices say little about r."
            )
        if (rate := self.trajectories(values)["harvest_rate"].max()) > 1:
            cautions["harvest_above_biomass"] = (
                f"The harvest reaches {rate:.0%} of the biomass at the start of its year, and is "
                "met only by that year's growth. The stock is probably larger than this fit says."
            )
        if self._indices.in_numbers.any():
            cautions["index_in_numbers"] = "An index of numbers is taken to follow biomass."
        return cautions

    def gain_without_growth(self, values: Floats) -> float:
        """How much better than ``values`` a stock with r = 0 fits, at its best K."""

        def misfit(log_k: float) -> float:
            return sum(self.components(np.array([0.0, np.exp(log_k), values[2]])).values())

        least = np.log(self._harvest.sum() / values[2])
        best = minimize_scalar(misfit, bounds=(least, least + 7), method="bounded")
        return float(sum(self.components(values).values()) - best.fun)

    def _defaults(self) -> Parameters:
        """The start is the best of a coarse grid of plausible r and MSY, which avoids r = 0."""
        largest = float(self._record.tonnes.max())
        grid = [(r, 4 * msy / r, 1.0) for r in _RATES for msy in largest * _YIELDS]
        r, capacity, _ = min(grid, key=lambda values: self.objective(np.array(values))[0])
        # A round number, as an estimate on this bound would otherwise publish the largest harvest.
        most = float(10 ** np.ceil(np.log10(1000 * largest)))
        return Parameters(
            [
                Parameter(
                    "intrinsic_growth_rate", r, 0.001, 2.0, floor=0.0, possible=(0.0, 2.5),
                    role="productivity", description="Yearly increase of a small stock, r",
                ),
                Parameter(
                    "carrying_capacity", float(capacity), largest, most, floor=0.0,
                    role="scale", description="Unfished biomass, K (t)",
                ),
                Parameter(
                    "initial_depletion", 1.0, 0.02, 1.2, fixed=True, floor=0.0, possible=(0.0, 1.3),
                    description="Biomass over K in the first year, or before the warm-up",
                ),
            ]
        )  # fmt: skip


def build(stock: Stock) -> Schaefer:
    return Schaefer(stock)
