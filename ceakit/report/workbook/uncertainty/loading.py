"""The sheet that runs one stored draw through the live model.

It stands between the sheet of inputs and the formulas. The inputs therefore hold the base case
whatever is loaded, and a draw cannot be read back in its place.
"""

from __future__ import annotations

from functools import partial

from ceakit.report.workbook.formulas.cells import HEAD, Book, Cell, Text, spanning
from ceakit.report.workbook.formulas.names import Names
from ceakit.report.workbook.formulas.syntax import literal
from ceakit.report.workbook.sheets.checks import FAILED, Checks
from ceakit.report.workbook.sheets.inputs import Inputs
from ceakit.report.workbook.sheets.results import NONE, Results
from ceakit.report.workbook.uncertainty.changes import AGREEMENT, Changes
from ceakit.report.workbook.uncertainty.draws import Draws, varied
from ceakit.structure.declaration import Declaration

_ASKED, _LOADED, _VERDICT, _TABLE = HEAD, HEAD + 1, HEAD + 2, HEAD + 5
_BASE_CASE = "No draw is loaded."


class Loader:
    def __init__(
        self, book: Book, declaration: Declaration, inputs: Inputs, names: Names, checks: Checks
    ) -> None:
        """Have formulas read each uncertain parameter from here."""
        self._book, self._strategies = book, list(declaration.strategies)
        note = "Type a draw's number in the yellow cell. Empty it to return to the base case."
        self._sheet = sheet = book.sheet("LoadDraw", "Verify a draw", note)
        sheet.frozen, sheet.widths = (_VERDICT + 1, 0), {0: 44} | dict.fromkeys(range(1, 7), 18)
        asked = sheet.known(_ASKED, 1, "selector", None)
        asked.name, self._stored = names.unique("draw"), names.unique("stored_draws")
        n = asked.name
        exists = f"AND({n}>=0,{n}<=ROWS({self._stored}),{n}=INT({n}))"
        text = f'IF(ISNUMBER({n}),IF({exists},{n},NA()),IF({n}="",0,NA()))'
        self.loaded = sheet.known(_LOADED, 1, "count", 0, text)
        self.loaded.name = loaded = names.unique("draw_loaded")
        sheet.put(_ASKED, 0, "Draw to load", "text total")
        sheet.put(_LOADED, 0, "Draw loaded, or 0 for the base case")
        what = "The draw on the sheet LoadDraw is one that is stored"
        checks.at_most(what, "1 if it is not", Text(f"IF(ISERROR({loaded}),1,0)", lambda: 0.0), 0)

        sheet.free = _TABLE + len(self._strategies) + 2
        if uncertain := varied(declaration):
            top = sheet.take()
            sheet.head(top, 0, "Parameter")
            sheet.head(top, 1, "Base case", "Live", style="head number")
            sheet.head(top, 3, "Excel name", "Label")
            sheet.widths[3] = 32
        for column, name in enumerate(uncertain, 2):
            row, base = sheet.take(), inputs.cells[name]
            sheet.put(row, 0, name)
            sheet.known(row, 1, "general", base.value, base.name)
            text = f"IF({loaded}=0,{base.name},INDEX({self._stored},{loaded},{column}))"
            live = book.cell(sheet, row, 2, "general", Text(text, partial(float, base.value)), name)
            live.value = base.value
            inputs.add(name, live, f"{name[:190]} live")
            sheet.put(row, 3, live.name, "aside text")
            sheet.put(row, 4, declaration.parameters[name].label, "aside text")

    def verify(self, draws: Draws, results: Results, changes: Changes) -> None:
        """Set the live totals beside those that are stored for the draw."""
        sheet, loaded = self._sheet, self.loaded.name
        self._book.areas[self._stored] = draws.area
        changes.notice(sheet)
        sheet.put(_ASKED, 2, f"1 to {draws.count:,}", "aside text")
        sheet.head(_TABLE, 0, "Strategy")
        for row, name in enumerate(self._strategies, _TABLE + 1):
            sheet.put(row, 0, name)
        agreeing = []
        for block, (key, heading) in enumerate(results.totals.items()):
            left = 1 + 3 * block
            sheet.put(_TABLE - 1, left, heading, "group")
            sheet.head(_TABLE, left, "Live", "Stored", "Difference", style="head number")
            stored, gaps = [], []
            pairs = zip(results.cells(key), draws.totals[key], strict=True)
            for row, (total, column) in enumerate(pairs, _TABLE + 1):
                live = sheet.known(row, left, total.style, total.value, total.ref().text)
                text = f"INDEX({column.area.text},{loaded})"
                stored.append(self._if_loaded(row, left + 1, total.style, text))
                text = f"{live.ref().text}-{stored[-1].ref().text}"
                gaps.append(self._if_loaded(row, left + 2, "difference", text))
            gap, size = (f"MAX({a},-MIN({a}))" for a in (spanning(c).text for c in (gaps, stored)))
            agreeing.append(f"{gap}<={literal(AGREEMENT).text}*MAX(1,{size})")
        agrees = f'"Draw "&{loaded}&" is verified: the live model gives its stored results."'
        differs = f'"{FAILED}: the live model does not give the stored results of this draw."'
        text = f"IF(IFERROR(AND({','.join(agreeing)}),FALSE),{agrees},{differs})"
        missing = f"{FAILED}: there is no such draw. Give a whole number from 1 to {draws.count:,}."
        sheet.known(_VERDICT, 0, "verdict", _BASE_CASE, self._by_case(text, missing))

    def announce(self) -> None:
        """Say beside the titles of the main sheets when they show a draw."""
        draw = f'"DRAW "&{self.loaded.name}&" IS LOADED in place of the base case. See LoadDraw."'
        text = self._by_case(draw, "THERE IS NO SUCH DRAW. See LoadDraw.")
        for name in ("Inputs", "Results", "Charts", "Totals", "Checks"):
            self._book.sheets[name].known(0, 1, "notice", _BASE_CASE, text)

    def _if_loaded(self, row: int, column: int, style: str, text: str) -> Cell:
        text = f'IF({self.loaded.name}=0,"{NONE}",{text})'
        return self._sheet.known(row, column, style, NONE, text)

    def _by_case(self, draw: str, missing: str) -> str:
        loaded = self.loaded.name
        return f'IF(ISERROR({loaded}),"{missing}",IF({loaded}=0,"{_BASE_CASE}",{draw}))'
