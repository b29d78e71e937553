"""Reading a project's chapters."""

import functools
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from stockbook.errors import InputError, Problem
from stockbook.files import readable
from stockbook.report.needs import Needs, parse_needs
from stockbook.report.prose.cells import Cell, CellMistake, governed

SCOPES = ("front", "opening", "stock", "back")


@dataclass(frozen=True)
class Chapter:
    """A notebook, and when it applies."""

    path: Path
    scope: str
    needs: Needs
    # A chapter whose prose has been filled in is still the same chapter.
    cells: tuple[Cell, ...] = field(compare=False)
    text: str

    @property
    def name(self) -> str:
        return self.path.stem

    @property
    def code(self) -> list[Cell]:
        return [cell for cell in self.cells if cell.kind == "code"]


def chapter_files(folder: Path) -> list[Path]:
    """The files named NN_name.py, in the order of their numbers."""
    files = [path for path in folder.glob("*.py") if re.match(r"\d+[_-]", path.name)]
    return sorted(files, key=lambda path: (int(re.split("[_-]", path.name)[0]), path.name))


def read_chapters(folder: Path, only: str | None = None) -> list[Chapter]:
    """A folder's chapters, or ``only`` those with that number or name."""
    files = chapter_files(folder)
    if not files:
        remedy = "Add some named like 10_biology.py, or run `stockbook new` here."
        raise InputError(Problem("There are no chapters.", remedy, file=str(folder)))
    if only is not None:
        names = ", ".join(path.stem for path in files)
        files = [
            f for f in files if Path(only).stem in (f.stem, *re.split("[_-]", f.stem, maxsplit=1))
        ]
        if not files:
            raise InputError(Problem(f"There is no chapter '{only}'.", f"Use: {names}."))
    chapters, problems = [], []
    for path in files:
        try:
            chapters.append(_chapter(path))
        except CellMistake as error:
            cause = f"Cell {error.number}: {error.message}"
            problems.append(Problem(cause, "", file=f"{folder.name}/{path.name}"))
        except ValueError as error:
            cause, remedy = error.args
            problems.append(Problem(cause, remedy, file=f"{folder.name}/{path.name}"))
    if problems:
        raise InputError(problems)
    return chapters


@functools.lru_cache(128)
def as_notebook(text: str) -> Any:
    """A chapter's text as a notebook, whose cells must not be changed."""
    import jupytext

    return jupytext.reads(text, "py:percent")


def _chapter(path: Path) -> Chapter:
    """Raises ValueError with a cause and a remedy."""
    import yaml

    if not readable([path]):
        remedy = (
            "Mend its link or its permissions. If it is no chapter, take the number off its name."
        )
        raise ValueError("It is named as a chapter, but is not a file that can be read.", remedy)
    try:
        text = path.read_text("utf-8-sig")
        notebook = as_notebook(text)
    except UnicodeError:
        raise ValueError("It is not UTF-8 text.", "Save it as UTF-8.") from None
    except (yaml.YAMLError, ValueError, TypeError, AttributeError) as error:
        cause = f"Its header cannot be read ({' '.join(str(error).split())})."
        raise ValueError(cause, "Copy the header of another chapter.") from None
    cells = tuple(
        Cell(number, cell.cell_type, cell.source, tuple(cell.metadata.get("tags", ())))
        for number, cell in enumerate(notebook.cells, 1)
    )
    if not any(cell.kind == "code" and "parameters" in cell.tags for cell in cells):
        remedy = 'Start the cell that sets `effort` with: # %% tags=["parameters"]'
        raise ValueError("It has no parameters cell.", remedy)
    header: Any = notebook.metadata.get("stockbook") or {}
    if not isinstance(header, dict) or set(header) - {"scope", "needs"}:
        raise ValueError("Its stockbook header has an unknown key.", "Use: scope, needs.")
    scope, needs = header.get("scope", "stock"), header.get("needs") or []
    if scope not in SCOPES:
        raise ValueError(f"There is no scope '{scope}'.", f"Use: {', '.join(SCOPES)}.")
    needs = parse_needs(needs if isinstance(needs, list) else [needs])
    return Chapter(path, scope, needs, tuple(governed(cells)), text)
