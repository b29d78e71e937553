"""The ``[tables.NAME]`` sections: where each table comes from, and how its file is laid out."""

from pathlib import PureWindowsPath
from typing import Literal

from pydantic import Field, StrictFloat, StrictInt, field_validator

from stockbook.reading.section import Section

SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".tab", ".dat", ".xls", ".ods")


class TableSetting(Section):
    """Where a table comes from, and how its file differs from the standard layout.

    ``columns``, ``units`` and ``constants`` go by the standard names of columns. ``wide`` names
    the column whose values are the file's headings. ``labels`` and ``numbers`` settle what a
    column holds, and ``ignore`` lists headings that are not to be read.
    """

    origin: Literal["observed", "published", "reconstructed", "simulated"]
    source: str | None = None
    file: str | None = None
    sheet: str | None = None
    encoding: str | None = None
    columns: dict[str, str] = Field(default_factory=dict)
    units: dict[str, str] = Field(default_factory=dict)
    constants: dict[str, str | StrictInt | StrictFloat] = Field(default_factory=dict)
    wide: str | None = None
    decimal: Literal[".", ","] | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    split_year: Literal["first", "second"] | None = None
    missing: list[str | StrictInt | StrictFloat] | None = None
    sexes: dict[str, Literal["female", "male", "unknown"]] = Field(default_factory=dict)
    labels: list[str] = Field(default_factory=list)
    numbers: list[str] = Field(default_factory=list)
    ignore: list[str] = Field(default_factory=list)
    hidden: Literal["read", "skip"] | None = None
    repeats: Literal["keep", "drop"] | None = None

    @property
    def missing_codes(self) -> list[str]:
        """Each code for a missing value, in the spellings that a file may give it."""
        codes = [code for code in self.missing or () if isinstance(code, str)]
        for code in self.missing or ():
            if not isinstance(code, str):
                padded = (f"{code:.{places}f}" for places in range(9))
                codes += [text for text in padded if float(text) == code]
        return [
            spelling
            for code in codes
            for spelling in (code, code.replace(".", ","), code.replace("-", "−"))
        ]

    @field_validator("file")
    @classmethod
    def _inside_the_folder(cls, file: str | None) -> str | None:
        if file is None:
            return None
        path = PureWindowsPath(file)  # which takes either kind of slash as a separator
        if path.anchor or ".." in path.parts or ":" in file or not file.isprintable():
            raise ValueError("a table's file must lie inside the stock's folder")
        if path.suffix.lower() not in SUFFIXES:
            raise ValueError(f"a table's file must end in one of {', '.join(SUFFIXES)}")
        return path.as_posix()

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, encoding: str | None) -> str | None:
        try:
            "a".encode(encoding or "utf-8")
        except (LookupError, ValueError):
            raise ValueError("this is not the name of an encoding, as cp1250 is") from None
        return encoding
