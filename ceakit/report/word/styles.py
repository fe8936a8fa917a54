"""The page and the styles. All formatting is by style, so a dossier's template can replace it."""

from __future__ import annotations

from typing import Any

import docx
from docx.document import Document
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH, WD_TAB_ALIGNMENT
from docx.opc.constants import RELATIONSHIP_TYPE
from docx.oxml.ns import qn
from docx.shared import Mm, Pt, RGBColor

from ceakit.report.word.markup import element

#: The room for text on an A4 page. It fits on US Letter too.
WIDTH, HEIGHT = Mm(170), Mm(235)
#: In points: the lettering of tables, and the space on each side of a cell's text.
TABLE_FONT, PADDING = 8, 4
TINT = "E9F3F9"
_INK, _GREY, _BLUE = "000000", "595959", "0072B2"

#: Each paragraph style's size, and its space before and after, in points.
_PARAGRAPHS = {
    "Normal": (10, 0, 6),
    "Title": (20, 0, 10),
    "Heading 1": (14, 18, 6),
    "Heading 2": (11, 12, 4),
    "Caption": (9, 12, 4),
    "List Bullet": (10, 0, 3),
    "Footer": (8, 0, 0),
    "TOC Heading": (11, 6, 3),
    "toc 1": (9, 0, 1),
    "Verdict": (10, 0, 4),
    "Verdict Lead": (12, 0, 4),
    "Figure": (10, 12, 0),
    "Legend": (8.5, 0, 4),
    "Note": (8, 4, 4),
    "Command": (9, 0, 6),
    "Table Text": (TABLE_FONT, 2, 2),
    "Table Number": (TABLE_FONT, 2, 2),
}
_TITLES = ("Title", "Heading 1", "Heading 2", "Caption", "TOC Heading", "Verdict Lead")


def blank() -> Document:
    """An empty document with the report's styles."""
    document = docx.Document()
    section = document.sections[0]
    section.page_width, section.page_height = Mm(210), Mm(297)
    section.left_margin = section.right_margin = Mm(20)
    section.top_margin = section.bottom_margin = Mm(22)
    _paragraphs(document)
    _characters(document)
    _table(document)
    _settings(document)
    return document


def _style(document: Document, name: str, kind: WD_STYLE_TYPE) -> Any:
    if name in document.styles:
        return document.styles[name]
    style = document.styles.add_style(name, kind, builtin=name == "toc 1")
    if kind == WD_STYLE_TYPE.PARAGRAPH:
        style.base_style = document.styles["Normal"]
    return style


def _paragraphs(document: Document) -> None:
    styles = {name: _style(document, name, WD_STYLE_TYPE.PARAGRAPH) for name in _PARAGRAPHS}
    for name, (size, before, after) in _PARAGRAPHS.items():
        font, layout = styles[name].font, styles[name].paragraph_format
        # The template's theme fonts would override a named one.
        for old in styles[name].element.xpath("w:rPr | w:pPr/w:pBdr"):
            old.getparent().remove(old)
        font.name = "Courier New" if name == "Command" else "Arial"
        font.size, font.bold = Pt(size), name in _TITLES
        font.color.rgb = RGBColor.from_string(_GREY if name in ("Note", "Footer") else _INK)
        layout.space_before, layout.space_after = Pt(before), Pt(after)
        layout.line_spacing = 1.1 if size >= 10 and name != "Figure" else 1.0
        layout.widow_control = True
    for name in ("Figure", "Verdict Lead"):
        styles[name].paragraph_format.keep_with_next = True
    styles["Figure"].paragraph_format.alignment = WD_ALIGN_PARAGRAPH.CENTER
    styles["Table Number"].base_style = styles["Table Text"]
    for name in ("Table Number", "Footer"):
        styles[name].paragraph_format.alignment = WD_ALIGN_PARAGRAPH.RIGHT
    stops = styles["toc 1"].paragraph_format.tab_stops
    stops.add_tab_stop(WIDTH, WD_TAB_ALIGNMENT.RIGHT)
    for name in ("Verdict", "Verdict Lead"):
        styles[name].paragraph_format.left_indent = Pt(9)
        rule = element("pBdr", element("left", val="single", sz=24, space=6, color=_BLUE))
        styles[name].element.pPr.spacing.addprevious(rule)


def _characters(document: Document) -> None:
    code, name, alert = (
        _style(document, own, WD_STYLE_TYPE.CHARACTER).font
        for own in ("Code", "Code Name", "Alert")
    )
    code.name = name.name = "Courier New"
    name.size, name.color.rgb = Pt(TABLE_FONT - 1), RGBColor.from_string(_GREY)
    alert.bold, alert.color.rgb = True, RGBColor.from_string("A33C00")


def _table(document: Document) -> None:
    """Rules above, below and under the header, with faint ones between the rows."""

    def rule(side: str, eighths: int, colour: str = _INK) -> Any:
        return element(side, val="single", sz=eighths, space=0, color=colour)

    style = _style(document, "Report Table", WD_STYLE_TYPE.TABLE)
    rules = element("tblBorders", rule("top", 8), rule("bottom", 8), rule("insideH", 2, "D5D5D5"))
    sides = (element(side, w=20 * PADDING, type="dxa") for side in ("left", "right"))
    style.element.append(element("tblPr", rules, element("tblCellMar", *sides)))
    header = element("tcPr", element("tcBorders", rule("bottom", 6)))
    style.element.append(element("tblStylePr", header, type="firstRow"))


def _settings(document: Document) -> None:
    (compatibility,) = document.settings.element.findall(qn("w:compat"))
    # Only a word processor knows where the pages break.
    compatibility.addprevious(element("updateFields", val="true"))
    for setting in compatibility.findall(qn("w:compatSetting")):
        if setting.get(qn("w:name")) == "compatibilityMode":
            setting.set(qn("w:val"), "15")  # Or Word opens it as a document of 2010.
    relationships = document.part.package.rels
    for key, relationship in list(relationships.items()):
        if relationship.reltype == RELATIONSHIP_TYPE.THUMBNAIL:
            del relationships[key]  # A picture of the template.
