"""The age-and-length model of Leigh and O'Neill (2004, chapter 8).

Age-0 lengths are normal, and every fish then grows by the same amount each year. Selection is by
length, so hard fishing leaves the slow growers behind.
"""

import math

import numpy as np
import pandas as pd

from stockbook.arrays import Floats
from stockbook.biology.conversions import (
    maturity_at_age,
    maturity_at_length,
    weight_by_sex,
)
from stockbook.biology.legal_sizes import (
    Limits,
    discard_mortality,
    legal_fork_lengths,
    limits_in_force,
    retained,
)
from stockbook.errors import setting_error
from stockbook.inference.parameters import Parameter
from stockbook.models.age_structured import design
from stockbook.models.age_structured.compositions import Sample
from stockbook.models.age_structured.dynamics import Fishing, Life
from stockbook.models.age_structured.fish_samples import FishSamples
from stockbook.models.age_structured.forecast import AgeForecast, SelfRenewing
from stockbook.models.age_structured.model import Named, Run
from stockbook.models.total_harvest import total_harvest
from stockbook.stock import Settings, Stock
from stockbook.stock.sections.age_structured import AgeStructured

_USUAL_CLASSES, _FEWEST_CLASSES, _MOST_CLASSES = 100, 10, 1000
# Unending growth matters once this share of unfished biomass is this old, or in the plus group.
_MOST_OLD, _OLD = 0.3, 8


class AgeLengthModel(SelfRenewing):
    name = "age-length"

    def __init__(
        self, stock: Stock, plan: design.Design, defaults: list[Parameter], shares: pd.Series
    ) -> None:
        super().__init__(stock, plan, defaults)
        self._shares = shares

    @property
    def lengths(self) -> Floats:
        """The middles of the length classes."""
        return self.design.size[: self.design.lengths]

    def _scores(self, named: Named) -> Floats:
        mean = named["length_at_one"] - named["growth_increment"]
        return (self.lengths - mean) / named["length_sd"]

    def _offset(self, named: Named) -> tuple[int, float]:
        """A year's growth as the nearest whole number of classes, and the rest."""
        classes = named["growth_increment"] / self.design.step
        whole = max(math.floor(classes + 0.5), 1)
        return whole, classes - whole

    def _growth(self, named: Named) -> tuple[Floats, int, Floats]:
        """The shares are those of a quadratic B-spline, which move the mean exactly."""
        squares, (whole, rest) = self._scores(named) ** 2, self._offset(named)
        # Vanishing numbers would slow the arithmetic a hundredfold.
        density = np.exp(np.maximum((squares.min() - squares) / 2, -100.0))
        spread = np.array([(0.5 - rest) ** 2 / 2, 0.75 - rest**2, (0.5 + rest) ** 2 / 2])
        return density / density.sum(), whole - 1, spread

    def _growth_adjoint(self, run: Run, d_life: Life, gradient: Named) -> None:
        z, rest, recruits = self._scores(run.named), self._offset(run.named)[1], run.life.recruits
        pull = (
            recruits * (d_life.recruits - d_life.recruits @ recruits) * z / run.named["length_sd"]
        )
        d_classes = float(d_life.spread @ [rest - 0.5, -2 * rest, rest + 0.5])
        gradient["length_at_one"], gradient["length_sd"] = pull.sum(), float(pull @ z)
        gradient["growth_increment"] = d_classes / self.design.step - gradient["length_at_one"]

    def vulnerability(self, values: Floats) -> pd.DataFrame:
        by_age, selectivity = super().vulnerability(values), self.run(values).life.selectivity
        curve = {"x": self.lengths, "vulnerability": selectivity[: len(self.lengths)]}
        by_length = pd.DataFrame({"fleet": by_age["fleet"][0], "kind": "length", **curve})
        return pd.concat([by_length, by_age], ignore_index=True)

    def growth(self, values: Floats) -> pd.DataFrame:
        """Columns sex, age, and the mean and sd of length, in the unfished stock."""
        fish = self.run(values).numbers[0].reshape(self.design.ages, -1)
        shares = fish / fish.sum(axis=1, keepdims=True)
        mean = shares @ self.lengths
        sd = np.sqrt((shares * (self.lengths - mean[:, None]) ** 2).sum(axis=1))
        return pd.DataFrame({"sex": "unknown", "age": range(len(fish)), "mean": mean, "sd": sd})

    def forecast_with_limits(
        self, values: Floats, minimum: float | None, maximum: float | None
    ) -> AgeForecast:
        limits = dict.fromkeys(self._shares.index, (minimum, maximum))
        fate = _fate(self.settings, self.lengths, self._shares, limits)
        fishing = _fishing(self.settings, self.lengths, self.design.ages, np.array([fate]), 0)
        return self._forecast(self.run(values), fishing)

    def cautions(self, values: Floats) -> dict[str, str]:
        cautions, unfished = super().cautions(values), self.run(values).numbers[0]
        biomass = (unfished * _weights(self.settings, self.design.size)).reshape(
            -1, len(self.lengths)
        )
        old = min(self.design.ages - 1, _OLD)
        if (share := biomass[old:].sum() / biomass.sum()) > _MOST_OLD:
            cautions["linear_growth"] = (
                f"Growth is a straight line, which suits only young fish, yet {share:.0%} of the "
                f"unfished biomass is aged {old} or more. Its size is doubtful; prefer saige."
            )
        if any(s.kind == "ages_and_lengths" for s in self.design.compositions.samples):
            cautions["narrow_intervals"] = (
                "The likelihood takes the ages of one sample as independent. Where fish school by "
                "size they are not, and the intervals are too narrow."
            )
        return cautions


