"""The faults that every subject has: a name that names nothing, and rows that break a rule."""

from collections.abc import Collection, Iterable, Iterator, Mapping

import pandas as pd

from stockbook.errors import Problem, setting_problem
from stockbook.reading.findings import quoted, suggestion, toml_key
from stockbook.stock.settings import Settings

Tables = Mapping[str, pd.DataFrame]


def unknown(
    setting: str,
    what: str,
    names: Iterable[str | None],
    known: Collection[str],
    otherwise: str | None = None,
) -> Iterator[Problem]:
    """The ``names`` in a setting that are not ``known``, each with its likely spelling if any."""
    otherwise = otherwise or (None if len(known) else f"The stock has no {what}: add one.")
    for name in names:
        if name is not None and name not in known:
            remedy = suggestion(name, sorted(known), otherwise)
            yield setting_problem(setting, f"There is no {what} {quoted(name)}.", remedy)


def unknown_fleets(
    setting: str, names: Iterable[str | None] | None, settings: Settings
) -> Iterator[Problem]:
    for name in names or ():
        remedy = f"Add [fleets.{toml_key(name or '')}] to stock.toml."
        yield from unknown(setting, "fleet", [name], settings.fleets, remedy)


def bad_rows(table: str, bad: pd.Series, column: str, cause: str, remedy: str) -> Iterator[Problem]:
    """One problem, placed at the first of the ``bad`` rows."""
    rows = bad.index[bad.to_numpy(bool, na_value=False)]
    if len(rows):
        others = f" So too in {len(rows) - 1:,} more rows." if len(rows) > 1 else ""
        yield Problem(cause + others, remedy, f"{table}.csv", int(rows[0]), column)


def stated_units(settings: Settings, table: str) -> Collection[str]:
    """The columns of a table whose unit stock.toml states, and which are therefore not doubted."""
    return settings.tables[table].units if table in settings.tables else ()
