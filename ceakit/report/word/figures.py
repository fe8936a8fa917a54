"""Figures drawn for print, at their own size or as large as the page allows."""

from __future__ import annotations

import io
from collections.abc import Callable, Sequence
from typing import Any

from docx.document import Document
from docx.shared import Inches, Mm, Pt

from ceakit.plots.style import Axes
from ceakit.report.word.markup import legal
from ceakit.report.word.styles import HEIGHT, WIDTH

#: Dots for an inch of paper. A figure that must shrink keeps enough to be read when enlarged.
_PRINTED, _FEWEST = 400, 150
_CAPTION = Mm(20)
#: The height of a line of a note with its spacing, and the characters that it surely holds.
_LINE, _CHARACTERS = Pt(14), 110


def add_figure(
    document: Document, draw: Callable[[], Axes], title: str, alt: str, notes: Sequence[str] = ()
) -> None:
    """Add a picture in a paragraph of its own, leaving room on its page for the ``notes``.

    ``alt`` is what a screen reader says for it.
    """
    from matplotlib import pyplot

    lines = sum(len(note) // _CHARACTERS + 1 for note in notes)
    room = max(HEIGHT - _CAPTION - lines * _LINE, HEIGHT // 2)
    with pyplot.ioff():
        figure: Any = draw().figure
        try:
            width, height = figure.get_size_inches()
            scale = min(1, WIDTH.inches / width, room / Inches(height))
            dpi = max(round(_PRINTED * scale), _FEWEST)
            figure.savefig(png := io.BytesIO(), format="png", dpi=dpi)
        finally:
            pyplot.close(figure)
    run = document.add_paragraph(style="Figure").add_run()
    run.add_picture(png, width=Inches(width * scale))
    (properties,) = run.element.xpath(".//wp:docPr")
    properties.set("title", legal(title))
    properties.set("descr", legal(alt))
