"""The parts of a standardisation that rest on too few boats, or would reveal one."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from stockbook.arrays import Flags
from stockbook.catch_rates.design import Design, term_keys
from stockbook.catch_rates.result import Standardisation
from stockbook.catch_rates.variables import Factor
from stockbook.confidentiality.rule import WITHHELD, Rule, anonymous, boats, identities
from stockbook.reading.formula import Term, term_columns
from stockbook.reading.matching import level_label
from stockbook.words import spans

_LABELS = ("year", "series", "zone", "step", "term", "imputed", "indicator", "recent")


def blanked(frame: pd.DataFrame, rows: Flags | pd.Series) -> pd.DataFrame:
    """The frame with no figures in the flagged rows, so that a chart leaves a gap there."""
    return frame.assign(**{c: frame[c].mask(rows) for c in frame if c not in _LABELS})


@dataclass(frozen=True)
class WithheldSeries:
    """What is withheld of one index: ``years``, or the ``whole`` of it.

    ``strata`` are (zone, year), and ``coefficients`` (part, name). ``counts`` flags each rule's
    count of records removed, and last the count that remains. With ``means``, a mean over the
    years that a quota uses would reveal one of them.
    """

    years: frozenset[int] = frozenset()
    whole: bool = False
    means: bool = False
    strata: frozenset[tuple[str, int]] = frozenset()
    coefficients: frozenset[tuple[str, str]] = frozenset()
    counts: tuple[bool, ...] = ()

    @property
    def when(self) -> str:
        return spans(self.years)

    @property
    def parts(self) -> list[str]:
        """What is withheld, in plain words. An intercept is not worth a mention."""
        said = {
            f"the index in {self.when}": self.years,
            f"{len(self.strata)} year × zone strata": self.strata,
            "some coefficients": {name for _, name in self.coefficients} - {"(Intercept)"},
            "some counts of records": any(self.counts),
        }
        return [words for words, found in said.items() if found]

    def by_year(self, frame: pd.DataFrame) -> pd.DataFrame:
        """A frame of years, or of years and zones, with its withheld figures missing."""
        rows = frame["year"].isin(self.years)
        if "zone" in frame:
            rows |= pd.MultiIndex.from_frame(frame[["zone", "year"]]).isin(self.strata)
        return blanked(frame, rows)

    def removed(self, result: Standardisation) -> pd.DataFrame:
        """The records that each rule removed, with the word "withheld" for some counts."""
        table = result.removed
        if not any(self.counts):
            return table
        hidden = np.array(self.counts)
        between = np.maximum.accumulate(hidden)[:-1] & np.maximum.accumulate(hidden[::-1])[-2::-1]
        return table.assign(
            rule=table["rule"].mask(
                hidden[:-1], table["rule"].map(lambda r: re.sub(" is .*", " is …", r))
            ),
            removed=table["removed"].astype(object).mask(hidden[:-1], WITHHELD),
            remaining=table["remaining"].astype(object).mask(between, WITHHELD),
        )

    def note(self, text: str) -> str:
        """A note on the records, without its count if that may be one of those withheld."""
        return re.sub(r": [\d,]+\.", f": {WITHHELD}.", text) if any(self.counts) else text

    def effects(self, result: Standardisation) -> pd.DataFrame:
        """The public coefficients, less those withheld. Their names could name a boat's ground."""
        table = result.public_coefficients
        return table[~pd.MultiIndex.from_frame(table[["part", "name"]]).isin(self.coefficients)]


def _modelled(records: pd.DataFrame, result: Standardisation) -> pd.DataFrame:
    return records.loc[result._years.index].assign(zero_catch=lambda rows: rows["catch"] == 0)


def withheld_years(
    rule: Rule, records: pd.DataFrame, result: Standardisation, means: Sequence[Collection[int]]
) -> WithheldSeries:
    """The years to withhold, given that the index has a mean of 1 and the ``means`` are known.

    A boat counts in a year only if it caught something.
    """
    rows = _modelled(records, result).assign(year=result._years)
    rows = anonymous(rows, rows["zero_catch"])[rows["year"].isin(result.index["year"])]
    within = sum((rows["year"].isin(years) * 2.0**i for i, years in enumerate(means)), 0.0)
    rows = rows.assign(within=within)
    _, averaged, hidden = rule.withheld(rows, [], ["within"], ["year"])
    years = frozenset(map(int, rows["year"][hidden].unique()))
    whole = len(result.index) - len(years) < 2
    return WithheldSeries(
        frozenset(map(int, result.index["year"])) if whole else years,
        whole,
        bool((averaged & (rows["within"] > 0)).any()),
    )


