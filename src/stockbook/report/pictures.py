"""A picture, from a file or from Matplotlib, as a figure's item holds it."""

import base64
import io
import re
from os import PathLike
from pathlib import Path
from typing import Any

_STARTS = {".png": b"\x89PNG\r\n", ".jpg": b"\xff\xd8\xff", ".svg": b""}
# What would let a drawing run a script, or show another file.
_ACTIVE = re.compile(
    rb"<(?:[\w.-]+:)?(?:script|foreignObject|set|animate)\b|<!ENTITY|<\?xml-stylesheet|@import"
    rb"""|<[^<>]*\s(?:on\w+\s*=|(?:[\w.-]+:)?href\s*=\s*["'](?!#|data:image/(?:png|jpe?g)))""",
    re.I,
)


def is_picture(chart: object) -> bool:
    """Whether it is a file's path or is Matplotlib's, and so has no data that can be read."""
    return isinstance(chart, str | PathLike) or hasattr(getattr(chart, "figure", chart), "savefig")


def picture_of(chart: Any) -> dict[str, str]:
    return from_file(Path(chart)) if isinstance(chart, str | PathLike) else _drawn(chart)


def from_file(path: Path) -> dict[str, str]:
    """Raises ValueError, which says what is wrong and what to do."""
    suffix = path.suffix.lower().replace(".jpeg", ".jpg")
    if not path.is_file():
        raise ValueError(f"There is no picture {path}.")
    content = path.read_bytes()
    kind = next((s for s, start in _STARTS.items() if content.startswith(start)), ".svg")
    if suffix not in _STARTS or (kind == ".svg" and b"<svg" not in content):
        raise ValueError(f"{path.name} is not a PNG, JPEG or SVG picture. Save it as one.")
    if kind == ".svg" and _ACTIVE.search(content):
        raise ValueError(f"{path.name} holds a script or a link. Save it as a plain SVG, or a PNG.")
    return _item(content, kind)


def _drawn(drawing: Any) -> dict[str, str]:
    """A Matplotlib figure, or the one that some axes are in. It is then closed."""
    import matplotlib
    import matplotlib.pyplot as plt

    figure, file = getattr(drawing, "figure", drawing), io.BytesIO()
    # With no date and no random names, the same figure is the same file.
    with matplotlib.rc_context({"svg.hashsalt": "stockbook", "svg.fonttype": "path"}):
        figure.savefig(file, format="svg", bbox_inches="tight", dpi=200, metadata={"Date": None})
    plt.close(figure)
    return _item(file.getvalue(), ".svg")


def for_notebook(picture: dict[str, str]) -> dict[str, str]:
    """What a notebook shows for a picture, by its type."""
    if picture["suffix"] == ".svg":
        return {"image/svg+xml": base64.b64decode(picture["image"]).decode(errors="replace")}
    return {"image/png" if picture["suffix"] == ".png" else "image/jpeg": picture["image"]}


def _item(content: bytes, suffix: str) -> dict[str, str]:
    return {"image": base64.b64encode(content).decode(), "suffix": suffix}
