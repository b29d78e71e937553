"""Natural mortality, and the unfished stock that it implies."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, ndtr

from stockbook.arrays import Floats
from stockbook.exchange.ss3.account import Account
from stockbook.exchange.ss3.control_biology import BiologyControl, Sex
from stockbook.exchange.ss3.data_file import DataFile
from stockbook.exchange.ss3.growth import LengthAtAge
from stockbook.exchange.ss3.parameters import Entry, carried

_LEAST_STEP = 0.02
_LEAST_MORTALITY = 1e-6


def middles(edges: Floats) -> Floats:
    """The middle of each bin, from the lower edges."""
    return edges + np.diff(edges, append=2 * edges[-1] - edges[-2]) / 2


def weight(sex: Sex, lengths: Floats) -> Floats:
    """Kilograms."""
    return sex.weight[0].value * lengths ** sex.weight[1].value


def mortality_at_age(biology: BiologyControl, sex: Sex, place: int, size: LengthAtAge) -> Floats:
    """Natural mortality in each year of age, for the sex in that ``place``."""
    kind, ages = biology.mortality_type, np.arange(len(size.mean))
    values, marks = [line.value for line in sex.mortality], biology.mortality_ages
    lengths = np.maximum(size.actual, size.mean[-1] / 1000)
    if kind in (3, 4):
        return np.maximum(biology.mortality_at_age[place, 0], _LEAST_MORTALITY)
    if kind == 1:
        return np.interp(ages - biology.settled, marks, values)
    if kind == 5:
        middle, slope = values[4:] or [line.value for line in biology.sexes[0].maturity]
        mature = expit(-slope * (lengths - middle)) * (ages >= biology.first_mature_age)
        juvenile = values[0] * (lengths / values[2]) ** values[1]
        return juvenile + (values[3] - juvenile) * mature
    if kind in (2, 6):  # Lorenzen's: in inverse proportion to length, through the year
        shape = np.log1p(size.asymptote * np.expm1(sex.growth[2].value) / lengths)
        reference = np.arange(int(marks[0]), int(min(marks[-1], 1000)) + 1)
        return values[0] * shape / shape[np.clip(reference, 0, ages[-1])].mean()
    return np.full(len(ages), values[0])


def mortality_entries(
    biology: BiologyControl, sexes: list[Sex], rates: list[Floats], account: Account
) -> tuple[list[int], list[dict[str, Entry]]]:
    """The ages at which mortality changes, and each sex's entries."""
    estimated = any(line.estimated for sex in sexes for line in sex.mortality)
    marks = biology.mortality_ages
    breaks = np.ceil((marks[:-1] + marks[1:]) / 2).astype(int).tolist()
    distinct = breaks == sorted(set(breaks)) and all(0 < age < len(rates[0]) for age in breaks)
    if biology.mortality_type == 0 or (biology.mortality_type == 1 and estimated and distinct):
        if breaks:
            account.changed.append("Natural mortality steps between its values, where it ramped.")
        entries = [[carried(line, account) for line in sex.mortality] for sex in sexes]
    else:
        starts = [0]
        for age in range(1, len(rates[0])):
            if any(abs(m[age] - m[starts[-1]]) > _LEAST_STEP * m[age] for m in rates):
                starts.append(age)
        breaks = starts[1:]
        entries = [
            [{"start": part.mean(), "fixed": True} for part in np.split(m, breaks)] for m in rates
        ]
        account.changed.append(
            f"Natural mortality is fixed at each age, with ages within {_LEAST_STEP:.0%} pooled."
        )
        if estimated:
            account.left_out.append("The estimation of natural mortality, which varies with age.")
    names = ["natural_mortality", *(f"natural_mortality_from_{age}" for age in breaks)]
    return breaks, [dict(zip(names, own, strict=True)) for own in entries]


@dataclass(frozen=True)
class Unfished:
    """Relative numbers of unfished fish by sex, age and the population's length bins."""

    lengths: Floats
    numbers: Floats
    largest: float  # the mean length of the oldest females


def unfished(data: DataFile, sizes: list[LengthAtAge], rates: list[Floats]) -> Unfished:
    edges, numbers = np.concatenate([[-np.inf], data.population_edges[1:], [np.inf]]), []
    for size, mortality in zip(sizes, rates, strict=True):
        alive = np.exp(mortality / 2 - np.cumsum(mortality))
        alive[-1] /= -np.expm1(-mortality[-1])
        shares = np.diff(ndtr((edges - size.mean[:, None]) / size.sd[:, None]))
        numbers.append(alive[:, None] * shares)
    return Unfished(middles(data.population_edges), np.array(numbers), float(sizes[0].mean[-1]))
