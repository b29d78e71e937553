"""The Markdown of one page of the book, with the files that it shows."""

import base64
import functools
import hashlib
import html
import json
import re
import shutil
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any
from urllib.parse import quote, unquote

from stockbook.report.markup import callout, pipe_table
from stockbook.report.render.figures import drawn
from stockbook.report.tabular.layout import lay_out
from stockbook.report.wording import escape, without_shortcodes

if TYPE_CHECKING:
    from stockbook.report.running.execute import Outcome, Written

# The width of the page's text, in the pixels of a chart.
TEXT_WIDTH = 680

_PICTURE = re.compile(r"(!\[(?:[^\[\]]|\[[^\[\]]*\])*\]\()(?!\w+:)([^)\s]+)")
_TITLE = re.compile(
    r"^```.*?^```|^# +(?P<title>[^\n]*?)(?: *\{(?P<attributes>[#.][^{}\n]*)\})? *$", re.M | re.S
)


@dataclass
class Page:
    """One file of the book. Its role is front, part (a stock's title page), stock or back.

    ``group`` is the stock's part, and ``place`` is how an error names the page. A title page
    ``lists`` the stock's chapters if it has no summary.
    """

    name: str
    role: str
    group: str
    place: str
    text: str
    simulated: bool = False
    lists: bool = False
    cites: set[str] = field(default_factory=set)
    refers: set[str] = field(default_factory=set)

    @property
    def has_references(self) -> bool:
        """Whether the list of the works that are cited goes here."""
        return bool(re.search(r"^:::+ *\{[^}\n]*#refs[ }]", self.text, re.M))

    def stamps(self, draft: bool) -> str:
        """What each printed page must say in its margin."""
        return " · ".join(["DRAFT"] * draft + ["SIMULATED DATA"] * self.simulated)


def slug(text: str) -> str:
    """A name that is safe for a file, an address or a label, and differs if ``text`` does."""
    safe = "-".join(re.findall(r"[a-z0-9]+", text.lower()))[:48].strip("-")
    if safe == text:
        return safe
    return f"{safe or 'x'}-{hashlib.sha256(text.encode(errors='replace')).hexdigest()[:6]}"


def chapter_text(written: "Written", name: str, assets: Path, cache: Path) -> str:
    """A chapter's prose as it is now, with what its code cells gave, and stamps under its title."""
    blocks = (
        _block(item, written.chapter.path.parent, name, assets, cache) for item in written.blocks()
    )
    text = "\n\n".join(block for block in blocks if block)
    found = next((found for found in _TITLE.finditer(text) if found["title"]), None)
    if found:
        title, attributes = found["title"], found["attributes"] or ""
        text = text[: found.start()] + text[found.end() :]
    else:
        words = re.sub("[_-]", " ", written.chapter.name).split(" ", 1)[-1]
        title, attributes = escape(words.capitalize()), ""
    if "#" not in attributes:
        attributes = f"#sec-chapter {attributes}"
    if written.chapter.scope == "front" and ".unnumbered" not in attributes:
        attributes += " .unnumbered"
    stamps = dict.fromkeys(_callout(item) for item in written.items("stamp"))
    return "\n\n".join([f"# {title} {{{attributes.strip()}}}", *stamps, text.strip()]) + "\n"


def part_text(outcome: "Outcome", name: str, files: list[str], opening: list[str]) -> str:
    """A stock's title page, with links to its ``files``, and the text of its opening chapters."""
    stock = outcome.stock
    blocks = [f"# {escape(stock.settings.name if stock else outcome.key)} {{#{name} .stock}}"]
    if stock:
        species = stock.settings.species and f"*{escape(stock.settings.species)}*"
        blocks.append(", ".join(filter(None, [species, escape(stock.settings.region or "")])))
    if files:
        kinds = {".pdf": "PDF", ".docx": "Word"}
        links = " ".join(f'<a href="{quote(f)}">{kinds[Path(f).suffix]}</a>' for f in files)
        blocks.append(_for_web(f'<p class="files">Download this stock’s report: {links}</p>'))
    stamps = [_callout(item) for written in outcome.written for item in written.items("stamp")]
    blocks += dict.fromkeys(stamps)
    if outcome.failure:
        blocks.append(callout("important", "Not assessed", escape(outcome.failure.public)))
    if outcome.summary.get("converged") is False:
        text = "**The fit has not converged.** Do not rely on its numbers."
        blocks.append(callout("warning", "Warning", text))
    if stock:
        blocks += map(escape, re.split(r"\n\s*\n", stock.settings.description or ""))
    for text in opening:
        # A chapter's title becomes a section's, and its stamps are on the page already.
        blocks.append("#" + functools.reduce(lambda t, stamp: t.replace(stamp, ""), stamps, text))
    return "\n\n".join(block for block in blocks if block) + "\n"


def _callout(item: dict[str, Any]) -> str:
    return callout(item["style"], item["title"], item["text"])


