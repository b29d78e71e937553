"""Recruitment, catches and fishing mortality, and reference points."""

import math
from itertools import groupby

import numpy as np
import pandas as pd

from stockbook.exchange.ss3.data_file import BYCATCH, EQUILIBRIUM_YEAR, FISHERY
from stockbook.exchange.ss3.whole import carrier
from stockbook.exchange.ss3.whole.carrier import Carrier

_CURVES = {
    2: "ricker", 3: "beverton_holt", 4: "constant", 5: "hockey_stick", 6: "flat_topped",
    7: "survival", 8: "shepherd", 9: "ricker_power",
}  # fmt: skip
_IN_FULL = (-1, -2)  # codes for the bias adjustment
_HYBRID_PHASE, _UNCHANGED, _LAST_PHASE = 99, -999, 9


def _eras(c: Carrier) -> None:
    own, section = c.control.recruitment.deviations, c.section["recruitment"]
    section["main"], cut = False, c.years.stop - c.model.starter.peeled
    if not own.method:
        return
    forecasts = c.model.benchmarks is None or c.model.benchmarks.forecasts
    after = min(own.main.stop, cut)
    eras = {
        "early": (own.early, own.early_estimated, own.phases[0]),
        "main": (range(own.main.start, after), own.main_estimated, own.phases[1]),
        "late": (
            range(after, c.years.stop if forecasts else after),
            own.late_estimated,
            own.phases[2],
        ),
    }
    given = {int(year): value for year, value in own.given.tolist()}
    for kind, (years, estimated, phase) in eras.items():
        if len(years) and (estimated or given.keys() & set(years)):
            section[kind] = {"years": c.span(years[0], years[-1]), "fixed": not estimated}
            section[kind]["phase"] = phase if phase > 0 else _LAST_PHASE
            section[kind]["weight"] = own.late_lambda if kind == "late" else 1.0
            for year in sorted(given.keys() & set(years)):
                c.parameters[f"recruitment_deviation_{year + c.shift}"] = {"start": given[year]}
    section |= {"bounds": tuple(own.bounds), "sum_to_zero": own.method == 1}
    section["greatest_adjustment"] = (
        1.0 if own.greatest_adjustment in _IN_FULL else max(own.greatest_adjustment, 0)
    )
    if own.greatest_adjustment == -1 and c.control.recruitment.sd.estimated:
        c.account.changed.append(
            "With a bias adjustment of -1, SS3's objective has another term in sigma R, so the two "
            "estimates of it may differ."
        )
    if own.greatest_adjustment > 0:
        section["ramp"] = tuple(own.ramp + c.shift)
    if own.method > 2:
        section |= {"adjust_initial_ages": False, "sum_weight": float(own.method == 4)}
        if given or not own.main_estimated:
            raise c.refuse(f"recruitment deviations of option {own.method} that are given or fixed")
        c.account.changed.append(
            "Recruitment deviations are measured from the curve, not R0. The fit is the same."
        )


def carry_recruitment(c: Carrier) -> None:
    own, biology = c.control.recruitment, c.control.biology
    _, month, _, age = biology.settlements[0] if len(biology.settlements) else (1, 1, 1, 0)
    c.section["recruitment"] |= {
        "curve": _CURVES[own.kind],
        "month": month,
        "age": int(age),
        "curve_at_start": own.steepness_in_first_equilibrium,
        "spawning_offset": 0.1,
        "weight": c.weight(carrier.RECRUITMENT),
        "regime_weight": c.weight(carrier.REGIME),
    }
    if own.kind == 7 and (own.regime.varies or own.regime.value):
        raise c.refuse("a recruitment regime with the survival curve")
    names = ("log_r0", "steepness", "recruitment_shape")[: 1 if own.kind == 4 else 3]
    for name, line in zip(names, own.curve, strict=False):
        c.carry(name, line)
    if sum(line.varies for line in own.curve) > 1:
        c.account.changed.append(
            "Every change in the stock–recruitment curve is applied. Where two of its parameters "
            "change, SS3 3.30.24 can overlook those of the first, and so may differ."
        )
    for name, line in (("sd", own.sd), ("autocorrelation", own.autocorrelation)):
        c.spent([line])
        c.carry(f"recruitment_{name}", line)
    c.carry("recruitment_regime", own.regime)
    _eras(c)


