"""The parameters and fixed arrays of growth, natural mortality, weight and spawning."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from stockbook.arrays import Flags, Floats, Integers
from stockbook.biology.conversions import maturity_at_age, maturity_at_length
from stockbook.errors import InputError, Problem, setting_error
from stockbook.models.integrated.changes import ONE, ZERO
from stockbook.models.integrated.growth import Curve, Growth
from stockbook.models.integrated.schedules import Biology, Life, Weights
from stockbook.models.integrated.setup.book import Book
from stockbook.models.integrated.setup.frame import Frame, carried_on


def _by_sex(book: Book, frame: Frame) -> Callable[..., Integers]:
    def places(name: str, *defaults: Any, once: bool = False, **more: Any) -> Integers:
        """By [year, sex, 1]. What is worked out ``once`` cannot change in time."""
        start, lower, upper, about = defaults
        each = []
        for suffix in frame.suffixes:
            if once and name + suffix in frame.section.changes:
                key = f"integrated.changes.{name}{suffix}"
                raise setting_error(key, "It cannot change in time.", "Remove this.")
            words = about + suffix.replace("_", ", ")
            each.append(book.yearly(name + suffix, start, lower, upper, words, **more)[1:])
        return np.stack(each, 1)[..., None]

    return places


def _curve(book: Book, frame: Frame) -> Curve:
    growth, large, by_sex = frame.section.growth, frame.large, _by_sex(book, frame)
    sized = len(frame.measured) or {"mean_sizes", "sizes_at_age"} & set(frame.stock.tables)
    free = {"fixed": not sized, "phase": 2}
    ceases, oldest = growth.curve == "cessation", frame.ages[-1]
    young = by_sex("length_young", large / 5, 0, large, "Mean length when young (cm)", **free)
    old = by_sex("length_old", large, large / 3, 3 * large, "Mean length when old (cm)", **free)
    rate = (large / oldest * 2, 0.01, large) if ceases else (min(3 / oldest, 1.0), 0.005, 3)
    rates = by_sex("growth_rate", *rate, "Growth rate", **free)
    shape = np.full_like(old, ZERO)
    if growth.curve != "von_bertalanffy":
        shape = by_sex("growth_shape", 1, 0.01, 5, "Shape of the growth curve", **free)
    unit, what = (large, "S.d. (cm)") if growth.spread.startswith("sd") else (1, "Cv")
    spread_young, spread_old = (
        by_sex(f"spread_{age}", unit / 10, unit / 100, unit / 2, f"{what} of length when {age}",
               once=True, **free | {"phase": 3})
        for age in ("young", "old")
    )  # fmt: skip
    pace = np.full(len(frame.years), ONE)
    if "cohort_growth" in frame.section.changes:
        pace = book.yearly("cohort_growth", 1, 0.1, 10, "A cohort's pace of growth", fixed=True)[1:]
    born = np.maximum(np.arange(len(frame.years))[:, None] - frame.ages.astype(int), 0)
    by_age = [
        by_sex(f"growth_rate_at_{age}", 1, 0.01, 10, f"Multiplier of growth at age {age}", **free)
        for age in growth.rate_ages
    ]
    faster = np.concatenate(by_age or [np.full_like(old, ONE)], -1)
    young = young[born, :, 0].swapaxes(1, 2)
    return Curve(young, old, rates, shape, pace[born][:, None], spread_young, spread_old, faster)


def _mortality(book: Book, frame: Frame) -> Integers:
    mortality, by_sex = frame.section.mortality, _by_sex(book, frame)
    usual = (min(4.0 / frame.ages[-1], 1.0), 0.01, 3.0)
    rate = {"role": "mortality", "phase": 3}
    if mortality.form == "by_age":
        return np.concatenate(
            [
                by_sex(
                    f"natural_mortality_at_{age:g}",
                    *usual,
                    f"Natural mortality at age {age:g}",
                    **rate,
                )
                for age in mortality.ages
            ],
            -1,
        )
    if mortality.form != "maturing":
        return by_sex("natural_mortality", *usual, "Natural mortality (a year)", **rate)
    size = (frame.large / 2, 0, 2 * frame.large)
    each = (
        by_sex("juvenile_mortality", *usual, "Natural mortality of juveniles", fixed=True),
        by_sex("mortality_power", -1.5, -5, 0, "Power of length in mortality", fixed=True),
        by_sex("mortality_length", *size, "Length with the juvenile mortality (cm)", fixed=True),
        by_sex("natural_mortality", *usual, "Natural mortality of adults", **rate),
        by_sex("mortality_50", *size, "Length halfway to adult mortality (cm)", fixed=True),
        by_sex("mortality_slope", -0.3, -10, 0, "Slope towards adult mortality", fixed=True),
    )
    return np.concatenate(each, -1)


def _fecundity_form(frame: Frame) -> str:
    usual = "length_power" if frame.settings.biology.fecundity else "weight"
    return frame.section.spawning.fecundity or usual


def life_places(book: Book, frame: Frame) -> Life:
    """By year."""
    biology, spawning = frame.settings.biology, frame.section.spawning
    zero = np.full(len(frame.years), ZERO)

    def fixed(name: str, start: float, lower: float, upper: float, about: str) -> Integers:
        return book.yearly(name, start, lower, upper, about, fixed=True)[1:]

    maturity, fecundity = [zero, zero], [zero, zero]
    if spawning.maturity:
        top = frame.large if spawning.maturity == "length" else frame.ages[-1]
        maturity = [
            fixed("maturity_50", top / 2, 0, 2 * top, f"The {spawning.maturity} at 50% maturity"),
            fixed("maturity_slope", -20 / top, -20, 0, "Slope of maturity, below 0"),
        ]
    mortality = _mortality(book, frame)
    if frame.by_length:
        curve = _curve(book, frame)
    else:
        one = np.full((len(zero), frame.sexes, 1), ONE)
        curve = Curve(*len(Curve._fields) * [one])
    weights = []
    for suffix, own in zip(frame.suffixes, (biology.weight, biology.male_weight), strict=False):
        a, b = (c.coefficient, c.exponent) if (c := own or biology.weight) else (1e-5, 3.0)
        about = f"of weight (kg) at length{suffix.replace('_', ', ')}"
        weights.append(
            [
                fixed(f"weight_coefficient{suffix}", a, a / 100, 100 * a, f"Coefficient {about}"),
                fixed(f"weight_exponent{suffix}", b, 0, 10, f"Exponent {about}"),
            ]
            if frame.by_length
            else [zero, zero]
        )
    if _fecundity_form(frame) not in ("weight", "none"):
        a, b = (c.coefficient, c.exponent) if (c := biology.fecundity) else (1.0, 1.0)
        fecundity = [
            fixed("fecundity_a", a, -100 * a, 100 * a, "First parameter of fecundity"),
            fixed("fecundity_b", b, -10, 10, "Second parameter of fecundity"),
        ]
    female = zero
    if frame.sexes == 2 or spawning.females_only:
        female = fixed("proportion_female", 0.5, 0.01, 0.99, "Share of recruits that are female")
    weight = np.moveaxis(np.array(weights), -1, 0)
    return Life(curve, mortality, weight, np.stack(maturity, -1), np.stack(fecundity, -1), female)


def growth_changing(curve: Curve) -> Flags:
    """The years from the first in which growth differs from the first year's."""
    flat = np.hstack([places.reshape(len(places), -1) for places in curve])
    return np.cumsum((flat != flat[0]).any(1)) > 0