def _block(item: dict[str, Any], folder: Path, page: str, assets: Path, cache: Path) -> str:
    if item["kind"] == "table":
        return _table(item, page, assets)
    if item["kind"] == "figure":
        return _figure(item, page, assets, cache)
    if item["kind"] not in ("text", "callout"):
        return ""
    text = _callout(item) if item["kind"] == "callout" else item["text"]
    return _with_pictures(text, folder, assets)


def _with_pictures(text: str, folder: Path, assets: Path) -> str:
    """Copy the pictures that some prose shows into the book. Raises FileNotFoundError."""

    def copied(found: re.Match[str]) -> str:
        path = folder / unquote(found[2])
        if not path.is_file():
            raise FileNotFoundError(f"There is no picture {found[2]} beside the chapter.")
        name = f"images/{slug(found[2])}{path.suffix}"
        shutil.copyfile(path, assets / name)
        return f"{found[1]}assets/{name}"

    return _PICTURE.sub(copied, text)


def _for_web(content: str) -> str:
    return f'::: {{.content-visible when-format="html"}}\n```{{=html}}\n{content}\n```\n:::'


def _table(item: dict[str, Any], page: str, assets: Path) -> str:
    file = f"tables/{page}-{item['label'].removeprefix('tbl-')}.csv"
    (assets / file).write_text(item["csv"], "utf-8-sig")
    link = f'<p class="download"><a href="assets/{file}" download>Download table (CSV)</a></p>'
    table = (
        f"::: {{#{item['label']}{_folding(item)}}}\n\n{pipe_table(item)}\n\n{item['caption']}\n:::"
    )
    return f"{table}\n\n{_for_web(link)}"


def _folding(table: dict[str, Any]) -> str:
    """For Quarto's PDF: into how many parts, side by side, a long table is folded, and how wide."""
    rows = [[html.unescape(cell) for cell in row] for row in (table["headers"], *table["rows"])]
    pieces = lay_out(rows)
    if len(pieces) != 1 or (folds := pieces[0].columns.count(None) + 1) == 1:
        return ""
    (piece,) = pieces
    shares = " ".join(f"{piece.share * width / sum(piece.widths):.3f}" for width in piece.widths)
    return f' folds="{folds}" shares="{shares}"'


def _figure(item: dict[str, Any], page: str, assets: Path, cache: Path) -> str:
    name = f"{page}-{item['label'].removeprefix('fig-')}"
    alt = html.escape(without_shortcodes(item["alt"])).replace("\\", "&#92;")
    alt = re.sub(r"[@`{}]", lambda found: f"&#{ord(found[0])};", alt)
    path = assets / "charts" / f"{name}{item.get('suffix', '.svg')}"
    if "spec" in item:
        shutil.copyfile(drawn(item["spec"], cache), path)
    else:
        path.write_bytes(base64.b64decode(item["image"]))
    width, height = picture_size(path)
    if "share" in item:
        width, height = item["share"] * TEXT_WIDTH, item["share"] * TEXT_WIDTH * height / width
    image = f'<img src="assets/charts/{path.name}" width="{width:.0f}" height="{height:.0f}"'
    image += f' alt="{alt}">'
    if "spec" in item:
        spec = json.dumps(item["spec"], separators=(",", ":")).replace("<", "\\u003c")
        script = f'(window.stockbookCharts ??= {{}})["{name}"] = {spec};\n'
        path.with_suffix(".js").write_text(script, "utf-8")
        web = (
            f'<div class="chart" data-chart="{name}">{image}</div>\n'
            f'<script defer src="assets/charts/{name}.js"></script>'
        )
    else:
        web = f'<div class="picture">{image}</div>'
    # A chart is shrunk to the width of the page, or if it is tall to the page's height.
    share = min(width / TEXT_WIDTH, 1, 1.25 * width / max(height, 1))
    printed = f'![](assets/charts/{path.name}){{width={share:.0%} fig-alt="{alt}"}}'
    for_print = f'::: {{.content-visible unless-format="html"}}\n{printed}\n:::'
    return f"::: {{#{item['label']}}}\n\n{_for_web(web)}\n\n{for_print}\n\n{item['caption']}\n:::"


def picture_size(path: Path) -> tuple[float, float]:
    """A picture's width and height in pixels; those of a wide chart, if it does not give them."""
    if path.suffix == ".svg":
        tag = re.search(r"<svg[^>]*", path.read_text("utf-8", errors="replace"))
        sizes = dict(re.findall(r'\s(width|height)="([\d.]+(?:px|pt)?)"', tag[0] if tag else ""))
        if len(sizes) == 2:
            scale = 4 / 3 if sizes["width"].endswith("pt") else 1
            width, height = (float(sizes[side].rstrip("ptx")) for side in ("width", "height"))
            return scale * width, scale * height
    else:
        from docx.image.image import Image

        with suppress(Exception):
            image = Image.from_file(str(path))
            return image.px_width, image.px_height
    return TEXT_WIDTH, TEXT_WIDTH / 2
