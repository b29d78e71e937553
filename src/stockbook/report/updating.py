"""Bringing a project's copies of the chapters up to date, where the user has not edited them."""

import hashlib
import json
import re
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from stockbook.files import write_atomically
from stockbook.report.chapters import Chapter
from stockbook.report.project import template

# The fingerprints of what was copied into a project. One with no such file has the first release's.
RECORD = "notebooks/.copied.json"
STOCK_LINE = re.compile(r'^stock = ".*$', re.M)


class Update(NamedTuple):
    """Files by what became of them. Those ``edited`` or ``deleted`` were left that way."""

    updated: list[str]
    added: list[str]
    edited: list[str]
    deleted: list[str]


def _fingerprint(name: str, content: bytes) -> str:
    """A hash that is blind to line ends, to a chapter's stock, and to what JupyterLab rewrites."""
    import jupytext

    text = content.decode("utf-8-sig", "replace").replace("\r\n", "\n")
    if form := {".py": "py:percent", ".ipynb": "ipynb"}.get(Path(name).suffix):
        try:
            notebook = jupytext.reads(text, form)
        except Exception:
            return "unreadable"
        cells = [
            (cell.cell_type, STOCK_LINE.sub("", cell.source).strip(), cell.metadata.get("tags", []))
            for cell in notebook.cells
        ]
        text = json.dumps([notebook.metadata.get("stockbook"), cells], sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def _copied(folder: Path) -> dict[str, str]:
    try:
        return dict(json.loads((folder / RECORD).read_bytes()))
    except (FileNotFoundError, ValueError, TypeError):
        return json.loads(Path(__file__).with_name("first_release.json").read_bytes())


def record_copies(folder: Path, contents: Mapping[str, bytes]) -> None:
    """Note files that were copied into the project, so that a later edit can be told."""
    record = _copied(folder) | {name: _fingerprint(name, text) for name, text in contents.items()}
    write_atomically(folder / RECORD, json.dumps(record, indent=1, sort_keys=True) + "\n")


def update_copies(folder: Path, contents: Mapping[str, bytes]) -> Update:
    """Replace each file that is as it was copied, and add those that the project never had."""
    copied, update, current = _copied(folder), Update([], [], [], []), {}
    for name, content in contents.items():
        path, latest = folder / name, _fingerprint(name, content)
        if not path.exists():
            (update.deleted if name in copied else update.added).append(name)
        else:
            pair = [file for file in {path, path.with_suffix(".ipynb")} if file.exists()]
            found = {_fingerprint(file.name, file.read_bytes()) for file in pair}
            if not found <= {latest, copied.get(name)}:
                update.edited.append(name)
            elif _fingerprint(name, path.read_bytes()) != latest:
                update.updated.append(name)
                if own := STOCK_LINE.search(path.read_text("utf-8-sig")):
                    line = own[0].replace("\\", r"\\")
                    content = STOCK_LINE.sub(line, content.decode(), count=1).encode()
        if name in update.updated or name in update.added:
            write_atomically(path, content)
        if name not in update.edited:
            current[name] = content
    record_copies(folder, current)
    return update


def as_shipped(chapter: Chapter) -> bool:
    """Whether a chapter is the one that comes with this Stockbook, whatever stock it opens on."""
    shipped = template() / "notebooks" / chapter.path.name
    text = shipped.read_text("utf-8-sig") if shipped.is_file() else ""
    return STOCK_LINE.sub("", text, 1) == STOCK_LINE.sub("", chapter.text, 1)