def key_step(frame: Frame, time: float) -> int:
    """The step of the year whose lengths at age serve a time; the middle one for a whole year."""
    steps = frame.section.growth.steps
    return steps // 2 if time < 0 else int(time * steps + 1e-8)


def since_settlement(frame: Frame, times: Floats) -> Floats:
    """By [time, age]; negative before it."""
    recruitment = frame.section.recruitment
    return frame.ages + times[:, None] - (recruitment.month - 1) / 12 - recruitment.age


def growth_arrays(frame: Frame, steps: list[int], varies: bool) -> Growth:
    growth, oldest = frame.section.growth, frame.ages[-1]
    ceases = growth.curve == "cessation"
    young = 0.0 if ceases else growth.young_age
    asymptotic = ceases or growth.old_age == "infinite"
    old = 999.0 if ceases or growth.old_age == "infinite" else growth.old_age or oldest
    if old <= young:
        raise setting_error("integrated.growth.old_age", "It is not above young_age.", "Raise it.")
    times = np.array([*steps, growth.steps]) / growth.steps
    ages = np.maximum(since_settlement(frame, times), 0)
    # A fish is fresh until the end of the year in which it passes the young age.
    last_step = np.maximum(since_settlement(frame, np.array([1 - 1 / growth.steps]))[0], 0)
    fresh = np.tile(frame.ages <= np.argmax(last_step > young), (len(times), 1))
    reach = {"older": np.less_equal, "younger": np.greater_equal, "own": np.equal}[
        growth.rate_reach
    ]
    basis = 1.0 * reach.outer(growth.rate_ages, frame.ages) if growth.rate_ages else None
    if growth.rate_ages and (ceases or max(growth.rate_ages) > oldest):
        cause = "They need a curve with a rate, and ages up to the oldest."
        raise setting_error("integrated.growth.rate_ages", cause, "Correct or remove them.")
    return Growth(
        growth.curve, growth.spread, growth.plus_group, asymptotic, varies,
        growth.plus_group_updates, float(young), float(old), growth.added_sd,
        growth.plus_group_mortality, frame.edges if frame.by_length else frame.edges[:1], times,
        ages, ages <= young, fresh & (not ceases), basis,
    )  # fmt: skip


