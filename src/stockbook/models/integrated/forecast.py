"""Equilibria and projections, by the same equations as the fitted years.

Exploitable biomass is the weight that the managed fleets could land at the start of a year, for
each unit of F. A harvest rate is the landings over that biomass. It is always measured in the
average year of the reference points, so that a rate means the same in the past and in a projection.
"""

from bisect import bisect
from collections.abc import Callable
from functools import cached_property
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from scipy.interpolate import CubicSpline

from stockbook.arrays import Floats
from stockbook.models.autodiff import compiled
from stockbook.models.forecast import Equilibrium, HarvestRule, Projection
from stockbook.models.integrated.arrays import Array
from stockbook.models.integrated.fishing import survival
from stockbook.models.integrated.population import per_recruit, spawning_output, step
from stockbook.models.integrated.recruitment import StockRecruit, equilibrium_recruits
from stockbook.models.integrated.schedules import NUMBERS
from stockbook.models.integrated.steady import Steady

# Shares of the largest F at which equilibria are worked out. Others are interpolated.
_GRID = np.linspace(0, 1, 200) ** 3


def _unfished_per_recruit(year: Any) -> tuple[Array, Array]:
    """Spawning output and exploitable biomass."""
    s = year.schedule
    numbers = per_recruit(s.mortality, s, year.recruitment)
    spawning = spawning_output(numbers, s.mortality, s, year.biology.spawning_time)
    return spawning, jnp.sum(numbers * s.counted[0])


def _curve(year: Steady) -> StockRecruit:
    if not year.rebased:
        return year.curve
    return year.curve._replace(spawning=year.curve.recruits * _unfished_per_recruit(year)[0])


@compiled
def _equilibria(year: Steady) -> tuple[Array, Array]:
    """By F: landings, maximised catch, spawning and exploitable biomass per recruit; recruits."""
    s, r = year.schedule, year.recruitment

    def at(f: Array) -> Array:
        rates = survival(jnp.array([f, 1.0]), s.mortality, s.dead[NUMBERS], year.fishing)
        numbers = per_recruit(rates.total, s, r)
        spawning = spawning_output(numbers, rates.total, s, year.biology.spawning_time)
        fished = f * numbers * rates.exposed
        sums = [jnp.sum(each) for each in (fished * s.counted[0], fished * year.maximised)]
        recruits = equilibrium_recruits(r.curve, _curve(year), spawning)
        return jnp.array([*sums, spawning, jnp.sum(numbers * s.counted[0]), recruits])

    return jax.vmap(at)(year.fishing.largest * _GRID), jnp.array(_unfished_per_recruit(year))


@compiled
def _projected(
    year: Any, numbers: Array, exploitable: Array, rule: Array, deviations: Array, by_spawning: bool
) -> Array:
    s, (tonnes, rate, closed_at, full_at, unfished) = year.schedule, rule

    def one_year(numbers: Array, deviation: Array) -> tuple[Array, Array]:
        def taking(catch: Any) -> Any:
            targets = jnp.array([catch, 0.0]), jnp.array([0.0, 1.0])
            return step(numbers, s, year.curve, deviation, *targets, year)

        opening = taking(0.0)[1].numbers
        biomass = jnp.sum(opening * exploitable)
        spawning = spawning_output(opening, s.mortality, s, year.biology.spawning_time)
        status = spawning / year.unfished.spawning if by_spawning else biomass / unfished
        along = (status - closed_at) / jnp.maximum(full_at - closed_at, 1e-300)
        share = jnp.where(full_at > closed_at, jnp.clip(along, 0, 1), 1)
        after, done = taking(tonnes + share * rate * biomass)
        landed = done.f[0] * jnp.sum(opening * done.survival.exposed * s.counted[0])
        depletion = done.spawning / year.unfished.spawning
        return after, jnp.array(
            [landed, landed / (biomass + 1e-300), depletion, biomass / unfished]
        )

    return jax.lax.scan(one_year, numbers, deviations)[1].T


