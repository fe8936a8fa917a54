"""A model's machine code for one kind of result, and how to run it on a range of people."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ceakit.declare.nodes.partitioned import PartitionedSurvival
from ceakit.engine.people.code import elementary, luck
from ceakit.engine.people.code.machine import compiled
from ceakit.engine.people.code.writing import WHOLE, Code
from ceakit.engine.people.lives import ledger as notes
from ceakit.engine.people.lives.continuous import ContinuousLife
from ceakit.engine.people.lives.course import Course, CourseLife
from ceakit.engine.people.lives.cycles import CycleLife, PartitionedLife
from ceakit.engine.people.lives.ledger import ARGUMENTS, Ledger, Mode
from ceakit.engine.people.lives.trees import TreeLife
from ceakit.structure.declaration import Declaration

#: People are summed in this many batches, by their number, whose spread measures the noise.
BATCHES = 4
_SHARED = dict(list(ARGUMENTS.items())[:6])
_DRIVER = _SHARED | {"chosen": "i64*", "sums": "double*"}
_DRIVER |= dict.fromkeys(("key", "first", "stop", "count", "stride"), WHOLE)


class Lives(NamedTuple):
    """What a range of people gave."""

    #: Batches by strategies by the width of a row. Only totals use more than the first batch.
    sums: np.ndarray
    #: If they were asked for: people by strategies by the width of a row.
    rows: np.ndarray
    #: 0, or else above 0 after a fault.
    fault: int
    notes: np.ndarray
    memory: np.ndarray

    @property
    def is_valid(self) -> bool:
        return not self.fault and bool(np.isfinite(self.sums).all())


class Program:
    def __init__(self, declaration: Declaration, mode: Mode) -> None:
        self.ledger = ledger = Ledger(declaration, mode)
        trees = [TreeLife(f"tree{k}", ledger, name) for k, name in enumerate(declaration.trees)]
        courses = {course: _life(course, ledger) for course in ledger.courses.values()}
        #: For each strategy, the columns that it can add to.
        self.columns = [
            [
                *{
                    c: None
                    for own in (*map(courses.__getitem__, tree.courses), tree)
                    for c in own.columns
                }
            ]
            for tree in trees
        ]
        codes = [
            *elementary.definitions(),
            *(life.code for life in (*trees, *courses.values())),
            _driver(ledger, len(trees)),
        ]
        needs = {name: line for code in codes for name, line in code.needs.items()}
        self._text = "\n".join([*needs.values(), *(code.text() for code in codes)])
        self._constants = np.array(ledger.tables.constants, dtype=float)
        self._wholes = np.array(ledger.tables.wholes, dtype=np.int64)
        self._machine: Any = None

    def values(self, given: Mapping[str, Any], sets: int = 1) -> np.ndarray:
        """For each parameter set, what is the same for every person."""
        numbers = {name: np.asarray(value, dtype=float)[()] for name, value in given.items()}
        return self.ledger.tables.computed(numbers, sets)

    def run(
        self,
        values: np.ndarray,
        key: int,
        strategies: Sequence[int],
        people: tuple[int, int],
        *,
        rows: bool = False,
        records: int = 0,
    ) -> Lives:
        """Live these people's lives under some strategies, with room for so many ``records``."""
        if self._machine is None:
            self._machine = compiled(self._text, len(_DRIVER))
        ledger, count = self.ledger, len(strategies)
        is_totals = ledger.mode.sums == "totals"
        sums = np.zeros((BATCHES if is_totals else 1, count, ledger.width))
        kept = np.empty((people[1] - people[0] if rows else 1, count, ledger.width))
        memory = np.zeros(ledger.tables.memory)
        written = np.zeros(notes.LOG + records * len(notes.RECORD))
        written[notes.ROOM] = records
        chosen = np.array(strategies, dtype=np.int64)
        arrays = values, self._constants, kept, memory, written, self._wholes, chosen, sums
        stride = count * ledger.width * rows
        fault = self._machine.run(*(a.ctypes.data for a in arrays), key, *people, count, stride)
        return Lives(sums, kept, fault, written, memory)


def _life(course: Course, ledger: Ledger) -> CourseLife:
    if isinstance(course.model, PartitionedSurvival):
        return PartitionedLife(course, ledger)
    return (ContinuousLife if course.model.yearly else CycleLife)(course, ledger)


def _driver(ledger: Ledger, strategies: int) -> Code:
    """Each person lives under every strategy in turn, and their totals are added in that order."""
    code, width = Code("run", _DRIVER), ledger.width
    given, outcomes = code.arguments, len(ledger.declaration.outcomes)
    is_totals = ledger.mode.sums == "totals"
    with code.counting(given["first"], given["stop"]) as person:
        stream = luck.bits(given["key"], person)
        for place in ledger.shared:
            given["memory"][place].set(0.0)
        with code.counting(0, given["count"]) as k:
            strategy, row = given["chosen"][k].get(), given["sums"].moved(k * width)
            for place in ledger.passed.values():
                given["memory"][place].set(math.nan)
            if ledger.mode.explains or ledger.mode.watched is not None:
                given["notes"][notes.PERSON].set(person.real())
                given["notes"][notes.STRATEGY].set(strategy.real())
            if is_totals:
                row = given["row"].moved((person - given["first"]) * given["stride"] + k * width)
                for column in range(width):
                    row[column].set(0.0 if column < outcomes else math.nan)
            shared = [row if name == "row" else given[name] for name in _SHARED]
            unused = [code.value(0, WHOLE)] * 3
            for tree in code.cases(strategy, range(strategies)):
                fault = code.call(
                    f"tree{tree}", *shared, stream, *unused, type=WHOLE, outside=False
                )
                with code.when(fault.differs(0)):
                    code.finish(fault)
            sums = given["sums"].moved(((person & BATCHES - 1) * given["count"] + k) * width)
            for column in range(outcomes if is_totals else 0):
                sums[column].add(row[column].get())
    code.finish(0)
    return code
