"""What trees, cycles and continuous time have in common: chance, rewards, actions and checks.

On any move the order is the same. Its probability is read, its rewards are paid, and then its
actions are done one after another. Then come the rewards and the actions of the state entered.
"""

from __future__ import annotations

import functools
import itertools
import math
import operator
from collections.abc import Hashable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from ceakit.declare.expressions.expression import Expression
from ceakit.declare.expressions.operations import ELEMENTWISE
from ceakit.declare.expressions.personal import DO, Named
from ceakit.declare.nodes.rewards import NO_CATEGORY, Amount
from ceakit.declare.nodes.splits import TOLERANCE, Exit, Split
from ceakit.declare.nodes.states import StateRewards
from ceakit.engine.people.code.formulas import Formulas, Given, Term, term_of
from ceakit.engine.people.code.writing import Cell, Code, Value
from ceakit.engine.people.lives import ledger as notes
from ceakit.engine.people.lives.ledger import ARGUMENTS, Column, Entry, Ledger, Site
from ceakit.engine.people.lives.owners import Owner
from ceakit.errors import ModelError, unknown
from ceakit.structure.people.graphs import NO_CYCLES, USES_LUCK, USES_PERSON, PersonGraph
from ceakit.structure.rolled_tree import TREE

FINITE = "Give a finite number."
_HEALTH = ("qaly", "life_years")


