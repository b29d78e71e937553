"""Showing how far a report has got. Tasks may be on other machines, so they tell it by file."""

import json
import os
import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskID, TextColumn, TimeElapsedColumn

from stockbook.files import write_atomically

_BOOK = "front and back"
_VARIABLE = "STOCKBOOK_PROGRESS"
# A log gets a line for a step only when its stock has been quiet for this long.
_QUIET_SECONDS = 15


@dataclass(frozen=True)
class Reporter:
    """Tells of progress by stock. The empty key stands for the book's own chapters."""

    folder: Path

    def running(self, key: str, chapter: str) -> None:
        self._tell(key, "running", chapter)

    def cell(self, key: str, chapter: str, number: int) -> None:
        self._tell(key, "cell", f"chapter {chapter}, cell {number}")

    def environment(self, key: str) -> dict[str, str]:
        """The variables with which a kernel can call ``starting``."""
        return {_VARIABLE: json.dumps([str(self.folder), key])}

    def step(self, key: str, name: str) -> None:
        self._tell(key, "step", name)

    def passed(self, key: str) -> None:
        self._tell(key, "passed", "")

    def finished(self, key: str, *, failed: bool) -> None:
        self._tell(key, "finished", "FAILED" if failed else "done")

    def _tell(self, *event: str) -> None:
        name = f"{time.time_ns()}-{uuid.uuid4().hex[:8]}.event"
        write_atomically(self.folder / name, json.dumps(event))


def starting(step: str) -> None:
    """Tell the report that is running this chapter, if one is, that a long step has begun."""
    if where := os.environ.get(_VARIABLE):
        folder, key = json.loads(where)
        with suppress(OSError):
            Reporter(Path(folder)).step(key, step)


class Display:
    """A bar for each stock on a terminal, and elsewhere a line for each chapter and slow step."""

    def __init__(self, reporter: Reporter) -> None:
        self._folder = reporter.folder
        self._console = Console(stderr=True, markup=False, highlight=False, emoji=False)
        self._bars = Progress(
            TextColumn("{task.description}", markup=False),
            BarColumn(24),
            TimeElapsedColumn(),
            TextColumn("{task.fields[state]}", markup=False),
            console=self._console,
            disable=not self._console.is_terminal,
        )
        self._rows: dict[str, tuple[TaskID, int]] = {}
        self._start = time.monotonic()
        self._chapters: dict[str, str] = {}
        self._logged: dict[str, float] = {}
        self.running: dict[str, str] = {}

    @contextmanager
    def watching(self, chapters: dict[str, int]) -> Iterator[None]:
        """Show the progress of some stocks, each with so many chapters, inside this block."""
        for row, _ in self._rows.values():
            self._bars.remove_task(row)
        self._rows = {
            key: (self._bars.add_task(key or _BOOK, False, total, state="waiting"), total)
            for key, total in chapters.items()
        }
        over = threading.Event()

        def watch() -> None:
            while not over.wait(0.2):
                self._catch_up()

        watcher = threading.Thread(target=watch, daemon=True)
        self._bars.start()
        watcher.start()
        try:
            yield
        finally:
            over.set()
            watcher.join()
            self._catch_up()
            if self._console.is_terminal:
                self._bars.stop()

    def _catch_up(self) -> None:
        for path in sorted(p for p in self._folder.iterdir() if p.suffix == ".event"):
            key, event, state = json.loads(path.read_bytes())
            path.unlink()
            row, total = self._rows[key]
            self._bars.start_task(row)
            if event == "cell":
                self.running[key] = state
                continue
            if event == "step":
                state = f"{self._chapters.get(key, '')}: {state}"
                self._bars.update(row, state=state)
                if time.monotonic() - self._logged.get(key, self._start) >= _QUIET_SECONDS:
                    self._log(key, state)
                continue
            self.running.pop(key, None)
            if event == "passed":
                self._bars.update(row, advance=1, state="")
                continue
            self._bars.update(row, state=state, completed=total if state == "done" else None)
            if event == "running":
                self._chapters[key], self.running[key] = state, f"chapter {state}"
            self._log(key, state)

    def _log(self, key: str, state: str) -> None:
        if not self._console.is_terminal:
            self._logged[key] = time.monotonic()
            minutes, seconds = divmod(int(self._logged[key] - self._start), 60)
            self._console.out(f"{minutes:3}:{seconds:02}  {key or _BOOK}: {state}")
