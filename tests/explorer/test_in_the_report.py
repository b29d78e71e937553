"""The report's charts in Chromium, opened from a file."""

import re
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest
from support.projects import add_chapter
from support.reef import write

from stockbook.report.project import Project
from stockbook.report.running.run import make_report

expect = pytest.importorskip("playwright.sync_api").expect

CODE = """
from stockbook.advice.outlook import outlook
from stockbook.advice.status import usable_targets
from stockbook.advice.strategies import recent_harvest
from stockbook.charts.advice import projection_panels
from stockbook.charts.diagnostics import compared_fits
from stockbook.charts.harvest import fleet_harvest_chart
from stockbook.charts.harvest_slider import harvest_slider
from stockbook.inference.sampling.mcmc import sample_posterior
from stockbook.report.tabular.diagnostic_tables import fit_series

fit, inputs = page.fit(), page.inputs.with_settings({"projections": {"harvests": [105]}})
targets = usable_targets(fit, inputs.settings.targets)
posterior = sample_posterior(fit, effort)
ahead = outlook(inputs, fit, posterior, recent_harvest(inputs, fit), effort)
ahead.performance.to_csv(page.stock.folder.parents[1] / "performance.csv")
page.figure("slider", harvest_slider(ahead.grid, fit.trajectories, targets), "Slider.")
page.figure("fleets", fleet_harvest_chart(inputs.tables["harvest"]), "Fleets.")
fits = {"Base case": fit, 'A "slow" <b>stock</b>, with a very long name indeed': page.fit("slow")}
page.figure("fits", compared_fits(fit_series(fits, targets.basis)), "Fits.")
bands = ahead.bands["exploitable_depletion"].query("kind == 'constant harvest'")
page.figure("panels", projection_panels(bands, fit.trajectories[:0], "Share"), "Panels.")
"""


@pytest.fixture(scope="module")
def project(browser, tmp_path_factory):
    folder = tmp_path_factory.mktemp("project")
    write(folder)
    add_chapter(folder, "10_charts", "# Charts", CODE)
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        # In a thread of its own, since Playwright holds this one's event loop.
        with ThreadPoolExecutor(1) as pool:
            run = pool.submit(make_report, Project(folder), effort="quick", quarto=False).result()
    assert not run.failures
    return folder


def opened(tab, project):
    (path,) = (project / "report").glob("*charts.html")
    tab.goto(path.as_uri())


def live(tab, name):
    chart = tab.locator(f'.chart[data-chart$="-{name}"]')
    chart.scroll_into_view_if_needed()
    expect(chart.locator("> img")).to_have_count(0)
    return chart


def test_the_slider_gives_the_risks_of_the_table_and_print_shows_the_recent_harvest(tab, project):
    opened(tab, project)
    chart = live(tab, "slider")
    expect(chart).to_contain_text("At 60 t a year")
    (still,) = (project / "report").rglob("*-slider.svg")
    assert "At 60 t a year" in still.read_text("utf-8")
    before = chart.locator(".mark-area path").first.get_attribute("d")
    chart.get_by_role("slider").fill("105")
    expect(chart).to_contain_text("At 105 t a year")
    assert chart.locator(".mark-area path").first.get_attribute("d") != before
    table = pd.read_csv(project / "performance.csv", index_col=0)
    table = table.loc["105 t", ["at_target", "below_limit", "shortfall"]]
    shown = re.findall(
        r"((?:under |over )?\d+%) chance", " ".join(chart.locator("text").all_text_contents())
    )
    assert shown == [{0: "under 6%", 1: "over 94%"}.get(share, f"{share:.0%}") for share in table]
    assert table.between(0.01, 0.99).any() and tab.errors == []


def test_fleets_and_scenarios_can_be_switched_off(tab, project):
    opened(tab, project)
    chart = live(tab, "fleets")
    bars = chart.locator(".mark-rect path")
    expect(bars).to_have_count(80)
    chart.get_by_label("net", exact=True).uncheck()
    expect(bars).to_have_count(40)
    # The fleet that was on top stands on the axis.
    assert "Harvest (t): 7.5;" in bars.first.get_attribute("aria-label")
    chart = live(tab, "fits")
    expect(chart.locator(".mark-line path")).to_have_count(4)
    chart.locator("label", has_text='A "slow" <b>stock</b>').click()
    expect(chart.locator(".mark-line path")).to_have_count(2)
    expect(chart.locator(".mark-area path")).to_have_count(2)
    chart.get_by_label("Base case", exact=True).uncheck()
    expect(chart.locator(".mark-area path")).to_have_count(0)


def test_on_a_phone_charts_fit_with_their_text_at_full_size(tab, project):
    opened(tab, project)
    live(tab, "slider").get_by_role("slider").fill("105")
    tab.set_viewport_size({"width": 390, "height": 800})
    for name in ("slider", "fleets", "fits", "panels"):
        picture = live(tab, name).locator("> div:last-child:visible svg.marks")
        expect(picture).to_have_attribute("width", re.compile(r"^[23]\d\d$"))
        box = picture.bounding_box()
        assert box["width"] == pytest.approx(float(picture.get_attribute("width")), abs=0.5)
        assert box["x"] >= 0 and box["x"] + box["width"] <= 390
    expect(live(tab, "slider")).to_contain_text("At 105 t a year")
    assert tab.evaluate("document.documentElement.scrollWidth") <= 390 and tab.errors == []
