"""Chapters' pages: as they were saved if all that they rest on is unchanged, or else by a run."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from stockbook.files import write_atomically
from stockbook.report.caching.fingerprint import fingerprint, package_digest
from stockbook.report.caching.sources import Sources
from stockbook.report.chapters import Chapter
from stockbook.report.project import ROOT_VARIABLE, Project
from stockbook.report.render.figures import ChartError, drawn
from stockbook.report.running.kernel import Kernel
from stockbook.report.running.notebook import CellError, run_notebook
from stockbook.report.running.progress import Reporter
from stockbook.report.running.written import Written, collected, with_prose


def pages_folder(project: Project) -> Path:
    """Where this version of the code keeps the outputs of chapters."""
    return project.cache / f"pages-{package_digest(with_charts=True)[:12]}"


@dataclass(frozen=True)
class Pages:
    """The pages of the stock with this ``key``, or with an empty one the book's own.

    ``code`` is the hash of the ``sources`` from before the kernel started, and ``variables`` tell
    the kernel where to find the stock or stocks.
    """

    key: str
    sources: Sources
    code: str
    kernel: Kernel
    variables: dict[str, str]
    reporter: Reporter

    def of(
        self,
        chapter: Chapter,
        parameters: dict[str, str],
        content: Callable[[bool], object],
        screen: Callable[[str], str] = str,
    ) -> Written:
        """A chapter's items: as saved if they answer all that its prose asks, or else by a run.

        ``content`` gives what else the page depends on, by whether it reads the book's stocks.
        """
        project = self.sources.project
        cells = [(cell.source, cell.tags, cell.conditions) for cell in chapter.code]
        named = self.sources.named_in("\n".join(source for source, *_ in cells))

        def saved(reads_stocks: bool) -> Path:
            name = fingerprint(cells, parameters, self.code, named, content(reads_stocks))
            return pages_folder(project) / f"{name}.json"

        kept = (self._saved(chapter, saved(reads), screen) for reads in (False, True))
        written = next(filter(None, kept), None)
        if written is None:
            self.reporter.running(self.key, chapter.name)
            variables = self.variables | self.reporter.environment(self.key)
            variables[ROOT_VARIABLE] = str(project.root)
            on_cell = partial(self.reporter.cell, self.key, chapter.name)
            outputs = run_notebook(self.kernel, chapter, parameters, variables, on_cell)
            text = json.dumps(collected(chapter, outputs))
            written = with_prose(chapter, json.loads(text), screen)
            # Code that was edited during the run may have been imported in either form.
            if self.sources.code(with_charts=True) == self.code:
                write_atomically(saved(bool(written.items("reads stocks"))), text)
        for cell, items in zip(chapter.code, written.cells, strict=True):
            for item in (item for item in items if "spec" in item):
                try:
                    drawn(item["spec"], project.cache)
                except ChartError as error:
                    message = f"{item['label']} cannot be drawn: {error}"
                    raise CellError(f"cell {cell.number}", "ChartError", message) from None
        return written

    def _saved(self, chapter: Chapter, path: Path, screen: Callable[[str], str]) -> Written | None:
        """A saved page, if it is whole and the files that were read for it are unchanged."""
        try:
            written = with_prose(chapter, json.loads(path.read_bytes()), screen)
        except (FileNotFoundError, KeyError, ValueError):
            return None
        unchanged = all(self.sources.unchanged(item["files"]) for item in written.items("read"))
        return written if unchanged else None
