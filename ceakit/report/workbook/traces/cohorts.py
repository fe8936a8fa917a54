"""Decides which traces the trees need. Strategies that run the same cohort share a sheet."""

from __future__ import annotations

from collections.abc import Hashable
from typing import NamedTuple

from ceakit.declare.expressions.scopes import Scope
from ceakit.declare.nodes.markov import Start
from ceakit.declare.nodes.partitioned import PartitionedSurvival
from ceakit.errors import ModelError
from ceakit.report.workbook.context import Context, common
from ceakit.report.workbook.formulas import limits
from ceakit.report.workbook.formulas.cells import Cell, Formula, Node, Product, Sum
from ceakit.report.workbook.sheets.probabilities import Entry, Label
from ceakit.report.workbook.traces.coverage import Coverage, Use
from ceakit.report.workbook.traces.markov import markov_trace
from ceakit.report.workbook.traces.moves import MarkovTrace
from ceakit.report.workbook.traces.partition import partition_trace
from ceakit.report.workbook.traces.trace import Totals, Trace
from ceakit.structure.rolled_tree import new_cohort


class Arrival(NamedTuple):
    """The end of a branch at which people enter a cohort model."""

    node: Start | PartitionedSurvival
    scope: Scope
    share: Cell
    path: str
    #: The paths of the branches that meet here, or else its own.
    branches: list[str]
    #: The row and column that say where the branch continues.
    pointer: tuple[int, int]
    #: Each state that they start in, with the factor that its share is.
    starts: list[tuple[int, Product]]


class Share(NamedTuple):
    """A trace's totals, and the factor by which they count in a strategy."""

    factor: Product
    totals: Totals


class Cohorts:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._done: dict[Hashable, tuple[Trace, Totals]] = {}
        self._planned: dict[Hashable, Coverage] = {}

    @property
    def traces(self) -> dict[Trace, Coverage]:
        """Each trace in order, and whom it follows."""
        return {self._done[key][0]: coverage for key, coverage in self._planned.items()}

    def arrive(
        self,
        node: Start | PartitionedSurvival,
        scope: Scope,
        share: Cell,
        path: str,
        branches: list[str],
        pointer: tuple[int, int],
    ) -> Arrival:
        if isinstance(node, PartitionedSurvival):
            return Arrival(node, scope, share, path, branches, pointer, [(0, ())])
        graphs, markov = self._context.graphs, node.markov
        starts: list[tuple[int, Product]] = []
        for exit in sorted(node.split.exits, key=lambda exit: exit.is_rest):
            index, value = markov.index[exit.key], graphs.at_start(exit.probability, scope)
            if value == graphs.shown.one and len(node.split.exits) == 1:
                starts.append((index, ()))
            elif not graphs.is_zero(exit.probability, scope):
                rest = Sum(tuple(factor for _, factor in starts), rest=True)
                formula: Formula = rest if exit.is_rest else Node(value)
                label = Label("(the start)", "start", markov.states[index].label)
                (cell,) = self._context.quantities.probability(None, label, [Entry(formula, None)])
                assert cell is not None
                starts.append((index, (cell.ref(),)))
        return Arrival(node, scope, share, path, branches, pointer, starts)

    def plan(
        self, owner: str, arrivals: list[Arrival], ends: dict[Cell, str]
    ) -> dict[Hashable, list[Arrival]]:
        """Number the traces of a tree that has these ``ends``, and give the arrivals of each.

        Those who enter one Markov model with the same settings are followed together.
        """
        groups: dict[Hashable, list[Arrival]] = {}
        for arrival in arrivals:
            node = arrival.node
            pooled = isinstance(node, Start) and not node.run_in
            model = node.markov if isinstance(node, Start) and pooled else node
            groups.setdefault((model, arrival.scope), []).append(arrival)
        declaration = self._context.declaration
        planned: dict[Hashable, list[Arrival]] = {}
        comparator = declaration.objective.comparator or next(iter(declaration.trees))
        for group in groups.values():
            first = group[0]
            key = (owner if group[1:] else None, first.node, first.scope)
            new = Coverage(len(self._planned) + 1, comparator)
            use = _use(owner, owner not in declaration.trees, group, ends)
            self._planned.setdefault(key, new).uses.append(use)
            planned[key] = group
        return planned

    def run(self, planned: dict[Hashable, list[Arrival]]) -> list[Share]:
        """Write those of a tree's traces that no other tree has needed yet."""
        shares = []
        for key, group in planned.items():
            if key not in self._done:
                coverage = self._planned[key]
                self._done[key] = self._trace(coverage.number, coverage.main.title, group)
            trace, totals = self._done[key]
            for arrival in group:
                self._point(arrival, trace)
            shares.append(Share(() if group[1:] else (group[0].share.ref(),), totals))
        return shares

    def _point(self, arrival: Arrival, trace: Trace) -> None:
        text, node = f"in trace {trace.owner}", arrival.node
        if isinstance(node, Start) and len(arrival.starts) == 1:
            text += f", from {node.markov.states[arrival.starts[0][0]].label}"
        arrival.share.sheet.put(*arrival.pointer, text, "aside text")

    def _trace(self, number: int, title: str, group: list[Arrival]) -> tuple[Trace, Totals]:
        context, first = self._context, group[0]
        if number > limits.TRACES:
            raise ModelError(
                f"The workbook would need more than {limits.TRACES} traces, the limit, by "
                f'"{title}". Export fewer strategies with model.replace(strategies=...).'
            )
        structure = context.structure
        own = new_cohort(first.node, first.scope, title, structure.timing, structure.ending)
        if isinstance(first.node, PartitionedSurvival):
            trace = Trace(context, number, title, own.scope)
            return trace, partition_trace(trace, first.node)
        starts: dict[int, list[Product]] = {}
        for arrival in group:
            reach = (arrival.share.ref(),) if group[1:] else ()
            for state, factor in arrival.starts:
                starts.setdefault(state, []).append(reach + factor)
        own.starts = dict.fromkeys(starts, structure.graph.one)
        cohort = MarkovTrace(context, number, title, own)
        size = None
        if group[1:]:
            whole = context.workings.add(f"Share of the strategy that is in trace {number}", None)
            context.book.define(whole, Sum(tuple((arrival.share.ref(),) for arrival in group)))
            size = whole.ref()
        return cohort, markov_trace(cohort, starts, size)


def _use(owner: str, is_option: bool, group: list[Arrival], ends: dict[Cell, str]) -> Use:
    shares = [arrival.share for arrival in group]
    if len(shares) == len(ends):
        return Use(owner, is_option, owner, [], shares, True)
    place, own = common([arrival.path for arrival in group]) or owner, set(shares)
    start = f"{place} › "
    others = (f"{path} › " for share, path in ends.items() if share not in own)
    branches = [path.removeprefix(start) for arrival in group for path in arrival.branches]
    partial = place == owner or any(path.startswith(start) for path in others)
    return Use(
        owner, is_option, place, branches if partial and branches != [place] else [], shares, False
    )
