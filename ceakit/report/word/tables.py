"""Word's own tables, with columns that fit the page and a header that repeats on each."""

from __future__ import annotations

import re
from collections.abc import Iterator

import numpy as np
from docx.document import Document
from docx.shared import Pt

from ceakit.report.outline.blocks import Outline, Table
from ceakit.report.word.markup import Pen, element
from ceakit.report.word.styles import PADDING, TABLE_FONT, TINT, WIDTH

#: A table of up to this many rows is kept on one page.
_SHORT = 14
#: In points. A longer word is broken, so that it cannot crowd out the other columns.
_LONGEST_WORD = 130
_BOLD = 1.08
_NARROW, _BROAD = frozenset("iljtfrI.,:;()/-'\" \u00a0"), frozenset("mwMW%")
_IDEOGRAPHS = "\u2e80"


def add_table(document: Document, table: Table, pen: Pen) -> None:
    """Add the table: in several parts, each with the rows' labels, if it is too wide for one."""
    least, most = _extents(table, pen.outline)
    for part, columns in enumerate(_parts(least, table.labels)):
        if part:
            document.add_paragraph(style="Note")  # Word joins tables that touch.
        _add(document, table, columns, _widths(least[columns], most[columns]), pen)


def _add(
    document: Document, table: Table, columns: list[int], widths: np.ndarray, pen: Pen
) -> None:
    made = document.add_table(0, len(columns), "Report Table")
    made.autofit = False
    for column, width in zip(made.columns, widths, strict=True):
        column.width = Pt(width)
    # Row by row as elements: python-docx finds a cell or a style afresh each time it is asked.
    tbl = document.element.body.tbl_lst[-1]
    for position, row in enumerate([table.header, *table.rows], -1):
        header, marked = position < 0, position in table.marked
        repeated = [element("tblHeader")] * header
        tr = element("tr", element("trPr", element("cantSplit"), *repeated))
        last = position == len(table.rows) - 1
        for column, width in zip(columns, widths, strict=True):
            p = element("p")
            p.style = "TableNumber" if table.numeric[column] else "TableText"
            if not last and (position < 1 or len(table.rows) <= _SHORT):
                p.pPr.keepNext_val = True
            pen.write(p, row[column], "Strong" if header or marked else None)
            look = [element("tcW", w=Pt(width).twips, type="dxa")]
            look += [element("shd", val="clear", color="auto", fill=TINT)] if marked else []
            look += [element("vAlign", val="bottom")] if header else []
            tr.append(element("tc", element("tcPr", *look), p))
        tbl.append(tr)


def _extents(table: Table, outline: Outline) -> tuple[np.ndarray, np.ndarray]:
    """For each column, the width that breaks no word, and the width that breaks no line."""
    least, most = [], []
    for column, heading in enumerate(table.header):
        lines = [line for row in table.rows for line in outline.plain(row[column]).split("\n")]
        words = [word for line in [heading, *lines] for word in re.split(" +", line)]
        bold = _BOLD * max(map(_length, heading.split(" ")))
        least.append(min(max(bold, *map(_length, words)), _LONGEST_WORD))
        # A heading may take two lines, and a few long cells several.
        usual = np.quantile([_length(line) for line in lines or [""]], 0.9 if table.prose else 1)
        most.append(max(least[-1], _length(heading) * 0.6, min(usual, WIDTH.pt)))
    return np.array(least) + 2 * PADDING, np.array(most) + 2 * PADDING


def _length(text: str) -> float:
    """In points, and on the generous side: the reader's font may be a broader one."""
    return TABLE_FONT * sum(map(_ems, text))


def _ems(character: str) -> float:
    if character in _NARROW:
        return 0.42
    if character in _BROAD or character >= _IDEOGRAPHS:
        return 1.05
    return 0.78 if character.isupper() else 0.7


def _parts(least: np.ndarray, labels: int) -> Iterator[list[int]]:
    """The columns of each part, shared evenly among as few parts as fit."""
    sides, rest = list(range(labels)), np.arange(labels, len(least))
    for count in range(1, max(len(rest), 1) + 1):
        parts = [sides + own.tolist() for own in np.array_split(rest, count)]
        if all(least[part].sum() <= WIDTH.pt for part in parts):
            break
    yield from parts


def _widths(least: np.ndarray, most: np.ndarray) -> np.ndarray:
    """Widths that fill the page. What is spare goes to the columns that would wrap most."""
    room, wanted = WIDTH.pt - least.sum(), most - least
    if room <= 0:
        return least * WIDTH.pt / least.sum()
    if wanted.sum() <= room:
        return most + (room - wanted.sum()) / len(most)
    return least + room * wanted / wanted.sum()
