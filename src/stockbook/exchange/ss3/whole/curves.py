"""Selectivity, retention and discard mortality."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from stockbook.arrays import Floats
from stockbook.exchange.ss3.control_selectivity import MIRRORS, Selectivity, Smoothing
from stockbook.exchange.ss3.lines import NO_PRIOR, SYMMETRIC_BETA, Line
from stockbook.exchange.ss3.whole import carrier
from stockbook.exchange.ss3.whole.carrier import Carrier
from stockbook.exchange.ss3.whole.life import population_edges
from stockbook.exchange.ss3.whole.samples import counted_fish

_BELL = ("peak", "top", "ascent", "descent", "first", "last")
_TWO_SLOPES = ("two_slopes", ("50", "slope", "descent_50", "descent_slope"))
_LOGISTIC, _NORMAL = ("logistic", ("50", "diff")), ("double_normal", _BELL)
_EXPONENTIAL = ("exponential_logistic", ("ascent", "peak", "descent"))
_PLAIN = {
    "length": {
        1: _LOGISTIC,
        2: _NORMAL,
        9: _TWO_SLOPES,
        22: ("plateau", _BELL),
        23: _NORMAL,
        24: _NORMAL,
        25: _EXPONENTIAL,
    },
    "age": {
        12: _LOGISTIC,
        16: ("half_normal", ("peak", "ascent")),
        19: _TWO_SLOPES,
        20: _NORMAL,
        26: _EXPONENTIAL,
    },
}
_SCALED = (41, 42, 43)
_NATURAL = 1e29
_SPECIAL = 30  # Units of an index from here on ignore selectivity.


class _Curve:
    """One fleet's selectivity by length or age, as it is carried over."""

    def __init__(self, c: Carrier, number: int, axis: str, own: Selectivity) -> None:
        self.c, self.number, self.axis, self.own, self.fleet = (
            c,
            number,
            axis,
            own,
            c.fleets[number],
        )
        self.by_age = axis == "age"
        self.x = np.arange(c.data.oldest_age + 1.0) if self.by_age else middles(c)
        self.setting: dict[str, Any] = {"zero_below": own.youngest or None}

    def carry(self, name: str, line: Line) -> None:
        self.c.carry(f"{self.axis}_{name}_{self.fleet}", line, soft=True)

    def values(self, lines: list[Line]) -> list[float]:
        self.c.spent(lines)
        return [line.value for line in lines]

    def at(self, number: float, nudge: float = 0.0) -> float:
        """An age; or the middle of a length bin counted from 1, moved clear of rounding."""
        own = self.x[int(np.clip(int(number) - (not self.by_age), 0, len(self.x) - 1))]
        return float(own + nudge * 1e-4 * (not self.by_age))

    def translated(self) -> dict[str, Any]:
        own, lines, pattern = self.own, self.own.curve, self.own.pattern
        if pattern in _SCALED:
            low, high = self.values(lines[:2])
            self.setting["scaled_over"] = self.at(low, -1), self.at(max(high, low), 1)
            lines = lines[2:]
        if pattern in _PLAIN[self.axis]:
            self._plain(*_PLAIN[self.axis][pattern])
        elif pattern in (27, 42):
            self._spline(lines)
        elif pattern in ((14, 17, 41) if self.by_age else ()):
            self._by_single_ages(lines)
        elif pattern in (() if self.by_age else (6, 43)):
            first, last = self.values(lines[:2])
            self._knotted("segments", np.linspace(first, last, len(lines) - 2), lines[2:])
        elif pattern == 21 and not self.by_age:
            self._knotted("lines", self.values(lines[: len(lines) // 2]), lines[len(lines) // 2 :])
        elif pattern == 11 or (pattern == 5 and not self.by_age):
            low, high = self.values(lines)
            high = len(self.x) if high <= 0 and not self.by_age else high
            self.setting["zero_below"] = self.at(low, -1) if self.at(low) > self.x[0] else None
            self.setting["zero_above"] = self.at(high, 1) if self.at(high) < self.x[-1] else None
            self.setting["floor"] = 0 if self.by_age else 1e-10
        elif pattern == 10 and self.by_age:
            self.setting["zero_below"] = 1
        elif pattern not in (0, 15):
            raise self.c.refuse(f"{self.axis} selectivity pattern {pattern} ({self.fleet})")
        if pattern in MIRRORS:
            self.setting["same_as"] = self.c.fleets[own.special]
        if own.by_sex:
            self._other_sex()
        return self.setting

    def _plain(self, shape: str, names: tuple[str, ...]) -> None:
        lines, pattern = self.own.curve, self.own.pattern
        self.setting["shape"] = shape
        for name, line in zip(names, lines, strict=False):
            self.carry(name, line)
        if shape == "two_slopes":
            first, from_ascent = self.values(lines[4:])
            self.setting |= {"zero_below": self.at(first, -1), "floor": 1e-6}
            self.setting["descent_from_ascent"] = bool(from_ascent)
        if shape != "double_normal":
            return
        first, last, data = lines[4].value, lines[5].value, self.c.data
        self.setting["last"] = {24: "scaled", 23: "direct"}.get(pattern, "logit")
        if first < -1000:
            self.setting |= {"zero_below": self.at(-1000 - int(first), -1), "floor": 1e-6}
        elif not self.by_age and len(data.length_edges):
            start = np.searchsorted(population_edges(self.c), data.length_edges[0] - 1e-9)
            self.setting["taper_below"] = self.at(start + 1) if start else None
        if last < -1000:
            self.setting["flat_above"] = self.at(-1000 - int(last))

    def _knotted(self, shape: str, knots: Floats | list[float], lines: list[Line]) -> None:
        knots = [float(f"{knot:.10g}") for knot in knots]
        self.setting |= {"shape": shape, "knots": knots}
        for knot, line in zip(knots, lines, strict=True):
            self.carry(f"at_{knot:g}", line)

    def _spline(self, lines: list[Line]) -> None:
        count, (code,) = self.own.special, self.values(lines[:1])
        ends, knots, values = lines[1:3], self.values(lines[3 : 3 + count]), lines[3 + count :]
        if code % 10:
            knots = self._placed_knots(count)
        if code % 10 == 2:
            ends, values = _generated_spline(ends, values)
        self.setting["natural_ends"] = tuple(line.value > _NATURAL for line in ends)
        for name, line in zip(("slope_first", "slope_last"), ends, strict=True):
            if line.value <= _NATURAL:
                self.carry(name, line)
        self._knotted("spline", knots, values)
        beyond = self.x[self.x > knots[-1]]
        self.setting["flat_above"] = float(beyond[0] if len(beyond) else self.x[-1])
        if code >= 10:
            self.setting["zero_below"] = max(knots[0], self.own.youngest)

    def _placed_knots(self, count: int) -> list[float]:
        """At even steps from 2.5% to 97.5% of the fleet's samples."""
        data = self.c.data
        rows, edges = (
            (data.ages, data.age_edges) if self.by_age else (data.lengths, data.length_edges)
        )
        rows = rows[(abs(rows[:, 2]) == self.number) & (rows[:, 0] >= data.first_year)]
        if not len(rows):
            raise self.c.refuse(
                f"a spline whose knots are placed by samples that {self.fleet} lacks"
            )
        fish = np.array([counted_fish(row, data.sexes, len(edges)).sum(0) for row in rows])
        shares = np.cumsum((fish / fish.sum(1, keepdims=True)).mean(0))
        self.c.account.changed.append(
            f"The knots of {self.fleet}'s spline are placed by its samples as they were given, "
            "where SS3 first pools their tails and adds a constant. They may differ slightly."
        )
        return np.interp(np.linspace(0.025, 0.975, count), shares, edges).tolist()

    def _by_single_ages(self, lines: list[Line]) -> None:
        """A line at −999 or below repeats the one before."""
        walks = self.own.pattern != 14
        own = {
            age: line for age, line in enumerate(lines) if line.value > -999 and (age or not walks)
        }
        self.values([line for age, line in enumerate(lines) if age not in own])
        if own:
            self._knotted("steps" if walks else "free", list(own), list(own.values()))
        absent = next((age for age, line in enumerate(lines) if line.value != -1000), len(lines))
        self.setting["zero_below"] = (absent if walks else max(min(own), self.own.youngest)) or None
        if walks and len(lines) < len(self.x):
            self.setting["flat_above"] = len(lines) - 1
            self.setting["zero_above"] = len(lines) - 1 if self.own.special < 0 else None

    def _other_sex(self) -> None:
        code, lines = self.own.by_sex, self.own.other_sex
        sex = "male" if code in (1, 3) else "female"
        allowed = (
            self.own.pattern not in MIRRORS if code < 3 else self.own.pattern in (1, 2, 20, 24)
        )
        if not allowed or code > 4 or self.c.data.sexes == 1:
            raise self.c.refuse(f"sex option {code} with pattern {self.own.pattern} ({self.fleet})")
        self.setting |= {"offset_sex": sex, "offset": "dogleg" if code < 3 else "parameters"}
        names: tuple[str, ...] = ("bend", "ratio_first", "ratio_bend", "ratio_last")
        if code > 2:
            names = ("50", "diff") if len(lines) == 3 else ("peak", "ascent", "descent", "last")
            names = tuple(f"{name}_{sex}" for name in (*names, "scale"))
        for name, line in zip(names, lines, strict=True):
            self.carry(name, line)


def middles(c: Carrier) -> Floats:
    edges = population_edges(c)
    return edges + np.append(np.diff(edges), edges[-1] - edges[-2]) / 2


def _generated_spline(ends: list[Line], values: list[Line]) -> tuple[list[Line], list[Line]]:
    def made(line: Line, value: float, lower: float, upper: float, phase: int) -> Line:
        kind = SYMMETRIC_BETA if phase > 0 else NO_PRIOR
        return replace(
            line,
            value=value,
            lower=lower,
            upper=upper,
            phase=phase,
            estimated=phase > 0,
            prior_type=kind,
            prior_sd=0.001,
        )

    held = {3: 1, 4: 2}.get(len(values), len(values) // 2)
    return [made(ends[0], 0.1, -0.001, 1, 3), made(ends[1], -0.001, -1, 0.001, 3)], [
        made(line, -5 + 4 * i / held if i <= held else 0, -9, 7, -99 if i == held else 2)
        for i, line in enumerate(values)
    ]


def _as_logit(line: Line) -> Line:
    """SS3 takes a greatest retention whose lower bound is not negative to be a share."""

    def logit(share: float) -> float:
        if share <= line.lower or share >= line.upper:
            return 10.0 if share > line.lower else -10.0
        return math.log(share / (1 - share)) if share < 1 else 999.0

    if line.lower < 0:
        return line
    return replace(
        line, value=logit(line.value), prior_mean=logit(line.prior_mean), lower=-10, upper=10
    )


def _retention(c: Carrier, number: int, axis: str, own: Selectivity) -> None:
    name = c.fleets[number]
    section = c.section["fleets"][name]
    if own.discards < 0:
        section["retention_as"] = c.fleets[-own.discards]
        by_axis = c.control.by_age if axis == "age" else c.control.by_length
        if by_axis[-own.discards].discards in (2, 4) or by_axis[-own.discards].discards < 0:
            raise c.refuse(f"mirrored retention with discard mortality ({name})")
        return
    section |= {
        "retention": {3: "none", 4: "dome"}.get(own.discards, "logistic"),
        "retention_by": axis,
    }
    if own.discards == 3:
        return
    if axis == "length" and c.model.weights is not None:
        raise c.refuse(f"retention by length with weights at age ({name})")
    if axis == "age" and (own.discards == 4 or c.control.by_length[number].pattern):
        raise c.refuse(f"retention by age that is domed, or with selectivity by length ({name})")
    kept = ("50", "width", "top", "50_male", "descent_50", "descent_width", "descent_50_male")
    lines = [*own.retention[:2], _as_logit(own.retention[2]), *own.retention[3:]]
    pairs = [(f"retention_{key}", line) for key, line in zip(kept, lines, strict=False)]
    if own.discard_mortality:
        section["discard_mortality"] = "logistic"
        keys = (f"discard_mortality{key}" for key in ("_50", "_width", "", "_50_male"))
        pairs += zip(keys, own.discard_mortality, strict=True)
    for key, line in pairs:
        if c.data.sexes == 2 or not key.endswith("_male"):
            c.carry(f"{key}_{name}", line, soft=True)


def _smoothing(c: Carrier, own: Smoothing) -> None:
    """SS3 scales these deviations by their s.d. and penalises them by it, so it counts twice."""
    number, first, last, low, high, _, _, by, phase, *rules = own.options.astype(int).tolist()
    axis, name = "length" if by == 1 else "age", c.fleets[number]
    before, after = rules or (0, 0)
    if any(line.estimated for line in own.sds) or {before, after} - {0, 1}:
        raise c.refuse(f"autoregressive selectivity with an estimated s.d., or a mean ({name})")
    curve = _Curve(c, number, axis, c.control.by_age[number])
    sds, rhos = curve.values(own.sds), curve.values(own.correlations) or [0.0, 0.0]
    rhos = rhos if len(sds) == 1 else [0.0, 0.0]
    if c.weight(carrier.CHANGES):
        sampled = {*c.data.indices[:, 0], *c.data.lengths[:, 0], *c.data.ages[:, 0]}
        years, bins = last - first + 1, high - low + 1
        log_sds = sum(math.log(2 * math.pi * sds[min(i, len(sds) - 1)] ** 2) for i in range(bins))
        log_det = bins * (years - 1) * math.log1p(-(rhos[0] ** 2)) + years * (
            bins - 1
        ) * math.log1p(-(rhos[1] ** 2))
        constant = (len(sampled & set(range(first, last + 1))) * log_sds + log_det) / 2
        c.constants["changes"] += c.weight(carrier.CHANGES) * constant
    c.section["fleets"][name][f"by_{axis}"]["deviations"] = {
        "years": c.span(first, last),
        "over": (curve.at(low, -1), curve.at(high, 1)),
        "sd": [sd**2 for sd in sds],
        "year_correlation": rhos[0],
        "bin_correlation": rhos[1],
        "before": "nearest" if before else "none",
        "after": "nearest" if after else "none",
        "fixed": not c.active(phase),
        "phase": max(phase, 1),
    }


def carry_curves(c: Carrier) -> None:
    c.settings["discards"]["mortality"] = 1.0
    for axis, curves in (("length", c.control.by_length), ("age", c.control.by_age)):
        for number, own in curves.items():
            c.section["fleets"][c.fleets[number]][f"by_{axis}"] = _Curve(
                c, number, axis, own
            ).translated()
            if own.discards:
                _retention(c, number, axis, own)
    sampled = {*c.data.lengths[:, 2], *c.data.ages[:, 2]}
    for number, own in c.control.by_length.items():
        if own.pattern and number in sampled and c.data.index_kinds[number - 1, 1] >= _SPECIAL:
            # SS3 would leave the curve out of the samples, and keep it in the catch.
            what = "selectivity by length in a sampled fleet whose index has special units"
            raise c.refuse(f"{what} ({c.fleets[number]})")
    for smoothing in c.control.smoothing:
        _smoothing(c, smoothing)
