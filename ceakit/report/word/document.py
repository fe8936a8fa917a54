"""Lays an outline out as a Word document."""

from __future__ import annotations

import datetime
import io
from typing import Any

from ceakit import __version__
from ceakit.report.outline.blocks import (
    Block,
    Bullets,
    Display,
    Heading,
    Outline,
    Paragraph,
    Text,
    Verdict,
)
from ceakit.report.word import markup
from ceakit.report.word.figures import add_figure
from ceakit.report.word.styles import blank
from ceakit.report.word.tables import add_table

_STYLES = {"body": "Normal", "note": "Note", "command": "Command"}
#: The most characters that a document's property may have.
_PROPERTY = 255


def word(outline: Outline) -> bytes:
    """The .docx file."""
    layout = _Layout(outline)
    layout.front()
    for section in outline.sections:
        layout.heading(section.id, section.title, "Heading 1")
        for position, block in enumerate(section.blocks):
            if position == 0 and isinstance(block, Paragraph) and len(section.blocks) > 1:
                layout.introduction(block)
            else:
                layout.block(block)
    layout.document.save(file := io.BytesIO())
    return file.getvalue()


class _Layout:
    def __init__(self, outline: Outline) -> None:
        self.outline, self.pen, self.document = outline, markup.Pen(outline), blank()

    def front(self) -> None:
        """The properties, the pages' numbers, the title and the contents."""
        about = self.document.core_properties
        about.title = markup.legal(self.outline.title)[:_PROPERTY]
        about.author, about.comments = "", f"Written by ceakit {__version__}"
        about.created = about.modified = datetime.datetime.now(datetime.UTC)
        markup.field(markup.xml(self.document.sections[0].footer.paragraphs[0]), "PAGE", "1")
        self._paragraph(self.outline.title, "Title")
        self._paragraph("Contents", "TOC Heading")
        for position, section in enumerate(self.outline.sections):
            p, bookmark = self._paragraph("", "toc 1"), self.pen.bookmark_of(section.id)
            if position == 0:
                markup.begin_field(p, r'TOC \o "1-1" \h \z')
            p.append(link := markup.element("hyperlink", anchor=bookmark))
            markup.run(link, f"{section.title}\t")
            markup.field(link, rf"PAGEREF {bookmark} \h", "")
        markup.field_mark(p, "end")

    def heading(self, target: str, title: str, style: str) -> None:
        self.pen.bookmark(self._paragraph(title, style), target)

    def introduction(self, block: Paragraph) -> None:
        """A paragraph that must not be left with its heading at the foot of a page."""
        self._paragraph(block.text, _STYLES[block.kind]).get_or_add_pPr().keepNext_val = True

    def block(self, block: Block) -> None:
        """Add a block. The slider has no place on paper."""
        match block:
            case Paragraph():
                self._paragraph(block.text, _STYLES[block.kind])
            case Heading():
                self.heading(block.id, block.title, "Heading 2")
            case Bullets(short=True):
                self._paragraph("; ".join(map(self.outline.plain, block.items)) + ".", "Normal")
            case Bullets():
                for item in block.items:
                    self._paragraph(item, "List Bullet")
            case Verdict():
                for said in block.paragraphs:
                    self._paragraph(said.text, "Verdict Lead" if said.kind == "lead" else "Verdict")
            case Display():
                self._display(block)

    def _display(self, item: Display) -> None:
        """A figure's caption goes below it and a table's above, as journals have them."""
        if item.draw:
            notes = [] if item.tables else [self.outline.plain(note) for note in item.notes]
            add_figure(self.document, item.draw, item.title, item.alt, notes)
            self._caption(item.figure_id, item.title, item.caption, followed=bool(notes))
        if item.tables:
            legend = "" if item.draw else item.caption
            self._caption(item.table_id, item.title, legend, followed=True)
        for part, table in enumerate(item.tables):
            if part:
                self._paragraph("", "Note")
            add_table(self.document, table, self.pen)
        for position, note in enumerate(item.notes, 1):
            self._paragraph(note, "Note").pPr.keepNext_val = position < len(item.notes)

    def _caption(self, target: str, title: str, legend: str, *, followed: bool) -> None:
        """A caption that is ``followed`` by a table or by notes stays on their page."""
        kind, number = self.outline.targets[target].split()
        p = self._paragraph(f"{kind} ", "Caption")
        markup.field(p, rf"SEQ {kind} \* ARABIC", number)
        self.pen.bookmark(p, target)
        markup.run(p, f". {title}")
        p.pPr.keepNext_val = followed or bool(legend)
        if legend:
            self._paragraph(legend, "Legend").pPr.keepNext_val = followed

    def _paragraph(self, text: Text, style: str) -> Any:
        p = markup.xml(self.document.add_paragraph(style=style))
        self.pen.write(p, text)
        return p
