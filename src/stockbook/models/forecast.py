"""What reference points and projections ask of a model."""

import math
from dataclasses import dataclass
from itertools import accumulate
from typing import NamedTuple, Protocol, runtime_checkable

import numpy as np

from stockbook.arrays import Floats

# How far mean recruitment may exceed the median before a reader must be told.
_NOTABLE_EXCESS = 0.1


class Equilibrium(NamedTuple):
    """Where a constant harvest rate leads. The last four are ratios to the unfished stock.

    ``spawning`` and ``exploitable`` include the fall in recruitment; the per-recruit ones do not.
    """

    harvest_rate: float
    yield_tonnes: float
    spawning: float
    exploitable: float
    spawning_per_recruit: float
    exploitable_per_recruit: float


@dataclass(frozen=True)
class HarvestRule:
    """Each year's harvest: ``tonnes`` plus ``rate`` times the exploitable biomass.

    With ``full_at`` above ``closed_at``, the rate falls in a straight line to zero as depletion at
    the start of the season falls from one to the other: a hockey stick.
    """

    tonnes: float = 0.0
    rate: float = 0.0
    closed_at: float = 0.0
    full_at: float = 0.0


class Projection(NamedTuple):
    """One value for each projected year. The harvest is what could be taken, in tonnes."""

    harvest: Floats
    harvest_rate: Floats
    spawning_depletion: Floats
    exploitable_depletion: Floats


class Forecast(Protocol):
    """A population at the end of the data, under the last year's rules and recent fleet shares."""

    @property
    def recruitment_sd(self) -> float:
        """The standard deviation of log recruitment."""
        ...

    @property
    def largest_rate(self) -> float:
        """The highest harvest rate worth searching."""
        ...

    def equilibrium(self, harvest_rate: float) -> Equilibrium:
        """The equilibrium where this share of the exploitable biomass is harvested each year."""
        ...

    def project(self, rule: HarvestRule, deviations: Floats) -> Projection:
        """Run on from the year after the data, with one log-recruitment deviation a year.

        Recruitment is the curve's times exp(deviation). See ``random_deviations``.
        """
        ...


def bias_corrected(forecast: Forecast) -> bool:
    """Whether the curve is of mean recruitment: it is, unless ``bias_correction`` is false."""
    return getattr(forecast, "bias_correction", True)


def random_deviations(forecast: Forecast, noise: Floats) -> Floats:
    """Deviations from standard normal ``noise``, lowered so that recruitment averages the curve.

    With a ``recruitment_correlation`` they follow one another from year to year, with the same s.d.
    """
    sd = forecast.recruitment_sd
    if rho := getattr(forecast, "recruitment_correlation", 0.0):
        fresh = math.sqrt(1 - rho**2)
        noise = np.array(list(accumulate(noise, lambda last, new: rho * last + fresh * new)))
    return sd * noise - (sd**2 / 2 if bias_corrected(forecast) else 0.0)


def median_recruitment(sd: float) -> dict[str, str]:
    """The caution for a model whose bias correction is turned off, where that matters."""
    if (excess := math.expm1(min(sd**2 / 2, 10))) <= _NOTABLE_EXCESS:
        return {}
    return {
        "median_recruitment": (
            "With bias_correction off, unfished biomass and the reference points rest on median "
            f"recruitment, and mean recruitment is {excess:.0%} higher. Against the mean, the "
            "stock's share of unfished would be lower than reported, and its sustainable yields "
            "higher."
        )
    }


@runtime_checkable
class Forecasting(Protocol):
    """A model that can look ahead, and so can give reference points and projections."""

    def forecast(self, values: Floats) -> Forecast: ...


@runtime_checkable
class SizeLimited(Protocol):
    """A model that can try other legal sizes."""

    def forecast_with_limits(
        self, values: Floats, minimum: float | None, maximum: float | None
    ) -> Forecast:
        """As ``forecast``, with these legal total lengths (cm) from the year after the data."""
        ...
