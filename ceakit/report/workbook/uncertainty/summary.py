"""The sheets that sum up the stored draws, in formulas that follow the threshold."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ceakit.analysis.ties import ROUNDING
from ceakit.report.workbook.formulas.cells import HEAD, Cell, spanning
from ceakit.report.workbook.formulas.syntax import literal
from ceakit.report.workbook.sheets.charts import Charts
from ceakit.report.workbook.sheets.results import NONE, Results
from ceakit.report.workbook.uncertainty import figures
from ceakit.report.workbook.uncertainty.changes import Changes
from ceakit.report.workbook.uncertainty.draws import Draws

#: With more strategies than this, the table would push the charts out of sight.
_SHORT = 10


def write_psa(
    draws: Draws, results: Results, wtp: Cell | None, charts: Charts, changes: Changes
) -> None:
    summary = _Summary(draws, results, wtp)
    sheet, strategies = summary.sheet, draws.sample.strategies
    changes.notice(sheet)
    changes.notice(draws.sheet)
    cloud = None if wtp is None else figures.plane(draws, results, charts)
    above = cloud.rows if cloud is not None and len(strategies) > _SHORT else 0
    chances = summary.table(HEAD + 4 + above)
    drawn = [figures.of_best(results, chances) if cloud is None else cloud]
    if cloud is not None and len(strategies) > 1:
        drawn.append(figures.acceptability(results, charts, _curves(draws, changes), chances))
    end = chances[-1].row + 2
    taken = sheet.show(HEAD + 3 if above else end, drawn)
    for row, note in enumerate(draws.notes, end if above else end + taken):
        sheet.put(row, 0, note, "note")


def _curves(draws: Draws, changes: Changes) -> list[Cell]:
    """The column of thresholds, and that of each strategy."""
    note = "The share of the stored draws in which each strategy has the highest net benefit."
    sheet = draws.book.sheet("CEAC", "Cost-effectiveness acceptability curves", note)
    sheet.free, sheet.record = 0, True
    changes.notice(sheet)
    thresholds = sheet.listed("Willingness to pay", "money", draws.curves.index.to_numpy(float))
    return [thresholds, *(sheet.listed(n, "chance", c.to_numpy()) for n, c in draws.curves.items())]


class _Summary:
    def __init__(self, draws: Draws, results: Results, wtp: Cell | None) -> None:
        self._draws, self._results, self._wtp = draws, results, wtp
        sample = draws.sample
        note = f"{draws.about} The table follows the threshold on the sheet Inputs." * bool(wtp)
        title = "Probabilistic sensitivity analysis"
        self.sheet = sheet = draws.book.sheet("PSA", title, note or draws.about)
        sheet.frozen, sheet.widths = (3, 0), {0: max(results.sheet.widths[0], 40)}
        # Without a threshold the workings use 0, and the table shows nothing that needs one.
        self._price = 1.0 if wtp is None else wtp.value or 0.0
        self._benefit = sample.objective.net_benefit(sample.cost, sample.effect, self._price)
        self._unit = "" if wtp is None else results.money
        self._style = "effect" if wtp is None else "money"
        self._winners()

    def _net(self, parts: dict[str, str]) -> str:
        """The formula of net benefit, from those of the cost and the effect."""
        minus = "-" * self._draws.sample.objective.lower_is_better
        if self._wtp is None:
            return f"{minus}{parts['e']}"
        return f"{minus}N({self._wtp.name})*{parts['e']}-{parts['c']}"

    def _winners(self) -> None:
        """Add to each draw what it takes to count its winners. Those that tie share the win."""
        draws, sheet, sample = self._draws, self._draws.sheet, self._draws.sample
        row = {k: f"{c[0].ref().text}:{c[-1].ref().address}" for k, c in draws.totals.items()}
        size = f"ABS({row['e']})"
        if self._wtp is not None:
            size = f"ABS(N({self._wtp.name})*{row['e']})+ABS({row['c']})"
        sheet.put(HEAD - 1, sheet.free, "At the threshold" if self._wtp else "Compared", "group")
        best, text = self._benefit.max(axis=1), f"SUMPRODUCT(MAX({self._net(row)}))"
        self._best = sheet.listed("Highest net benefit", self._style, best, text)
        sizes = (np.abs(self._price * sample.effect) + np.abs(sample.cost)).max(axis=1)
        text = f"{self._best.ref().text}-{literal(ROUNDING).text}*SUMPRODUCT(MAX({size}))"
        self._cut = sheet.listed("Less rounding", self._style, best - ROUNDING * sizes, text)
        self._wins = self._benefit >= self._cut.value[:, None]
        text = f"SUMPRODUCT(1*({self._net(row)}>={self._cut.ref().text}))"
        self._tied = sheet.listed(
            "Strategies that reach it", "count", self._wins.sum(1) + 0.0, text
        )

    def _priced(self, row: int, column: int, style: str, value: Any, text: str) -> Cell:
        """A cell that needs a threshold."""
        if (wtp := self._wtp) is not None:
            text = f'IF(ISNUMBER({wtp.name}),{text},"{NONE}")'
            value = NONE if wtp.value is None else value
        return self.sheet.known(row, column, style, value, text)

    def table(self, top: int) -> list[Cell]:
        """Write it under the headings in row ``top``, and give the chances of being best."""
        sheet, draws, names = self.sheet, self._draws, self._draws.sample.strategies
        sheet.free = 1
        sheet.head(top, 0, "Strategy")
        for row, name in enumerate(names, top + 1):
            sheet.put(row, 0, name)

        def column(
            heading: str, style: str, values: Any, texts: Sequence[str], priced: bool = False
        ) -> list[Cell]:
            at, add = sheet.take(), self._priced if priced else sheet.known
            sheet.put(top, at, heading, "head number")
            pairs = enumerate(zip(values, texts, strict=True), top + 1)
            return [add(row, at, style, float(value), text) for row, (value, text) in pairs]

        def each(cells: dict[str, list[Cell]], text: Any) -> list[str]:
            return [self._net({k: text(c[i]) for k, c in cells.items()}) for i in range(len(names))]

        shares = (self._wins / self._tied.value[:, None]).mean(axis=0)
        cut, tied = self._cut.area.text, self._tied.area.text
        texts = [
            f"SUMPRODUCT(({net}>={cut})/{tied})/ROWS({tied})"
            for net in each(draws.totals, lambda cell: cell.area.text)
        ]
        best = "cost-effective" if self._wtp else "best"
        chances = column(f"Probability of being {best}", "chance", shares, texts, priced=True)
        means = {}
        for key, heading in self._results.totals.items():
            stored, style = draws.totals[key], draws.totals[key][0].style
            areas, values = [c.area.text for c in stored], np.array([c.value for c in stored])
            sheet.put(top - 1, sheet.free, heading, "group")
            means[key] = column("Mean", style, values.mean(1), [f"AVERAGE({a})" for a in areas])
            for share in (0.025, 0.975):
                texts = [f"PERCENTILE({area},{share})" for area in areas]
                column(f"{share:.1%}", style, np.quantile(values, share, axis=1), texts)
        sheet.put(top - 1, sheet.free, f"Net benefit{self._unit}", "group")
        mean, texts = self._benefit.mean(axis=0), each(means, lambda cell: cell.ref().text)
        expected = column("Mean", self._style, mean, texts, priced=True)
        perfect = f"AVERAGE({self._best.area.text})"
        loss = np.maximum(self._best.value.mean() - mean, 0)
        texts = [f"MAX({perfect}-{cell.ref().text},0)" for cell in expected]
        losses = column("Expected loss", self._style, loss, texts, priced=True)

        if self._wtp is not None:
            sheet.put(HEAD, 0, f"Willingness to pay{self._unit}")
            self._priced(HEAD, 1, "money", self._price, self._wtp.name)
        sheet.put(HEAD + 1, 0, f"EVPI for one person{self._unit}")
        self._priced(HEAD + 1, 1, self._style, loss.min(), f"MIN({spanning(losses).text})")
        return chances
