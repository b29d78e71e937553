"""What every chapter writes on: text, tables, figures and warnings."""

import html
import inspect
import json
import re
from collections.abc import Collection, Iterable, Mapping
from typing import TYPE_CHECKING, Any

import pandas as pd

from stockbook.inference.effort import effort_level
from stockbook.report import pictures
from stockbook.report.caching.cache import Cache
from stockbook.report.caching.kept import Kept
from stockbook.report.lab.notebook import opened
from stockbook.report.markup import pipe_table
from stockbook.report.output import emit
from stockbook.report.pages.abilities import stocks_of_run
from stockbook.report.project import Project
from stockbook.report.tabular import tables
from stockbook.report.wording import escape, one_line
from stockbook.stock import Stock, load_stock

if TYPE_CHECKING:
    from altair import TopLevelMixin

MOST_CHART_ROWS = 20_000
_PEOPLE = {"fisher", "angler", "licence"}


class Page(Kept):
    """A chapter's page. Each method shows its result in the notebook, and in the report."""

    def __init__(self, effort: str, cache: Cache) -> None:
        super().__init__(effort, cache)
        self._draft = effort_level(effort).draft
        self._caveats: list[str] = []
        opened(self)
        if self._draft:
            text = "Run at quick effort, for editing. Do not quote or act on these results."
            self._callout("important", "DRAFT", text, stamp=True)

    def text(self, markdown: str) -> None:
        """Add Markdown. Pass any name that comes from a stock through ``escape``."""
        markdown = inspect.cleandoc(markdown)
        emit({"kind": "text", "text": markdown}, {"text/markdown": markdown})

    def warning(self, markdown: str, title: str = "Warning") -> None:
        """Add a warning in a box."""
        self._callout("warning", title, markdown)

    def note(self, markdown: str, title: str = "Note") -> None:
        """Add a remark in a box."""
        self._callout("note", title, markdown)

    def notes(self, sentences: Iterable[str], title: str = "Note") -> None:
        """Add an analysis's remarks, which are plain text, in one box. With none, add nothing."""
        if text := _points(sentences):
            self.note(text, title)

    def warnings(self, sentences: Iterable[str], title: str = "Warning") -> None:
        """As ``notes``, in a warning's box."""
        if text := _points(sentences):
            self.warning(text, title)

    def caveat(self, sentence: str, detail: str = "") -> None:
        """Warn in a box, and repeat ``sentence`` in every later caption of the page.

        A table or figure that holds no number in doubt may leave it out, with ``caveats=False``.
        """
        if sentence not in self._caveats:
            self._caveats.append(sentence)
            self._callout("warning", "Warning", f"**{sentence}** {detail}".strip())
            emit({"kind": "caveat", "text": html.unescape(sentence)})

    def table(
        self,
        label: str,
        frame: pd.DataFrame,
        caption: str,
        *,
        formats: Mapping[Any, tables.Format] | None = None,
        headers: Mapping[Any, str] | None = None,
        markdown: Collection[Any] = (),
        rests_on: Collection[str] | None = None,
        caveats: bool = True,
    ) -> None:
        """Add a numbered table, which prose refers to as ``@tbl-<label>``.

        ``formats`` gives a column a format such as ``".2f"``, or a function. Headers and cells are
        plain text, but for ``headers`` (Markdown, by column) and the ``markdown`` columns.
        """
        frame = tables.flattened(frame)
        _refuse_identities(frame.columns, _PEOPLE)
        flags = self._flags(rests_on, caveats)
        if len(frame) > tables.MOST_ROWS:
            caption += f" The first {tables.MOST_ROWS} of {len(frame):,} rows; the file has all."
        item = {
            "kind": "table",
            "label": _label("tbl", label),
            "caption": _caption(caption, flags),
            "csv": tables.as_csv(frame, flags, markdown),
            **tables.printed(frame, formats or {}, headers or {}, markdown),
        }
        emit(item, {"text/markdown": f"**Table.** {item['caption']}\n\n{pipe_table(item)}"})

    def figure(
        self,
        label: str,
        chart: Any,
        caption: str,
        alt: str | None = None,
        *,
        rests_on: Collection[str] | None = None,
        caveats: bool = True,
    ) -> None:
        """Add a numbered figure, which prose refers to as ``@fig-<label>``.

        ``chart`` is an Altair chart, a Matplotlib figure or axes, or the path of a picture.
        ``alt`` is plain text for a reader who cannot see the chart; by default, the caption.
        """
        item = {
            "kind": "figure",
            "label": _label("fig", label),
            "caption": _caption(caption, self._flags(rests_on, caveats)),
            "alt": one_line(html.unescape(alt or re.sub(r"[*$\\]", "", caption))),
        }
        if pictures.is_picture(chart):
            picture = pictures.picture_of(chart)
            emit(item | picture, pictures.for_notebook(picture))
        else:
            spec = _specification(chart) | {"description": item["alt"]}
            # JupyterLab draws Vega-Lite 5 with no network, and reads these charts as that.
            for_lab = {key: value for key, value in spec.items() if key != "$schema"}
            emit(item | {"spec": spec}, {"application/vnd.vegalite.v5+json": for_lab})
        emit({"kind": "aside"}, {"text/markdown": f"**Figure.** {item['caption']}"})

    def _about(self) -> list[Stock]:
        """The stocks by which a cell's needs are judged."""
        if (stocks := stocks_of_run()) is not None:
            return stocks
        return [load_stock(folder) for folder in Project.find().stock_folders()]

    def _prose(self, text: str) -> str:
        return text

    def _prose_is(self, state: str) -> bool:
        """Whether prose with values is by now "ended", or has to be "screened"."""
        return False

    def _simulated(self, rests_on: Collection[str] | None) -> str:
        """The sentence for a caption that rests on simulated data, or else nothing."""
        raise NotImplementedError

    def _flags(self, rests_on: Collection[str] | None, caveats: bool) -> str:
        rests_on = [rests_on] if isinstance(rests_on, str) else rests_on
        flags = [self._simulated(rests_on), *self._caveats * caveats, "Draft." * self._draft]
        return " ".join(flag for flag in flags if flag)

    def _callout(self, style: str, title: str, text: str, stamp: bool = False) -> None:
        text, title = inspect.cleandoc(text), escape(title)
        item = {"kind": "stamp" if stamp else "callout", "style": style, "title": title}
        quoted = f"> **{title}**\n>\n> " + text.replace("\n", "\n> ")
        emit(item | {"text": text}, {"text/markdown": quoted})


