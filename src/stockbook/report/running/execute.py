"""Running chapters with papermill, and keeping what they put on their pages."""

import functools
import json
import pickle
import traceback
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from stockbook.errors import InputError
from stockbook.files import write_atomically
from stockbook.parallel import waiting
from stockbook.report.caching.cache import Cache
from stockbook.report.caching.fingerprint import (
    own_code_files,
    scenario_files,
)
from stockbook.report.caching.sources import Sources
from stockbook.report.chapters import Cell, Chapter
from stockbook.report.markup import STOCK_VARIABLE, STOCKS_VARIABLE
from stockbook.report.needs import meets
from stockbook.report.pages.confidential_page import screen_of
from stockbook.report.pages.summary import summarise
from stockbook.report.project import Project
from stockbook.report.running.kernel import Kernel, shared_kernel
from stockbook.report.running.notebook import CellError
from stockbook.report.running.pages import Pages
from stockbook.report.running.progress import Reporter
from stockbook.report.running.written import Item, Written
from stockbook.report.stock_text.placing import last_summary, read_texts, with_texts
from stockbook.report.updating import as_shipped
from stockbook.stock import Stock, load_stock
from stockbook.stock.folder import FOLDER_VARIABLE
from stockbook.stock.scenario_grid import merged

# The fit is described from the stock's kernel, since a model may be the user's own code.
_DESCRIBE = (
    "from stockbook.report.pages.stock_page import describe_fit\ndescribe_fit(stock, effort)"
)
_FIT_CELLS = (
    Cell(1, "code", "stock = effort = ''", ("parameters",)),
    Cell(2, "code", _DESCRIBE, ()),
)
_FIT = Chapter(Path(__file__).with_name("fit"), "stock", (), _FIT_CELLS, "")


@dataclass(frozen=True)
class Failure:
    """Where something failed, and why. ``detail`` is a traceback."""

    place: str
    message: str
    bad_input: bool = False
    detail: str = ""

    def __str__(self) -> str:
        return f"{self.place}: {self.message}"

    @property
    def public(self) -> str:
        """What a report may say. The message is left out: it can quote a fisher's record."""
        return f"The run stopped at {self.place}. The command's output gives the cause."


@dataclass
class Outcome:
    """What came of one stock, or of some of the book's own chapters.

    ``wanted`` names the front and back chapters whose needs the stock meets.
    """

    key: str
    stock: Stock | None = None
    written: list[Written] = field(default_factory=list)
    summary: dict[str, Any] = field(default_factory=dict)
    wanted: set[str] = field(default_factory=set)
    failure: Failure | None = None


