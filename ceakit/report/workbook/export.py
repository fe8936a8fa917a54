"""Builds the workbook, computes it, compares it with the engine, and only then writes it."""

from __future__ import annotations

import math
import os
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ceakit.analysis.base_case.bands import bands
from ceakit.analysis.psa.belonging import has_foresight
from ceakit.analysis.psa.results import PSA
from ceakit.analysis.sensitivity.tornado import Tornado
from ceakit.atomic import atomic_path
from ceakit.declare.expressions.formulas import formula as as_text
from ceakit.declare.nodes.markov import Markov
from ceakit.engine.evaluator import Evaluator
from ceakit.errors import ModelError, warn
from ceakit.report.brief import Brief
from ceakit.report.outline.naming import Naming
from ceakit.report.workbook.as_cohort import cohort_of, exact_psa, remark
from ceakit.report.workbook.context import Context
from ceakit.report.workbook.formulas import limits, sums
from ceakit.report.workbook.formulas.cells import Book, ByRow, Cell, Formula, Loop, Node, Sum, Text
from ceakit.report.workbook.formulas.expressions import Expressions
from ceakit.report.workbook.formulas.graph import Graphs
from ceakit.report.workbook.formulas.inline import Unsuited
from ceakit.report.workbook.formulas.names import Names
from ceakit.report.workbook.formulas.writer import Texts, write
from ceakit.report.workbook.sheets.bounds import check_inputs, check_utilities
from ceakit.report.workbook.sheets.charts import Charts
from ceakit.report.workbook.sheets.checks import Checks
from ceakit.report.workbook.sheets.clock import Clock
from ceakit.report.workbook.sheets.decisions import write_decisions
from ceakit.report.workbook.sheets.guide import write_guide
from ceakit.report.workbook.sheets.inputs import Inputs
from ceakit.report.workbook.sheets.mixed import Mixed
from ceakit.report.workbook.sheets.probabilities import Quantities
from ceakit.report.workbook.sheets.results import Results
from ceakit.report.workbook.sheets.tables import Tables
from ceakit.report.workbook.sheets.totals import write_totals
from ceakit.report.workbook.sheets.tree import Trees
from ceakit.report.workbook.sheets.workings import Workings
from ceakit.report.workbook.traces.cohorts import Cohorts
from ceakit.report.workbook.traces.coverage import Coverage
from ceakit.report.workbook.traces.long_tunnels import LongTunnels
from ceakit.report.workbook.traces.trace import Trace
from ceakit.report.workbook.uncertainty.changes import Changes
from ceakit.report.workbook.uncertainty.draws import Draws
from ceakit.report.workbook.uncertainty.loading import Loader
from ceakit.report.workbook.uncertainty.summary import write_psa
from ceakit.report.workbook.uncertainty.tornado import check_tornado, tornado_of, write_tornado
from ceakit.structure.declaration import Declaration
from ceakit.structure.structure import Structure


def workbook(
    evaluator: Evaluator,
    brief: Brief,
    path: str | os.PathLike[str],
    *,
    psa: PSA | None = None,
    tornado: Tornado | bool | None = True,
) -> Path:
    """The work of ``Model.workbook``."""
    if not isinstance(path, str | os.PathLike) or Path(path).suffix.lower() != ".xlsx":
        raise ModelError(f'A workbook needs a file name that ends in .xlsx, not "{path}".')
    declared, evaluator = evaluator, cohort_of(evaluator)
    psa = None if psa is None else exact_psa(psa, declared, evaluator)
    check_tornado(tornado, declared, evaluator)
    said = remark(declared, psa)
    live = _live(evaluator, psa)
    context, book = live.context, live.context.book
    ranking, naming = tornado_of(tornado, evaluator), Naming(evaluator)
    draws = None if psa is None else Draws(context, live.results, psa)
    charts = Charts(context, live.results, live.inputs.wtp, None if draws is None else draws.merit)
    if draws is not None or ranking is not None:
        holds = None if draws is None else draws.sample.objective.holds
        loaded = live.loader.loaded if live.loader else None
        changes = Changes(context, live.inputs, live.results, live.texts, loaded, holds)
        if ranking is not None:
            write_tornado(book, ranking, changes, naming)
        if draws is not None and live.loader is not None:
            live.loader.verify(draws, live.results, changes)
            write_psa(draws, live.results, live.inputs.wtp, charts, changes)
    charts.write(live.traces, bands(evaluator))
    if live.loader is not None:
        live.loader.announce()
    write_guide(context, live.traces, brief, said, naming)
    texts = _texts(book, context.workings, live.texts)
    with atomic_path(path) as temporary:
        write(book, texts, temporary, brief.title)
    if said:
        warn(said)
    return Path(os.path.expanduser(path))


