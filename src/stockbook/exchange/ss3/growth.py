"""Stock Synthesis's length at age, and the SAIGE growth parameters that come nearest to it."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import minimize_scalar, nnls

from stockbook.arrays import Floats
from stockbook.exchange.ss3.account import Account
from stockbook.exchange.ss3.control_biology import CESSATION, RICHARDS, BiologyControl, Sex
from stockbook.exchange.ss3.data_file import DataFile
from stockbook.exchange.ss3.lines import Line
from stockbook.exchange.ss3.parameters import Entry, carried, free

_MODELS = {RICHARDS: "Richards", CESSATION: "growth-cessation"}
_ASYMPTOTE = 999  # as the second reference age


def resolved_sexes(biology: BiologyControl) -> list[Sex]:
    """Each sex's parameters as values, in place of offsets and of zeros that mean "the same"."""

    def resolved(own: list[Line], female: list[Line], chained: bool) -> list[Line]:
        values: list[Line] = []
        for place, line in enumerate(own):
            if chained and place and biology.offsets == 3:
                line = line.offset_from(values[-1])
            elif female and (biology.offsets > 1 or (line.value == 0 and not line.estimated)):
                line = line.offset_from(female[place])
            elif female and chained and line.value < 0 < female[place].value:
                line = replace(line, value=0, estimated=False).offset_from(female[place])
            values.append(line)
        return values

    sexes: list[Sex] = []
    for sex in biology.sexes:
        female = sexes[0] if sexes else Sex([], [], [], [])
        mortality = resolved(sex.mortality, female.mortality, True)
        growth = resolved(sex.growth, female.growth, False)
        if len(biology.rate_ages):  # The multipliers of the growth rate are never offsets.
            growth[3:] = sex.growth[3:]
        spread = resolved(sex.spread, female.spread, True)
        sexes.append(replace(sex, mortality=mortality, growth=growth, spread=spread))
    return sexes


@dataclass(frozen=True)
class LengthAtAge:
    """Mean and s.d. of length in the middle of each year of age, and the asymptotic length.

    Below SS3's first reference age ``mean`` carries the curve on, and ``actual`` is SS3's own
    straight line from the first length bin.
    """

    mean: Floats
    actual: Floats
    sd: Floats
    asymptote: float


def _rates(biology: BiologyControl, growth: list[Line], ages: int) -> Floats:
    """The von Bertalanffy rate at each age, with any multipliers applied."""
    rates = np.full(ages, growth[2].value)
    for age, line in zip(biology.rate_ages.astype(int), growth[3:], strict=False):
        reach = {3: slice(age, None), 4: slice(age + 1), 5: slice(age, age + 1)}
        rates[reach[biology.growth_type]] *= line.value
    return rates


def _curve(biology: BiologyControl, growth: list[Line], times: Floats) -> tuple[Floats, float]:
    """Mean length at ``times`` since settlement, and its limit."""
    first, last, rate = (line.value for line in growth[:3])
    young, old = biology.growth_ages
    if biology.growth_type == CESSATION:
        stop = growth[3].value
        reach = (last - first) * stop / rate
        half = (reach + np.log(-np.expm1(-reach))) / stop
        slowed = np.logaddexp(0, stop * (times - half)) - np.logaddexp(0, -stop * half)
        return first + rate * (times - slowed / stop), last
    power = growth[3].value if biology.growth_type == RICHARDS else 1.0
    rates = _rates(biology, growth, len(times))
    first, last = np.power([first, last], power)
    if old != _ASYMPTOTE:
        rate = rates[-1] if biology.growth_type == 3 else rate
        last = first + (last - first) / -np.expm1(-rate * (old - young))
    steps = np.diff(np.maximum(times, young), prepend=young) * np.append(rates[0], rates[:-1])
    grown = np.cumsum(steps) + rates[0] * np.minimum(times - young, 0)
    limit = np.power(last, 1 / power)
    values = last + (first - last) * np.exp(-grown)
    return values if power == 1 else np.maximum(values, 1e-9) ** (1 / power), float(limit)


