"""The one reader for every table."""

from pathlib import Path

import pandas as pd

from stockbook.stock.schema import Table

_SEXES = {"f": "female", "female": "female", "m": "male", "male": "male"}


def read_table(path: Path, table: Table) -> pd.DataFrame:
    """Read ``path`` as ``table``. The frame's index is each record's row in the file."""
    labels = {column.name: "str" for column in table.columns if column.kind in ("label", "sex")}
    frame = pd.read_csv(path, dtype=labels)
    frame.index = pd.RangeIndex(2, len(frame) + 2, name="row")
    for column in table.columns:
        if column.name not in frame:
            frame[column.name] = pd.Series(dtype="str" if column.name in labels else float)
        if column.kind == "sex":
            frame[column.name] = frame[column.name].str.lower().map(_SEXES).fillna("unknown")
        elif column.kind == "date":
            frame[column.name] = pd.to_datetime(frame[column.name])
        elif column.kind == "number":
            frame[column.name] = frame[column.name].astype(float)
    return frame
