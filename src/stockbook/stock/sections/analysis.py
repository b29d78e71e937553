"""Settings for MCMC, ensembles, diagnostics and projections."""

from typing import Annotated, Literal, Self

from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt, model_validator

from stockbook.reading.section import Section


class Bounds(Section):
    """Narrower bounds for a parameter, in MCMC only."""

    lower: float | None = None
    upper: float | None = None


class Mcmc(Section):
    """The ``[mcmc]`` section.

    ``draws`` is the least number to keep, over all chains. ``burn_in`` and ``thin`` count the steps
    of each random walk. A draft ignores ``chains`` and ``draws``, and shortens the random walk.
    """

    run: bool = True
    sampler: Literal["nuts", "random_walk"] = "nuts"
    chains: int | None = Field(None, ge=2)
    draws: PositiveInt | None = None
    target_accept: float = Field(0.8, ge=0.5, lt=1)
    burn_in: int = Field(10_000, ge=0)
    thin: PositiveInt = 100
    bounds: dict[str, Bounds] = Field(default_factory=dict)


class Ensemble(Section):
    """The ``[ensemble]`` section: the scenarios to pool. ``base`` is the stock as it stands."""

    weights: dict[str, Annotated[float, Field(gt=0, allow_inf_nan=False)]] = Field(min_length=1)


class Diagnostics(Section):
    """The ``[diagnostics]`` section. ``jitters`` and ``peels`` replace the effort level's numbers.

    ``jitter_size`` is the standard deviation of a jitter, as a share of the span of the bounds.
    ``profiles`` names the parameters to profile.
    """

    jitters: int | None = Field(None, ge=0)
    jitter_size: float = Field(0.05, gt=0, le=0.5)
    peels: int | None = Field(None, ge=0)
    mohn_rho_limits: tuple[float, float] = (-0.15, 0.2)
    profiles: list[str] | None = None

    @model_validator(mode="after")
    def _limits(self) -> Self:
        if not self.mohn_rho_limits[0] < 0 < self.mohn_rho_limits[1]:
            raise ValueError("mohn_rho_limits must be a negative number, then a positive one")
        return self


class LegalSizes(Section):
    """Legal total lengths to try, in centimetres."""

    minimum: PositiveFloat | None = None
    maximum: PositiveFloat | None = None

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.minimum and self.maximum and self.maximum <= self.minimum:
            raise ValueError("maximum must be above minimum")
        return self


class Projections(Section):
    """The ``[projections]`` section.

    The rebuilding harvest leaves the stock at or above its target in ``rebuild_year`` (by default
    ten years after the data) with ``rebuild_probability``. ``harvests`` (tonnes a year) and
    ``size_limits`` replace the options that are tried by default.
    """

    years: int = Field(20, ge=1, le=200)
    rebuild_year: int | None = None
    rebuild_probability: float = Field(0.5, gt=0, lt=1)
    harvests: list[NonNegativeFloat] | None = None
    size_limits: list[LegalSizes] | None = None
