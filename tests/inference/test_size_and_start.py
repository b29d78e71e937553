"""The cautions that every model gets: on its size, its start, and a published result."""

import re

import numpy as np
import pytest
from support import age_models, cohorts, saige
from support.age_models import YEARS, harvest_table, index_table, stock_of
from support.toy_models import Logistic, Sized

from stockbook.advice.published import compared_summary
from stockbook.advice.sentences import catch_limit_sentences
from stockbook.advice.status import kobe_track, status_table
from stockbook.inference import fit
from stockbook.models import build_model

RISING = np.linspace(20, 400, len(YEARS))
LEVEL = 1 + 0.05 * (-1.0) ** YEARS + 0.002 * (YEARS - YEARS[0])
AGED = {
    "biology": {
        "oldest_age": 8,
        "weight": {"coefficient": 1e-5, "exponent": 3},
        "maturity": {"at_age": [0, 0, 0.5, 1]},
    },
    "fleets": {"line": {}},
}


@pytest.fixture
def own_models(examples, tmp_path, monkeypatch):
    """A Fox model; and the same with no roles, and its capacity not searched as a log."""
    code = (examples.parent / "tests" / "released" / "fox.py.txt").read_text("utf-8")
    (tmp_path / "models").mkdir()
    (tmp_path / "models" / "fox.py").write_text(code)
    plain = re.sub(r', role="\w+"', "", code.replace('floor=0, role="scale"', 'role="scale"'))
    (tmp_path / "models" / "plain.py").write_text(plain.replace('"fox"', '"plain"'))
    monkeypatch.chdir(tmp_path)


def indexed(name, index=None, tonnes=RISING, **parameters):
    """A stock with only its size to estimate. By default the index is that of a small one."""
    tables = {"harvest": harvest_table(tonnes), "indices": index_table(LEVEL, cv=0.05)}
    if name == "saige":
        stock = saige.plain_stock(tonnes, YEARS)
        stock = stock.with_tables(indices=index_table(LEVEL, series="net", cv=0.05))
    elif name == "age-length":
        stock = age_models.unsampled_stock(model=name, age_structured={"warm_up_years": 0})
        stock = stock.with_tables(**tables).with_settings(
            {"parameters": saige.starts(**age_models.TRUTH | {"log_r0": 15.0})}
        )
    else:
        stock = stock_of(tables, model=name, **AGED)
    model = build_model(stock)
    scale, *others = sorted(model.parameters, key=lambda p: p.name not in SCALES)
    values = model.parameters.starting_at({scale.name: SMALL.get(name, scale.start)})
    if index is None:
        index = model.index_fit(values)["predicted"].to_numpy() * (1 + 0.02 * (-1.0) ** YEARS)
    held = {p.name: {"start": p.start, "fixed": True} for p in others}
    held[scale.name] = parameters
    rows = stock.tables["indices"].assign(index=index)
    return build_model(stock.with_tables(indices=rows).with_settings({"parameters": held}))


SCALES = ("log_r0", "carrying_capacity", "capacity")
SMALL = {"saige": 15.3, "schaefer": 9000.0, "age-length": 15.5, "fox": 6000.0, "plain": 6000.0}


@pytest.mark.parametrize("standard_errors", [True, False])
@pytest.mark.parametrize("name", SMALL)
def test_an_index_that_fishing_leaves_level_gives_no_size(own_models, name, standard_errors):
    sound = fit(indexed(name), standard_errors=standard_errors)
    assert sound.converged and not sound.undetermined
    assert not {"scale_on_bound", "unfished_start"} & set(sound.cautions)
    found = fit(indexed(name, LEVEL), standard_errors=standard_errors)
    summary = found.summary()
    assert found.cautions["scale_undetermined"] in summary["warnings"]
    assert summary["msy_tonnes"] is None and summary["derived"].get("target_yield_tonnes") is None
    assert status_table(found, None).empty and kobe_track(found, "exploitable").empty


