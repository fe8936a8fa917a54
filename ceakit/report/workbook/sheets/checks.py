"""The sheet of live checks."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ceakit.declare.nodes.splits import TOLERANCE
from ceakit.report.workbook.formulas.cells import HEAD, Area, Book, Cell, Sheet, Text
from ceakit.report.workbook.formulas.syntax import literal

PASSED, FAILED, WARNING = "passed", "FAILED", "WARNING"
_ALL_PASS = "All checks pass."
_SOME_FAIL = "A CHECK HAS FAILED, so the results are not valid. See the sheet Checks."
_SOME_WARN = f"{WARNING}: the results may make no sense. See the sheet Checks."


class Checks:
    def __init__(self, book: Book) -> None:
        self._book = book
        note = (
            "These follow the inputs. One that fails makes the results invalid, and some only warn."
        )
        self.sheet = sheet = book.sheet("Checks", "Checks", note)
        sheet.head(HEAD, 0, "Check", "Outcome", "Measure")
        sheet.head(HEAD, 3, "Found", style="head number")
        sheet.widths = {0: 90, 1: 11, 2: 34, 3: 14}
        self._pending: list[tuple[str, str, Text, str, float, str]] = []
        self.outcomes: list[Cell] = []

    def at_most(self, what: str, measure: str, formula: Text, limit: float = TOLERANCE) -> None:
        self._pending.append((what, measure, formula, "<=", limit, FAILED))

    def at_least(self, what: str, measure: str, formula: Text, limit: float = -TOLERANCE) -> None:
        self._pending.append((what, measure, formula, ">=", limit, FAILED))

    def warn_above(self, what: str, measure: str, formula: Text, limit: float) -> None:
        """A limit beyond which the arithmetic holds, but an edit is seldom meant."""
        self._pending.append((what, measure, formula, "<=", limit, WARNING))

    def note(self, what: str, measure: str, formula: Text) -> None:
        """A figure to know about, which cannot fail."""
        self._pending.append((what, measure, formula, "", 0, ""))

    def none_negative(self, what: str, area: Area, cells: Sequence[Cell]) -> None:
        """With the remainder among them, probabilities that are not negative are valid."""
        area.sheet.watched.append(area)

        def lowest() -> float:
            return np.min([np.min(self._book.filled(cell), initial=np.inf) for cell in cells])

        self.at_least(what, "Lowest", Text(f"MIN({area.text})", lowest))

    def write(self, banners: Sequence[Sheet]) -> None:
        """List the checks, and put their verdict at the top of some sheets."""
        book, sheet = self._book, self.sheet
        for what, measure, formula, sign, limit, word in self._pending:
            row = sheet.take()
            sheet.put(row, 0, what, "wrapped")
            sheet.put(row, 2, measure)
            found = book.cell(sheet, row, 3, "general", formula, what)
            if sign:
                outcome = _outcome(found, sign, limit, word)
                self.outcomes.append(book.cell(sheet, row, 1, "verdict", outcome, what))
            else:
                sheet.put(row, 1, "note", "aside text")
        area = Area(sheet, HEAD + 1, 1, sheet.free - 1, 1).text
        unfailed = f'IF(COUNTIF({area},"{WARNING}")=0,"{_ALL_PASS}","{_SOME_WARN}")'
        verdict = Text(
            f'IF(COUNTIF({area},"{FAILED}")=0,{unfailed},"{_SOME_FAIL}")',
            lambda: _SOME_FAIL if self.failed else _SOME_WARN if self._with(WARNING) else _ALL_PASS,
        )
        for other in (sheet, *banners):
            book.cell(other, 2, 0, "verdict", verdict)

    @property
    def failed(self) -> list[str]:
        return self._with(FAILED)

    def _with(self, outcome: str) -> list[str]:
        return [cell.label for cell in self.outcomes if cell.value == outcome]


def _outcome(found: Cell, sign: str, limit: float, word: str) -> Text:
    test = f"{found.ref().text}{sign}{literal(limit).text}"

    def outcome() -> str:
        return PASSED if (found.value <= limit if sign == "<=" else found.value >= limit) else word

    return Text(f'IFERROR(IF({test},"{PASSED}","{word}"),"{word}")', outcome)
