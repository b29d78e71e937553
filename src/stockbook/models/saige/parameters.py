"""SAIGE's parameters: their defaults, and where each goes in the kernels' inputs."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from stockbook.arrays import Floats
from stockbook.biology.conversions import weight_at_length
from stockbook.errors import setting_error
from stockbook.inference.parameters import Parameter, Parameters
from stockbook.models.saige.fishery import curve_owner
from stockbook.models.saige.likelihood import Deviations
from stockbook.models.total_harvest import model_years
from stockbook.stock import Settings, Stock

DEVIATION_BOUND = 5.0
_GROWTH = (
    "length_at_zero",
    "length_at_zero_sd",
    "length_at_oldest",
    "asymptotic_length_sd",
    "growth_rate",
)


def _suffixes(settings: Settings) -> tuple[str, ...]:
    return ("",) if settings.biology.sexes == 1 else ("_female", "_male")


def _ages(settings: Settings) -> range:
    return range((settings.biology.oldest_age or 0) + 1)


def deviation_years(stock: Stock) -> range:
    """The years with a recruitment deviation."""
    span, years = stock.settings.saige.recruitment_deviations, model_years(stock)
    if span is None:
        return range(0)
    within = range(max(span.first_year, years[0]), min(span.last_year, years[-1]) + 1)
    return within if len(within) > 1 else range(0)


def _free_years(stock: Stock) -> range:
    """Those with a parameter. In the source's form, the last is minus the sum of the others."""
    span, years = stock.settings.saige.recruitment_deviations, deviation_years(stock)
    return years if span and span.bias_correction else years[:-1]


def arrange_deviations(stock: Stock) -> Deviations:
    span, years = stock.settings.saige.recruitment_deviations, deviation_years(stock)
    if span is None or not years:
        return Deviations(0, 0, 0.0, 0.0, True)
    first = years[0] - model_years(stock)[0]
    least, most = float(span.sd_min) ** 2, float(span.sd_max) ** 2
    return Deviations(first, len(years), least, most, span.bias_correction)


def set_aside(stock: Stock) -> list[str]:
    """Deviations that stock.toml may mention, but that an earlier ``last_year`` has cut off."""
    span, kept = stock.settings.saige.recruitment_deviations, _free_years(stock)
    years = range(span.first_year, span.last_year + span.bias_correction) if span else range(0)
    return [f"recruitment_deviation_{year}" for year in years if year not in kept]


def _length_landmarks(stock: Stock) -> tuple[float, float]:
    """A small and a large length among the fish caught, from which starting values are scaled."""
    for name in ("lengths", "ages"):
        if name in stock.tables and len(fish := stock.tables[name].dropna(subset="length")):
            lengths, counts = fish["length"].to_numpy(float), fish["count"].to_numpy(float)
            if counts.sum() > 0 and lengths.max() > 0:
                small, large = np.quantile(
                    lengths, [0.2, 0.97], weights=counts, method="inverted_cdf"
                )
                return float(max(small, large / 10)), float(large)
    return 25.0, 50.0


def default_parameters(stock: Stock) -> Parameters:
    """Starting values and wide bounds, scaled to the stock's lengths, ages and harvest."""
    settings = stock.settings
    small, large = _length_landmarks(stock)
    mortality = min(4.2 / len(_ages(settings)), 1.0)
    peak_harvest = max(stock.tables["harvest"].groupby("year")["tonnes"].sum().max(), 1e-9)
    log_r0 = math.log(50e3 * peak_harvest / float(weight_at_length(settings.biology, small)))
    listed = [
        Parameter(
            "log_r0", log_r0, min(log_r0 - 10, 0), max(log_r0 + 10, 25), role="scale",
            description="Log of unfished recruitment (fish of age 0)",
        ),
        Parameter(
            "compensation_ratio", 5.0, 1.05, 50.0, floor=1.0, role="productivity",
            description="Recruitment compensation ratio, r",
        ),
    ]  # fmt: skip
    if settings.biology.sexes == 2:
        about = "Proportion of recruits that are female"
        listed.append(
            replace(_proportion("proportion_female", 0.5, about), lower=0.01, upper=0.99, floor=0.0)
        )
    for suffix in _suffixes(settings):
        sex = f", {suffix[1:]}" if suffix else ""
        for p in _life_history(settings, large, mortality):
            listed.append(replace(p, name=p.name + suffix, description=p.description + sex))
    for name in settings.fleets:
        if curve_owner(settings, name) == name:
            listed += _vulnerability(name, settings.fleets[name].vulnerability, small, large)
    listed += [
        Parameter(
            f"recruitment_deviation_{year}", 0.0, -DEVIATION_BOUND, DEVIATION_BOUND,
            role="deviation", description=f"Log-recruitment deviation, {year}",
        )
        for year in _free_years(stock)
    ]  # fmt: skip
    return Parameters(listed)


def _positive(name: str, start: float, lower: float, upper: float, about: str) -> Parameter:
    return Parameter(name, start, lower, upper, floor=0.0, description=about)


def _proportion(name: str, start: float, about: str) -> Parameter:
    return Parameter(name, start, 0.0, 1.0, fixed=True, description=about, possible=(0, 1))