def withheld_strata(
    rule: Rule, records: pd.DataFrame, result: Standardisation, years: Collection[int]
) -> frozenset[tuple[str, int]]:
    """The strata to withhold, given that each year's index is their mean."""
    if result._strata.zone is None:
        return frozenset()
    rows, strata = _modelled(records, result), result.strata
    rows = anonymous(rows, rows["zero_catch"]).assign(
        zone=rows[result._strata.zone].map(level_label)
    )
    cells = pd.MultiIndex.from_frame(strata[["zone", "year"]])
    if not result._strata.separate:
        # Every stratum is then a year's effect times a zone's, so one gives away the rest.
        return frozenset(cells if rule.thin(rows, ["zone"]).any() else ())
    rows = rows[pd.MultiIndex.from_frame(rows[["zone", "year"]]).isin(cells[~strata["imputed"]])]
    if not years and not rule.thin(rows, ["year", "zone"]).any():
        return frozenset()
    # An imputed stratum is a mean of others, and one with only zeros has no record in the model.
    fished = pd.MultiIndex.from_frame(rows[["zone", "year"]]).unique()
    rows = pd.concat([rows, strata.loc[~cells.isin(fished), ["zone", "year"]]])
    rows = rows[~rows["year"].isin(years)]
    totals, hidden = rule.withheld(rows, ["year"], ["year", "zone"])
    return frozenset(zip(rows["zone"][totals | hidden], rows["year"][totals | hidden], strict=True))


def _contrasted(rule: Rule, rows: pd.DataFrame, design: Design, term: Term) -> pd.DataFrame:
    """The records' levels of a term. A covariate's levels are its usual value, and any other."""
    levels: dict[object, pd.Series] = {}
    for part in term:
        if isinstance(design.variables[part], Factor):
            levels |= {column: rows[column] for column in term_columns((part,))}
        else:
            for column in term_columns((part,)):
                usual = rows[column] == rows[column].mode().iloc[0]
                if rows[column].nunique() == 2 or not rule.enough(rows[~usual]):
                    levels[column] = usual
    return pd.DataFrame(levels, index=rows.index).add_prefix("level of ")


def withheld_coefficients(
    rule: Rule, records: pd.DataFrame, result: Standardisation
) -> frozenset[tuple[str, str]]:
    """The coefficients to withhold. Each compares a level with the first, at the first level of
    any term that it interacts with; and the intercept is the catch rate at every first level."""
    rows, found = _modelled(records, result), set[tuple[str, str]]()
    for part, fit in result._model.parts.items():
        design, thin = fit.design, {}
        for term in design.terms:
            levels = _contrasted(rule, rows, design, term)
            thin[term] = rule.thin(rows.join(levels), list(levels))
        for block in design.blocks:
            keys = term_keys(block.term, design.variables)
            wider = [t for t in design.terms if keys <= term_keys(t, design.variables)]
            doubtful = [term for term in wider if thin[term].any()]
            hidden = np.full(block.width, bool(doubtful))
            factor = block.factors[0][0] if len(block.term) == len(block.factors) == 1 else None
            if doubtful == [block.term] and factor and factor.column:
                safe = set(map(level_label, rows[factor.column][~thin[block.term]].unique()))
                shown = np.array([level_label(level) in safe for level in factor.levels])
                hidden = ~(shown[block.cells] & shown[0])
            found.update((part, name) for name in np.array(block.names())[hidden].tolist())
    public = result.public_coefficients
    return frozenset(found & set(zip(public["part"], public["name"], strict=True)))


def withheld_counts(
    rule: Rule, logbooks: pd.DataFrame, results: Mapping[str, Standardisation]
) -> dict[str, tuple[bool, ...]]:
    """For each series: whether to withhold each rule's count, and last the count that remains.

    Each series' counts add up to the rows of the logbooks. A row that names nobody is no boat's.
    """
    rows = logbooks[identities(logbooks)]
    for name, result in results.items():
        fate = pd.Series(len(result.left_out), logbooks.index)
        for step, removed in enumerate(result.left_out):
            fate[removed] = step
        rows = rows.assign(**{f"in {name}": fate})
    rows = rows[boats(rows).notna().to_numpy()]
    _, *hidden = rule.withheld(rows, [], *([f"in {name}"] for name in results))
    steps = {name: set(rows[f"in {name}"][own]) for name, own in zip(results, hidden, strict=True)}
    return {
        name: tuple(step in steps[name] for step in range(len(result.left_out) + 1))
        for name, result in results.items()
    }
