"""Labels, and telling codes from numbers."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from stockbook.reading import units
from stockbook.reading.cells import BLANKS, Cells, as_shown, untagged
from stockbook.reading.findings import Findings, quoted
from stockbook.reading.numbers import is_number
from stockbook.reading.options import TableSetting

_LETTER_E = re.compile(r"\d+[eE]\d+")
_FRACTION = re.compile(r"[.,]\d*[1-9]")
_DECIMAL = re.compile(r"\d+[.,](\d+)")
# What a spreadsheet makes of a long id, or of a code such as 31E5.
_MANGLED = re.compile(r"\d[.,]\d+E\+\d\d")


def _alike(texts: Sequence[str]) -> list[bool]:
    """Pairs such as 1.1 and 1.10, unless a fraction such as 1.05 shows true decimals."""
    fractions = [parts[1] if (parts := _DECIMAL.fullmatch(text)) else "" for text in texts]
    if any(fraction.startswith("0") and len(fraction) > 1 for fraction in fractions):
        return [False] * len(texts)
    known = set(texts)
    return [
        bool(fraction.strip("0")) and fraction.endswith("0") and text.rstrip("0") in known
        for text, fraction in zip(texts, fractions, strict=True)
    ]


def _code_like(texts: Sequence[str]) -> tuple[NDArray[np.bool_], str] | None:
    """Which of the texts would pass for numbers but are plainly codes, and what shows it."""
    measured = any(_FRACTION.search(text) and not _MANGLED.fullmatch(text) for text in texts)
    changed = [text for text in texts if _MANGLED.fullmatch(text)]
    mangled = not measured and all(t[3:5] == "0E" or int(t[-2:]) > 10 for t in changed)
    for reason, test in (
        ("has a letter among its digits", lambda t: not measured and _LETTER_E.fullmatch(t)),
        ("begins with a zero", lambda t: not measured and re.fullmatch(r"0\d+", t)),
        ("is as a spreadsheet shows a code like 31E5", lambda t: mangled and _MANGLED.fullmatch(t)),
        ("has too many digits for a number", lambda t: re.fullmatch(r"\d{16,}", t)),
    ):
        if any(which := [bool(test(text)) for text in texts]):
            return np.array(which), reason
    if any(which := _alike(texts)):
        return np.array(which), "differs from another only by a last zero, as 1.10 from 1.1"
    return None


def blanked_labels(
    name: str, cells: Cells, setting: TableSetting, names: Collection[str], found: Findings
) -> Cells:
    """The cells with their blanks emptied. In a column listed as ``labels``, NA is a label."""
    stated = name in map(units.plain, setting.labels)
    keep = [*names, *(word for word in BLANKS if word.isalpha() and stated)]
    labels = cells.blanked(setting.missing_codes, keep, labels=True)
    codes = [text for text in labels.texts if text]
    lost = "NA" in cells.texts and "NA" not in [*codes, *setting.missing_codes]
    if lost and codes and all(len(t) == 2 and t.isalpha() and t.isupper() for t in codes):
        option = found.option(f'labels = ["{name}"]')
        found.note(
            f"NA in {quoted(cells.heading)} was read as blank. If it is a code, set {option}."
        )
    return labels


def holds_labels(name: str, cells: Cells, setting: TableSetting, found: Findings) -> bool:
    """Whether a column that its table does not define holds labels rather than numbers."""
    if name in map(units.plain, [*setting.labels, *setting.numbers]):
        return name in map(units.plain, setting.labels)
    texts = [untagged(text)[0] for text in cells.texts]
    words = np.array([bool(text) and not is_number(text) for text in texts])
    if words.any():
        if words[cells.codes].sum() < cells.filled[cells.codes].sum() / 2:
            found.note(
                f"column {quoted(cells.heading)} is mostly numbers, but was read as labels "
                f"because of the text in row {cells.first_row(words)[0]}."
            )
        return True
    if code := _code_like(texts):
        option = found.option(f'numbers = ["{name}"]')
        found.note(
            f"column {quoted(cells.heading)} was read as codes, because the value in row "
            f"{cells.first_row(code[0])[0]} {code[1]}. If they are numbers, set {option}."
        )
    return bool(code)


def _note_mangled(cells: Cells, found: Findings) -> None:
    mangled = cells.where(_MANGLED.fullmatch)
    if mangled.any():
        found.note(
            f"in column {quoted(cells.heading)}, row {cells.first_row(mangled)[0]} is in the "
            "form 3.10E+06. If it is a code, a spreadsheet has changed it: format it as text."
        )


def read_labels(
    name: str, cells: Cells, names: Collection[str], setting: TableSetting, found: Findings
) -> Any:
    """Spellings that differ only in case become the known one, or else the commonest."""
    cells = replace(cells, texts=[as_shown(text) for text in cells.texts])
    _note_mangled(cells, found)
    if not names and name in map(units.plain, setting.labels):
        return pd.array([text or None for text in cells.texts], dtype="str").take(cells.codes)
    spellings = {known.casefold(): known for known in names or ("true", "false")}
    counts = np.bincount(cells.codes, minlength=len(cells.texts))
    for place in np.argsort(-counts, kind="stable").tolist():
        spellings.setdefault(cells.texts[place].casefold(), cells.texts[place])
    labels = [t if t in names else spellings[t.casefold()] or None for t in cells.texts]
    changed = np.array([(a or "") != b for a, b in zip(labels, cells.texts, strict=True)])
    if not names and len(set(cells.texts) - {""}) > len(set(labels) - {None}):
        # Labels may be people's names, so the note points to them without repeating them.
        found.note(
            f"in column {quoted(cells.heading)}, labels that differ only in letter case were "
            f"taken as one (first in row {cells.first_row(changed)[0]})."
        )
    known = set(labels)
    stray = cells.where(lambda text: text[-1:] in (".", ",", ";") and text[:-1] in known)
    if not names and stray.any():
        found.note(
            f"in column {quoted(cells.heading)}, row {cells.first_row(stray)[0]} differs from "
            "another label only by its last punctuation mark, and was kept apart from it."
        )
    return pd.array(labels, dtype="str").take(cells.codes)