def _points(sentences: Iterable[str]) -> str:
    points = [escape(sentence) for sentence in sentences]
    return "\n".join(f"- {point}" for point in points) if points[1:] else "".join(points)


def _label(prefix: str, label: str) -> str:
    """A label in letters, digits and hyphens, since it also names a file."""
    words = re.findall(r"[^\W_]+", label.removeprefix(f"{prefix}-").lower())
    return "-".join([prefix, *(word if word.isascii() else word.encode().hex() for word in words)])


def _caption(caption: str, flags: str) -> str:
    caption = " ".join(part.strip() for part in caption.strip().splitlines())
    return f"{caption} **{flags}**" if flags else caption


def _specification(chart: "TopLevelMixin") -> dict[str, Any]:
    import altair as alt

    from stockbook.charts import theme  # noqa: F401  (importing it turns it on)

    with alt.data_transformers.enable("default", max_rows=MOST_CHART_ROWS):
        spec = chart.to_dict(validate=False)
    for rows in spec.get("datasets", {}).values():
        if isinstance(rows, list) and rows and isinstance(rows[0], dict):
            _refuse_identities(rows[0], {*_PEOPLE, "vessel"})
    return json.loads(json.dumps(spec), parse_constant=lambda _: None)


def _refuse_identities(columns: Iterable[object], private: set[str]) -> None:
    if found := private & {str(name).lower() for name in columns}:
        raise ValueError(
            f"These data would be published with the report, and have a column '{min(found)}'. "
            "Aggregate the records, or drop that column."
        )
