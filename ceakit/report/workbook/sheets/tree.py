"""The sheet of decision trees: a row for each branch, down to payoffs and traces."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ceakit.declare.expressions.scopes import Scope
from ceakit.declare.nodes.markov import Start
from ceakit.declare.nodes.partitioned import PartitionedSurvival
from ceakit.declare.nodes.rewards import Amount
from ceakit.declare.nodes.splits import Exit, Split
from ceakit.declare.nodes.trees import Given
from ceakit.declare.nodes.trees import Node as TreeNode
from ceakit.report.workbook.context import Context, common, shortened, style_of
from ceakit.report.workbook.formulas.cells import (
    HEAD,
    Area,
    Cell,
    Formula,
    Node,
    Product,
    Sum,
    Text,
)
from ceakit.report.workbook.traces.cohorts import Arrival, Cohorts, Share

_PROBABILITY, _SHARE, _LEADS, _PAYOFFS = 1, 2, 3, 4
Place = tuple[TreeNode, Scope]


class Strategy(NamedTuple):
    #: The expected payoff of the tree itself, by outcome and category.
    payoffs: dict[tuple[str, str], Cell]
    cohorts: list[Share]


@dataclass(eq=False)
class _Row:
    """A row that gets its place when its turn comes, so that a subtree stays together."""

    label: str
    path: str
    depth: int
    probability: Cell | None
    share: Cell
    amounts: tuple[Amount, ...] = ()
    weighted: bool = False
    paid: dict[tuple[str, str], Cell] = field(default_factory=dict)
    #: The paths of the rows that it joins.
    joins: list[str] = field(default_factory=list)


class Trees:
    def __init__(self, context: Context, cohorts: Cohorts) -> None:
        self._context, self._book, self._cohorts = context, context.book, cohorts
        note = "Payoffs count at time 0. Each is for one person who takes the branch."
        self._sheet = sheet = self._book.sheet("Trees", "Decision trees", note)
        sheet.head(HEAD, 0, "Branch", "", "", "Continues")
        sheet.head(HEAD, _PROBABILITY, "Probability", "Share of the strategy", style="head number")
        sheet.widths = {0: 48, _LEADS: 34}
        self._columns: dict[tuple[str, str], int] = {}
        self._probabilities: list[Cell] = []

    def strategies(
        self, trees: Mapping[str, TreeNode], decide: Callable[[], None]
    ) -> dict[str, Strategy]:
        """The strategies come first on the sheet, and number and name the traces.

        But their shares read the choices that ``decide`` writes, so they are computed after those.
        """
        laid = {name: self._lay_out(name, tree) for name, tree in trees.items()}
        order, own = self._book.order, set(self._sheet.cells)
        waiting = [item for item in order if isinstance(item, Cell) and item in own]
        order[:] = [item for item in order if not (isinstance(item, Cell) and item in own)]
        decide()
        order += waiting
        return {
            name: Strategy(paid, self._cohorts.run(plan)) for name, (paid, plan) in laid.items()
        }

    def option(self, name: str, tree: TreeNode) -> Strategy:
        """An option of a later decision, for one person who takes it."""
        paid, plan = self._lay_out(name, tree)
        return Strategy(paid, self._cohorts.run(plan))

    def _lay_out(
        self, name: str, tree: TreeNode
    ) -> tuple[dict[tuple[str, str], Cell], dict[Hashable, list[Arrival]]]:
        self._rows: list[_Row] = []
        self._ends: dict[Cell, str] = {}
        self._arrivals: list[Arrival] = []
        root = self._unwrapped(tree, self._context.graphs.root)
        parents = self._count_parents(root)
        waiting: dict[Hashable, list[_Row]] = {}
        stack: list[tuple[_Row, Scope, Place | None]] = [
            (self._row(name, None, Sum(((),))), root[1], root)
        ]
        while stack:
            row, scope, place = stack.pop()
            self._put(row, scope)
            if place is None:
                self._ends[row.share] = row.path
                continue
            waiting.setdefault(place, []).append(row)
            if len(waiting[place]) == parents[place]:
                stack += reversed(self._visit(place, self._joined(waiting[place], place[1])))
        return self._close(name), self._cohorts.plan(name, self._arrivals, self._ends)

    def finish(self) -> None:
        if cells := self._probabilities:
            area = Area(self._sheet, HEAD + 1, _PROBABILITY, self._sheet.free, _PROBABILITY)
            what = "No probability or remainder in the decision trees is below 0"
            self._context.checks.none_negative(what, area, cells)

    def _unwrapped(self, node: TreeNode, scope: Scope) -> Place:
        while isinstance(node, Given):
            scope = scope.given(node.settings)
            node = node.node
        return node, scope

    def _below(self, place: Place) -> Iterator[Place]:
        split = self._context.declaration.inventory.splits.get(place[0])
        for exit in split.exits if split else ():
            if exit.then is not None:
                yield self._unwrapped(exit.then, place[1])

    def _count_parents(self, root: Place) -> Counter[Place]:
        parents, stack = Counter([root]), [root]
        while stack:
            for place in self._below(stack.pop()):
                parents[place] += 1
                stack += [place] * (parents[place] == 1)
        return parents

    def _row(
        self, label: str, parent: _Row | None, share: Formula, chance: Cell | None = None
    ) -> _Row:
        path = shortened(f"{parent.path} › {label}") if parent else label
        cell = self._book.cell(self._sheet, 0, _SHARE, "probability", share, path)
        return _Row(label, path, parent.depth + 1 if parent else 0, chance, cell)

    def _put(self, row: _Row, scope: Scope) -> None:
        row.share.row = self._sheet.take()
        style = f"branch {min(row.depth + 1, 15)}" if row.depth else "strong"
        self._sheet.put(row.share.row, 0, row.label, style)
        if row.probability:
            row.probability.row = row.share.row
        self._rows.append(row)
        self._pay(row, row.amounts, row.weighted, scope)

    def _extra(self, label: str, parent: _Row, scope: Scope, *factors: Any) -> _Row:
        """A row for the same people as its parent, or for a part of them."""
        row = self._row(label, parent, Sum(((parent.share.ref(), *factors),)))
        self._put(row, scope)
        return row

    def _joined(self, rows: list[_Row], scope: Scope) -> _Row:
        """The row of everyone who reaches a point of the tree."""
        if len(rows) == 1:
            return rows[0]
        numbers = ", ".join(str(row.share.row + 1) for row in rows)
        shares = Sum(tuple((row.share.ref(),) for row in rows))
        joined = self._row(shortened(f"(rows {numbers} together)"), None, shares)
        joined.depth, joined.path = min(row.depth for row in rows), common([r.path for r in rows])
        joined.joins = [row.path for row in rows]
        self._put(joined, scope)
        for row in rows:
            self._sheet.put(row.share.row, _LEADS, f"in row {joined.share.row + 1}", "aside text")
        return joined

    def _visit(self, place: Place, row: _Row) -> list[tuple[_Row, Scope, Place | None]]:
        node, scope = place
        if isinstance(node, Start | PartitionedSurvival):
            self._enter(node, scope, row)
            return []
        split = self._context.declaration.inventory.splits[node]
        self._pay_here(row, split.amounts, False, scope, "(at this point)")
        if not split.exits:
            self._ends[row.share] = row.path
        below = []
        for exit, cell in zip(split.exits, self._chances(split, scope, row.path), strict=True):
            branch = self._row(str(exit.key), row, Sum(((row.share.ref(), cell.ref()),)), cell)
            branch.amounts, branch.weighted = exit.amounts, exit.weighted
            onward = None if exit.then is None else self._unwrapped(exit.then, scope)
            below.append((branch, scope, onward))
        return below

    def _chances(self, split: Split, scope: Scope, path: str) -> list[Cell]:
        book = self._book
        cells: dict[Exit, Cell] = {}
        for exit in sorted(split.exits, key=lambda exit: exit.is_rest):
            formula: Formula = Sum(tuple((cell.ref(),) for cell in cells.values()), rest=True)
            if not exit.is_rest:
                formula = Node(self._context.graphs.at_start(exit.probability, scope))
            label = shortened(f"{path} › {exit.key}")
            cells[exit] = book.cell(self._sheet, 0, _PROBABILITY, "probability", formula, label)
        self._probabilities += cells.values()
        return [cells[exit] for exit in split.exits]

    def _enter(self, node: Start | PartitionedSurvival, scope: Scope, row: _Row) -> None:
        self._ends[row.share] = row.path
        branches, pointer = row.joins or [row.path], (row.share.row, _LEADS)
        arrival = self._cohorts.arrive(node, scope, row.share, row.path, branches, pointer)
        self._arrivals.append(arrival)
        if isinstance(node, Start) and not node.entry:
            return
        states = node.markov.states if isinstance(node, Start) else node.states
        for index, factor in arrival.starts:
            state, label = states[index], f"(on entering {states[index].label})"
            if state.entry:
                own = self._extra(label, row, scope, *factor) if factor else row
                self._pay_here(own, state.entry, state.entry_weighted, scope, label)

    def _pay_here(
        self, row: _Row, amounts: Sequence[Amount], weighted: bool, scope: Scope, label: str
    ) -> None:
        if any(amount[:2] in row.paid for amount in amounts):
            row = self._extra(label, row, scope)
        self._pay(row, amounts, weighted, scope)

    def _pay(self, row: _Row, amounts: Sequence[Amount], weighted: bool, scope: Scope) -> None:
        context, graph = self._context, self._context.graphs.shown
        for outcome, category, value in amounts:
            heading, node = context.label(outcome, category), context.graphs.at_start(value, scope)
            if weighted:
                node = graph.node("multiply", node, graph.constant(graph.timing.weights[0]))
            column = self._columns.setdefault((outcome, category), _PAYOFFS + len(self._columns))
            self._sheet.put(HEAD, column, heading, "head number")
            row.paid[outcome, category] = self._book.cell(
                self._sheet, row.share.row, column, "amount", Node(node), f"{heading}: {row.path}"
            )

    def _close(self, name: str) -> dict[tuple[str, str], Cell]:
        """Add the row of expected payoffs."""
        book, sheet, rows = self._book, self._sheet, self._rows
        at = sheet.take(2)
        sheet.put(at, 0, "All who reach an end, and expected payoffs", "text total")
        label = f"the ends of {name}"
        ends = Sum(tuple((share.ref(),) for share in self._ends))
        whole = book.cell(sheet, at, _SHARE, "probability total", ends, label)
        error = Text(f"ABS({whole.ref().text}-1)", lambda: abs(whole.value - 1))
        what = f'The branches of "{name}" hold everyone'
        self._context.checks.at_most(what, "Gain or loss", error, 1e-7)
        shares = Area(sheet, rows[0].share.row, _SHARE, at - 1, _SHARE)
        paid: dict[tuple[str, str], list[Product]] = {}
        for row in rows:
            for key, cell in row.paid.items():
                paid.setdefault(key, []).append((row.share.ref(), cell.ref()))
        return {key: self._expected(key, terms, shares) for key, terms in paid.items()}

    def _expected(self, key: tuple[str, str], terms: list[Product], shares: Area) -> Cell:
        column = self._columns[key]
        payoffs = shares._replace(left=column, right=column)
        formula = Text(
            f"SUMPRODUCT({shares.text},{payoffs.text})",
            lambda: sum(share.value * payoff.value for share, payoff in terms),
        )
        style = f"{style_of(key[0])} total"
        return self._book.cell(self._sheet, shares.bottom + 1, column, style, formula)
