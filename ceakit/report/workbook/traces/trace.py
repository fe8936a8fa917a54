"""A cohort's sheet: who is in each state, what they earn, and the totals of that."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ceakit.declare.expressions.expression import Expression
from ceakit.declare.expressions.scopes import Scope
from ceakit.declare.nodes.rewards import Amount
from ceakit.declare.nodes.splits import TOLERANCE
from ceakit.declare.nodes.states import StateRewards
from ceakit.report.workbook.context import Context, style_of
from ceakit.report.workbook.formulas.cells import (
    HEAD,
    Cell,
    Formula,
    Node,
    Product,
    Ref,
    Sum,
    Text,
    points,
)
from ceakit.report.workbook.formulas.grids import grid_of
from ceakit.report.workbook.formulas.inline import by_step
from ceakit.report.workbook.formulas.names import sheet_name
from ceakit.report.workbook.sheets.probabilities import Entry, Label
from ceakit.structure.cycle.order import paid_finally

_KINDS = {
    "whole": "of the states",
    "closing": "of the states, before instant moves",
    "opening": "of the states, as the cycle starts",
    "following": "of the states, as the cycle ends",
    "now": "of doses and instant moves",
    "arrival": "of moves in the cycle",
    "final": "at the horizon",
}


class Occupancy(NamedTuple):
    """The columns of one state: its whole share, and that of each step or else its grid."""

    total: Cell
    steps: list[Cell]


class Totals(NamedTuple):
    """The totals of a cohort, undiscounted and then discounted."""

    by_outcome: dict[str, tuple[Cell, Cell]]
    by_category: dict[tuple[str, str], list[tuple[Cell, Cell]]]


class Trace:
    """The parts that Markov and partitioned survival models have in common."""

    def __init__(self, context: Context, number: int, title: str, scope: Scope) -> None:
        self.context, self.book, self.graphs = context, context.book, context.graphs
        self.owner, self.title, self.scope = str(number), title, scope
        book = self.book
        #: The position of the first time point, which a run-in puts before time 0.
        self.first = book.zero
        self.sheet = context.workings.timed_sheet(
            sheet_name(f"Trace {number}", title),
            f"Trace {number}: {title}",
            "",
            book.zero,
            book.size,
        )
        #: The products that add up to each kind of reward, by outcome and category.
        self._earned: dict[tuple[str, str, str], list[Product]] = {}
        #: The column of each state's share.
        self.shares: list[Cell] = []
        #: The cells of the states' QALYs for one cycle.
        self.qalys: list[Cell] = []
        context.clock.add_age(scope, f"trace {number}")

    def is_clocked(self, expression: Expression) -> bool:
        """Whether it reads time in state."""
        return False

    def follows_time(self, state: int) -> bool:
        """Whether time in a state is time, so that one column stands for all its steps."""
        return False

    def earliest(self, state: int, step: int) -> int:
        """The first time point at which anyone can be in a step of a tunnel."""
        return 0

    def entries(
        self,
        expression: Expression,
        state: int | None,
        steps: Sequence[int | None],
        times: int,
        early: int = 0,
        ahead: int = 0,
    ) -> list[Entry | None]:
        """An expression for each of some steps, or once if it is the same in all of them.

        A long tunnel has one entry, which reads time in state so many cycles ``ahead``.
        """
        clocked, found = self.is_clocked(expression), []
        for step in steps if clocked else [0]:
            entry = None
            if step is not None and not self.graphs.is_zero(expression, self.scope, step):
                node = self.graphs.node(expression, self.scope, step)
                needed = times
                if clocked and state is not None:
                    needed &= points(max(self.earliest(state, step) - early, 0), self.book.size)
                entry = Entry(Node(node), needed if self.graphs.is_timed(node) else None)
            found.append(entry)
        return found

    def earn(
        self,
        amounts: Sequence[Amount],
        when: str,
        place: tuple[str, str],
        flows: Sequence[Product | None],
        state: int | None,
        steps: Sequence[int | None],
        early: int = 0,
    ) -> None:
        """One-off rewards for a flow out of each step of a state, or (with None) into a state.

        They are read so many cycles ``early``, before anyone can be in the step.
        """
        times = self.context.clock.times(when)
        for outcome, category, value in amounts if times else ():
            label = Label(*place, self.context.label(outcome, category))
            entries = self.entries(value, state, steps, times, early, early)
            stepped = len(entries) > 1
            cells = self.context.quantities.reward(self.owner, label, entries, stepped)
            for flow, cell in zip(flows, cells if stepped else cells * len(flows), strict=True):
                if flow is not None and cell is not None:
                    key = (outcome, category, when)
                    self._earned.setdefault(key, []).append((*flow, cell.ref()))

    def earn_in_states(
        self,
        states: dict[int, StateRewards],
        at: dict[int, Occupancy],
        ready: dict[int, Occupancy] | None = None,
    ) -> None:
        """Running rewards, doses and final rewards. ``ready`` is after the instant moves."""
        clock = self.context.clock
        kinds = {"whole": (at, 0)}
        if ready or clock.weighing.averages:
            kinds = {"closing": (at, 0), "opening": (ready or at, 0), "following": (at, 1)}
        times = 0
        for when in kinds:
            times |= clock.times(when)
        rewards = later = self._per_cycle(states, at, times)
        if clock.weighing.averages and any(map(self.follows_time, states)):
            later = self._per_cycle(states, at, times, ending=True)
        for outcome, category in rewards:
            for when, (shares, shift) in kinds.items():
                terms = self._earned.setdefault((outcome, category, when), [])
                for s, own in (later if shift else rewards)[outcome, category].items():
                    columns = shares[s].steps if own[1:] or by_step(own[0]) else [shares[s].total]
                    pairs = zip(columns, own, strict=True)
                    terms += [(share.ref(shift), cell.ref()) for share, cell in pairs if cell]
        for s, state in states.items():
            for amounts, when, what, present in (
                (state.due, "now", "doses", (ready or at)[s]),
                (state.final, paid_finally(state.final_weighted), "at the horizon", at[s]),
            ):
                for amount in amounts:
                    columns = present.steps if self.is_clocked(amount.value) else [present.total]
                    flows = [(column.ref(),) for column in columns]
                    self.earn([amount], when, (state.label, what), flows, s, range(len(flows)))

    def _per_cycle(
        self,
        states: dict[int, StateRewards],
        at: dict[int, Occupancy],
        times: int,
        ending: bool = False,
    ) -> dict[tuple[str, str], dict[int, list[Cell | None]]]:
        """With ``ending``, a state whose time in state is time is read a step further on."""
        context, zero = self.context, Node(self.graphs.shown.zero)
        early = int(context.clock.weighing.averages)
        cells: dict[tuple[str, str], dict[int, list[Cell | None]]] = {}
        constant: dict[tuple[str, str], dict[int, Formula | str]] = {}
        for s, state in states.items():
            for outcome, category, value in state.each_cycle:
                key = (outcome, category)
                ahead = ending and self.follows_time(s) and self.is_clocked(value)
                entries = self.entries(value, s, range(len(at[s].steps)), times, early, ahead)
                if not any(entries):
                    continue
                if len(entries) == 1 and entries[0] and entries[0][1:] == (None, None):
                    constant.setdefault(key, {})[s] = entries[0].formula
                    continue
                label = Label(
                    state.label, "per cycle" + ", as it ends" * ahead, context.label(*key)
                )
                own = context.quantities.reward(self.owner, label, entries, len(entries) > 1)
                cells.setdefault(key, {})[s] = own
                constant.setdefault(key, {})[s] = (
                    "by step" if own[1:] or by_step(own[0]) else "by cycle"
                )
        keys = sorted(constant, key=lambda key: context.declaration.outcomes.index(key[0]))
        rows = [(context.label(*k), tuple(constant[k].get(s, zero) for s in states)) for k in keys]
        labels = [state.label for state in states.values()]
        placed = context.quantities.state_rewards(self.owner, labels, rows) if rows else []
        found = {}
        for key, row in zip(keys, placed, strict=True):
            own_cells = cells.get(key, {})
            found[key] = {s: own_cells.get(s, [cell]) for s, cell in zip(states, row, strict=True)}
            if key[0] == "qaly":
                self.qalys += [cell for each in found[key].values() for cell in each if cell]
        return found

    def group(self, heading: str) -> None:
        """Start a group of columns."""
        self.sheet.put(HEAD - 1, self.sheet.free, heading, "group")

    def check_total(self, total: Cell, expected: Ref | None) -> None:
        book = self.book
        area, target = total.over(book.zero, book.size).text, expected.text if expected else "1"

        def error() -> float:
            return np.max(np.abs(book.filled(total) - (expected.value if expected else 1)))

        text = f"MAX(MAX({area})-{target},{target}-MIN({area}))"
        what = f"Trace {self.owner} holds its whole cohort at every time point"
        limit = float(f"{10 * TOLERANCE * book.size:.1g}")
        self.context.checks.at_most(what, "Largest gain or loss", Text(text, error), limit)

    def totals(self) -> Totals:
        """Add the columns of rewards: as earned, then counted, then discounted."""
        context, book, clock = self.context, self.book, self.context.clock
        found, counted = Totals({}, {}), points(book.zero, book.size)
        earned = {
            key: terms for key, terms in self._earned.items() if terms and clock.times(key[2])
        }
        kinds = [f"{when}{how}" for when in _KINDS for how in ("", " weighted")]
        for outcome in context.declaration.outcomes:
            keys = sorted((k for k in earned if k[0] == outcome), key=lambda k: kinds.index(k[2]))
            if not keys:
                continue
            label, style = context.label(outcome), style_of(outcome)
            self.group(label)
            plain: list[Product] = []
            discounted: list[Product] = []
            for _, category, when in keys:
                kind, _, weighted = when.partition(" ")
                heading = f"{context.label(outcome, category)} {_KINDS[kind]}"
                heading += ", weighted" * bool(weighted)
                formula = Sum(
                    tuple(
                        grid.summed(t, heading, clock.times(when)) if (grid := grid_of(t)) else t
                        for t in earned[outcome, category, when]
                    )
                )
                column = book.column(self.sheet, heading, style, clock.times(when), formula)
                plain.append((column.ref(), *clock.weight(when)))
                discounted.append((*plain[-1], *clock.factor(when, outcome, self.scope)))
                pair = self._total(plain[-1], 1), self._total(discounted[-1], 2)
                found.by_category.setdefault((outcome, category), []).append(pair)
            one = book.column(self.sheet, f"{label}, counted", style, counted, Sum(tuple(plain)))
            two = book.column(
                self.sheet, f"{label}, discounted", style, counted, Sum(tuple(discounted))
            )
            found.by_outcome[outcome] = self._total((one.ref(),), 1), self._total((two.ref(),), 2)
        self.sheet.put(1, 0, "Total, undiscounted", "note")
        self.sheet.put(2, 0, "Total, discounted", "note")
        return found

    def _total(self, factors: Product, row: int) -> Cell:
        """The sum of a product over all time points, above the column of its first factor."""
        book, column = self.book, factors[0].cell
        areas = [ref.cell.over(book.zero, book.size).text for ref in factors]
        formula = Text(
            f"{'SUMPRODUCT' if areas[1:] else 'SUM'}({','.join(areas)})",
            lambda: np.prod([ref.value[book.zero :] for ref in factors], axis=0).sum(),
        )
        label = f"the total of {column.label}"
        return book.cell(self.sheet, row, column.column, f"{column.style} total", formula, label)
