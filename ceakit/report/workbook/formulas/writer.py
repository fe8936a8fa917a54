"""Writes the sheets to an xlsx file, each formula with its value."""

from __future__ import annotations

import functools
import math
import re
import textwrap
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import numpy as np
import xlsxwriter

from ceakit.report.workbook.formulas import printing, styles
from ceakit.report.workbook.formulas.cells import (
    PREFIX,
    ROW,
    Book,
    ByRow,
    Cell,
    Sheet,
    Written,
    as_flags,
)
from ceakit.report.workbook.sheets.checks import FAILED, WARNING

_WIDTH, _LINE_HEIGHT, _LONGEST_TEXT = 15, 15, 32_767
_NOT_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
#: For each cell, the text of its formula or None, and that of its seeded time point.
Texts = dict[Cell, tuple[str | None, str | None]]


class _Exact(float):
    """XlsxWriter formats a number to 16 digits, and some need 17 to be read back the same."""

    def __format__(self, _: str) -> str:
        return repr(self).upper().removesuffix(".0")


def write(book: Book, texts: Texts, path: Path, title: str) -> None:
    with path.open("wb") as file:
        # The text of a grid would double the memory, so it goes through temporary files.
        grids = any(isinstance(c.formula, ByRow) for s in book.sheets.values() for c in s.cells)
        workbook = xlsxwriter.Workbook(file, {"in_memory": not grids})
        workbook.set_properties({"title": _safe(" ".join(title.split()))[:255]})

        @functools.cache
        def look(style: str, typed: bool = False) -> Any:
            return workbook.add_format(styles.properties(style, typed))

        alarm, notice = (workbook.add_format(style) for style in (styles.ALARM, styles.NOTICE))
        for sheet in book.sheets.values():
            page = workbook.add_worksheet(sheet.name)
            _lay_out(page, sheet)
            for (row, column), (value, style) in sheet.texts.items():
                _write_fixed(page, row, column, value, look(style))
                if style == "link":
                    page.write_url(row, column, f"internal:'{value}'!A1", look(style), value)
            for cell in sheet.cells:
                if isinstance(cell.formula, ByRow):
                    _write_rows(page, cell.formula.written(cell), look(cell.style))
                else:
                    _write_cell(page, cell, *texts[cell], look)
            _warn(page, sheet, alarm, notice)
            for place, drawing in sheet.drawings.items():
                drawing.draw(workbook, page, place, _safe)
        names = {c.name: c for sheet in book.sheets.values() for c in sheet.cells if c.name}
        targets = {name: c.sheet.prefix + c.ref().address for name, c in names.items()}
        for name, text in (targets | {n: area.text for n, area in book.areas.items()}).items():
            workbook.define_name(name, "=" + text.replace(PREFIX, ""))
        workbook.close()


def _lay_out(page: Any, sheet: Sheet) -> None:
    last = max(column for _, column in sheet.texts)
    for column in range(max(last, *sheet.widths, 0) + 1):
        page.set_column(column, column, sheet.widths.get(column, _WIDTH))
    # Viewers that do not fit rows to their text would cut wrapped text short.
    lines: dict[int, int] = {}
    for (row, column), (value, style) in sheet.texts.items():
        if style in ("wrapped", "owner") or style.startswith("head"):
            width = max(int(sheet.widths.get(column, _WIDTH)) - 1, 1)
            count = sum(len(textwrap.wrap(line, width)) for line in value[:3000].splitlines())
            lines[row] = max(lines.get(row, 1), min(count, 26 if style == "wrapped" else 6))
    if sheet.texts.get((0, 0), ("", ""))[1] == "title":
        page.set_row(0, 22)
    for row, count in lines.items():
        page.set_row(row, count * _LINE_HEIGHT + 1)
    if any(sheet.frozen):
        page.freeze_panes(*sheet.frozen)
    else:
        page.hide_gridlines(2)
    printing.set_up(page, sheet, [sheet.widths.get(column, _WIDTH) for column in range(last + 1)])


def _safe(text: str) -> str:
    """Text without the characters that XML cannot hold."""
    return _NOT_XML.sub("\ufffd", text)


