"""The explorer with no browser: its refits, its words and its scenarios."""

import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest
from support.projects import add_stock

import stockbook as sb
from stockbook.explorer import view
from stockbook.explorer.choices import Choices
from stockbook.explorer.scenario import scenario
from stockbook.report.markup import STOCK_VARIABLE

RATE = "intrinsic_growth_rate"
MANY = Choices(
    {RATE: 0.35},
    [{"times": 1.5, "fleet": "hook & line", "last_year": 1999}],
    {("indices", "net"): False},
)
# Two minima in the capacity. The start is in the right one's reach only if the harvest is small.
TWO_WELLS = """
import numpy as np
import pandas as pd

from stockbook.inference import Parameter, Parameters
from stockbook.models.registry import configured


class Wells:
    name, years = "wells", range(2000, 2002)

    def __init__(self, stock):
        self.ridge = stock.tables["harvest"]["tonnes"].iloc[0] / 22.5
        self.index = stock.tables["indices"]
        self.parameters = configured(Parameters([Parameter("x", 1.6, -9, 9)]), stock, self.name)

    def objective(self, values):
        x = values[0] - self.ridge
        return (x**2 - 1) ** 2, np.array([4 * x * (x**2 - 1)])

    def components(self, values):
        return {"wells": self.objective(values)[0]}

    def derived(self, values):
        return {"x": values[0]}

    def trajectories(self, values):
        return {"place": np.repeat(values[0], 2)}

    def index_fit(self, values):
        return pd.DataFrame()

    def cautions(self, values):
        return {}


build = Wells
"""


def reproduced(trials, choices, model=None):
    """Pastes the scenario, checks that a fit from the folder is the explorer's, and gives it."""
    trial = trials.run(choices)
    assert trial.problems == () and trial.fit.converged
    text, folder = scenario(trials), trials.inputs.folder
    with (folder / "stock.toml").open("a", encoding="utf-8") as file:
        file.write(f"\n{text}")
    name = text.split("]")[0].removeprefix("[scenarios.")
    fresh = sb.fit(sb.build_model(sb.load_stock(folder, name), model), standard_errors=False)
    assert fresh.estimates == pytest.approx(trial.fit.estimates, rel=1e-3, abs=1e-4)
    assert fresh.components == pytest.approx(trial.fit.components, abs=1e-3)
    assert fresh.estimates != pytest.approx(trials.base.estimates, rel=1e-3, abs=1e-4)
    assert "NOT" not in text
    return text


def copied(examples, key, tmp_path):
    return Path(shutil.copytree(examples / key, tmp_path / key))


def test_twice_the_harvest_means_twice_the_stock_and_the_same_depletion(reef):
    trials = sb.explore("reef").trials
    base, doubled = trials.base, trials.run(Choices(harvest=[{"times": 2}])).fit
    assert base.estimates["carrying_capacity"] == pytest.approx(1000, rel=0.1)
    ratios = doubled.derived["estimate"] / base.derived["estimate"]
    assert list(ratios[["msy_tonnes", "exploitable_depletion"]]) == pytest.approx([2, 1], rel=1e-4)


def test_each_pasted_scenario_gives_the_fit_and_has_a_name_of_its_own(reef):
    trials = sb.explore("reef").trials
    assert reproduced(trials, MANY).startswith("[scenarios.explored]")
    assert reproduced(trials, Choices({RATE: 0.5})).startswith("[scenarios.explored-2]")


def test_a_scenario_carries_all_by_which_the_base_case_differs_from_the_folder(reef):
    stock = sb.load_stock("reef", "slow").with_settings({"last_year": 2015})
    text = reproduced(sb.explore(stock).trials, Choices(harvest=[{"times": 1.2}]))
    assert "start = 0.3" in text and "last_year = 2015" in text
    held = sb.fit(sb.build_model(sb.load_stock("reef")), fixed={RATE: 0.45})
    assert "start = 0.45" in reproduced(sb.explore(held).trials, Choices(harvest=[{"times": 1.2}]))


def test_a_scenario_says_that_it_cannot_hold_a_table_changed_in_memory(reef):
    stock = sb.load_stock("reef")
    trials = sb.explore(stock.with_tables(indices=stock.tables["indices"].iloc[10:])).trials
    assert "does NOT give the explorer's fit" in scenario(trials, trials.run(Choices({RATE: 0.35})))


def test_saige_on_raw_records_is_reproduced(examples, tmp_path):
    trials = sb.explore(copied(examples, "flathead-fraser", tmp_path)).trials
    name = "natural_mortality_female"
    assert {d.name for d in trials.dials} == {name, "natural_mortality_male", "compensation_ratio"}
    lengths = next(source for source in trials.sources if source.table == "lengths")
    mortality = round(0.9 * trials.base.estimates[name], 2)
    early = [{"times": 1.3, "last_year": 1987}]
    reproduced(trials, Choices({name: mortality}, early, {lengths: False}))


def test_another_of_a_stocks_models_is_reproduced(examples, tmp_path):
    trials = sb.explore(copied(examples, "sea-mullet", tmp_path), model="vpa").trials
    assert "--model" in reproduced(trials, Choices({"natural_mortality": 0.4}), "vpa")
    recruits = [
        each.trajectories.query("quantity == 'recruitment'")["estimate"].to_numpy()
        for each in (trials.run(Choices(harvest=[{"times": 2}])).fit, trials.base)
    ]
    assert np.allclose(recruits[0], 2 * recruits[1], rtol=1e-4)


