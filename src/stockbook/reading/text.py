"""From a file's bytes to text, whichever way it was saved."""

import codecs
import re
from pathlib import Path

from stockbook.errors import InputError, Problem
from stockbook.reading import limits

# UTF-32 comes first, since its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
# Runs of accented letters, or bytes that the Western code page does not use.
_FOREIGN = re.compile(rb"[\x80-\xff]{4}|[\x81\x8d\x8f\x90\x9d]")
_SAVE = "Save it as UTF-8 text."


def check_size(path: Path, name: str, limit: int) -> None:
    """Refuse what is not a file, or is too large, before reading any of it."""
    if not path.is_file():
        raise InputError(Problem("There is no such file.", "Add it, or correct its name.", name))
    if (size := path.stat().st_size) > limit:
        cause = f"The file holds {size / 1e6:,.0f} MB, and the limit is {limit / 1e6:,.0f} MB."
        raise InputError(Problem(cause, "Leave out what the assessment does not use.", name))


def _marked(content: bytes) -> str | None:
    """The encoding that a byte-order mark, or the zero bytes of UTF-16, show."""
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    even, odd = content[:2000:2], content[1:2000:2]
    if odd.count(0) > len(odd) / 2 and even.count(0) < len(even) / 10:
        return "utf-16-le"
    if even.count(0) > len(even) / 2 and odd.count(0) < len(odd) / 10:
        return "utf-16-be"
    return None


def _code_page(content: bytes, name: str, row: int, remedy: str) -> tuple[str, str]:
    """Text that is not UTF-8, as the Western Windows code page unless it is plainly another."""
    if re.search(rb"[\xc2-\xc5][\x80-\xbf]|\xe2\x80[\x80-\xbf]", content) and not _FOREIGN.search(
        content
    ):
        cause = "The file is UTF-8, but this row holds a letter in another encoding."
        raise InputError(Problem(cause, "Retype the letter, and save it as UTF-8.", name, row))
    if other := _FOREIGN.search(content):
        from charset_normalizer import from_bytes

        guess = from_bytes(content[max(other.start() - 500, 0) :][:100_000]).best()
        hint = f" It may be {guess.encoding}." if guess else ""
        cause = f"The text is neither UTF-8 nor Western European.{hint}"
        raise InputError(Problem(cause, remedy, name, row))
    letters = sorted(set(re.findall(rb"[\x80-\xff]", content[:1_000_000])))[:8]
    shown = " ".join(letter.decode("cp1252") for letter in letters)
    note = f"it is not UTF-8, so it was read as Windows-1252 (row {row} on: {shown})."
    return content.decode("cp1252"), f"{note} If that is wrong: {remedy[0].lower()}{remedy[1:]}"


def decode(
    content: bytes, name: str, encoding: str | None = None, remedy: str = _SAVE
) -> tuple[str, str | None]:
    """The text with plain line ends, and a note if its encoding had to be assumed."""
    encoding, note = _marked(content) or encoding, None
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeError as error:
        row = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
        if encoding:
            cause = f"The text is not valid {encoding}."
            raise InputError(Problem(cause, remedy, name, row)) from None
        text, note = ("\0", None) if b"\0" in content else _code_page(content, name, row, remedy)
    if "\0" in text:
        raise InputError(Problem("This is not a text file.", _SAVE, name))
    text = text.replace("\ufeff", "").rstrip("\x1a")
    return re.sub(r"\r+\n|\r", "\n", text) if "\r" in text else text, note


def read_text(path: Path, any_code_page: bool = False) -> tuple[str, str | None]:
    """A settings or model file's text, and any note on its encoding.

    ``any_code_page`` suits a file in which only comments go beyond ASCII.
    """
    check_size(path, path.name, limits.TEXT_BYTES)
    content = path.read_bytes()
    if any_code_page and not _marked(content):
        content = content.decode(errors="replace").encode()
    return decode(content, path.name)
