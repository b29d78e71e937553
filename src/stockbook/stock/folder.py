"""A stock: its settings and tables, loaded from a folder."""

import contextlib
import hashlib
import os
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

import pandas as pd
from pydantic import ValidationError

from stockbook.errors import InputError, Problem, setting_error
from stockbook.reading import plus_groups
from stockbook.reading.findings import suggestion
from stockbook.reading.options import TableSetting
from stockbook.reading.reader import Reading
from stockbook.stock import table_files
from stockbook.stock.card import SIMULATED, card
from stockbook.stock.checks.fishery import setting_problems
from stockbook.stock.checks.registry import problems_across
from stockbook.stock.checks.units import unit_notes
from stockbook.stock.scenario_grid import merged
from stockbook.stock.settings import Settings
from stockbook.stock.settings_file import FILE, located, read_toml, validated

# During a report this names the folder of the stock in hand, which its name then finds anywhere.
FOLDER_VARIABLE = "STOCKBOOK_FOLDER"


@dataclass(frozen=True, eq=False)
class Stock:
    """A checked stock folder, in memory. ``key`` is the folder's name.

    ``notes`` tell of what the reader set aside or converted.
    """

    key: str
    settings: Settings
    tables: Mapping[str, pd.DataFrame]
    folder: Path | None = None
    scenario: str | None = None
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if not _plain_name(self.key):
            cause = f"{self.key!r} cannot name a stock, whose results go in a folder of that name."
            raise InputError(Problem(cause, "Give the stock's folder a plain name."))

    @property
    def simulated(self) -> bool:
        """Whether any table is simulated."""
        return any(table.origin == "simulated" for table in self.settings.tables.values())

    @property
    def digest(self) -> str:
        """A hash of the settings and the tables' values, whatever their files' place and layout."""
        layout = set(TableSetting.model_fields) - {"origin", "source"}
        settings = self.settings.model_dump_json(exclude={"tables": {"__all__": layout}})
        content = hashlib.sha256(settings.encode())
        for name, frame in sorted(self.tables.items()):
            content.update(f"{name}{list(frame.columns)}".encode())
            content.update(str(frame.attrs.get(plus_groups.ATTRIBUTE, "")).encode())
            content.update(pd.util.hash_pandas_object(frame, index=False).to_numpy().tobytes())
        return content.hexdigest()

    def _repr_html_(self) -> str:
        settings, rows = self.settings, {}
        for name, frame in self.tables.items():
            years = frame["year"].dropna() if "year" in frame else ()
            span = f"{min(years):.0f}–{max(years):.0f}" if len(years) else ""
            entry = settings.tables.get(name)
            rows[name] = (f"{len(frame):,}", span, entry.origin if entry else "made from records")
        model = f"model: {settings.model}" if settings.model else "no model"
        scenario = self.scenario and f"scenario: {self.scenario}"
        about = "; ".join(filter(None, [settings.species, settings.region, model, scenario]))
        tables = pd.DataFrame.from_dict(rows, "index", columns=["rows", "years", "origin"])
        return card(settings.name, about, [SIMULATED] * self.simulated, tables)

    def plus_group(self, table: str, column: str = "age") -> float | None:
        """The age or length that a table's file marks as a plus group, as in 6+."""
        return plus_groups.plus_group(self.tables.get(table), column)

    def in_its_files(self, problems: Iterable[Problem]) -> list[Problem]:
        """The problems, with each "<table>.csv" replaced by the name of that table's file."""
        entries = self.settings.tables
        files = {name: entry.file for name, entry in entries.items() if entry.file}
        files |= table_files.file_names(self.folder, entries) if self.folder else {}
        real = {f"{name}.csv": file for name, file in files.items()}
        return [replace(p, file=real.get(p.file or "", p.file)) for p in problems]

    def with_settings(self, changes: Mapping[str, Any]) -> Self:
        """This stock with some settings replaced; ``changes`` is nested as stock.toml is."""
        settings = validated(merged(self.settings.model_dump(exclude_unset=True), changes))
        if problems := _new(setting_problems(settings), setting_problems(self.settings)):
            raise InputError(problems)
        return replace(self, settings=settings)

    def with_tables(self, **tables: pd.DataFrame | None) -> Self:
        """This stock with some tables replaced, or with None removed."""
        kept = {**self.tables, **tables}
        return replace(self, tables={name: t for name, t in kept.items() if t is not None})

    def with_scenario(self, name: str | None) -> Self:
        """This stock with a scenario's settings in force, and any tables of its own read."""
        if name is None:
            return self
        if name not in self.settings.scenarios:
            known = ", ".join(self.settings.scenarios) or "none"
            raise setting_error(
                "scenarios", f"There is no scenario '{name}'.", f"The scenarios are: {known}."
            )
        stock = replace(self.with_settings(self.settings.scenarios[name]), scenario=name)
        entries = stock.settings.tables.items()
        changed = {key: entry for key, entry in entries if entry != self.settings.tables.get(key)}
        if not changed or self.folder is None:
            return stock
        every = stock.settings.tables
        shared = {o: every[o] for k in changed for o in table_files.sharing(self.folder, every, k)}
        readings = _read_tables(self.folder, changed | shared, stock.settings.model_dump())
        readings = {key: readings[key] for key in changed}
        if problems := [problem for reading in readings.values() for problem in reading.problems]:
            raise InputError(problems)
        notes = _new((note for reading in readings.values() for note in reading.notes), self.notes)
        stock = stock.with_tables(**{key: reading.frame for key, reading in readings.items()})
        notes += _new(unit_notes(stock.settings, stock.tables), self.notes)
        return replace(stock, notes=(*self.notes, *notes))


