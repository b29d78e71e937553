"""The summary of each stock, and of the book."""

import json
import re
import shutil

import pytest
from support import boats
from support.projects import ROOT, add_chapter, add_stock, start

from stockbook.advice.status import NO_ADVICE
from stockbook.report import open_page
from stockbook.report.pages import brief, opening
from stockbook.report.pages.book import Assessed
from stockbook.stock import Settings, Stock

VPA = {"unfished_ratio": 0.15, "f01_catch_tonnes": 300, "status_quo_catch_tonnes": 450}
QUOTA = {"year": 2016, "tonnes": 1037, "converged": True, "notes": [], "sentence": "It is 1,037 t."}


def assessed(name="Cod", failure=None, **summary):
    stock = Stock(name, Settings(format_version=1, name=name), {})
    return Assessed(name, stock, {"model": "some", "converged": True, **summary}, failure)


def projected(share, most, reachable=True, **summary):
    """A stock with an MSY of 120 t, and 100 t at its target of 60%."""
    status = {
        "spawning_depletion": {"median": share, "lower": share - 0.05, "upper": share + 0.05},
        "msy_tonnes": {"median": 120},
        "target_yield_tonnes": {"median": 100},
    }
    advice = {"year": 2020, "status": status, "intervals": "posterior"}
    advice |= {"recent_harvest_tonnes": 130, "recent_years": [2016, 2020]}
    advice |= {"probabilities": {"at_target": 0.0, "below_limit": 0.31}}
    plan = {"year": 2030, "probability": 0.5, "tonnes": most, "reachable": reachable}
    return assessed(advice=advice | {"rebuilding": plan}, **summary)


def said(stock):
    return " ".join([brief.headline(stock), *brief.advice_sentences(stock)]).replace("\u00a0", " ")


@pytest.mark.parametrize(
    ("stock", "words", "short"),
    [
        (projected(0.4, 70), "up to 70.0 t a year leaves", "Up to 70.0 t, for the target in 2030"),
        (projected(0.55, 110), "That cannot last", "Up to 110 t until 2030, then 100 t"),
        (projected(0.8, 190), "should average 100 t", "100 t or less, to stay at target"),
        (projected(0.1, None, False), "below the limit of 20%", "Even a closure misses"),
        (projected(0.9, None), "Any harvest", "No limit found"),
        (projected(0.4, 70, converged=False), "Not reliable: not converged", "Up to 70.0 t"),
        (projected(0.4, 70, undetermined=True), NO_ADVICE, "None given"),
        (assessed(derived=VPA, last_year=2002), "catch in 2003 would be 300 t", "300 t in 2003"),
        (
            assessed(other_models={"vpa": {"derived": VPA, "undetermined": True}}),
            "no estimate",
            "None",
        ),
        (assessed(model=None, quota=QUOTA), "It is 1,037 t.", "Quota for 2016: 1,037 t"),
        (
            assessed(model=None, quota=QUOTA | {"tonnes": None}),
            "no population",
            "Quota for 2016: w",
        ),
    ],
)
def test_the_advice_suits_what_the_stock_has(stock, words, short):
    assert words in said(stock)
    assert brief.overview_table([stock]).iloc[0, -1].replace("\u00a0", " ").startswith(short)


def test_no_harvest_that_cannot_last_or_size_that_is_open_is_advised():
    assert "190" not in said(projected(0.8, 190))
    assert (
        "130 t a year. The maximum sustainable yield is estimated at 120 t, which is less"
        in said(projected(0.8, 190))
    )
    unknown = projected(0.4, 70, undetermined=True)
    assert re.findall(r"[\d.]+ t\b|\d+%", said(unknown)) == ["130 t"]
    assert list(brief.status_table(unknown)["Quantity"]) == ["Mean harvest, 2016–2020"]


def test_the_table_claims_no_certainty_and_keeps_its_numbers():
    estimates = brief.status_table(projected(0.4, 70))["Estimate"]
    assert list(estimates[:3]) == ["40%", "under 5%", "31%"]
    assert [cell.value for cell in estimates] == [0.4, 0.0, 0.31, 130, 120, 100]


