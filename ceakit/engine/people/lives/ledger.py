"""What the functions of one program share, and the meaning of the numbers that they report."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np

from ceakit.declare.expressions.expression import Expression
from ceakit.declare.nodes.markov import Start
from ceakit.declare.nodes.splits import Split
from ceakit.engine.people.code.formulas import Term
from ceakit.engine.people.code.tables import Tables
from ceakit.engine.people.code.writing import WHOLE
from ceakit.structure.declaration import Declaration
from ceakit.structure.people.graphs import ContinuousGraph, CycleGraph, PersonGraph
from ceakit.structure.timing import whole_cycles
from ceakit.structure.weighing import Weighing

#: The arguments of every function that runs a life.
ARGUMENTS = {
    **dict.fromkeys(("values", "constants", "row", "memory", "notes"), "double*"),
    "wholes": "i64*",
    **dict.fromkeys(("stream", "cohort", "state", "entry"), WHOLE),
}
#: Places in "notes": the log's length and room, who is living, and where a fault was met.
LOGGED, ROOM, PERSON, STRATEGY, HAPPENING, TIME, COHORT, POINT, STEP, STATE, LOG = range(11)
#: The fields of each record in the log, which begins at ``LOG``.
RECORD = ("person", "strategy", "happening", "time", "entry", "number")


@dataclass(frozen=True)
class Mode:
    """What a program reports. Every mode gives each person the same life."""

    #: Outcomes as "totals", in "parts" by state and category, or by "cycles"; or else a "trace".
    sums: Literal["totals", "parts", "cycles", "trace"] = "totals"
    discounted: bool = True
    utility: float | None = None
    #: If given, there is a log, and each row goes on with the time of death and these values.
    watched: tuple[Expression, ...] | None = field(default=None, compare=False)
    #: Whether every value is checked, and a fault leaves what is needed to explain it.
    explains: bool = False


class Column(NamedTuple):
    outcome: str
    state: str = ""
    category: str = ""


class Entry(NamedTuple):
    """What a record of the log says: an "event" or branch, a "state" entered, or the "end"."""

    kind: str
    label: str
    part: str


class Site(NamedTuple):
    """A check. A fault leaves the values of the ``terms`` and ``leaves`` at ``dump`` in memory."""

    #: Such as 'time of "ill"', and the rule that it broke. Or else the rule is the ``split``'s.
    what: str
    rule: str
    split: Split | None
    terms: Sequence[Term]
    leaves: Sequence[Term]
    dump: int
    graph: PersonGraph
    #: The labels of the states, and the kind of part that has them.
    states: Sequence[str]
    part: str
    clock: str


class Ledger:
    def __init__(self, declaration: Declaration, mode: Mode) -> None:
        self.declaration, self.mode, timing = declaration, mode, declaration.timing
        self.timing = timing
        starts = (node for node in declaration.inventory.nodes if isinstance(node, Start))
        longest = max((s.run_in for s in starts if not s.markov.yearly), default=0)
        #: The cycles of the longest run-in.
        self.lead = whole_cycles(timing.cycle_length or 1, longest, "run_in") if longest else 0
        self.cycles, self.continuous = CycleGraph(timing), ContinuousGraph()
        self.weighing = Weighing(self.cycles, self.lead, mode.discounted)
        self.tables = Tables(np.arange(-self.lead, timing.cycles + 1.0)[:, None])
        self.points = len(timing.times) if mode.sums in ("cycles", "trace") else 1
        self.columns: dict[Column, int] = {}
        for outcome in declaration.outcomes if mode.sums in ("totals", "cycles") else ():
            self.column(Column(outcome))
        #: The labels of the moves and events whose times some formula reads.
        self.asked_for = {e.data.labels[0] for e in declaration.expressions if e.op == "due"}
        self.entries: dict[Entry, int] = {}
        self.sites: list[Site] = []
        #: What a tree leaves in memory for the model that follows, by what it is and its name.
        self.passed: dict[Hashable, int] = {}
        #: The places in memory that say whether a person's run-in is known already.
        self.shared: list[int] = []
        self.courses: dict[Hashable, Any] = {}

    def column(self, column: Column) -> int:
        return self.columns.setdefault(column, len(self.columns))

    @property
    def width(self) -> int:
        """The numbers in the row of one strategy."""
        watched = self.mode.watched
        return len(self.columns) * self.points + (0 if watched is None else 1 + len(watched))