@dataclass(frozen=True)
class Job:
    """A report's settings. Its methods are the tasks that run in parallel."""

    project: Project
    effort: str
    chapters: list[Chapter]
    reporter: Reporter
    whole: bool = True

    def run_stock(self, folder: Path) -> Outcome:
        """Run every chapter that applies to a stock, as far as the first that fails."""
        outcome = Outcome(folder.name)
        if not self.reporter.folder.is_dir():
            message = f"A worker cannot see {self.project.root}. Share that folder with them all."
            return Outcome(folder.name, failure=Failure(folder.name, message, bad_input=True))
        places = ["its folder"]
        try:
            outcome.stock = load_stock(folder)
            saved = self.reporter.folder / f"{folder.name}.stock"
            write_atomically(saved, pickle.dumps(outcome.stock))
            variables = {STOCK_VARIABLE: str(saved), FOLDER_VARIABLE: str(folder.absolute())}
            with self._pages(folder.name, outcome.stock.folder, variables) as pages:
                self._assess(outcome.stock, saved, pages, outcome, places)
        except Exception as error:
            outcome.written, outcome.summary = [], {}
            outcome.failure = _failure(f"{folder.name}, {places[-1]}", error)
        self.reporter.finished(folder.name, failed=outcome.failure is not None)
        return outcome

    def _assess(
        self, stock: Stock, saved: Path, pages: Pages, outcome: Outcome, places: list[str]
    ) -> None:
        """Fill in ``outcome``, keeping what is being worked on at the end of ``places``."""
        places.append("its text")
        texts = read_texts(self.project, stock)
        # A page may also tell of the files' layout, and of the rows that records came from.
        rows = [frame.index for frame in stock.tables.values()]
        content = [
            stock.key,
            stock.digest,
            stock.settings,
            stock.notes,
            rows,
            scenario_files(stock),
        ]

        def screen(text: str) -> str:
            return screen_of(stock, Cache(self.project, stock)).text(text)

        def run(chapter: Chapter, *more: object) -> Written:
            given = {"stock": stock.key, "effort": self.effort}
            return pages.of(chapter, given, lambda _: [*content, *more], screen)

        @functools.cache
        def fitted() -> Item:
            places.append("its fit")
            try:
                return run(_FIT).items("fit")[0]
            except CellError as error:
                error.place = ""
                raise

        def applies(chapter: Chapter) -> bool:
            return meets(stock, chapter.needs, lambda ability: fitted()["abilities"][ability])

        for chapter in (chapter for chapter in self.chapters if chapter.scope == "stock"):
            if applies(chapter):
                places.append(f"chapter {chapter.name}")
                outcome.written.append(run(chapter))
            self.reporter.passed(stock.key)
        book = [chapter for chapter in self.chapters if chapter.scope in ("front", "back")]
        outcome.wanted = {chapter.name for chapter in book if applies(chapter)}
        opening = [c for c in self.chapters if c.scope == "opening" and applies(c)]
        quoted = any(texts[c.name].values for c in self.chapters if c.name in texts)
        if self.whole or opening or quoted or any(chapter.scope == "front" for chapter in book):
            has_model = stock.settings.model is not None
            summary = fitted()["summary"] if has_model else summarise(stock, self.effort, None)
            records = [item["results"] for w in outcome.written for item in w.items("record")]
            outcome.summary = functools.reduce(merged, records, summary)
        if opening:
            write_atomically(saved.with_suffix(".summary"), json.dumps(outcome.summary))
        for place, chapter in enumerate(opening):
            places.append(f"chapter {chapter.name}")
            outcome.written.insert(place, run(chapter, json.dumps(outcome.summary)))
        places.append("its text")
        # What the chapters that were left out would record is known only from the last report.
        last = {} if self.whole else last_summary(self.project, stock)
        values = last if last.get("effort") == self.effort else outcome.summary
        outcome.written = with_texts(stock, outcome.written, texts, values, self.whole)

    def run_book(self, stocks_file: Path, stocks: str, chapters: list[Chapter]) -> list[Outcome]:
        """Run some front and back chapters. ``stocks`` is a hash of what ``stocks_file`` holds."""
        outcomes = []
        with self._pages("", None, {STOCKS_VARIABLE: str(stocks_file)}) as pages:
            for chapter in chapters:
                try:
                    written = pages.of(chapter, {"effort": self.effort}, lambda r: r and stocks)
                    outcomes.append(Outcome("", written=[written]))
                except Exception as error:
                    outcomes.append(Outcome("", failure=_failure(f"chapter {chapter.name}", error)))
                self.reporter.passed("")
        return outcomes

    @contextmanager
    def _pages(self, key: str, folder: Path | None, variables: dict[str, str]) -> Iterator[Pages]:
        sources = Sources(self.project, folder)
        code = sources.code(with_charts=True)
        with waiting(), self._kernel(key, code) as kernel:
            yield Pages(key, sources, code, kernel, variables, self.reporter)

    @property
    def _folder(self) -> Path:
        # JupyterLab starts a kernel in the notebook's folder, and so does the report.
        folder = self.project.root / "notebooks"
        return folder if folder.is_dir() else self.project.root

    def _kernel(self, key: str, code: str) -> AbstractContextManager[Kernel]:
        # A project's own code may leave a module changed, which must not reach another stock.
        if own_code_files(self.project.root) or not all(map(as_shipped, self.chapters)):
            return Kernel(self._folder)
        return shared_kernel(self._folder, self.reporter.folder, code)


def _failure(place: str, error: Exception) -> Failure:
    if isinstance(error, CellError):
        bad_input = error.kind == InputError.__name__
        message = error.message if bad_input else f"{error.kind}: {error.message}"
        return Failure(f"{place}, {error.place}".rstrip(", "), message, bad_input, error.detail)
    if isinstance(error, InputError):
        return Failure(place, str(error), bad_input=True)
    return Failure(place, f"{type(error).__name__}: {error}", detail=traceback.format_exc())
