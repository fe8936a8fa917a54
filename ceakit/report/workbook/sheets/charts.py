"""The sheet of live charts: the strategies compared, and the traces."""

from __future__ import annotations

import functools
from collections.abc import Iterable

import numpy as np

from ceakit.report.workbook.context import Context, shortened
from ceakit.report.workbook.formulas.cells import HEAD, Area, Cell, Sheet, at, spanning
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
from ceakit.report.workbook.traces.trace import Trace

_MOST_TRACES = 30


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
        keys += [results["R"] > 0] if objective.has_costs else []
        keys += [*([] if merit is None else [merit]), np.arange(count) == self._comparator]
        #: The positions of the strategies that have a colour, in the order of those colours.
        self.leading: list[int] = sorted(np.lexsort(keys)[-MOST_SERIES:].tolist())
        self.selection = f" (the leading {MOST_SERIES} of {count:,} strategies)" * (
            count > MOST_SERIES
        )
        self._states: dict[str, int] = {}

    @functools.cached_property
    def data(self) -> Sheet:
        sheet = self._book.sheet("ChartData", "Workings of the charts", "No result reads these.")
        sheet.free, sheet.frozen = 0, (HEAD + 1, 0)
        return sheet

    def name(self, strategy: int) -> Area:
        """The cell that names a strategy."""
        names = self._results.area("names")
        return at(names.sheet, names.top + strategy, names.left)

    def write(self, traces: Iterable[Trace]) -> None:
        traces, note = list(traces), "These follow the inputs."
        if len(traces) > _MOST_TRACES:
            note += f" Only the first {_MOST_TRACES} of the {len(traces)} traces are drawn."
        sheet = self._book.sheet("Charts", "Charts", note)
        sheet.frozen, sheet.free = (2, 0), 3
        priced = "c" in self._results.totals and len(self._names) > 1
        sheet.take(sheet.show(sheet.free, [self._plane() if priced else self._effects()]))
        drawn = [self._trace(trace) for trace in traces[:_MOST_TRACES]]
        for start in range(0, len(drawn), 2):
            sheet.take(sheet.show(sheet.free, drawn[start : start + 2]))

    def _effects(self) -> Chart:
        results = self._results
        series = Series("Effect", results.area("names"), results.area("e"), bars(0))
        axis = axis_for(results.effect, results["e"])
        axis = axis._replace(low=0) if results["e"].min() >= 0 else axis
        return Chart(f"Each strategy's {results.effect}", [series], axis, origin=0)

    def _plane(self) -> Chart:
        results = self._results
        series = [Series("Frontier", *self._frontier(), line(None))]
        if self.selection:
            every = results.area("e_gap"), results.area("c_gap")
            series.append(Series("Other strategies", *every, dots(None, 4)))
        for colour, i in enumerate(self.leading):
            x, y = (results.cells(key)[i].area for key in ("e_gap", "c_gap"))
            series.append(Series(self.name(i), x, y, dots(colour, 9)))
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

    def _trace(self, trace: Trace) -> Chart:
        """The states that are ever fullest, and the rest as one."""
        book, time = self._book, trace.sheet.cells[1]
        fullest = sorted(trace.shares, key=lambda cell: -cell.value.max())[:MOST_SERIES]
        shown = [cell for cell in trace.shares if cell in fullest]
        series = []
        for cell in shown:
            n = self._states.setdefault(cell.label, len(self._states))
            series.append(Series(at(trace.sheet, HEAD, cell.column), time.area, cell.area, line(n)))
        if rest := len(trace.shares) - len(shown):
            values = trace.everyone.value - sum(cell.value for cell in shown)
            text = "-".join(cell.ref(book.zero).text for cell in (trace.everyone, *shown))
            heading = f"Trace {trace.owner}: other states"
            others = self.data.listed(heading, "probability", values[book.zero :], text)
            name = f"{rest:,} other state{'s' * (rest > 1)}"
            series.append(Series(name, time.area, others.area, line(None)))
        years = axis_for("Time (years)", time.value[-1] * 3)._replace(low=0, high=time.value[-1])
        title = f"Trace {trace.owner}: {shortened(trace.title, 90)}"
        return Chart(title, series, years, Axis("Share in each state", "0%", 0))