@pytest.fixture
def wells(reef):
    Path("models/wells.py").write_text(TWO_WELLS)
    return sb.explore("reef", model="wells").trials


def test_a_fit_that_a_fresh_search_would_miss_brings_its_starting_values(wells):
    text = reproduced(wells, Choices(harvest=[{"times": 1.9}]), "wells")
    assert "model_parameters.wells.x = { start = 2.9" in text


def test_a_model_that_is_tuned_by_its_fit_is_tuned_again(reef):
    tuning = """
    def retuned(self, fit):
        if hasattr(self, "tuned"):
            return self
        other = copy.copy(self)
        other.ridge, other.tuned = self.ridge + 0.1, True
        return other


build = Wells"""
    Path("models/wells.py").write_text("import copy" + TWO_WELLS.replace("\nbuild = Wells", tuning))
    trials = sb.explore(sb.fit(sb.build_model(sb.load_stock("reef"), "wells"))).trials
    reproduced(trials, Choices(harvest=[{"times": 1.2}]), "wells")
    assert trials.latest.fit.estimates["x"] == pytest.approx(1.2 + 0.1 + 1, abs=1e-4)


def test_a_users_model_that_fails_is_told_in_words_and_the_next_change_works(wells):
    failed = wells.run(Choices(sources=dict.fromkeys(wells.sources, False)))
    assert failed.fit is None and "KeyError: 'indices'" in view.alarms(wells, failed)[0]
    unread = wells.run(Choices(harvest=[{"times": 1.1}], sources=MANY.sources))
    assert unread.fit.converged
    assert view.alarms(wells, unread) == ["This model does not use the net index."]


def test_a_series_that_the_stock_sets_aside_can_be_switched_on(reef):
    settings = reef / "stock.toml"
    settings.write_text("indices.net.use = false\n" + settings.read_text())
    trials = sb.explore("reef").trials
    assert trials.sources == {("indices", "net"): False, ("indices", "hook & line"): True}
    reproduced(trials, Choices(sources={("indices", "net"): True}))


def test_bad_input_is_told_in_words(reef):
    trials = sb.explore("reef").trials
    assert "must stay above 0" in view.alarms(trials, trials.run(Choices({RATE: -1})))[0]
    with pytest.raises(sb.InputError, match="Did you mean carrying_capacity"):
        sb.explore("reef", parameters=["carying_capacity"]).trials.run(Choices())
    loose = pickle.loads(pickle.dumps(trials.base))
    with pytest.raises(sb.InputError, match=r"explore\(fit, stock\)"):
        sb.explore(loose)
    assert sb.explore(loose, trials.inputs).fit is loose
    other = trials.inputs.with_settings({"adjustments": {"harvest": [{"times": 2}]}})
    assert "not one of the schaefer model" in str(sb.explore(loose, other)._repr_mimebundle_())


def test_failed_and_undetermined_fits_are_flagged_wherever_their_numbers_are(reef):
    add_stock(Path(), "empty", tonnes=(0, 0, 0), more='model = "mean"')
    stock = sb.load_stock("reef")
    level = stock.with_tables(indices=stock.tables["indices"].assign(index=[1, 1.1] * 40))
    for subject, word in (("empty", "not converged"), (level, "undetermined")):
        panel = sb.explore(subject).panel
        assert word in panel.status.value.lower()
        flagged = panel.tables[0].value.split("Base case (")[1]
        assert flagged.startswith(("not converged", "undetermined"))


def test_the_controls_remember_each_fleet_and_reset(reef):
    explorer = sb.explore(sb.open_page("reef", "quick").fit())
    panel = explorer.panel
    panel.sliders[RATE].value = 0.35
    panel.fleet.value = "hook & line"
    panel.times["early"].value = 1.5
    panel.fleet.value = "net"
    assert panel.times["early"].value == 1
    panel.switches["indices", "net"].value = False
    assert explorer.trials.latest.choices == MANY and explorer.fit.estimates[RATE] == 0.35
    panel.holds[RATE].value = False
    assert panel.sliders[RATE].value == explorer.fit.estimates[RATE] != 0.35
    panel.reset.click()
    assert explorer.fit is explorer.trials.base and not panel.choices()


def test_in_a_report_it_computes_nothing_and_shows_no_data(reef, monkeypatch):
    monkeypatch.setenv(STOCK_VARIABLE, "saved")
    explorer = sb.explore("reef")
    assert list(explorer._repr_mimebundle_()) == ["text/plain"] and "trials" not in vars(explorer)


def test_the_manuals_jax_model_is_explored_from_a_notebooks_cell(reef, examples):
    manual = (examples.parent / "docs" / "adding-a-model.md").read_text("utf-8")
    code, cell = manual.split("```python\n")[1].split("```")[0], {"__name__": "__main__"}
    exec(code, cell)
    trials = sb.explore(sb.fit(sb.build_model(sb.load_stock("reef"), cell["build"]))).trials
    Path("models/fox.py").write_text(code)
    choices = Choices({"growth": 0.25}, MANY.harvest, MANY.sources)
    assert "models/fox.py" in reproduced(trials, choices, "fox")
