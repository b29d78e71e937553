"""When each of a chapter's cells applies, and what its prose then says.

Whatever depends on the stock or on the chapter's variables is put as a question: a tag, or a value.
A kernel answers it where the cell stands. The answers are kept, so edited prose needs no kernel.
"""

import difflib
import re
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

from stockbook.report.needs import parse_needs
from stockbook.report.prose.expressions import parsed
from stockbook.report.prose.values import Mistake, Value, substituted, values_in

# A question is its kind (needs, when, value, maths or page), a colon, a space and its subject.
Ask = Callable[[str], Any]

# The tag of a Markdown cell that carries on the paragraph before it.
CONTINUES = "continues"
_KINDS = ("needs", "when")
_HEADING = re.compile(r"^```.*?^```|^(?P<level>#{1,6}) .*?$", re.M | re.S)


class Cell(NamedTuple):
    """A cell, with its place in the notebook from 1. Its kind is code, markdown or raw.

    Its ``conditions`` are the tags of the sections that it is in, and then its own.
    """

    number: int
    kind: str
    source: str
    tags: tuple[str, ...]
    conditions: tuple[str, ...] = ()

    @property
    def live(self) -> bool:
        """Whether it is prose with values."""
        return self.kind == "markdown" and bool(values_in(self.source))


class CellMistake(Mistake):
    def __init__(self, number: int, message: str) -> None:
        super().__init__(number, message)
        self.number, self.message = number, message


def governed(cells: Iterable[Cell]) -> Iterator[Cell]:
    """The cells with their conditions. Raises CellMistake for a tag or value that is unreadable."""
    sections: list[tuple[int, tuple[str, ...]]] = []
    for cell in cells:
        try:
            own = conditions_in(cell.tags)
            levels = _headings(cell.source) if cell.kind == "markdown" else []
            if levels and cell.source.lstrip().startswith("#"):
                if own and levels[0] == 1:
                    raise Mistake("A title takes no condition. Put `needs` in the header.")
                sections = [section for section in sections if section[0] < levels[0]]
                sections.append((levels.pop(0), own))
                own = ()
            if any(tags and min(levels, default=7) <= level for level, tags in sections):
                raise Mistake("A heading in it ends a tagged section. Start a new cell there.")
            conditions = (*(tag for _, tags in sections for tag in tags), *own)
            if conditions and "parameters" in cell.tags:
                raise Mistake("The parameters cell must always run. Move it above any condition.")
            for value in values_in(cell.source) if cell.kind == "markdown" else ():
                _readable(value.expression, f"{{{{ {value.expression} }}}}")
        except Mistake as mistake:
            raise CellMistake(cell.number, str(mistake)) from None
        yield cell._replace(conditions=conditions)


def conditions_in(tags: Iterable[str]) -> tuple[str, ...]:
    """The tags that are conditions, evenly spaced."""
    found = []
    for tag in tags:
        kind, colon, subject = (part.strip() for part in str(tag).partition(":"))
        if colon and kind in _KINDS:
            found.append(f"{kind}: {subject}")
            _readable(subject, f"The tag `{tag}`", kind == "needs")
        elif re.match(r"(needs|when) ", tag) or (
            colon and difflib.get_close_matches(kind.lower(), (*_KINDS, "if"), cutoff=0.7)
        ):
            raise Mistake(f"The tag `{tag}` is no condition. Start it `needs:` or `when:`.")
    return tuple(found)


def _readable(subject: str, name: str, is_need: bool = False) -> None:
    try:
        parse_needs([subject]) if is_need else parsed(subject)
    except ValueError as error:
        raise Mistake(f"{name}: {' '.join(error.args)}") from None


def _headings(text: str) -> list[int]:
    return [len(found["level"]) for found in _HEADING.finditer(text) if found["level"]]


def only_headings(text: str) -> str:
    return "\n\n".join(found[0] for found in _HEADING.finditer(text) if found["level"])


def filled(cell: Cell, ask: Ask, screen: Callable[[str], str]) -> str:
    """A Markdown cell as a reader sees it: nothing, if it does not apply.

    ``screen`` takes out confidential amounts. Like ``page.text``, prose with values goes through
    it unless the chapter applies the rule itself, and is left out after ``page.withhold_rest``.
    """

    def answer(value: Value) -> str:
        return ask(f"{'maths' if value.in_maths else 'value'}: {value.expression}")

    if not all(map(ask, cell.conditions)):
        return ""
    if not cell.live:
        return cell.source
    if ask("page: ended"):
        return ""
    text = substituted(cell.source, answer)
    return screen(text) if ask("page: screened") else text
