"""The trace of a partitioned survival model."""

from __future__ import annotations

import numpy as np

from ceakit.declare.nodes.partitioned import PartitionedSurvival
from ceakit.declare.nodes.splits import TOLERANCE
from ceakit.report.workbook.formulas.cells import Area, Cell, Node, Ref, Sum, Text, points
from ceakit.report.workbook.formulas.syntax import literal
from ceakit.report.workbook.traces.trace import Occupancy, Totals, Trace
from ceakit.structure.cycle.order import paid


def partition_trace(trace: Trace, model: PartitionedSurvival) -> Totals:
    book, sheet, checks = trace.book, trace.sheet, trace.context.checks
    times = points(book.zero, book.size)
    trace.group("Share in each state")
    shares = [book.column(sheet, state.label, "probability", times) for state in model.states]
    total = book.column(sheet, "All states", "probability", times)
    trace.shares = shares
    trace.group("Survival curves")
    curves = [
        book.column(
            sheet,
            f"Curve of {state.label}",
            "probability",
            times,
            Node(trace.graphs.node(curve, trace.scope)),
        )
        for state, curve in zip(model.states, model.curves, strict=False)
    ]
    if model.capped:
        for i in reversed(range(len(curves) - 1)):
            curves[i] = _capped(trace, curves[i], curves[i + 1])
    book.define(shares[0], Sum(((curves[0].ref(),),)))
    for share, earlier, later in zip(shares[1:], curves, curves[1:], strict=False):
        book.define(share, _difference(later.ref(), earlier.ref()))
    book.define(shares[-1], Sum(((curves[-1].ref(),),), rest=True))
    book.define(total, Sum(tuple((share.ref(),) for share in shares)))
    dying = _difference(shares[-1].ref(1), shares[-1].ref())
    deaths = book.column(sheet, "Die in the cycle", "probability", times & (times >> 1), dying)

    top, bottom = sheet.offset + book.zero, sheet.offset + book.last
    area = Area(sheet, top, shares[0].column, bottom, shares[-1].column)
    start = f"Trace {trace.owner}"
    checks.none_negative(f"{start}: the curves lie within 0 to 1 and do not cross", area, shares)
    rising = deaths.over(book.zero, book.last)
    checks.none_negative(f"{start}: overall survival never rises", rising, [deaths])

    states = dict(enumerate(model.states))
    trace.earn_in_states(states, {s: Occupancy(cell, [cell]) for s, cell in enumerate(shares)})
    for s, state in list(states.items())[1:-1]:
        if state.entry:
            entering = Node(trace.graphs.node(model.entering(s), trace.scope))
            heading, moving = f"Enter {state.label}", times & (times >> 1)
            flow = (book.column(sheet, heading, "probability", moving, entering).ref(),)
            when = paid("to", state.entry_weighted)
            trace.earn(state.entry, when, (state.label, "on entry"), [flow], s, [0])
    dead = model.states[-1]
    when = paid("mortality", dead.entry_weighted)
    trace.earn(dead.entry, when, (dead.label, "on entry"), [(deaths.ref(),)], 0, [0])
    return trace.totals()


def _difference(a: Ref, b: Ref) -> Text:
    return Text(f"{a.text}-{b.text}", lambda: a.value - b.value)


def _capped(trace: Trace, curve: Cell, cap: Cell) -> Cell:
    book = trace.book
    above, below = (cell.over(book.zero, book.size).text for cell in (curve, cap))
    count = Text(
        f"SUMPRODUCT(--({above}>{below}+{literal(TOLERANCE).text}))",
        lambda: np.sum(curve.value > cap.value + TOLERANCE),
    )
    what = f"Trace {trace.owner}: {curve.label} is capped where it lies above a later curve"
    trace.context.checks.note(what, "Time points that are capped", count)
    lower = Text(
        f"MIN({curve.ref().text},{cap.ref().text})", lambda: np.minimum(curve.value, cap.value)
    )
    times = points(book.zero, book.size)
    return book.column(trace.sheet, f"{curve.label}, capped", "probability", times, lower)
