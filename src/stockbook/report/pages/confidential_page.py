"""A page that keeps back what rests on too few boats, and says that it has."""

from collections.abc import Callable, Collection, Iterable
from functools import cached_property
from types import SimpleNamespace
from typing import Any

import pandas as pd

from stockbook.confidentiality.rule import WITHHELD, Rule, identities
from stockbook.confidentiality.screen import Screen
from stockbook.confidentiality.withheld import Withheld
from stockbook.report.caching.cache import Cache
from stockbook.report.output import emit
from stockbook.report.pages.page import Page, _specification
from stockbook.report.pictures import is_picture
from stockbook.report.tabular import tables
from stockbook.report.tabular.cells import Rounded
from stockbook.report.wording import escape
from stockbook.stock import Stock
from stockbook.stock.years import within_years

_TITLE = "Withheld for confidentiality"
_IN_PART = " **Some values are withheld.**"


def screen_of(stock: Stock, cache: Cache) -> Screen:
    """The stock's screen, with what it withholds cached."""
    settings = stock.settings

    def keep(name: str, work: Callable[[], Any]) -> Any:
        return cache.get((WITHHELD, name, settings.confidentiality, settings.scenarios), work)

    return Screen(Withheld(stock, keep), lambda: cache.inputs(stock))


class ConfidentialPage(Page):
    """``withheld`` is what every chapter of the stock must leave out.

    Unless the chapter ``applies_rule`` itself, all that it writes goes through a ``Screen``.
    """

    def __init__(self, stock: Stock, effort: str, cache: Cache, applies_rule: bool) -> None:
        self.stock, self._screen = stock, screen_of(stock, cache)
        self.withheld = self._screen.withheld
        self._screened, self._said = not applies_rule, set[str]()
        self._ended = self._cut = False
        super().__init__(effort, cache)

    @cached_property
    def inputs(self) -> Stock:
        """The stock with the harvest and indices that a model reads, in the years assessed."""
        return within_years(self._cache.inputs(self.stock))

    def rule(self, table: str) -> Rule:
        """The rule for a table of records. The page says so if it is off, or cannot be applied."""
        named, name = identities(self.stock.tables[table]), table.replace("_", " ")
        if (least := self.stock.settings.confidentiality.minimum_boats) <= 1:
            text = f"`minimum_boats` is {least}, so a figure may rest on a single boat."
            self._once("Nothing is withheld", text)
        elif not named:
            self._once(
                "Not checked for confidentiality",
                f"The {name} name no vessel or fisher, so the rule that a figure must rest on "
                f"{least} boats could not be applied to them.",
            )
        return Rule.of(self.stock, table)

    def say_withheld(self, things: Iterable[str], table: str = "logbooks") -> None:
        """Say that some things, named in plain text, are withheld, and why."""
        if things := list(things):
            self.note(f"Not shown: {escape('; '.join(things))}. {self._why(table)}", _TITLE)

    def withhold_rest(self, thing: str, table: str = "logbooks") -> None:
        """Say that something is withheld, and show nothing that later cells write."""
        self.say_withheld([thing], table)
        self._ended = True

    def blanks(self, frame: pd.DataFrame) -> pd.DataFrame:
        """A table with the word "withheld" for each missing value."""
        return frame.astype(object).fillna(WITHHELD) if frame.isna().any(axis=None) else frame

    def text(self, markdown: str) -> None:
        if not self._ended:
            super().text(self._prose(markdown))

    def table(self, label: str, frame: pd.DataFrame, caption: str, **options: Any) -> None:
        if self._ended:
            return
        frame = tables.flattened(frame)
        if self._unfit(label, options.get("rests_on")):
            frame = pd.DataFrame({"Values": [_TITLE]})
        elif self._screened and label.startswith("effects-"):
            frame = self._screen.effects(frame)
        elif self._modelled(None if label == "priors" else options.get("rests_on")):
            screened = self._screen.table(label, frame)
            if screened is not frame:
                frame, caption = screened, caption + _IN_PART
                self._announce()
        # No format can then take the word for a number.
        if (hidden := frame.isin([WITHHELD]).to_numpy()).any():
            frame = frame.astype(object).mask(hidden, Rounded(WITHHELD, WITHHELD))
        super().table(label, frame, caption, **options)

    def figure(
        self, label: str, chart: Any, caption: str, alt: str | None = None, **options: Any
    ) -> None:
        from stockbook.charts.withheld import placeholder

        if self._ended:
            return
        if self._unfit(label, options.get("rests_on")):
            chart = placeholder()
        elif is_picture(chart):
            # A picture cannot be screened, so one that may show what is withheld is withheld whole.
            if self._modelled(options.get("rests_on")):
                chart = placeholder()
                self._announce()
                self._once(_TITLE, "A picture that may show those figures is withheld whole.")
        elif self._modelled(options.get("rests_on")):
            spec = _specification(chart)
            if (screened := self._screen.chart(label, spec)) != spec:
                caption += _IN_PART if screened else ""
                self._announce()
            chart = (
                SimpleNamespace(to_dict=lambda validate: screened) if screened else placeholder()
            )
        super().figure(label, chart, caption, alt, **options)

    def _callout(self, style: str, title: str, text: str, stamp: bool = False) -> None:
        if not self._ended:
            super()._callout(style, title, text if stamp else self._prose(text), stamp)

    def _about(self) -> list[Stock]:
        return [self.stock]

    def _prose_is(self, state: str) -> bool:
        if state == "ended":
            return self._ended
        return self._screened and bool(self.withheld.harvest.years)

    def _prose(self, text: str) -> str:
        return self._screen.text(text) if self._screened else text

    def _modelled(self, rests_on: Collection[str] | None) -> bool:
        """Whether to screen something, as it may hold a harvest, an index or a model's results."""
        named = rests_on is None or "harvest" in rests_on or "indices" in rests_on
        return self._screened and named and self._screen.active

    def _unfit(self, label: str, rests_on: Collection[str] | None) -> bool:
        names = [rests_on] if isinstance(rests_on, str) else rests_on or ()
        # Once a chapter has drawn on such records, so may whatever names no tables.
        again = rests_on is None and self._cut
        if not (self._screened and (again or self._screen.unfit(names, label))):
            return False
        self._cut = True
        emit({"kind": "unscreened"})
        self._once(
            _TITLE,
            "Some records are of too few boats, and a chapter's cells do not apply that rule. So "
            "what they make from those records is withheld whole, and so is their prose. "
            "The chapters that come with Stockbook withhold only what they must.",
        )
        return True

    def _why(self, table: str) -> str:
        least = self.stock.settings.confidentiality.minimum_boats
        named = identities(self.stock.tables[table]) if table == "club_trips" else ["vessel"]
        who = {"vessel": "boats", "club": "clubs (the records name no anglers)"}.get(
            named[0], "anglers"
        )
        return (
            f"A figure is withheld if it rests on fewer than {least} {who}, or if one that does "
            "could be worked out from it. The analyses use all the records."
        )

    def _announce(self) -> None:
        """Say once what a chapter of the model leaves out."""
        things = self.withheld.harvest.phrases()
        things += self.withheld.index_phrases(self.withheld.indices)
        things += ["the model's results for years without a total"] * bool(self._screen.years)
        self._once(_TITLE, f"Not shown: {escape('; '.join(things))}. {self._why('logbooks')}")

    def _once(self, title: str, text: str) -> None:
        if text not in self._said:
            self._said.add(text)
            self._callout("note", title, text, stamp=True)
