"""Real Stock Synthesis assessments, against what that program found."""

import shutil

import pandas as pd
import pytest

from stockbook import HarvestRule, build_model, fit, load_stock
from stockbook.errors import InputError
from stockbook.exchange.ss3.writing import import_ss3
from stockbook.models.integrated.original import agreement, original_values
from stockbook.models.reference import reference_points

pytestmark = pytest.mark.usefixtures("unoptimised")

IN_SCOPE = """
bigskate-2019 empirical-wtatage-age-selex ex-selex-age-example ex-selex-length-example
ex-simple-long growth-timevary hake-2018 hake-2019-semi-parametric-selex ices-sardine petrale-2023
sablefish2015 simple simple-lorenzen-tv-trend simple-nocpue simple-with-discard spinydogfish-2011
vermilion-or-2021 vermillion-snapper vermillion-snapper-f4
"""
OUT_OF_SCOPE = {
    "platoons": ["platoons"],
    "simple-with-dm-sizefreq": ["seasons", "areas", "generalised size data"],
    "tagging-mirrored-sel": ["tags"],
    "three-area-nomove": ["areas"],
    "two-morph-seas-areas": ["seasons", "areas", "morphs"],
}


@pytest.fixture
def models(reference_data):
    return reference_data / "stock-synthesis"


@pytest.mark.parametrize("name", IN_SCOPE.split())
def test_at_the_originals_estimates_the_results_are_the_originals(models, tmp_path, name):
    import_ss3(models / name, tmp_path / name, "integrated")
    model = build_model(load_stock(tmp_path / name))
    parts, ratio = agreement(model)
    assert list(ratio.index) == list(model.years)
    assert ratio.to_numpy() == pytest.approx(1, abs=0.001)
    assert parts["original"].abs().sum() > 10
    assert parts["ours"].to_dict() == pytest.approx(parts["original"].to_dict(), abs=0.1)


@pytest.mark.parametrize("name", ["empirical-wtatage-age-selex", "simple-with-discard"])
def test_a_refit_without_the_results_finds_them(models, tmp_path, name):
    import_ss3(models / name, tmp_path / "with-results", "integrated")
    original = load_stock(tmp_path / "with-results").tables["original"]
    shutil.copytree(
        models / name, tmp_path / "ss3", ignore=shutil.ignore_patterns("*.sso", "*.par")
    )
    import_ss3(tmp_path / "ss3", tmp_path / name, "integrated")
    stock = load_stock(tmp_path / name)
    assert "original" not in stock.tables
    found, known = (
        fit(build_model(stock)),
        pd.read_csv(models / "models.csv", index_col=0).loc[name],
    )
    assert found.converged
    estimates = found.derived["estimate"]
    assert estimates["spawning_depletion"] == pytest.approx(known["depletion"], abs=0.01)
    assert estimates["msy_tonnes"] == pytest.approx(known["landed_msy_tonnes"], rel=0.02)
    # Some runs report depletion on another basis, and so give an error only for spawning output.
    errors = original[original["year"] == known["last_year"]].set_index("name")["se"]
    errors = errors[["spawning_output", "spawning_depletion"]].dropna()
    ours = found.trajectories.query(f"year == {known['last_year']}").set_index("quantity")["se"]
    assert len(errors) and ours[errors.index].to_numpy() == pytest.approx(
        errors.to_numpy(), rel=0.1
    )


def test_reference_points_follow_biology_that_has_changed(models, tmp_path):
    """Sardine's run holds 35% of a spawning biomass of 930,905 t, and lands 163,220 t."""
    import_ss3(models / "ices-sardine", tmp_path / "sardine", "integrated")
    model = build_model(load_stock(tmp_path / "sardine"))
    forecast = model.forecast(original_values(model))
    level = forecast.equilibrium(0.0).spawning
    assert level == pytest.approx(930_905 / 855_520, rel=1e-3)
    target = reference_points(forecast, "spawning", 0.35 * level).target
    assert target.yield_tonnes == pytest.approx(163_220, rel=0.002)


def test_a_projection_takes_the_forecasts_years_and_not_the_benchmarks(models, tmp_path):
    """Hake's reference points are of 1966. Its run goes on with recent gear and other weights."""
    import_ss3(models / "hake-2018", tmp_path / "hake", "integrated")
    model = build_model(load_stock(tmp_path / "hake"))
    forecast = model.forecast(original_values(model))
    path = forecast.project(HarvestRule(tonnes=488_103), [0.0, 0.0]).spawning_depletion
    assert path * forecast.year.unfished.spawning == pytest.approx([1_972_500, 1_633_220], rel=2e-4)
    for words in ("selectivity of 1966", "selectivity of 2013–2017", "given for 2018"):
        assert words in model.conditions


def test_what_is_out_of_scope_is_refused_by_name(models, tmp_path):
    listed = pd.read_csv(models / "models.csv", index_col=0)["in_scope"]
    assert set(listed.index[listed == "yes"]) == set(IN_SCOPE.split())
    for name in listed.index[listed == "no"]:
        with pytest.raises(InputError) as refusal:
            import_ss3(models / name, tmp_path / name, "integrated")
        for words in (*OUT_OF_SCOPE[name], "--model saige"):
            assert words in str(refusal.value), name
    assert not list(tmp_path.iterdir())
