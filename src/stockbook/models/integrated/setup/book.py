"""The book of parameters, which gives each its place, in every year if it changes."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from stockbook.arrays import Floats, Integers
from stockbook.errors import InputError, setting_error
from stockbook.inference.parameters import Parameter, Parameters
from stockbook.models.integrated.changes import ZERO, Deviations, Link, Scaled, Trend, Yearly
from stockbook.models.integrated.data import SoftBounds
from stockbook.models.registry import configured
from stockbook.stock import Stock
from stockbook.stock.checks.common import unknown
from stockbook.stock.sections.integrated import Change

NAME = "integrated"
OF_THE_DATA = ("log_q_", "q_", "extra_sd_", "log_theta_")


class Book:
    """Places by year have one entry for the equilibrium before the first year, then the years'."""

    def __init__(self, stock: Stock, years: range) -> None:
        self.stock, self.years, self.section = stock, years, stock.settings.integrated
        self.calendar = np.arange(years[0] - 1, years[-1] + 1)
        self.defaults: list[Parameter] = []
        self.steps: list[Scaled | Yearly] = []
        self.by_year: dict[str, Integers] = {}
        self._places: dict[str, int] = {}
        self._worked_out = 2
        settings = stock.settings
        own = settings.parameters if settings.model == NAME else {}
        self._sections = own, settings.model_parameters.get(NAME, {})
        self.given = {name for section in self._sections for name in section}

    def add(
        self, name: str, start: float, lower: float, upper: float, about: str, **more: Any
    ) -> int:
        """The place of a parameter that cannot change in time. These are its defaults."""
        if name not in self._places:
            self._places[name] = len(self.defaults)
            self.defaults.append(Parameter(name, start, lower, upper, description=about, **more))
        return self._places[name]

    def place(self, name: str) -> int:
        """That of a parameter itself, or of 0 if there is no such parameter."""
        return self._places.get(name, ZERO)

    def setting(self, name: str) -> Parameter:
        """A parameter with the stock's own start and bounds, and whether it is fixed."""
        parameter = self.defaults[self._places[name]]
        for section in self._sections:
            given = {key: value for key, value in section.get(name, ()) if value is not None}
            parameter = replace(parameter, **given)
        return parameter

    def yearly(
        self, name: str, start: float, lower: float, upper: float, about: str, **more: Any
    ) -> Integers:
        """The places of a parameter that may change in time, or be tied to another."""
        if name in self.by_year:
            return self.by_year[name]
        if name in self.section.same_as:
            return self.by_year.setdefault(name, self._earlier("same_as", name))
        if other := self.section.relative_to.get(name):
            start, lower, upper, about = 0.0, -3.0, 3.0, f"{about}: log ratio to {other}"
            more |= {"role": ""}
        places = np.full(len(self.calendar), self.add(name, start, lower, upper, about, **more))
        if change := self.section.changes.get(name):
            places = self._changed(self.setting(name), self._blocks(name, places, change), change)
        if other:
            places = self._scaled(self._earlier("relative_to", name), places[:, None], None)
        return self.by_year.setdefault(name, places)

    def _earlier(self, table: str, name: str) -> Integers:
        other = getattr(self.section, table)[name]
        remedy = "Name one that comes before it among the model's parameters."
        if problems := list(
            unknown(f"{NAME}.{table}.{name}", "parameter", [other], self.by_year, remedy)
        ):
            raise InputError(problems)
        return self.by_year[other]

    def _work_out(self, step: Scaled | Yearly) -> Integers:
        self.steps.append(step)
        self._worked_out += len(step.level)
        return len(step.level) - 1 - self._worked_out - np.arange(len(step.level))

    def _scaled(
        self, level: Integers, factors: Integers | None, terms: Integers | None
    ) -> Integers:
        parts = [
            level[:, None],
            *(level[:, None][:, :0] if x is None else x for x in (factors, terms)),
        ]
        rows, which = np.unique(np.hstack(parts), axis=0, return_inverse=True)
        split = 1 + parts[1].shape[1]
        return self._work_out(Scaled(rows[:, 0], rows[:, 1:split], rows[:, split:]))[which.ravel()]

    def _blocks(self, name: str, level: Integers, change: Change) -> Integers:
        if not change.blocks:
            return level
        base, effect = self.setting(name), change.block_effect
        reach = 3.0 if effect == "multiply" else base.upper - base.lower
        defaults = 0.0, -reach, reach
        if effect == "replace":
            defaults = base.start, base.lower, base.upper
        own = np.full((len(level), len(change.blocks)), ZERO)
        places = []
        for first, last in change.blocks:
            about = f"{base.description}: {'from' if effect == 'replace' else 'change in'} {first}"
            unseen = first > self.years[-1]
            places.append(
                self.add(f"{name}_from_{first}", *defaults, about, phase=change.phase, fixed=unseen)
            )
            inside = (self.calendar >= first) & (self.calendar <= last)
            kept = places if effect == "accumulate" else places[-1:]
            own[inside] = kept + [ZERO] * (len(change.blocks) - len(kept))
        if effect == "replace":
            return np.where(own[:, 0] == ZERO, level, own[:, 0])
        return self._scaled(level, *((own, None) if effect == "multiply" else (None, own)))

    def _changed(self, base: Parameter, level: Integers, change: Change) -> Integers:
        def extra(key: str, start: float, lower: float, upper: float, **more: Any) -> int:
            about = f"{base.description}: {key.replace('_', ' ')}"
            name = f"{base.name}_{key}"
            return self.add(name, start, lower, upper, about, phase=change.phase, **more)

        first, last = self.years[0], self.years[-1]
        trend = link = deviations = None
        if change.trend:
            starts: dict[str, Sequence[tuple[float, float, float]]] = {
                "direct": ((base.start, base.lower, base.upper), ((first + last) / 2, first, last)),
                "logit": 2 * [(0, -4, 4)],
                "fraction": 2 * [(0.5, 0, 1)],
            }
            end, middle = starts[change.trend]
            places = extra("trend_end", *end), extra("trend_year", *middle)
            width = extra("trend_width", 3, 1, 20)
            trend = Trend(change.trend, np.array([*places, width]), self.calendar.astype(float))
        if change.covariate:
            threshold = extra("threshold", 0, -10, 10) if change.link == "logistic" else ZERO
            places = extra("effect", 0, -10, 10), threshold
            link = Link(change.link, np.array(places), self._covariate(change.covariate))
        if change.deviations:
            form, sd = change.deviation_effect, extra("sd", 0.2, 1e-4, 2, fixed=True)
            rho = ZERO
            if form in ("reverting", "bounded"):
                rho = extra("autocorrelation", 0, -0.99, 0.99, fixed=True)
        if change.deviations and (years := self.within(change.deviations)):
            own = [
                extra(f"deviation_{year}", 0, -10, 10, role="deviation", fixed=change.fixed)
                for year in years
            ]
            lags = np.minimum(self.calendar, years[-1])[:, None] - np.array(years)
            lags[(lags > 0) & (form in ("multiply", "add"))] = -1
            lags[(self.calendar > years[-1]) & (not change.persists)] = -1
            deviations = Deviations(form, np.array(own), np.array(sd), np.array(rho), 1.0 * lags)
        if not (trend or link or deviations):
            return level
        bounds = np.array(change.bounds or (base.lower, base.upper), float)
        return self._work_out(Yearly(level, bounds, trend, link, deviations))

    def within(self, span: tuple[int, int]) -> range:
        return range(max(span[0], self.years[0]), min(span[1], self.years[-1]) + 1)

    def _covariate(self, series: str) -> Floats:
        table = self.stock.tables["covariates"]
        given = table[table["series"] == series].set_index("year")["value"]
        return given.reindex(self.calendar, fill_value=0.0).to_numpy(float)

    def _cut_off(self, name: str) -> bool:
        """Whether a parameter belongs to years or data that a shorter span of years leaves out."""
        settings = self.stock.settings
        if year := re.search(r"_(\d{4})$", name):
            early = (
                settings.first_year and int(year[1]) < self.years[0] and name not in self._places
            )
            return bool(early or (settings.last_year and int(year[1]) > self.years[-1]))
        absent = name not in self._places and name.startswith(OF_THE_DATA)
        return bool(absent and (settings.first_year or settings.last_year))

    def closed(self) -> tuple[Parameters, SoftBounds]:
        """Every parameter with the stock's settings applied, once all have been added."""
        problems = [
            problem
            for table in ("changes", "same_as", "relative_to", "soft_bounds")
            for known in [self._places if table == "soft_bounds" else self.by_year]
            for name in getattr(self.section, table)
            if not self._cut_off(name)
            for problem in unknown(f"{NAME}.{table}.{name}", "parameter here named", [name], known)
        ]
        if problems:
            raise InputError(problems)
        set_aside = list(filter(self._cut_off, self.given))
        parameters = configured(Parameters(self.defaults), self.stock, NAME, set_aside)
        soft = [p for p in parameters.estimated if p.name in self.section.soft_bounds]
        if endless := [p.name for p in soft if not np.isfinite(p.upper - p.lower)]:
            raise setting_error(
                f"{NAME}.soft_bounds.{endless[0]}", "It has no bounds.", "Give both."
            )
        return parameters, SoftBounds(
            np.array([self._places[p.name] for p in soft], np.int64),
            np.array([p.lower for p in soft], float),
            np.array([p.upper for p in soft], float),
            np.array([self.section.soft_bounds[p.name] for p in soft], float),
        )
