"""The Markdown of one page of the book, with the files that it shows."""

import hashlib
import html
import json
import re
import shutil
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from stockbook.report.markup import callout, pipe_table
from stockbook.report.render.figures import drawn
from stockbook.report.wording import escape, without_shortcodes

if TYPE_CHECKING:
    from stockbook.report.running.execute import Outcome, Written

# The width of the page's text, in the pixels of a chart.
TEXT_WIDTH = 680

_TITLE = re.compile(
    r"^```.*?^```|^# +(?P<title>[^\n]*?)(?: *\{(?P<attributes>[#.][^{}\n]*)\})? *$", re.M | re.S
)


@dataclass
class Page:
    """One file of the book. Its role is front, part (a stock's title page), stock or back.

    ``group`` is the stock's part, and ``place`` is how an error names the page.
    """

    name: str
    role: str
    group: str
    place: str
    text: str
    simulated: bool = False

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
    outputs = iter(written.cells)
    blocks = []
    for cell in written.chapter.cells:
        if cell.kind == "markdown":
            blocks.append(cell.source)
        elif cell.kind == "code":
            blocks += [_block(item, name, assets, cache) for item in next(outputs)]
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


def part_text(outcome: "Outcome", name: str) -> str:
    """A stock's title page."""
    stock = outcome.stock
    blocks = [f"# {escape(stock.settings.name if stock else outcome.key)} {{#{name} .stock}}"]
    if stock:
        species = stock.settings.species and f"*{escape(stock.settings.species)}*"
        blocks.append(", ".join(filter(None, [species, escape(stock.settings.region or "")])))
    stamps = (_callout(item) for written in outcome.written for item in written.items("stamp"))
    blocks += dict.fromkeys(stamps)
    if outcome.failure:
        blocks.append(callout("important", "Not assessed", escape(outcome.failure.public)))
    if outcome.summary.get("converged") is False:
        text = "**The fit has not converged.** Do not rely on its numbers."
        blocks.append(callout("warning", "Warning", text))
    if stock:
        blocks += map(escape, re.split(r"\n\s*\n", stock.settings.description or ""))
    return "\n\n".join(block for block in blocks if block) + "\n"


def _callout(item: dict[str, Any]) -> str:
    return callout(item["style"], item["title"], item["text"])


def _block(item: dict[str, Any], page: str, assets: Path, cache: Path) -> str:
    if item["kind"] == "table":
        return _table(item, page, assets)
    if item["kind"] == "figure":
        return _figure(item, page, assets, cache)
    if item["kind"] == "callout":
        return _callout(item)
    return item["text"] if item["kind"] == "text" else ""


def _for_web(content: str) -> str:
    return f'::: {{.content-visible when-format="html"}}\n```{{=html}}\n{content}\n```\n:::'


def _table(item: dict[str, Any], page: str, assets: Path) -> str:
    file = f"tables/{page}-{item['label'].removeprefix('tbl-')}.csv"
    (assets / file).write_text(item["csv"], "utf-8-sig")
    link = f'<p class="download"><a href="assets/{file}" download>Download table (CSV)</a></p>'
    table = f"::: {{#{item['label']}}}\n\n{pipe_table(item)}\n\n{item['caption']}\n:::"
    return f"{table}\n\n{_for_web(link)}"


def _figure(item: dict[str, Any], page: str, assets: Path, cache: Path) -> str:
    name = f"{page}-{item['label'].removeprefix('fig-')}"
    svg = Path(shutil.copyfile(drawn(item["spec"], cache), assets / "charts" / f"{name}.svg"))
    spec = json.dumps(item["spec"], separators=(",", ":")).replace("<", "\\u003c")
    script = f'(window.stockbookCharts ??= {{}})["{name}"] = {spec};\n'
    (assets / "charts" / f"{name}.js").write_text(script, "utf-8")
    with svg.open(encoding="utf-8") as file:
        size = re.search(r'width="([\d.]+)" height="([\d.]+)"', file.read(600))
    width, height = map(float, size.groups()) if size else (TEXT_WIDTH, 1)
    # A chart is shrunk to the width of the page, or if it is tall to the page's height.
    share = min(width / TEXT_WIDTH, 1, 1.25 * width / max(height, 1))
    alt = html.escape(without_shortcodes(item["alt"])).replace("\\", "&#92;")
    alt = re.sub(r"[@`{}]", lambda found: f"&#{ord(found[0])};", alt)
    image = f'<img src="assets/charts/{name}.svg" width="{width:.0f}" height="{height:.0f}"'
    web = (
        f'<div class="chart" data-chart="{name}">{image} alt="{alt}"></div>\n'
        f'<script defer src="assets/charts/{name}.js"></script>'
    )
    printed = f'![](assets/charts/{name}.svg){{width={share:.0%} fig-alt="{alt}"}}'
    for_print = f'::: {{.content-visible unless-format="html"}}\n{printed}\n:::'
    return f"::: {{#{item['label']}}}\n\n{_for_web(web)}\n\n{for_print}\n\n{item['caption']}\n:::"
