"""A life in a model of states: its traits and trackers, its beginning, and its run-in."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from ceakit.declare.expressions.personal import Named
from ceakit.declare.expressions.scopes import Scope
from ceakit.declare.nodes.markov import Start
from ceakit.declare.people.patients import FROM_FILE
from ceakit.engine.people.code import luck
from ceakit.engine.people.code.formulas import Term
from ceakit.engine.people.code.writing import WHOLE, Cell, Value
from ceakit.engine.people.lives import ledger as notes
from ceakit.engine.people.lives.ledger import Column, Ledger
from ceakit.engine.people.lives.life import FINITE, Life
from ceakit.engine.people.lives.owners import NEW, Owner, in_memory
from ceakit.structure.people.graphs import USES_LUCK, PersonGraph

#: How many people may die in a run-in, one after another, in the place of one who lives.
MOST_TRIES = 100_000


@dataclass(eq=False)
class Course:
    """A model, and the cohorts that run it with their own settings. They share one function."""

    name: str
    model: Any
    #: Given only with a run-in, whose start is drawn again for each person who takes over.
    start: Start | None
    cohorts: dict[Scope, str] = field(default_factory=dict)

    def cohort(self, scope: Scope, place: str) -> int:
        self.cohorts.setdefault(scope, place)
        return list(self.cohorts).index(scope)


class CourseLife(Life):
    def __init__(self, course: Course, ledger: Ledger, graph: PersonGraph) -> None:
        super().__init__(course.name, ledger, graph, course.model.states)
        self.model, self.start = course.model, course.start
        self.scopes, self.places = list(course.cohorts), list(course.cohorts.values())
        self.owners: dict[str, Owner] = {"": self.person}
        for state in self.model.states if self.mode.sums == "trace" else ():
            self.used(Column("", state.label))
        code = self.code
        #: Where a life begins anew after a death in the run-in, and where it is over.
        self.again, self.ended = code.label(), code.label()
        self._tries = code.cell(0, WHOLE)
        self._logged = code.arguments["notes"][notes.LOGGED].get()
        self._met: dict[Hashable, Term] = {}

    def begin(self) -> Any:
        """Write the beginning of a life. The result is the gap for the person's first values."""
        code, stream = self.code, self.code.arguments["stream"]
        code.place(self.again)
        tries = self._tries.get()
        self.person.state.set(NEW)
        self.person.key.set(tries.equals(0).choose(stream, luck.bits(stream, tries)))
        if self.start:
            rule = f"{MOST_TRIES:,} people in a row died in it. Shorten it, or lower its mortality."
            self.check(tries < MOST_TRIES, "run-in", rule)
            self._tries.add(1)
            code.arguments["notes"][notes.LOGGED].set(self._logged)
        self.died(code.value(math.nan))
        self.rewind()
        return code.gap()

    def rewind(self) -> None:
        """Set the clocks to the beginning."""
        raise NotImplementedError

    def starting(self) -> Iterator[int]:
        """What is written for each state runs for those who start in it."""
        if self.start:
            for exit in self.choose(self.start.split, lambda: self.person.uniform("start")):
                yield self.model.index[exit.key]
        else:
            yield from self.code.cases(self.code.arguments["state"], range(len(self.model.states)))

    def end(self, first_values: Any) -> None:
        """Write the end of a life, and then its first values, now that all are known."""
        code = self.code
        code.place(self.ended)
        self.watched(self._met)
        self.hand_in()
        code.finish(0)
        code.place(self.failed)
        code.finish(1)
        with first_values():
            self.define(self.person)

    def died(self, time: Value) -> None:
        if self.mode.watched is not None:
            self.code.arguments["row"][len(self.ledger.declaration.outcomes)].set(time)

    def leaf(self, op: str, term: Term) -> Value:
        if op in ("trait", "tracker"):
            return self.tracker(term).get()
        return super().leaf(op, term)

    def tracker(self, term: Term) -> Cell:
        self.owner_of(self.definition(term)[0])
        return self._defined(term)

    def _defined(self, term: Term) -> Cell:
        graph, (named, value) = self.graph, self.definition(term)
        op, owner = graph.ops[term[0]], self.owners.get(named.owner) or self.owner_of(named)
        # Traits of one name share their random number, but each has its own definition.
        key = (op, named.name, value if op == "trait" else None)
        if key not in owner.defined:
            for part in self.found(value, lambda n: graph.ops[n] in ("trait", "tracker"), ""):
                self._defined(part)
            owner.defined[key] = op, term, owner.cell(key, None)
            if owner is self.person:
                self._met.setdefault(key[:2], term)
        first = owner.defined[key][1]
        if len(first) == len(term) == 1 and first != term:
            raise self.refusal(f'two trackers are called "{named.name}". Rename one, or use one.')
        return owner.defined[key][2]

    def define(self, owner: Owner) -> None:
        """Write an owner's first values."""
        resets = self.code.gap()
        with self.acting(owner):
            for op, term, cell in list(owner.defined.values()):
                named, formula = self.definition(term)
                given: dict[Term, Value] = {}
                if self.uses(formula, USES_LUCK):
                    number = luck.uniform(self._key(owner, named), ("trait", named.name), 0)
                    given[self.graph.luck,] = number
                value = self.value(formula, given)
                if (at := self.ledger.passed.get((op, named))) is not None and op == "tracker":
                    passed = in_memory(self.code, at).get()
                    value = passed.is_nan().choose(value, passed)
                self.check(~value.is_nan(), f'{op} "{named.name}"', FINITE, [formula], given)
                cell.set(value)
        with resets():
            owner.reset()

    def _key(self, owner: Owner, named: Named) -> Value:
        """Whoever takes over in a run-in keeps the traits that the tree has read, and a file's."""
        stream, at = self.code.arguments["stream"], self.ledger.passed.get(("trait", named))
        if named.kind == FROM_FILE:
            return stream
        if at is None:
            return owner.key.get()
        return in_memory(self.code, at).get().is_nan().choose(owner.key.get(), stream)

    @contextmanager
    def acting(self, owner: Owner) -> Iterator[None]:
        before, self.owner = self.owner, owner
        yield
        self.owner = before
