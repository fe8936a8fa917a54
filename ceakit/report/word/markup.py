"""Text, bookmarks and fields, the last two of which python-docx has no calls for."""

from __future__ import annotations

import re
from typing import Any

from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.text.paragraph import Paragraph

from ceakit.report.outline.blocks import Link, Marked, Outline, Text, spans

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
#: The id of the character style for each kind of marked text.
MARKS = {"code": "Code", "name": "CodeName", "alert": "Alert", "aside": "Emphasis"}


def legal(text: str) -> str:
    """Text with a visible mark for each character that a document cannot hold."""
    return _NOT_IN_XML.sub("\ufffd", text)


def element(tag: str, *children: Any, **attributes: object) -> Any:
    """An element of WordprocessingML."""
    made = OxmlElement(f"w:{tag}", {qn(f"w:{k}"): str(v) for k, v in attributes.items()})
    made.extend(children)
    return made


def xml(paragraph: Paragraph) -> Any:
    """A paragraph's own element."""
    return paragraph.paragraph_format.element


def run(parent: Any, text: str, style: str | None = None) -> None:
    """Add text, in the character style of that id. Line breaks and tabs are kept."""
    made = element("r")
    made.text = legal(text)
    if style:
        made.style = style
    parent.append(made)


def field_mark(parent: Any, kind: str) -> None:
    """Add the "begin", "separate" or "end" of a field."""
    parent.append(element("r", element("fldChar", fldCharType=kind)))


def begin_field(parent: Any, instruction: str) -> None:
    """Begin a field. What follows is its result, until its end is marked."""
    code = element("instrText")
    code.text = f" {instruction} "
    code.set(qn("xml:space"), "preserve")
    field_mark(parent, "begin")
    parent.append(element("r", code))
    field_mark(parent, "separate")


def field(parent: Any, instruction: str, result: str) -> None:
    """Add a field that reads as ``result`` until it is updated."""
    begin_field(parent, instruction)
    run(parent, result)
    field_mark(parent, "end")


class Pen:
    """Writes an outline's texts, whose links become Word's own cross-references."""

    def __init__(self, outline: Outline) -> None:
        self.outline = outline
        self._numbers = {target: k for k, target in enumerate(outline.targets, 1)}

    def bookmark_of(self, target: str) -> str:
        """Named as Word names those that it hides."""
        return f"_Ref{900_000_000 + self._numbers[target]}"

    def bookmark(self, p: Any, target: str) -> None:
        """Make what the paragraph holds so far the ``target`` of links."""
        number = self._numbers[target]
        p.r_lst[0].addprevious(element("bookmarkStart", id=number, name=self.bookmark_of(target)))
        p.append(element("bookmarkEnd", id=number))

    def write(self, p: Any, text: Text, style: str | None = None) -> None:
        """Add a text to a paragraph's element, with its plain parts in a character ``style``."""
        for span in spans(text):
            if isinstance(span, Link):
                reading = self.outline.targets[span.target]
                field(p, rf"REF {self.bookmark_of(span.target)} \h", reading)
            elif isinstance(span, Marked):
                run(p, self.outline.plain((span,)), MARKS[span.kind])
            elif span:
                run(p, span, style)