def _catches(c: Carrier) -> pd.DataFrame:
    """By year and fleet. The equilibrium catch keeps its own year."""
    rows = pd.DataFrame(c.data.catches, columns=["year", "season", "fleet", "catch", "cv"])
    rows = rows.astype({"year": int, "fleet": int})
    catching = [number for number, fleet in enumerate(c.data.fleets, 1) if fleet.kind <= BYCATCH]
    kept = (rows["year"].isin(c.years) | (rows["year"] == EQUILIBRIUM_YEAR)) & rows["fleet"].isin(
        catching
    )
    if lost := int((rows["catch"][~kept] != 0).sum()):
        c.account.left_out.append(
            f"Catches of surveys or of other years, which SS3 ignores too: {lost}."
        )
    rows.loc[(rows["season"] <= 0) | (rows["cv"] <= 0), "cv"] = 0.01
    table = rows[kept].groupby(["fleet", "year"]).agg({"catch": "sum", "cv": "last"})
    every = pd.MultiIndex.from_product(
        [catching, [EQUILIBRIUM_YEAR, *c.years]], names=["fleet", "year"]
    )
    return table.reindex(every).fillna({"catch": 0.0, "cv": 0.01})


def _method(c: Carrier, number: int, rows: pd.DataFrame) -> None:
    """How one fleet's F is found. Its details may change the ``rows``' errors."""
    fishing, name = c.control.fishing, c.fleets[number]
    section, bycatch = c.section["fleets"][name], c.data.fleets[number - 1].kind == BYCATCH
    lines = {int(fleet): (start, phase) for fleet, start, phase in fishing.by_fleet.tolist()}
    start, phase = lines.get(number, lines.get(0, (0.05, _HYBRID_PHASE)))
    by_year = dict.fromkeys(rows.index[rows["catch"] > 0], (start, 1 if bycatch else phase))
    for fleet, year, _, value, cv, phase in fishing.details.tolist():
        for each in by_year if fleet == number else ():
            if each == year or 0 < -year <= each:
                by_year[each] = value, by_year[each][1] if phase == _UNCHANGED else phase
                rows.loc[each, "cv"] = rows["cv"][each] if cv == _UNCHANGED else cv
    phases = [phase for _, phase in by_year.values()]
    estimated = [0 < phase < _HYBRID_PHASE and c.active(phase) for phase in phases]
    if bycatch or min(phases, default=0) < 0:
        section |= {"fishing": "free", "fishing_phase": 1}
        for (year, (start, phase)), free in zip(by_year.items(), estimated, strict=True):
            if not free and phase > 0:
                raise c.refuse(f"fixed and hybrid fishing mortality in one fleet ({name})")
            entry = {"start": math.log(min(max(start, 1e-6), fishing.largest)), "fixed": not free}
            c.parameters[f"log_f_{name}_{year + c.shift}"] = entry
    elif all(estimated) and phases:
        section |= {"fishing": "deviations", "fishing_phase": max(int(min(phases)), 2)}
        c.account.changed.append(
            "Where fishing mortality was a parameter, the catch it lands is. The fit is the same."
        )
    elif any(estimated):
        section["fishing"] = "deviations"
        for year in np.array(list(by_year))[~np.array(estimated)]:
            c.parameters[f"catch_deviation_{name}_{year + c.shift}"] = {"fixed": True}
    if bycatch:
        runs = (list(run) for _, run in groupby(enumerate(by_year), lambda pair: pair[1] - pair[0]))
        section["fishing_years"] = [c.span(run[0][1], run[-1][1]) for run in runs]
        rows["catch"] = 0.0


