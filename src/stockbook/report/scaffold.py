"""Starting and updating a project, and keeping each chapter paired with a notebook."""

import os
from pathlib import Path

from stockbook.errors import InputError, Problem
from stockbook.files import readable, write_atomically
from stockbook.report.chapters import as_notebook, chapter_files, read_chapters
from stockbook.report.needs import meets
from stockbook.report.project import CONFIG, EXAMPLE, template
from stockbook.report.updating import STOCK_LINE, Update, record_copies, update_copies
from stockbook.stock import load_stock

_IGNORED = "/build/\n/report/\n/results/\n*.ipynb\n.ipynb_checkpoints/\n__pycache__/\n"


def _files(*patterns: str) -> dict[str, bytes]:
    source = template()
    paths = [path for pattern in patterns for path in sorted(source.glob(pattern))]
    return {p.relative_to(source).as_posix(): p.read_bytes() for p in paths if p.is_file()}


def _book_files() -> dict[str, bytes]:
    """The chapters and what goes with them, by their place in a project."""
    contents = _files(CONFIG, "notebooks/*.py", "notebooks/*.toml", "notebooks/*/*.bib")
    example = load_stock(template() / EXAMPLE)
    for chapter in read_chapters(template() / "notebooks"):
        # Run alone, a chapter opens on the one stock that the project has, if it applies to that.
        line = f'stock = "{example.key}"'
        if not meets(example, chapter.needs, lambda _: True):
            line = 'stock = "your-stock"  # The example does not have what this chapter needs.'
        contents[f"notebooks/{chapter.path.name}"] = STOCK_LINE.sub(line, chapter.text, 1).encode()
    return contents


def start_project(folder: Path) -> tuple[list[Path], list[Path]]:
    """Copy the chapters, _quarto.yml and an example stock into ``folder``, replacing nothing.

    Returns the files written, and those left because they were there already.
    """
    if folder.exists() and not folder.is_dir():
        raise InputError(Problem("It is a file.", "Name a folder.", file=str(folder)))
    book = _book_files()
    contents = book | _files(f"{EXAMPLE}/*", f"{EXAMPLE}/*/*") | {".gitignore": _IGNORED.encode()}
    # A stock of the example's name may be the user's own, and must not gain simulated tables.
    has_example = (folder / EXAMPLE / "stock.toml").exists()
    written, kept = [], []
    for name, content in contents.items():
        if os.path.lexists(path := folder / name):
            kept.append(path)
        elif not (has_example and name.startswith(EXAMPLE)):
            write_atomically(path, content)
            written.append(path)
    record_copies(folder, {name: text for name, text in book.items() if folder / name in written})
    pair_notebooks(folder / "notebooks", refresh=False)
    return written, kept


def update_project(folder: Path) -> Update:
    """Bring up to date the chapters, references and _quarto.yml that have not been edited."""
    if not (folder / "notebooks").is_dir():
        remedy = "Name a project's folder, or leave out --update to start one."
        raise InputError(Problem("It has no notebooks folder.", remedy, file=str(folder)))
    if folder.resolve() == template().resolve():
        return Update([], [], [], [])
    update = update_copies(folder, _book_files())
    for name in update.updated:
        (folder / name).with_suffix(".ipynb").unlink(missing_ok=True)
    pair_notebooks(folder / "notebooks", refresh=False)
    return update


def pair_notebooks(folder: Path, *, refresh: bool = True) -> list[str]:
    """Give each chapter an .ipynb and, with ``refresh``, bring any older one up to date.

    Returns a note for each notebook with edits that its chapter lacks. Such a one is left alone.
    """
    import jupytext
    from jupytext.combine import combine_inputs_with_outputs

    notes = []
    for chapter in readable(chapter_files(folder)):
        paired, edited = chapter.with_suffix(".ipynb"), chapter.stat().st_mtime
        if os.path.lexists(paired) and not readable([paired]):
            continue
        if paired.exists() and (not refresh or paired.stat().st_mtime == edited):
            continue
        try:
            notebook = as_notebook(chapter.read_text("utf-8-sig"))
            earlier = jupytext.read(paired) if paired.exists() else None
        except Exception as error:
            notes.append(f"{chapter.name} could not be paired with a notebook: {error}")
            continue
        if earlier and paired.stat().st_mtime > edited:
            if [c.source.strip() for c in earlier.cells] != [
                c.source.strip() for c in notebook.cells
            ]:
                notes.append(
                    f"{paired.name} has edits that {chapter.name} lacks, and reports are made from "
                    f"the .py file. To copy them over, run `jupytext --sync` on {paired.name}."
                )
            continue
        if earlier:
            notebook = combine_inputs_with_outputs(notebook, earlier)
        notebook.metadata.pop("jupytext", None)
        kernel = {"display_name": "Python 3", "language": "python", "name": "python3"}
        notebook.metadata.setdefault("kernelspec", kernel)
        try:
            write_atomically(paired, jupytext.writes(notebook, "ipynb"))
        except OSError as error:
            return [*notes, f"The notebooks in {folder} could not be written: {error.strerror}."]
        # Jupytext takes the newer of a pair for the one that was edited.
        os.utime(paired, ns=(chapter.stat().st_atime_ns, chapter.stat().st_mtime_ns))
    return notes
