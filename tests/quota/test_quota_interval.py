"""The quota's interval against closed forms, and the harvest against past quotas."""

import numpy as np
import pytest
from support.monitoring import saved_stock

from stockbook.advice.quota import quota_advice, quota_uptake

VALUES = "series,year,value,value_se\nx,2001,1,0.15\nx,2002,0.8,0.16\ny,2002,1,\n"
X = {"name": "X", "series": "x", "target": 1}


def advice(folder, *indicators, **more):
    quota = {"year": 2003, "previous_tonnes": 100, "recent_years": 1, "indicators": indicators}
    return quota_advice(saved_stock(folder, {"quota_indicators": VALUES}, quota=quota | more))


def spread(sd):
    return np.exp(1.96 * sd * np.array([-1, 1]))


def test_one_indicator_passes_its_limits_through_the_root_and_the_cap(tmp_path):
    found = advice(tmp_path, X, maximum_tonnes=110)
    assert found.limits == pytest.approx((80 * spread(0.2)[0], 110), rel=0.01)
    roots = found.interval.limits.loc["previous", "cube_root"].to_numpy()
    assert roots == pytest.approx(100 * np.cbrt(0.8 * spread(0.2)), rel=0.005)
    assert "95% interval of 54" in found.sentence() and found.summary()["upper"] == 110


def test_a_series_used_twice_is_no_surer_and_a_target_from_it_adds_its_error(tmp_path):
    assert advice(tmp_path, X, X | {"name": "Z"}).limits == pytest.approx(
        80 * spread(0.2), rel=0.01
    )
    past = {"name": "X", "series": "x", "target_years": [2001]}
    assert advice(tmp_path, past).limits == pytest.approx(80 * spread(0.25), rel=0.015)


def test_an_indicator_with_no_error_is_named_and_alone_gives_no_interval(tmp_path):
    exact = {"name": "Y", "series": "y", "target": 1}
    found = advice(tmp_path, X, exact)
    assert found.limits == pytest.approx(50 + 40 * spread(0.2), rel=0.01)
    assert "leaves out the unknown error of Y" in found.sentence()
    assert advice(tmp_path, exact).summary()["lower"] is None


def test_uptake_takes_the_stocks_harvest_unless_the_table_has_its_own(tmp_path):
    tables = {"quota_indicators": VALUES, "past_quotas": "year,quota\n2001,80\n2002,0\n2000,50\n"}
    tables["harvest"] = "year,fleet,tonnes\n2000,net,40\n2001,net,20\n2002,net,1\n"
    quota = {"year": 2003, "previous_tonnes": 100, "indicators": [X]}
    table, used = quota_uptake(
        saved_stock(tmp_path, tables, quota=quota, fleets={"net": {}}), [2000]
    )
    assert table["taken"].tolist() == pytest.approx([np.nan, 0.25, np.nan], nan_ok=True)
    assert used == ["harvest", "past_quotas"]
    tables["past_quotas"] = "year,quota,harvest\n2001,80,60\n"
    table, used = quota_uptake(saved_stock(tmp_path, tables, quota=quota, fleets={"net": {}}))
    assert (table["taken"].item(), used) == (0.75, ["past_quotas"])
