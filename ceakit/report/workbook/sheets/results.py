"""The sheet of results, and the workings of the frontier, as formulas that need no sorting."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from ceakit.analysis.base_case.frontier import DOMINATED, EXTENDED, FRONTIER
from ceakit.analysis.ties import LAST_BITS, ROUNDING
from ceakit.report.workbook.context import Context
from ceakit.report.workbook.formulas.cells import HEAD, Area, Cell, Sheet, Text
from ceakit.report.workbook.formulas.syntax import literal
from ceakit.report.workbook.sheets.guide import statements
from ceakit.report.workbook.sheets.totals import label_of

NONE = "–"
_TIE = literal(ROUNDING).text


def _size(key: str) -> str:
    """The formula of a column's largest absolute value."""
    return f"MAX(MAX({{{key}.all}}),-MIN({{{key}.all}}))"


class _Column:
    """A cell for each strategy. In a formula, ``{x}`` is the row's own and ``{x.all}`` all."""

    def __init__(self, sheet: Sheet, column: int, top: int, count: int) -> None:
        self.area = Area(sheet, top, column, top + count - 1, column)
        self.all = self.area.text
        self.cells: list[Cell] = []

    @functools.cached_property
    def values(self) -> np.ndarray:
        values = [cell.value for cell in self.cells]
        return np.array(values, object if any(isinstance(v, str) for v in values) else float)


class _InRow:
    def __init__(self, column: _Column, index: int) -> None:
        self._column, self._index, self.all = column, index, column.all

    def __format__(self, spec: str) -> str:
        return self._column.cells[self._index].ref().text


