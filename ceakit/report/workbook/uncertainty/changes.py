"""The sheet that tells whether the model is still the one that the stored results came from.

Each number is compared with a copy of its own, so no two edits can cancel.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from xlsxwriter.utility import xl_rowcol_to_cell

from ceakit.report.workbook.context import Context
from ceakit.report.workbook.formulas.cells import HEAD, Area, Cell, Sheet, as_flags
from ceakit.report.workbook.formulas.syntax import literal
from ceakit.report.workbook.formulas.writer import Texts, is_typed
from ceakit.report.workbook.sheets.inputs import Inputs
from ceakit.report.workbook.sheets.results import Results

#: Totals that differ by no more than this share of the largest are the same.
AGREEMENT = 1e-9
_CURRENT = "The stored results match the inputs."
_CHANGED, _VALUE = 1, 2


class Changes:
    def __init__(
        self,
        context: Context,
        inputs: Inputs,
        results: Results,
        texts: Texts,
        loaded: Cell | None,
        holds: tuple[float, float] | None,
    ) -> None:
        """``loaded`` is the draw in use, and the PSA's later decisions hold within ``holds``."""
        note = "Each input, each number in blue and each total is compared with its copy here."
        self._sheet = sheet = context.book.sheet("AsExported", "The model as exported", note)
        sheet.record, sheet.widths = True, {0: 60}
        sheet.head(HEAD, 0, "What")
        sheet.head(HEAD, _CHANGED, "1 if changed", "As exported", style="head number")
        sheet.head(HEAD, _VALUE + 1, "Distribution and range")
        described, wtp = dict(inputs.described()), inputs.wtp
        self._priced = False
        if wtp is not None:
            del described[wtp]
            if wtp.value is not None:
                self._priced = True
                self._number(wtp.label, wtp.name, wtp.value)
            if holds is not None:
                low, high = (literal(min(end, 1e307)).text for end in holds)
                what = "the threshold, on which later decisions depend,"
                self._row(what, f"OR({wtp.name}<{low},{wtp.name}>{high})")
        self._inputs = sheet.free
        for cell, rest in described.items():
            self._input(cell, rest)
        for cell, (text, _) in texts.items():
            if is_typed(cell, text) and cell.sheet.name in context.book.sheets:
                self._typed(cell)
        self._totals = sheet.free
        # These give away a formula that was typed over.
        on_base = "{}" if loaded is None else f"IF(IFERROR({loaded.name},1)=0,{{}},FALSE)"
        for key, heading in results.totals.items():
            margin = literal(float(f"{AGREEMENT * max(np.abs(results[key]).max(), 1):.1g}")).text
            for name, cell in zip(context.declaration.strategies, results.cells(key), strict=True):
                copy = sheet.known(sheet.free, _VALUE, "general", cell.value).ref().text
                test = on_base.format(f"ABS({cell.ref().text}-{copy})>{margin}")
                self._row(f'the total "{heading}" of "{name}"', test)

    def notice(self, sheet: Sheet, *, threshold: bool = False) -> None:
        """Say at the top of a sheet if it is out of date, by any change of ``threshold`` too."""
        own = self._sheet
        top = HEAD + 1 + (self._priced and not threshold)
        what, changed = (Area(own, top, c, own.free - 1, c).text for c in (0, _CHANGED))
        first = f"INDEX({what},MATCH(1,{changed},0))"
        # Totals that follow an edit are no further edits, and the threshold counts once.
        rows = [(top, top)] * (top < self._inputs) + [(self._inputs, self._totals - 1)]
        edits = ",".join(Area(own, a, _CHANGED, b, _CHANGED).text for a, b in rows if a <= b)
        more = f"(SUM({edits or 0})-1)"
        verb = f'IF({more}>0," and "&{more}&" more have"," has")'
        stale = f'"OUT OF DATE: "&{first}&{verb}&" changed since these results were stored. '
        stale += 'Undo that, or export the edited model again."'
        sheet.known(2, 0, "notice", _CURRENT, f'IF(SUM({changed})=0,"{_CURRENT}",{stale})')

    def _row(self, what: str, test: str) -> None:
        row = self._sheet.take()
        self._sheet.put(row, 0, what)
        self._sheet.known(row, _CHANGED, "count", 0, f"IFERROR(IF({test},1,0),1)")

    def _differs(self, reference: str, value: Any) -> str:
        copy = self._sheet.known(self._sheet.free, _VALUE, "general", value)
        return f"{reference}<>{copy.ref().text}"

    def _number(self, what: str, reference: str, value: Any) -> None:
        self._row(what, self._differs(reference, value))

    def _input(self, cell: Cell, rest: Area) -> None:
        row, left = self._sheet.free, _VALUE + 1
        for column in range(rest.left, rest.right + 1):
            if found := cell.sheet.texts.get((cell.row, column)):
                self._sheet.put(row, left + column - rest.left, *found)
        copy = Area(self._sheet, row, left, row, left + rest.right - rest.left)
        others = f"SUMPRODUCT(1*({rest.text}<>{copy.text}))>0"
        self._row(cell.label, f"OR({self._differs(cell.name, cell.value)},{others})")

    def _typed(self, cell: Cell) -> None:
        refs = [cell.ref()]
        if cell.times is not None:
            refs = [
                cell.at(int(at)) for at in np.flatnonzero(as_flags(cell.times, len(cell.value)))
            ]
        for ref in refs:
            place = f"{xl_rowcol_to_cell(ref.row, cell.column)} of the sheet {cell.sheet.name}"
            self._number(f"cell {place}", ref.text, ref.value)
