"""A stock: its settings and tables, loaded from a folder."""

import hashlib
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

import pandas as pd

from stockbook.errors import InputError, setting_error
from stockbook.stock.reader import read_table
from stockbook.stock.settings import SUBJECTS, TABLES, Settings


def _merged(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    merged = dict(base)
    for key, value in changes.items():
        both_tables = isinstance(value, Mapping) and isinstance(merged.get(key), Mapping)
        merged[key] = _merged(merged[key], value) if both_tables else value
    return merged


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

    @property
    def simulated(self) -> bool:
        """Whether any table is simulated."""
        return any(table.origin == "simulated" for table in self.settings.tables.values())

    @property
    def digest(self) -> str:
        """A hash of the settings and of the tables' content."""
        content = hashlib.sha256(self.settings.model_dump_json().encode())
        for name, frame in sorted(self.tables.items()):
            content.update(f"{name}{list(frame.columns)}".encode())
            content.update(pd.util.hash_pandas_object(frame, index=False).to_numpy().tobytes())
        return content.hexdigest()

    def with_settings(self, changes: Mapping[str, Any]) -> Self:
        """This stock with some settings replaced; ``changes`` is nested as stock.toml is."""
        merged = _merged(self.settings.model_dump(exclude_unset=True), changes)
        return replace(self, settings=Settings.model_validate(merged))

    def with_tables(self, **tables: pd.DataFrame | None) -> Self:
        """This stock with some tables replaced, or with None removed."""
        kept = {**self.tables, **tables}
        return replace(self, tables={name: t for name, t in kept.items() if t is not None})

    def with_scenario(self, name: str | None) -> Self:
        """This stock with a scenario's settings in force."""
        if name is None:
            return self
        if name not in self.settings.scenarios:
            known = ", ".join(self.settings.scenarios) or "none"
            raise setting_error(
                "scenarios", f"There is no scenario '{name}'.", f"The scenarios are: {known}."
            )
        return replace(self.with_settings(self.settings.scenarios[name]), scenario=name)


def find_folder(stock: str | Path) -> Path:
    """The folder of a stock given as a name under ``data/`` or as a path."""
    return Path(stock) if (Path(stock) / "stock.toml").exists() else Path("data") / stock


def load_settings(folder: Path) -> Settings:
    """Read and check a folder's stock.toml alone."""
    return Settings.model_validate(tomllib.loads((folder / "stock.toml").read_text("utf-8")))


def load_stock(stock: str | Path, scenario: str | None = None) -> Stock:
    """Read and check a stock: a name under ``data/``, or a folder's path."""
    folder = find_folder(stock)
    settings = load_settings(folder)
    tables = {
        name: read_table(folder / (entry.file or f"{name}.csv"), TABLES[name])
        for name, entry in settings.tables.items()
    }
    if problems := [p for subject in SUBJECTS for p in subject.check(settings, tables)]:
        raise InputError(problems)
    folder = folder.resolve()
    return Stock(folder.name, settings, tables, folder).with_scenario(scenario)
