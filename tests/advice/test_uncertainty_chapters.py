"""The MCMC, diagnostics and recommendations chapters say what their numbers rest on."""

import pytest
from support import projects
from support.chapters import run_chapter

from stockbook.advice.status import NO_ADVICE
from stockbook.inference.sampling import mcmc
from stockbook.report import project
from stockbook.report.pages.book import Assessed, verdict
from stockbook.stock import Settings, Stock

MODELS = {
    "logistic": "Logistic(0.45, recruitment_sd=0.1)",
    "flat": "Logistic(0.45, sd=float('inf'))",
    "wells": "TwoWells(-1.0)",
    "endless": "Sized(0.2)",
    "plateau": "Sized(0.027)",
}


@pytest.fixture
def read(tmp_path, monkeypatch):
    """Runs a chapter on a toy model, and returns what it put on the page, by kind."""
    projects.start(tmp_path)
    monkeypatch.setenv(project.ROOT_VARIABLE, str(tmp_path))
    monkeypatch.chdir(tmp_path)

    def run(chapter, model, effort="quick", more="", words=None):
        code = (
            f"from support.toy_models import *\n\ndef build(stock):\n    return {MODELS[model]}\n"
        )
        (tmp_path / "models" / f"{model}.py").write_text(code)
        folder = projects.add_stock(tmp_path, "fish", more=f"model = '{model}'\n{more}")
        if words:
            (folder / "advice.md").write_text(words)
        items = run_chapter(chapter, "fish", effort)
        return {
            "text": " ".join(item["text"] for item in items if "text" in item).replace("\n", " "),
            "captions": {item["label"]: item["caption"] for item in items if "caption" in item},
            **{k: v for item in items for k, v in item.get("results", {}).items()},
        }

    return run


def test_short_chains_are_flagged_everywhere_and_never_reused_for_a_fuller_run(read, monkeypatch):
    draft = read("70_recommendations", "logistic", words="Close the *spawning* grounds.")
    assert all("have not mixed" in caption for caption in draft["captions"].values())
    assert all("have not mixed" in sentence for sentence in draft["advice"]["sentences"])
    assert not draft["advice"]["reliable"] and "Close the *spawning* grounds." in draft["text"]

    sampled = read("50_mcmc", "logistic", "standard")
    assert sampled["mcmc"]["mixed"] and sampled["mcmc"]["min_ess"] >= 200
    assert sampled["mcmc"]["draws"] >= 600 and sampled["mcmc"]["max_rhat"] <= 1.05

    monkeypatch.setattr(mcmc, "run_tasks", lambda *_: pytest.fail("It sampled again."))
    full = read("70_recommendations", "logistic", "standard", "[projections]\nrebuild_year = 2025")
    assert "not mixed" not in full["text"] + " ".join(full["captions"].values())
    assert full["advice"]["reliable"] and full["advice"]["rebuilding"]["year"] == 2025
    assert {"fig-kobe", "fig-yield", "tbl-decisions", "tbl-summary"} <= set(full["captions"])


def test_a_failed_fit_without_mcmc_says_both(read):
    shown = read("70_recommendations", "flat", more="[mcmc]\nrun = false")
    assert all("has not converged" in caption for caption in shown["captions"].values())
    assert all("has not converged" in sentence for sentence in shown["advice"]["sentences"])
    assert "leave out the uncertainty" in shown["captions"]["tbl-performance"]
    assert "tbl-decisions" not in shown["captions"]


def test_a_model_with_few_abilities_is_told_what_does_not_apply(read):
    shown = read("60_diagnostics", "wells", more="[diagnostics]\njitters = 12\njitter_size = 0.3")
    assert "Jittered starts" in shown["diagnostics"]["failed"] and "tbl-better" in shown["captions"]
    assert shown["diagnostics"]["mohn_rho"] is None and shown["diagnostics"]["mase"] is None
    assert "no length or age samples" in shown["text"]
    assert "gives no MSY" in read("70_recommendations", "wells")["text"]


@pytest.mark.parametrize(("model", "effort"), [("endless", "quick"), ("plateau", "standard")])
def test_a_stock_of_undetermined_size_gets_no_catch_advice(read, model, effort):
    shown = read("70_recommendations", model, effort)
    advice = shown["advice"]
    assert shown["undetermined"] and not advice["reliable"]
    assert (advice["status"], advice["probabilities"], advice["rebuilding"]) == ({}, {}, None)
    assert advice["sentences"] == [NO_ADVICE, "The harvest from 2016 to 2020 averaged 60 t a year."]
    assert set(shown["captions"]) == {"tbl-summary"}


@pytest.mark.parametrize("chapter", ["40_model_fit", "70_recommendations"])
def test_a_result_far_from_the_published_one_is_flagged_though_its_fit_is_cached(read, chapter):
    published = "[mcmc]\nrun = false\n[published]\nsource = 'Earlier'\nmsy_tonnes = "
    assert "far from" not in read(chapter, "logistic", more=published + "110")["text"]
    assert "MSY is 100 t against 30 t" in read(chapter, "logistic", more=published + "30")["text"]


def test_the_summary_accounts_for_every_stock():
    def assessed(name, failure=None, **summary):
        stock = Stock(name, Settings(format_version=1, name=name), {})
        return Assessed(name, stock, {"model": "some", **summary}, failure)

    healthy = assessed("A", derived={"spawning_depletion": 0.7})
    vpa = {"derived": {"unfished_ratio": 0.04}, "converged": True}
    stocks = [
        healthy,
        assessed("B", **vpa),
        assessed("C", other_models={"vpa": vpa | {"converged": False}}),
        assessed("D", derived={"exploitable_depletion": 0.3}),
        assessed("E", derived={"spawning_depletion": 1.0}, undetermined=True),
        assessed("F"),
        assessed("G", model=None),
        assessed("H", "It failed."),
    ]
    assert verdict([healthy]) == "Estimated to be at or above target: A."
    assert verdict(stocks) == (
        "Estimated to be below target: B; C (not converged); D. "
        "Estimated to be at or above target: A. Status not known: E (size undetermined); "
        "F (its model gives none); G (no population model); H (could not be assessed)."
    )
