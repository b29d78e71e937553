"""The look of a Word file: its paper, margins and styles, and the stamps on every page."""

import re
from pathlib import Path
from typing import Any

from stockbook.report.render.config import Config

# Width and height in cm, by Typst's names.
_PAPERS = {
    "a3": (29.7, 42.0),
    "a4": (21.0, 29.7),
    "a5": (14.8, 21.0),
    "us-letter": (21.59, 27.94),
    "us-legal": (21.59, 35.56),
}
_MARGIN = 2.2
_INK, _GREY, _ALARM, _BLUE = "1F2933", "616E7C", "B3400A", "0B5C8A"


def _paper(config: Config) -> tuple[float, float]:
    name = config.option("docx", "papersize") or config.option("typst", "papersize")
    return _PAPERS.get(str(name).lower(), _PAPERS["a4"])


def text_width(config: Config) -> float:
    """In cm."""
    return _paper(config)[0] - 2 * _MARGIN


def restyle(file: Path, config: Config, title: str, stamps: str) -> None:
    """Give a file that Pandoc has written the report's look."""
    import docx
    from docx.shared import Cm, RGBColor

    document: Any = docx.Document(str(file))
    title = re.sub(r"[\x00-\x1f]", " ", title)
    document.core_properties.title = title[:255]
    _styles(document.styles, config)
    cell_style = document.styles["Table Text"].style_id
    for table in document.tables:
        for paragraph in table._tbl.xpath(".//w:p"):
            paragraph.style = cell_style
    (section,) = document.sections
    section.page_width, section.page_height = map(Cm, _paper(config))
    section.left_margin = section.right_margin = Cm(_MARGIN)
    section.top_margin = section.bottom_margin = Cm(2.4)
    section.header_distance = section.footer_distance = Cm(1.2)
    section.gutter = 0
    header, footer = section.header.paragraphs[0], section.footer.paragraphs[0]
    header.style = footer.style = document.styles["Margin"]
    header.add_run(f"{title}\t")
    stamp = header.add_run(stamps)
    stamp.bold, stamp.font.color.rgb = True, RGBColor.from_string(_ALARM)
    footer.add_run(f"{config.book('page-footer')}\t")
    footer._p.append(_xml('<w:fldSimple w:instr="PAGE"><w:r><w:t>1</w:t></w:r></w:fldSimple>'))
    document.save(str(file))


def _xml(text: str) -> Any:
    from docx.oxml import parse_xml
    from docx.oxml.ns import nsdecls

    return parse_xml(re.sub(r"^<[\w:]+", rf"\g<0> {nsdecls('w')}", text))


def _styles(styles: Any, config: Config) -> None:
    from docx.enum.style import WD_STYLE_TYPE
    from docx.enum.text import WD_ALIGN_PARAGRAPH, WD_TAB_ALIGNMENT
    from docx.shared import Cm, Pt, RGBColor

    colour = re.fullmatch(r"#([0-9a-fA-F]{6})", str(config.option("html", "linkcolor")))
    accent = colour[1].upper() if colour else _BLUE
    font = str(config.option("docx", "mainfont", "Arial"))
    known = {style.name.lower(): style for style in styles}

    def style(name: str, size: float, colour: str = _INK, bold: bool = False, **layout: Any) -> Any:
        found = known.get(name.lower()) or styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH)
        for theme_font in found.element.xpath("w:rPr/w:rFonts"):
            theme_font.getparent().remove(theme_font)
        found.font.name, found.font.size, found.font.bold = font, Pt(size), bold or None
        found.font.italic, found.font.color.rgb = False, RGBColor.from_string(colour)
        for key, value in layout.items():
            setattr(found.paragraph_format, key, Pt(value) if key.startswith("space") else value)
        return found

    left, centre = WD_ALIGN_PARAGRAPH.LEFT, WD_ALIGN_PARAGRAPH.CENTER
    style("Normal", 10)
    style("Body Text", 10, space_before=7, space_after=7, line_spacing=1.1)
    style("Title", 26, accent, True, alignment=left)
    style("Subtitle", 12, _GREY, alignment=left)
    style("Heading 1", 18, accent, True, page_break_before=True)
    style("Heading 2", 13, bold=True, space_before=14)
    style("Heading 3", 11, bold=True)
    style("Table Caption", 8.5, space_before=12, space_after=4)
    style("Image Caption", 8.5, space_after=12)
    style("Captioned Figure", 10, alignment=centre, keep_with_next=True, space_before=12)
    style("Table Text", 8, space_before=2, space_after=2)
    style("Bibliography", 9.5, left_indent=Cm(0.8), first_line_indent=Cm(-0.8), space_after=4)
    margin = style("Margin", 8, _GREY).paragraph_format
    margin.tab_stops.add_tab_stop(Cm(text_width(config)), WD_TAB_ALIGNMENT.RIGHT)
    known["hyperlink"].font.color.rgb = RGBColor.from_string(accent)
    for name, edge, wash in (("Note Box", accent, "EEF4F7"), ("Warning Box", _ALARM, "FAF2EE")):
        box = style(name, 9, space_before=4, space_after=4).element.pPr
        line = f'<w:left w:val="single" w:sz="18" w:space="6" w:color="{edge}"/>'
        box.insert(0, _xml(f'<w:shd w:val="clear" w:color="auto" w:fill="{wash}"/>'))
        box.insert(0, _xml(f"<w:pBdr>{line}</w:pBdr>"))
    table = known["table"].element
    rules = "".join(
        f'<w:{side} w:val="single" w:sz="4" w:space="0" w:color="{shade}"/>'
        for side, shade in (("top", _INK), ("bottom", _INK), ("insideH", "D7D7D7"))
    )
    table.xpath("w:tblPr/w:tblCellMar")[0].addprevious(
        _xml(f"<w:tblBorders>{rules}</w:tblBorders>")
    )
    table.xpath("w:tblStylePr")[0].insert(0, _xml("<w:rPr><w:b/></w:rPr>"))
