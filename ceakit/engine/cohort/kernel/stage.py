"""A stage: the part of a model with long tunnels that must go through the cycles together.

Its values are numbered, and each is a number or, in a tunnel, a vector of steps. Every cycle
computes them in order, reports some, and carries the occupancy forward. In a tunnel that is a shift
by one step. Only the steps that anyone can have reached by then are worked on.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ceakit.declare.nodes.splits import TOLERANCE
from ceakit.engine.cohort.kernel.program import LANES, OPERATIONS

#: Beside the operations of expressions: the next of the inputs by time, the next of those by step,
#: occupancy that is carried, and the sum over steps of the product of two arguments.
TIMED, TABLE, HELD, TOTAL = "timed", "table", "held", "total"
#: The tunnel of a value that is one number.
NONE = -1
# Operations whose extremes lie at those of their arguments, rounding included.
_AT_CORNERS = ("add", "subtract", "multiply", "minimum", "maximum")


class Value(NamedTuple):
    op: str
    args: tuple[int, ...] = ()
    #: The tunnel over whose steps it is a vector.
    tunnel: int = NONE
    data: Any = None


class Carry(NamedTuple):
    """The next occupancy of ``held`` is the product of two values."""

    held: int
    left: int
    right: int
    #: For a vector, the value that fills its first place. For a number, the one that it starts at.
    entering: int


@dataclass(frozen=True, eq=False)
class Stage:
    """No factor of a carry is occupancy other than its own, so they can be made in any order."""

    values: tuple[Value, ...]
    #: For each tunnel: its steps, and the cycles from the beginning before the first is occupied.
    tunnels: tuple[tuple[int, int], ...]
    carries: tuple[Carry, ...]
    outputs: tuple[int, ...]
    #: The values that are probabilities.
    checks: frozenset[int]
    #: The value that is always 1.
    one: int

    def of_kind(self, op: str) -> list[int]:
        return [number for number, value in enumerate(self.values) if value.op == op]

    def size(self, number: int) -> int:
        """The steps of a value, or 1."""
        tunnel = self.values[number].tunnel
        return 1 if tunnel == NONE else self.tunnels[tunnel][0]

    def work(self, points: int) -> int:
        """Operations for one draw, roughly."""
        sizes = [max(map(self.size, value.args)) for value in self.values if value.args]
        sizes += [self.size(carry.held) for carry in self.carries]
        return sum(size * (2 * points - min(size, points)) // 2 + LANES * points for size in sizes)

    @cached_property
    def recurrent(self) -> list[int]:
        """The values that lead from one cycle's occupancy to the next."""
        leading = {number for carry in self.carries for number in carry[1:]}
        for number in reversed(range(len(self.values))):
            if number in leading:
                leading.update(self.values[number].args)
        return [n for n in sorted(leading & self.dependent) if self.values[n].args]

    @cached_property
    def dependent(self) -> set[int]:
        """The values that depend on occupancy."""
        found: set[int] = set()
        for number, value in enumerate(self.values):
            if value.op == HELD or not found.isdisjoint(value.args):
                found.add(number)
        return found

    def is_safe(self, timed: np.ndarray, tables: Sequence[np.ndarray]) -> bool:
        """Whether the inputs' ranges show that every check passes, and no maximum meets a NaN."""
        numbers = [*self.of_kind(TIMED), *self.of_kind(TABLE)]
        ranges = {n: (x.min(), x.max()) for n, x in zip(numbers, [*timed, *tables], strict=True)}
        for number, (op, args, _, _) in enumerate(self.values):
            if op in _AT_CORNERS and all(np.isfinite(ranges.get(a, np.nan)).all() for a in args):
                corners = getattr(np, op).outer(*(ranges[arg] for arg in args))
                ranges[number] = corners.min(), corners.max()
            elif op == "maximum":
                return False
        return all(number in ranges and ranges[number][0] >= -TOLERANCE for number in self.checks)

    @cached_property
    def kept(self) -> set[int]:
        """The values that are read after all have been computed."""
        return {*self.outputs, *(number for carry in self.carries for number in carry)}

    @cached_property
    def in_kernel(self) -> bool:
        """Whether the machine code has all its operations. A table's cells must not be vectors."""
        cells = (cell for op, args, _, _ in self.values if op == "lookup" for cell in args[1:])
        if any(self.values[cell].tunnel != NONE for cell in cells):
            return False
        return all(value.op in (*OPERATIONS, TOTAL) for value in self.values if value.args)


def padded(steps: int) -> int:
    """Steps, rounded up to whole rows."""
    return steps + -steps % LANES
