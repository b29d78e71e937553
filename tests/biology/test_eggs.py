import numpy as np
import pandas as pd
import pytest
from support.monitoring import saved_stock

from stockbook.biology.eggs import (
    density_tests,
    egg_density,
    egg_production,
    spawning_biomass,
    tow_totals,
)
from stockbook.simulate import egg_survey
from stockbook.stock.sections.monitoring import Adults, Eggs

ADULTS = {"female_weight": 0.5, "batch_fecundity": 1e5, "spawning_fraction": 0.2}
AREAS = {"north": 100.0, "south": 300.0}


def tows(seed, count=40):
    recipe = {
        "periods": {"spring": 30},
        "areas": {"north": 2, "south": 1},
        "zones": {"inshore": 0.5, "offshore": 1.5},
        "tows": count,
        "stage_ages": [0, 1, 2, 3],
        "mortality": 0.5,
    }
    return egg_survey.draw(None, recipe, np.random.default_rng(seed))["egg_tows"]


def test_biomass_by_hand():
    # 10¹⁰ eggs a day need 500,000 mature females of 0.5 kg, and as great a weight of males.
    tonnes, cv, lower, upper = spawning_biomass(1e10, 0.3, Adults(**ADULTS, batch_fecundity_cv=0.4))
    assert (tonnes, cv, lower * upper) == pytest.approx((500, 0.5, 500**2))


def test_production_is_unbiased_and_its_cv_matches_repeated_surveys():
    results = pd.concat(egg_production(tows(s), Eggs(areas=AREAS), 15).table for s in range(40))
    assert results["production"].mean() == pytest.approx(30 * 500e6, rel=0.05)
    assert results["mortality"].mean() == pytest.approx(0.5, abs=0.02)
    scatter = results["production"].std() / results["production"].mean()
    assert results["production_cv"].mean() == pytest.approx(scatter, rel=0.3)
    assert results["tonnes"].isna().all()


def test_unstaged_eggs_need_a_mortality():
    unstaged = tows(1).query("stage == '1'")
    result = egg_production(unstaged, Eggs(areas=AREAS), 5)
    assert result.table.empty
    assert "cannot be estimated from one stage" in result.notes[0]
    given = egg_production(unstaged, Eggs(areas=AREAS, mortality=0), 5).table
    by_area = unstaged.groupby("area")["density"].mean() @ pd.Series(AREAS) * 1e6
    assert given["production"].item() == pytest.approx(by_area)


def test_more_old_eggs_than_young_and_an_unsurveyed_area_are_flagged():
    backwards = tows(1).assign(density=lambda rows: rows["age_to"])
    notes = egg_production(backwards, Eggs(areas=AREAS | {"east": 5}), 5).notes
    assert "leaves out east" in notes[0]
    assert "has not converged" in notes[1]


def test_larvae_are_not_eggs():
    eggs = tows(1)
    both = pd.concat([eggs, eggs.query("stage == '1'").assign(stage="larvae", density=1e6)])
    results = [egg_production(rows, Eggs(areas=AREAS), 5).table for rows in (eggs, both)]
    pd.testing.assert_frame_equal(*results)
    assert egg_density(both).query("life == 'larvae'")["density"].tolist() == [1e6, 1e6]


def test_real_sole_eggs_load_peak_in_spring_and_match_glm_in_r(reference_data, tmp_path):
    raw = pd.read_csv(reference_data / "egg-survey/sole_eggs.csv")
    site = raw["la"].astype(str) + " " + raw["lo"].astype(str)
    table = pd.DataFrame(
        {
            "period": "day " + raw["t"].astype(str),
            "area": "channel",
            "zone": np.where(raw["lo"] > -5.2, "inner", "outer"),
            "tow": site,
            "stage": raw["stage"],
            "age_from": raw["a.0"],
            "age_to": raw["a.1"],
            "density": raw["eggs"],
        }
    )
    settings = {"eggs": {"areas": {"channel": 1.0}, "adults": {"day 70.0": ADULTS}}}
    stock = saved_stock(tmp_path, {"egg_tows": table}, monitoring=settings)
    loaded = stock.tables["egg_tows"]
    density = egg_density(loaded).set_index("period")
    assert density["density"] @ density["tows"] == pytest.approx(raw["eggs"].sum())
    assert density["density"].idxmax() == "day 93.5"
    tests = density_tests(tow_totals(loaded)).set_index("term")
    assert tests.loc["period", ["p_value", "kruskal_wallis"]].max() < 0.001
    found = egg_production(loaded, stock.settings.monitoring.eggs, 10).table.set_index("period")
    assert found["mortality"][1:3].tolist() == pytest.approx([0.3486757, 0.1209389], rel=1e-4)
    assert (found["production"][1:3] / 1e6).tolist() == pytest.approx(
        [1.1818915, 0.8067831], rel=1e-4
    )
    assert found["tonnes"].count() == 1
