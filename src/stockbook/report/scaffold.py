"""Starting a project, and keeping each chapter paired with a notebook."""

import os
import re
from pathlib import Path

from stockbook.errors import InputError, Problem
from stockbook.files import readable, write_atomically
from stockbook.report.chapters import chapter_files, read_chapters
from stockbook.report.needs import meets
from stockbook.report.project import CONFIG, EXAMPLE, template
from stockbook.stock import load_stock

_IGNORED = "/build/\n/report/\n/results/\n*.ipynb\n.ipynb_checkpoints/\n__pycache__/\n"


def start_project(folder: Path) -> tuple[list[Path], list[Path]]:
    """Copy the chapters, _quarto.yml and an example stock into ``folder``, replacing nothing.

    Returns the files written, and those left because they were there already.
    """
    if folder.exists() and not folder.is_dir():
        raise InputError(Problem("It is a file.", "Name a folder.", file=str(folder)))
    source = template()
    patterns = (CONFIG, "notebooks/*.py", "notebooks/*.toml", "notebooks/*/*.bib", f"{EXAMPLE}/*")
    contents = {
        folder / path.relative_to(source): path.read_bytes()
        for pattern in patterns
        for path in sorted(source.glob(pattern))
        if path.is_file()
    }
    example = load_stock(source / EXAMPLE)
    for chapter in read_chapters(source / "notebooks"):
        # Run alone, a chapter opens on the one stock that the project has, if it applies to that.
        line = f'stock = "{example.key}"'
        if not meets(example, chapter.needs, lambda _: True):
            line = 'stock = "your-stock"  # The example does not have what this chapter needs.'
        text = re.sub(r'^stock = ".*$', line, chapter.text, count=1, flags=re.M)
        contents[folder / "notebooks" / chapter.path.name] = text.encode()
    contents[folder / ".gitignore"] = _IGNORED.encode()
    # A stock of the example's name may be the user's own, and must not gain simulated tables.
    has_example = (folder / EXAMPLE / "stock.toml").exists()
    written, kept = [], []
    for path, content in contents.items():
        if os.path.lexists(path):
            kept.append(path)
        elif not (has_example and path.parent == folder / EXAMPLE):
            write_atomically(path, content)
            written.append(path)
    pair_notebooks(folder / "notebooks", refresh=False)
    return written, kept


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
            notebook = jupytext.reads(chapter.read_text("utf-8-sig"), "py:percent")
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
