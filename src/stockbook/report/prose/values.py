"""Finding each ``{{ value | filter }}`` in Markdown, and writing a value in its place."""

import inspect
import numbers
import re
from collections.abc import Callable, Collection, Iterable, Mapping
from datetime import date
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from stockbook.reading import findings
from stockbook.report import wording
from stockbook.report.tabular.cells import Rounded
from stockbook.words import briefly, listed, spans

_CODE = r"^ *```.*?^ *```|(?P<ticks>`+)(?:(?!\n\n).)+?(?P=ticks)|<!--.*?-->|\\[{$`\\]"
_VALUE = r"\{\{(?![<{])(?P<value>(?:(?!\n\n|\{\{).)*?)\}\}"
_MATHS = r"(?P<maths>\$\$.+?\$\$|\$(?!\s)(?:\\.|(?!\n\n)[^$\\])+?(?<!\s)\$(?!\d))"
_PARTS = re.compile(rf"{_CODE}|{_VALUE}|{_MATHS}|(?P<open>\{{\{{ )", re.S | re.M)
# TeX doubles its braces too, so in an equation a value has a space inside each pair.
_IN_MATHS = re.compile(r"\{\{\s(?P<value>[^{}\\]*?)\s\}\}")
_TEX = {"−": "-", ",": "{,}", "%": r"\%", "\u00a0": r"\ ", "×": r"\times", "∞": r"\infty"}
_RAISED = "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"


class Mistake(ValueError):
    """A value or a condition that cannot be worked out. It says why, and what to do."""

    row: int | None = None


class Markdown(str):
    """Text that is written as it is, and not escaped."""


class Value(NamedTuple):
    """What stands between a pair of braces, on which row from 1, and whether in an equation."""

    expression: str
    row: int
    in_maths: bool


def _plural(count: float, one: str, many: str | None = None) -> str:
    return f"{wording.number(count)} {one if count == 1 else many or one + 's'}"


def _listed(items: Iterable[object], conjunction: str = "and") -> str:
    return listed(map(_plain, [items] if isinstance(items, str) else items), conjunction)


def _each(values: Mapping[Any, Any], form: str | None = None, named: bool = False) -> str:
    """A value for each name: "85% (net) and 92% (line)". If all read alike, that is said once."""
    write = FILTERS.get(form, lambda value: formatted(value, form)) if form else _plain
    texts = {name: write(value) for name, value in values.items()}
    if len(set(texts.values())) == 1 and not named:
        return next(iter(texts.values()))
    return listed(f"{text} ({name})" for name, text in texts.items())


def _of_number(write: Callable[..., str]) -> Callable[..., str]:
    """A filter that refuses what is no number, which would else be written as a missing one."""

    def checked(value: Any, *args: Any, **kwargs: Any) -> str:
        if value is None or value is pd.NA:
            return wording.MISSING
        if np.ndim(value) or not hasattr(value, "__float__"):
            raise Mistake(f"{write.__name__} takes one number, not a {type(value).__name__}.")
        return wording.MISSING if np.isnan(float(value)) else write(value, *args, **kwargs)

    return checked


FILTERS: dict[str, Callable[..., str]] = {
    "tonnes": _of_number(wording.tonnes),
    "percent": _of_number(wording.percent),
    "number": _of_number(wording.number),
    "significant": _of_number(wording.significant),
    "p_value": _of_number(wording.p_value),
    "listed": _listed,
    "each": _each,
    "briefly": briefly,
    "spans": spans,
    "plural": _plural,
    "lower": lambda text: str(text).lower(),
    "capital": lambda text: str(text)[:1].upper() + str(text)[1:],
    "words": lambda name: str(name).replace("_", " "),
}


def formatted(value: Any, form: str) -> str:
    """A value in a format such as ``.2f``, with a true minus sign."""
    if value is None or pd.isna(value):
        return wording.MISSING
    return wording.with_powers(re.sub("^-", "−", format(value, form)))


def substituted(text: str, write: Callable[[Value], str]) -> str:
    """Markdown with what ``write`` gives for each value. Code and TeX's braces are left alone."""

    def value(found: re.Match[str], start: int, in_maths: bool) -> str:
        row = text.count("\n", 0, start + found.start()) + 1
        return write(Value(re.sub(r"\s*\n\s*", " ", found["value"].strip()), row, in_maths))

    def part(found: re.Match[str]) -> str:
        if found["open"]:
            opening = text[found.start() :].split("\n")[0][:40]
            mistake = Mistake(f"`{opening}` is not closed. End a value with }}}}.")
            mistake.row = text.count("\n", 0, found.start()) + 1
            raise mistake
        if found["maths"]:
            return _IN_MATHS.sub(lambda inner: value(inner, found.start(), True), found[0])
        return found[0] if found["value"] is None else value(found, 0, False)

    return _PARTS.sub(part, text)


def values_in(text: str) -> list[Value]:
    """The values that some Markdown asks for."""
    found: list[Value] = []

    def note(value: Value) -> str:
        found.append(value)
        return ""

    substituted(text, note)
    return found


def written(value: object, in_maths: bool = False) -> str:
    """Markdown, or in an equation TeX, that shows a value as text."""
    if isinstance(value, Markdown):
        return str(value)
    text = _plain(value)
    if in_maths:
        return _tex(text)
    # What has been escaped already, as page.name has, is not escaped twice.
    text = re.sub(r"&#(3[3-9]|[4-9]\d|1[01]\d|12[0-6]);", lambda code: chr(int(code[1])), text)
    pieces = re.split(r"(\u00a0|^ | $)", text)
    return "".join(p if p in ("\u00a0", " ") else wording.escape(p) for p in pieces)


def _plain(value: Any) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, Rounded):
        return value.text
    if value is None or value is pd.NA or value is pd.NaT:
        return wording.MISSING
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, numbers.Real):
        # A whole number may be a year, so it has no separator.
        whole = float(value).is_integer()
        return formatted(value, ".0f") if whole else wording.significant(float(value))
    if isinstance(value, date):
        return f"{value.day} {value:%B %Y}"
    if isinstance(value, np.ndarray) and not value.ndim:
        return _plain(value.item())
    if isinstance(value, Collection) and not isinstance(value, Mapping | pd.DataFrame):
        return _listed(sorted(value) if isinstance(value, set) else value) or "none"
    if inspect.isroutine(value):
        raise Mistake("It is a function. Call it, with ().")
    raise Mistake(f"It is a {type(value).__name__}. Name one number or text in it.")


def _tex(text: str) -> str:
    if not re.fullmatch(rf"[\d.,\s%×∞<t+\-−–{_RAISED}]+", text):
        raise Mistake("Only a number can stand in an equation. Put text outside it.")
    lowered = str.maketrans(_RAISED, "-0123456789")
    text = re.sub(f"[{_RAISED}]+", lambda power: f"^{{{power[0].translate(lowered)}}}", text)
    return "{" + text.replace("t", r"\text{t}").translate(str.maketrans(_TEX)) + "}"


def suggestion(name: str, known: Iterable[object], otherwise: str = "") -> str:
    """A remedy for an unknown name, which offers no private one."""
    names = [str(each) for each in known if not str(each).startswith("_")]
    return findings.suggestion(name, names, otherwise or None)
