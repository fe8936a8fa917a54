"""A life that has parts: reading them, and acting on them."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager

from ceakit.declare.expressions.personal import Named
from ceakit.declare.people.parts import MOST_PARTS
from ceakit.engine.people.code.formulas import Given, Term
from ceakit.engine.people.code.writing import Cell, Value
from ceakit.engine.people.lives.course import Course, CourseLife
from ceakit.engine.people.lives.ledger import Ledger
from ceakit.engine.people.lives.life import FINITE
from ceakit.engine.people.lives.owners import Owner, Parts, in_memory
from ceakit.errors import unknown
from ceakit.structure.people.changes import SOONEST


class LifeWithParts(CourseLife):
    def __init__(self, course: Course, ledger: Ledger) -> None:
        super().__init__(course, ledger, ledger.continuous)
        self.parts = {
            part.name: Parts(part.name, part.states, self.person, self.tables)
            for part in self.model.parts
        }
        self.owners |= self.parts
        #: The kinds of which one part is in hand.
        self._in_hand: list[Owner] = []

    def kind(self, name: str) -> Parts:
        if name not in self.parts:
            place = f"{self.places[0]}, among the parts= of the model"
            raise unknown("kind of part", name, self.parts, place)
        return self.parts[name]

    def owner_of(self, named: Named) -> Owner:
        if not named.owner:
            return self.person
        if (owner := self.kind(named.owner)) not in self._in_hand:
            raise self.refusal(
                f'"{named.name}" belongs to each {named.owner}, and a person may have any number '
                "of those. Read it inside the part's .count, .any, .total or .highest."
            )
        return owner

    @contextmanager
    def acting(self, owner: Owner) -> Iterator[None]:
        self._in_hand.append(owner)
        with super().acting(owner):
            yield
        self._in_hand.pop()

    @contextmanager
    def every(self, parts: Parts) -> Iterator[None]:
        """What is written inside runs for each part that is there, from the oldest."""
        code, before = self.code, parts.index.get()
        with code.counting(0, parts.arisen.get()) as index:
            parts.index.set(index)
            with code.when(parts.state.get() >= 0), self.acting(parts):
                yield
        parts.index.set(before)

    @contextmanager
    def each(self, named: Named) -> Iterator[Owner]:
        owner = self.kind(named.owner) if named.owner else self.person
        if isinstance(owner, Parts) and owner not in self._in_hand:
            with self.every(owner):
                yield owner
        else:
            yield owner

    def over(self, term: Term, given: Given) -> Value:
        code, named = self.code, self.graph.data[term[0]]
        value, *others = self.arguments(term)[1:]
        start = {"any": 1.0, SOONEST: math.inf}.get(named.kind, 0.0)
        result = code.cell(self.value(others.pop(), given) if others else start)
        best = code.cell(math.nan)
        with self.every(self.kind(named.owner)):
            found, *rest = self.values([value, *others], given)
            if named.kind == "highest":
                among, by = rest
                with code.when(among.differs(0.0)):
                    self.check(~(among * by).is_nan(), named.name, FINITE, others, given)
                    with code.when(~(by <= best.get())):
                        best.set(by)
                        result.set(found)
            elif named.kind == "any":
                valid = (found >= -1e-9) & (found <= 1 + 1e-9)
                self.check(valid, f"chance in {named.name}", "Give 0 to 1.", [value], given)
                result.set(result.get() * (1.0 - found))
            elif named.kind == SOONEST:
                result.set(result.get().at_most(found))
            else:
                result.add(found)
        return 1.0 - result.get() if named.kind == "any" else result.get()

    def copy(self, saving: bool) -> None:
        """Save all that the person and their parts carry, or take it up again."""

        def between(cell: Cell, stored: Cell) -> None:
            (stored if saving else cell).set((cell if saving else stored).get())

        code, room = self.code, self.tables.room
        for name, (cell, _) in self.person.cells.items():
            between(cell, in_memory(code, room(1, (code.name, name)), cell.type))
        for parts in self.parts.values():
            with code.counting(0, parts.arisen.get()) as index:
                parts.index.set(index)
                for name, (cell, _) in parts.cells.items():
                    at = room(MOST_PARTS, (code.name, parts.name, name))
                    between(cell, in_memory(code, at, cell.type, parts.index))