def length_at_age(biology: BiologyControl, sex: Sex, data: DataFile) -> LengthAtAge:
    times = np.arange(data.oldest_age + 1) + 0.5 - biology.settled
    mean, asymptote = _curve(biology, sex.growth, times)
    young, old = biology.growth_ages[0], min(biology.growth_ages[1], data.oldest_age)
    first, last = sex.growth[0].value, sex.growth[1].value
    progress = (times - young) / (old - young)
    if biology.spread_type in (0, 2):
        progress = np.where(times >= old, 1, (mean - first) / (last - first))
    spread = np.interp(progress, [0, 1], [line.value for line in sex.spread])
    sd = spread if biology.spread_type in (2, 3) else spread * np.maximum(mean, 0)
    straight = np.interp(times, [0, young], [data.population_edges[0], first])
    actual = np.where(times < young, straight, mean)
    return LengthAtAge(mean, actual, np.maximum(sd + biology.added_sd, 1e-3), asymptote)


def _nearest_curve(mean: Floats) -> tuple[float, Floats]:
    """The rate and lengths of the von Bertalanffy curve nearest to ``mean``."""

    def lengths(rate: float) -> Floats:
        design = np.column_stack([np.ones(len(mean)), np.exp(-rate * np.arange(len(mean)))])
        return design @ np.linalg.lstsq(design, mean)[0]

    best = minimize_scalar(
        lambda rate: np.sum((lengths(rate) - mean) ** 2), bounds=(0.01, 3), method="bounded"
    )
    return float(best.x), lengths(best.x)


def growth_entries(
    biology: BiologyControl, sex: Sex, data: DataFile, label: str, account: Account
) -> dict[str, Entry]:
    """SAIGE's five growth parameters for one sex. ``label`` is "female ", "male " or empty."""
    given = length_at_age(biology, sex, data)
    first, last, rate_line = sex.growth[:3]
    if biology.growth_type == 1:
        rate, mean = rate_line.value, given.mean
        estimated = [first.estimated, last.estimated]
        rate_entry = carried(rate_line, account)
        if len({line.estimated for line in sex.growth}) > 1:
            account.changed.append(
                "SAIGE's growth parameters are the lengths at age 0 and at the oldest age. Each is "
                "fixed if its counterpart was, which is not quite the same constraint."
            )
    else:
        rate, mean = _nearest_curve(given.mean)
        estimated = 2 * [any(line.estimated for line in sex.growth)]
        rate_entry = free(rate, estimated[0], 0.005, 3)
        model = _MODELS.get(biology.growth_type, "age-specific")
        account.left_out.append(
            f"The {model} curve of {label}growth. The nearest von Bertalanffy curve, from which "
            f"SAIGE starts, is up to {np.abs(mean - given.mean).max():.1f} cm away from it."
        )
    if (gap := np.abs(given.mean - given.actual).max()) > mean[-1] / 50:
        account.changed.append(
            f"Before age {biology.growth_ages[0]:g}, {label}growth follows the curve, and not a "
            f"straight line. That moves mean lengths by up to {gap:.1f} cm."
        )
    # SAIGE's variance at age is linear in the squares of its two s.d.s. They are fitted where
    # fish are long enough to be sampled, and before the curve has flattened.
    left = np.exp(-rate * np.arange(len(mean)))
    weight = np.where(mean >= min(data.length_edges[0], mean[-1] / 2), 1, 0.01) / given.sd**2
    design = np.column_stack([left**2, (1 - left) ** 2]) * weight[:, None]
    size = float(mean[-1])
    sds = np.clip(np.sqrt(nnls(design, given.sd**2 * weight)[0]), size / 200, size / 2)
    return {
        "length_at_zero": free(mean[0], estimated[0], -size, size),
        "length_at_oldest": free(size, estimated[1], size / 3, 3 * size),
        "growth_rate": rate_entry,
        "length_at_zero_sd": free(sds[0], sex.spread[0].estimated, size / 500, size),
        "asymptotic_length_sd": free(sds[1], sex.spread[1].estimated, size / 500, size),
    }
