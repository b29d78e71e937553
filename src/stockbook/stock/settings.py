"""The whole of stock.toml, put together from its sections."""

from typing import Any, NamedTuple

import pandas as pd
from pydantic import Field, model_validator

from stockbook.reading import limits
from stockbook.reading.options import TableSetting
from stockbook.reading.section import Section
from stockbook.stock.scenario_grid import with_grid_scenarios
from stockbook.stock.sections import (
    catch_at_age,
    catch_rates,
    fishery,
    integrated,
    monitoring_tables,
    quota,
    reconstruction,
)
from stockbook.stock.sections.adjustments import Adjustments
from stockbook.stock.sections.age_structured import AgeStructured, Schaefer
from stockbook.stock.sections.analysis import Diagnostics, Ensemble, Mcmc, Projections
from stockbook.stock.sections.assessment import ParameterSetting, Published, Saige, Targets
from stockbook.stock.sections.biology import Biology
from stockbook.stock.sections.catch_at_age import CatchAtAge
from stockbook.stock.sections.catch_rates import CLUB_SERIES, CatchRates, Clubs, Logbooks
from stockbook.stock.sections.confidentiality import Confidentiality
from stockbook.stock.sections.integrated import Integrated
from stockbook.stock.sections.monitoring import Monitoring
from stockbook.stock.sections.quota import LengthWeights, Quota, Survival, VesselSpeeds
from stockbook.stock.sections.reconstruction import Reconstruction

FORMAT_VERSION = 1

SUBJECTS = (
    fishery,
    reconstruction,
    catch_rates,
    catch_at_age,
    quota,
    monitoring_tables,
    integrated,
)
TABLES = {table.name: table for subject in SUBJECTS for table in subject.TABLES}


class Years(NamedTuple):
    """From ``first`` to ``last``; by default, every year."""

    first: int = limits.FIRST_YEAR
    last: int = limits.LAST_YEAR

    def of(self, frame: pd.DataFrame) -> pd.DataFrame:
        """The rows of these years, by their ``year`` or else their ``date``, and those of none."""
        years = frame["year"] if "year" in frame else frame["date"].dt.year
        outside = (years < self.first) | (years > self.last)
        return frame[~outside] if outside.any() else frame


class Settings(Section):
    """A stock's settings.

    ``model`` gives the advice, and ``other_models`` are compared with it. ``parameters`` belong to
    ``model``, and ``model_parameters`` to any model by name. A scenario is a table of settings that
    replace these, with an optional ``description``.
    """

    format_version: int
    name: str = Field(min_length=1)
    species: str | None = None
    region: str | None = None
    description: str | None = None
    model: str | None = None
    other_models: list[str] = Field(default_factory=list)
    first_year: int | None = None
    last_year: int | None = None
    seed: int = Field(1, ge=0)

    tables: dict[str, TableSetting] = Field(default_factory=dict)
    biology: Biology = Field(default_factory=Biology)
    fleets: dict[str, fishery.Fleet] = Field(default_factory=dict)
    size_limits: list[fishery.SizeLimit] = Field(default_factory=list)
    discards: fishery.Discards = Field(default_factory=fishery.Discards)
    indices: dict[str, fishery.Index] = Field(default_factory=dict)
    samples: fishery.Samples = Field(default_factory=fishery.Samples)
    ageing_error: dict[str, fishery.AgeingError] = Field(default_factory=dict)
    adjustments: Adjustments = Field(default_factory=Adjustments)

    logbooks: Logbooks = Field(default_factory=Logbooks)
    reconstruction: Reconstruction | None = None
    catch_rates: dict[str, CatchRates] = Field(default_factory=dict)
    clubs: Clubs | None = None
    monitoring: Monitoring | None = None
    quota: Quota | None = None
    survival: Survival | None = None
    length_weights: LengthWeights = Field(default_factory=LengthWeights)
    vessel_speeds: VesselSpeeds = Field(default_factory=VesselSpeeds)

    saige: Saige = Field(default_factory=Saige)
    integrated: Integrated = Field(default_factory=Integrated)
    catch_at_age: CatchAtAge | None = None
    age_structured: AgeStructured | None = None
    schaefer: Schaefer = Field(default_factory=Schaefer)
    parameters: dict[str, ParameterSetting] = Field(default_factory=dict)
    model_parameters: dict[str, dict[str, ParameterSetting]] = Field(default_factory=dict)
    scenarios: dict[str, dict[str, Any]] = Field(default_factory=dict)
    scenario_grid: dict[str, dict[str, dict[str, Any]]] = Field(default_factory=dict)

    targets: Targets = Field(default_factory=Targets)
    mcmc: Mcmc = Field(default_factory=Mcmc)
    ensemble: Ensemble | None = None
    diagnostics: Diagnostics = Field(default_factory=Diagnostics)
    projections: Projections = Field(default_factory=Projections)
    published: Published | None = None
    confidentiality: Confidentiality = Field(default_factory=Confidentiality)

    @model_validator(mode="before")
    @classmethod
    def _with_grid(cls, content: Any) -> Any:
        return with_grid_scenarios(content)

    @property
    def years(self) -> Years:
        """The years that ``first_year`` and ``last_year`` take in."""
        return Years(self.first_year or limits.FIRST_YEAR, self.last_year or limits.LAST_YEAR)

    @property
    def record_years(self) -> Years:
        """The years of raw records to use: the stock's, stretched to any reference year named."""
        named = [series.base_year for series in self.catch_rates.values() if series.base_year]
        if self.quota:
            named += self.quota.average_period or []
            named += [year for each in self.quota.indicators for year in each.target_years or ()]
        return Years(min([self.years.first, *named]), max([self.years.last, *named]))

    def index_fleet(self, name: str) -> str:
        """The fleet whose vulnerable fish a standardised series measures."""
        own = self.clubs if name == CLUB_SERIES else self.catch_rates.get(name)
        index = self.indices.get(name)
        return (own and own.fleet) or (index and index.fleet) or name
