"""Charts as SVG files, and the script that makes them interactive. Both are cached."""

import hashlib
import json
import re
from importlib import metadata
from pathlib import Path
from typing import Any

from stockbook.files import write_atomically


class ChartError(Exception):
    """Vega-Lite cannot draw a chart."""


def _folder(cache: Path) -> Path:
    return cache / f"charts-{metadata.version('vl-convert-python')}"


def drawn(spec: dict[str, Any], cache: Path) -> Path:
    """The SVG file of a Vega-Lite chart. Data at a web address are refused."""
    text = json.dumps(spec, sort_keys=True)
    path = _folder(cache) / f"{hashlib.sha256(text.encode()).hexdigest()[:32]}.svg"
    if not path.exists():
        import vl_convert

        try:
            svg = vl_convert.vegalite_to_svg(spec, allowed_base_urls=[])
        except ValueError as error:
            raise ChartError(" ".join(str(error).split("\n    at ")[0].split())) from None
        # XML cannot hold a control character, which a name in a label might.
        write_atomically(path, re.sub(r"[\x00-\x08\x0b\x0c\x0e-\x1f]", " ", svg))
    return path


def vega_bundle(cache: Path) -> Path:
    """One script with Vega, Vega-Lite and Vega-Embed, so that the report needs no network."""
    path = _folder(cache) / "vega.js"
    if not path.exists():
        import vl_convert

        write_atomically(path, vl_convert.javascript_bundle())  # type: ignore[call-arg]
    return path
