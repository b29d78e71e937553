"""Running one chapter with papermill.

A cell costs a round trip to the kernel, so only those that have code to run are sent. After each,
the kernel answers the prose that follows, and says which cells do not apply.
"""

import logging
import re
from collections.abc import Callable, Mapping
from typing import Any

from stockbook.parallel import child_environment
from stockbook.report.chapters import Chapter
from stockbook.report.markup import ITEM
from stockbook.report.prose.cells import Cell
from stockbook.report.running.kernel import Kernel
from stockbook.report.wording import without_colour

# Imports make a great many objects that last, and it is no use to sweep them often.
_SELDOM = '__import__("gc").set_threshold(100_000)'
_FRESH = '__import__("stockbook.report.running.fresh", fromlist=["start"])'


class CellError(Exception):
    """A chapter's cell failed. ``detail`` is the traceback."""

    def __init__(self, place: str, kind: str, message: str, detail: str = "") -> None:
        super().__init__(place, kind, message, detail)
        self.place, self.kind, self.message, self.detail = place, kind, message, detail


def run_notebook(
    kernel: Kernel,
    chapter: Chapter,
    parameters: Mapping[str, str],
    variables: Mapping[str, str],
    on_cell: Callable[[int], None],
) -> list[list[dict[str, Any]]]:
    """The outputs of each of the chapter's cells: for prose, its answers. Raises CellError.

    ``variables`` are set in the kernel's environment. ``on_cell`` is given each cell's number as it
    starts. The last output names the files read.
    """
    import papermill
    from nbclient.exceptions import DeadKernelError

    given = next(cell for cell in chapter.code if "parameters" in cell.tags)
    sent = {
        str(cell.number): cell
        for cell in chapter.code
        if cell is given or (cell.source.strip() and "injected-parameters" not in cell.tags)
    }
    plan = [tuple(c) for c in chapter.cells if str(c.number) in sent or c.kind == "markdown"]
    own = {name: v for name, v in child_environment().items() if name.startswith("STOCKBOOK_")}
    start = f"{_SELDOM}\n{_FRESH}.start({own | dict(variables)!r}, {plan!r})"
    steps = [(name, cell.source, cell.tags) for name, cell in sent.items()]
    notebook = _notebook([("start", start, ()), *steps, ("finish", f"{_FRESH}.finish()", ())])
    outputs: list[list[dict[str, Any]]] = [[] for _ in chapter.cells]
    skipped: set[str] = set()
    started = [chapter.code[0]]
    reached = [0]

    def before(cell: Any, **_: Any) -> None:
        if cell.id in skipped:
            cell.source = ""
        elif cell.id in sent:
            started[0], reached[0] = sent[cell.id], int(cell.id)
            on_cell(reached[0])
        # Papermill's own cell of parameters comes straight after the chapter's.
        waits = cell.id in (str(given.number), "finish")
        kernel.expressions = {} if waits else {"next": f"{_FRESH}.after({reached[0]})"}

    def after(execute_reply: Any, **_: Any) -> None:
        if not (reply := execute_reply["content"].get("user_expressions", {}).get("next")):
            return
        found = reply["data"]["application/json"] if reply["status"] == "ok" else {"error": reply}
        if error := found.get("error"):
            cell = chapter.cells[found.get("number", started[0].number) - 1]
            raise _error(chapter, cell, error["ename"], error["evalue"], error["traceback"])
        skipped.update(map(str, found["skipped"]))
        for number, answers in found["answers"]:
            outputs[number - 1].append({"data": {ITEM: {"kind": "answers", "answers": answers}}})

    logging.getLogger("papermill").setLevel(logging.CRITICAL)
    try:
        done = papermill.execute_notebook(
            notebook,
            None,
            dict(parameters),
            progress_bar=False,
            request_save_on_cell_execute=False,
            km=kernel.manager(),
            record_timing=False,
            on_cell_start=before,
            on_cell_executed=after,
        )
    except CellError:
        kernel.stop()
        raise
    except papermill.PapermillExecutionError as error:
        kernel.stop()
        raise _error(chapter, started[0], error.ename, error.evalue, error.traceback) from None
    except DeadKernelError:
        kernel.stop()
        message = "Python stopped while running it. It may have run out of memory."
        raise _error(chapter, started[0], "Crash", message, []) from None
    except KeyboardInterrupt:
        # The cell's task is left unfinished, which asyncio would report with a traceback.
        logging.getLogger("asyncio").setLevel(logging.CRITICAL)
        raise
    if any(cell.execution_count is None and cell.source.strip() for cell in done.cells):
        kernel.stop()
        raise _error(chapter, started[0], "SystemExit", "It ended the chapter early.", [])
    for step in (step for step in done.cells if step.id in sent):
        outputs[int(step.id) - 1] += step.outputs
    outputs[chapter.code[-1].number - 1] += done.cells[0].outputs + done.cells[-1].outputs
    return outputs


def _notebook(steps: list[tuple[str, str, tuple[str, ...]]]) -> Any:
    """A notebook of code cells, each given by its name, source and tags."""
    from nbformat import from_dict

    blank: dict[str, Any] = {"cell_type": "code", "execution_count": None, "outputs": []}
    cells = [
        blank | {"id": name, "source": source, "metadata": {"tags": list(dict.fromkeys(tags))}}
        for name, source, tags in steps
    ]
    kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3", "language": "python"}}
    return from_dict({"nbformat": 4, "nbformat_minor": 5, "metadata": kernel, "cells": cells})


def _error(chapter: Chapter, cell: Cell, kind: str, message: str, lines: list[str]) -> CellError:
    """The error, with the cell's number and the line of the chapter's file that failed."""
    text, traceback = chapter.text, without_colour("\n".join(lines))
    first = cell.source if cell.kind == "code" else "# " + cell.source.split("\n")[0]
    start = text.find(f"\n{first}")
    within = re.search(r"Cell In\s?\[\d+\], line (\d+)", traceback)
    line = text.count("\n", 0, start) + 1 + (int(within[1]) if within else 1)
    place = f"cell {cell.number}" + (f" (line {line})" if start >= 0 else "")
    return CellError(place, kind, message, traceback)
