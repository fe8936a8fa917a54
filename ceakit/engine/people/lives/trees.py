"""A life through one strategy's decision tree, as far as a model of states."""

from __future__ import annotations

import functools
from collections.abc import Hashable

from ceakit.declare.expressions import clocks
from ceakit.declare.expressions.expression import USES_STATE_CYCLE, Expression
from ceakit.declare.expressions.scopes import DOSING, Scope
from ceakit.declare.nodes.markov import Start, nested_place
from ceakit.declare.nodes.partitioned import PartitionedSurvival
from ceakit.declare.nodes.rewards import Amount
from ceakit.declare.nodes.states import ONLY_IN_STATES
from ceakit.declare.nodes.trees import Given, Node
from ceakit.engine.people.code import luck
from ceakit.engine.people.code.formulas import Term
from ceakit.engine.people.code.writing import WHOLE, Cell, Value
from ceakit.engine.people.lives.course import Course
from ceakit.engine.people.lives.ledger import Ledger
from ceakit.engine.people.lives.life import Life
from ceakit.engine.people.lives.owners import in_memory
from ceakit.structure.rolled_tree import TREE, no_states, with_run_in
from ceakit.structure.structure import naming_settings


class TreeLife(Life):
    """A subtree that several branches lead to, with the same settings, is written once."""

    def __init__(self, name: str, ledger: Ledger, strategy: str) -> None:
        super().__init__(name, ledger, ledger.cycles)
        self.courses: dict[Course, None] = {}
        self._labels: dict[tuple[Node, Scope], str] = {}
        self._waiting: list[tuple[Node, Scope, str]] = []
        self._met: dict[Hashable, Term] = {}
        #: The cells of totals are known only at the end, so each way out leaves a gap for them.
        self._leaving: list = []
        code, declaration = self.code, ledger.declaration
        self.person.key.set(code.arguments["stream"])
        first_values = code.gap()
        self._go(declaration.trees[strategy], ledger.timing.scope, f'Strategy "{strategy}"')
        while self._waiting:
            node, scope, place = self._waiting.pop()
            self.scopes, self.places = [scope], [place]
            code.place(self._labels[node, scope])
            self._write(node, scope, place)
        code.place(self.failed)
        code.finish(1)
        for gap in self._leaving:
            with gap():
                self.hand_in()
        with first_values():
            self.person.reset()

    def term(self, expression: Expression) -> Term:
        with naming_settings(self.places[0]):
            node = self.graph.lower(expression, self.scopes[0])
        if self.graph.uses[node] & USES_STATE_CYCLE:
            raise no_states(self.places[0], expression)
        return (self.ledger.cycles.at_start(node),)

    def leaf(self, op: str, term: Term) -> Value:
        if op not in ("trait", "tracker"):
            return super().leaf(op, term)
        (named, formula), cell = self.definition(term), self.tracker(term)
        if op == "tracker":
            return cell.get().is_nan().choose(self.value(formula), cell.get())
        cell.set(1.0)
        number = luck.uniform(self.person.key.get(), ("trait", named.name), 0)
        return self.value(formula, {(self.graph.luck,): number})

    def tracker(self, term: Term) -> Cell:
        """The place in memory that is NaN until the tree sets a tracker, or reads a trait."""
        named = self.definition(term)[0]
        self.owner_of(named)
        key, passed = (self.graph.ops[term[0]], named), self.ledger.passed
        self._met.setdefault((key[0], named.name), term)
        return in_memory(self.code, passed.setdefault(key, self.tables.room(1, key)))

    def _go(self, node: Node, scope: Scope, place: str) -> None:
        while isinstance(node, Given):
            scope, node = scope.given(node.settings), node.node
        if (node, scope) not in self._labels:
            self._labels[node, scope] = self.code.label()
            self._waiting.append((node, scope, place))
        self.code.jump(self._labels[node, scope])

    def _write(self, node: Node, scope: Scope, place: str) -> None:
        if isinstance(node, PartitionedSurvival):
            self._run(node, node, None, scope, 0, True)
        elif isinstance(node, Start) and node.run_in:
            if clocks.start_age.data in scope.values:
                self.value(self.term(clocks.start_age))  # So that a run-in keeps its traits.
            shares = tuple((exit.key, exit.probability.digest) for exit in node.split.exits)
            key = node.markov, shares, node.run_in, node.run_in_events is False
            self._run(key, node.markov, node, with_run_in(node, scope), 0, False)
        elif isinstance(node, Start):
            for exit in self.choose(node.split, lambda: self.person.uniform("tree", "start")):
                state = node.markov.index[exit.key]
                self._run(node.markov, node.markov, None, scope, state, node.entry)
        else:
            split = self.ledger.declaration.inventory.splits[node]
            self._pay(split.amounts)
            labels = [str(exit.key) for exit in split.exits]
            draw = functools.partial(self.person.uniform, "tree", *labels)
            for exit in self.choose(split, draw) if labels else ():
                self.log("event", exit.key)
                self._pay(exit.amounts, self.ledger.timing.weights[0] if exit.weighted else 1.0)
                if exit.then is None:
                    self._end()
                else:
                    self._go(exit.then, scope, nested_place(place, exit.key))
            if not labels:
                self._end()

    def _pay(self, amounts: tuple[Amount, ...], weight: float = 1.0) -> None:
        if any(DOSING.data in self.scopes[0].read(amount.value.settings) for amount in amounts):
            raise self.refusal(ONLY_IN_STATES)
        for key, term in self.counted(amounts).items():
            self.earn(key, None, self.reward(term, key[0]) * weight)
        self.act(amounts)

    def _end(self) -> None:
        if self.mode.sums == "trace":
            self.occupy(TREE, 0, self.ledger.points)
        self.watched(self._met)
        self._leaving.append(self.code.gap())
        self.code.finish(0)

    def _run(
        self, key: Hashable, model: object, start: Start | None, scope: Scope, *how: int
    ) -> None:
        code, courses = self.code, self.ledger.courses
        course = courses.setdefault(key, Course(f"course{len(courses)}", model, start))
        self.courses[course] = None
        self._leaving.append(code.gap())
        own = (code.value(n, WHOLE) for n in (course.cohort(scope, self.places[0]), *how))
        shared = list(code.arguments.values())[:-3]
        code.finish(code.call(course.name, *shared, *own, type=WHOLE, outside=False))
