"""The sheet of inputs: a parameter table that ``read_parameters`` reads back."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

from ceakit.declare.expressions.expression import Expression
from ceakit.declare.parameters.parameter import named
from ceakit.declare.parameters.shares import share_sets
from ceakit.files.parameters.edited_inputs import EXPORTED, IN_USE, SHARES, SHEET
from ceakit.files.parameters.rows import SETTING
from ceakit.files.parameters.writing import parameter_tables
from ceakit.report.workbook.formulas.cells import HEAD, Area, Book, Cell, Sheet, Text
from ceakit.report.workbook.formulas.names import Names
from ceakit.report.workbook.formulas.syntax import literal
from ceakit.report.workbook.sheets.checks import Checks
from ceakit.structure.declaration import Declaration
from ceakit.structure.timing import Timing

_NAME = "Excel name"
_WIDTHS = {"name": 30, "label": 48, "unit": 16, "source": 90, _NAME: 30, "distribution": 14}


class Inputs:
    """Also gives the model's timing with its literal rates and age replaced by inputs."""

    def __init__(self, book: Book, declaration: Declaration, names: Names, checks: Checks) -> None:
        self._book, self._declaration, self._names = book, declaration, names
        #: By parameter name, the cell that formulas read.
        self.cells: dict[str, Cell] = {}
        self.wtp: Cell | None = None
        self.severity_weight: Cell | None = None
        self._settings: list[dict[str, Any]] = []
        self.timing = self._timing()
        frame, samples = parameter_tables(declaration.parameters, every_base=True)
        sets = list(share_sets(declaration.parameters))
        first = ["name", "label", "base", *[IN_USE] * bool(sets), "unit", _NAME, EXPORTED]
        used = [key for key in frame.columns if frame[key].notna().any()]
        self._columns = list(dict.fromkeys([*first, "distribution", *used]))
        self._columns += [SHARES] * bool(sets)
        self._columns.sort(key=lambda key: key == "source")
        self.sheet = self._frame()
        records = {row["name"]: row for row in frame.to_dict("records")}
        self._rows(records, sets, checks)
        self._narrow()
        for name, sample in samples.items():
            self._sample(name, sample)

    def add(self, name: str, cell: Cell, defined: str) -> None:
        """Let formulas read a cell of another sheet as an input, under a name like ``defined``."""
        cell.name, self.cells[name] = self._names.unique(defined), cell

    def described(self) -> Iterator[tuple[Cell, Area]]:
        """Each yellow cell, and the cells of its row that give its distribution and range."""
        left = self._columns.index("distribution")
        right = len(self._columns) - 1 - ("source" in self._columns)
        for cell in self.sheet.cells:
            if cell.style == "input":
                yield cell, Area(self.sheet, cell.row, left, cell.row, right)

    def _timing(self) -> Timing:
        declaration = self._declaration
        timing, objective = declaration.timing, declaration.objective
        discount: Any = timing.discount
        if objective.has_costs:
            each = "weighted QALY" if objective.severity_weight else objective.effect_unit
            unit = f"{objective.currency} per {each}".strip()
            self._wtp = self._setting("wtp", objective.wtp, "Willingness to pay", unit)
        if weight := objective.severity_weight:
            self._weight = self._setting("severity_weight", weight, "Severity weight on QALYs", "")
        if timing.cycles and isinstance(discount, dict):
            discount = {
                key: self._input(f"discount.{key}", rate, f"Discount rate: {objective.label(key)}")
                for key, rate in discount.items()
                if key in declaration.outcomes
            }
        elif timing.cycles:
            discount = self._input("discount", discount, "Discount rate")
        age = timing.start_age
        if age is not None:
            age = self._input("start_age", age, "Age at time 0", "years")
        return Timing(timing.cycle_length, timing.asked, discount, timing.counting, age)

    def _input(self, key: str, value: Expression, label: str, unit: str = "a year") -> Expression:
        if value.op != "constant":
            return value
        return named(self._setting(key, value.data, label, unit), value.data)

    def _setting(self, key: str, value: float | None, label: str, unit: str) -> str:
        name = f"model.{key}"
        while name in self._declaration.parameters:
            name += "."
        row = {"name": name, "label": label, "base": value, "unit": unit, "distribution": SETTING}
        self._settings.append(row)
        return name

    def _frame(self) -> Sheet:
        note = (
            "Change the yellow cells. Distributions are shown for reference, and drive no formula."
        )
        sheet = self._book.sheet(SHEET, "Inputs", note)
        for column, key in enumerate(self._columns):
            numeric = key not in (*_WIDTHS, "group", "sample", SHARES)
            sheet.put(HEAD, column, key, "head number" if numeric else "head")
            sheet.widths[column] = _WIDTHS.get(key, 15)
        return sheet

    def _narrow(self) -> None:
        """Columns of text take no more room, and so no more paper, than they need."""
        longest: dict[int, int] = {}
        for (row, column), (value, _) in self.sheet.texts.items():
            if row >= HEAD and self._columns[column] in _WIDTHS:
                longest[column] = max(longest.get(column, 0), len(str(value)))
        for column, length in longest.items():
            self.sheet.widths[column] = min(self.sheet.widths[column], max(1.1 * length + 3, 12))

    def _rows(self, records: dict[str, Any], sets: list[Any], checks: Checks) -> None:
        # Names that Excel can take as they are come first, so that no other text takes them.
        order = sorted(records, key=lambda name: not name.isidentifier())
        defined = {name: self._names.unique(name) for name in order}
        for record in self._settings:
            name = record["name"]
            self._row(record, self._names.unique(name.removeprefix("model.")))
        if self._declaration.objective.has_costs:
            self.wtp = self.cells.pop(self._wtp)
        if self._declaration.objective.severity_weight:
            self.severity_weight = self.cells.pop(self._weight)
        siblings = {name: (n, found) for n, found in enumerate(sets, 1) for name in found[0]}
        for name, record in records.items():
            if name not in siblings:
                self._row(record, defined[name])
            elif name not in self.cells:
                number, (shares, total) = siblings[name]
                for share in shares:
                    self._row(records[share] | {SHARES: f"set {number}"}, defined[share])
                self._shares(shares, total, checks)
        optional = int(self.wtp is not None and self._declaration.objective.wtp is None)
        top, bottom, column = HEAD + 1 + optional, self.sheet.free - 1, self._columns.index("base")
        if bottom >= top:
            area = Area(self.sheet, top, column, bottom, column).text
            faulty = Text(f"ROWS({area})-COUNT({area})", lambda: 0.0)
            checks.at_most("Every input is a number", "Cells that are empty or text", faulty, 0)

    def _row(self, record: dict[str, Any], defined: str) -> None:
        sheet, row, value = self.sheet, self.sheet.take(), record["base"]
        for key, item in (record | {EXPORTED: value, _NAME: defined}).items():
            if key != "base" and item is not None and item == item:
                style = "text" if key in ("name", "label", "unit") else "aside text"
                style = style if isinstance(item, str) else "aside"
                sheet.put(row, self._columns.index(key), item, style)
        cell = self._book.cell(sheet, row, self._columns.index("base"), "input")
        cell.value, cell.name, cell.label = value, defined, record["name"]
        self.cells[record["name"]] = cell

    def _shares(self, names: tuple[str, ...], total: float, checks: Checks) -> None:
        """Edited shares count as typed, and the others are scaled to fill what those leave."""
        sheet, typed = self.sheet, [self.cells[name] for name in names]
        top, bottom = typed[0].row, typed[-1].row
        columns = [self._columns.index(key) for key in ("base", EXPORTED, IN_USE)]
        new, old, used = (Area(sheet, top, c, bottom, c).text for c in columns)
        left = f"({literal(total).text}-SUMPRODUCT(({new}<>{old})*{new}))"
        kept = f"SUMPRODUCT(({new}={old})*{new})"
        for name, cell in zip(names, typed, strict=True):
            before = Cell(sheet, cell.row, columns[1], "").ref().text
            own = cell.name
            text = f"IF(OR({own}<>{before},{own}=0),{own},{own}*{left}/{kept})"
            share = self._book.cell(sheet, cell.row, columns[2], "probability", label=name)
            share.value, share.name = cell.value, self._names.unique(f"{own}_in_use")
            self._book.define(share, Text(text, partial(float, cell.value)))
            self.cells[name] = share
        sheet.watched.append(Area(sheet, top, columns[2], bottom, columns[2]))
        values = [cell.value for cell in typed]
        text = f"MAX(ABS(SUM({used})-{literal(total).text}),-MIN({used}))"
        gap = Text(text, lambda: abs(math.fsum(values) - total))
        what = f"The shares with {names[0]} are 0 or more and sum to {total:g}"
        checks.at_most(what, "Largest error", gap)

    def _sample(self, name: str, sample: Any) -> None:
        sheet = self._book.sheet(name)
        sheet.frozen, sheet.record = (1, 0), True
        for column, heading in enumerate(sample.columns):
            sheet.put(0, column, heading, "head number")
            sheet.widths[column] = 16
            # A timed cell is a column of numbers, which here are draws and not time points.
            cell = self._book.cell(sheet, 1, column, "general", times=(1 << len(sample)) - 1)
            cell.value = sample[heading].to_numpy(float)
