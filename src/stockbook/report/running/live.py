"""Runs inside a kernel: answers a cell's questions, and skips a cell that does not apply."""

import ast
import functools
import symtable
from collections.abc import Iterable
from typing import Any

from IPython import get_ipython

from stockbook.report.needs import parse_needs
from stockbook.report.prose.expressions import holds, value_of
from stockbook.report.prose.values import Mistake, written


class Live(ast.NodeTransformer):
    """The chapter that a kernel is running. ``absent`` has the names that skipped cells set."""

    def __init__(self, shell: Any) -> None:
        self.shell = shell
        self.page: Any = None
        self.absent: set[str] = set()
        self.instead: str | None = None
        self._set_by: dict[str, str] = {}
        shell.ast_transformers.append(self)

    def visit(self, node: Any) -> Any:
        """IPython passes each cell through this. A skipped one gives way to other code."""
        instead, self.instead = self.instead, None
        code = ast.unparse(node)
        try:
            symbols = symtable.symtable(code, "<cell>", "exec").get_symbols()
        except SyntaxError:
            return node
        names = {symbol.get_name() for symbol in symbols if symbol.is_local()}
        if instead is None:
            self._set_by |= dict.fromkeys(names, code)
            return node
        # What the cell set when it last ran, perhaps for another stock, would now mislead.
        for name in (name for name in names if self._set_by.get(name) == code):
            self.shell.user_ns.pop(name, None)
        self.absent |= names
        return ast.parse(instead)

    def skip(self, source: str) -> bool:
        """Take note of a cell that will not be sent. False if it must be, to show its mistake."""
        try:
            tree = ast.parse(self.shell.transform_cell(source))
        except SyntaxError:
            return False
        self.instead = ""
        return self.visit(tree) is not tree

    def forget(self) -> None:
        """Start on another chapter."""
        self.page, self.absent, self._set_by = None, set(), {}

    def answer(self, question: str) -> Any:
        """Raises Mistake, which quotes the question as the chapter has it."""
        kind, subject = question.split(": ", 1)
        variables = self.shell.user_ns
        try:
            if kind == "page":
                return self.page is not None and self.page._prose_is(subject)
            if kind == "needs":
                return self._meets(subject)
            if kind == "when":
                return holds(subject, variables, self.absent)
            return written(value_of(subject, variables, self.absent), kind == "maths")
        except Mistake as mistake:
            quoted = f"The tag `{question}`" if kind in ("when", "needs") else None
            raise Mistake(f"{quoted or '{{ ' + subject + ' }}'}: {mistake}") from None

    def unmet(self, conditions: Iterable[str]) -> str | None:
        """The first condition that does not hold."""
        return next((tag for tag in conditions if not self.answer(tag)), None)

    def _meets(self, need: str) -> bool:
        from stockbook.report.pages.abilities import met_by_any, stocks_of_run

        stocks = stocks_of_run() if self.page is None else self.page._about()
        if stocks is None:
            raise Mistake("No page is open yet. Run the cell that opens it.")
        return met_by_any(stocks, parse_needs([need]))


@functools.cache
def _live(shell: Any) -> Live:
    return Live(shell)


def live() -> Live:
    return _live(get_ipython())