class Results:
    def __init__(self, context: Context, totals: dict[str, list[Cell]], wtp: Cell | None) -> None:
        self._book, self._wtp = context.book, wtp
        self._objective = objective = context.declaration.objective
        self._names = list(context.declaration.strategies)
        self._columns: dict[str, _Column] = {}
        money = f" ({objective.currency})" if objective.currency else ""
        self.money, self.effect = money, label_of(context, objective.effect)
        self.unit = "weighted QALY" if objective.severity_weight else objective.effect_unit
        gained = "Weighted QALYs" if objective.severity_weight else self.effect
        self.gained = f"{gained} {'averted' if objective.lower_is_better else 'gained'}"
        self._minus = "-" if objective.lower_is_better else ""
        note = " ".join(["For one person, discounted.", *statements(objective)])
        self.sheet = sheet = self._book.sheet("Results", "Results", note)
        sheet.frozen, self._top = (HEAD + 3, 1), HEAD + 3
        self._strategies(sheet, "names", self._top)
        #: The keys and headings of the columns that strategies are compared on.
        self.totals = {"c": f"Cost{money}"} if objective.has_costs else {}
        self.totals["e"] = self.effect
        if objective.has_costs:
            self._copy("c", self.totals["c"], "money", totals["cost"])
        self._copy("e", self.effect, "effect", totals[objective.effect])
        if objective.has_costs:
            self._frontier()
            self._incremental()
        self._against_comparator()
        self._preferred()

    def _strategies(self, sheet: Sheet, key: str, top: int) -> None:
        sheet.free, sheet.widths = 1, {0: min(max(*map(len, self._names), 22), 60) + 2}
        sheet.head(top - 1, 0, "Strategy")
        for row, name in enumerate(self._names, top):
            sheet.put(row, 0, name)
        self._columns[key] = _Column(sheet, 0, top, len(self._names))

    def _add(
        self,
        key: str,
        heading: str,
        style: str,
        text: str | Callable[[int], str],
        value: Callable[[int], Any],
        sheet: Sheet | None = None,
    ) -> None:
        sheet, top = (self.sheet, self._top) if sheet is None else (sheet, HEAD + 1)
        at = sheet.take()
        sheet.put(top - 1, at, heading, "head" if style == "text" else "head number")
        sheet.widths[at] = 22 if style == "text" else 15
        column = _Column(sheet, at, top, len(self._names))
        for i in range(len(self._names)):
            row = {name: _InRow(other, i) for name, other in self._columns.items()}
            typed = text.format(**row) if isinstance(text, str) else text(i)
            formula = Text(typed, functools.partial(value, i))
            column.cells.append(self._book.cell(sheet, top + i, at, style, formula, heading))
        self._columns[key] = column

    def __getitem__(self, key: str) -> np.ndarray:
        return self._columns[key].values

    def area(self, key: str) -> Area:
        return self._columns[key].area

    def cells(self, key: str) -> list[Cell]:
        return self._columns[key].cells

    def _copy(self, key: str, heading: str, style: str, cells: list[Cell]) -> None:
        self._add(key, heading, style, lambda i: cells[i].ref().text, lambda i: cells[i].value)

    def _frontier(self) -> None:
        note = "A strategy is on the frontier if it has the highest net benefit at some threshold."
        sheet = self._book.sheet("Frontier", "Workings of the incremental analysis", note)
        self._strategies(sheet, "listed", HEAD + 1)
        add, s, sign = functools.partial(self._add, sheet=sheet), self, self._objective.sign

        def size(key: str) -> float:
            return np.abs(s[key]).max()

        def unit(_: int) -> float:
            return min(1, max(size("c"), size("e"))) if size("e") else 1

        def level(
            key: str, source: str, heading: str, style: str, floor: float, sign: float
        ) -> None:
            def tied(i: int) -> float:
                own = s[source]
                near = np.abs(own - own[i]) <= ROUNDING * abs(own[i]) + floor * s["U"][i]
                return sign * own[near].mean()

            near = f"(ABS({{x.all}}-{{x}})<={_TIE}*ABS({{x}})+{literal(floor).text}*{{U}})"
            mean = f"{'-' * (sign < 0)}SUMPRODUCT({near}*{{x.all}})/SUMPRODUCT(1*{near})"
            add(key, heading, style, mean.replace("{x", "{" + source), tied)

        text = f"IF({_size('e')}=0,1,MIN(1,MAX({_size('c')},{_size('e')})))"
        add("U", "Scale of rounding near 0", "effect", text, unit)
        level("C", "c", "Cost, with ties in rounding made equal", "money", ROUNDING, 1)
        level("G", "e", "Benefit, likewise", "effect", LAST_BITS, sign)

        def dominating(i: int) -> float:
            c, g = s["C"] - s["C"][i], s["G"] - s["G"][i]
            return np.sum((c <= 0) & (g >= 0) & ((c < 0) | (g > 0)))

        text = "SUMPRODUCT(({C.all}<={C})*({G.all}>={G})*(({C.all}<{C})+({G.all}>{G})>0))"
        add("D", "Strategies that dominate it", "count", text, dominating)

        def steepest(i: int) -> float:
            worse = s["G"] < s["G"][i]
            return np.max((s["C"][i] - s["C"][worse]) / (s["G"][i] - s["G"][worse]), initial=0)

        text = "SUMPRODUCT(MAX(({G.all}<{G})*({C}-{C.all})/({G}-{G.all}+({G.all}={G}))))"
        add("T", "Threshold from which it beats all with less benefit", "money", text, steepest)

        def beating(i: int) -> float:
            c, g = s["C"] - s["C"][i], s["G"] - s["G"][i]
            blur = ROUNDING * (np.abs(s["C"]) + s["T"][i] * np.abs(s["G"]))
            return np.sum((g > 0) & (s["T"][i] * g - c > blur))

        blur = "TIE*(ABS({C.all})+{T}*ABS({G.all}))"
        text = "SUMPRODUCT(({G.all}>{G})*({T}*({G.all}-{G})-({C.all}-{C})>" + blur + "))"
        heading = "Those with more benefit that beat it there"
        add("X", heading, "count", text.replace("TIE", _TIE), beating)

        def rank(i: int) -> float:
            return 0 if s["D"][i] + s["X"][i] else 1 + np.sum(s["G"] < s["G"][i])

        def previous(i: int) -> float:
            below = np.max(s["R"] * (s["R"] < s["R"][i]))
            return int(np.argmax(s["R"] == below)) + 1 if below else 0

        text = "IF({D}+{X}>0,0,1+SUMPRODUCT(1*({G.all}<{G})))"
        add("R", "Rank by benefit, if on the frontier", "count", text, rank)
        below = "SUMPRODUCT(MAX({R.all}*({R.all}<{R})))"
        text = f"IF({below}=0,0,MATCH({below},{{R.all}},0))"
        add("P", "Position of the previous one on the frontier", "count", text, previous)

    def _incremental(self) -> None:
        s, sign = self, self._objective.sign

        def status(i: int) -> str:
            return DOMINATED if s["D"][i] else EXTENDED if s["X"][i] else FRONTIER

        def step(key: str, heading: str, style: str, text: str, value: Callable) -> None:
            def shown(i: int) -> Any:
                return value(i, int(s["P"][i]) - 1) if s["P"][i] else NONE

            self._add(key, heading, style, f'IF({{P}}=0,"{NONE}",{text})', shown)

        self.sheet.put(self._top - 2, self.sheet.free, "Fully incremental analysis", "group")
        text = f'IF({{D}}>0,"{DOMINATED}",IF({{X}}>0,"{EXTENDED}","{FRONTIER}"))'
        self._add("status", "Status", "text", text, status)
        step("versus", "Versus", "text", "INDEX({names.all},{P})", lambda i, j: self._names[j])
        text, heading = "{c}-INDEX({c.all},{P})", f"Incremental cost{self.money}"
        step("dc", heading, "money", text, lambda i, j: s["c"][i] - s["c"][j])
        text = "INDEX({e.all},{P})-{e}" if self._minus else "{e}-INDEX({e.all},{P})"
        step("de", self.gained, "effect", text, lambda i, j: sign * (s["e"][i] - s["e"][j]))
        heading = f"ICER per {self.unit}"
        step("icer", heading, "money", "{dc}/{de}", lambda i, j: s["dc"][i] / s["de"][i])

    def _against_comparator(self) -> None:
        s, objective, wtp = self, self._objective, self._wtp
        name = objective.comparator or self._names[0]
        j = self._names.index(name)

        def against(key: str, heading: str, style: str, sign: float = 1) -> None:
            base = self._columns[key].cells[j].ref().text
            text = f"{{{key}}}-{base}" if sign > 0 else f"{base}-{{{key}}}"
            if key == "nb":
                text = f'IF(ISTEXT({{nb}}),"{NONE}",{text})'

            def value(i: int) -> Any:
                return NONE if isinstance(s[key][i], str) else sign * (s[key][i] - s[key][j])

            self._add(f"{key}_gap", heading, style, text, value)

        if wtp is not None:

            def benefit(i: int) -> Any:
                given = wtp.value is not None
                return objective.net_benefit(s["c"][i], s["e"][i], wtp.value) if given else NONE

            text = f'IF(ISNUMBER({wtp.name}),{self._minus}{wtp.name}*{{e}}-{{c}},"{NONE}")'
            self._add("nb", f"Net monetary benefit{self.money}", "money", text, benefit)
        self.sheet.put(self._top - 2, self.sheet.free, f"Against {name}", "group")
        if objective.has_costs:
            against("c", f"Incremental cost{self.money}", "money")
        against("e", self.gained, "effect", objective.sign)
        if objective.has_costs:
            against("nb", f"Incremental net benefit{self.money}", "money")
            self._pairwise(j)

    def _pairwise(self, j: int) -> None:
        """The ICER against the comparator, or a word where a ratio would mislead."""
        cost, gain = (self._columns[key].cells[j].ref().text for key in "CG")
        dearer, better = f"SIGN({{C}}-{cost})", f"SIGN({{G}}-{gain})"
        words = f'IF({dearer}={better},"{NONE}",IF({dearer}<{better},"dominant","{DOMINATED}"))'

        def value(i: int) -> Any:
            c, g = (np.sign(self[key][i] - self[key][j]) for key in "CG")
            if c * g > 0:
                return self["c_gap"][i] / self["e_gap"][i]
            return NONE if c == g else "dominant" if c < g else DOMINATED

        text = f"IF({dearer}*{better}>0,{{c_gap}}/{{e_gap}},{words})"
        self._add("pairwise", f"ICER per {self.unit}", "money", text, value)

    def _preferred(self) -> None:
        costs, sheet = self._objective.has_costs, self.sheet
        key = "nb" if costs else "e"
        lowest = not costs and self._objective.lower_is_better
        area, names = self._columns[key].all, self._columns["names"].all
        text = f"INDEX({names},MATCH({'MIN' if lowest else 'MAX'}({area}),{area},0))"
        if costs and self._wtp is not None:
            # Of those on the frontier that tie in net benefit, the most effective.
            sizes = f"{_size('c')}+{self._wtp.name}*{_size('e')}".format(**self._columns)
            ranks, tie = self._columns["R"].all, f"({area}>=MAX({area})-{_TIE}*({sizes}))"
            text = f"INDEX({names},MATCH(SUMPRODUCT(MAX({ranks}*{tie})),{ranks},0))"
        missing = "Give a willingness to pay on the sheet Inputs."
        if self._wtp is not None:
            text = f'IF(ISNUMBER({self._wtp.name}),{text},"{missing}")'

        def best() -> str:
            if self[key].dtype == object:
                return missing
            if costs and self._wtp is not None:
                size = np.abs(self["c"]).max() + self._wtp.value * np.abs(self["e"]).max()
                tie = self[key] >= self[key].max() - ROUNDING * size
                return self._names[int(np.argmax(self["R"] == np.max(self["R"] * tie)))]
            return self._names[int(self[key].argmin() if lowest else self[key].argmax())]

        sheet.put(HEAD - 1, 0, "Highest net benefit" if costs else "Best outcome")
        self._book.cell(sheet, HEAD - 1, 1, "strong", Text(text, best))
        if (wtp := self._wtp) is not None:
            sheet.put(HEAD, 0, "Willingness to pay")
            text = f'IF(ISNUMBER({wtp.name}),{wtp.name},"{NONE}")'
            shown = Text(text, lambda: NONE if wtp.value is None else wtp.value)
            self._book.cell(sheet, HEAD, 1, "money", shown)
