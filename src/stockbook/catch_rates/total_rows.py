"""Rows among raw records that hold the total of other rows."""

import pandas as pd

from stockbook.catch_rates.variables import refusal
from stockbook.reading.findings import quoted, rows_text
from stockbook.stock.checks.totals import (
    MOST_PARTS,
    NO_CHANCE,
    remedy_for_total,
    says_total,
    totals,
)

_GRAINS = (("year",), ("year", "month"), ("date",), ("date", "fisher"), ("date", "club"))


def _sums_the_rest(rows: pd.DataFrame, labels: pd.Series, label: str) -> bool:
    """Whether most of a label's catch is the sum of other rows of its year, month, day or trip."""
    if labels.nunique() > MOST_PARTS:
        labels = labels.where(labels == label, "the rest")
    for grain in _GRAINS:
        if labels.name not in grain and all(name in rows for name in grain):
            periods = rows.groupby(list(grain), dropna=False).ngroup()
            amounts = rows["catch"].groupby([periods, labels]).sum().unstack()
            for total in totals(amounts, wider=[""]):
                agreed = amounts.loc[total.periods, label].sum()
                told = total.certain and (label or len(total.periods) >= NO_CHANCE)
                if told and total.label == label and agreed >= amounts[label].sum() / 2:
                    return True
    return False


def check_total_rows(rows: pd.DataFrame, table: str) -> list[str]:
    """Refuse rows that are labelled as totals and are totals; note those that only say so."""
    notes = []
    for column in rows.select_dtypes(["object", "str"]):
        found = rows[column].dropna().unique()
        suspects = [str(label) for label in found if says_total(label)]
        suspects += [""] * (column == "fisher" and rows[column].hasnans)
        for label in suspects if len(found) + rows[column].hasnans > 1 else ():
            labels = rows[column].astype("str").fillna("")
            places = rows.index[labels == label]
            which = f"The rows with {f'the {column} {quoted(label)}' if label else 'no fisher'}"
            if _sums_the_rest(rows, labels, label):
                cause = f"{which} ({len(places):,}) add up other rows, so catch would count twice."
                raise refusal(cause, remedy_for_total(table), column, places[0])
            if label:
                notes.append(
                    f"{which} ({rows_text(places)}) look like totals, and are counted beside the "
                    f"others. {remedy_for_total(table)}"
                )
    return notes
