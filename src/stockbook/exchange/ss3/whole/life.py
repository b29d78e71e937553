"""Growth, natural mortality, weight and spawning."""

from dataclasses import replace

import numpy as np
import pandas as pd

from stockbook.arrays import Flags, Floats
from stockbook.errors import InputError, Problem
from stockbook.exchange.ss3.control_biology import CESSATION, RICHARDS
from stockbook.exchange.ss3.data_file import SURVEY
from stockbook.exchange.ss3.lines import Line
from stockbook.exchange.ss3.whole.carrier import Carrier

_SPREADS = ("cv_by_length", "cv_by_age", "sd_by_length", "sd_by_age", "lognormal")
_FECUNDITIES = ("per_kilogram", "length_power", "weight_power", "length_line", "weight_line")
_GROWTH = ("length_young", "length_old", "growth_rate", "growth_shape")
_MATURING = (
    "juvenile_mortality", "mortality_power", "mortality_length", "natural_mortality",
    "mortality_50", "mortality_slope",
)  # fmt: skip
_POPULATION, _FECUNDITY = 0, -2  # in the fleet column of wtatage.ss


def population_edges(c: Carrier) -> Floats:
    """SS3 moves an edge at 0 just above it."""
    return np.maximum(c.data.population_edges, 0.001)


def suffixes(c: Carrier) -> tuple[str, ...]:
    return ("_female", "_male") if c.data.sexes == 2 else ("",)


def _unset(line: Line) -> Line:
    """A male's line that asks for the females' value."""
    return replace(line, value=0, estimated=False, environment=0, deviations=0, blocks=0)


def _by_sex(c: Carrier, names: list[str], own: list[list[Line]], chained: bool = False) -> None:
    """Carry each sex's lines, with the ties that the method of offsets makes among them."""
    method = c.control.biology.offsets
    for suffix, lines in zip(suffixes(c), own, strict=True):
        for i, (name, line) in enumerate(zip(names, lines, strict=False)):
            other = name + "_female" if suffix == "_male" else None
            if method == 3 and chained and i:
                other = names[i - 1] + suffix
            unset = line.value == 0 and not line.estimated
            if other and unset and (method == 1 or not line.varies):
                c.section["same_as"][name + suffix] = other
                c.names[line.place] = ""
                continue
            if other and method > 1:
                c.section["relative_to"][name + suffix] = other
            c.carry(name + suffix, line)


def _mortality(c: Carrier) -> None:
    biology, section = c.control.biology, c.section["mortality"]
    kind, ages = biology.mortality_type, biology.mortality_ages.tolist()
    if kind in (3, 4):
        every = np.arange(c.data.oldest_age + 1)
        for key, suffix, rates in zip(
            ("relative", "male_relative"), suffixes(c), biology.mortality_at_age[:, 0], strict=False
        ):
            if kind == 4:  # Each age's rate is that at its real age when the year opens.
                rates = np.append(rates[:-1] - biology.settled % 1 * np.diff(rates), rates[-1])
            section[key] = (rates / rates[-1]).tolist()
            c.parameters[f"natural_mortality{suffix}"] = {"start": rates[every[-1]], "fixed": True}
        c.account.changed.append(
            "Natural mortality at age is the oldest age's rate, times a table."
        )
        return
    section["form"] = {
        0: "constant",
        1: "by_age",
        2: "lorenzen",
        5: "maturing",
        6: "lorenzen_mean",
    }[kind]
    section["ages"] = ages
    if kind == 6 and ages[1] > c.data.oldest_age:
        raise c.refuse("Lorenzen mortality averaged over ages beyond the oldest")
    names = {1: [f"natural_mortality_at_{age:g}" for age in ages], 5: list(_MATURING)}
    own = [list(sex.mortality) for sex in biology.sexes]
    if kind == 5 and len(own) == 2:
        c.account.changed.append("Males take the females' power and slope of mortality, as in SS3.")
        for i in range(1, len(own[1]), 4):
            own[1][i] = _unset(own[1][i])
    _by_sex(c, names.get(kind, ["natural_mortality"]), own, chained=True)
    if kind == 5 and len(own[0]) == 4:
        if biology.maturity_type != 1:
            raise c.refuse("mortality that follows maturity, unless that is logistic in length")
        for suffix in suffixes(c):
            c.section["same_as"] |= {
                f"mortality_{key}{suffix}": f"maturity_{key}" for key in ("50", "slope")
            }


def _growth(c: Carrier) -> None:
    biology = c.control.biology
    (young, old), decay = biology.growth_ages, biology.plus_group_decay
    c.section["growth"] |= {
        "curve": {RICHARDS: "richards", CESSATION: "cessation"}.get(
            biology.growth_type, "von_bertalanffy"
        ),
        "young_age": young,
        "old_age": "infinite" if old == 999 else old,
        "spread": _SPREADS[biology.spread_type],
        "added_sd": biology.added_sd,
        "plus_group": "decay" if decay > 1e-4 else "linear" if decay == -999 else "none",
        "plus_group_mortality": decay if decay > 1e-4 else 0.2,
        "plus_group_updates": decay != -998 and (biology.growth_type != RICHARDS or "growing"),
    }
    names, ages = list(_GROWTH), biology.rate_ages.astype(int).tolist()
    if ages:
        reach = {3: "older", 4: "younger", 5: "own"}[biology.growth_type]
        c.section["growth"] |= {"rate_ages": ages, "rate_reach": reach}
        names[3:] = (f"growth_rate_at_{age}" for age in ages)
    _by_sex(c, names, [sex.growth for sex in biology.sexes])
    if biology.growth_type == RICHARDS and any(
        line.varies for s in biology.sexes for line in s.growth
    ):
        c.account.changed.append("The plus group's mean length never falls, as it can in SS3.")
    spreads = [sex.spread for sex in biology.sexes]
    if biology.offsets == 1:  # where any value that is not above 0 means the females'
        spreads[1:] = [
            [_unset(line) if line.value <= 0 else line for line in own] for own in spreads[1:]
        ]
    _by_sex(c, ["spread_young", "spread_old"], spreads, chained=True)
    if (cohort := biology.cohort_growth[0]).varies:
        c.carry("cohort_growth", replace(cohort, value=cohort.value or 1))
    for suffix, sex in zip(suffixes(c), biology.sexes, strict=True):
        for name, line in zip(("weight_coefficient", "weight_exponent"), sex.weight, strict=True):
            c.carry(name + suffix, line)