def build_age_length(stock: Stock) -> AgeLengthModel:
    settings, section = stock.settings, stock.settings.age_structured or AgeStructured()
    oldest, biology = design.oldest_age(stock, AgeLengthModel.name, "weight"), settings.biology
    harvest = total_harvest(stock, section.warm_up_years, "age_structured")
    fish, lead = FishSamples(stock, harvest.years, oldest), section.warm_up_years + 1
    lengths, step = _classes(section, fish)
    size, age = np.tile(lengths, oldest + 1), np.repeat(np.arange(oldest + 1), len(lengths))
    eggs, mature = design.fecundity(stock, size), maturity_at_age(biology, age)
    mature = mature * maturity_at_length(biology, size)
    fates, shares = _fates(stock, harvest.years, lengths)
    plan = design.Design(
        harvest=harvest,
        lead=lead,
        ages=oldest + 1,
        size=size,
        eggs=mature * (_weights(settings, size) if eggs is None else eggs),
        spawning="spawning_biomass" if eggs is None else "spawning_output",
        mortality=np.ones(len(size)),
        fishing=_fishing(settings, lengths, oldest + 1, fates, lead),
        compositions=fish.compositions(_samples(fish)),
        step=step,
    )
    return AgeLengthModel(stock, plan, _defaults(settings, plan, fish), shares)


def _classes(section: AgeStructured, fish: FishSamples) -> tuple[Floats, float]:
    """The middles of the length classes, and their width."""
    key = "age_structured.longest"
    if section.longest is None and not fish.longest:
        cause = "No fish was measured, so the age-length model cannot tell how long they grow."
        raise setting_error(key, cause, "Add a lengths table, or give the longest length in cm.")
    longest = section.longest or 1.1 * float(fish.edges[-1])
    if longest <= fish.longest:
        raise setting_error(key, f"A fish of {fish.longest:g} cm was measured.", "Raise it.")
    step = section.length_step or 2.0 ** round(math.log2(longest / _USUAL_CLASSES))
    count = math.ceil(longest / step - 1e-9)
    if not _FEWEST_CLASSES <= count <= _MOST_CLASSES:
        cause = f"It gives {count} length classes, not {_FEWEST_CLASSES} to {_MOST_CLASSES}."
        raise setting_error("age_structured.length_step", cause, f"Change it, or {key}.")
    return (np.arange(count) + 0.5) * step, step


def _samples(fish: FishSamples) -> list[Sample]:
    samples, aged = [], [year for year in fish.measured if fish.aged(year)]
    for year, measured in fish.measured.items():
        sizes = float(fish.sizes[year]), fish.aged(year)
        if year in aged:
            numbers, kilograms = fish.key(year) * measured[:, None]
            samples.append(
                Sample("ages_and_lengths", year, numbers, kilograms, fish.classes, *sizes)
            )
        else:
            numbers, kilograms = measured[:, None]
            samples.append(Sample("lengths", year, numbers, kilograms, 0 * fish.classes, *sizes))
    samples += fish.random_samples(aged)
    fish.note_unmeasured_years()
    fish.note_borrowing({year: year for year in aged})
    return samples


