"""The sheet of live charts: the strategies compared, and the traces."""

from __future__ import annotations

import functools
from collections.abc import Hashable, Mapping

import numpy as np

from ceakit.analysis.base_case.bands import Bands
from ceakit.plots.colours import colour
from ceakit.report.workbook.context import Context
from ceakit.report.workbook.formulas import sums
from ceakit.report.workbook.formulas.cells import HEAD, Area, Cell, Sheet, Sum, points, spanning
from ceakit.report.workbook.formulas.charts import (
    MOST_SERIES,
    Axis,
    Chart,
    Series,
    axis_for,
    bars,
    dots,
    line,
)
from ceakit.report.workbook.sheets.results import Results
from ceakit.report.workbook.traces.coverage import Coverage
from ceakit.report.workbook.traces.trace import Trace
from ceakit.wording import counted

_MOST_TRACES, _MOST_BANDS = 30, 12
#: Dark enough for a thin line, and paler than the line of the other states.
_DEAD = "#A0A0A0"


class Charts:
    """Also holds what all charts share: the strategies that they single out, and their workings."""

    def __init__(
        self, context: Context, results: Results, wtp: Cell | None, merit: np.ndarray | None
    ) -> None:
        """``merit`` ranks the strategies, where there are too many to show."""
        self._book, self._results = context.book, results
        self._names, objective = list(context.declaration.strategies), context.declaration.objective
        #: The threshold, if the model has one to draw.
        self.wtp = None if wtp is None or wtp.value is None else wtp
        self._comparator = self._names.index(objective.comparator or self._names[0])
        count = len(self._names)
        keys = [results["nb"] if self.wtp else objective.sign * results["e"]]
        always = np.isin(np.arange(count), [self._comparator, int(np.argmax(keys[0]))])
        keys += [results["R"] > 0] if objective.has_costs else []
        keys += [*([] if merit is None else [merit]), always]
        #: The positions of the strategies that are shown in colour.
        self.leading: list[int] = sorted(np.lexsort(keys)[-MOST_SERIES:].tolist())
        self.selection = f" (the leading {MOST_SERIES} of {count:,} strategies)" * (
            count > MOST_SERIES
        )

    @functools.cached_property
    def data(self) -> Sheet:
        sheet = self._book.sheet("ChartData", "Workings of the charts", "No result reads these.")
        sheet.free, sheet.frozen, sheet.offset = 0, (HEAD + 1, 0), HEAD + 1 - self._book.zero
        return sheet

    def look(self, strategy: int) -> tuple[str, int]:
        """The colour that a leading strategy has in every figure, and its pattern."""
        return colour(strategy), self.leading.index(strategy)

    def write(self, traces: Mapping[Trace, Coverage], bands: Bands) -> None:
        note = "These follow the inputs."
        if len(traces) > _MOST_TRACES:
            note += f" Only the first {_MOST_TRACES} of the {len(traces)} traces are drawn."
        sheet = self._book.sheet("Charts", "Charts", note)
        sheet.frozen, sheet.free = (2, 0), 3
        priced = "c" in self._results.totals and len(self._names) > 1
        sheet.take(sheet.show(sheet.free, [self._plane() if priced else self._effects()]))
        drawn = [self._trace(trace, traces[trace], bands) for trace in list(traces)[:_MOST_TRACES]]
        for start in range(0, len(drawn), 2):
            sheet.take(sheet.show(sheet.free, drawn[start : start + 2]))

    def _effects(self) -> Chart:
        results = self._results
        series = Series("Effect", results.area("names"), results.area("e"), bars())
        axis = axis_for(results.effect, results["e"])
        axis = axis._replace(low=0) if results["e"].min() >= 0 else axis
        return Chart(f"{results.effect}, by strategy", [series], axis, origin=0)

    def _plane(self) -> Chart:
        results = self._results
        series = [Series("Frontier", *self._frontier(), line())]
        if self.selection:
            every = results.area("e_gap"), results.area("c_gap")
            series.append(Series("Other strategies", *every, dots(4)))
        for i in self.leading:
            x, y = (results.cells(key)[i].area for key in ("e_gap", "c_gap"))
            series.append(Series(self._names[i], x, y, dots(9, *self.look(i))))
        across = axis_for(results.gained, results["e_gap"])
        up = axis_for(f"Incremental cost{results.money}", results["c_gap"])
        title = f"Cost-effectiveness plane, against {self._names[self._comparator]}"
        return Chart(title, series, across, up)

    def _frontier(self) -> tuple[Area, Area]:
        """Its corners in order. The last fills the spare rows, so that any edit finds room."""
        results, data = self._results, self.data
        ranks, values = results.area("R").text, results["R"]
        left = data.take(3)
        headings = "Frontier: position", "Frontier: effect", "Frontier: cost"
        data.head(HEAD, left, *headings, style="head number")
        columns: dict[str, list[Cell]] = {"e_gap": [], "c_gap": []}
        ordered, off = np.sort(values), int(np.sum(values == 0))
        for k in range(1, len(values) + 1):
            i = int(np.argmax(values == ordered[min(off + k, len(values)) - 1]))
            rank = f"SMALL({ranks},MIN(COUNTIF({ranks},0)+{k},ROWS({ranks})))"
            place = data.known(HEAD + k, left, "count", i + 1, f"MATCH({rank},{ranks},0)")
            for column, (key, cells) in enumerate(columns.items(), left + 1):
                text = f"INDEX({results.area(key).text},{place.ref().text})"
                cells.append(data.known(HEAD + k, column, "general", results[key][i], text))
        return spanning(columns["e_gap"]), spanning(columns["c_gap"])

    def _trace(self, trace: Trace, coverage: Coverage, bands: Bands) -> Chart:
        """The states, or groups of states: of many the fullest and then the rest as one."""
        members: dict[Hashable, list[Cell]] = {}
        for cell in trace.shares:
            members.setdefault(bands.of.get(cell.label, cell.label), []).append(cell)
        order = [band for band in (*bands.living, *bands.dead) if band in members]
        fullest = sorted(order, key=lambda band: -np.max(sum(c.value for c in members[band])))
        shown = fullest if len(order) <= _MOST_BANDS else fullest[:MOST_SERIES]
        time, series = trace.sheet.cells[1], []
        for band in (band for band in order if band in shown):
            dead = band in bands.dead
            place = (bands.dead if dead else bands.living).index(band)
            look = line(_DEAD if dead else colour(place), place)
            shares = self._summed(trace, str(band), members[band])
            series.append(Series(str(band), time.area, shares, look))
        if rest := [cell for band in order if band not in shown for cell in members[band]]:
            name = counted(len(rest), "other state")
            series.append(Series(name, time.area, self._summed(trace, name, rest), line()))
        years = axis_for("Time (years)", time.value[-1] * 3)._replace(low=0, high=time.value[-1])
        return Chart(coverage.caption(80), series, years, Axis(coverage.measure, "0%", 0, 1))

    def _summed(self, trace: Trace, name: str, shares: list[Cell]) -> Area:
        """The column of a state, or a new one for the sum of several."""
        if len(shares) == 1:
            return shares[0].area
        book, heading = self._book, f"Trace {trace.owner}: {name}"
        formula = Sum(tuple((cell.ref(),) for cell in shares))
        cell = book.column(self.data, heading, "probability", points(book.zero, book.size), formula)
        book.settle(cell, sums.value_of(formula))
        return cell.area
