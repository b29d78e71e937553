"""A lone boat's values are planted in the records, and looked for in all that is published."""

import io
import json
import re
import shutil

import numpy as np
import pandas as pd
import pytest
from support.boats import TRAPS, YEARS, fleet, trips, write
from support.chapters import run_chapter
from support.projects import ROOT, add_chapter, start

from stockbook.inputs.tables import with_model_inputs
from stockbook.report import open_page
from stockbook.report.markup import ITEM
from stockbook.report.pages.stock_page import describe_fit
from stockbook.report.project import Project
from stockbook.report.running.run import make_report
from stockbook.stock import load_stock

NUMBER = re.compile(r"\d[\d,]*\.\d+")
MODEL = 'model = "schaefer"\nmcmc.run = false\ndiagnostics = { jitters = 0, peels = 2 }'


def found(secrets, text):
    """The secrets that appear in the text, to four figures or more."""
    numbers = np.array([float(number.replace(",", "")) for number in NUMBER.findall(text)])
    return [secret for secret in secrets if np.isclose(numbers, secret, rtol=2e-5, atol=0).any()]


def positions(vessel, gear, latitude, knots):
    rng = np.random.default_rng(0)
    speeds = np.append(rng.normal(knots, 0.2, 40), rng.normal(8, 0.5, 20)).round(1)
    return pd.DataFrame(
        {"vessel": vessel, "date": "2016-01-15", "gear": gear, "speed": speeds}
    ).assign(latitude=latitude, longitude=153.3)


@pytest.fixture
def project(tmp_path, monkeypatch):
    monkeypatch.chdir(start(tmp_path))
    return tmp_path


@pytest.fixture
def run(project, monkeypatch):
    """Runs chapters in this process, and gives the items that they write."""
    items = []
    monkeypatch.setattr(
        "stockbook.report.output.display", lambda bundle, raw: items.append(bundle[ITEM])
    )

    def chapters(*numbers):
        for number in numbers:
            items.extend(run_chapter(number, "bay"))
        return items

    return chapters


def table(items, label):
    (item,) = (item for item in items if item.get("label") == f"tbl-{label}")
    return pd.read_csv(io.StringIO(item["csv"]), index_col=0)


def chart_rows(items):
    specs = (item["spec"] for item in items if item["kind"] == "figure")
    return [row for spec in specs for rows in spec["datasets"].values() for row in rows]


def test_no_file_of_a_report_holds_a_lone_boats_catch_or_ground(project):
    lone = trips(["lone"], gear="trap", zones=["Hidden Reef"]).assign(
        catch=7654.3, latitude=-12.625
    )
    nets = fleet().assign(latitude=-27.1)
    more = TRAPS + (
        "[tables.vessel_positions]\norigin = 'simulated'\n"
        "[catch_rates.trap]\nformula = 'catch ~ year'\nkeep = { gear = ['trap'] }\n"
        "[catch_rates.all]\nformula = 'catch ~ year + zone'\n"
    )
    folder = write(project / "data" / "bay", nets, lone, more=more)
    tracks = [positions(f"hull{n}", "net", -27.1, 2) for n in range(5)]
    tracks.append(positions("lone", "trap", -12.625, 3.3))
    pd.concat(tracks).to_csv(folder / "vessel_positions.csv", index=False)
    for name in ("20_harvest", "24_commercial_catch_rates", "36_vessel_speeds"):
        text = (ROOT / "notebooks" / f"{name}.py").read_text("utf-8")
        (project / "notebooks" / f"{name}.py").write_text(
            re.sub(r"@sec-[\w-]+", "it", text), "utf-8"
        )
    # A chapter that knows nothing of the rule.
    careless = """
        rows = page.stock.tables["logbooks"].groupby("zone", as_index=False)["catch"].max()
        page.text(f"The best catch was {rows.catch.max()} kg (@tbl-best).")
        page.table("best", rows, "The best catches.", rests_on=["logbooks"])
    """
    add_chapter(project, "99_best", "# Best", careless)
    assert not make_report(Project(project), effort="quick", quarto=False).failures

    shutil.rmtree(project / "results" / ".cache")
    files = [path for name in ("report", "results") for path in (project / name).rglob("*.*")]
    kinds = (".html", ".csv", ".json", ".js", ".svg")
    files = [path for path in files if path.suffix != ".js" or path.parent.name == "charts"]
    text = "\n".join(path.read_text("utf-8") for path in files if path.suffix in kinds)
    text = re.sub(r' (d|transform)="[^"]*"', "", text)
    by_year = nets.groupby(nets["date"].str[:4])["catch"].sum() / 1000
    assert not found([7654.3, 12 * 7.6543, *by_year], text)
    assert not re.search(r"Hidden Reef|\blone\b|hull\d|[-−]12\.[5-7]|4,?096", text)
    assert "fewer than 5 boats" in text and "-27.25" in text
    harvest = pd.read_csv(project / "results/bay/tables/20_harvest-harvest.csv")
    assert set(harvest["net"]) == set(harvest["trap"]) == {"withheld"}
    assert harvest["Total"].tolist() == pytest.approx((by_year + 12 * 7.6543).tolist())