def _mortality_basis(frame: Frame) -> Floats:
    mortality, ages = frame.section.mortality, frame.ages
    given = mortality.ages
    count = {"lorenzen": 1, "lorenzen_mean": 2}.get(mortality.form)
    if mortality.form == "by_age" and given and (np.diff(given) > 0).all():
        real = since_settlement(frame, np.zeros(1))[0]
        return np.array([np.interp(real, given, unit) for unit in np.eye(len(given))])
    if count and len(given) == count and given[0] <= given[-1] <= ages[-1]:
        inside = (ages >= int(given[0])) & (ages <= int(given[-1]))
        return inside / inside.sum()
    if mortality.form in ("constant", "maturing"):
        adult = ages >= frame.section.spawning.first_age * (mortality.form == "maturing")
        return adult[None].astype(float)
    wanted = {1: "one age", 2: "a first and a last age"}.get(count or 0, "rising ages")
    cause = f"They do not suit the form {mortality.form}."
    raise setting_error("integrated.mortality.ages", cause, f"Give {wanted}, up to the oldest.")


def biology_arrays(frame: Frame, steps: list[int]) -> Biology:
    spawning, mortality, ages = frame.section.spawning, frame.section.mortality, frame.ages
    lengths = frame.lengths if frame.by_length else frame.lengths[:1]
    at_age, at_length = carried_on(spawning.at_age or [1], len(ages)), np.ones(len(lengths))
    if spawning.at_length:
        at_length = carried_on(spawning.at_length, len(lengths))
    elif not (spawning.maturity or spawning.at_age):
        biology = frame.settings.biology
        at_age, at_length = maturity_at_age(biology, ages), maturity_at_length(biology, lengths)
    relative = [mortality.relative, mortality.male_relative or mortality.relative][: frame.sexes]
    time = (spawning.month - 1) / 12
    return Biology(
        mortality.form, _mortality_basis(frame),
        np.array([carried_on(each, len(ages)) for each in relative]),
        spawning.maturity, _fecundity_form(frame), spawning.females_only and frame.sexes == 1,
        at_age * (ages >= spawning.first_age), at_length, lengths,
        steps.index(key_step(frame, -1)), steps.index(key_step(frame, time)), time,
        np.array([frame.fleet(name).catch_units == "thousands" for name in frame.fishing]),
    )  # fmt: skip


def _by_year_and_age(rows: pd.DataFrame, column: str, frame: Frame) -> Floats:
    """A year without rows takes those before it, or the first. The oldest age given carries on."""
    wide = rows.pivot(index="year", columns="age", values=column)
    wide = wide.reindex(columns=range(len(frame.ages)))
    if wide[0].isna().any() or (wide.isna() & wide.bfill(axis=1).notna()).any(axis=None):
        name = "fecundities" if column == "fecundity" else "body_weights"
        cause = "A year lacks one of the younger ages."
        raise InputError(
            Problem(cause, "Give every age from 0, in each year given.", f"{name}.csv")
        )
    place = np.maximum(np.searchsorted(wide.index, frame.years, side="right") - 1, 0)
    return wide.ffill(axis=1).to_numpy(float)[place]


def observed_weights(frame: Frame) -> Weights | None:
    """By year. A fleet with no weights of its own has the population's."""
    if not frame.weighed:
        return None
    table = frame.stock.tables["body_weights"]

    def weights(rows: pd.DataFrame) -> Floats:
        each = []
        for sex in ("female", "male")[: frame.sexes]:
            own = rows[rows["sex"] == sex]
            own = own if len(own) else rows[~rows["sex"].isin(["female", "male"])]
            if own.empty:
                cause = f"The population or a fleet has no weights that serve for {sex}s."
                raise InputError(Problem(cause, "Add rows with a blank fleet.", "body_weights.csv"))
            each.append(_by_year_and_age(own, "kilograms", frame))
        return np.stack(each, 1)

    population = weights(table[table["fleet"].isna()])
    own = (table[table["fleet"] == name] for name in frame.fleets)
    fleets = np.stack([weights(rows) if len(rows) else population for rows in own], 1)
    fecundity = _by_year_and_age(frame.stock.tables["fecundities"], "fecundity", frame)
    return Weights(population, fleets, fecundity)