def _plain_name(name: str) -> bool:
    return bool(name.strip(". ")) and name.isprintable() and not set(name) & set("/\\:")


def _new(items: Iterable[Any], old: Collection[Any]) -> list[Any]:
    return [item for item in items if item not in old]


def _section(content: Mapping[str, Any], key: str) -> Mapping[str, Any]:
    """A table of settings that has not been checked yet, and so may be something else."""
    return content[key] if isinstance(content.get(key), Mapping) else {}


def _read_tables(
    folder: Path, entries: Mapping[str, TableSetting], content: Mapping[str, Any]
) -> dict[str, Reading]:
    fleets = list(_section(content, "fleets"))
    names = {
        "fleet": fleets,
        "series": [*fleets, *_section(content, "indices")],
        "ageing_error": list(_section(content, "ageing_error")),
    }
    return table_files.read_entries(folder, entries, names)


def in_scenario(problems: Iterable[Problem], name: str) -> list[Problem]:
    """Problems that arise only under a scenario, marked as that scenario's."""
    return [
        replace(problem, setting=f"scenarios.{name}.{problem.setting}")
        if problem.setting
        else replace(problem, cause=f"In scenario '{name}': {problem.cause}")
        for problem in problems
    ]


def _across(stock: Stock, whole: bool) -> list[Problem]:
    return stock.in_its_files(problems_across(stock.settings, stock.tables, whole))


def _scenario_problems(stock: Stock, base: list[Problem], whole: bool) -> list[Problem]:
    problems = []
    for name, changes in stock.settings.scenarios.items():
        if not _plain_name(name):
            cause, remedy = "A scenario's name cannot hold / \\ or :.", "Rename it."
            problems.append(Problem(cause, remedy, FILE, setting=f"scenarios.{name}"))
        cause = "A scenario cannot change this."
        fixed = [key for key in ("scenarios", "scenario_grid", "format_version") if key in changes]
        found = [Problem(cause, "Remove it.", FILE, setting=key) for key in fixed]
        try:
            found = found or _across(stock.with_scenario(name), whole)
        except InputError as error:
            found = list(error.problems)
        problems += in_scenario(_new(found, base), name)
    return problems


def find_folder(stock: str | Path) -> Path:
    """The folder of a stock given as a name under ``data/`` or as a path."""
    path = Path(stock)
    if (own := os.environ.get(FOLDER_VARIABLE)) and str(stock) == Path(own).name:
        return Path(own)
    if path.name == FILE and path.is_file():
        return path.parent
    named = Path("data") / stock
    return path if (path / FILE).exists() or (path.is_dir() and not named.is_dir()) else named


def _content(folder: Path) -> tuple[dict[str, Any], str | None]:
    if (folder / FILE).is_file():
        return read_toml(folder / FILE)
    if folder.is_dir():
        remedy = "Add one, or for Stock Synthesis files run stockbook import-ss3."
        raise InputError(Problem(f"The folder has no {FILE}.", remedy, str(folder)))
    remedy = "Give the name of a folder under data/, or a folder's path."
    stocks = sorted(path.parent.name for path in Path("data").glob(f"*/{FILE}"))
    remedy = suggestion(folder.name, stocks) if stocks else remedy
    raise InputError(Problem("There is no such stock.", remedy, str(folder)))


def load_settings(folder: Path) -> Settings:
    """Read and check a folder's stock.toml alone."""
    content, _ = _content(folder)
    try:
        settings = validated(content)
        entries = settings.tables.items()
        if problems := [p for e in entries for p in table_files.entry_problems(folder, *e)]:
            raise InputError(problems)
    except InputError as error:
        raise InputError(located(error.problems, folder)) from None
    return settings


def _despite_settings(folder: Path, content: Mapping[str, Any]) -> list[Problem]:
    """The problems within those tables whose own sections are sound."""
    entries = {}
    for name, entry in _section(content, "tables").items():
        with contextlib.suppress(ValidationError):
            entries[name] = TableSetting.model_validate(entry)
    return [p for r in _read_tables(folder, entries, content).values() for p in r.problems]


def load_stock(stock: str | Path, scenario: str | None = None) -> Stock:
    """Read and check a stock: a name under ``data/``, or a folder's path.

    Raises InputError with every problem found, those of each scenario included.
    """
    folder = find_folder(stock)
    content, note = _content(folder)
    try:
        settings = validated(content)
    except InputError as error:
        newer = [problem.setting for problem in error.problems] == ["format_version"]
        further = [] if newer else _despite_settings(folder, content)
        raise InputError(located([*error.problems, *further], folder)) from None
    readings = _read_tables(folder, settings.tables, content)
    problems = [problem for reading in readings.values() for problem in reading.problems]
    whole = not problems
    tables = {name: r.frame for name, r in readings.items() if r.frame is not None}
    used = list(table_files.file_names(folder, settings.tables).values())
    for changes in settings.scenarios.values():
        entries = _section(changes, "tables")
        used += [_section(entries, name).get("file", f"{name}.csv") for name in entries]
    notes = [f"{FILE}: {note}"] if note else []
    notes += [note for reading in readings.values() for note in reading.notes]
    notes += table_files.unread_notes(folder, used)
    key = Path(os.path.normpath(folder.absolute())).name
    loaded = Stock(key, settings, tables, folder.resolve(), notes=tuple(dict.fromkeys(notes)))
    problems += _across(loaded, whole)
    if problems := problems + _scenario_problems(loaded, problems, whole):
        raise InputError(located(problems, folder))
    loaded = replace(loaded, notes=(*loaded.notes, *unit_notes(settings, tables)))
    return loaded.with_scenario(scenario)