@pytest.mark.parametrize(("year", "more"), [(2015, [20, 30, 60]), (2016, [])])
def test_a_models_chapters_do_not_give_a_thin_year_away(project, run, year, more):
    lone = trips(["hull0"], [year], scale=0.83)
    folder = write(
        project / "data" / "bay", fleet([y for y in YEARS if y != year]), lone, top=MODEL
    )
    items = run(24, 40, 70, *more)
    describe_fit("bay", "quick")

    inputs = with_model_inputs(load_stock(folder)).tables
    fit = open_page("bay", "quick").fit()
    results = fit.trajectories.set_index(["year", "quantity"])["estimate"]
    secrets = [
        lone["catch"].sum() / 1000,
        inputs["indices"].set_index("year")["index"][year],
        results[year, "harvest_rate"],
    ]
    assert secrets[0] == pytest.approx(results[year, "harvest_taken"])
    text = json.dumps(items, ensure_ascii=False)
    assert not found(secrets, text)
    assert found([results[2005, "harvest_rate"]], text)
    for row in (row for row in chart_rows(items) if row.get("year") == year):
        numbers = {name for name, value in row.items() if isinstance(value, float)}
        assert numbers <= {"year", "left", "right", "none", "target", "limit"}
    # Neither the mean of 1, nor a mean harvest, leaves one unknown.
    assert (table(items, "index-1")["Index"] == "withheld").sum() == 2
    assert "averaged" not in " ".join(item.get("text", "") for item in items)
    assert "the total harvest in" in text


def test_a_thin_fleets_share_is_withheld_but_not_the_models_results(project, run):
    write(project / "data" / "bay", fleet(), trips(["lone"], gear="trap"), top=MODEL, more=TRAPS)
    items = run(30, 70)
    assert not re.search(r"% by|Share, ", json.dumps(items))
    assert table(items, "summary").index.str.startswith("Mean harvest").any()
    assert all(None not in row.values() for row in chart_rows(items) if "biomass" in row)


def test_the_setting_changes_no_fit_and_refits_nothing(project, run):
    logbooks = fleet(YEARS[:-1]), trips(["hull0"], YEARS[-1:])
    write(project / "data" / "bay", *logbooks, top=MODEL)
    first = open_page("bay", "quick").fit()
    cached = set((project / "results").rglob("*.pickle"))
    write(project / "data" / "bay", *logbooks, top=MODEL + "\nconfidentiality.minimum_boats = 1")
    assert open_page("bay", "quick").fit().estimates == first.estimates
    assert set((project / "results").rglob("*.pickle")) == cached
    assert "withheld" not in set(table(run(20), "harvest")["Total"])


def test_records_that_name_nobody_are_shown_with_a_note(project, run):
    write(
        project / "data" / "bay", fleet().assign(fisher=None, vessel=None), formula="catch ~ year"
    )
    items = run(20, 24)
    assert any("could not be applied" in item.get("text", "") for item in items)
    assert table(items, "harvest")["net"].dtype == float


def test_a_quota_that_rests_on_a_thin_fleet_is_withheld(project, run):
    more = """[quota]
        year = 2017
        previous_tonnes = 50
        indicators = [{ name = "Rate", source = "catch_rates", series = "net", target = 1 }]"""
    write(project / "data" / "bay", fleet(count=4), more=more)
    items = run(75)
    (record,) = (item["results"]["quota"] for item in items if item["kind"] == "record")
    assert record["tonnes"] is None and "withheld" in record["sentence"]
    assert not [item for item in items if item["kind"] in ("table", "figure")]


def test_record_chapters_keep_to_the_years_assessed(project, run):
    more = "[tables.reported_catch]\norigin = 'published'"
    folder = write(project / "data" / "bay", fleet(), top=f"{MODEL}\nlast_year = 2012", more=more)
    (folder / "reported_catch.csv").write_text(
        "year,method,tonnes,days\n2012,net,5,9\n2013,net,6,9"
    )
    items = run(21, 30)
    assert table(items, "reported").index.tolist() == [2012]
    nets = fleet().query("'2008' < date < '2013'")
    recent = f"From 2008 to 2012 it averaged {nets['catch'].sum() / 5000:.1f}"
    assert any(recent in item.get("text", "") for item in items)
