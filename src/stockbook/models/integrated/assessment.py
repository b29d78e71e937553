"""The integrated model with all that a report asks of it: forecasts, peels, tuning and plots."""

from dataclasses import replace
from functools import partial
from typing import Any, Self

import numpy as np
import pandas as pd

from stockbook.arrays import Floats
from stockbook.errors import setting_error
from stockbook.inference import Fit, Parameters
from stockbook.models.integrated import fits
from stockbook.models.integrated.changes import ZERO
from stockbook.models.integrated.forecast import IntegratedForecast
from stockbook.models.integrated.model import Integrated
from stockbook.models.integrated.peels import masked, narrowed
from stockbook.models.integrated.schedules import Schedule
from stockbook.models.integrated.setup.dynamics import birth_years
from stockbook.models.integrated.setup.gear import legal_shares
from stockbook.models.integrated.steady import conditions, steady_year
from stockbook.models.integrated.tuning import Ramp, francis_factors, information, suggested_ramp
from stockbook.models.reference import at_spawning_potential, reference_points
from stockbook.stock import Stock

# Tuning has settled when no weight moves by more than this share, nor any year's bias adjustment.
_SETTLED = 0.05
_NOTABLE_SHIFT = 0.05
_SAMPLES = ("lengths", "ages")


class Assessment(Integrated):
    """``ramp`` is the bias ramp in use, which tuning may have moved from that of the settings."""

    def __init__(self, stock: Stock) -> None:
        super().__init__(stock)
        spec = stock.settings.integrated.recruitment
        self.ramp = Ramp(spec.ramp, spec.greatest_adjustment)
        self._forecast: tuple[bytes, IntegratedForecast] | None = None
        self._left_out: set[str] = set()
        samples = {kind: s for kind in _SAMPLES if (s := getattr(self.data, kind))}
        if (
            "francis" in self.settings.integrated.tune
            and samples
            and not any(len(s.dispersed) < len(s.size) for s in samples.values())
        ):
            cause = "Francis's method reweights multinomial samples, and these weigh themselves."
            remedy = 'Remove it, or give a fleet\'s lengths or ages likelihood = "multinomial".'
            raise setting_error("integrated.tune", cause, remedy)
        for kind, s in samples.items():
            rules = (getattr(self.frame.fleet(name), kind) for name in self.rows[kind]["fleet"])
            self.rows[kind]["fish"] = s.size / [rule.multiplier or 1 for rule in rules]
        if not self.frame.by_length:
            self.growth = None  # type: ignore[assignment, method-assign]

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | {"_forecast": None}

    def _ahead(self, values: Floats, schedules: Schedule | None = None) -> IntegratedForecast:
        details, r, count = self.details(values), self.data.recruitment, len(self.years)
        h = details.history
        year = partial(steady_year, h, self.data, self.frame, self.years, schedules or h.schedules)
        numbers = h.years.numbers[count] if count < len(h.years.numbers) else h.numbers_after
        sd, correlation = (float(details.values[place]) for place in (r.sd, r.correlation))
        basis = self.settings.targets.basis
        return IntegratedForecast(
            year, np.asarray(numbers), basis, sd, correlation, r.curve != "constant"
        )

    @property
    def conditions(self) -> str:
        """What reference points and projections rest on, in words."""
        return conditions(self.data, self.frame, self.years)

    def forecast(self, values: Floats) -> IntegratedForecast:
        key, last = np.asarray(values, float).tobytes(), self._forecast
        if last is None or last[0] != key:
            last = self._forecast = (key, self._ahead(values))
        return last[1]

    def trajectories(self, values: Floats) -> dict[str, Floats]:
        series, forecast = super().trajectories(values), self.forecast(values)
        numbers = self.details(values).history.years.numbers[: len(self.years)]
        biomass = np.sum(numbers * forecast.year.schedule.counted[0], (1, 2))
        if not forecast.unfished_exploitable > 0:
            return series
        return series | {
            "exploitable_biomass": biomass,
            "exploitable_depletion": biomass / forecast.unfished_exploitable,
            "harvest_rate": series["harvest_taken"] / biomass,
        }

    def derived(self, values: Floats) -> dict[str, float]:
        derived, forecast, targets = (
            super().derived(values),
            self.forecast(values),
            self.settings.targets,
        )
        if not forecast.computable:
            return derived
        derived |= reference_points(forecast, targets.basis, targets.biomass).as_derived()
        if point := at_spawning_potential(forecast, self.settings.integrated.reference.spr):
            derived["spr_yield_tonnes"] = point.yield_tonnes
            derived["spr_harvest_rate"] = point.harvest_rate
            derived["spr_depletion"] = point.spawning
        return derived

    def cautions(self, values: Floats) -> dict[str, str]:
        cautions, forecast = super().cautions(values), self.forecast(values)
        if not forecast.computable:
            return cautions
        if abs((level := forecast.equilibrium(0.0).spawning) - 1) > _NOTABLE_SHIFT:
            cautions["changed_conditions"] = (
                "Under the conditions that set the reference points, a stock with no managed "
                f"fishing would settle at {level:.0%} of the unfished spawning output. Depletion "
                "and the targets are still measured against the original stock."
            )
        if forecast.msy_rate >= forecast.largest_rate:
            cautions["msy_at_largest_rate"] = (
                "Yield is still rising at the highest fishing mortality allowed, so MSY and its "
                "harvest rate are those of that limit."
            )
        return cautions

    def _with_ramp(self, ramp: Ramp) -> Self:
        r = self.data.recruitment
        table, moves = list(self.parameters), np.zeros(len(r.bias))
        own = {place: table[i] for i, place in enumerate(self._places)}
        for i, place in enumerate(r.deviations):
            moves[i] = (
                place != ZERO and place in own and (not own[place].fixed or own[place].start != 0)
            )
        bias = ramp.at(birth_years(self.frame)) * moves * (r.curve != "constant")
        if np.array_equal(bias, r.bias):
            return self
        other = self.with_data(self.data._replace(recruitment=r._replace(bias=bias)))
        other.ramp = ramp
        return other

    def for_sampling(self) -> Self:
        return self._with_ramp(Ramp(None, 1.0))

    def _reweighted(self, fit: Fit) -> Self:
        factors, changes = francis_factors(fit), {}
        for kind in (kind for kind in _SAMPLES if kind in self.rows):
            s, labels = getattr(self.data, kind), self.rows[kind]
            factor = np.array(
                [factors.get((kind[:-1], name), 1.0) for name in fits.sources(labels)]
            )
            size = np.minimum(s.size * factor, np.maximum(labels["fish"].to_numpy(), s.size))
            size[s.dispersed] = s.size[s.dispersed]
            if (np.abs(size - s.size) > _SETTLED * s.size).any():
                changes[kind] = s._replace(size=size)
        return self.with_data(self.data._replace(**changes)) if changes else self

    def retuned(self, fit: Fit) -> Self:
        tune = self.settings.integrated.tune
        model = self._reweighted(fit) if "francis" in tune else self
        if "bias_ramp" in tune and (ramp := suggested_ramp(information(fit))):
            ramped = model._with_ramp(ramp)
            if np.abs(ramped.data.recruitment.bias - self.data.recruitment.bias).max() > _SETTLED:
                return ramped
        return model

    def as_peel_of(self, full: Self) -> Self:
        if not set(self.parameters.names) <= set(full.parameters.names):
            return self
        peel = self._on(full, masked(full.data, self.data))
        later = np.ones(len(peel._template), bool)
        later[peel._places] = False
        deviation = np.array([p.role == "deviation" for p in full.parameters])
        peel._template = np.where(later & deviation, 0.0, peel._template)
        peel = peel._with_ramp(full.ramp.ending_earlier(full.years[-1] - self.years[-1]))
        # What only the later data bear on, such as a new block of years, is not estimated.
        slopes = peel.objective(peel.parameters.start)[1]
        idle = {
            p.name: p.start
            for p, slope in zip(peel.parameters, slopes, strict=True)
            if slope == 0 and p.role != "deviation" and not p.fixed
        }
        peel.parameters = peel.parameters.fixing(idle)
        return peel

    def as_part_of(self, full: Self) -> Self:
        """On the compiled code of ``full``, the same stock with more sources of data, if it can."""
        if (data := narrowed(full, self)) is None:
            return self
        part = self._on(full, data)
        part.frame, part.settings, part.ramp = self.frame, self.settings, self.ramp
        part._left_out = set(full.indices["series"]) - set(self.indices["series"])
        return part

    def _index_fit(self, values: Floats, last_year: int) -> pd.DataFrame:
        fitted = super()._index_fit(values, last_year)
        return fitted[~fitted["series"].isin(self._left_out)].reset_index(drop=True)

    def without_samples(self) -> Self:
        """With no weight on lengths or ages, and so no bias correction.

        Only recruitment's deviations keep that role. The others belong to the gear or the biology.
        """
        samples = {kind: s for kind in _SAMPLES if (s := getattr(self.data, kind))}
        unweighted: dict[str, Any] = {
            k: s._replace(weight=0 * s.weight) for k, s in samples.items()
        }
        bare = self.with_data(self.data._replace(**unweighted))._with_ramp(Ramp(None, 0.0))
        recruiting = set(self.data.recruitment.deviations)
        bare.parameters = Parameters(
            replace(p, role="") if p.role == "deviation" and place not in recruiting else p
            for place, p in zip(self._places, self.parameters, strict=True)
        )
        return bare

    def indices_ahead(self, values: Floats) -> pd.DataFrame:
        """As ``index_fit``, and for a peel with the year after its data too."""
        return self._index_fit(values, self.years[-1] + 1)

    def sample_fit(self, values: Floats) -> pd.DataFrame:
        return fits.sample_fit(self, values)

    def growth(self, values: Floats) -> pd.DataFrame:
        return fits.growth(self, values)

    def vulnerability(self, values: Floats) -> pd.DataFrame:
        """Selectivity in the last year."""
        curves = fits.gear_curves(self, values)
        curves = curves[curves["curve"] == "selectivity"]
        curves = curves.drop_duplicates(["fleet", "kind", "x"], keep="last")
        return curves[["fleet", "kind", "x"]].assign(vulnerability=curves["share"])


class AssessmentByLength(Assessment):
    """One whose landings follow from the lengths that are kept, so that it can try size limits."""

    def forecast_with_limits(
        self, values: Floats, minimum: float | None, maximum: float | None
    ) -> IntegratedForecast:
        """The new limits replace those of ``[[size_limits]]``, on top of any retention curve."""
        periods = self.data.periods
        allowed = periods.by_length.allowed.copy()
        allowed[:, : len(self.frame.fishing)] = legal_shares(self.frame, minimum, maximum)
        periods = periods._replace(by_length=periods.by_length._replace(allowed=allowed))
        other = self.with_data(self.data._replace(periods=periods))
        return self._ahead(values, other.details(values).history.schedules)


def build(stock: Stock) -> Assessment:
    fleets = stock.settings.integrated.fleets.values()
    by_age = "body_weights" in stock.tables or any(own.retention_by == "age" for own in fleets)
    return Assessment(stock) if by_age else AssessmentByLength(stock)
