"""The page of a chapter that belongs to the whole book, and what it knows of each stock."""

import json
import os
import pickle
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from stockbook.errors import InputError
from stockbook.report.caching.cache import Cache
from stockbook.report.markup import STOCKS_VARIABLE
from stockbook.report.output import emit
from stockbook.report.pages.page import Page
from stockbook.report.pages.summary import summarise
from stockbook.report.project import Project
from stockbook.report.wording import escape
from stockbook.stock import Settings, Stock, load_stock
from stockbook.words import listed

_BY_VPA = "exploitable, by VPA"


@dataclass(frozen=True)
class Assessed:
    """One stock of the book. If it failed, ``failure`` says where and ``summary`` is empty.

    ``stock`` is None only if its folder could not be read.
    """

    key: str
    stock: Stock | None
    summary: dict[str, Any]
    failure: str | None = None

    @property
    def settings(self) -> Settings | None:
        return self.stock.settings if self.stock else None

    @property
    def name(self) -> str:
        """The stock's name as plain text, not escaped."""
        return self.stock.settings.name if self.stock else self.key

    @property
    def simulated(self) -> bool:
        return self.stock is not None and self.stock.simulated

    @property
    def pooled(self) -> int:
        """How many scenarios its results are pooled from; 0 if they are one model's."""
        members = (self.summary.get("ensemble") or {}).get("members", {})
        return sum(not member["left_out"] for member in members.values())

    @property
    def link(self) -> str:
        """The stock's name as a Markdown link to its part of the report."""
        return f"[{escape(self.name)}](#stock-{self.key.encode().hex()})"


class Result(NamedTuple):
    """The posterior median and interval, or else the best fit and its interval."""

    central: float | None = None
    lower: float | None = None
    upper: float | None = None


class Standing(NamedTuple):
    """A stock's ``share`` of unfished ``biomass``. ``doubts`` must go wherever that does."""

    stock: Assessed
    biomass: str
    share: Result
    target: float
    published: float | None
    doubts: list[str]

    @property
    def below(self) -> bool:
        return self.share.central is not None and self.share.central < self.target

    @property
    def limit(self) -> float:
        return self.stock.settings.targets.limit if self.stock.settings else 0.0

    @property
    def by_vpa(self) -> bool:
        return self.biomass == _BY_VPA

    @property
    def place(self) -> str:
        """Where it stands, in two or three words."""
        if (self.share.central or 0) < self.limit:
            return "below the limit"
        return "below target" if self.below else "at or above target"

    @property
    def flags(self) -> str:
        remarks = ["simulated"] * self.stock.simulated + self.doubts
        remarks += [f"pooled from {self.stock.pooled} scenarios"] * (self.stock.pooled > 1)
        return f" ({', '.join(remarks)})" if remarks else ""


def result(stock: Assessed, name: str) -> Result:
    """One of the main model's results; none for a stock of undetermined size."""
    if stock.summary.get("undetermined"):
        return Result()
    status = stock.summary.get("advice", {}).get("status", {}).get(name, {})
    best, median = stock.summary.get("derived", {}).get(name), status.get("median")
    return Result(best if median is None else median, status.get("lower"), status.get("upper"))


def standing(stock: Assessed) -> Standing | None:
    """By the target's own biomass if the main model has it, or else by what the stock does have."""
    summary, settings = stock.summary, stock.settings
    if settings is None or summary.get("undetermined"):
        return None
    bases: list[str] = [settings.targets.basis, "spawning", "exploitable"]
    found = [(basis, result(stock, f"{basis}_depletion"), summary) for basis in bases]
    found.append((_BY_VPA, result(stock, "unfished_ratio"), summary))
    if (vpa := summary.get("other_models", {}).get("vpa")) and not vpa.get("undetermined"):
        found.append((_BY_VPA, Result(vpa["derived"].get("unfished_ratio")), vpa))
    for biomass, share, fit in found:
        if share.central is not None:
            doubts = ["not converged"] * (fit.get("converged") is False)
            doubts += ["chains not mixed"] * (fit.get("mcmc", {}).get("mixed") is False)
            doubts += ["a doubtful scenario"] * bool((fit.get("ensemble") or {}).get("warnings"))
            earlier = getattr(settings.published, f"{biomass}_depletion", None)
            return Standing(stock, biomass, share, settings.targets.biomass, earlier, doubts)
    return None


