"""Rows for a whole that stand beside the rows for its parts, and so would count them twice."""

from collections.abc import Iterator, Mapping

import pandas as pd

from stockbook.errors import Problem
from stockbook.reading.findings import quoted

_WHOLE = (
    r"(grand )?totals?|sum|combined|overall|all([ _](fleets|methods|areas|strata|stages|eggs))?"
)


def totals_beside_parts(
    tables: Mapping[str, pd.DataFrame],
    table: str,
    column: str,
    within: list[str],
    *,
    blank_is_total: bool = False,
) -> Iterator[Problem]:
    """A label such as "Total" among other labels of ``column``, in rows alike in ``within``."""
    rows = tables.get(table)
    if rows is None or column not in rows:
        return
    labels = rows[column].astype("str")
    whole = labels.str.fullmatch(_WHOLE, case=False) | (labels.isna() & blank_is_total)
    parts = (~whole & labels.notna()).groupby([rows[name] for name in within], dropna=False)
    if len(twice := rows.index[whole & parts.transform("any")]):
        label = labels.fillna("").loc[twice[:1]].iloc[0]
        cause = (
            f"{quoted(label) if label else 'A blank'} looks like the total of the other rows of "
            f"its {' and '.join(within)}, which would then count twice (rows: {len(twice):,})."
        )
        remedy = f"Remove the totals; or, if this is one more {column}, give it another name."
        yield Problem(cause, remedy, f"{table}.csv", int(twice[0]), column)