def _weights(settings: Settings, lengths: Floats) -> Floats:
    """Tonnes, as the mean of the two sexes'."""
    return weight_by_sex(settings.biology, lengths) / 1000


def _fate(
    settings: Settings, lengths: Floats, shares: pd.Series, limits: dict[str, Limits]
) -> Floats:
    """The chances that a selected fish is kept, and that it dies [2, L], over all fleets."""
    fate = np.zeros((2, len(lengths)))
    for name, share in shares.items():
        legal = legal_fork_lengths(settings, *limits[name])
        kept = retained(lengths, *legal, settings.discards.retention_diff)
        fate += share * np.array([kept, kept + (1 - kept) * discard_mortality(settings, name)])
    return np.maximum(fate, 1e-60)


def _fates(stock: Stock, years: range, lengths: Floats) -> tuple[Floats, pd.Series]:
    """The fates in each year and then in future, and the fleets' recent shares of the harvest."""
    settings, table = stock.settings, stock.tables["harvest"]
    tonnes = table.pivot(index="year", columns="fleet", values="tonnes").reindex(years).fillna(0)
    fished = tonnes[tonnes.sum(axis=1) > 0]
    recent = fished[-settings.targets.recent_years :].sum()
    shares = fished.div(fished.sum(axis=1), axis=0).reindex(years, method="nearest")
    fates = [
        _fate(settings, lengths, split, limits_in_force(settings, year, tonnes.columns))
        for year, split in [*shares.iterrows(), (years[-1], recent / recent.sum())]
    ]
    return np.array(fates), recent / recent.sum()


def _fishing(settings: Settings, lengths: Floats, ages: int, fates: Floats, lead: int) -> Fishing:
    """A period for each run of years with the same fates. The last of ``fates`` is the future's."""
    changed = np.append(True, np.abs(np.diff(fates, axis=0)).max(axis=(1, 2)) > 1e-12)
    kept, dying = (np.ascontiguousarray(np.tile(fates[changed, i], ages)) for i in (0, 1))
    period = np.append(np.zeros(lead, np.int64), changed.cumsum()[:-1] - 1)
    landed = kept * np.tile(_weights(settings, lengths), ages)
    return Fishing(kept, landed, dying, period, np.ones(kept.shape))


def _defaults(settings: Settings, plan: design.Design, fish: FishSamples) -> list[Parameter]:
    """Growth starts on the line through the aged fish, and selection at the lower quartile."""
    step, longest, aged = plan.step, plan.lengths * plan.step, fish.keyed
    increment = 0.7 * longest / plan.ages
    at_one, sd, half = 2 * increment, 0.06 * longest, 0.4 * longest
    if aged["age"].nunique() > 1:
        age, length = aged["age"].to_numpy(float) - 1, fish.middles[aged["bin"]]
        increment, at_one = np.polyfit(age, length, 1, w=np.sqrt(aged["count"].to_numpy(float)))
        sd = np.average((length - at_one - increment * age) ** 2, weights=aged["count"]) ** 0.5
    if fish.measured:
        below = np.sum([m[0] / m[0].sum() for m in fish.measured.values()], axis=0).cumsum()
        half = fish.middles[np.searchsorted(below, 0.25 * below[-1])]
    increment, sd = (float(np.clip(value, step, longest / 2)) for value in (increment, sd))
    at_one, mortality = float(np.clip(at_one, 0, longest)), design.starting_mortality(plan.ages - 1)
    selectivity = design.selectivity_parameters(float(half), 0.1 * half, step, longest, "cm")
    means = np.clip(at_one + increment * np.arange(-1, plan.ages - 1), 0, longest)
    selected = design.logistic(means, half, 2 * sd) * _weights(settings, means)
    return [
        design.scale_parameter(plan.harvest, selected, mortality),
        design.mortality_parameter(mortality),
        design.productivity_parameter(),
        *selectivity,
        Parameter("length_at_one", at_one, 0.0, longest, description="Mean length at age 1 (cm)"),
        Parameter(
            "length_sd", sd, step / 2, longest / 2, floor=0.0,
            description="Standard deviation of length at age 0 (cm)",
        ),
        Parameter(
            "growth_increment", increment, 0.6 * step, longest / 2, floor=step / 2,
            description="Growth in a year (cm)",
        ),
    ]  # fmt: skip