def rehearse(evaluator: Evaluator) -> None:
    """Refuse a model that no workbook can hold, and write nothing. This can precede a long PSA."""
    _live(cohort_of(evaluator), None)


class _Live(NamedTuple):
    """The sheets of the model itself, computed and found to agree with the engine."""

    context: Context
    inputs: Inputs
    loader: Loader | None
    results: Results
    traces: dict[Trace, Coverage]
    texts: Texts


def _live(evaluator: Evaluator, psa: PSA | None) -> _Live:
    _refuse_functions(evaluator.declaration)
    try:
        return _build(evaluator, psa, limits.TUNNEL)
    except Unsuited as reason:
        try:
            return _build(evaluator, psa, math.inf)
        except ModelError as error:
            if limits.CURE not in str(error):
                raise
            raise ModelError(
                f"{error} Each step of this model's long tunnels needs columns of its own, "
                f"because {reason}."
            ) from None


def _build(evaluator: Evaluator, psa: PSA | None, longest: float) -> _Live:
    """Tunnels of up to ``longest`` steps have a column for each."""
    declaration = evaluator.declaration
    long = _refuse_size(evaluator.structure, longest)
    book, names = Book(evaluator.structure.lead, declaration.timing.cycles), Names()
    checks = Checks(book)
    inputs = Inputs(book, declaration, names, checks)
    loader = None if psa is None else Loader(book, declaration, inputs, names, checks)
    held = None if psa is None or has_foresight(psa, evaluator) else loader
    structure = Structure(declaration, inputs.timing)
    graphs, workings = Graphs(structure), Workings(book, inputs.timing)
    clock = Clock(workings, graphs, declaration.objective, names, checks)
    tables = Tables(book, names)
    mixed = Mixed(graphs.shown, workings, tables, inputs.cells)
    quantities = Quantities(workings, mixed)
    context = Context(
        declaration, structure, book, graphs, workings, clock, quantities, checks, mixed, longest
    )
    cohorts = Cohorts(context)
    trees = Trees(context, cohorts)
    choices, loaded = evaluator.choices(), held.loaded if held else None
    strategies = trees.strategies(
        declaration.trees, lambda: write_decisions(context, trees, inputs, choices, loaded)
    )
    trees.finish()
    quantities.finish(checks)
    clock.add_steps()
    totals = write_totals(context, strategies, inputs.severity_weight)
    modelled = len(book.order)
    results = Results(context, totals[1], inputs.wtp)
    _check_totals(checks, totals[1])
    expected = [evaluator.evaluate(discounted=flag)[0] for flag in (False, True)]

    with np.errstate(all="ignore"):
        expressions = Expressions(graphs.shown, workings, tables, inputs.cells, clock.cells)
        for message, holds in expressions.required:
            checks.at_least(message, "1 if it holds", holds, 1)
        _compute(book, expressions, book.order[:modelled])
        if long and any(np.isnan(cell.value) for cells in totals[1].values() for cell in cells):
            raise Unsuited("a formula has no value in some step")
        _compare(book, totals, expected)
        check_utilities(context, (cell for trace in cohorts.traces for cell in trace.qalys))
        check_inputs(context, inputs)
        checks.write([inputs.sheet, results.sheet])
        _compute(book, expressions, book.order[modelled:])
        if long and any("below 0" in check for check in checks.failed):
            raise Unsuited("a probability is not valid in a step that nobody reaches")
        texts = _texts(book, workings, {})
    if not declaration.timing.cycle_length:
        del book.sheets["Cycles"]
    for trace, coverage in cohorts.traces.items():
        trace.sheet.put(0, 0, coverage.caption(200), "title")
    return _Live(context, inputs, loader, results, cohorts.traces, texts)


