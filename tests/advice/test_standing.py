"""The awkward cases that chapters leave to their results: no posterior, no size, no agreement."""

from dataclasses import replace

import pytest
from support.age_models import stock_of
from support.toy_models import Logistic, Sized, TwoWells

from stockbook.advice.standing import stock_standing
from stockbook.advice.status import NO_ADVICE
from stockbook.advice.strategies import recent_harvest
from stockbook.inference import fit
from stockbook.report import percent
from stockbook.report.tabular.comparison_tables import Comparison

STOCK = stock_of({})
TARGETS = STOCK.settings.targets


def test_a_fit_alone_has_a_status_and_a_track_but_no_chances():
    standing = stock_standing(fit(Logistic(0.45)), None, TARGETS)
    track, cloud = standing.kobe()
    assert standing.depletion == pytest.approx(0.45)
    assert track["biomass"].iloc[-1] == pytest.approx(0.45 / 0.5, rel=1e-3)
    assert cloud.empty and not (standing.chances or standing.no_outlook or standing.doubts)


def test_an_undetermined_size_leaves_only_the_harvest_to_speak_of():
    found = fit(Sized(0.2))
    standing, recent = stock_standing(found, None, TARGETS), recent_harvest(STOCK, found)
    assert standing.table.empty and standing.kobe()[0].empty
    assert standing.advice(recent, None, None)[0] == standing.no_outlook == NO_ADVICE
    assert not standing.summary(recent, None)["reliable"]


def test_every_paragraph_from_a_failed_fit_says_so():
    found = replace(fit(Logistic(0.45)), failures=("It stalled.",))
    advice = stock_standing(found, None, TARGETS).advice(recent_harvest(STOCK, found), None, None)
    assert len(advice) == 2 and all(words.endswith("has not converged.)") for words in advice)


def test_a_model_with_no_depletion_has_no_outlook():
    standing = stock_standing(fit(TwoWells(1.0)), None, TARGETS)
    assert "gives no MSY" in standing.no_outlook and standing.kobe()[0].empty


@pytest.mark.parametrize(("other", "apart"), [(0.48, False), (0.8, True)])
def test_models_are_said_to_differ_only_where_they_do(other, apart):
    compared = Comparison({"one": fit(Logistic(0.45)), "two": fit(Logistic(other))})
    spread = compared.spread(f"{TARGETS.basis}_depletion", percent)
    assert spread.startswith(f"45% (one) to {other:.0%} (two).")
    assert ("do not all overlap" in spread) == apart
    assert compared.sides(TARGETS) == (
        (["two"], ["one"], []) if apart else ([], ["one", "two"], [])
    )
    assert compared.spread("fishing_mortality", percent) is None
