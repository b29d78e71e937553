"""Reading stock.toml, and saying in plain words what is wrong with it and on which line."""

import re
import tomllib
import typing
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError

from stockbook.errors import InputError, Problem
from stockbook.reading.findings import closest, quoted, suggestion
from stockbook.reading.text import read_text
from stockbook.stock.settings import FORMAT_VERSION, Settings

FILE = "stock.toml"

_KEY = r"""(?:[\w-]+|"[^"]*"|'[^']*')"""
_DOTTED = rf"{_KEY}(?:\s*\.\s*{_KEY})*"
_HEADER = re.compile(rf"\s*(\[\[?)\s*({_DOTTED})\s*\]\]?\s*(#.*)?")
_ASSIGNMENT = re.compile(rf"\s*({_DOTTED})\s*=")
_SLIPS = (
    (r"[“”‘’]", "Use straight quotation marks."),
    (r"[\xa0\u200b\u202f]", "Retype the line: it holds a no-break or invisible space."),
    (r"^\s*\[[^]\"']*\w \w", 'Put quotation marks round a name with spaces: [fleets."Gill net"].'),
    (r"=\s*\d+[/.-]\d+[/.-]\d+", "Write a date as 2010-03-01."),
    (r"=\s*-?\d+,\d", "Write a number with a decimal point, and no thousands separator."),
    (r"=\s*-?\.\d", "Write a zero before the decimal point."),
    (r"=\s*[−–]", "Use a plain hyphen as the minus sign."),
    (r"=\s*(True|False|TRUE|FALSE)\b", "Write true and false in lower case."),
    (r"\\", "Use forward slashes in a file's name."),
    (r"=\s*(?!true|false)[^\W\d]", "Put quotation marks round text."),
)
_WORDING = {
    "model_type": "It should be a table of settings",
    "dict_type": "It should be a table of settings",
    "list_type": "It should be a list in square brackets",
    "string_type": "It should be text in quotation marks",
}
# How to write the settings whose form is most often mistaken, by the end of the dotted key.
_FORMS = (
    (r"(^|\.)(parameters|model_parameters\.[^.]+)\.[^.]+", "{ start = 0.3, fixed = true }"),
    (r"(^|\.)tables\.[^.]+", '{ origin = "observed", file = "name.csv" }'),
    (r"(^|\.)size_limits", "[[size_limits]], with double brackets, above each limit"),
    (r"(^|\.)size_limits\[\d+]\.start", "2010 or 2010-03-01, with no quotation marks"),
)


def _lines_of_keys(text: str) -> dict[str, int]:
    """The line of each dotted key. The entries of a list of tables are numbered from 1."""

    def names(dotted: str) -> list[str]:
        return [name.strip("\"'") for name in re.findall(_KEY, dotted)]

    lines: dict[str, int] = {}
    entries: dict[str, int] = {}
    table: list[str] = []
    in_text = False
    for number, line in enumerate(text.split("\n"), 1):
        path: list[str] = []
        if not in_text and (header := _HEADER.fullmatch(line)):
            path = table = names(header[2])
            if header[1] == "[[":
                lines.setdefault(name := ".".join(table), number)
                entries[name] = entries.get(name, 0) + 1
                table[-1] += f"[{entries[name]}]"
        elif not in_text and (assignment := _ASSIGNMENT.match(line)):
            path = table + names(assignment[1])
        for size in range(1, len(path) + 1):
            lines.setdefault(".".join(path[:size]), number)
        in_text ^= (line.count('"""') + line.count("'''")) % 2 == 1
    return lines


def located(problems: Iterable[Problem], folder: Path | None) -> list[Problem]:
    """The problems, with those about a setting given its line in the folder's stock.toml."""
    problems = list(problems)
    if not problems or folder is None or not (folder / FILE).is_file():
        return problems
    lines = _lines_of_keys(read_text(folder / FILE)[0])

    def with_line(problem: Problem) -> Problem:
        key = problem.setting
        if key is None or problem.row or problem.file not in (None, FILE):
            return problem
        while key and key not in lines:
            key = key[: max(key.rfind("."), key.rfind("["), 0)]
        return replace(problem, file=FILE, row=lines.get(key))

    return [with_line(problem) for problem in problems]


