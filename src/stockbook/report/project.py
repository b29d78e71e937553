"""A project's folders: where its chapters, stocks, results and report are."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from stockbook.watch import PACKAGE

CONFIG = "_quarto.yml"
EXAMPLE = "data/flathead-fraser"
ROOT_VARIABLE = "STOCKBOOK_PROJECT"


def template() -> Path:
    """The folder of the chapters and _quarto.yml that come with Stockbook.

    A wheel carries them inside the package; in a checkout they are the checkout's own.
    """
    packaged = PACKAGE / "template"
    return packaged if (packaged / "notebooks").is_dir() else PACKAGE.parents[1]


@dataclass(frozen=True)
class Project:
    """A folder in which reports are made. What it lacks comes from the template."""

    root: Path

    @classmethod
    def find(cls) -> Self:
        """The project that holds the working directory, or else the working directory itself."""
        if named := os.environ.get(ROOT_VARIABLE):
            return cls(Path(named).resolve())
        here = Path.cwd()
        for folder in (here, *here.parents):
            if (folder / CONFIG).is_file() and (folder / "notebooks").is_dir():
                return cls(folder)
        return cls(here)

    def _own_or_template(self, name: str) -> Path:
        return self.root / name if (self.root / name).exists() else template() / name

    @property
    def notebooks(self) -> Path:
        return self._own_or_template("notebooks")

    @property
    def config(self) -> Path:
        return self._own_or_template(CONFIG)

    @property
    def results(self) -> Path:
        return self.root / "results"

    @property
    def cache(self) -> Path:
        return self.results / ".cache"

    @property
    def build(self) -> Path:
        return self.root / "build"

    @property
    def report(self) -> Path:
        return self.root / "report"

    def stock_folders(self) -> list[Path]:
        """Every stock under data/."""
        return sorted(path.parent for path in (self.root / "data").glob("*/stock.toml"))

    def stock_folder(self, stock: str | Path) -> Path:
        """The folder of a stock, given as a name under data/ or as a path."""
        from stockbook.stock.folder import find_folder, load_settings

        places = (find_folder(stock), self.root / "data" / stock, self.root / stock)
        found = [folder for folder in places if (folder / "stock.toml").is_file()]
        if not found:
            load_settings(places[0])  # Raises the error that says what is missing.
        return Path(os.path.normpath(found[0].absolute()))