@pytest.mark.parametrize("name", SMALL)
def test_a_scale_on_either_bound_is_named(own_models, name):
    small = SMALL[name]
    near = 0.3 if small < 100 else 0.3 * small
    low = fit(indexed(name, start=small + near, lower=small + near))
    assert "lower bound" in low.cautions["scale_on_bound"] and not low.undetermined
    high = fit(indexed(name, start=small - near, lower=small - 2 * near, upper=small - near / 3))
    assert "upper bound" in high.cautions["scale_on_bound"] and high.undetermined


def test_a_size_that_the_user_gives_is_not_undetermined():
    prior = {"distribution": "lognormal", "mean": 10.5, "sd": 0.4}
    for setting in ({"start": 3e4, "fixed": True}, {"prior": prior}):
        found = fit(indexed("schaefer", LEVEL, **setting))
        assert not found.undetermined and found.summary()["msy_tonnes"] > 0


@pytest.mark.parametrize(("errors", "open_ended"), [(10, False), (2.02, False), (1.9, True)])
def test_size_is_undetermined_just_when_no_fishing_is_within_the_95_percent_limits(
    errors, open_ended
):
    found = fit(Sized(sd=0.06 / errors))
    assert found.converged and not found.on_bounds and bool(found.undetermined) == open_ended


@pytest.mark.parametrize("name", ["paloheimo", "vpa", "catch-at-age"])
def test_catches_at_age_that_show_no_fishing_give_no_size(name):
    def fitted(mortality, catchability):
        section = {"natural_mortality": mortality}
        stock = cohorts.simulated(3, section, catchability=catchability, catch_sd=0.1)[0]
        stock = stock.with_settings({"age_structured": {"warm_up_years": 8}})
        return fit(build_model(stock, name))

    assert not fitted(0.25, 0.004).undetermined
    found = fitted(0.4, 1e-6)
    assert "scale_undetermined" in found.cautions
    if name == "vpa":
        assert found.summary()["derived"]["f01_catch_tonnes"] is None
        assert not re.search(r"\d t", " ".join(catch_limit_sentences(found)))


@pytest.mark.parametrize("name", SMALL)
def test_an_unfished_start_with_a_large_first_harvest_is_named(own_models, name):
    found = fit(indexed(name, tonnes=np.linspace(120, 200, len(YEARS))), standard_errors=False)
    assert "harvest of 1971 is 60% of the largest" in found.cautions["unfished_start"]


def test_a_start_that_allows_for_earlier_fishing_is_not_queried():
    tonnes = np.where(YEARS < 1976, 300.0, 60.0)
    tables = {"harvest": harvest_table(tonnes), "indices": index_table(LEVEL)}
    stock = stock_of(tables, model="schaefer")

    def caution(**changes):
        return fit(build_model(stock.with_settings(changes))).cautions.get("unfished_start")

    assert "set schaefer.warm_up_years" in caution()
    assert "before 1980, yet the harvest of 1971 is 100%" in caution(first_year=1980)
    assert not caution(schaefer={"warm_up_years": 10})
    assert not caution(parameters={"initial_depletion": {"start": 0.6}})


@pytest.mark.parametrize(
    ("published", "words"),
    [
        ({"spawning_depletion": 0.5, "msy_tonnes": 130, "recent_harvest_tonnes": 55}, None),
        ({"spawning_depletion": 0.25}, "spawning biomass over unfished is 45% against 25%"),
        ({"spawning_depletion": 0.66}, "45% against 66%"),
        ({"msy_tonnes": 0.45}, "MSY is 100 t against 0.45 t"),
        ({"msy_tonnes": 22300, "exploitable_depletion": 0.1}, ": MSY is 100 t against 22,300 t."),
        ({"recent_harvest_tonnes": 60000}, "the recent harvest is 60 t"),
    ],
)
def test_a_result_far_from_the_published_one_is_named(published, words):
    settings = stock_of({}, published={"source": "Earlier", **published}).settings
    found = fit(Logistic(0.45))
    warnings = compared_summary(found, settings)["warnings"]
    assert words in warnings[0] if words else not warnings