def read_toml(path: Path) -> tuple[dict[str, Any], str | None]:
    """A TOML file's content, however it was saved, and any note on its encoding."""
    text, note = read_text(path)
    try:
        return tomllib.loads(unicodedata.normalize("NFC", text)), note
    except RecursionError:
        raise InputError(Problem("It is nested too deeply.", "Simplify it.", path.name)) from None
    except ValueError as error:
        cause, _, place = str(error).partition(" (at ")
        row = int(number[1]) if (number := re.match(r"line (\d+)", place)) else None
        line = text.split("\n")[row - 1] if row else ""
        remedy = next((fix for slip, fix in _SLIPS if re.search(slip, line)), "Correct the line.")
        if re.search("overwrite|twice", cause):
            cause, remedy = "a setting or section is given twice", "Keep one of the two."
        cause = f"This is not valid TOML: {cause[0].lower()}{cause[1:]}."
        raise InputError(Problem(cause, remedy, path.name, row)) from None


def _sections(annotation: Any) -> list[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return [annotation]
    return [section for part in typing.get_args(annotation) for section in _sections(part)]


def _keys_beside(location: Sequence[str | int]) -> list[str]:
    """The keys allowed in the section that holds ``location``."""
    section: type[BaseModel] = Settings
    for part in location[:-1]:
        field = section.model_fields.get(str(part))
        section = next(iter(_sections(field.annotation)), section) if field else section
    return list(section.model_fields)


def _dotted(location: Sequence[str | int], content: Any, missing: bool) -> str:
    """A key as the file has it, without the names that pydantic adds for a union's members."""
    key = ""
    for place, part in enumerate(location, 1):
        if isinstance(content, list) and isinstance(part, int):
            key, content = f"{key}[{part + 1}]", content[part]
        elif isinstance(content, Mapping) and (
            part in content or (missing and place == len(location))
        ):
            key, content = f"{key}.{part}", content.get(part)
    return key.removeprefix(".")


def _explained(error: Any, key: str) -> tuple[str, str]:
    kind, location, given = error["type"], error["loc"], error["input"]
    if kind == "extra_forbidden":
        name, keys = str(location[-1]), _keys_beside(location)
        if len(location) > 1 and name in Settings.model_fields and not closest(name, keys, 0.85):
            return "It does not belong in this section.", "Move it above the first [section]."
        return "There is no such setting.", suggestion(name, keys)
    if kind == "missing":
        origin = location[-1] == "origin"
        hint = ' as "observed", "published", "reconstructed" or "simulated"' if origin else ""
        return "It is required.", f"Add it{hint}."
    if kind == "literal_error":
        choices = re.findall(r"'([^']*)'", error["ctx"]["expected"]) or [error["ctx"]["expected"]]
        return f"{quoted(given)} is not one of its choices.", suggestion(str(given), choices)
    message = _WORDING.get(kind, error["msg"]).removeprefix("Value error, ").rstrip(".")
    message = re.sub(r"^Input", "It", message).partition(", unable to")[0]
    if kind not in ("value_error", "assertion_error") and not isinstance(given, dict | list):
        message += f", not {quoted(given) if isinstance(given, str) else given}"
    first = message.split(" ", 1)[0]
    forms = [form for ending, form in _FORMS if re.search(f"{ending}$", key)]
    remedy = f"Write it as {forms[0]}." if forms and kind != "value_error" else "Correct it."
    return f"{message if '_' in first else message[:1].upper() + message[1:]}.", remedy


def validated(content: Mapping[str, Any]) -> Settings:
    """Settings from nested tables. Raises InputError with every fault."""
    version = content.get("format_version")
    if type(version) is not int or version != FORMAT_VERSION:
        cause, remedy = (
            "It is missing or not valid.",
            f"Begin with format_version = {FORMAT_VERSION}.",
        )
        if type(version) is int and version > FORMAT_VERSION:
            cause = f"The folder is in format {version}; this Stockbook reads {FORMAT_VERSION}."
            raise InputError(Problem(cause, "Upgrade Stockbook.", FILE, setting="format_version"))
        problems = {"format_version": Problem(cause, remedy, FILE, setting="format_version")}
    else:
        problems = {}
    try:
        settings = Settings.model_validate(content)
    except ValidationError as invalid:
        for error in invalid.errors():
            key = _dotted(error["loc"], content, error["type"] == "missing")
            problems.setdefault(key, Problem(*_explained(error, key), FILE, setting=key or None))
    if problems:
        raise InputError(problems.values())
    return settings
