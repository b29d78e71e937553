"""What a builder hands to the model: the cells of the population, and their starting values."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from stockbook.arrays import Floats
from stockbook.biology.conversions import LOG_19, fecundity_at_length
from stockbook.biology.natural_mortality import hoenig_mortality
from stockbook.inference.parameters import Parameter
from stockbook.models.age_structured.compositions import Compositions
from stockbook.models.age_structured.dynamics import Fishing
from stockbook.models.registry import require_settings
from stockbook.models.total_harvest import TotalHarvest
from stockbook.stock import Stock

# The top of the usual range in Myers, Bowen and Barrowman (1999).
USUAL_REPRODUCTIVE_RATE = 7.0


@dataclass(frozen=True, eq=False)
class Design:
    """A run covers ``lead`` years before those of ``harvest``; the first of them is unfished.

    By cell: ``size`` is what selectivity depends on (an age, or a length), ``eggs`` is a fish's egg
    production, and ``mortality`` is its natural mortality over the parameter's. ``spawning`` names
    the series of egg production. The last period of ``fishing`` is the one that holds in future.
    ``step`` is the width of a length class in centimetres.
    """

    harvest: TotalHarvest
    lead: int
    ages: int
    size: Floats
    eggs: Floats
    spawning: str | None
    mortality: Floats
    fishing: Fishing
    compositions: Compositions
    step: float = 1.0
    recruitment_years: range = range(0)

    @property
    def lengths(self) -> int:
        return len(self.size) // self.ages

    @property
    def first_year(self) -> int:
        return self.harvest.years[0] - self.lead


def logistic(size: Floats, size_50: float, difference: float) -> Floats:
    """Selectivity, where 95% are selected ``difference`` beyond the size at which half are."""
    return expit(np.maximum(LOG_19 * (size - size_50) / difference, -200.0))


def fishing_at_age(kilograms: Floats, lead: int, recent: int) -> Fishing:
    """A period for each year's weights [years, ages], then one for the recent years' mean."""
    tonnes = np.vstack([kilograms, kilograms[-recent:].mean(axis=0)]) / 1000
    period = np.concatenate([np.zeros(lead, np.int64), np.arange(len(kilograms), dtype=np.int64)])
    kept, dying, spared = np.ones((3, *tonnes.shape))
    return Fishing(kept, np.ascontiguousarray(tonnes), dying, period, spared)


def oldest_age(stock: Stock, model: str, *also: str) -> int:
    """The plus group, once sure that the stock has it, maturity, and the settings ``also``."""
    require_settings(stock, model, ("oldest_age", "maturity", *also))
    return stock.settings.biology.oldest_age or 0


def fecundity(stock: Stock, length: Floats) -> Floats | None:
    """Eggs at length, or None where egg production follows weight."""
    settings = stock.settings
    if settings.age_structured and (curve := settings.age_structured.fecundity):
        return curve.coefficient * np.exp(curve.rate * length)
    return fecundity_at_length(settings.biology, length) if settings.biology.fecundity else None


def scale_parameter(harvest: TotalHarvest, selected_tonnes: Floats, mortality: float) -> Parameter:
    """Log recruitment, starting where the largest harvest is a modest share of the stock."""
    per_recruit = selected_tonnes @ np.exp(-mortality * np.arange(len(selected_tonnes)))
    everything = math.log(harvest.tonnes.max() / max(per_recruit, 1e-12))
    start = everything - math.log(min(0.6 * mortality, 0.3))
    about = "Log of the unfished number of age-0 fish"
    return Parameter("log_r0", start, everything - 4, start + 6, description=about, role="scale")


def mortality_parameter(start: float, fixed: bool = False) -> Parameter:
    return Parameter(
        "natural_mortality", start, min(0.01, start / 2), max(3.0, 2 * start), fixed=fixed,
        floor=0.0, role="mortality", description="Natural mortality, M (a year)",
    )  # fmt: skip


def starting_mortality(oldest: int) -> float:
    return min(float(hoenig_mortality(oldest)), 1.5)


def productivity_parameter() -> Parameter:
    return Parameter(
        "maximum_reproductive_rate", USUAL_REPRODUCTIVE_RATE, 1.01, 50.0, fixed=True, floor=1.0,
        role="productivity", description="Spawners a year from each spawner, in a very small stock",
    )  # fmt: skip


def selectivity_parameters(
    size_50: float, difference: float, narrowest: float, largest: float, unit: str
) -> list[Parameter]:
    what = "Age" if unit == "years" else "Length"
    return [
        Parameter(
            "vulnerability_50", min(size_50, largest), 0.0, largest,
            description=f"{what} at which half of fish are selected ({unit})",
        ),
        Parameter(
            "vulnerability_diff", max(difference, 2 * narrowest), narrowest,
            max(largest, 4 * narrowest), floor=0.0,
            description=f"{what} at 95% selection, less that at 50% ({unit})",
        ),
    ]  # fmt: skip


def age_selectivity(compositions: Compositions, oldest: int) -> list[Parameter]:
    """Selection starts a little before the commonest age in the samples."""
    caught = np.zeros(oldest + 1)
    for sample in compositions.samples:
        rows = np.arange(len(sample.numbers))[:, None]
        caught[(sample.classes == rows).argmax(axis=1)] += sample.shares(False).sum(axis=1)
    lower_quartile = int(np.searchsorted(caught.cumsum(), 0.25 * caught.sum()))
    age_50 = max(lower_quartile, 0.5) if caught.any() else oldest / 4
    return selectivity_parameters(age_50, 0.5 + 0.3 * age_50, 0.2, oldest, "years")
