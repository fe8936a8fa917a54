"""The numbers that a person, or each of their parts, carries through a life."""

from __future__ import annotations

from collections.abc import Hashable, Sequence

from ceakit.declare.nodes.states import StateRewards
from ceakit.declare.people.parts import MOST_PARTS
from ceakit.engine.people.code import luck
from ceakit.engine.people.code.formulas import Term
from ceakit.engine.people.code.tables import Tables
from ceakit.engine.people.code.writing import WHOLE, Cell, Code, Value

#: In place of a state: a part that has been removed, and anyone who has not entered one yet.
GONE, NEW = -1, -2


class Owner:
    """A person. Cells are made as the code needs them, and given their first values afterwards."""

    name = ""

    def __init__(self, code: Code, states: Sequence[StateRewards]) -> None:
        self.code, self.states = code, states
        self.cells: dict[Hashable, tuple[Cell, float | None]] = {}
        #: The traits and trackers, each after those that its definition reads.
        self.defined: dict[Hashable, tuple[str, Term, Cell]] = {}
        self.key = self.cell("key", None, WHOLE)
        self.state = self.cell("state", NEW, WHOLE)
        self.entered = self.cell("entered")

    def cell(self, name: Hashable, start: float | None = 0.0, type: str = "double") -> Cell:
        if name not in self.cells:
            self.cells[name] = self._new(type), start
        return self.cells[name][0]

    def _new(self, type: str) -> Cell:
        return self.code.cell(type=type)

    def reset(self) -> None:
        for cell, start in self.cells.values():
            if start is not None:
                cell.set(start)

    def uniform(self, *purpose: object) -> Value:
        """The owner's next random number for a purpose."""
        counter = self.cell(("count", purpose), 0, WHOLE)
        number = luck.uniform(self.key.get(), purpose, counter.get())
        counter.add(1)
        return number


class Parts(Owner):
    """All the parts of one kind. A cell is that of the part at ``index``."""

    def __init__(
        self, name: str, states: Sequence[StateRewards], person: Owner, tables: Tables
    ) -> None:
        self.name, self._tables = name, tables
        self.index = person.code.cell(0, WHOLE)
        #: How many have arisen, gone or not.
        self.arisen = person.cell(("arisen", name), 0, WHOLE)
        super().__init__(person.code, states)

    def _new(self, type: str) -> Cell:
        return in_memory(self.code, self._tables.room(MOST_PARTS), type, self.index)


def in_memory(code: Code, start: int, type: str = "double", index: Cell | None = None) -> Cell:
    """A cell of working memory, at a place or ``index`` further on."""

    def address() -> str:
        at = code.arguments["memory"].moved(start if index is None else index.get() + start)
        return at.name if type != WHOLE else at.cast("bitcast", "i64*").name

    return Cell(code, type, address)
