"""One Jupyter kernel, on which papermill runs one chapter after another.

Starting a kernel and importing the libraries takes longer than most chapters do, so a stock's
chapters share one. Each starts with no variables, and with the usual settings put back.
"""

import logging
import re
import subprocess
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any, Self

from stockbook.parallel import child_environment
from stockbook.report.chapters import Chapter
from stockbook.report.prose.cells import Cell
from stockbook.report.wording import without_colour

_FRESH = '__import__("stockbook.report.running.fresh", fromlist=["start"])'
_LIVE = '__import__("stockbook.report.running.live", fromlist=["before"])'


class CellError(Exception):
    """A chapter's cell failed. ``detail`` is the traceback."""

    def __init__(self, place: str, kind: str, message: str, detail: str = "") -> None:
        super().__init__(place, kind, message, detail)
        self.place, self.kind, self.message, self.detail = place, kind, message, detail


class Kernel:
    """A kernel of this Python, started when first needed and stopped on leaving the block."""

    def __init__(self, folder: Path, environment: Mapping[str, str]) -> None:
        self._folder, self._environment = folder, environment
        self._manager: Any = None
        self._clients: list[Any] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error: object, *_: object) -> None:
        # Given time, the kernel tidies up after its own helper processes.
        self._stop(now=error is not None)

    def _close_clients(self) -> None:
        while self._clients:
            self._clients.pop().stop_channels()

    def _stop(self, now: bool = True) -> None:
        from jupyter_core.utils import run_sync

        self._close_clients()
        manager, self._manager = self._manager, None
        if manager is not None and manager.has_kernel:
            run_sync(manager.shutdown_kernel)(now=now)

    def _start(self) -> None:
        # Two kernels that start at once can choose the same port, and then one of them dies.
        for tries_left in (2, 1, 0):
            try:
                return self._launch()
            except RuntimeError:
                self._stop()
                if not tries_left:
                    raise

    def _launch(self) -> None:
        from jupyter_client.kernelspec import KernelSpecManager
        from jupyter_client.manager import AsyncKernelManager
        from jupyter_core.utils import run_sync

        clients = self._clients

        class Manager(AsyncKernelManager):
            def client(self, **options: Any) -> Any:
                clients.append(super().client(**options))
                return clients[-1]

        # With nowhere to look for another, the kernel is the one in this Python.
        self._manager = Manager(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))
        run_sync(self._manager.start_kernel)(
            cwd=str(self._folder),
            env={**child_environment(), **self._environment},
            extra_arguments=["--HistoryManager.enabled=False"],
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        run_sync(self._answer)()

    async def _answer(self) -> None:
        client = self._manager.client()
        client.start_channels(hb=False)
        await client.wait_for_ready(timeout=300)

    def run(
        self, chapter: Chapter, parameters: Mapping[str, str], on_cell: Callable[[int], None]
    ) -> list[list[dict[str, Any]]]:
        """The outputs of each of the chapter's cells: for prose, its answers. Raises CellError.

        ``on_cell`` is given each cell's number as it starts. The last output names the files read.
        """
        import papermill
        from nbclient.exceptions import DeadKernelError
        from nbformat.v4 import new_code_cell, new_notebook

        steps = [
            (cell, new_code_cell(source, metadata={"tags": tags}))
            for cell in chapter.cells
            for source, tags in _steps(cell)
        ]
        kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
        start = f"get_ipython().reset(new_session=False)\n{_FRESH}.start()"
        around = [new_code_cell(start), *(s for _, s in steps), new_code_cell(f"{_FRESH}.finish()")]
        notebook = new_notebook(cells=around, metadata={"kernelspec": kernel})
        owners = {step.id: cell for cell, step in steps}
        started = [chapter.code[0]]

        def note_start(cell: Any, **_: Any) -> None:
            started.append(owners.get(cell.id, started[-1]))
            if started[-1].kind == "code" and started[-1] is not started[-2]:
                on_cell(started[-1].number)

        logging.getLogger("papermill").setLevel(logging.CRITICAL)
        if self._manager is None:
            self._start()
        try:
            done = papermill.execute_notebook(
                notebook,
                None,
                dict(parameters),
                progress_bar=False,
                request_save_on_cell_execute=False,
                start_timeout=300,
                km=self._manager,
                on_cell_execute=note_start,
            )
        except papermill.PapermillExecutionError as error:
            self._stop()
            detail = without_colour("\n".join(error.traceback))
            place = _place(chapter, started[-1], detail)
            raise CellError(place, error.ename, error.evalue, detail) from None
        except DeadKernelError:
            self._stop()
            message = "Python stopped while running it. It may have run out of memory."
            raise CellError(_place(chapter, started[-1], ""), "Crash", message) from None
        except KeyboardInterrupt:
            # The cell's task is left unfinished, which asyncio would report with a traceback.
            logging.getLogger("asyncio").setLevel(logging.CRITICAL)
            raise
        finally:
            self._close_clients()
        if any(cell.execution_count is None and cell.source.strip() for cell in done.cells):
            message = "It ended the chapter early."
            raise CellError(_place(chapter, started[-1], ""), "SystemExit", message)
        outputs: list[list[dict[str, Any]]] = [[] for _ in chapter.cells]
        for step in (step for step in done.cells if step.id in owners):
            outputs[owners[step.id].number - 1] += step.outputs
        outputs[chapter.code[-1].number - 1] += done.cells[-1].outputs
        return outputs


def _steps(cell: Cell) -> Iterator[tuple[str, list[str]]]:
    """The code that is run for a cell, with its tags."""
    runs = cell.kind == "code" and bool(cell.source.strip())
    if cell.live or (cell.conditions and (runs or cell.kind == "markdown")):
        prose = "" if runs else cell.source
        yield f"{_LIVE}.before({cell.kind!r}, {prose!r}, {cell.conditions!r})", []
    if cell.kind == "code":
        yield cell.source, list(cell.tags)


def _place(chapter: Chapter, cell: Cell, traceback: str) -> str:
    """The cell's number, and the line of the chapter's file that failed."""
    text = chapter.text
    first = cell.source if cell.kind == "code" else "# " + cell.source.split("\n")[0]
    start = text.find(f"\n{first}")
    within = re.search(r"Cell In\s?\[\d+\], line (\d+)", traceback)
    line = text.count("\n", 0, start) + 1 + (int(within[1]) if within else 1)
    return f"cell {cell.number}" + (f" (line {line})" if start >= 0 else "")
