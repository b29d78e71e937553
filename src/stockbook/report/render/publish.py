"""Rendering an assembled book, with Quarto if there is one, and putting it in place."""

import re
import shutil
import subprocess
import sysconfig
from pathlib import Path

from stockbook.files import replacing
from stockbook.report.render import builtin
from stockbook.report.render.assemble import QUARTO_OUTPUT, Book
from stockbook.report.wording import without_colour

BUILT_IN = "the built-in renderer (Pandoc and Typst)"

_OLDEST_QUARTO = (1, 9)
_MANIFEST = ".stockbook"
# As Quarto, its filters, Pandoc and Typst each begin a warning. The layout names spare fonts, so
# a font that is missing is no news.
_WARNING = re.compile(
    r"(?:^WARN:|^WARNING|^\(W\)|^\[WARNING\]|\bwarning:) (?!unknown font family)(.+)", re.M
)


def publish(book: Book, target: Path, notes: list[str], quarto: bool = True) -> str:
    """Render the book in place of ``target``, and say with what. Adds to ``notes``."""
    with replacing(target) as folder:
        renderer = _with_quarto(book, folder, notes) if quarto else None
        if renderer is None:
            notes += builtin.render(book, folder)
        made = sorted(path.name for path in folder.iterdir())
        (folder / _MANIFEST).write_text("\n".join(made), "utf-8")
        _keep_own_files(target, folder)
    return renderer or BUILT_IN


def _keep_own_files(old: Path, new: Path) -> None:
    """Carry over whatever a user has put beside the last report."""
    manifest = old / _MANIFEST
    made = manifest.read_text("utf-8").splitlines() if manifest.exists() else []
    for path in old.iterdir() if old.is_dir() else ():
        if path.name not in made and not (new / path.name).exists():
            copy = shutil.copytree if path.is_dir() else shutil.copy2
            copy(path, new / path.name)


def find_quarto() -> str | None:
    """Quarto on the PATH, or beside this Python, where the ``quarto`` extra puts it."""
    return shutil.which("quarto") or shutil.which("quarto", path=sysconfig.get_path("scripts"))


def _with_quarto(book: Book, folder: Path, notes: list[str]) -> str | None:
    quarto = find_quarto()
    if quarto is None:
        return None

    def run(*arguments: str) -> subprocess.CompletedProcess[str]:
        return subprocess.run(
            [quarto, *arguments],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            encoding="utf-8",
            errors="replace",
        )

    version = re.search(r"^(\d+)\.(\d+)\S*", run("--version").stdout, re.M)
    if not version or (int(version[1]), int(version[2])) < _OLDEST_QUARTO:
        notes.append(f"{quarto} was not used, since it is not Quarto 1.9 or later.")
        return None
    output = book.folder / QUARTO_OUTPUT
    shutil.rmtree(output, ignore_errors=True)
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
