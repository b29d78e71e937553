"""The parameters and arrays of recruitment and of fishing."""

from typing import Any

import numpy as np

from stockbook.arrays import Floats
from stockbook.errors import InputError, Problem, setting_error
from stockbook.models.integrated.changes import ONE, ZERO
from stockbook.models.integrated.fishing import Ballpark, Fishing
from stockbook.models.integrated.recruitment import Recruitment
from stockbook.models.integrated.setup.book import Book
from stockbook.models.integrated.setup.frame import Frame
from stockbook.stock.sections.integrated import Era

_STEEPNESS = {
    "ricker": (1.0, 0.01, 5.0),
    "survival": (0.5, 0.0, 1.0),
    "hockey_stick": (0.2, 0.01, 1.0),
}
_SHAPES = {
    "ricker_power": (1.0, 0.1, 5.0),
    "shepherd": (1.0, 0.1, 5.0),
    "hockey_stick": (0.0, 0.0, 1.0),
    "survival": (1.0, 0.2, 5.0),
}


def birth_years(frame: Frame) -> Floats:
    """From that of the first year's oldest fish."""
    return np.arange(frame.years[0] - frame.ages[-1], frame.years[-1] + 1)


def ramp_shares(ramp: tuple[float, ...] | None, greatest: float, years: Floats) -> Floats:
    """The share of the full bias adjustment in each year."""
    if ramp is None:
        return np.full(len(years), greatest)
    none, full, last_full, none_again = ramp
    rising = (years - none) / max(full - none, 1e-9)
    falling = (none_again - years) / max(none_again - last_full, 1e-9)
    tests = [years <= none, years <= full, years <= last_full, years <= none_again]
    return greatest * np.select(tests, [0, rising, 1, falling], 0)