def _spawning(c: Carrier) -> None:
    biology, section = c.control.biology, c.section["spawning"]
    kind, female = biology.maturity_type, biology.sexes[0]
    section["first_age"] = biology.first_mature_age * (kind != 4)
    if kind in (1, 2):
        section["maturity"] = "length" if kind == 1 else "age"
        for name, line in zip(("maturity_50", "maturity_slope"), female.maturity, strict=True):
            c.carry(name, line)
    elif kind == 5:
        raise c.refuse("maturity option 5 without weights at age")
    else:
        section["at_length" if kind == 6 else "at_age"] = biology.maturities[0].tolist()
    form = _FECUNDITIES[biology.fecundity_type - 1]
    constant = not any(line.estimated or line.varies for line in female.fecundity)
    plain = {"per_kilogram": (1, 0), "weight_power": (1, 1), "weight_line": (0, 1)}.get(form)
    if kind == 4:
        section["fecundity"] = "none"
    elif not (constant and plain == tuple(line.value for line in female.fecundity)):
        section["fecundity"] = form
        for name, line in zip(("fecundity_a", "fecundity_b"), female.fecundity, strict=True):
            c.carry(name, line)


def _weighed_years(c: Carrier, number: int) -> Flags:
    """A survey's weights matter only where it has an index of biomass."""
    if number <= 0 or c.data.fleets[number - 1].kind != SURVEY:
        return np.ones(len(c.years), bool)
    indexed = c.data.indices[c.data.indices[:, 2] == number, 0]
    return np.isin(c.years, indexed) & (c.data.index_kinds[number - 1, 1] == 1)


def _weights(c: Carrier, rows: Floats) -> None:
    """A negative year carries on to later years, and a negative season to later fleets.

    The year after the data is kept too, for projections.
    """
    years = range(c.years[0], c.years[-1] + 2)
    fleets, ages = len(c.fleets), c.data.oldest_age + 1
    table = np.full((len(years), fleets + 3, c.data.sexes, ages), np.nan)
    for year, season, sex, pattern, born, fleet, *values in rows.tolist():
        own = rows[rows[:, 5] == fleet, 0]
        carries = year < 0 or (year == own.max() and own.min() > 0)
        first, column = max(int(abs(year)) - years[0], 0), int(fleet) - _FECUNDITY
        if (
            abs(season) == pattern == born == 1
            and 1 <= sex <= c.data.sexes
            and _FECUNDITY <= fleet <= fleets
        ):
            later = (
                slice(first, None if carries else first + 1),
                slice(column, None if season < 0 else column + 1),
            )
            table[(*later, int(sex) - 1)] = np.array(values)[
                np.minimum(np.arange(ages), len(values) - 1)
            ]

    def long(column: int, sex: int, what: str, value: str) -> pd.DataFrame:
        own = table[:, column - _FECUNDITY, sex]
        gaps = np.isnan(own).any(1)
        if (wanting := gaps[:-1] & _weighed_years(c, column)).any():
            cause = f"It has no {what} for {years[wanting.argmax()]}."
            raise InputError(Problem(cause, "Give every year.", "wtatage.ss"))
        new = np.append(True, (own[1:] != own[:-1]).any(1)) & ~gaps
        frame = pd.DataFrame(own[new], pd.Index(np.array(years)[new], name="year"))
        return frame.rename_axis(columns="age").stack().rename(value).reset_index()

    c.tables["fecundities"] = long(_FECUNDITY, 0, "fecundity", "fecundity")
    labels = ("female", "male") if c.data.sexes == 2 else ("unknown",)
    c.tables["body_weights"] = pd.concat(
        long(number, i, f"weights of {name or 'the population'}", "kilograms").assign(
            fleet=name, sex=sex
        )
        for number, name in {_POPULATION: None, **c.fleets}.items()
        if not number or not np.array_equal(table[:, number + 2], table[:, 2])
        for i, sex in enumerate(labels)
    )[["year", "fleet", "sex", "age", "kilograms"]]


def carry_life(c: Carrier, by_length: bool) -> None:
    """``by_length`` says whether anything but weight depends on length."""
    biology, data = c.control.biology, c.data
    c.settings["biology"] |= {"sexes": data.sexes, "oldest_age": data.oldest_age}
    c.section["spawning"] |= {
        "month": data.spawning_month,
        "females_only": data.spawning_by_female_share,
    }
    c.section["growth"]["steps"] = data.subseasons
    _mortality(c)
    if data.sexes == 2 or data.spawning_by_female_share:
        c.carry("proportion_female", biology.female_shares[0])
        if biology.female_shares[0].varies:
            c.account.changed.append(
                "The share of females changes, and MSY may then differ from SS3's by a tenth."
            )
    if c.model.weights is None:
        _spawning(c)
    else:
        _weights(c, c.model.weights)
    if c.model.weights is None or by_length:
        if (np.diff(edges := population_edges(c)) <= 0).any():
            raise c.refuse("length bins that do not rise")
        c.section["length_edges"] = edges.tolist()
        _growth(c)
