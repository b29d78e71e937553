"""The explorer's controls. They hold the choices, and leave all else to the other modules."""

import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from html import escape
from typing import Any

import ipywidgets as w
import pandas as pd

from stockbook.charts.quantities import title
from stockbook.errors import InputError
from stockbook.explorer import view
from stockbook.explorer.choices import Choices, Dial
from stockbook.explorer.scenario import scenario
from stockbook.explorer.trials import Trials
from stockbook.report.pages.page import _specification
from stockbook.report.wording import significant

_STYLE = """<style>
.stockbook-explorer .widget-html-content { line-height: 1.4; }
.stockbook-explorer h4 { margin: 0.7em 0 0.1em; }
.stockbook-explorer p { margin: 0.2em 0; }
.stockbook-explorer .alarm, .stockbook-explorer .simulated { padding: 0.2em 0.6em; color: #1f2933; }
.stockbook-explorer .alarm { border-left: 4px solid #d55e00; background: #fbe9dd; }
.stockbook-explorer .simulated { background: #fbefd0; }
.stockbook-explorer table { margin: 0.5em 0; border-collapse: collapse; width: 100%; }
.stockbook-explorer :is(th, td) { padding: 0.1em 0.4em; text-align: right; }
.stockbook-explorer :is(th, td):first-child { text-align: left; }
.stockbook-explorer th { white-space: nowrap; border-bottom: 1px solid #7b8794; }
.stockbook-explorer pre { padding: 0.5em; white-space: pre-wrap; user-select: all; }
.stockbook-explorer.busy :is(table, .vega-embed) { opacity: 0.4; }
</style>"""
_ROW = {"continuous_update": False, "style": {"description_width": "6.5em"}}
_PERIODS = ("every", "early", "late")


