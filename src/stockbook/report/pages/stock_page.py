"""The page of a chapter that runs once for each stock."""

from collections.abc import Collection
from pathlib import Path
from typing import TYPE_CHECKING, Any

from stockbook.report.caching.cache import Cache
from stockbook.report.caching.fingerprint import fingerprint, identify
from stockbook.report.output import emit
from stockbook.report.pages.abilities import abilities, stock_of_run
from stockbook.report.pages.confidential_page import ConfidentialPage, screen_of
from stockbook.report.pages.summary import plain, summarise
from stockbook.report.project import Project
from stockbook.report.wording import escape
from stockbook.stock import Stock, load_stock
from stockbook.stock.settings import TABLES
from stockbook.stock.table_files import file_names
from stockbook.stock.years import study_years
from stockbook.words import listed

if TYPE_CHECKING:
    import pandas as pd

    from stockbook.inference.result import Fit


class StockPage(ConfidentialPage):
    """A page about one stock. ``stock`` is its folder as read, and ``name`` its name, escaped."""

    def __init__(
        self, project: Project, stock: Stock, effort: str, applies_rule: bool = False
    ) -> None:
        super().__init__(stock, effort, Cache(project, stock), applies_rule)
        self.name = escape(stock.settings.name)
        identify(self, fingerprint(stock, effort))
        origins = {name: table.origin for name, table in stock.settings.tables.items()}
        self._drawn = [name for name, origin in origins.items() if origin == "simulated"]
        if self._drawn:
            names = listed(escape(name.replace("_", " ")) for name in self._drawn)
            every = len(self._drawn) == len(origins)
            which = "All of this stock's data" if every else f"Some of this stock's data ({names})"
            text = f"{which} are simulated. What rests on them does not describe the real fishery."
            self._callout("caution", "Simulated data", text, stamp=True)

    def fit(self, scenario: str | None = None, model: str | None = None) -> "Fit":
        """The stock's fit, cached. One that has not converged is flagged from here on."""
        result = self._cache.fit(self.stock.with_scenario(scenario), model)
        if not result.converged:
            other = model not in (None, self.stock.settings.model)
            which = f" of the {escape(model)} model" if other else ""
            which += f" in scenario {escape(scenario)}" if scenario else ""
            detail = f"{escape(' '.join(result.failures))} Do not rely on its numbers."
            self.caveat(f"The fit{which} has not converged.", detail)
        if result.undetermined and scenario is None and model in (None, self.stock.settings.model):
            detail = "Do not rely on the fit's biomass or status."
            self.caveat("The size of the stock is undetermined.", detail)
        if self.withheld.harvest.series:
            self._announce()
        return result

    def assessed(self, table: str) -> "pd.DataFrame":
        """A table's rows from ``first_year`` to ``last_year``, with a note of any left out."""
        rows = self.stock.tables[table]
        years = rows if "year" in rows else rows.assign(year=rows["date"].dt.year)
        kept, notes = study_years(self.stock, years, f"rows of {table.replace('_', ' ')}")
        for note in notes:
            self.note(escape(note))
        return kept[rows.columns]

    def reader_notes(self, *tables: str) -> None:
        """Show what was noted in reading some tables, if there is no Data chapter to show it."""
        stock = self.stock
        if stock.folder and not stock.settings.model:
            files = file_names(stock.folder, stock.settings.tables)
            own = tuple(f"{files[table]}: " for table in tables if table in files)
            if notes := [f"- {escape(note)}" for note in stock.notes if note.startswith(own)]:
                self.note("\n".join(notes), title="Noted when the records were read")

    def record(self, **results: Any) -> None:
        """Put results in the stock's summary.json when the report is made. Dictionaries merge."""
        emit({"kind": "record", "results": self._screen.results(plain(results))})

    def _simulated(self, rests_on: Collection[str] | None) -> str:
        if unknown := set(rests_on or ()) - set(TABLES) - set(self.stock.tables):
            raise ValueError(f"rests_on names no such table: {listed(sorted(unknown))}.")
        own = self.stock.settings.tables
        names = set(own if rests_on is None else rests_on)
        if names & {"harvest", "indices"} - set(own):
            # These are made from raw records, and any table may have gone into them.
            names |= set(own)
        if not names.intersection(self._drawn):
            return ""
        return (
            "Rests on simulated data." if names & set(own) - set(self._drawn) else "Simulated data."
        )


def open_page(
    stock: str | Path, effort: str = "standard", *, applies_rule: bool = False
) -> StockPage:
    """Start a stock's chapter. ``stock`` is a name under data/, or a folder's path.

    A chapter that ``applies_rule`` withholds what it must by itself, and is not screened.
    """
    project = Project.find()
    return StockPage(project, _loaded(project, str(stock)), effort, applies_rule)


def describe_fit(stock: str, effort: str) -> None:
    """Output the stock's summary and what its model can do, for the report to collect."""
    project = Project.find()
    loaded = _loaded(project, stock)
    cache = Cache(project, loaded)
    summary = screen_of(loaded, cache).results(summarise(loaded, effort, cache))
    emit({"kind": "fit", "abilities": abilities(loaded), "summary": summary})


def _loaded(project: Project, stock: str) -> Stock:
    """The stock as the report read it, so that an edit cannot reach only some of its chapters."""
    folder, read = project.stock_folder(stock), stock_of_run()
    return read if read and read.folder == folder.resolve() else load_stock(folder)