def carry_fishing(c: Carrier) -> None:
    """A fleet that is counted in numbers is left with no tonnes, for the model to weigh."""
    fishing, catches = c.control.fishing, _catches(c)
    pope = fishing.method == 1
    iterations = (
        max(int(fishing.iterations), 1) if fishing.method == 3 else max(int(fishing.iterations), 4)
    )
    c.section["fishing"] |= {"method": "pope" if pope else "continuous", "largest": fishing.largest}
    c.section["fishing"]["iterations"] = min(iterations, 20)
    if fishing.ballpark_year >= c.years[0] and (weight := c.weight(carrier.BALLPARK)):
        option, ages = c.model.starter.f_option, c.model.starter.f_ages
        if option == 5 and not pope and ages[0] != ages[1]:
            raise c.refuse("a ballpark fishing mortality that is an unweighted mean over ages")
        top = c.data.oldest_age
        ages = (
            tuple(age if 0 <= age <= top - 2 else top - 2 for age in ages)
            if option in (4, 5)
            else (top // 2,) * 2
        )
        year = min(fishing.ballpark_year, c.years[-1] - c.model.starter.peeled) + c.shift
        c.section["fishing"]["ballpark"] = {
            "year": year,
            "f": fishing.ballpark,
            "ages": ages,
            "weight": weight,
        }
    harvest, details = [], []
    for number, every in catches.groupby("fleet"):
        fleet, name = c.data.fleets[number - 1], c.fleets[number]
        section, every = c.section["fleets"][name], every.droplevel("fleet")
        first, rows = every.iloc[0], every.iloc[1:].copy()
        section["catch_units"] = "thousands" if fleet.in_numbers else "tonnes"
        section["catch_weight"] = 1.0 if pope else c.weight(carrier.CATCH, number)
        if line := c.control.biology.catch_multipliers.get(number):
            section["catch_multiplier"] = True
            c.carry(f"catch_multiplier_{name}", line)
        if (line := fishing.initial.get((1, number))) and first["catch"] > 0:
            c.carry(f"initial_f_{name}", line)
            if fleet.kind == FISHERY:
                section |= {"initial_catch": first["catch"], "initial_catch_cv": first["cv"]}
                section["initial_catch_weight"] = c.weight(carrier.INITIAL_CATCH, number) * (
                    not pope
                )
        _method(c, number, rows)
        cvs = rows["cv"][rows["catch"] > 0]
        section["catch_cv"] = cvs.mode()[0] if len(cvs) else 0.01
        rows = rows.reset_index().assign(fleet=name)
        harvest.append(rows.assign(tonnes=rows["catch"] * (not fleet.in_numbers)))
        unusual = (rows["catch"] > 0) & ((rows["cv"] != section["catch_cv"]) | fleet.in_numbers)
        details.append(
            rows[unusual].assign(thousands=rows["catch"][unusual] if fleet.in_numbers else np.nan)
        )
    if not harvest:
        raise c.refuse("a stock with no fleet that fishes")
    c.tables["harvest"] = pd.concat(harvest, ignore_index=True)[["year", "fleet", "tonnes"]]
    c.tables["catch_details"] = pd.concat(details)[["year", "fleet", "thousands", "cv"]]


def carry_reference_points(c: Carrier) -> None:
    for number, in_msy, rule, first, last, _ in c.data.bycatch.tolist():
        section = c.section["fleets"][c.fleets[int(number)]]
        span = c.span(max(first, c.years[0]), min(last, c.years[-1]))
        section |= {"in_msy": in_msy != 2, "reference_f": {2: first, 3: span}.get(int(rule))}
    c.settings["targets"]["basis"] = "spawning"
    biology = c.control.biology
    lines = [line for sex in biology.sexes for own in vars(sex).values() for line in own]
    lines += biology.cohort_growth
    changes = biology.empirical_weights or any(line.varies for line in lines)
    renewed = any(line.varies for line in c.control.recruitment.curve)
    if changes and (c.model.starter.rebases or renewed):
        c.section["reference"]["rebased"] = True
        c.account.changed.append(
            "The biomass target is a share of the first unfished stock. SS3 takes it as a share of "
            "the unfished stock under the biology of its reference points."
        )
    if not (own := c.model.benchmarks):
        c.account.left_out.append("The forecast file, which is missing or could not be read.")
        return
    c.account.left_out.append(
        "The forecast's catches, control rule and recruitment. Stockbook makes its own projections"
        + (", on the forecast's years." if own.projections.fishing_years else ".")
    )
    for key in ("reference", "projections"):
        *spans, (_, shares) = vars(getattr(own, key)).items()
        c.section[key] |= {name: c.span(*span) for name, span in spans if span}
        c.section[key]["relative_f"] = {
            c.fleets[n]: shares[n] for n in c.fleets if n in shares
        } or None
    years = (c.section["reference"].get(f"{kind}_years") for kind in ("biology", "selectivity"))
    if len(set(years)) > 1 and any(line.varies for sex in biology.sexes for line in sex.growth):
        c.account.changed.append(
            "Growth changes, and reference points take biology and selectivity from different "
            "years. MSY may differ from SS3's by a few percent."
        )
    if not any(line.varies for sex in biology.sexes for line in sex.mortality):
        c.section["projections"].pop("biology_years", None)  # SS3 averages only mortality.
    if any(line.environment or 0 < line.deviations < 20 for line in lines):
        c.section["projections"].setdefault(
            "biology_years", c.section["reference"]["biology_years"]
        )
        c.account.changed.append(
            "Projections take a mean of past biology, by default that of the benchmark years. SS3 "
            "follows any later covariates, and otherwise returns to the base values."
        )
    c.section["reference"]["msy_of"] = "dead" if own.msy_units < 3 else "landed"
    if 0 < own.spr < 1:
        c.section["reference"]["spr"] = own.spr
    if 0 < own.biomass < 1:
        c.settings["targets"] |= {"biomass": own.biomass, "limit": min(0.2, own.biomass / 2)}
