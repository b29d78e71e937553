"""The integrated model's equations, against closed forms and a plain loop over the years."""

import numpy as np
import pandas as pd
import pytest
from scipy.interpolate import CubicSpline
from scipy.optimize import brentq
from scipy.stats import dirichlet_multinomial, norm
from support.age_models import stock_of

from stockbook.errors import InputError
from stockbook.models.integrated.model import Integrated
from stockbook.models.integrated.recruitment import StockRecruit, equilibrium_recruits, recruits

pytestmark = pytest.mark.usefixtures("unoptimised")

YEARS, AGES, EDGES = np.arange(2001, 2013), np.arange(9.0), np.arange(0.0, 81, 2)
TONNES = np.linspace(20, 130, len(YEARS))
VALUES = {
    "log_r0": 7, "steepness": 0.7, "natural_mortality": 0.3, "length_young": 10, "length_old": 50,
    "growth_rate": 0.3, "spread_young": 0.1, "spread_old": 0.1, "length_50_net": 30,
    "length_diff_net": 5,
}  # fmt: skip


def stock(integrated=(), tables=(), values=(), **settings):
    harvest = pd.DataFrame({"year": YEARS, "fleet": "net", "tonnes": TONNES})
    section = {"length_edges": EDGES.tolist(), "growth": {"plus_group": "none"}} | dict(integrated)
    biology = {"oldest_age": 8, "weight": {"coefficient": 1e-5, "exponent": 3}}
    given = {name: {"start": x, "fixed": True} for name, x in (VALUES | dict(values)).items()}
    return stock_of(
        {"harvest": harvest} | dict(tables),
        model="integrated",
        biology=biology | {"maturity": {"at_age": [0, 0, 0.5, 1]}},
        fleets={"net": {}},
        integrated=section,
        parameters=given,
        **settings,
    )


def key(time):
    limit = 10 + 40 / (1 - np.exp(-0.3 * 8))
    mean = (limit + (10 - limit) * np.exp(-0.3 * (AGES + time)))[:, None]
    return np.diff(norm.cdf(EDGES[1:], mean, 0.1 * mean), prepend=0, append=1)


def test_a_size_limit_and_a_block_of_mortality_follow_a_plain_loop():
    model = Integrated(
        stock(
            {
                "changes": {"natural_mortality": {"blocks": [[2009, 2012]]}},
                "fishing": {"iterations": 12},
            },
            values={"natural_mortality_from_2009": 0.4},
            size_limits=[{"start": 2006, "minimum": 35}],
            discards={"mortality": 0.25, "retention_diff": 2},
        )
    )
    lengths = EDGES + 1
    weight, caught = 1e-5 * lengths**3, 1 / (1 + 19 ** ((30 - lengths) / 5))
    eggs = np.minimum(np.maximum(AGES - 1, 0) / 2, 1) * (key(0) @ weight)
    numbers = np.exp(7 - 0.3 * AGES) / np.where(AGES == 8, 1 - np.exp(-0.3), 1)
    unfished, depletion = numbers @ eggs, []
    for year, tonnes in zip(YEARS, TONNES, strict=True):
        kept = 1 / (1 + 19 ** ((35 - lengths) / 2)) if year >= 2006 else 1
        landed, dead = (
            key(0.5) @ (caught * kept * weight),
            key(0.5) @ (caught * (0.25 + 0.75 * kept)),
        )
        depletion.append(x := numbers @ eggs / unfished)
        numbers[0], natural = np.exp(7) * 2.8 * x / (0.3 + 2.5 * x), 0.4 if year >= 2009 else 0.3

        def excess(f, m=natural, dead=dead, fish=numbers * landed, tonnes=tonnes):
            return f * fish @ (-np.expm1(-m - f * dead) / (m + f * dead)) - tonnes

        alive = numbers * np.exp(-natural - brentq(excess, 0, 3) * dead)
        numbers = np.concatenate([[0], alive[:-2], [alive[-2:].sum()]])
    series = model.trajectories(model.parameters.start)
    assert depletion[-1] < 0.6
    assert series["spawning_depletion"] == pytest.approx(depletion, rel=1e-7)
    assert series["harvest_taken"] == pytest.approx(TONNES, rel=1e-7)