def test_every_caution_is_in_both_summaries():
    members = {"base": {"left_out": None}, "low": {"left_out": None}, "high": {"left_out": "Why."}}
    stock = projected(
        0.4,
        70,
        converged=False,
        warnings=["It stalled.", "It is far.", "It is new."],
        cautions=["far_from_published", "some_new_doubt"],
        mcmc={"mixed": False},
        ensemble={"members": members, "warnings": ["high is left out"]},
        other_models={"age": {"converged": False, "warnings": ["It wandered."]}},
        diagnostics={"failed": ["Jitter"]},
        quota=QUOTA | {"notes": ["It is capped."]},
    )
    shorts, fulls = zip(*brief.cautions(stock), strict=True)
    parts = [
        "stalled",
        "far",
        "new",
        "not mixed",
        "high is left out",
        "wandered",
        "jitter",
        "capped",
    ]
    assert all(part in full for part, full in zip(parts, fulls, strict=True))
    assert shorts[1:3] == ("far from the published results", "some new doubt")
    assert all(short in brief.caution_list([stock]).replace("&#41;", ")") for short in shorts)
    assert "pooled from 2 scenarios" in said(stock)
    assert brief.caution_list([projected(0.4, 70)]) == ""


def test_every_stock_has_a_row_and_a_status():
    stocks = [projected(0.4, 70), assessed("Eel", model=None), assessed("Ray", "It failed.")]
    assert list(brief.overview_table(stocks)["Share of unfished"]) == [
        "40% (spawning), below target",
        "No population model",
        "Could not be assessed",
    ]
    assert all(stock.link in brief.status_list(stocks) for stock in stocks)


def test_a_stock_opens_with_its_summary_less_what_is_withheld(tmp_path, monkeypatch, stockbook):
    project = start(tmp_path)
    for name in ("00_summary.py", "01_stock_summary.py"):
        shutil.copyfile(ROOT / "notebooks" / name, project / "notebooks" / name)
    add_chapter(project, "90_checks", "# Checks {#sec-validation}", scope="back")
    years = [year for year in boats.YEARS if year != 2008]
    lone = boats.trips(["hull0"], [2008])
    boats.write(project / "data" / "bay", boats.fleet(years), lone, top='model = "schaefer"')
    add_stock(project, "cod", (0, 0, 0), more='model = "mean"')
    monkeypatch.chdir(project)
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")
    outcome = stockbook("report", "--effort", "quick", "--no-quarto")
    assert outcome.status == 1 and "Rendered" in outcome.out, outcome.err
    index, bay, cod = (
        (project / "report" / f"{name}.html").read_text("utf-8")
        for name in ("index", "stock-bay", "stock-cod")
    )
    share = json.loads((project / "results/bay/summary.json").read_text())["exploitable_depletion"]
    assert f"was {share:.0%} of unfished" in bay and f"{share:.0%} (exploitable)" in index
    assert "not advice for the real fishery" in bay and "the total harvest in" in bay
    assert "The fit has not converged" in cod and "Cod</a>: not converged" in index
    for name, measure in (("biomass", "estimate"), ("harvest", "tonnes"), ("indices", "index")):
        script = project / f"report/assets/charts/bay-01-stock-summary-summary-{name}.js"
        spec = json.loads(re.search(r"\] = (.*);", script.read_text("utf-8"))[1])
        rows = [row for rows in spec["datasets"].values() for row in rows]
        shown = {row["year"] for row in rows if row.get(measure) is not None}
        assert 2008 not in shown and {2003, 2016} <= shown


def test_a_status_by_vpa_is_charted_by_the_vpa_against_its_target(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page = open_page(ROOT / "data" / "sea-mullet", "quick", applies_rule=True)
    vpa = page.fit(model="vpa").derived["estimate"]
    summary = {"other_models": {"vpa": {"derived": vpa.to_dict()}}}
    biomass = opening.biomass_series(page, Assessed("mullet", page.stock, summary))
    last, targets = biomass.series["estimate"].iloc[-1], page.stock.settings.targets
    assert last == pytest.approx(vpa["exploitable_biomass_tonnes"])
    assert last / biomass.levels["Target"] == pytest.approx(vpa["unfished_ratio"] / targets.biomass)
    assert biomass.levels["Limit"] / biomass.levels["Target"] == pytest.approx(
        targets.limit / targets.biomass
    )
