"""Runs a shipped chapter in this process, with its tags obeyed and its prose filled in."""

import symtable
from types import SimpleNamespace
from unittest.mock import patch

from support.projects import ROOT

from stockbook.report.chapters import read_chapters
from stockbook.report.markup import ITEM
from stockbook.report.prose.cells import filled
from stockbook.report.running.live import Live


def run_chapter(name, stock=None, effort="quick", folder=ROOT / "notebooks"):
    """The items of a chapter's page in order, given its number or name. Prose is of kind text."""
    (chapter,) = read_chapters(folder, str(name))
    items, variables = [], {"__name__": "__main__"}
    live = Live(SimpleNamespace(user_ns=variables, ast_transformers=[]))
    with patch("stockbook.report.output.display", lambda shown, raw: items.append(shown[ITEM])):
        for cell in chapter.cells:
            live.page = variables.get("page")
            if cell.kind == "markdown":
                if text := filled(cell, live.answer, lambda text: live.page._screen.text(text)):
                    items.append({"kind": "text", "text": text})
            elif live.unmet(cell.conditions):
                names = symtable.symtable(cell.source, "<cell>", "exec").get_symbols()
                live.absent |= {each.get_name() for each in names if each.is_local()}
            else:
                exec(compile(cell.source, f"{chapter.name}, cell {cell.number}", "exec"), variables)
                if "parameters" in cell.tags:
                    variables |= {"effort": effort} | ({"stock": str(stock)} if stock else {})
    return items
