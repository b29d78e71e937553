"""A model with weights at age in wtatage.ss, as the nearest one with curves of length.

Stock Synthesis then ignores the control file's weight, maturity and fecundity, and its growth too
if nothing depends on length. They often hold values from another stock.
"""

from dataclasses import replace

import numpy as np
from scipy.optimize import least_squares

from stockbook.arrays import Floats
from stockbook.errors import InputError, Problem
from stockbook.exchange.ss3 import growth
from stockbook.exchange.ss3.account import Account
from stockbook.exchange.ss3.control_biology import Sex
from stockbook.exchange.ss3.data_file import FISHERY
from stockbook.exchange.ss3.life_history import weight
from stockbook.exchange.ss3.lines import NO_PRIOR, Line
from stockbook.exchange.ss3.model_files import Model

_SPAWNING, _MID_SEASON = -2, -1  # in place of a fleet
_USUAL_CONDITION, _USUAL_SPREAD, _BINS = 1e-5, 0.05, 80


def _mean_at_age(model: Model, rows: Floats, sex: int, fleet: int) -> Floats | None:
    """The mean over the model's years. A negative year or season fills later years or fleets."""
    data = model.data
    rows = rows[(rows[:, 2] == sex) & (rows[:, 3] == 1)]
    rows = rows[(rows[:, 5] == fleet) | ((rows[:, 1] < 0) & (rows[:, 5] <= fleet))]
    years = np.arange(data.first_year, data.last_year + 1)
    table = np.full((len(years), data.seasons, data.oldest_age + 1), np.nan)
    columns = np.minimum(6 + np.arange(data.oldest_age + 1), rows.shape[1] - 1)
    for row in rows[(abs(rows[:, 1]) >= 1) & (abs(rows[:, 1]) <= data.seasons)]:
        year = max(abs(row[0]), years[0])
        onwards = row[0] < 0 or abs(row[0]) == abs(rows[:, 0]).max()
        table[years >= year if onwards else years == year, int(abs(row[1])) - 1] = row[columns]
    return None if np.isnan(table).all() else np.nanmean(table, axis=(0, 1))


def _caught_weights(model: Model, rows: Floats, sex: int) -> Floats | None:
    """Those of the fishery with the greatest catch, since they turn its tonnes into deaths."""
    catches = model.data.catches
    fishing = [n for n, fleet in enumerate(model.data.fleets, 1) if fleet.kind == FISHERY]
    fishing.sort(key=lambda fleet: -catches[catches[:, 2] == fleet, 3].sum())
    found = (_mean_at_age(model, rows, sex, fleet) for fleet in (*fishing, _MID_SEASON))
    return next((own for own in found if own is not None and (own > 0).sum() > 1), None)


def _held(lines: list[Line], values: list[float]) -> list[Line]:
    """Fixed lines with these values, in the places of ``lines``."""
    return [
        replace(lines[0], value=float(value), estimated=False, prior_type=NO_PRIOR, tied=False)
        for value in values
    ]


def _nominal_growth(sex: Sex, kilograms: Floats) -> Sex:
    """With lengths that are only the cube roots of the weights, at ages 0 and the oldest."""
    ages = np.flatnonzero(kilograms > 0)
    lengths = np.cbrt(kilograms[ages] / _USUAL_CONDITION)

    def curve(p: Floats) -> Floats:
        return p[0] + (p[1] - p[0]) * np.expm1(-p[2] * ages) / np.expm1(
            -p[2] * (len(kilograms) - 1)
        )

    size = lengths.max()
    bounds = [size / 20, 0.8 * size, 0.01], [0.79 * size, 2 * size, 3]
    best = least_squares(lambda p: curve(p) - lengths, [size / 3, size, 0.3], bounds=bounds)
    spread = _held(sex.spread, 2 * [_USUAL_SPREAD])
    return replace(sex, growth=_held(sex.growth, best.x.tolist()), spread=spread)


def _fitted_weight(sex: Sex, lengths: Floats, kilograms: Floats) -> tuple[Sex, Floats]:
    """With the power of length nearest to the weights; and its relative miss at each age."""
    used = (kilograms > 0) & (lengths > 0)
    x, y = np.log(lengths[used]), np.log(kilograms[used])
    exponent = float(np.clip(np.polyfit(x, y, 1, w=np.sqrt(kilograms[used]))[0], 1, 6))
    level = np.average(y - exponent * x, weights=kilograms[used])
    misses = np.expm1(level + exponent * x - y)[kilograms[used] > kilograms.max() / 10]
    return replace(sex, weight=_held(sex.weight, [np.exp(level), exponent])), misses


def _uses_length(model: Model) -> bool:
    data, control = model.data, model.control
    return bool(
        (data.lengths[:, 2] > 0).any()
        or any(entry.pattern or entry.retention for entry in control.by_length.values())
        or control.biology.mortality_type in (2, 5, 6)
        or (data.ages[:, 6] > max(data.length_edges[0], 1)).any()
    )


def with_curves(model: Model, account: Account) -> Model:
    """The model, with its biology's curves fitted to the mean weights and fecundities at age."""
    data, biology, rows = model.data, model.control.biology, model.weights
    weights, eggs = [], None
    if rows is not None:
        found = (_caught_weights(model, rows, sex + 1) for sex in range(data.sexes))
        weights = [own for own in found if own is not None]
        eggs = _mean_at_age(model, rows, 1, _SPAWNING)
    if len(weights) < data.sexes or eggs is None or eggs.max() <= 0:
        cause = (
            "It takes weight and fecundity at age from wtatage.ss, which is missing or has none."
        )
        remedy = "Add the model's wtatage.ss."
        raise InputError(Problem(cause, remedy, model.starter.control_file))
    sexes = growth.resolved_sexes(biology)
    biology = replace(biology, offsets=1, maturity_type=3, fecundity_type=3, first_mature_age=0)
    if not _uses_length(model):
        sexes = [_nominal_growth(*pair) for pair in zip(sexes, weights, strict=True)]
        ages = np.array([0, data.oldest_age]) + 0.5 - biology.settled
        biology = replace(biology, growth_type=1, growth_ages=ages, rate_ages=np.zeros(0))
        biology = replace(biology, spread_type=0, added_sd=0.0)
        edges = np.linspace(0, 1.3 * max(sex.growth[1].value for sex in sexes), _BINS).round(3)
        data = replace(data, population_edges=edges, length_edges=edges, ages=data.ages.copy())
        data.ages[:, 6:8] = -1
        account.changed.append(
            "Nothing in the model depends on length, so lengths are nominal: those of a fish of "
            "the usual shape with each weight in wtatage.ss. Growth is fixed."
        )
    lengths = [growth.length_at_age(biology, sex, data).mean for sex in sexes]
    fits = [_fitted_weight(*each) for each in zip(sexes, lengths, weights, strict=True)]
    sexes = [sex for sex, _ in fits]
    sexes[0] = replace(sexes[0], fecundity=_held(sexes[0].fecundity, [1, 1]))
    mature = np.where(lengths[0] > 0, eggs / weight(sexes[0], abs(lengths[0])), 0)
    biology = replace(biology, by_pattern=[sexes], maturities=mature[None] / mature.max())
    account.left_out.append("Differences among years and fleets in the weights of wtatage.ss.")
    account.changed.append(
        "Weight is the power of length nearest to the main fishery's mean weights in wtatage.ss, "
        f"and is up to {max(abs(misses).max() for _, misses in fits):.0%} away from them in fish "
        "over a tenth of the greatest weight. Maturity at age gives that file's mean fecundities."
    )
    return replace(model, data=data, control=replace(model.control, biology=biology))
