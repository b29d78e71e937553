"""What reference points and projections ask of a model."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol, runtime_checkable

from stockbook.arrays import Floats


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
        """Run on from the year after the data, with one log-recruitment deviation a year."""
        ...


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
