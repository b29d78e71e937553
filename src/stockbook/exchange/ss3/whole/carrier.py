"""An import in progress, and the carrying over of parameter lines."""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import pandas as pd

from stockbook.errors import InputError
from stockbook.exchange.ss3 import lines, priors
from stockbook.exchange.ss3.account import Account
from stockbook.exchange.ss3.conversion import fleet_names, year_shift
from stockbook.exchange.ss3.lines import Line
from stockbook.exchange.ss3.model_files import Model
from stockbook.exchange.ss3.whole.generated import variation
from stockbook.exchange.ss3.whole.scope import refusal
from stockbook.inference.parameters import Parameter
from stockbook.stock.sections.assessment import PriorSetting

# SS3's codes for the kinds of data and of penalty, in its lambdas and variance adjustments.
INDICES, DISCARDS, MEAN_SIZES, LENGTHS, AGES = range(1, 6)
SIZES_AT_AGE, CATCH, INITIAL_CATCH, RECRUITMENT, PRIORS, CHANGES = range(7, 13)
BALLPARK, REGIME = 17, 18

_BLOCK_EFFECTS = ("multiply", "add", "replace", "accumulate")
_TRENDS = {-1: "logit", -2: "direct", -3: "fraction"}
_LINKS = {1: "multiply", 2: "add", 3: "bounded", 4: "logistic"}
_DEVIATIONS = {1: "multiply", 2: "add", 3: "walk", 4: "reverting", 5: "bounded"}
_SOFT_BOUND = 0.001


def nested() -> defaultdict[str, Any]:
    return defaultdict(nested)