def _write_fixed(page: Any, row: int, column: int, value: Any, look: Any) -> None:
    if not isinstance(value, str):
        page.write_number(row, column, _Exact(value), look)
    elif not value:
        page.write_blank(row, column, None, look)
    elif (text := _safe(value)[:_LONGEST_TEXT]).startswith("<r>") and text.endswith("</r>"):
        # XlsxWriter takes such a string for the XML of rich text, unless it is rich text.
        page.write_rich_string(row, column, text[0], text[1], text[2:], look)
    else:
        page.write_string(row, column, text, look)


def is_typed(cell: Cell, text: str | None) -> bool:
    """Whether it is a number that was typed into the model's structure."""
    plain = text is None and not isinstance(cell.formula, ByRow)
    return plain and not cell.sheet.record and cell.style not in ("input", "selector", "count")


def _write_cell(
    page: Any, cell: Cell, text: str | None, seed: str | None, look: Callable[..., Any]
) -> None:
    style = look(cell.style, is_typed(cell, text))
    if cell.times is None:
        pairs = [(0, cell.value)]
    else:
        filled = np.flatnonzero(as_flags(cell.times, len(cell.value)))
        pairs = list(zip(filled.tolist(), cell.value[filled].tolist(), strict=True))
    if text is None:
        for point, value in pairs:
            _write_fixed(page, cell.row + point, cell.column, "" if value is None else value, style)
        return
    template, rows = _template(text, cell.sheet)
    for point, value in pairs:
        if seed is not None and cell.seed is not None and point == cell.seed[0]:
            formula = _template(seed, cell.sheet)[0].format()
        else:
            formula = template.format(*[row + point for row in rows])
        page.write_formula(cell.row + point, cell.column, formula, style, _stored(value))


def _write_rows(page: Any, formulas: Iterable[Written], style: Any) -> None:
    for row, column, text, value, array in formulas:
        if array:
            page.write_array_formula(row, column, row, column, text, style, _stored(value))
        else:
            page.write_formula(row, column, text, style, _stored(value))


def _template(text: str, sheet: Sheet) -> tuple[str, list[int]]:
    """A formula with a field for each row that moves, and those rows at the first time point."""
    parts = text.replace(sheet.prefix, "").replace(PREFIX, "").split(ROW)
    rows = {row: index for index, row in enumerate(dict.fromkeys(parts[1::2]))}
    parts[1::2] = [f"{{{rows[row]}}}" for row in parts[1::2]]
    return "=" + "".join(parts), [int(row) for row in rows]


def _stored(value: Any) -> Any:
    if isinstance(value, str):
        return _safe(value)
    return float(value) + 0.0 if math.isfinite(value) else "#N/A"


def _warn(page: Any, sheet: Sheet, alarm: Any, notice: Any) -> None:
    """Paint what needs attention red, and keep text out of the inputs."""
    for cell in sheet.cells:
        if cell.style == "notice":
            # As exported, a notice says that all is as usual.
            usual = {"type": "cell", "criteria": "!=", "value": f'"{cell.value}"'}
            page.conditional_format(*cell.area[1:], usual | {"format": notice})
        elif cell.style == "selector":
            whole = {"validate": "integer", "criteria": ">=", "value": 0}
            page.data_validation(*cell.area[1:], whole | {"error_message": "Give a whole number."})
    outside = {"type": "cell", "criteria": "not between", "minimum": -1e-9, "maximum": 1 + 1e-9}
    for area in sheet.watched:
        page.conditional_format(*area[1:], outside | {"format": alarm})
    for cell, (low, high) in sheet.bounded.items():
        ends = {"minimum": max(low, -1e300), "maximum": min(high, 1e300)}
        page.conditional_format(*cell.area[1:], outside | ends | {"format": alarm})
    failed = {"type": "text", "criteria": "containing", "value": FAILED, "format": alarm}
    for style in ("verdict", "input"):
        cells = [cell for cell in sheet.cells if cell.style == style]
        for column in {cell.column for cell in cells}:
            rows = [cell.row for cell in cells if cell.column == column]
            place = (min(rows), column, max(rows), column)
            if style == "verdict":
                page.conditional_format(*place, failed)
                page.conditional_format(*place, failed | {"value": WARNING, "format": notice})
            else:
                rule = {"validate": "decimal", "criteria": ">", "value": -1e300}
                page.data_validation(*place, rule | {"error_message": "Give a number."})
