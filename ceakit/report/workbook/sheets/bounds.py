"""The checks of edits that leave the arithmetic sound, but that make no sense."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

import numpy as np

from ceakit.declare.nodes.splits import TOLERANCE
from ceakit.declare.parameters.parameter import Parameter
from ceakit.report.workbook.context import Context
from ceakit.report.workbook.formulas.cells import HEAD, Area, Cell, Text, spanning
from ceakit.report.workbook.formulas.inline import Inline
from ceakit.report.workbook.formulas.syntax import literal
from ceakit.report.workbook.sheets.inputs import Inputs

#: The most areas that one formula lists.
_AREAS = 100
#: A spreadsheet may round an input that lies on its bound when it saves.
_ROUNDING = 1e-12


def check_inputs(context: Context, inputs: Inputs) -> None:
    """Warn of an input outside what its distribution allows. The bounds have a sheet."""
    parameters, cells = context.declaration.parameters, [cell for cell, _ in inputs.described()]
    bounds = {cell: _bounds(parameters[cell.label]) for cell in cells if cell.label in parameters}
    bounds = {cell: ends for cell, ends in bounds.items() if any(map(math.isfinite, ends))}
    if not bounds:
        return
    note = "Each input has the row that it has on the sheet Inputs, where it turns red if outside."
    sheet = context.book.sheet("Bounds", "What the distributions allow", note)
    sheet.widths = {0: 48}
    sheet.head(HEAD, 0, "Input")
    sheet.head(HEAD, 1, "Lowest", "Highest", style="head number")
    for cell in cells:
        sheet.put(cell.row, 0, cell.label)
        for column, end in enumerate(bounds.get(cell, (-math.inf, math.inf)), 1):
            sheet.put(cell.row, column, end if math.isfinite(end) else "none", "aside")
    inputs.sheet.bounded = {
        cell: (low - _ROUNDING * abs(low), high + _ROUNDING * abs(high))
        for cell, (low, high) in bounds.items()
    }
    typed = spanning(cells)
    lows, highs = (Area(sheet, typed.top, at, typed.bottom, at).text for at in (1, 2))
    # Comparisons take text, where arithmetic would not, and are made to 15 digits.
    outside = f"ISNUMBER({lows})*({typed.text}<{lows})+ISNUMBER({highs})*({typed.text}>{highs})"
    count = Text(
        f"SUMPRODUCT({outside})",
        lambda: sum(not low <= cell.value <= high for cell, (low, high) in bounds.items()),
    )
    what = "Every input is within what its distribution allows, as on the sheet Bounds"
    context.checks.warn_above(what, "Inputs outside, which turn red", count, 0)


def _bounds(parameter: Parameter) -> tuple[float, float]:
    """They take in whatever the model declares. Shares have a check of their own."""
    drawn = parameter.distribution
    if drawn is None or not drawn.sd or parameter.shares:
        return -math.inf, math.inf
    declared = (parameter.value, parameter.low, parameter.high)
    values = [*drawn.support, *(value for value in declared if value is not None)]
    return float(min(values)), float(max(values))


def check_utilities(context: Context, qalys: Iterable[Cell]) -> None:
    """Warn of a utility above 1, given the computed cells of the states' QALYs for a cycle."""
    book, length = context.book, context.declaration.timing.cycle_length
    cells = [cell for cell in dict.fromkeys(qalys) if not isinstance(cell, Inline)]
    if not cells or not length:
        return
    rows: dict[object, list[Cell]] = {}
    for cell in sorted(cells, key=lambda cell: cell.column):
        rows.setdefault((cell.sheet, cell.row) if cell.times is None else cell, []).append(cell)

    def highest(groups: Sequence[list[Cell]]) -> float:
        return max(np.max(book.filled(cell), initial=0) for own in groups for cell in own)

    def largest(groups: Sequence[list[Cell]], per: float) -> Text:
        text = f"MAX(0,{','.join(spanning(own).text for own in groups)})"
        return Text(text + f"/{literal(per).text}" * (per != 1), lambda: highest(groups) / per)

    groups = list(rows.values())
    exported = highest(groups) / length
    while len(groups) > _AREAS:
        part = context.workings.add("Most QALYs for a cycle, among some of the states", None)
        book.define(part, largest(groups[:_AREAS], 1))
        groups = [*groups[_AREAS:], [part]]
    what, limit = "No state has a utility above 1", 1 + TOLERANCE
    if exported > limit:
        what, limit = f"{what}, beyond the model's own {exported:.6g}", exported * limit
    context.checks.warn_above(what, "Highest utility", largest(groups, length), limit)