def _refuse_functions(declaration: Declaration) -> None:
    for expression in declaration.expressions:
        if expression.op != "call":
            continue
        if expression.data.results is not None:
            raise ModelError(
                f"ck.{expression.data.name} cannot go in a workbook, because Excel has no matrix "
                "exponential. Use ck.competing_risks, with a shorter cycle if need be."
            )
        raise ModelError(
            f"{as_text(expression, 120)} cannot go in a workbook: the function "
            f'"{expression.data.name}" runs in Python, as with ck.apply, and has no formula. '
            "Write it with arithmetic, np.exp, np.log, ck.where or a ck.Table."
        )


def _refuse_size(structure: Structure, longest: float) -> bool:
    """Spare the work of building where the states alone are too many. Say if a tunnel is long."""
    tunnels = {
        (cohort.model, cohort.scope): LongTunnels(structure, cohort, longest)
        for cohort in structure.cohorts
        if isinstance(cohort.model, Markov)
    }
    if (cells := sum(own.cells for own in tunnels.values())) > limits.CELLS:
        raise ModelError(
            f"The traces alone would need {cells:,} cells, and a workbook's limit is "
            f"{limits.CELLS:,}. {limits.CURE}"
        )
    return any(own.states for own in tunnels.values())


def _check_totals(checks: Checks, totals: dict[str, list[Cell]]) -> None:
    columns = list(totals.values())
    first, last = columns[0][0], columns[-1][-1]
    errors = Text(
        f"SUMPRODUCT(1*ISERROR({first.ref().text}:{last.ref().address}))",
        lambda: sum(np.isnan(cell.value) for cells in columns for cell in cells),
    )
    checks.at_most("Every total is a number", "Totals that are errors", errors, 0)


def _compute(book: Book, expressions: Expressions, items: list[Cell | Loop]) -> None:
    def value(formula: Formula | None) -> Any:
        if isinstance(formula, Node):
            return expressions.value(formula.node)
        assert isinstance(formula, Sum | Text)
        return sums.value_of(formula) if isinstance(formula, Sum) else formula.compute()

    for item in items:
        if isinstance(item, Loop):
            sums.solve(book, item, {c: float(value(c.seed[1])) for c in item.cells if c.seed})
        elif isinstance(item.formula, ByRow):
            sums.solve(book, Loop([item]), {})
        else:
            book.settle(item, value(item.formula))


def _compare(book: Book, totals: list[dict[str, list[Cell]]], expected: list[np.ndarray]) -> None:
    """Refuse a workbook whose formulas do not give the engine's totals."""
    for cells, wanted in zip(totals, expected, strict=True):
        for column, values in zip(cells.values(), wanted.T, strict=True):
            for cell, value in zip(column, values, strict=True):
                if abs(cell.value - value) <= 1e-9 * max(np.abs(values).max(), 1):
                    continue
                singles = (item for item in book.order if isinstance(item, Cell))
                broken = next((c for c in singles if np.isnan(c.value).any()), None)
                if broken is None or not np.isnan(cell.value):
                    raise ModelError(
                        f"The workbook's formulas give {cell.value:.12g} for {cell.label}, but the "
                        f"model gives {value:.12g}, so nothing was written. Please report this."
                    )
                raise ModelError(
                    f"{broken.label} cannot go in a workbook: its formula passes through an "
                    "infinite or undefined value, such as log(0) or 1 / 0, which is an error in "
                    "Excel. Guard that step with ck.where."
                )


def _texts(book: Book, workings: Workings, known: Texts) -> Texts:
    """The text of every formula, of which some are ``known`` already."""

    def text(cell: Cell, formula: Formula | None, times: int | None) -> str | None:
        if isinstance(formula, Sum):
            return sums.text_of(cell, formula, workings, times)
        return formula.text if isinstance(formula, Text) else workings.texts.get(cell)

    texts = dict(known)
    for cell in [c for sheet in book.sheets.values() for c in sheet.cells if c not in known]:
        seed, times = None, cell.times
        if cell.seed is not None and times is not None:
            seed, times = text(cell, cell.seed[1], None), times & ~(1 << cell.seed[0])
        texts[cell] = text(cell, cell.formula, times), seed
    # Long sums have added workings meanwhile.
    cells = (cell for sheet in book.sheets.values() for cell in sheet.cells)
    return texts | {c: (text(c, c.formula, c.times), None) for c in cells if c not in texts}