@pytest.mark.parametrize(
    ("curve", "shape"),
    [
        *(("beverton_holt", 0), ("flat_topped", 0), ("ricker", 0), ("ricker_power", 1.4)),
        *(("shepherd", 1.3), ("hockey_stick", 0.2), ("survival", 1.5), ("constant", 0)),
    ],
)
def test_an_equilibrium_replaces_itself(curve, shape):
    sr = StockRecruit(*map(np.array, (100.0, 900.0, 0.62, shape)))
    assert recruits(curve, sr, sr.spawning) == pytest.approx(100, rel=1e-5)
    for per_recruit in (9.0, 7.5, 5.0):
        level = equilibrium_recruits(curve, sr, np.array(per_recruit))
        assert level > 1
        assert recruits(curve, sr, level * per_recruit) == pytest.approx(float(level), rel=1e-5)


def test_samples_splines_and_changes_match_their_definitions():
    counts = np.array([4, 19, 12, 5])
    lengths = pd.DataFrame(
        {"year": 2001, "fleet": "net", "length": [20, 30, 40, 50], "count": counts}
    )
    covariates = pd.DataFrame({"series": "heat", "year": YEARS, "value": np.sin(YEARS)})
    walk = {"deviations": [2003, 2005], "deviation_effect": "walk", "persists": True}
    spline = {"shape": "spline", "knots": [1, 3, 6], "natural_ends": [True, True]}
    section = {
        "fleets": {"net": {"by_length": {"shape": "logistic"}, "by_age": spline}},
        "changes": {"length_50_net": walk, "natural_mortality": {"covariate": "heat"}},
        "recruitment": {"main": False},
    }
    values = {"age_at_1_net": -2, "age_at_6_net": -0.5, "natural_mortality_effect": 0.1}
    values |= {"length_50_net_sd": 2, "log_theta_lengths_net": -0.5}
    values |= {f"length_50_net_deviation_{2003 + i}": z for i, z in enumerate((1, -0.5, 2))}
    tables, samples = (
        {"lengths": lengths, "covariates": covariates},
        {"length_bin": 10, "floor": 1e-12},
    )
    model = Integrated(stock(section, tables, values, samples=samples))
    start, period = model.parameters.start, model.data.period
    history, parts = model.details(start).history, model.components(start)

    by_age = np.exp(CubicSpline([1, 3, 6], [-2, 0, -0.5], bc_type="natural")(np.minimum(AGES, 6)))
    assert history.by_age.selectivity[0, 0, 0] == pytest.approx(by_age / by_age.max())
    middles = 30 + np.array([0, 0, 2, 1, *8 * [5]])[:, None]
    by_length = 1 / (1 + 19 ** ((middles - EDGES - 1) / 5))
    assert history.by_length.selectivity[period, 0, 0] == pytest.approx(by_length)
    assert history.schedules.mortality[period, 0, 0] == pytest.approx(
        0.3 * np.exp(0.1 * np.sin(YEARS))
    )
    assert parts["changes"] == pytest.approx((1 + 0.25 + 4) / 2)

    total = history.years.survival.total[0, 0]
    fish = (
        (history.years.numbers[0, 0] * -np.expm1(-total) / total * by_age) @ key(0.5) * by_length[0]
    )
    shares = np.add.reduceat(fish, [0, 15, 20, 25]) / fish.sum()
    density = dirichlet_multinomial.logpmf(counts, 40 * np.exp(-0.5) * shares, 40)
    assert parts["lengths"] == pytest.approx(-density)


@pytest.mark.parametrize(
    ("section", "words"),
    [
        ({"changes": {"natural_mortalty": {"blocks": [[2005, 2006]]}}}, "natural_mortality"),
        ({"changes": {"spread_old": {"blocks": [[2005, 2006]]}}}, "cannot change in time"),
        ({"same_as": {"length_young": "steepness"}}, "comes before it"),
        ({"fleets": {"net": {"by_age": {"shape": "spline"}}}}, "Give 3 or more"),
        ({"fleets": {"net": {"by_age": {"same_as": "net"}}}}, "curve of its own"),
        ({"spawning": {"month": 4}, "recruitment": {"month": 9}}, "next year"),
        ({"mortality": {"form": "lorenzen"}}, "one age"),
    ],
)
def test_settings_that_cannot_work_are_refused(section, words):
    with pytest.raises(InputError, match=words):
        Integrated(stock(section))