class Life(Formulas):
    """Writes one function. It returns 0, or above that after a fault."""

    def __init__(
        self, name: str, ledger: Ledger, graph: PersonGraph, states: Sequence[StateRewards] = ()
    ) -> None:
        super().__init__(Code(name, ARGUMENTS), graph, ledger.tables)
        self.ledger, self.mode = ledger, ledger.mode
        #: The person, and whoever is moving or being looked at: they or one of their parts.
        self.person = self.owner = Owner(self.code, states)
        self.failed = self.code.label()
        #: The columns that it can add to.
        self.columns: dict[int, None] = {}
        self._by_state: dict[tuple[str, str], int] = {}

    def now(self) -> Value:
        """The time in years."""
        return self.code.value(0.0)

    def period(self) -> Value | int:
        """The position among the reported times of what is earned now."""
        return 0

    def tracker(self, term: Term) -> Cell:
        raise NotImplementedError

    def refusal(self, message: str) -> ModelError:
        return ModelError(f"{self.places[0]}: {message}")

    def leaf(self, op: str, term: Term) -> Value:
        named = self.graph.data[term[0]]
        if op == "in_state":
            state = self.owner_of(named).state.get()
            tests = [state.equals(self._position(named, label)) for label in named.labels]
            return functools.reduce(operator.or_, tests, self.code.value(0, "i1")).real()
        if op == NO_CYCLES:
            raise self.refusal(
                "a ck.MultiState model has no cycles, but a formula in it reads them, as ck.cycle, "
                "ck.per_cycle, ck.doses, ck.at_ages and .probability() do. Give rewards as yearly "
                "rates, read ck.time or ck.state_time, and time each move with ck.After."
            )
        if op in ("action", "after"):
            raise self.refusal("an action stands where a number belongs. List it under do=.")
        raise self.refusal(
            f"{getattr(named, 'name', op)} can be read only in a ck.MultiState model."
        )

    def owner_of(self, named: Named) -> Owner:
        if named.owner:
            raise self.refusal(f'only a ck.MultiState model has parts, such as "{named.owner}".')
        return self.person

    def _position(self, named: Named, label: str) -> int:
        labels = [state.label for state in self.owner_of(named).states]
        if label not in labels:
            raise unknown("state", label, labels, f"{self.places[0]}, in_state")
        return labels.index(label)

    @contextmanager
    def each(self, named: Named) -> Iterator[Owner]:
        """What is written inside applies to every owner that an action of this name does."""
        yield self.owner_of(named)

    def lucky(self, term: Term, *purpose: object) -> Given:
        """The random number for a term, if it reads one."""
        if not self.uses(term, USES_LUCK):
            return {}
        return {(self.graph.luck,): self.owner.uniform(*purpose)}

    def choose(self, split: Split, draw: Any) -> Iterator[Exit]:
        """What is written for each exit runs for those who take it, and must end with a jump.

        ``draw()`` gives the random number. People take the first exit whose running total of
        probability is above it.
        """
        code, chances = self.code, [self.term(exit.probability) for exit in split.exits]
        slack = [self.term(expression) for expression in split.slack]
        least = functools.reduce(functools.partial(self.combined, "minimum"), chances + slack)
        totals = itertools.accumulate(chances[:-1], functools.partial(self.combined, "add"))
        lowest, *bounds = self.values([least, *totals])
        self.check(lowest >= -TOLERANCE, "", "", chances, split=split)
        number = draw() if bounds else None
        for exit, chance, bound in itertools.zip_longest(split.exits, chances, bounds):
            if bound is None:
                yield exit
            elif chance != (self.graph.zero,):
                with code.when(number < bound):
                    yield exit

    def counted(self, amounts: Iterable[Amount], running: bool = False) -> dict[Any, Term]:
        """The rewards that this mode counts, added up by outcome and category."""
        found: dict[Any, Term] = {}
        utility, apart = self.mode.utility, self.mode.sums == "parts"
        for outcome, category, value in amounts if self.mode.sums != "trace" else ():
            parts = [(outcome, category, value)] * (outcome != DO)
            if utility is not None and outcome in _HEALTH:
                parts *= running and outcome == "life_years"
                if parts and "qaly" in self.ledger.declaration.outcomes:
                    parts.append(("qaly", NO_CATEGORY, value * utility))
            for name, kind, part in parts:
                key, term = (name, kind * apart), self.term(part)
                found[key] = self.combined("add", found[key], term) if key in found else term
        return {key: term for key, term in found.items() if term != (self.graph.zero,)}

    def earn(self, key: tuple[str, str], state: int | None, amount: Value, back: int = 0) -> None:
        """Add to an outcome and category, in a state or else in the one that the person is in."""
        ledger, row, (outcome, category) = self.ledger, self.code.arguments["row"], key
        labels = [own.label for own in self.person.states]
        if self.mode.sums == "totals":
            self.person.cell(("total", ledger.column(Column(outcome)))).add(amount)
        elif self.mode.sums == "cycles":
            first = ledger.column(Column(outcome)) * ledger.points
            row[(self.code.value(self.period(), "i64") - back).at_least(0) + first].add(amount)
        elif state is not None or not labels:
            row[self.used(Column(outcome, labels[state or 0] if labels else TREE, category))].add(
                amount
            )
        else:
            if key not in self._by_state:
                columns = [self.used(Column(outcome, label, category)) for label in labels]
                self._by_state[key] = self.tables.whole(columns)
            at = self.person.state.get().at_least(0) + self._by_state[key]
            row[self.code.arguments["wholes"][at].get()].add(amount)

    def used(self, column: Column) -> int:
        position = self.ledger.column(column)
        self.columns[position] = None
        return position

    def occupy(self, label: str, first: Any, stop: Any) -> None:
        """For a trace, count the person in a state at these reported times."""
        start = self.used(Column("", label)) * self.ledger.points
        with self.code.counting(first, stop) as point:
            self.code.arguments["row"][point + start].add(1.0)

    def reward(self, term: Term, outcome: str, given: Given | None = None) -> Value:
        """An amount. Only a program that explains looks at each; the others see it in the sum."""
        value = self.value(term, given)
        if self.mode.explains:
            self.check(abs(value) < math.inf, outcome, FINITE, [term], given)
        return value

    def act(self, amounts: Iterable[Amount]) -> None:
        for action in (amount.value for amount in amounts if amount.outcome == DO):
            if action.data.name == "set":
                self._set(*action.args[1:])
            else:
                self.act_in_time(action)

    def _set(self, tracker: Expression, formula: Expression) -> None:
        term, name = self.term(formula), tracker.data.name
        with self.each(tracker.data):
            given = self.lucky(term, "tracker", name)
            value = self.value(term, given)
            self.check(~value.is_nan(), f'new value of "{name}"', FINITE, [term], given)
            self.tracker(self.term(tracker)).set(value)
        self.changed(tracker.data)

    def changed(self, named: Named) -> None:
        """A tracker has been set."""

    def act_in_time(self, action: Expression) -> None:
        raise self.refusal(f"{action!r:.60} can be done only in a ck.MultiState model.")

    def definition(self, term: Term) -> tuple[Named, Term]:
        """The name of a trait or a tracker, and the term that gives its first value."""
        data = self.graph.data
        return data[term[0]][0], term_of(data[node][1] for node in term)

    def check(
        self,
        holds: Value,
        what: str,
        rule: str,
        terms: Sequence[Term] = (),
        given: Given | None = None,
        split: Split | None = None,
    ) -> None:
        """Stop with a fault unless a condition holds."""
        code, sites = self.code, self.ledger.sites
        if not self.mode.explains:
            with code.when(~holds, rare=True):
                code.jump(self.failed)
            return
        with code.when(~holds):
            leaves = self._leaves(terms, given or {})
            dump = self.tables.room(len(terms) + len(leaves))
            for position, value in enumerate(self.values([*terms, *leaves], given), dump):
                code.arguments["memory"][position].set(value)
            wholes = (code.arguments["cohort"], self.point.get(), self.step.get())
            facts = [self.now(), *(v.real() for v in (*wholes, self.owner.state.get()))]
            for position, fact in enumerate(facts, notes.TIME):
                code.arguments["notes"][position].set(fact)
            states = [state.label for state in self.owner.states]
            where = self.graph, states, self.owner.name, self.clock
            sites.append(Site(what, rule, split, terms, leaves, dump, *where))
            code.finish(len(sites))

    def _leaves(self, terms: Sequence[Term], given: Given) -> list[Term]:
        """The parts of some terms that NumPy cannot work out again."""
        graph, plain = self.graph, (*ELEMENTWISE, "lookup", "call", "pick")
        leaves, roots = dict.fromkeys(given), list(terms)
        for root in roots:
            for leaf in self.found(
                root, lambda n: graph.uses[n] & USES_PERSON and graph.ops[n] not in plain
            ):
                if leaf not in leaves and leaf != (graph.own_time,):
                    leaves[leaf] = None
                    roots += self.arguments(leaf) if graph.ops[leaf[0]] == "solve" else []
        return list(leaves)

    def log(self, kind: str, label: object, time: Value | None = None) -> None:
        """Add a record to the log, if there is one. Past its room, records are only counted."""
        if self.mode.watched is None:
            return
        code, given, entries = self.code, self.code.arguments["notes"], self.ledger.entries
        entry = entries.setdefault(Entry(kind, str(label), self.owner.name), len(entries))
        index, size = getattr(self.owner, "index", None), given[notes.LOGGED].get()
        with code.when(size < given[notes.ROOM].get()):
            record = given.moved(size.whole() * len(notes.RECORD) + notes.LOG)
            who = [given[at].get() for at in (notes.PERSON, notes.STRATEGY, notes.HAPPENING)]
            number = 0.0 if index is None else index.get().real() + 1.0
            for at, value in enumerate([*who, time or self.now(), float(entry), number]):
                record[at].set(value)
        given[notes.LOGGED].set(size + 1.0)

    def happening(self) -> None:
        """What is logged from here on is another row of the log."""
        if self.mode.watched is not None:
            self.code.arguments["notes"][notes.HAPPENING].add(1.0)

    def watched(self, own: dict[Hashable, Term]) -> None:
        """Write the values that are asked for at the end of a life.

        ``own`` has the terms that this life has met, by operation and name.
        """
        first = len(self.ledger.declaration.outcomes) + 1
        for position, wanted in enumerate(self.mode.watched or (), first):
            try:
                term = own.get((wanted.op, wanted.data.name)) or self.term(wanted)
            except ModelError:  # It reads a setting that this strategy does not give.
                continue
            self.code.arguments["row"][position].set(self.value(term))

    def hand_in(self) -> None:
        """Add the person's totals to their row."""
        for name, (cell, _) in list(self.person.cells.items()):
            if isinstance(name, tuple) and name[0] == "total":
                self.code.arguments["row"][name[1]].add(cell.get())
