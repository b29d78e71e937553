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
_CHANGES = {
    r"BLK\d+[a-z]+_(\d+)": "from", r"DEV[A-Za-z_]*_(\d+)": "deviation", "dev_se": "sd",
    "dev_autocorr": "autocorrelation", "ENV_offset": "threshold", "ENV.*": "effect",
    "TrendFinal.*": "trend_end", "TrendInfl.*": "trend_year", "TrendWidth.*": "trend_width",
}  # fmt: skip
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


def _change(
    c: Carrier, label: str, lines: list[tuple[str, float, float]]
) -> tuple[int, str] | None:
    """If this is one of the changes in an earlier line: that line's number, and our suffix."""
    for number, (base, *_) in enumerate(lines):
        for pattern, key in _CHANGES.items() if label.startswith(f"{base}_") else ():
            if own := re.fullmatch(pattern, label[len(base) + 1 :]):
                return number, "_".join([key, *(str(int(y) + c.shift) for y in own.groups())])
    return None


def _parameters(c: Carrier, rows: list[tuple[str, float, float]]) -> Iterator[Row]:
    """SS3 lists the control file's lines in order. Those of changes may be of its own making, and
    are known by their labels. It drops those that share out the recruits of a single settlement.
    """
    lines: list[tuple[str, float, float]] = []
    changes = []
    numbers = {fleet.name: c.fleets[number] for number, fleet in enumerate(c.data.fleets, 1)}
    for label, value, se in rows:
        if own := _RECRUITMENT.match(label):
            # Under options 3 and 4, SS3 measures its main deviations from R0.
            if own[1] and not (
                label.startswith("Main") and c.control.recruitment.deviations.method > 2
            ):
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
        elif change := _change(c, label, lines):
            changes.append((*change, value, se))
        elif not label.startswith("RecrDist"):
            lines.append((label, value, se))
    short = (
        line for own in c.control.variation.values() for some in vars(own).values() for line in some
    )
    apart = {line.place for line in (*short, *c.control.biology.distribution)}
    names = [c.names.get(line.place) for line in c.control.lines if line.place not in apart]
    if len(lines) != len(names):
        c.account.left_out.append(
            "The run's estimates, which do not match the control file's lines."
        )
        return
    found = [(name, value, se) for name, (_, value, se) in zip(names, lines, strict=True) if name]
    found += [(f"{names[i]}_{key}", value, se) for i, key, value, se in changes if names[i]]
    for name, value, se in found:
        if "_deviation_" in name or not c.parameters.get(name, {"fixed": True})["fixed"]:
            yield "parameter", name, math.nan, value, se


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
