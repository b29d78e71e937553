"""The harvests among which a reader drags."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.boats import YEARS, fleet, trips, write
from support.projects import start

import stockbook as sb
from stockbook.advice.harvest_grid import grid_strategies
from stockbook.advice.outlook import outlook
from stockbook.advice.status import usable_targets
from stockbook.advice.strategies import recent_harvest
from stockbook.charts.harvest_slider import harvest_slider
from stockbook.report.markup import ITEM


@given(st.floats(1e-3, 1e7))
def test_every_stop_of_a_slider_is_one_of_the_harvests(most):
    tonnes = np.array([strategy.rule.tonnes for strategy in grid_strategies(most)])
    assert 16 <= len(tonnes) <= 33 and tonnes[-1] >= most * (1 - 1e-9)
    assert tonnes == pytest.approx(tonnes[1] * np.arange(len(tonnes)))


def test_the_chances_agree_with_each_projections_own_largest_harvest(reef):
    stock = sb.load_stock(reef)
    fit = sb.fit(sb.build_model(stock))
    ahead = outlook(
        stock, fit, sb.sample_posterior(fit, "quick"), recent_harvest(stock, fit), "quick"
    )
    risks = ahead.grid.risks
    expected = [(ahead.rebuilding.limits >= tonnes).mean() for tonnes in risks["tonnes"]]
    assert list(risks["at_target"]) == expected and len(set(expected)) > 2


@pytest.mark.parametrize("year", [2010, 2016])
def test_a_withheld_year_is_not_in_the_charts_data(tmp_path, monkeypatch, year):
    monkeypatch.chdir(start(tmp_path))
    records = fleet([y for y in YEARS if y != year]), trips(["hull0"], [year])
    write(tmp_path / "data" / "bay", *records, top='model = "schaefer"')
    items = []
    monkeypatch.setattr("stockbook.report.output.display", lambda b, raw: items.append(b[ITEM]))
    page = sb.open_page("bay", "quick")
    fit = page.fit()
    grid = outlook(page.inputs, fit, None, recent_harvest(page.inputs, fit), "quick").grid
    targets = usable_targets(fit, page.stock.settings.targets)
    page.figure("slider", harvest_slider(grid, fit.trajectories, targets), "Slider.")
    (spec,) = (item["spec"] for item in items if item["kind"] == "figure")
    rows = [row for rows in spec["datasets"].values() for row in rows]
    if year == YEARS[-1]:  # A projection's first step would give the last harvest away.
        assert rows == [{"words": "Withheld for confidentiality"}]
    else:
        history = {row["year"]: row["estimate"] for row in rows if "estimate" in row}
        assert history[year] is None and history[2005] > 0
