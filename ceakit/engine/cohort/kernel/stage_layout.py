"""Turns a stage into instructions and places in memory, for the machine code.

The time goes on passes over the steps, so one instruction does several things that often follow
each other: an operation, taking its result from 1, and multiplying by the people at risk. All
the instructions work on one tile of steps before any goes on to the next, to stay in the cache.
"""

from __future__ import annotations

from collections import Counter
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from ceakit.engine.cohort.kernel.program import (
    CHECKED,
    CHECKED_AGAIN,
    FROM_ONE,
    IN_PROGRAMS,
    LANES,
    LOOKUP,
    MAXIMUM,
    OPERATIONS,
)
from ceakit.engine.cohort.kernel.stage import NONE, TABLE, TIMED, TOTAL, Stage, Value, padded
from ceakit.engine.cohort.kernel.tables import packed

#: The kernel's number for ``TOTAL``, and for a maximum that cannot meet a NaN.
SUMMED, LARGER = len(IN_PROGRAMS), len(IN_PROGRAMS) + 1
#: After all that can follow an operation in a program, multiplying by the third operand.
SCALED = 2 * CHECKED_AGAIN
#: The rows in a tile, and what an operand is: one row, the rows of this tile, or all of a tunnel's.
TILE = 16
NUMBER, IN_TILE, WHOLE = range(3)


class Layout(NamedTuple):
    """Places are rows of LANES numbers. An operand is its first row, and what it is."""

    rows: int
    #: The tables of its look-ups, which fill the last rows.
    lookups: np.ndarray
    #: For each tunnel, and last for plain numbers: its steps, and the cycle that fills the first.
    tunnels: np.ndarray
    #: The row of each input by time.
    timed: np.ndarray
    #: For each input by step: its tunnel, its row, and where its numbers begin in the input.
    tables: np.ndarray
    #: Operation, tunnel, result, what follows, and three operands. The third is also the scale,
    #: and for a total it takes the plain sum of the first.
    code: np.ndarray
    #: How many of those come first and work on vectors.
    on_vectors: int
    outputs: np.ndarray
    #: Tunnel, the row held, the row entering, and two operands.
    carries: np.ndarray

    def unchecked(self) -> Layout:
        """For inputs that are known to be safe. Checks are half the work of a common stage."""
        code = self.code.copy()
        code[code[:, 0] == MAXIMUM, 0] = LARGER
        code[:, 3] &= FROM_ONE | SCALED
        return self._replace(code=code)


class _Instruction(NamedTuple):
    op: str
    args: tuple[int, ...]
    follows: int
    #: For a total, the value that is the plain sum of its first argument.
    plain: int | None = None


_KNOWN: WeakKeyDictionary[Stage, Layout] = WeakKeyDictionary()


def layout_of(stage: Stage) -> Layout:
    """The layout of a stage that has only the kernel's operations."""
    if stage not in _KNOWN:
        _KNOWN[stage] = _laid_out(stage)
    return _KNOWN[stage]


def _laid_out(stage: Stage) -> Layout:
    values, instructions = stage.values, _instructions(stage)
    rows, count = _rows(stage, instructions)

    def operands(numbers: tuple[int, ...]) -> list[int]:
        return [x for n in numbers for x in (rows[n], _extent(values[n]))]

    code, lookups = [], np.empty((0, LANES))
    for number, (op, args, follows, plain) in instructions.items():
        if op == TOTAL:
            head = [SUMMED, values[args[0]].tunnel]
            args += (number if plain is None else plain,)
        else:
            head = [OPERATIONS.index(op), values[number].tunnel]
        code.append([*head, rows[number], follows, *operands((args * 3)[:3])])
        if head[0] == LOOKUP:
            code[-1][6:8] = count + len(lookups), NUMBER
            table = packed(values[number].data, [rows[cell] for cell in args[1:]])
            lookups = np.concatenate([lookups, table])
    tables = stage.of_kind(TABLE)
    begins = np.cumsum([0, *map(stage.size, tables)])
    carries = [
        [values[carry.held].tunnel, rows[carry.held], rows[carry.entering], *operands(carry[1:3])]
        for carry in stage.carries
    ]
    return Layout(
        count + len(lookups),
        lookups,
        _table([*stage.tunnels, (1, 0)], 2),
        _table([rows[number] for number in stage.of_kind(TIMED)], 1),
        _table([(values[n].tunnel, rows[n], begins[i]) for i, n in enumerate(tables)], 3),
        _table(sorted(code, key=lambda row: row[1] == NONE), 10),
        sum(row[1] != NONE for row in code),
        _table([rows[number] for number in stage.outputs], 1),
        _table(carries, 7),
    )


def _instructions(stage: Stage) -> dict[int, _Instruction]:
    """By the value that each computes, in order."""
    readers = Counter([*(arg for value in stage.values for arg in value.args), *stage.kept])
    totals = {value.args: n for n, value in enumerate(stage.values) if value.op == TOTAL}
    found: dict[int, _Instruction] = {}
    summed: set[int] = set()

    def absorbed(number: int, last: int) -> bool:
        """Whether a value has one reader, and its instruction can go on with ``last``."""
        own = found.get(number)
        alone = readers[number] == 1 and stage.values[number].tunnel != NONE
        plain = own is not None and len(own.args) == 2 and own.op != "lookup"
        return alone and plain and found[number].follows < last

    for number, (op, args, _, _) in enumerate(stage.values):
        checked = number in stage.checks
        if not args or number in summed:
            continue
        if op == "subtract" and args[0] == stage.one and absorbed(args[1], FROM_ONE):
            own = found.pop(args[1])
            found[number] = own._replace(follows=own.follows | FROM_ONE | CHECKED_AGAIN * checked)
        elif op == "multiply" and not checked and absorbed(args[1], SCALED):
            own = found.pop(args[1])
            found[number] = _Instruction(own.op, (*own.args, args[0]), own.follows | SCALED)
        elif op == TOTAL and (plain := totals.get((args[0], stage.one), -1)) > number:
            found[number] = _Instruction(op, args, 0, None if plain in summed else plain)
            summed.add(plain)
        else:
            found[number] = _Instruction(op, args, CHECKED * checked)
    return found


def _rows(stage: Stage, instructions: dict[int, _Instruction]) -> tuple[dict[int, int], int]:
    """Each value's first row, and their count. Spent rows are used again, to stay in the cache."""
    last_read = {arg: number for number, own in instructions.items() for arg in own.args}
    free: dict[int, list[int]] = {value.tunnel: [] for value in stage.values}
    rows, count = dict[int, int](), 0
    plain = {own.plain for own in instructions.values()}
    for number, (_, args, tunnel, _) in enumerate(stage.values):
        computed = number in instructions
        for arg in set(instructions[number].args) - stage.kept if computed else ():
            if last_read[arg] == number and arg in instructions:
                free[stage.values[arg].tunnel].append(rows[arg])
        # Totals are taken before any arithmetic on numbers, so they cannot use its rows.
        if computed and free[tunnel] and stage.values[number].op != TOTAL:
            rows[number] = free[tunnel].pop()
        elif computed or not args or number in plain:
            rows[number] = count
            # A shift keeps one row beyond the last.
            sizes = 1, TILE, padded(stage.size(number)) // LANES + 1
            count += sizes[_extent(stage.values[number])]
    return rows, count


def _extent(value: Value) -> int:
    return NUMBER if value.tunnel == NONE else IN_TILE if value.args else WHOLE


def _table(rows: list[Any], width: int) -> np.ndarray:
    return np.array(rows, dtype=np.int64).reshape(-1, width)