class _Spline:
    """A cubic spline through some columns. SciPy's own call is slow for one point at a time."""

    def __init__(self, x: Floats, columns: Floats) -> None:
        self._knots, self._terms = x[:-1].tolist(), CubicSpline(x, columns).c.transpose(1, 2, 0)

    def __call__(self, x: float) -> list[float]:
        piece = max(bisect(self._knots, x) - 1, 0)
        x -= self._knots[piece]
        return [((a * x + b) * x + c) * x + d for a, b, c, d in self._terms[piece].tolist()]


class IntegratedForecast:
    """See ``stockbook.models.forecast.Forecast``. ``numbers`` open the year after the data.

    ``average`` gives the year of the reference points, or with ``projected`` that of projections.
    """

    def __init__(
        self,
        average: Callable[..., Steady],
        numbers: Floats,
        basis: str,
        sd: float,
        correlation: float,
        mean: bool,
    ) -> None:
        self._average, self._numbers, self._by_spawning = average, numbers, basis == "spawning"
        self.year = year = average()
        self.recruitment_sd, self.recruitment_correlation = sd, correlation
        self.bias_correction = mean
        table, self._per_recruit = _equilibria(year)
        self.unfished_exploitable = float(year.unfished.recruits * self._per_recruit[1])
        with np.errstate(all="ignore"):
            rates = table[:, 0] / table[:, 3]
        rising = np.append(True, np.diff(rates) > 0) & np.isfinite(table).all(1)
        kept = np.logical_and.accumulate(rising)
        self._rates, self._table = rates[kept], table[kept]
        # False where parameters are impossible, or nothing can be landed.
        self.computable = len(self._rates) > 3

    @property
    def largest_rate(self) -> float:
        return float(self._rates[-1])

    @cached_property
    def _curves(self) -> tuple[_Spline, _Spline, float]:
        """Figures per recruit; recruits, which are smooth until they fail; and where they do."""
        rates, recruits = self._rates, self._table[:, -1]
        alive = int(np.argmin(np.append(recruits > 1e-12 * recruits[0], False)))
        smooth = slice(max(alive, 2))
        return (
            _Spline(rates, self._table[:, 2:4]),
            _Spline(rates[smooth], recruits[smooth, None]),
            np.append(rates, np.inf)[alive],
        )

    def equilibrium(self, harvest_rate: float) -> Equilibrium:
        if not self.computable:
            raise ValueError("The fleets can land nothing, so there is no equilibrium.")
        per_recruit, recruitment, collapse = self._curves
        rate = min(float(harvest_rate), self.largest_rate)
        spawning, biomass = per_recruit(rate)
        recruits = max(recruitment(rate)[0], 0.0) if rate < collapse else 0.0
        return Equilibrium(
            harvest_rate=rate,
            yield_tonnes=rate * biomass * recruits,
            spawning=spawning * recruits / float(self.year.unfished.spawning),
            exploitable=biomass * recruits / self.unfished_exploitable,
            spawning_per_recruit=spawning / float(self._per_recruit[0]),
            exploitable_per_recruit=biomass / float(self._per_recruit[1]),
        )

    @cached_property
    def msy_rate(self) -> float:
        """Where the maximised catch peaks, which with discards need not be where landings do."""
        catch = self._table[:, 1] * self._table[:, -1]
        best = int(catch.argmax())
        near = slice(max(best - 3, 0), best + 4)
        if not 0 < best < len(catch) - 1 or not catch[near][1:].all():
            return float(self._rates[best])
        curve = CubicSpline(self._rates[near], catch[near])
        return float(max(curve.derivative().roots(extrapolate=False), key=curve))

    @cached_property
    def _start(self) -> tuple[Steady, Floats, Floats]:
        return self._average(projected=True), self._numbers, self.year.schedule.counted[0]

    def project(self, rule: HarvestRule, deviations: Floats) -> Projection:
        control = [rule.tonnes, rule.rate, rule.closed_at, rule.full_at, self.unfished_exploitable]
        given = np.array(control, float), np.asarray(deviations, float)
        return Projection(*_projected(*self._start, *given, self._by_spawning))
