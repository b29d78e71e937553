"""What every part of the set-up shares: the years, ages, sexes, length bins and fleets."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from stockbook.arrays import Floats
from stockbook.biology.length_classes import bin_edges
from stockbook.errors import InputError, setting_problem
from stockbook.stock import Settings, Stock
from stockbook.stock.checks.units import usual_length
from stockbook.stock.sections.integrated import Fleet, Integrated

_MOST_BINS = 120


def carried_on(values: Sequence[float], count: int) -> Floats:
    """The first ``count`` values, with the last repeated if there are too few."""
    return np.array(values, float)[np.minimum(np.arange(count), len(values) - 1)]


@dataclass(frozen=True, eq=False)
class Frame:
    stock: Stock
    years: range

    def __post_init__(self) -> None:
        settings, biology = self.settings, self.settings.biology
        spawning, weighed = self.section.spawning, "body_weights" in self.stock.tables
        given = {*settings.parameters, *settings.model_parameters.get("integrated", {})}
        matures = biology.maturity or spawning.maturity or spawning.at_age or spawning.at_length
        needed = {
            "fleets": self.fishing,
            "biology.oldest_age": (biology.oldest_age or 0) > 1,
            "biology.weight": weighed
            or biology.weight
            or f"weight_coefficient{self.suffixes[0]}" in given,
            "biology.maturity": weighed or matures,
            "tables.fecundities": not weighed or "fecundities" in self.stock.tables,
            "tables.body_weights": weighed or "fecundities" not in self.stock.tables,
        }
        cause, remedy = "The integrated model needs this.", "Add it, or choose another model."
        if missing := [name for name, present in needed.items() if not present]:
            raise InputError(setting_problem(name, cause, remedy) for name in missing)

    @property
    def settings(self) -> Settings:
        return self.stock.settings

    @property
    def section(self) -> Integrated:
        return self.settings.integrated

    @property
    def ages(self) -> Floats:
        return np.arange((self.settings.biology.oldest_age or 0) + 1.0)

    @property
    def sexes(self) -> int:
        return self.settings.biology.sexes

    @property
    def suffixes(self) -> tuple[str, ...]:
        return ("_female", "_male") if self.sexes == 2 else ("",)

    @cached_property
    def fishing(self) -> list[str]:
        return [name for name, fleet in self.settings.fleets.items() if not fleet.survey]

    @cached_property
    def fleets(self) -> list[str]:
        """Those with curves of their own, beginning with those that fish."""
        own = [name for name in self.settings.fleets if not self.fleet(name).samples_of]
        return self.fishing + [name for name in own if name not in self.fishing]

    def fleet(self, name: str) -> Fleet:
        return self.section.fleets.get(name) or _PLAIN

    def table(self, name: str, *optional: str) -> pd.DataFrame | None:
        """A table's rows in the model's years, if it has any, with blank ``optional`` columns."""
        table = self.stock.tables.get(name)
        if table is None or (table := table[table["year"].isin(self.years)]).empty:
            return None
        return table.assign(**{column: np.nan for column in optional if column not in table})

    @cached_property
    def measured(self) -> Floats:
        """The lengths in the samples."""
        tables = (self.stock.tables.get(name, {}) for name in ("lengths", "ages"))
        columns = [table["length"].dropna() for table in tables if "length" in table]
        return np.concatenate([np.zeros(0), *columns]).astype(float)

    @cached_property
    def large(self) -> float:
        """The length of a large fish, which sets the scale of the defaults."""
        if len(self.measured):
            return float(np.quantile(self.measured, 0.9))
        return usual_length(self.settings) or (self.section.length_edges or [125.0])[-1] / 1.25

    @cached_property
    def sample_edges(self) -> Floats:
        """The lower edges of the samples' length bins."""
        return bin_edges(self.settings.samples, self.measured)[:-1]

    @cached_property
    def edges(self) -> Floats:
        """The lower edges of the population's length bins: by default, the samples' extended."""
        if self.section.length_edges:
            return np.array(self.section.length_edges)
        if not len(self.measured):
            return np.linspace(0, 1.5 * self.large, 50)
        own = self.sample_edges[self.sample_edges > 0]
        width = max(float(np.median(np.diff(own))) if len(own) > 1 else 1.0, own[-1] / _MOST_BINS)
        below = np.arange(own[0] - width, 0, -width)[::-1]
        return np.concatenate([[0.0], below, own, np.arange(own[-1] + width, 1.2 * own[-1], width)])

    @cached_property
    def widths(self) -> Floats:
        return np.append(np.diff(self.edges), self.edges[-1] - self.edges[-2])

    @cached_property
    def lengths(self) -> Floats:
        return self.edges + self.widths / 2

    @property
    def weighed(self) -> bool:
        """Whether weights and fecundity at age are observed, and do not come from length."""
        return "body_weights" in self.stock.tables

    @cached_property
    def by_length(self) -> bool:
        """Whether anything depends on length. If not, one bin holds every fish."""
        curves = [self.fleet(name).by_length for name in self.fleets]
        return bool(
            not self.weighed
            or len(self.measured)
            or {"mean_sizes", "sizes_at_age"} & set(self.stock.tables)
            or any(curve and (curve.shape != "flat" or curve.deviations) for curve in curves)
            or self.section.mortality.form not in ("constant", "by_age")
        )


_PLAIN = Fleet()
