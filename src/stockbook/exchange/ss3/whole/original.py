"""What the original run found, under Stockbook's names: the table ``original``. No fit reads it."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import pandas as pd

from stockbook.exchange.ss3 import priors
from stockbook.exchange.ss3.whole import carrier
from stockbook.exchange.ss3.whole.carrier import Carrier

_PARTS = {
    "Catch": "catch", "Equil_catch": "initial_catch", "Survey": "indices", "Discard": "discards",
    "Mean_body_wt": "mean_sizes", "Length_comp": "lengths", "Age_comp": "ages",
    "Size_at_age": "sizes_at_age", "Recruitment": "recruitment", "InitEQ_regime": "initial_regime",
    "InitEQ_Regime": "initial_regime", "Forecast_Recruitment": "late_recruitment",
    "Parm_priors": "priors", "Parm_softbounds": "priors", "Parm_devs": "changes",
    "F_Ballpark": "ballpark", "Crash_Pen": "catch",
}  # fmt: skip
_RESULTS = {
    "SSB_Virgin": "unfished_spawning_output",
    "Ret_Catch_MSY": "msy_tonnes",
    "Dead_Catch_Btgt": "target_dead_tonnes",
    "Dead_Catch_SPR": "spr_dead_tonnes",
}
_RECRUITMENT = re.compile(r"(?:Early|Main|Late)_(RecrDev|InitAge)_(\d+)|ForeRecr_|Impl_err_")
_FISHING = re.compile(r"F_fleet_(\d+)_YR_(\d+)_s_1")
_DEVIATION = re.compile(r"(.+)_DEV[A-Za-z_]*_(\d+)$")
_FIELD = re.compile(r"(.+)_ARDEV_y(\d+)_(A|Lbin|L)(\d+)$")
Row = tuple[str, str, float, float, float]  # kind, name, year, value, se


def _sections(text: str) -> dict[str, list[tuple[str, float, float]]]:
    """The label, value and standard error of each row, by the part of ss_summary.sso."""
    found, section = defaultdict(list), ""
    for line in text.splitlines():
        if heading := re.match(r"#_(LIKELIHOOD|PARAMETERS|Derived_Quantities)", line):
            section = heading[1]
        elif row := re.match(r"([^#\s]\S*) +(-?\d[\d.e+-]*)(?: +(\d[\d.e+-]*))?(?!\S)", line):
            found[section].append((row[1], float(row[2]), float(row[3] or 0) or math.nan))
    return found


def _parameters(c: Carrier, rows: list[tuple[str, float, float]]) -> Iterator[Row]:
    """SS3 lists the control file's lines in order, with its deviations and Fs among them."""
    lines: list[tuple[str, float, float]] = []
    deviations = []
    numbers = {fleet.name: c.fleets[number] for number, fleet in enumerate(c.data.fleets, 1)}
    for label, value, se in rows:
        if own := _RECRUITMENT.match(label):
            if own[1]:
                year = int(own[2]) if own[1] == "RecrDev" else c.years[0] - int(own[2])
                yield "parameter", f"recruitment_deviation_{year + c.shift}", math.nan, value, se
        elif own := _FISHING.match(label):
            yield "fishing_mortality", c.fleets[int(own[1])], int(own[2]), value, se
        elif own := _FIELD.match(label):
            if own[3] == "A" and (name := numbers.get(own[1])):
                spec = c.section["fleets"][name]["by_age"]["deviations"]
                sd = spec["sd"][min(int(int(own[4]) - spec["over"][0]), len(spec["sd"]) - 1)] ** 0.5
                key = f"age_deviation_{name}_{own[4]}_{int(own[2]) + c.shift}"
                yield "parameter", key, math.nan, value / sd, se / sd
        elif (own := _DEVIATION.match(label)) and own[1] in (each[0] for each in lines):
            deviations.append(([each[0] for each in lines].index(own[1]), int(own[2]), value, se))
        else:
            lines.append((label, value, se))
    if len(lines) != len(c.control.lines):
        return
    for place, (_, value, se) in enumerate(lines):
        if (name := c.names.get(place)) and not c.parameters[name]["fixed"]:
            yield "parameter", name, math.nan, value, se
    for place, year, value, se in deviations:
        if place in c.deviating and year in c.years:
            yield (
                "parameter",
                f"{c.deviating[place]}_deviation_{year + c.shift}",
                math.nan,
                value,
                se,
            )


def _derived(c: Carrier, values: dict[str, tuple[float, float]]) -> Iterator[Row]:
    starter, unfished = c.model.starter, values.get("SSB_Virgin", (0, 0))[0]
    for year in c.years:
        if own := values.get(f"SSB_{year}"):
            yield "series", "spawning_output", year, *own
        if own and unfished:
            se = values.get(f"Bratio_{year}", 2 * (math.nan,))[1] * starter.depletion_scale
            yield "series", "spawning_depletion", year, own[0] / unfished, se
        if own := values.get(f"Recr_{year}"):
            yield "series", "recruitment", year, 1000 * own[0], 1000 * own[1]
    for label, name in _RESULTS.items():
        if label in values:
            proxy = name == "msy_tonnes" and c.model.results.msy_proxy
            yield "result", "proxy_yield_tonnes" if proxy else name, math.nan, *values[label]


def original_table(c: Carrier) -> pd.DataFrame:
    """``constant`` is what SS3 counts in a part of its objective, and Stockbook leaves out."""
    results = c.model.results
    sections = _sections(results.summary)
    values = {label: (value, math.nan) for label, value in results.values.items()}
    values |= {label: (value, se) for label, value, se in sections["Derived_Quantities"]}
    parts: dict[str, float] = defaultdict(float)
    for label, value, _ in sections["LIKELIHOOD"]:
        if label in _PARTS:
            parts[_PARTS[label]] += value
    rows = [("part", name, math.nan, value, math.nan) for name, value in parts.items()]
    rows += [*_derived(c, values), *_parameters(c, sections["PARAMETERS"])]
    table = pd.DataFrame(rows, columns=["kind", "name", "year", "value", "se"])
    constants = c.constants.copy()
    if c.model.starter.priors_on_fixed:
        held = (line for line in c.control.lines if line.place not in c.account.priors)
        penalties = (priors.penalty(line, line.value) for line in held if not line.estimated)
        constants["priors"] += c.weight(carrier.PRIORS) * sum(filter(math.isfinite, penalties))
    table["constant"] = np.where(table["kind"] == "part", table["name"].map(constants), np.nan)
    return table.astype({"year": "Int64"})
