"""Rendering an assembled book, with Quarto if there is one, and putting it in place."""

import os
import re
import shutil
import subprocess
import sysconfig
from pathlib import Path

from stockbook.files import files_in, remove_folder, replacing, unused_name
from stockbook.report.render import builtin
from stockbook.report.render.assemble import Book
from stockbook.report.render.quarto_book import QUARTO_OUTPUT
from stockbook.report.wording import without_colour

BUILT_IN = "the built-in renderer (Pandoc and Typst)"

_OLDEST_QUARTO = (1, 9)
_NEW = "new-report"
_MANIFEST = ".stockbook"
# As Quarto, its filters, Pandoc and Typst each begin a warning. The layout names spare fonts, so
# a font that is missing is no news.
_WARNING = re.compile(
    r"(?:^WARN:|^WARNING|^\(W\)|^\[WARNING\]|\bwarning:) (?!unknown font family)(.+)", re.M
)


class NotReplaced(Exception):
    """The last report cannot be replaced. The new one is whole, in ``folder``."""

    def __init__(self, error: OSError, folder: Path, renderer: str) -> None:
        super().__init__(error, folder, renderer)
        self.error, self.folder, self.renderer = error, folder, renderer


def publish(book: Book, target: Path, notes: list[str], quarto: bool = True) -> str:
    """Render the book in place of the last one in ``target``, and say with what.

    Adds to ``notes``. Raises NotReplaced.
    """
    for earlier in book.folder.glob(f"{_NEW}*"):
        remove_folder(earlier)
    folder = unused_name(book.folder / _NEW)
    folder.mkdir()
    renderer = _with_quarto(book, folder, notes) if quarto else None
    if renderer is None:
        notes += [*book.config.unmade(), *builtin.render(book, folder)]
    elif book.extracts and book.config.suffixes:
        notes += builtin.render(book, folder, extracts_only=True)
    made = [path.relative_to(folder).as_posix() for path in files_in(folder)]
    (folder / _MANIFEST).write_text("\n".join(made), "utf-8")
    try:
        with replacing(target, _made_before(target), notes) as draft:
            for name in (*made, _MANIFEST):
                (draft / name).parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(folder / name, draft / name)
    except OSError as error:
        raise NotReplaced(error, folder, renderer or BUILT_IN) from error
    remove_folder(folder)
    return renderer or BUILT_IN


def _made_before(report: Path) -> list[Path]:
    """The files of the last report. Whatever else is in its folder is the user's."""
    manifest = report / _MANIFEST
    if not manifest.is_file():
        return []
    names = [Path(name) for name in manifest.read_text("utf-8", errors="replace").splitlines()]
    paths = [report / n for n in names if n.parts and not n.anchor and ".." not in n.parts]
    # A manifest may name a whole folder.
    files = [f for p in paths for f in (files_in(p) if p.is_dir() and not p.is_symlink() else [p])]
    return [*dict.fromkeys(filter(os.path.lexists, files)), manifest]


def find_quarto() -> str | None:
    """Quarto on the PATH, or beside this Python, where the ``quarto`` extra puts it."""
    return shutil.which("quarto") or shutil.which("quarto", path=sysconfig.get_path("scripts"))


def _with_quarto(book: Book, folder: Path, notes: list[str]) -> str | None:
    quarto = find_quarto()
    if quarto is None or not book.config.settings["format"].keys() - {"docx"}:
        return None

    def run(*arguments: str) -> subprocess.CompletedProcess[str]:
        return subprocess.run(
            [quarto, *arguments],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            encoding="utf-8",
            errors="replace",
        )

    asked = run("--version")
    version = re.search(r"^(\d+)\.(\d+)\S*", asked.stdout, re.M)
    if not version or (int(version[1]), int(version[2])) < _OLDEST_QUARTO:
        why = "it does not start" if asked.returncode else "it is not Quarto 1.9 or later"
        notes.append(f"{quarto} was not used, since {why}.")
        return None
    output = book.folder / QUARTO_OUTPUT
    remove_folder(output)
    result = run("render", str(book.folder))
    files = {"html": "index.html", "typst": "report.pdf"}
    wanted = [output / file for name, file in files.items() if book.config.wants(name)]
    messages = without_colour(result.stdout + result.stderr)
    log = book.folder / "quarto.log"
    log.write_text(messages, "utf-8")
    if result.returncode or not all(path.exists() for path in wanted):
        notes.append(f"Quarto {version[0]} failed, so it was not used. Its messages are in {log}.")
        return None
    if warnings := _WARNING.findall(messages):
        notes.append(f"Quarto gave warnings, which are in {log}. The first: {warnings[0]}")
    shutil.copytree(output, folder, dirs_exist_ok=True)
    return f"Quarto {version[0]}"