def _main_era(frame: Frame) -> Era | None:
    """By default, the year classes that the samples can see."""
    if (given := frame.section.recruitment.main) is not None:
        return given or None
    tables = (frame.table(name) for name in ("lengths", "ages"))
    sampled = [year for table in tables if table is not None for year in table["year"].unique()]
    if not sampled:
        return None
    first = max(min(sampled) - int(frame.ages[-1]) // 2, frame.years[0])
    return Era(years=(int(first), int(max(max(sampled) - 1, first))))


def _log_r0(frame: Frame) -> float:
    """A stock that is many times its greatest harvest."""
    peak = max(frame.stock.tables["harvest"].groupby("year")["tonnes"].sum().max(), 1.0)
    curve = frame.settings.biology.weight
    kilograms = curve.coefficient * (0.7 * frame.large) ** curve.exponent if curve else 1.0
    if frame.weighed:
        kilograms = frame.stock.tables["body_weights"]["kilograms"].mean()
    return float(np.log(20 * peak / kilograms * 8 / frame.ages[-1]))


def recruitment_arrays(book: Book, frame: Frame) -> Recruitment:
    spec, years, guess = frame.section.recruitment, birth_years(frame), _log_r0(frame)
    spawning = frame.section.spawning.month
    delay = int(spec.age == 1 or spec.month < spawning)
    if spawning > 1 and not delay:
        cause = "Recruits from spawning after 1 January must arrive in the next year."
        raise setting_error(
            "integrated.recruitment.month", cause, "Make it earlier, or set age = 1."
        )
    zero = np.full(len(book.calendar), ZERO)
    about = "Log of unfished recruitment, in thousands"
    yearly = {"log_r0": book.yearly("log_r0", guess, guess - 8, guess + 8, about, role="scale")}
    yearly["steepness"] = yearly["recruitment_shape"] = yearly["recruitment_regime"] = zero
    if spec.curve != "constant":
        defaults = _STEEPNESS.get(spec.curve, (0.7, 0.21, 1.0))
        more: dict[str, Any] = {"role": "productivity", "phase": 4}
        yearly["steepness"] = book.yearly("steepness", *defaults, "Steepness", **more)
    if spec.curve in _SHAPES:
        name, about = "recruitment_shape", "Shape of the stock–recruitment curve"
        yearly[name] = book.yearly(name, *_SHAPES[spec.curve], about, fixed=True)
    sd = book.add("recruitment_sd", 0.5, 0.05, 2, "S.d. of log recruitment", fixed=True)
    name, about = "recruitment_regime", "Log of a shift in recruitment"
    yearly[name] = book.yearly(name, 0, -5, 5, about, fixed=True)
    rho = book.add(
        "recruitment_autocorrelation", 0, -0.99, 0.99, "Autocorrelation of recruitment", fixed=True
    )
    correlation = book.setting("recruitment_autocorrelation")
    unfished = np.array([book.place(name) for name in yearly])
    places = np.vstack([unfished, np.stack(list(yearly.values()), 1)])
    if "recruitment_regime" not in frame.section.changes:
        places[1, 3] = ZERO
    renewed = (places[2:, :3] != places[1:-1, :3]).any(1)

    deviations = np.full(len(years), ZERO)
    centred, weight, late_weight, moves = np.zeros((4, len(years)))
    for kind, era in (("early", spec.early), ("main", _main_era(frame)), ("late", spec.late)):
        if era is None:
            continue
        inside = (years >= era.years[0]) & (years <= era.years[1])
        if (deviations[inside] != ZERO).any():
            cause = "Its years overlap those of an earlier era."
            raise setting_error(f"integrated.recruitment.{kind}", cause, "Correct the years.")
        for i in np.flatnonzero(inside):
            name, about = (
                f"recruitment_deviation_{years[i]:.0f}",
                f"Recruitment deviation, {years[i]:.0f}",
            )
            more = {"role": "deviation", "fixed": era.fixed, "phase": era.phase}
            deviations[i] = book.add(name, 0, *spec.bounds, about, **more)
            moves[i] = not (own := book.setting(name)).fixed or own.start != 0
        centred[inside] = kind == "main" and spec.sum_to_zero and not era.fixed
        (late_weight if kind == "late" else weight)[inside] = era.weight * (
            kind == "late" or spec.weight
        )
    bias = (
        ramp_shares(spec.ramp, spec.greatest_adjustment, years) * moves * (spec.curve != "constant")
    )
    has = deviations != ZERO
    return Recruitment(
        spec.curve, spec.age, delay, (spec.month - 1) / 12, spec.curve_at_start,
        spec.spawning_offset, places, renewed if renewed.any() else None, np.array(sd),
        np.array(rho), deviations, centred, bias, weight, late_weight,
        1.0 * (has & np.append(False, has[:-1])), not correlation.fixed or correlation.start != 0,
        spec.adjust_initial_ages, spec.weight * frame.section.count_log_sd, spec.sum_weight,
        spec.regime_weight * float(has.any()),
    )  # fmt: skip


def _by_year_and_fleet(frame: Frame, table: str, column: str) -> Floats:
    rows = frame.table(table, column)
    if rows is None:
        return np.full((len(frame.years), len(frame.fishing)), np.nan)
    wide = rows.pivot(index="year", columns="fleet", values=column)
    return wide.reindex(index=frame.years, columns=frame.fishing).to_numpy(float)


def _catches(frame: Frame) -> Floats:
    """In each fleet's units. One counted in numbers needs them wherever it has tonnes."""
    tonnes = _by_year_and_fleet(frame, "harvest", "tonnes")
    numbers = _by_year_and_fleet(frame, "catch_details", "thousands")
    counted = np.array([frame.fleet(name).catch_units == "thousands" for name in frame.fishing])
    catch = np.where(counted & ((tonnes != 0) | (numbers > 0)), numbers, tonnes)
    if np.isnan(catch).any():
        t, f = np.argwhere(np.isnan(catch))[0]
        cause = f"Fleet '{frame.fishing[f]}' has no catch in {frame.years[t]}."
        file = "catch_details.csv" if counted[f] else "harvest.csv"
        raise InputError(Problem(cause, "Add the row, with 0 if it took none.", file))
    return catch


def fishing_arrays(book: Book, frame: Frame) -> Fishing:
    spec, fleets = frame.section.fishing, [frame.fleet(name) for name in frame.fishing]
    pope = spec.method == "pope"
    largest = spec.largest or (0.9 if pope else 3.0)
    if pope and largest >= 1:
        raise setting_error(
            "integrated.fishing.largest", "A harvest rate is below 1.", "Reduce it."
        )
    catch = np.vstack([[own.initial_catch or 0.0 for own in fleets], _catches(frame)])
    cv = _by_year_and_fleet(frame, "catch_details", "cv")
    cv = np.where(np.isnan(cv), [own.catch_cv for own in fleets], cv)
    weight = np.tile([own.catch_weight for own in fleets], (len(catch), 1))
    weight[0] = [own.initial_catch_weight for own in fleets]
    solved, free = np.zeros((2, *catch.shape), bool)
    places, initial = np.full(catch.shape, ZERO), np.full(len(fleets), ZERO)
    multipliers = []
    for f, (name, own) in enumerate(zip(frame.fishing, fleets, strict=True)):
        if own.initial_catch or f"initial_f_{name}" in book.given:
            about = f"Fishing mortality before the first year, {name}"
            initial[f] = book.add(f"initial_f_{name}", 0.05, 0, largest, about)
        fished = catch[:, f] > 0
        if own.fishing_years is not None:
            fished |= np.isin(
                book.calendar, [y for span in own.fishing_years for y in book.within(span)]
            )
        fished[0] = False
        (free if own.fishing == "free" else solved)[:, f] = fished
        for t in np.flatnonzero(fished & (own.fishing != "exact")):
            year = book.calendar[t]
            key, about = "catch_deviation", "Log of catch over that recorded"
            defaults = 0.0, -10.0, 10.0
            if own.fishing == "free":
                key, about, defaults = "log_f", "Log fishing mortality", (-3, -15, np.log(largest))
            more: dict[str, Any] = {"role": "deviation", "phase": own.fishing_phase}
            about = f"{about}, {name}, {year}"
            places[t, f] = book.add(f"{key}_{name}_{year}", *defaults, about, **more)
        about = f"Recorded catch over true catch, {name}"
        multipliers.append(
            book.yearly(f"catch_multiplier_{name}", 1, 0.1, 10, about, fixed=True)
            if own.catch_multiplier
            else np.full(len(catch), ONE)
        )
    if not (solved.any() or free.any() or (initial != ZERO).any()):
        cause = "Every harvest is zero, so nothing tells the size of the stock."
        raise InputError(Problem(cause, "Enter the harvests.", "harvest.csv"))
    multiplier = np.stack(multipliers, 1) if any(own.catch_multiplier for own in fleets) else None
    if multiplier is not None:
        multiplier[0] = ONE  # The initial catch is taken as it is given.
    cv = np.vstack([[own.initial_catch_cv for own in fleets], cv])
    ballpark = None
    if (prior := spec.ballpark) and prior.year in frame.years:
        ages = (frame.ages >= prior.ages[0]) & (frame.ages <= prior.ages[1])
        ballpark = Ballpark(np.array(prior.year - frame.years[0]), ages, prior.f, prior.weight)
    return Fishing(
        pope,
        spec.iterations,
        float(largest),
        catch,
        cv,
        weight,
        solved,
        free,
        places,
        multiplier,
        initial,
        ballpark,
    )
