"""Runs inside a notebook's kernel: obeys each cell's conditions, and fills in prose.

A kernel is sent a cell's code alone. Stockbook's JupyterLab extension adds an outline of the cells
above it, and shows the prose in place. Without that, as under papermill, the cell is looked for in
the project's chapters, and the prose that follows it is shown as its output.
"""

import functools
from contextlib import suppress
from typing import Any

from IPython import get_ipython
from IPython.display import JSON, Markdown, display

from stockbook.errors import InputError
from stockbook.files import readable
from stockbook.report.chapters import chapter_files, read_chapters
from stockbook.report.output import in_report
from stockbook.report.project import Project
from stockbook.report.prose.cells import Cell, conditions_in, filled, governed
from stockbook.report.prose.values import Mistake
from stockbook.report.running.live import Live, live
from stockbook.report.wording import escape


def _sent() -> dict[str, Any]:
    """The metadata of the request that the kernel is serving."""
    kernel = getattr(get_ipython(), "kernel", None)
    return (kernel and kernel.get_parent().get("metadata")) or {}


def _outlined() -> Cell | None:
    """The cell that the extension asks about, with its conditions."""
    sent = _sent().get("stockbook", ())
    # Only the headings and tags above it matter, so a faulty value there does not stop this cell.
    cells = (
        Cell(n, kind, text if n == len(sent) else text.replace("{{", ""), tuple(tags))
        for n, (kind, text, tags) in enumerate(sent, 1)
    )
    return [None, *governed(cells)][-1]


def _why_skipped(tag: str) -> str:
    return f"Left out of the report: “{tag}” does not hold."


def _reading(cell: Cell) -> dict[str, str]:
    here = live()
    try:
        if tag := here.unmet(cell.conditions):
            return {"text": cell.source, "skipped": _why_skipped(tag)}
        return {"text": filled(cell, here.answer, here.page._prose)}
    except Mistake as mistake:
        return _mistaken(cell.source, mistake)


def _mistaken(source: str, mistake: Mistake) -> dict[str, str]:
    box = f'<div class="alert alert-danger">\n\n{escape(mistake.args[-1])}\n\n</div>'
    return {"text": f"{source}\n\n{box}"}


def reading() -> JSON | None:
    """For the extension: how a Markdown cell reads, and why it is ``skipped`` if it is."""
    if live().page is None:
        return None
    try:
        cell = _outlined()
    except Mistake as mistake:
        return JSON(_mistaken(_sent()["stockbook"][-1][1], mistake))
    return cell and JSON(_reading(cell))


class Follower:
    """Keeps its place in the notebook that is being run."""

    def __init__(self, here: Live) -> None:
        self.here, self.opening, self.last = here, "", 0
        here.shell.events.register("pre_run_cell", self.before)
        here.shell.events.register("post_run_cell", self.after)

    def before(self, info: Any) -> None:
        self.here.instead = None
        try:
            if tag := self.here.unmet(self._conditions(info.raw_cell)):
                self.here.instead = f"print({_why_skipped(tag)!r})"
        except (Mistake, InputError) as error:
            # IPython would report an error here and run the cell all the same.
            message = error.args[-1] if isinstance(error, Mistake) else str(error)
            self.here.instead = f"raise ValueError({message!r})"

    def after(self, result: Any) -> None:
        if result is None or not result.success or result.info.silent or "stockbook" in _sent():
            return
        cells = self._from(result.info.raw_cell)
        self.last = cells[0].number if cells else self.last
        for cell in cells[1:]:
            if cell.kind == "code":
                break
            if cell.live and "skipped" not in (shown := _reading(cell)):
                display(Markdown(shown["text"]))

    def _conditions(self, source: str) -> tuple[str, ...]:
        if cell := _outlined():
            return cell.conditions
        cells, sent = self._from(source), _sent()
        saved = cells[0].conditions if cells else ()
        if "cellId" not in sent:
            return saved
        # JupyterLab by itself sends the cell's own tags, which may not have been saved yet.
        own = conditions_in(cells[0].tags) if cells else ()
        return *saved[: len(saved) - len(own)], *conditions_in(sent.get("tags", ()))

    def _from(self, source: str) -> tuple[Cell, ...]:
        """That cell and those after it, in the saved chapter most like what has been run."""
        ran = {text.strip() for text in self.here.shell.history_manager.input_hist_raw}
        wanted, folder = {source.strip(), self.opening}, Project.find().notebooks
        chapters, clues = [], [max(text.split("\n"), key=len) for text in wanted]
        for path in readable(chapter_files(folder)):
            if all(clue in path.read_text("utf-8", errors="replace") for clue in clues):
                with suppress(InputError):
                    chapters += read_chapters(folder, path.name)
        code = [(chapter, {cell.source.strip() for cell in chapter.code}) for chapter in chapters]
        likely = [(len(ran & own), chapter) for chapter, own in code if wanted <= own]
        if not likely:
            return ()
        chapter = max(likely, key=lambda pair: pair[0])[1]
        same = [cell.number for cell in chapter.code if cell.source.strip() == source.strip()]
        return chapter.cells[next((n for n in same if n > self.last), same[0]) - 1 :]


@functools.cache
def _follower(here: Live) -> Follower:
    return Follower(here)


def follow() -> None:
    """From the cell that is opening a page, obey the conditions of the cells that follow."""
    follower = _follower(here := live())
    follower.opening, follower.last = here.shell.history_manager.input_hist_raw[-1].strip(), 0


def opened(page: object) -> None:
    """Take note of the page that a notebook has opened."""
    if get_ipython() is None:
        return
    live().page = page
    if not in_report():
        follow()