def grouped(stocks: Sequence[Assessed]) -> dict[str, list[tuple[Assessed, str]]]:
    """Every stock under the words for its status, with what must be said after its name."""
    below, above, unknown = groups = [list[tuple[Assessed, str]]() for _ in range(3)]
    for stock in stocks:
        if found := standing(stock):
            (below if found.below else above).append((stock, found.flags))
        else:
            unknown.append((stock, f" ({why_unknown(stock)})"))
    openings = ("Estimated to be below target", "Estimated to be at or above target")
    named = zip((*openings, "Status not known"), groups, strict=True)
    return {words: group for words, group in named if group}


def verdict(stocks: Sequence[Assessed]) -> str:
    """Plain text on which stocks are below their targets. It accounts for every stock."""
    return " ".join(
        f"{words}: {'; '.join(stock.name + remarks for stock, remarks in group)}."
        for words, group in grouped(stocks).items()
    )


def why_unknown(stock: Assessed) -> str:
    if stock.failure:
        return "could not be assessed"
    if stock.summary.get("undetermined"):
        return "size undetermined"
    return "its model gives none" if stock.summary.get("model") else "no population model"


def last_assessed(project: Project, stock: Stock, effort: str) -> Assessed:
    """A stock as the last report left it or, if it has changed since, with its fit alone."""
    saved = project.results / stock.key / "summary.json"
    summary = json.loads(saved.read_text("utf-8")) if saved.exists() else {}
    if (summary.get("digest"), summary.get("effort")) != (stock.digest, effort):
        summary = summarise(stock, effort, Cache(project, stock))
    return Assessed(stock.key, stock, summary)


class BookPage(Page):
    """A page that comes before or after the stocks."""

    def __init__(self, project: Project, effort: str) -> None:
        super().__init__(effort, Cache(project))
        self._project = project

    @cached_property
    def stocks(self) -> list[Assessed]:
        """The stocks of this report or, outside one, all under data/.

        Once a page has read this, it and its captions say which stocks are simulated.
        """
        if run := os.environ.get(STOCKS_VARIABLE):
            stocks = pickle.loads(Path(run).read_bytes())
        else:
            stocks = [self._assessed(folder) for folder in self._project.stock_folders()]
        emit({"kind": "reads stocks"})
        if names := [escape(stock.name) for stock in stocks if stock.simulated]:
            text = f"Some or all of the data are simulated for: {'; '.join(names)}. "
            text += "What rests on them does not describe a real fishery."
            self._callout("caution", "Simulated data", text, stamp=True)
        return stocks

    def __reduce__(self) -> tuple[Any, ...]:
        # A cached function that reads the page depends on every stock.
        return BookPage, (self._project, self.effort), {"stocks": self.stocks}

    def _assessed(self, folder: Path) -> Assessed:
        try:
            return last_assessed(self._project, load_stock(folder), self.effort)
        except InputError as error:
            return Assessed(folder.name, None, {}, str(error))

    def _simulated(self, rests_on: Collection[str] | None) -> str:
        if rests_on is None and "stocks" not in vars(self):
            return ""
        if rests_on is not None and not rests_on:
            return ""
        used = [stock for stock in self.stocks if rests_on is None or stock.key in rests_on]
        names = [escape(stock.name) for stock in used if stock.simulated]
        if len(names) in (0, len(used)):
            return "Simulated data." if names else ""
        return f"Simulated data for {listed(names) if len(names) < 3 else 'some stocks'}."


def open_book(effort: str = "standard") -> BookPage:
    """Start a chapter of the whole book."""
    return BookPage(Project.find(), effort)
