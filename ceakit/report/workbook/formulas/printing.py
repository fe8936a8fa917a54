"""How a sheet goes on paper."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from ceakit.report.workbook.formulas.cells import HEAD, Sheet

# In pixels: what both A4 and Letter hold in landscape, with some to spare, and a row.
_PAGE_WIDTH, _PAGE_HEIGHT, _ROW_HEIGHT = 860, 620, 20
#: A table of up to so many columns is fitted to one page's width.
_NARROW = 16


def set_up(page: Any, sheet: Sheet, widths: Sequence[float]) -> None:
    """``widths`` are those of the columns in use, in characters."""
    page.set_landscape()
    page.set_header("&C&A")
    width = sum(7 * own + 5 for own in widths)
    if sheet.drawings:
        _keep_whole(page, sheet, width)
        return
    rows, columns = sheet.frozen
    if rows > HEAD:
        page.repeat_rows(rows - 1)
    if len(widths) <= _NARROW:
        page.fit_to_pages(1, 0)
        return
    if columns:
        page.repeat_columns(0, columns - 1)
    if any(cell.style == "input" for cell in sheet.cells):
        page.fit_to_pages(2, 0)


def _keep_whole(page: Any, sheet: Sheet, width: float) -> None:
    """Fit the sheet to the width of a page, and break before a chart that might be cut."""
    width = max(width, *(left + own.width for (_, left), own in sheet.drawings.items()))
    scale = min(max(_PAGE_WIDTH / width, 0.1), 1)
    page.fit_to_pages(1, 0)
    room, breaks = _PAGE_HEIGHT / scale / _ROW_HEIGHT, [0]
    for (top, _), drawing in sorted(sheet.drawings.items()):
        if top + drawing.rows - breaks[-1] > room and top > max(breaks[-1], HEAD):
            breaks.append(top)
    page.set_h_pagebreaks(breaks[1:])
