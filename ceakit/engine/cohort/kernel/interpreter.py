"""Runs a program with NumPy. It needs no compiling, so small runs use it.

It does the same operations in the same order as the kernel, and gives the same bits.
"""

from __future__ import annotations

import functools
import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np

from ceakit.declare.expressions.operations import ELEMENTWISE
from ceakit.declare.nodes.splits import TOLERANCE
from ceakit.engine.cohort.kernel.exponential import exponential
from ceakit.engine.cohort.kernel.logarithm import logarithms
from ceakit.engine.cohort.kernel.normal import normal
from ceakit.engine.cohort.kernel.program import (
    CHECKED,
    CHECKED_AGAIN,
    FROM_ONE,
    IN_PROGRAMS,
    NEGATED,
    OF_PRODUCT,
    Inputs,
    Outputs,
    Program,
)
from ceakit.engine.cohort.kernel.tables import unpacked


def _split(x: Any) -> tuple[Any, Any]:
    fraction, exponent = np.frexp(x)
    return 2 * fraction, exponent - 1.0


def _running_sum(value: np.ndarray) -> np.ndarray:
    return np.cumsum(np.concatenate([np.zeros_like(value[:1]), value[:-1]]), axis=0)


_TOOLS = (
    lambda function: function,
    lambda a, b, if_true, if_false: np.where(a < b, if_true, if_false),
    lambda a, b, if_true, if_false: np.where(a == b, if_true, if_false),
)
_exp = functools.partial(exponential, less_one=False)
_log, _log1p, _power = logarithms(*_TOOLS, _split, _exp, lambda *_: False)
FUNCTIONS: dict[str, Any] = ELEMENTWISE | {
    "log": _log,
    "log1p": _log1p,
    "power": _power,
    "whole_power": lambda a, b: a * a * np.where(b == 2, 1.0, np.where(b == 3, a, a * a)),
    "ndtr": normal(*_TOOLS, _exp),
    "running_sum": _running_sum,
    "exp": _exp,
    "expm1": functools.partial(exponential, less_one=True),
}
_OF_ONE = "negative exp expm1 absolute log log1p floor ceil sqrt ndtr running_sum"
_ARGUMENTS = dict.fromkeys(_OF_ONE.split(), 1) | {"where": 3}


class _Sums:
    """Some of a program's sums, none of which reads another."""

    def __init__(self, program: Program, rows: np.ndarray, draws: int) -> None:
        bounds = program.bounds.astype(np.intp)
        sizes = bounds[rows + 1] - bounds[rows]
        row = np.repeat(np.arange(len(rows)), sizes)
        pairs = np.arange(len(row)) + np.repeat(bounds[rows] - (np.cumsum(sizes) - sizes), sizes)
        self._left, self._right = program.factors[0, pairs].astype(np.intp).T.copy()
        self._bins = (row[:, None] * draws + np.arange(draws)).ravel()
        self._shape = (len(rows), draws)

    def of(self, registers: np.ndarray) -> np.ndarray:
        products = registers.take(self._left, axis=0)
        products *= registers.take(self._right, axis=0)
        # bincount adds strictly in order, as the kernel does; sum and reduceat add in pairs.
        size = self._shape[0] * self._shape[1]
        return np.bincount(self._bins, products.ravel(), size).reshape(self._shape)


def interpret(programs: Sequence[Program], inputs: Inputs, by_cycle: bool) -> list[Outputs]:
    """The outputs of programs that differ only in ``by_time``'s rows and in ``spans``."""
    return [_interpreted(program, inputs, by_cycle) for program in programs]


def _interpreted(program: Program, inputs: Inputs, by_cycle: bool) -> Outputs:
    points, draws = len(program.active), inputs.by_draw.shape[1]
    registers = np.zeros((program.registers, draws))
    registers[program.fixed[:, 0]] = inputs.fixed[program.fixed[:, 1], None]
    registers[program.by_draw[:, 0]] = inputs.by_draw[program.by_draw[:, 1]]
    timed, times = program.by_time[:, 0], inputs.by_time[:, program.by_time[:, 1], None]
    changing, values, invalid = _by_both(program, inputs, registers)

    flows = len(program.levels)
    order = np.argsort(program.levels, kind="stable")
    levels = np.split(order, np.flatnonzero(np.diff(program.levels[order])) + 1)
    steps = [
        (program.results[0, rows].astype(np.intp), _Sums(program, rows, draws)) for rows in levels
    ]
    columns: dict[bytes, _Sums] = {}
    groups = [
        (w, *program.tallies[0, a:b].astype(np.intp).T) for w, a, b in program.groups.tolist()
    ]
    carried, start, following = program.carried.astype(np.intp).T
    out = np.zeros((len(program.weights), points if by_cycle else 1, draws))
    registers[carried] = registers[start]
    for t in range(program.first, points):
        registers[timed] = times[t]
        registers[changing] = values[t]
        for results, sums in steps:
            registers[results] = sums.of(registers)
        for weight, totals, sources in itertools.compress(groups, program.groups_active[t]):
            registers[totals] += registers[sources] * registers[weight]
        due = program.active[t]
        if due.any():
            if due.tobytes() not in columns:
                columns[due.tobytes()] = _Sums(program, flows + np.flatnonzero(due), draws)
            earned = columns[due.tobytes()].of(registers) * registers[program.weights[due]]
            out[due, t if by_cycle else 0] += earned
        registers[carried] = registers[following]
    return Outputs(out, invalid)


def _by_both(
    program: Program, inputs: Inputs, registers: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The registers that vary by time and draw, their values at all time points at once, and the
    draws in which one that holds a probability is invalid."""
    both: dict[int, Any] = {r: inputs.by_both[row] for r, row in program.by_both.tolist()}
    timed = {r: inputs.by_time[:, row, None] for r, row in program.by_time.tolist()}
    valid = np.ones(registers.shape[1], dtype=bool)
    shape = len(program.active), len(valid)

    def read(register: int) -> np.ndarray:
        return both[register] if register in both else timed.get(register, registers[register])

    def check(register: int) -> None:
        valid[:] &= both[register][program.first : -1].min(axis=0) >= -TOLERANCE

    for register in program.checks.tolist():
        check(register)
    for code, result, *args, also in program.code.tolist():
        name, values = IN_PROGRAMS[code], list(map(read, args))
        if also & OF_PRODUCT:
            values[0] = -(values[0] * values[2])
        if name == "lookup":
            lookup, cells = unpacked(program.tables[args[1] - program.registers :])
            value = lookup.compute(values[0], *map(read, cells))
        else:
            values[0] = np.broadcast_to(values[0], shape) if name == "running_sum" else values[0]
            value = FUNCTIONS[name](*values[: _ARGUMENTS.get(name, 2)])
        both[result] = -value if also & NEGATED else value
        if also & CHECKED:
            check(result)
        if also & FROM_ONE:
            both[result] = 1.0 - both[result]
        if also & CHECKED_AGAIN:
            check(result)
    changing = np.array(sorted(both), dtype=np.intp)
    table = np.empty((len(program.active), len(changing), registers.shape[1]))
    for i, register in enumerate(changing.tolist()):
        table[:, i] = both.pop(register)
    return changing, table, ~valid