class Panel:
    """``box`` holds every widget."""

    def __init__(self, trials: Trials) -> None:
        self.trials, self._quiet = trials, False
        self.sliders = {dial.name: _slider(dial) for dial in trials.dials}
        self.holds = {dial.name: _switch("Hold") for dial in trials.dials}
        self.switches = {source: _switch(str(source)) for source in trials.sources}
        harvest = trials.inputs.tables.get("harvest", pd.DataFrame({"fleet": [], "tonnes": []}))
        fleets = [(name, name) for name in harvest["fleet"][harvest["tonnes"] > 0].unique()]
        options = [("All fleets", ""), *(fleets if fleets[1:] else [])]
        self.fleet = w.Dropdown(options=options, description="Fleet", style=_ROW["style"])
        self.times = {
            period: w.FloatSlider(1, min=0.25, max=3, step=0.05, **_ROW) for period in _PERIODS
        }
        years = trials.base.model.years or range(2)
        self.split = w.IntSlider(min=years[0], max=max(years[-1] - 1, years[0]), **_ROW)
        self.split.description, self.times["every"].description = "Divide at", "All years ×"
        self.reset, self.write = (
            w.Button(description="Reset"),
            w.Button(description="Make scenario"),
        )
        self.status, self.remarks, self.scenario = w.HTML(), w.HTML(), w.HTML()
        self.tables = [w.HTML(layout={"max_width": "26em"}) for _ in range(2)]
        self.chart = w.Output(layout={"min_height": "420px"})
        self.box = self._arranged()
        self._start()
        for name, slider in self.sliders.items():
            slider.observe(lambda _, name=name: self._hold(name), "value")
        switches = [*self.holds.values(), *self.switches.values()]
        for control in (*switches, *self.times.values(), self.split):
            control.observe(self._changed, "value")
        self.fleet.observe(self._show_fleet, "value")
        self.reset.on_click(self._start)
        self.write.on_click(self._write)

    def _arranged(self) -> w.Widget:
        stock, controls = self.trials.inputs, list[w.Widget]()
        for name, slider in self.sliders.items():
            controls += [_heading(title(name)), w.HBox([slider, self.holds[name]])]
        if {"harvest", "catch_at_age"} & stock.tables.keys():
            controls += [_heading("Harvest"), self.fleet, *self.times.values(), self.split]
        if self.switches:
            for switch in self.switches.values():
                switch.layout.min_width = "46%"
            switches = w.HBox([*self.switches.values()], layout={"flex_flow": "row wrap"})
            controls += [_heading("Data fitted"), switches]
        controls.append(self.tables[0])
        scenario = f", scenario {stock.scenario}" * bool(stock.scenario)
        heading = f"<b>{escape(f'{stock.settings.name}{scenario}: {self.trials.model} model')}</b>"
        if stock.simulated:
            heading += ' <span class="simulated">Simulated data: not the real fishery</span>'
        results = w.VBox([self.chart, self.tables[1], self.remarks], layout={"flex": "0 1 660px"})
        sides = [w.VBox(controls, layout={"flex": "0 0 340px", "margin": "0 1em 0 0"}), results]
        body = w.HBox(sides, layout={"flex_flow": "row wrap"})
        top = [w.HTML(_STYLE + heading, layout={"flex": "1 1 auto"}), self.reset, self.write]
        box = w.VBox([w.HBox(top), self.status, self.scenario, body])
        return box.add_class("stockbook-explorer")

    @contextmanager
    def _quietly(self) -> Iterator[None]:
        """While controls are set here, and not by the user, nothing is refitted."""
        was, self._quiet = self._quiet, True
        try:
            yield
        finally:
            self._quiet = was

    def _start(self, _: object = None) -> None:
        base = self.trials.base
        # Multipliers by fleet ("" for all) and period, and the held values that were moved.
        self._times: dict[tuple[str, str], float] = {}
        self._moved: dict[str, float] = {}
        with self._quietly():
            for name, hold in self.holds.items():
                hold.value = not base.parameters.loc[name, "estimated"]
            for source, switch in self.switches.items():
                switch.value = self.trials.sources[source]
            self.split.value = (self.split.min + self.split.max) // 2
            self._show_fleet()
        self._changed()

    def _show_fleet(self, _: object = None) -> None:
        with self._quietly():
            for period, slider in self.times.items():
                slider.value = self._times.get((self.fleet.value, period), 1.0)

    def _note(self, name: str) -> None:
        self._moved[name] = float(f"{self.sliders[name].value:.5g}")

    def _hold(self, name: str) -> None:
        if not self._quiet:
            self._note(name)
            with self._quietly():
                self.holds[name].value = True
            self._changed()

    def choices(self) -> Choices:
        """What the controls say."""
        base, parameters = self.trials.base, dict[str, float | None]()
        for name, hold in self.holds.items():
            estimated = base.parameters.loc[name, "estimated"]
            if hold.value and (estimated or name in self._moved):
                parameters[name] = self._moved.get(name, base.estimates[name])
            elif not (hold.value or estimated):
                parameters[name] = None
        year = self.split.value
        years = dict(
            zip(_PERIODS, ({}, {"last_year": year}, {"first_year": year + 1}), strict=True)
        )
        harvest = [
            {"times": times, **({"fleet": fleet} if fleet else {}), **years[period]}
            for (fleet, period), times in self._times.items()
            if times != 1
        ]
        usual = self.trials.sources
        sources = {key: s.value for key, s in self.switches.items() if s.value != usual[key]}
        return Choices(parameters, harvest, sources)

    def _changed(self, change: Any = None) -> None:
        if self._quiet:
            return
        for name, hold in self.holds.items():
            if change and change["owner"] is hold:
                self._note(name)
        for period, slider in self.times.items():
            self._times[self.fleet.value, period] = round(slider.value, 6)
        self.times["early"].description = f"To {self.split.value} ×"
        self.times["late"].description = f"From {self.split.value + 1} ×"
        self.scenario.value, self.status.value = "", "<p>Refitting…</p>"
        self.box.add_class("busy")
        self.trials.run(self.choices())
        self._show()
        self.box.remove_class("busy")

    def _show(self) -> None:
        trials, trial = self.trials, self.trials.latest
        with self._quietly():
            for name, slider in self.sliders.items():
                if not (self.holds[name].value and name in self._moved):
                    slider.value = (trial.fit or trials.base).estimates.get(name, slider.value)
        spec = _specification(view.chart(trials, trial))
        # JupyterLab draws Vega-Lite 5 with no network, and reads the chart as that.
        spec = {key: value for key, value in spec.items() if key != "$schema"}
        data = {"application/vnd.vegalite.v5+json": spec, "text/plain": "The fits, by year"}
        self.chart.outputs = ({"output_type": "display_data", "data": data, "metadata": {}},)
        results, parts = view.comparison(trials, trial)
        self.tables[0].value = _table("Result", results, lambda value: significant(value, 3))
        self.tables[1].value = _table("−log likelihood", parts, "{:,.1f}".format)
        unlike = ["Likelihoods of different data cannot be compared."] * bool(trial.choices.sources)
        self.remarks.value = _paragraphs([*unlike, *view.remarks(trial)])
        said = "; ".join(trial.choices.phrases())
        said = f"Explored: {said}." if said else "The base case. Move a slider to refit."
        self.status.value = _paragraphs([said]) + _paragraphs(view.alarms(trials, trial), "alarm")
        self.write.disabled = trial.fit is None

    def _write(self, _: object) -> None:
        self.scenario.value = "<p>Fitting the scenario afresh…</p>"
        try:
            text = escape(scenario(self.trials))
            self.scenario.value = f"<p>Add this at the end of stock.toml:</p><pre>{text}</pre>"
        except InputError as error:
            self.scenario.value = _paragraphs(map(str, error.problems), "alarm")


def _slider(dial: Dial) -> w.FloatSlider:
    decimals = max(-round(math.log10(dial.step)), 0)
    limits = {"min": dial.lowest, "max": dial.highest, "step": dial.step}
    return w.FloatSlider(
        readout_format=f".{decimals}f", layout={"width": "240px"}, **limits, **_ROW
    )


def _switch(words: str) -> w.Checkbox:
    return w.Checkbox(description=words, indent=False, layout={"width": "auto"})


def _heading(words: str) -> w.HTML:
    return w.HTML(f"<h4>{escape(words)}</h4>")


def _paragraphs(sentences: Iterable[str], kind: str = "") -> str:
    return "".join(f'<p class="{kind}">{escape(sentence)}</p>' for sentence in sentences)


def _table(corner: str, frame: pd.DataFrame, written: Any) -> str:
    rows = ["".join(f"<th>{escape(name)}</th>" for name in [corner, *frame])]
    for name, values in frame.iterrows():
        cells = [str(name), *(written(v) if math.isfinite(v) else "–" for v in values)]
        rows.append("".join(f"<td>{escape(cell)}</td>" for cell in cells))
    return f"<table><tr>{'</tr><tr>'.join(rows)}</tr></table>" if len(frame) else ""
