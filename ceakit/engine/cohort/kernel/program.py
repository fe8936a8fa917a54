"""One cycle of several runs as straight-line code over registers.

A register holds one number for each draw. Each cycle loads what depends on time, does the
arithmetic that depends on both time and draw, checks the probabilities, sums the flows, adds to the
columns, and carries the occupancy forward. Runs in one program share the values and flows that they
have in common.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

OPERATIONS = (
    *("add", "subtract", "multiply", "divide", "negative", "exp", "expm1"),
    *("minimum", "maximum", "where", "require"),
    *("absolute", "log", "log1p", "power", "less", "less_equal", "greater", "greater_equal"),
    *("equal", "not_equal", "logical_and", "logical_or", "floor", "ceil", "sqrt", "ndtr", "lookup"),
)
ADD, SUBTRACT, MULTIPLY, DIVIDE, NEGATIVE, EXP, EXPM1, MINIMUM, MAXIMUM, WHERE, REQUIRE = range(11)
ABSOLUTE, LOG, LOG1P, POWER, LESS, LESS_EQUAL, GREATER, GREATER_EQUAL = range(11, 19)
EQUAL, NOT_EQUAL, LOGICAL_AND, LOGICAL_OR, FLOOR, CEIL, SQRT, NDTR, LOOKUP = range(19, 28)
#: Programs alone have these: a power of 2, 3 or 4, and a sum over the cycles from the first. That
#: keeps its total in the register of its second argument.
IN_PROGRAMS = (*OPERATIONS, "whole_power", "running_sum")
WHOLE_POWER, RUNNING_SUM = range(28, 30)
#: What an instruction does beside its operation, as bits. Beforehand, it can multiply its first
#: argument by minus its third. Afterwards it can, in this order, negate the result, check that it
#: is not negative, take it from 1, and check again.
OF_PRODUCT, NEGATED, CHECKED, FROM_ONE, CHECKED_AGAIN = 1, 2, 4, 8, 16

#: Draws that the kernel takes at once.
LANES = 32


class Inputs(NamedTuple):
    """The tables that programs load from."""

    fixed: np.ndarray
    #: Time points by nodes.
    by_time: np.ndarray
    #: Nodes by draws.
    by_draw: np.ndarray
    #: Nodes by time points by draws.
    by_both: np.ndarray


class Outputs(NamedTuple):
    #: Columns by time points (one, or all) by draws.
    columns: np.ndarray
    #: Whether each draw is invalid.
    invalid: np.ndarray


class Program(NamedTuple):
    """Arrays alone, so that the kernel can take it. Pairs are (register, row of an input table)."""

    registers: int
    #: The first time point, which is later than 0 when another run has a longer run-in.
    first: int
    #: The rows of ``tables.packed`` that fill its last registers.
    tables: np.ndarray
    fixed: np.ndarray
    by_time: np.ndarray
    by_draw: np.ndarray
    by_both: np.ndarray
    #: Rows of operation, result, three arguments, and what else to do. The second argument of a
    #: look-up is the first register of its table.
    code: np.ndarray
    #: The loaded registers that hold probabilities.
    checks: np.ndarray
    #: For each carried register: itself, its start, and its next value. Instead of copying, the
    #: first and the last change places every cycle, so ``factors``, ``results`` and ``tallies``
    #: have a first axis for even and odd turns.
    carried: np.ndarray
    #: Sum i adds products of the pairs in ``factors[bounds[i]:bounds[i + 1]]``. The first sums
    #: are flows, each stored in its register of ``results``; the rest are columns.
    bounds: np.ndarray
    factors: np.ndarray
    results: np.ndarray
    levels: np.ndarray
    #: For each flow, then each tally, then each pair of the columns: the first cycle in which it
    #: counts, from ``first``, and the one after the last. In the others it would only give 0.
    spans: np.ndarray
    #: For each column, the register of its weight, and at which time points that is not zero.
    weights: np.ndarray
    active: np.ndarray
    #: Pairs of a running total and the register that adds to it, in groups that share a weight.
    #: A reward that does not change with time is multiplied once, at the end, by such a total.
    tallies: np.ndarray
    #: For each group: its weight's register, and where its pairs start and stop.
    groups: np.ndarray
    groups_active: np.ndarray

    @property
    def work(self) -> int:
        """Vector operations for one draw, roughly."""
        sizes = np.diff(self.bounds.astype(np.intp))
        flows, columns = np.split(sizes, [len(self.levels)])
        long = np.isin(self.code[:, 0], (LOG, LOG1P, POWER, NDTR, LOOKUP)).sum()
        each_cycle = flows.sum() + self.tallies.shape[1] + 3 * len(self.code) + 20 * long
        return int((len(self.active) - self.first) * each_cycle + self.active.sum(axis=0) @ columns)

    @property
    def interpreted_size(self) -> int:
        """The numbers that the interpreter holds for one draw, roughly."""
        changing = len(self.by_both) + min(len(self.code), self.registers)
        return self.registers + 3 * self.factors.shape[1] + 2 * len(self.active) * changing