class Carrier:
    """``section`` becomes ``[integrated]``. ``names`` gives each carried line's name by its place.

    ``constants`` holds, by part, what SS3's objective has and ours leaves out.
    """

    def __init__(self, model: Model) -> None:
        self.model, self.data, self.control = model, model.data, model.control
        self.account, self.fleets = Account(), fleet_names(model)
        self.shift = year_shift(model.data)
        self.years = range(self.data.first_year, self.data.last_year + 1)
        self.settings, self.section = nested(), nested()
        self.parameters: dict[str, dict[str, Any]] = {}
        self.tables: dict[str, pd.DataFrame] = {}
        self.names: dict[int, str] = {}
        self.constants: dict[str, float] = defaultdict(float)
        self.deviating: dict[int, str] = {}

    def refuse(self, feature: str) -> InputError:
        return refusal([feature], self.model.starter.control_file)

    def weight(self, kind: int, fleet: int = 0) -> float:
        return self.control.lambdas.get((kind, fleet), 1.0)

    def adjustment(self, kind: int, fleet: int) -> float:
        return self.control.adjustments.get((kind, fleet), float(kind >= LENGTHS))

    def span(self, first: float, last: float) -> tuple[int, int]:
        return int(first) + self.shift, int(last) + self.shift

    def spent(self, used: Iterable[Line]) -> None:
        """Lines whose values became settings, and which must therefore be constants."""
        for line in used:
            if line.varies:
                raise self.refuse(f"changes in a setting of {line.name}")
            self.names.setdefault(line.place, "")

    def carry(self, name: str, line: Line, soft: bool = False) -> None:
        """``soft`` marks a line to which SS3 gives soft bounds, if the starter file asks."""
        self.names[line.place] = name
        entry = self.parameters[name] = {"start": line.value, "fixed": True}
        if line.estimated and line.lower < line.upper and line.value > -999:
            start = min(max(line.value, line.lower), line.upper)
            entry |= {"start": start, "lower": line.lower, "upper": line.upper, "fixed": False}
            entry["phase"] = max(line.phase, 1)
            self._prior(name, line)
            if soft and self.model.starter.soft_bounds:
                self._soften(name, _SOFT_BOUND)
        if line.varies:
            self._changes(name, line, soft)

    def _soften(self, name: str, strength: float) -> None:
        bounds = self.section["soft_bounds"]
        bounds[name] = bounds.get(name, 0.0) + strength

    def _prior(self, name: str, line: Line) -> None:
        if not (priors.in_force(line) and (weight := self.weight(PRIORS))):
            return
        self.account.priors.add(line.place)
        if line.prior_type == lines.SYMMETRIC_BETA:
            self._soften(name, weight * line.prior_sd)
            return
        if weight != 1 and line.prior_type not in (lines.NORMAL, lines.LOGNORMAL):
            raise self.refuse(f"a lambda on the kind of prior that {line.name} has")
        line = replace(line, prior_sd=line.prior_sd / math.sqrt(weight))
        if not (own := priors.prior(line, line.lower, line.upper)):
            raise self.refuse(f"the prior on {line.name}, which is no distribution")
        self.parameters[name]["prior"] = own
        middle = (line.lower + line.upper) / 2
        ours = Parameter(name, middle, line.lower, line.upper, prior=PriorSetting(**own))
        self.constants["priors"] += priors.penalty(line, middle) + ours.log_prior(middle)[0]

    def _changes(self, name: str, line: Line, soft: bool) -> None:
        own, change = variation(line, self.model), self.section["changes"][name]
        short: list[tuple[str, Line]] = []
        if line.blocks > 0:
            if line.block_function not in range(len(_BLOCK_EFFECTS)):
                raise self.refuse(f"block function {line.block_function}, in {line.name}")
            change["block_effect"] = _BLOCK_EFFECTS[line.block_function]
            change["blocks"] = []
            for (first, last), each in zip(
                self.control.blocks[line.blocks - 1], own.blocks, strict=True
            ):
                first = self.years[0] if first < self.years[0] - 1 else first
                if first <= self.years[-1]:
                    last = self.years[-1] if last < 0 else min(last, self.years[-1])
                    change["blocks"].append(self.span(first, last))
                    short.append((f"from_{int(first) + self.shift}", each))
        elif line.blocks:
            if line.blocks not in _TRENDS or (self.shift and line.blocks == -2):
                raise self.refuse(f"trend {line.blocks}, in {line.name}")
            change["trend"] = _TRENDS[line.blocks]
            short += zip(("trend_end", "trend_year", "trend_width"), own.blocks, strict=True)
        if line.environment:
            link, variable = divmod(line.environment, 100)
            if link not in _LINKS:
                raise self.refuse(f"environmental link {link}, in {line.name}")
            change |= {"covariate": f"variable_{variable}", "link": _LINKS[link]}
            short.append(("effect", effect := own.environment[-1]))
            if link == 4:
                short.insert(-1, ("threshold", replace(effect, place=own.environment[0].place)))
                self.account.changed.append(
                    "Both parameters of a logistic link take its second line, as they do in SS3."
                )
        if line.deviations > 0:
            short += self._deviations(name, line, own.deviations)
        if {"logit", "fraction", "bounded"} & {
            each for each in change.values() if isinstance(each, str)
        }:
            change["bounds"] = line.lower, line.upper
        for suffix, each in short:
            self.carry(f"{name}_{suffix}", each, soft)

    def _deviations(self, name: str, line: Line, own: list[Line]) -> list[tuple[str, Line]]:
        persists, code = divmod(line.deviations, 20)
        if code not in _DEVIATIONS or persists > 1:
            raise self.refuse(f"deviation link {line.deviations}, in {line.name}")
        self.deviating[line.place] = name
        first, last = (
            max(line.first_deviation, self.years[0]),
            min(line.last_deviation, self.years[-1]),
        )
        if first > last:
            return []
        self.section["changes"][name] |= {
            "deviations": self.span(first, last),
            "deviation_effect": _DEVIATIONS[code],
            "persists": bool(persists),
            "fixed": not self.active(line.deviation_phase),
            "phase": max(line.deviation_phase, 1),
        }
        return list(zip(("sd", "autocorrelation"), own[: 1 + (code > 3)], strict=False))

    def active(self, phase: float) -> bool:
        return 0 <= phase <= self.model.starter.last_phase
