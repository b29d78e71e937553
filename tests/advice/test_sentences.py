"""The advice speaks only of what was looked at, and dates what it foresees."""

import numpy as np
import pandas as pd
from support.age_models import stock_of
from support.toy_models import Logistic

from stockbook.advice.equilibria import rebuilding_times
from stockbook.advice.outlook import outlook
from stockbook.advice.sentences import harvest_sentences, status_sentences, yield_sentences
from stockbook.advice.status import status_table
from stockbook.advice.strategies import recent_harvest
from stockbook.inference import fit
from stockbook.report.tabular.advice_tables import years_table

STOCK = stock_of({})
TARGETS = STOCK.settings.targets


def status_of(name, estimate, lower, upper):
    row = {"estimate": estimate, "median": np.nan, "lower": lower, "upper": upper}
    return pd.DataFrame(row, index=[name])


def test_a_collapse_is_dated():
    now, years = 0.2, 0
    while now >= 0.01:
        now, years = now + 0.1 * now * (1 - now) - min(0.05, 0.9 * now), years + 1
    found = fit(Logistic(0.2, growth=0.1, harvest=50.0))
    recent = recent_harvest(STOCK, found)
    ahead = outlook(STOCK, found, None, recent, "quick")
    forecast = found.model.forecast(found.values)
    times = rebuilding_times(forecast, ahead.strategies, "spawning", 0.2, 0.6)
    text = harvest_sentences(status_table(found, None), ahead, times, recent, TARGETS)[-1]
    assert years == 5 and "that harvest collapses the stock in 5 years" in text
    assert years_table(times, False).loc["50 t (recent)", "years"] == "Collapses in year 5"


def test_a_model_that_gives_only_msy_is_not_said_to_have_searched_for_its_target():
    recent = recent_harvest(STOCK, fit(Logistic(0.5)))
    text = " ".join(yield_sentences(status_of("msy_tonnes", 90.0, 70.0, 120.0), recent))
    assert "yield is 90 t" in text and "target" not in text


def test_a_virtual_population_is_set_against_the_target():
    (text,) = status_sentences(status_of("unfished_ratio", 0.04, 0.03, 0.06), None, 2020, TARGETS)
    assert "was 4% (95%" in text and "below the target of 60% and below the limit" in text