def _life_history(settings: Settings, large: float, mortality: float) -> Iterator[Parameter]:
    ages = _ages(settings)
    if late := [age for age in settings.saige.mortality_breaks if age not in ages]:
        cause = f"Age {late[0]} is beyond the oldest age."
        raise setting_error("saige.mortality_breaks", cause, "Remove it.")
    first = _positive("natural_mortality", mortality, 0.005, 5.0, "Natural mortality (per year)")
    yield replace(first, role="mortality")
    for age in sorted(set(settings.saige.mortality_breaks)):
        about = f"Natural mortality from age {age} (per year)"
        yield replace(first, name=f"natural_mortality_from_{age}", description=about)
    mean, sd, oldest, final_sd, rate = _GROWTH
    yield Parameter(mean, large / 5, -large, large, description="Mean length at age 0 (cm)")
    yield _positive(sd, large / 10, large / 500, large, "S.d. of length at age 0 (cm)")
    yield _positive(oldest, large, large / 10, 5 * large, "Mean length at the oldest age (cm)")
    yield _positive(final_sd, large / 10, large / 500, large, "S.d. of asymptotic length (cm)")
    yield _positive(rate, mortality / 1.5, 0.005, 3.0, "Growth rate, K (per year)")
    for age in ages:
        about = f"Vulnerability multiplier at age {age}"
        yield _proportion(f"age_multiplier_{age}", 1.0, about)


def _vulnerability(fleet: str, shape: str, small: float, large: float) -> list[Parameter]:
    def limb(prefix: str, middle: float, about: str, width: str) -> list[Parameter]:
        return [
            Parameter(
                f"{prefix}_50_{fleet}", middle, 0, 3 * large, description=f"{about}, {fleet}"
            ),
            _positive(
                f"{prefix}_diff_{fleet}", large / 8, large / 200, 2 * large, f"{width}, {fleet}"
            ),
        ]

    rising = ("Length at 50% vulnerability (cm)", "From 50% to 95% vulnerability (cm)")
    dome = ("Length at peak vulnerability (cm)", "From peak to 19% vulnerability (cm)")
    falling = ("Length at 50% on the descent (cm)", "From 50% to 5% on the descent (cm)")
    return {
        "flat": [],
        "logistic": limb("vulnerability", small, *rising),
        "dome": limb("vulnerability", (2 * small + large) / 3, *dome),
        "double_logistic": limb("vulnerability", small, *rising) + limb("descent", large, *falling),
    }[shape]


def require_centimetres(stock: Stock, parameters: Parameters, defaults: Parameters) -> None:
    """Refuse a length parameter many times the size of the fish, as one in millimetres is."""
    maturity = stock.settings.biology.maturity
    sizes = [t["length"].max() for n, t in stock.tables.items() if n in ("lengths", "ages")]
    sizes += [limit.minimum for limit in stock.settings.size_limits]
    sizes += [maturity.length_50] if maturity else []
    known = max((size for size in sizes if size and size > 0), default=math.inf)
    for p in parameters:
        given = p.start != defaults[p.name].start
        if given and p.name.startswith(("length_at_", "vulnerability_50_")) and p.start > 7 * known:
            cause = f"It is {p.start:g}, but the stock's other lengths are near {known:g} cm."
            raise setting_error(f"parameters.{p.name}", cause, "Give it in centimetres.")


def youngest_age(settings: Settings, parameters: Parameters) -> int:
    """The first age whose multiplier is not fixed at zero for every sex."""
    for age in _ages(settings):
        multipliers = [parameters[f"age_multiplier_{age}{sex}"] for sex in _suffixes(settings)]
        if any(p.start > 0 or not p.fixed for p in multipliers):
            return age
    cause = "The age multipliers leave no age to catch."
    raise setting_error("parameters", cause, "Set some above 0.")


class Arrangement:
    """Copies parameter values into the flat array behind ``Inputs``, and derivatives back."""

    def __init__(self, stock: Stock, parameters: Parameters, fleets: tuple[str, ...]) -> None:
        settings, self._size = stock.settings, len(parameters)
        ages, sexes, deviating = _ages(settings), _suffixes(settings), deviation_years(stock)
        # Three extra places follow the parameters: 0, 1 and minus the sum of the deviations, which
        # is the last year's if that has no parameter.
        zero, one, last = "0", "1", f"recruitment_deviation_{deviating[-1] if deviating else ''}"
        extra = {name: self._size + i for i, name in enumerate((zero, one, last))}
        place = extra | parameters.position

        def mortality(age: int) -> str:
            passed = [start for start in settings.saige.mortality_breaks if start <= age]
            return f"natural_mortality_from_{max(passed)}" if passed else "natural_mortality"

        def curve(fleet: str) -> list[str]:
            owner = curve_owner(settings, fleet)
            rise = [f"vulnerability_50_{owner}", f"vulnerability_diff_{owner}"]
            return {
                "flat": [zero, one, zero, one],
                "logistic": [*rise, zero, one],
                "dome": rise * 2,
                "double_logistic": [*rise, f"descent_50_{owner}", f"descent_diff_{owner}"],
            }[settings.fleets[owner].vulnerability]

        names = [
            *(name + sex for sex in sexes for name in _GROWTH),
            *(mortality(age) + sex for sex in sexes for age in ages),
            *(f"age_multiplier_{age}{sex}" for sex in sexes for age in ages),
            *(name for fleet in fleets for name in curve(fleet)),
            *("log_r0", "compensation_ratio", "proportion_female" if len(sexes) == 2 else one),
            *(f"recruitment_deviation_{y}" if y in deviating else zero for y in model_years(stock)),
        ]
        self._places = np.array([place[name] for name in names])
        self._sum_to_zero = extra[last] in self._places
        self.deviations = np.flatnonzero([p.role == "deviation" for p in parameters])
        self.others = np.delete(np.arange(self._size), self.deviations)

    def spread(self, values: Floats) -> Floats:
        extra = (0.0, 1.0, -values[self.deviations].sum() if self._sum_to_zero else 0.0)
        return np.concatenate((values, extra))[self._places]

    def gather(self, d_inputs: Floats) -> Floats:
        gradient = np.bincount(self._places, d_inputs, self._size + 3).astype(float, copy=False)
        if self._sum_to_zero:
            gradient[self.deviations] -= gradient[-1]
        return gradient[: self._size]
