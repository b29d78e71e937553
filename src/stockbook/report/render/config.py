"""_quarto.yml: the report's title, formats and theme, for either renderer."""

import datetime
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

import yaml

from stockbook.errors import InputError, Problem

FORMATS = {"html": "web pages", "typst": "PDF", "docx": "Word"}


@dataclass(frozen=True)
class Config:
    """The file's settings as they stand, and those that the built-in renderer uses."""

    folder: Path
    settings: dict[str, Any]

    def book(self, key: str) -> str:
        """The title, subtitle, author, date or page-footer, as plain text."""
        value = self.settings["book"].get(key) or ""
        if key == "date" and value in ("today", "now", "last-modified"):
            value = datetime.date.today()
        if isinstance(value, datetime.date):
            return f"{value.day} {value:%B %Y}"
        values = value if isinstance(value, list) else [value]
        return ", ".join(str(v.get("name", "") if isinstance(v, dict) else v) for v in values)

    def wants(self, format_name: str) -> bool:
        return format_name in self.settings["format"]

    @property
    def suffixes(self) -> list[str]:
        """Those of each stock's own files."""
        return [".pdf"] * self.wants("typst") + [".docx"] * self.wants("docx")

    def only(self, format_name: str) -> Self:
        """The same settings for one format, whether or not they ask for it."""
        formats = {format_name: self.settings["format"].get(format_name, {})}
        return replace(self, settings=self.settings | {"format": formats})

    def unmade(self) -> list[str]:
        """A note for each format that the built-in renderer cannot make."""
        known = ", ".join(f"{name} ({kind})" for name, kind in FORMATS.items())
        return [
            f"_quarto.yml asks for the format '{name}', which was not made. Stockbook makes "
            f"{known}, and leaves any other to Quarto."
            for name in self.settings["format"]
            if name not in FORMATS
        ]

    def option(self, format_name: str, key: str, default: Any = None) -> Any:
        return self.settings["format"].get(format_name, {}).get(key, default)

    def files(self, format_name: str, key: str) -> list[str]:
        """An option that names one file or several, as a list."""
        value = self.option(format_name, key) or []
        return [str(name) for name in (value if isinstance(value, list) else [value])]


def read_config(path: Path) -> Config:
    def fault(cause: str, remedy: str, row: int | None = None) -> InputError:
        return InputError(Problem(cause, remedy, file=path.name, row=row))

    try:
        settings = yaml.safe_load(path.read_bytes())
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        cause = f"It is not valid YAML ({getattr(error, 'problem', None) or error})."
        remedy = "Check the indentation, and quote any text that holds a colon."
        raise fault(cause, remedy, mark and mark.line + 1) from None
    book = settings.get("book") if isinstance(settings, dict) else None
    if not isinstance(book, dict) or not book.get("title"):
        raise fault("The book has no title.", "Add `title:` under `book:`.")
    formats = settings.get("format")
    formats = {formats: {}} if isinstance(formats, str) else formats
    if not isinstance(formats, dict) or not FORMATS.keys() & formats:
        remedy = f"Under `format:`, give a section to one or more of {', '.join(FORMATS)}."
        raise fault("It asks for no format that Stockbook makes.", remedy)
    settings["format"] = {k: v if isinstance(v, dict) else {} for k, v in formats.items()}
    config = Config(path.parent, settings)
    for name in config.files("html", "css"):
        if not (path.parent / name).is_file():
            raise fault(f"There is no style sheet {name}.", "Correct `css:`.")
    return config
